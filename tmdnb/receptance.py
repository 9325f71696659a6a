"""The frequency response with plain linear dampers, arranged for a search: quick, and with exact derivatives.

At the complex frequency s, a mode has the flexibility 1 / M(s² + 2ζωs + ω²). A damper acts on the point where
it stands as one dynamic stiffness, Z = m s² (cs + k) / (ms² + cs + k). So the structure is solved mode by
mode, and the dampers add only one small matrix (Woodbury's identity). `tmdnb.frequency_response` is the plain
statement of the same equations, and the tests hold the two together.
"""

from dataclasses import dataclass

import numpy as np

from tmdnb.checks import Array
from tmdnb.coupling import Coupling
from tmdnb.dampers import Design
from tmdnb.structures import Structure

__all__ = ["Receptance", "Sensitivity", "state_matrix"]


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Each row's `output`, and its derivatives by each damper's log m, log ω, log ζ and coordinates.

    `derivatives` is (rows, dampers, 3 + axes). `motion` is the modal displacement, (rows, modes).
    """

    output: Array
    derivatives: Array
    motion: Array


class Receptance:
    """A structure with the dampers of `design`, at the complex frequencies `s` (rad/s), of any shape.

    Forces are modal, in N. Every result has the shape of `s` as its leading axes.
    """

    def __init__(self, structure: Structure, design: Design, s: Array) -> None:
        self.structure = structure
        self.design = design
        self.s = s[..., None]
        self.links = structure.shape_at(design.points)  # (dampers, modes)
        omega = structure.omega
        resonance = self.s * (self.s + 2 * structure.damping_ratio * omega) + omega**2
        self.flexibility = 1 / (structure.modal_mass * resonance)

        self.dashpot = 2 * design.damping_ratio * design.omega * self.s  # both for a unit mass
        self.denominator = self.s**2 + self.dashpot + design.omega**2
        self.travel = -(self.s**2) / self.denominator  # the stroke, over the motion where the damper stands
        self.impedance = -design.mass * (self.dashpot + design.omega**2) * self.travel

        count = len(design.mass)
        products = (self.links[:, None] * self.links).reshape(count * count, structure.mode_count)
        between = _times_real(self.flexibility, products.T).reshape(*s.shape, count, count)
        # Multiplied by this, the bare structure's motion at the dampers becomes the motion with them.
        self.relief = _inverse(np.eye(count) + self.impedance[..., None] * between)

    def motion(self, forces: Array) -> tuple[Array, Array]:
        """The modal displacements and the strokes, in m, under `forces` (…, cases, modes)."""
        flexibility = self.flexibility[..., None, :]
        bare = flexibility * forces
        at_dampers = _times_real(bare, self.links.T) @ self.relief
        reactions = _times_real(self.impedance[..., None, :] * at_dampers, self.links)
        reactions *= flexibility
        bare -= reactions
        return bare, self.travel[..., None, :] * at_dampers

    def paired(self, forces: Array, shapes: Array) -> tuple[Array, Array]:
        """For each case, the displacement at a point of its own, and the strokes.

        `s` must be (lines, frequencies), `forces` (lines, cases, modes), and the points' `shapes`
        (cases, modes). The modal displacements are never formed, which makes many cases cheap.
        """
        lines, frequencies = self.flexibility.shape[:2]
        size = (lines, frequencies, len(shapes), len(self.links))
        bare = self.flexibility @ (forces * shapes).mT
        driven = (
            self.flexibility @ (forces[:, :, None] * self.links).reshape(len(forces), -1, shapes.shape[1]).mT
        )
        felt = _times_real(self.flexibility, (shapes[:, None] * self.links).reshape(-1, shapes.shape[1]).T)
        at_dampers = driven.reshape(size) @ self.relief
        reactions = (felt.reshape(size) * at_dampers) @ self.impedance[..., None]
        return bare - reactions[..., 0], self.travel[..., None, :] * at_dampers

    def sensitivity(self, forces: Array, shapes: Array, stroke_of: Array) -> Sensitivity:
        """Each row's displacement at a point with these `shapes`, or the stroke of the damper `stroke_of`.

        `s` must be flat, and the arguments have a row for each of its entries. `stroke_of` is -1 for a point.
        By reciprocity, one more solution gives all the derivatives: that for a force at the output.
        """
        design = self.design
        chosen = stroke_of[:, None] == np.arange(len(design.mass))
        is_stroke = chosen.any(axis=1)[:, None]
        outputs = np.where(is_stroke, (chosen * self.travel) @ self.links, shapes)
        both = self.motion(np.stack([forces, outputs], axis=1))[0]
        motion = both[:, 0]
        at_dampers = _times_real(both, self.links.T)
        moved = at_dampers[:, 0]
        weight = at_dampers[:, 1]

        # The logarithmic derivatives of the damper's denominator, from which those of Z and of the stroke
        # follow.
        by_omega = (self.dashpot + 2 * design.omega**2) / self.denominator
        by_damping = self.dashpot / self.denominator
        through_tuning = (weight * design.mass * self.s**2 - chosen) * self.travel * moved
        slopes = self.structure.slope_at(design.points)  # (dampers, axes, modes)
        tilts = _times_real(both, slopes.reshape(-1, slopes.shape[2]).T).reshape(
            len(both), 2, *slopes.shape[:2]
        )
        by_place = (chosen * self.travel - self.impedance * weight)[..., None] * tilts[:, 0]
        by_place -= (self.impedance * moved)[..., None] * tilts[:, 1]
        by_mass = -self.impedance * weight * moved
        by_tuning = np.stack([by_mass, through_tuning * by_omega, through_tuning * by_damping], axis=2)
        output = (outputs * motion).sum(axis=1)
        return Sensitivity(output, np.concatenate([by_tuning, by_place], axis=2), motion)


def state_matrix(structure: Structure, design: Design) -> Array:
    """That of `tmdnb.system.assemble`, without making and checking a `Damper` for each row of the design."""
    coupling = Coupling(structure, structure.shape_at(design.points), design.mass, np.zeros(len(design.mass)))
    links, size = coupling.links, len(coupling.links)
    stiffness = np.diag(coupling.stiffness) + (links * design.mass * design.omega**2) @ links.T
    damping = (
        np.diag(coupling.damping) + (links * 2 * design.mass * design.omega * design.damping_ratio) @ links.T
    )
    matrix = np.eye(2 * size, k=size)
    matrix[size:] = -np.hstack([stiffness, damping]) / coupling.own_mass[:, None]
    return matrix


def _times_real(values: Array, matrix: Array) -> Array:
    """`values @ matrix` as one product. numpy would make a small one for each leading index."""
    rows = int(np.prod(values.shape[:-1]))
    return (values.reshape(rows, len(matrix)) @ matrix).reshape(*values.shape[:-1], matrix.shape[1])


def _inverse(matrices: Array) -> Array:
    """Gauss-Jordan elimination on all the small matrices at once, which is several times as quick as LAPACK.

    No pivot can vanish: each belongs to the structure with some of its dampers, and that is a damped system.
    """
    work = np.moveaxis(matrices, (-2, -1), (0, 1)).copy()
    for j in range(len(work)):
        pivot = 1 / work[j, j]
        column = work[:, j].copy()
        work[:, j] = 0
        work[j, j] = 1
        row = work[j] * pivot
        work -= column[:, None] * row
        work[j] = row
    return np.ascontiguousarray(np.moveaxis(work, (0, 1), (-2, -1)))
