"""Sideways lock-in.

People who balance on a swaying deck push it in step with its velocity, like a negative dashpot.

With enough of them the deck's motion grows by itself, however small it is at first.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from tmdnb.checks import Array
from tmdnb.dampers import Design
from tmdnb.loads.footfall import LOCK_IN_DASHPOT
from tmdnb.receptance import state_matrix
from tmdnb.search.layouts import Resonances
from tmdnb.structures import Structure


@dataclass(frozen=True, eq=False)
class LockIn:
    """`people` spread evenly over the deck.

    `overlap` is the mean of φᵢφⱼ, and is 0 for a mode that is too quick.
    """

    structure: Structure
    overlap: Array
    people: float

    def critical_people(self, design: Design) -> float:
        """The least number of people with which the deck and its dampers are unstable."""
        empty, one_person = self._matrices(design)

        def growth(people: float) -> float:
            return np.linalg.eigvals(empty + people * one_person).real.max()

        low, high = 0.0, 1.0
        while growth(high) < 0:
            low, high = high, 1.2 * high
        return brentq(growth, low, high, rtol=1e-7)

    def usage(self, design: Design) -> float:
        """Above 1 if the deck is unstable.

        It is smooth in each pole, and near people over critical people.
        """
        empty, one_person = self._matrices(design)
        return float(np.exp(np.linalg.eigvals(empty + self.people * one_person).real.max() / self._drive))

    def resonances(self, design: Design) -> Resonances:
        """Each pole of the crowded deck, with the slopes of its rate of growth."""
        structure = self.structure
        empty, one_person = self._matrices(design)
        poles, vectors = np.linalg.eig(empty + self.people * one_person)
        kept = (poles.imag >= 0) & (poles.real > poles.real.max() - self._drive)
        s = poles[kept, None]
        motion = vectors[: structure.mode_count, kept].T
        at_dampers = motion @ structure.shape_at(design.points).T
        dashpot = 2 * design.damping_ratio * design.omega
        strokes = -(s**2) * at_dampers / (s**2 + dashpot * s + design.omega**2)
        travel = at_dampers + strokes

        # The matrices are symmetric, so a pole moves by -uᵀ δD u / uᵀ D'(s) u, where D(s) u = 0.
        own = 2 * structure.modal_mass * (s + structure.damping_ratio * structure.omega) * motion**2
        crowd = self.people * LOCK_IN_DASHPOT * ((motion @ self.overlap) * motion)
        dampers = design.mass * (2 * s * travel**2 + dashpot * strokes**2)
        scale = (own - crowd).sum(axis=1) + dampers.sum(axis=1)
        by_damping = design.mass * dashpot * s * strokes**2
        by_spring = design.mass * design.omega**2 * strokes**2
        by_mass = design.mass * s**2 * travel**2 + by_damping + by_spring
        tilts = np.einsum("rm,dam->rda", motion, structure.slope_at(design.points))
        by_place = 2 * (design.mass * s**2 * travel)[..., None] * tilts
        changes = np.stack([by_mass, by_damping + 2 * by_spring, by_damping], axis=2)
        slopes = -(np.concatenate([changes, by_place], axis=2) / scale[:, None, None]).real / self._drive
        return Resonances(np.exp(poles[kept].real / self._drive), slopes, abs(poles[kept]), motion)

    @property
    def _drive(self) -> float:
        """The rate, in 1/s, at which the crowd alone would make the lightest mode grow."""
        return self.people * LOCK_IN_DASHPOT * (np.diag(self.overlap) / (2 * self.structure.modal_mass)).max()

    def _matrices(self, design: Design) -> tuple[Array, Array]:
        """The state matrix of the empty deck, and what one person adds to it."""
        empty = state_matrix(self.structure, design)
        velocities = slice(len(empty) // 2, len(empty) // 2 + self.structure.mode_count)
        one_person = np.zeros_like(empty)
        one_person[velocities, velocities] = (
            LOCK_IN_DASHPOT * self.overlap / self.structure.modal_mass[:, None]
        )
        return empty, one_person
