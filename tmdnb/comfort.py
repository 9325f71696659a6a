"""How much vibration people accept. docs/design_loads.md gives each figure's source and standing."""

import numpy as np
from numpy.typing import ArrayLike

from tmdnb.checks import Array, one_of

PERCEPTION = 0.005  # m/s², root mean square: a response factor of 1
# The peak accelerations, in m/s², at which a footbridge's classes end. x is along the span, and y across it.
FOOTBRIDGE_LIMITS = {"z": (0.5, 1.0, 2.5), "y": (0.1, 0.3, 0.8), "x": (0.1, 0.3, 0.8)}
WIND_RANGE_HZ = (0.06, 1.0)


def footbridge_comfort(peak: float, direction: str = "z") -> str:
    """HiVoSS's class for a peak acceleration in m/s², in words: standards number them both ways."""
    names = ("maximum comfort", "medium comfort", "minimum comfort", "unacceptable")
    return names[int(np.searchsorted(FOOTBRIDGE_LIMITS[one_of("direction", direction, "xyz")], peak))]


def floor_weighting(frequency_hz: ArrayLike) -> Array:
    """Wb of SCI P354: how strongly a vertical acceleration is felt."""
    f = np.asarray(frequency_hz, dtype=float)
    return np.minimum(np.clip(f / 5, 0.4, 1), 16 / f)


def wind_limit(frequency_hz: float, occupancy: str = "residence") -> float:
    """The peak acceleration, in m/s², that ISO 10137's curves allow once a year, within `WIND_RANGE_HZ`.

    Outside that range, it is the value at the nearer end.
    """
    at_1_hz = {"residence": 0.0408, "office": 0.0612}
    within_range = float(np.clip(frequency_hz, *WIND_RANGE_HZ))
    return at_1_hz[one_of("occupancy", occupancy, at_1_hz)] * within_range**-0.445
