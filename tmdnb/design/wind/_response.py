"""The peak accelerations of a tower that sways both ways and may twist, under the wind on each face."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmdnb import comfort
from tmdnb.checks import Array
from tmdnb.dampers import Design
from tmdnb.design.options import Limits
from tmdnb.design.wind._loads import Face
from tmdnb.design.wind._tower import Tower, Wind
from tmdnb.loads.buffeting import peak_factor
from tmdnb.receptance import Receptance
from tmdnb.structures import Structure


@dataclass(frozen=True)
class Sway:
    """The peaks expected in ten minutes along one axis, in m/s².

    The corner's `limit` is at `frequency_hz`.
    """

    centre: float
    corner: float
    frequency_hz: float
    limit: float


@dataclass(frozen=True, eq=False)
class Response:
    """For each face, the sways along the wind and across it; and each link's peak stroke in m,
    (faces, links).
    """

    sways: list[tuple[Sway, Sway]]
    strokes: Array


@dataclass(frozen=True, eq=False)
class Model:
    """The modes are the sways along the two axes, and the twist if there is one.

    A damper's spring and dashpot in one direction is a "link". Its position is a pair: its lever arm about
    the centre, and the axis (0 or 1) along which it acts. It so moves with that sway, and with the arm times
    the twist.
    """

    tower: Tower
    wind: Wind
    faces: Sequence[Face]
    limits: Limits
    frequencies_hz: Array
    damping_ratio: float

    @cached_property
    def _grid(self) -> Array:
        """Frequencies that are a third of a damping ratio apart wherever a resonance may lie."""
        low, high = self.frequencies_hz.min(), self.frequencies_hz.max()
        step = min(self.damping_ratio / 3, 0.005)
        near = [f * np.exp(np.arange(-0.7, 0.7, step)) for f in np.unique(self.frequencies_hz)]
        for below, above in zip(near, range(1, len(near)), strict=False):
            near[above] = near[above][near[above] > below.max(initial=0)]
        corners = [force.corners_hz for face in self.faces for force in (face.along, face.across)]
        grid = np.unique(np.concatenate([np.geomspace(low / 50, 10 * high, 150), *near, *corners]))
        return grid[(grid >= low / 50) & (grid <= 10 * high)]

    @cached_property
    def _spectra(self) -> list[Array]:
        """For each face, the modal forces' cross-spectra times each frequency's share of the integral."""
        f = self._grid
        widths = np.gradient(f)
        spectra = []
        for face in self.faces:
            arm = self.wind.eccentricity_share * face.gusts.width
            shares = np.zeros((3, 3))
            shares[face.axis, face.axis] = 1
            shares[face.axis, 2] = shares[2, face.axis] = self.wind.correlation * arm
            shares[2, 2] = arm**2
            spectrum = face.along.density(f)[:, None, None] * shares
            spectrum[:, 1 - face.axis, 1 - face.axis] = face.across.density(f)
            count = len(self.frequencies_hz)
            spectra.append(widths[:, None, None] * spectrum[:, :count, :count])
        return spectra

    def structure(self, face: Face, shift: Array, fixed: Array) -> Structure:
        """Under the wind on this face, with the masses that are `fixed` along each axis, in kg."""
        mode, count = self.tower.mode, len(self.frequencies_hz)
        bare = mode.mass * np.array([1, 1, (self.tower.width_m**2 + self.tower.depth**2) / 12])[:count]
        masses = bare + np.r_[fixed, 0][:count]
        frequencies = shift * self.frequencies_hz * np.sqrt(bare / masses)
        damping = np.full(count, self.damping_ratio)
        if not face.along.is_measured:  # a tower that moves into the wind meets more drag
            damping[face.axis] += face.gusts.air_damping(frequencies[face.axis], mode.mass_per_height)
        extent = ((-np.inf, np.inf), (0.0, 1.0))

        def shape_at(links: Array) -> Array:
            return np.column_stack([1 - links[:, 1], links[:, 1], links[:, 0]])[:, :count]

        def slope_at(links: Array) -> Array:
            return np.tile(np.array([[0.0, 0, 1], [-1, 1, 0]])[:, :count], (len(links), 1, 1))

        return Structure("tower", 2 * np.pi * frequencies, damping, masses, extent, shape_at, slope_at)

    def response(self, links: Design, fixed: Array, shift: Array) -> Response:
        """With each frequency multiplied by its `shift`."""
        s = 2j * np.pi * self._grid
        sways, strokes = [], []
        for face, spectrum in zip(self.faces, self._spectra, strict=True):
            structure = self.structure(face, shift, fixed)
            motion, travel = Receptance(structure, links, s).motion(np.eye(structure.mode_count))
            acceleration = s[:, None, None] ** 2 * motion
            covariance = np.tensordot(acceleration.conj(), spectrum @ acceleration, ([0, 1], [0, 1])).real
            covariance = np.pad(covariance, (0, 3 - len(covariance)))
            along, across = (self._sway(covariance, structure, axis) for axis in (face.axis, 1 - face.axis))
            sways.append((along, across))
            fastest = max(along.frequency_hz, across.frequency_hz, structure.frequency_hz[:2].max())
            strokes.append(
                peak_factor(fastest) * np.sqrt((travel.conj() * (spectrum @ travel)).real.sum(axis=(0, 1)))
            )
        return Response(sways, np.array(strokes))

    def _sway(self, covariance: Array, structure: Structure, axis: int) -> Sway:
        """A twist θ moves a corner by θ times half of each side: once with this sway, and once
        square to it.
        """
        sides = self.tower.width_m, self.tower.depth
        twisting = covariance[2, 2] * (sides[0] ** 2 + sides[1] ** 2) / 4
        centre = covariance[axis, axis]
        corner = centre + abs(covariance[axis, 2]) * sides[axis] + twisting
        sway_hz, twist_hz = structure.frequency_hz[[axis, -1]]
        hz = float(sway_hz + (twist_hz - sway_hz) * twisting / (twisting + centre or 1))
        limit = self.limits.acceleration or comfort.wind_limit(hz, self.limits.occupancy)
        return Sway(peak_factor(sway_hz) * centre**0.5, peak_factor(hz) * corner**0.5, hz, limit)
