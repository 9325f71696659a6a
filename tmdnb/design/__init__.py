"""From a structure, its loads and its limits to a verdict and an order.

docs/verdicts.md has a script for each.

Each check judges the bare structure, finds the least damper mass that passes (or takes the dampers that it is
given), and returns a `Verdict`. The steps that they share are in `_decision`.
"""

from importlib import import_module
from typing import Any

_NAMES = {
    "verdict": ["Check", "Verdict"],
    "options": ["Limits", "Sizing", "Variation"],
    "footfall": ["Footfall", "check_footfall"],
    "wind": ["Tower", "TowerDamper", "Wind", "check_wind"],
    "building": ["Building", "Records", "Target", "Trial", "check_building"],
    "pendulum": ["Housing", "check_pendulum"],
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    """Each check is loaded when it is first used, since each needs other solvers."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
