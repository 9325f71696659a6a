"""How dampers couple to a structure's modes. Every solver takes its equations of motion from here.

The coordinates x are the modal ones, then each damper's own displacement (paper 3, Eq. 1). Under ground
motion they are relative to the ground. With f for the forces in the dampers' links,

    M x'' + C x' + K x + links f = force,        strokes = linksᵀ x.

C and K belong to the structure alone, and are diagonal. M is diagonal too, unless a damper fixes some mass
to the structure: that mass moves with every mode, and so couples them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmdnb.checks import Array
from tmdnb.dampers import Damper
from tmdnb.loads import Ground, Source
from tmdnb.structures import Structure

__all__ = ["Coupling"]


@dataclass(frozen=True, eq=False)
class Coupling:
    """The masses that stand on a structure, and the mode shapes where they stand.

    `shapes` is (dampers, modes). `moving_mass` and `fixed_mass` are (dampers), in kg. To describe several
    designs at once, all three have a further axis in front, and so has each result that depends on them.
    """

    structure: Structure
    shapes: Array
    moving_mass: Array
    fixed_mass: Array

    @classmethod
    def of(cls, structure: Structure, dampers: Sequence[Damper]) -> "Coupling":
        """The coupling of one set of dampers."""
        return cls(
            structure,
            shapes=structure.shapes([damper.position for damper in dampers]),
            moving_mass=np.array([damper.mass for damper in dampers], dtype=float),
            fixed_mass=np.array([damper.fixed_mass for damper in dampers], dtype=float),
        )

    @classmethod
    def of_designs(cls, structure: Structure, designs: Sequence[Sequence[Damper]]) -> "Coupling":
        """The couplings of several sets, each of the same number of dampers."""
        every = cls.of(structure, [damper for design in designs for damper in design])
        size = (len(designs), len(designs[0]))
        shapes = every.shapes.reshape(*size, structure.mode_count)
        return cls(structure, shapes, every.moving_mass.reshape(size), every.fixed_mass.reshape(size))

    @cached_property
    def links(self) -> Array:
        """(coordinates, dampers): a stroke is the damper's displacement less the structure's beneath it."""
        *designs, count, modes = self.shapes.shape
        links = np.empty((*designs, modes + count, count))
        links[..., :modes, :] = -self.shapes.mT
        links[..., modes:, :] = np.eye(count)
        return links

    @property
    def own_mass(self) -> Array:
        """Each coordinate's own mass: the modal masses, then the dampers' moving masses."""
        return self._joined(self.structure.modal_mass, self.moving_mass)

    @property
    def mass(self) -> Array:
        """The mass matrix M."""
        modes, own = self.structure.mode_count, self.own_mass
        mass = own[..., None] * np.eye(own.shape[-1])
        mass[..., :modes, :modes] += self.shapes.mT @ (self.fixed_mass[..., None] * self.shapes)
        return mass

    @cached_property
    def damping(self) -> Array:
        """The diagonal of C, which is zero on the dampers' coordinates."""
        structure = self.structure
        return self._padded(2 * structure.damping_ratio * structure.omega * structure.modal_mass)

    @cached_property
    def stiffness(self) -> Array:
        """The diagonal of K, which is zero on the dampers' coordinates."""
        return self._padded(self.structure.omega**2 * self.structure.modal_mass)

    @property
    def ground(self) -> Array:
        """The force on each coordinate that the dampers' masses add, for a unit ground acceleration."""
        on_modes = (self.fixed_mass[..., None] * self.shapes).sum(axis=-2)
        return -self._joined(on_modes, self.moving_mass)

    def force(self, source: Source) -> Array:
        """The force on each coordinate for a unit value of the source. Only the ground loads the dampers."""
        force = self._joined(source.modal(self.structure), np.zeros_like(self.moving_mass))
        return force + self.ground if isinstance(source, Ground) else force

    def accelerations(self, forces: Array, h: float = 0.0) -> Array:
        """(M + h C + h² K)⁻¹ forces, for forces of shape (coordinates, cases).

        With h = 0 that is Newton's second law. With half a time step for h, it is Newmark's rule.
        """
        added = h * self.damping + h**2 * self.stiffness
        if self.fixed_mass.any():
            return np.linalg.solve(self.mass + np.diag(added), forces)
        return forces / (self.own_mass + added)[..., None]

    def _padded(self, on_modes: Array) -> Array:
        return np.concatenate([on_modes, np.zeros(self.moving_mass.shape[-1])])

    def _joined(self, on_modes: Array, on_dampers: Array) -> Array:
        *designs, count, modes = self.shapes.shape
        joined = np.empty((*designs, modes + count))
        joined[..., :modes] = on_modes
        joined[..., modes:] = on_dampers
        return joined
