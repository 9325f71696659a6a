"""Kept for compatibility: a tower along the wind only.

`tmdnb.check_wind` gives a verdict in both directions.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from tmdnb.checks import Array
from tmdnb.dampers import Damper, Design
from tmdnb.loads import Force, Moment
from tmdnb.loads.buffeting import peak_factor
from tmdnb.probes import Probe
from tmdnb.search import Sizer
from tmdnb.spectra import Curve, spectral_deviations
from tmdnb.structures import Structure


@dataclass(frozen=True, eq=False)
class WindPeaks:
    """Expected in ten minutes, at the top: accelerations in m/s², and each damper's stroke in m.

    `limit` is the corner's, at `frequency_hz`: the modes' frequencies, weighted by their variances there.
    """

    centre: float
    corner: float
    strokes: Array
    frequency_hz: float
    limit: float


Peaks = WindPeaks  # its released name


@dataclass(frozen=True, eq=False)
class WindStudy:
    """`tower` is a `single_mode` or a `torsional_tower`, for shapes that are 1 at the top.

    `density` is the spectrum of the force on the sway, within `band_hz`. The moment's is `eccentricity`²
    times that, and they have this `correlation`. The plan is `width` across the wind and `depth` along it.
    The `limit` on the peak (m/s²) may be a function of the frequency.
    """

    tower: Structure
    density: Curve
    band_hz: tuple[float, float]
    width: float
    depth: float
    limit: float | Callable[[float], float]
    stroke_limit: float = np.inf
    eccentricity: float = 0.0
    correlation: float = 0.0
    corners_hz: Array = field(default_factory=lambda: np.zeros(0))

    def peaks(self, dampers: Sequence[Damper], detail: int = 201) -> WindPeaks:
        """A corner moves along the wind by Y ± θ width/2, and across it by θ depth/2."""
        probes = [Probe(x, "acceleration") for x in (0, -self.width / 2, self.width / 2)]
        probes.append(Probe(quantity="acceleration", slope=True))
        cross = self.correlation * self.eccentricity
        shares = np.array([[1, cross], [cross, self.eccentricity**2]])
        found = spectral_deviations(
            self.tower,
            dampers,
            [Force(), Moment()],
            probes,
            lambda f: self.density(f)[:, None, None] * shares,
            self.band_hz,
            corners_hz=self.corners_hz,
            detail=detail,
        )
        (centre, left, right, twist), (sway_hz, twist_hz) = found.probes, self.tower.frequency_hz[[0, -1]]
        twisting = twist**2 * (self.width**2 + self.depth**2) / 4
        hz = float(sway_hz + (twist_hz - sway_hz) * twisting / (twisting + centre**2 or 1))
        corner = np.hypot(max(left, right), twist * self.depth / 2) * peak_factor(hz)
        limit = self.limit(hz) if callable(self.limit) else self.limit
        strokes = peak_factor(max(sway_hz, hz)) * found.strokes
        return WindPeaks(peak_factor(sway_hz) * centre, corner, strokes, hz, limit)

    def usages(self, peaks: WindPeaks) -> Array:
        return np.r_[peaks.corner / peaks.limit, peaks.strokes / self.stroke_limit]

    def sizer(self, offset: float) -> Sizer:
        """One damper at the centre for the sway and, if the tower twists, two for that, at ±`offset` m."""
        modes = np.array([0, 1, 1][: 2 * self.tower.mode_count - 1])
        masses = 0.01 * self.tower.modal_mass[0] * np.array([1, 0.3, 0.3])[: len(modes)]
        places = np.array([[0], [-offset], [offset]], dtype=float)[: len(modes)]
        start = Design(masses, 0.99 * self.tower.omega[modes], np.full(len(modes), 0.05), places)
        return Sizer(
            self.tower,
            start,
            lambda d: self.usages(self.peaks(d, 51)),
            lambda d: self.usages(self.peaks(d)),
            move=False,
        )
