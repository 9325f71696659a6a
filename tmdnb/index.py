"""Paper 3's performance indices J/J₀, and their gradients from one adjoint solve.

An index is `tr(Q X)`. With Λ from `Aᵀ Λ + Λ A + Q = 0`, it is also `bᵀ Λ b` for each load b, and its
derivative with respect to the whole state matrix is `2 Λ X`. The chain rule does the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from tmdnb.checks import Array, InputError, one_of
from tmdnb.covariance import StateSpace
from tmdnb.dampers import Damper, Design
from tmdnb.structures import Structure

COMBINATIONS = ("together", "mean", "worst")
# "worst" is this power mean of the ratios: smooth, and for n loads no less than n^(-1/200) of the largest.
WORST_POWER = 200


@dataclass(frozen=True, eq=False)
class Evaluation:
    """J/J₀, and its derivatives by each damper's ω, ζ and position (dampers, axes)."""

    ratio: float
    by_omega: Array
    by_damping_ratio: Array
    by_position: Array


class Index:
    """J/J₀: the response with dampers over that without, under equal white-noise forces.

    The response is the structure's mean energy (paper 3, Eqs. 7-11), or a sum of mean square accelerations
    (Eqs. 13-16, resonant part). The index is a ratio of mean squares, so 0.25 is half the amplitude.

    Parameters
    ----------
    structure : Structure
        Every mode must have some damping.
    load_positions : array_like
        Where the forces act, in m.
    acceleration_points : array_like, optional
        Where the accelerations are measured, in m. Without them, the response is the energy.
    combine : {"together", "mean", "worst"}
        The loads act together and independently; or each acts alone, and the index is the mean (Eq. 12) or
        the worst of their ratios.

    Examples
    --------
    >>> beam = tmdnb.simple_beam(mode_count=1, damping_ratio=0.005)
    >>> damper = tmdnb.design_damper(beam, mass_ratio=0.02, position=0.5, rule="h2")
    >>> print(f"{tmdnb.Index(beam, load_positions=[0.3]).ratio([damper]):.2f}")
    0.13
    """

    def __init__(
        self,
        structure: Structure,
        load_positions: ArrayLike,
        acceleration_points: ArrayLike | None = None,
        combine: str = "together",
    ) -> None:
        one_of("combine", combine, COMBINATIONS)
        if not structure.damping_ratio.all():
            raise InputError(
                f"Mode {structure.damping_ratio.argmin() + 1} of the {structure.name} has no damping, so the "
                "bare response J₀ is infinite. Give it a damping ratio above 0, such as 0.005."
            )
        self.structure = structure
        self.combine = combine
        self._load_positions = load_positions
        self._acceleration_points = acceleration_points
        self._forces = _moving(structure, load_positions, "load position", each=combine != "together")
        self._points = None
        if acceleration_points is not None:
            self._points = _moving(structure, acceleration_points, "acceleration point", each=False)
        bare, _ = self._responses(StateSpace.of(structure, []))
        self._bare = bare.clip(1e-30 * bare.max())  # one load of several may stand on a support

    def only(self, modes: ArrayLike) -> "Index":
        """The same index on just these modes, counted from 0."""
        return Index(
            self.structure.only(modes), self._load_positions, self._acceleration_points, self.combine
        )

    def ratio(self, dampers: Design | Sequence[Damper]) -> float:
        """J/J₀ with these dampers."""
        return self._combined(self.load_ratios(dampers) * self._bare)[0]

    def load_ratios(self, dampers: Design | Sequence[Damper]) -> Array:
        """J/J₀ under each load alone."""
        if isinstance(dampers, Design):
            space = StateSpace(self.structure, dampers)
        else:
            space = StateSpace.of(self.structure, dampers)
        return self._responses(space)[0] / self._bare

    def modal_shares(self) -> Array:
        """Each mode's part in J₀, each taken alone. For the energy, that is exact."""
        modes = self.structure
        shares = (self._forces**2).sum(axis=0) / (modes.modal_mass * modes.damping_ratio * modes.omega)
        if self._points is not None:
            shares *= (self._points**2).sum(axis=0) * modes.omega**2 / modes.modal_mass
        return shares / shares.sum()

    def evaluate(self, design: Design) -> Evaluation:
        """J/J₀ with these dampers, and its derivatives by their frequencies, damping and positions."""
        space = StateSpace(self.structure, design)
        responses, adjoint = self._responses(space)
        ratio, weights = self._combined(responses)
        covariance = space.covariance(space.inputs(self._forces) * np.sqrt(weights))
        if self._points is not None:  # an acceleration holds A itself
            velocity = space.outputs(self._points, 1)
            adjoint = adjoint + velocity.T @ (velocity @ space.matrix)
        size, modes = len(space.scale), self.structure.mode_count
        by_matrix = -2 * adjoint[size:] @ covariance
        # By the scaled stiffness and damping matrices, each of which is a sum of k l lᵀ over the links l.
        by_k = by_matrix[:, :size] / space.scale
        by_c = by_matrix[:, size:]
        pull_k = (by_k + by_k.T) @ space.links
        pull_c = (by_c + by_c.T) @ space.links
        by_stiffness = (space.links * pull_k).sum(0) / 2
        by_damping = (space.links * pull_c).sum(0) / 2
        by_shape = -(pull_k * space.stiffness + pull_c * space.damping)[:modes].T / space.root_mass[:modes]
        return Evaluation(
            ratio,
            by_omega=(2 * space.stiffness * by_stiffness + space.damping * by_damping) / design.omega,
            by_damping_ratio=2 * design.mass * design.omega * by_damping,
            by_position=(self.structure.slope_at(design.points) * by_shape[:, None]).sum(2),
        )

    def _responses(self, space: StateSpace) -> tuple[Array, Array]:
        """J under each load, up to a constant, and Λ."""
        if self._points is None:
            outputs = _modal_states(len(space.scale), self.structure.mode_count)
        else:
            outputs = space.outputs(self._points, 2)
        adjoint = space.adjoint(outputs)
        inputs = space.inputs(self._forces)
        return (inputs * (adjoint @ inputs)).sum(0), adjoint

    def _combined(self, responses: Array) -> tuple[float, Array]:
        """The index, and its derivative by each load's response."""
        if self.combine == "together":
            total = self._bare.sum()
            return float(responses.sum() / total), np.full(len(responses), 1 / total)
        power = 1 if self.combine == "mean" else WORST_POWER
        ratios = responses / self._bare
        value = ratios.max() * np.mean((ratios / ratios.max()) ** power) ** (1 / power)
        return float(value), (ratios / value) ** (power - 1) / (len(ratios) * self._bare)


@lru_cache(maxsize=8)
def _modal_states(size: int, modes: int) -> Array:
    """Rows that pick the structure's own displacements and velocities from the state."""
    return np.eye(2 * size)[np.r_[:modes, size : size + modes]]


def _moving(structure: Structure, positions: ArrayLike, what: str, each: bool) -> Array:
    """The shapes at positions of which one (or `each`) must move in some mode."""
    points = structure.points(positions)
    if not len(points):
        raise InputError(f"No {what} is given. Give one or more.")
    shapes = structure.shapes(points)
    low, high = np.clip(structure.extent, -1e3, 1e3).T
    # Shapes may be scaled anyhow, so "still" is judged against their size at scattered points.
    scattered = np.random.default_rng(0).uniform(low, high, (50, len(low)))
    typical = abs(structure.shape_at(scattered)).max(axis=0)
    still = (abs(shapes) <= 1e-9 * typical).all(axis=1)
    if still.all() or (each and still.any()):
        position = ", ".join(f"{x:g}" for x in points[still][0])
        raise InputError(
            f"The {what} {position} is a node of every mode of the {structure.name}, so there is no "
            "response to reduce. Move it to where the structure moves."
        )
    return shapes
