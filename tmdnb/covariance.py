"""Stationary response to white noise, from the Lyapunov equation `A X + X Aᵀ + 2π S₀ B Bᵀ = 0`.

S₀ is two-sided, per rad/s (paper 3, Eqs. 6 and 15). Each coordinate is scaled by the root of its mass, and
each displacement by its own frequency too, so that a state's square is twice its energy. That keeps A well
conditioned in any units.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dgees, dtrsyl

from tmdnb.checks import Array, InputError, SolverError, positive
from tmdnb.coupling import Coupling
from tmdnb.dampers import Damper, Design
from tmdnb.loads import Source
from tmdnb.probes import Probe, modal_weights
from tmdnb.structures import Structure

LEAST_DECAY = 1e-11  # of the slowest-dying motion, over the highest frequency; less is lost in rounding


class StateSpace:
    """The scaled state matrix of a structure with dampers, and the Schur form that both solves share."""

    def __init__(self, structure: Structure, design: Design, fixed_mass: Array | None = None) -> None:
        fixed = np.zeros(len(design.mass)) if fixed_mass is None else fixed_mass
        coupling = Coupling(structure, structure.shape_at(design.points), design.mass, fixed)
        self.root_mass = np.sqrt(coupling.own_mass)
        self.scale = np.concatenate([structure.omega, design.omega])
        self.stiffness = design.mass * design.omega**2
        self.damping = 2 * design.mass * design.omega * design.damping_ratio
        self.links = coupling.links / self.root_mass[:, None]
        self._scaled_mass = None
        if fixed_mass is not None and fixed_mass.any():
            self._scaled_mass = coupling.mass / np.outer(self.root_mass, self.root_mass)
        self.matrix = self._state_matrix(structure)
        schur = dgees(lambda *_: None, self.matrix, lwork=64 * len(self.scale))
        self._triangle, _, real, imaginary, self._basis, _, info = schur
        if info:
            raise SolverError(
                "The state matrix has no Schur form. Check the units of masses and frequencies."
            )
        if real.max() > -LEAST_DECAY * self.scale.max():
            raise InputError(
                f"The motion at {abs(imaginary[real.argmax()]):.4g} rad/s has no damping, so its response to "
                "noise grows without end. Give every mode and damper a damping ratio above 0."
            )

    @classmethod
    def of(cls, structure: Structure, dampers: Sequence[Damper]) -> "StateSpace":
        """The state space with these linear dampers, which may have fixed masses."""
        moving_parts = Design.of(structure, [replace(damper, fixed_mass=0.0) for damper in dampers])
        return cls(structure, moving_parts, np.array([damper.fixed_mass for damper in dampers]))

    def covariance(self, inputs: Array) -> Array:
        """X in `A X + X Aᵀ + inputs inputsᵀ = 0`."""
        return _solve(self._triangle, self._basis, inputs)

    def adjoint(self, outputs: Array) -> Array:
        """Λ in `Aᵀ Λ + Λ A + outputsᵀ outputs = 0`."""
        # Read from its far corner, the transposed Schur form is a Schur form again.
        return _solve(self._triangle.T[::-1, ::-1], self._basis[:, ::-1].copy(), outputs.T)

    def inputs(self, forces: Array) -> Array:
        """B, from forces (sources, coordinates) on the leading coordinates."""
        size = len(self.scale)
        count = forces.shape[1]
        b = np.zeros((2 * size, len(forces)))
        b[size : size + count] = forces.T / self.root_mass[:count, None]
        return self._with_fixed_masses(b)

    def outputs(self, weights: Array, order: int) -> Array:
        """Rows that turn the state into `weights @ modal coordinates`, differentiated `order` times.

        White noise passes straight into acceleration, with infinite variance. That part is left out.
        """
        size = len(self.scale)
        count = weights.shape[1]
        scaled = weights / self.root_mass[:count]
        rows = np.zeros((len(weights), 2 * size))
        if order == 0:
            rows[:, :count] = scaled / self.scale[:count]
        else:
            rows[:, size : size + count] = scaled
        return rows @ self.matrix if order == 2 else rows

    def _state_matrix(self, structure: Structure) -> Array:
        size, modes = len(self.scale), structure.mode_count
        matrix = np.zeros((2 * size, 2 * size))
        matrix[size:, :size] = (self.links * -self.stiffness) @ self.links.T / self.scale
        matrix[size:, size:] = (self.links * -self.damping) @ self.links.T
        _diagonal(matrix[:size, size:])[:] = self.scale
        _diagonal(matrix[size:, :size])[:modes] -= structure.omega
        _diagonal(matrix[size:, size:])[:modes] -= 2 * structure.damping_ratio * structure.omega
        return self._with_fixed_masses(matrix)

    def _with_fixed_masses(self, rows: Array) -> Array:
        """Turn the scaled forces in the lower half of `rows` into accelerations.

        They are the same, unless fixed masses make the scaled mass matrix differ from the identity.
        """
        if self._scaled_mass is not None:
            size = len(self.scale)
            rows[size:] = np.linalg.solve(self._scaled_mass, rows[size:])
        return rows


def _diagonal(square: Array) -> Array:
    """A view of the diagonal that can be written to, which is quicker than indexing."""
    return np.einsum("ii->i", square)


def _solve(triangle: Array, basis: Array, factor: Array) -> Array:
    """Bartels and Stewart's back substitution on the Schur form."""
    turned = basis.T @ factor
    return basis @ _sylvester(triangle, triangle, turned @ -turned.T) @ basis.T


