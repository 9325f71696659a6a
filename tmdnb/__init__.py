"""Tuned mass dampers: a structure, its dampers, a load, and the solvers that put them together.

>>> import tmdnb
>>> tower = tmdnb.single_mode(mass=1e6, omega=1.0, damping_ratio=0.01)
>>> damper = tmdnb.design_damper(tower, mass_ratio=0.02)
>>> response = tmdnb.frequency_response(tower, [damper], tmdnb.Force(), [tmdnb.Probe()], omega=1.0)
>>> print(f"{1e6 * abs(response.probes.item()):.1f} times the static sway, against 50 with no damper")
7.5 times the static sway, against 50 with no damper

Units are SI, and ratios are fractions. Each name is loaded when it is first used.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_NAMES = {
    "checks": "InputError SolverError",
    "structures": "Structure single_mode shear_building bending_cantilever torsional_tower simple_beam "
    "spring_supported_cantilever canton_tower benchmark_76 from_matrices",
    "dampers": "Damper Design",
    "loads": "Load Force Moment Ground",
    "probes": "Probe",
    "tuning": "design_damper",
    "time_history": "simulate State",
    "covariance": "stationary_variances",
    "system": "frequency_response complex_modes",
    "spectra": "spectral_deviations swept_peaks",
    "index": "Index",
    "search": "find_minima",
    "identification": "identify",
    "readers": "read_storeys read_record read_modes",
    "readers.dampers": "read_dampers",
    "structures.spans": "simple_span",
    "design": "check_footfall check_wind check_building check_pendulum Verdict Check Limits Sizing Variation "
    "Footfall Tower Wind Building Records Target Trial Housing",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tmdnb' has no attribute {name!r}")
    return getattr(import_module(f"tmdnb.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
