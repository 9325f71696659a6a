"""How long a time step may be, and into how many parts an abrupt force law cuts it."""

import math
from collections.abc import Sequence

import numpy as np

from tmdnb.checks import SolverError
from tmdnb.coupling import Coupling
from tmdnb.dampers import Damper
from tmdnb.structures import Structure

# Newmark's rule is stable at any step, so it would return nonsense without complaint. At ten steps a period,
# periods are already 3% too long.
LEAST_STEPS_PER_PERIOD = 10
# Of a damper under an abrupt law. On an end stop, an impact lasts half of that period.
STEPS_PER_IMPACT_PERIOD = 200
MAX_PARTS = 10_000  # into which a step is cut for that


def check_step(step: float, omega: float, what: str, steps: float = LEAST_STEPS_PER_PERIOD) -> None:
    """Raise SolverError unless the period of `what`, at `omega` (rad/s), holds so many `steps` (s)."""
    period = 2 * np.pi / omega
    longest = period / steps
    if step > longest * (1 + 1e-9):
        raise SolverError(
            f"The time step of {step:g} s is too long for {what}, whose period is {period:.3g} s. "
            f"Use a step below {_rounded_down(longest):g} s."
        )


def check_modes(step: float, structure: Structure) -> None:
    fastest = int(np.argmax(structure.omega))
    check_step(step, structure.omega[fastest], f"mode {fastest + 1} of the {structure.name}")


def prewarped(omega: float, step: float) -> float:
    """The frequency to give an oscillator so that, under Newmark's rule, it swings at exactly `omega`."""
    # So many steps in a period of `omega` leave the least that is allowed in a period of the result.
    steps = np.pi / np.arctan(np.pi / LEAST_STEPS_PER_PERIOD)
    check_step(step, omega, "the stiffest spring", steps)
    return float(2 / step * np.tan(omega * step / 2))


def parts_of_a_step(step: float, structure: Structure, dampers: Sequence[Damper]) -> int | None:
    """Enough parts to follow the quickest abrupt law, such as an end stop or friction; or None if none is."""
    needed = []
    for number, damper in enumerate(dampers, start=1):
        for law in damper.laws:
            impact = law.impact()
            if impact is None:
                continue
            stiffness, damping = impact
            coupling = Coupling.of(structure, [damper])
            inverse_mass = (coupling.links.T @ coupling.accelerations(coupling.links)).item()
            omega = max(math.sqrt((damper.stiffness + stiffness) * inverse_mass), damping * inverse_mass)
            what = f"the {law.description.removeprefix('a ')} of damper {number}"
            check_step(step, omega, what, STEPS_PER_IMPACT_PERIOD / MAX_PARTS)
            needed.append(math.ceil(step * omega / (2 * np.pi) * STEPS_PER_IMPACT_PERIOD))
    return max(needed, default=None)


def _rounded_down(value: float) -> float:
    """To three significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / unit) * unit
