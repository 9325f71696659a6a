"""Time histories by Newmark's average acceleration method, for many load samples and designs at once."""

from tmdnb.time_history._motion import AT_REST, Histories, Response, State
from tmdnb.time_history._steps import LEAST_STEPS_PER_PERIOD, check_step, prewarped
from tmdnb.time_history.plain import simulate_plainly
from tmdnb.time_history.simulation import (
    MAX_KEPT_VALUES,
    MAX_STEPS,
    Progress,
    check_work,
    cores,
    simulate,
    simulate_designs,
    warm_up,
)

__all__ = [
    "AT_REST",
    "LEAST_STEPS_PER_PERIOD",
    "MAX_KEPT_VALUES",
    "MAX_STEPS",
    "Histories",
    "Progress",
    "Response",
    "State",
    "check_step",
    "check_work",
    "cores",
    "prewarped",
    "simulate",
    "simulate_designs",
    "simulate_plainly",
    "warm_up",
]
