"""Random dampers from which a descent is likely to find a good minimum."""

import numpy as np

from tmdnb.checks import Array, InputError
from tmdnb.dampers import Design
from tmdnb.index import Index

CANDIDATE_POINTS = 2000


class Starts:
    """Random dampers that suit the structure and its loads."""

    def __init__(self, index: Index, random: np.random.Generator) -> None:
        self.structure = index.structure
        self.random = random
        low, high = np.transpose(self.structure.extent)
        if not np.isfinite(high - low).all():
            raise InputError(
                f"The {self.structure.name} has no edges to search within. Give it a finite extent."
            )
        # Clipping puts some points on the very edges, where a free end has its antinode.
        margin = 0.02 * (high - low)
        scattered = random.uniform(low - margin, high + margin, (CANDIDATE_POINTS, len(low)))
        self.points = np.clip(scattered, low, high)
        if self.structure.covers:
            self.points = self.points[self.structure.covers(self.points)]
        # The inverse of the effective mass, (points, modes).
        self.mobility = self.structure.shapes(self.points) ** 2 / self.structure.modal_mass
        relative = self.mobility / self.mobility.max(axis=0).clip(1e-300)
        odds = (relative**2 + 1e-12).T.cumsum(axis=1)
        self._place_odds = odds / odds[:, -1:]  # cumulative, for each mode
        # A mode's response falls as the root of the mass that it gets, so its best share is this power.
        weights = index.modal_shares() ** (2 / 3)
        self.mode_odds = weights / weights.sum()

    def draw(self, masses: Array, modes: Array | None = None) -> Design:
        """One damper of each mass, for the given modes or for modes drawn by their part in the index."""
        random = self.random
        count = len(masses)
        if modes is None:
            modes = random.choice(self.structure.mode_count, count, p=self.mode_odds)
        places = np.array(
            [np.searchsorted(self._place_odds[mode], random.random(), "right") for mode in modes]
        )
        # The damping ratio for a damper alone on its mode, √μ / 2, also sets the spread of tunings.
        zeta = np.clip(np.sqrt(masses * self.mobility[places, modes]) / 2, 0.003, 0.2)
        omega = self.structure.omega[modes] * np.exp(1.5 * zeta * random.normal(size=count))
        return Design(masses, omega, zeta, self.points[places])