def _sylvester(a: Array, b: Array, c: Array) -> Array:
    """X in `a X + X bᵀ = c`. LAPACK works element by element, so a large one is halved, again and again."""
    if len(b) > len(a):
        return _sylvester(b, a, c.T).T
    if len(a) <= 40:
        solution, scale, _ = dtrsyl(a, b, c, "N", "T")
        return solution / scale
    half = len(a) // 2
    if a[half, half - 1] != 0:  # do not cut through the block of a complex pair
        half += 1
    lower = _sylvester(a[half:, half:], b, c[half:])
    upper = _sylvester(a[:half, :half], b, c[:half] - a[:half, half:] @ lower)
    return np.vstack([upper, lower])


@dataclass(frozen=True, eq=False)
class Variances:
    """Variances of the `probes`, in their units squared, and of the `strokes`, in m²; `modal_energy` in J."""

    probes: Array
    strokes: Array
    modal_energy: Array


def stationary_variances(
    structure: Structure,
    dampers: Sequence[Damper],
    sources: Sequence[Source],
    probes: Sequence[Probe] = (),
    intensity: float = 1.0,
) -> Variances:
    """The stationary variances under white noise, from the Lyapunov equation (paper 3, Eqs. 6 and 15).

    White noise passes straight into an acceleration, with infinite variance; that part is left out.

    Parameters
    ----------
    structure : Structure
    dampers : sequence of Damper
        They must be linear.
    sources : sequence of Force, Moment or Ground
        Each carries its own, independent white noise.
    probes : sequence of Probe
        What to measure.
    intensity : float
        The spectral intensity S₀ of each noise, two-sided and per rad/s: for a force, in N²·s/rad.

    Returns
    -------
    Variances
        Those of the `probes`, in their units squared, and of the `strokes`, in m²; and each mode's mean
        `modal_energy`, in J.

    Examples
    --------
    >>> mode = tmdnb.single_mode(mass=1.0, omega=1.0, damping_ratio=0.01)
    >>> variances = tmdnb.stationary_variances(mode, [], [tmdnb.Force()], [tmdnb.Probe()])
    >>> print(f"{variances.probes[0]:.2f} m², and π S₀ / (k c) = {np.pi / 0.02:.2f}")
    157.08 m², and π S₀ / (k c) = 157.08
    """
    space = StateSpace.of(structure, dampers)
    coupling = Coupling.of(structure, dampers)
    forces = np.array([coupling.force(source) for source in sources])
    x = 2 * np.pi * positive("intensity", intensity) * space.covariance(space.inputs(forces))
    weights = modal_weights(structure, probes)
    rows = [space.outputs(row[None], probe.order)[0] for row, probe in zip(weights, probes, strict=True)]
    size = len(space.scale)
    links = space.links / space.scale[:, None]
    return Variances(
        probes=np.array([row @ x @ row for row in rows]),
        strokes=np.diag(links.T @ x[:size, :size] @ links),
        modal_energy=np.diag(x).reshape(2, size)[:, : structure.mode_count].mean(axis=0),
    )
