"""A structure and its linear dampers as one system: matrices, complex modes and frequency response.

The coordinates are those of `tmdnb.coupling`: the modal ones, then each damper's own displacement.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tmdnb.checks import Array
from tmdnb.coupling import Coupling
from tmdnb.dampers import Damper, require_linear
from tmdnb.loads import Ground, Source
from tmdnb.probes import Probe, modal_weights
from tmdnb.structures import Structure

ComplexArray = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class System:
    """`M x'' + C x' + K x = force`. The strokes are `links.T @ x`."""

    mass: Array
    damping: Array
    stiffness: Array
    links: Array

    @property
    def state_matrix(self) -> Array:
        """A in `(x, x')' = A (x, x')` (paper 3, Eq. 4)."""
        size = len(self.mass)
        lower = -np.linalg.solve(self.mass, np.hstack([self.stiffness, self.damping]))
        return np.vstack([np.eye(size, 2 * size, k=size), lower])


@dataclass(frozen=True, eq=False)
class ComplexModes:
    """Each mode's `omega` (rad/s) and `damping_ratio`, in rising frequency; overdamped motions are left out.

    `vectors` is (coordinates, modes). The coordinates are the modal ones, then each damper's displacement.
    """

    omega: Array
    damping_ratio: Array
    vectors: ComplexArray


@dataclass(frozen=True, eq=False)
class FrequencyResponse:
    """Complex amplitudes for a unit source, a row a frequency: of the `probes`, and of the `strokes`."""

    probes: ComplexArray
    strokes: ComplexArray


def assemble(structure: Structure, dampers: Sequence[Damper]) -> System:
    """The matrices of a structure with linear dampers."""
    require_linear(dampers)
    coupling = Coupling.of(structure, dampers)
    links = coupling.links
    dashpots = [damper.viscous_damping for damper in dampers]
    springs = [damper.stiffness for damper in dampers]
    return System(
        mass=coupling.mass,
        damping=np.diag(coupling.damping) + (links * dashpots) @ links.T,
        stiffness=np.diag(coupling.stiffness) + (links * springs) @ links.T,
        links=links,
    )


def force_vector(structure: Structure, dampers: Sequence[Damper], source: Source) -> Array:
    """The force on every coordinate for a unit value of the source. Only the ground loads the dampers."""
    return Coupling.of(structure, dampers).force(source)


def complex_modes(structure: Structure, dampers: Sequence[Damper]) -> ComplexModes:
    """The damped modes of a structure together with its linear dampers.

    Parameters
    ----------
    structure : Structure
    dampers : sequence of Damper
        They must be linear.

    Returns
    -------
    ComplexModes
        Each mode's `omega` (rad/s) and `damping_ratio`, in rising frequency, and the shapes, as `vectors` of
        (coordinates, modes). Overdamped motions are left out.

    Examples
    --------
    A damper splits one mode into two, and shares its damping between them:

    >>> tower = tmdnb.single_mode(mass=1e6, omega=1.0)
    >>> modes = tmdnb.complex_modes(tower, [tmdnb.design_damper(tower, mass_ratio=0.02)])
    >>> modes.omega.round(2), modes.damping_ratio.round(3)
    (array([0.94, 1.05]), array([0.043, 0.043]))
    """
    poles, vectors = np.linalg.eig(assemble(structure, dampers).state_matrix)
    order = [i for i in np.argsort(abs(poles)) if poles[i].imag > 0]  # one of each conjugate pair
    omega = abs(poles[order])
    displacements = vectors[: len(poles) // 2, order].astype(complex)
    return ComplexModes(omega, -poles[order].real / omega, displacements)


def frequency_response(
    structure: Structure, dampers: Sequence[Damper], source: Source, probes: Sequence[Probe], omega: ArrayLike
) -> FrequencyResponse:
    """The steady response to a load of unit amplitude that varies as `cos ωt`.

    Parameters
    ----------
    structure : Structure
    dampers : sequence of Damper
        They must be linear.
    source : Force, Moment or Ground
        Where the load acts.
    probes : sequence of Probe
        What to measure.
    omega : array_like
        One frequency or several, in rad/s.

    Returns
    -------
    FrequencyResponse
        The complex amplitudes of the `probes` (frequencies, probes) and of the `strokes` (frequencies,
        dampers), for each unit of the source. A displacement under a force is thus in m/N.

    Examples
    --------
    >>> mode = tmdnb.single_mode(mass=1.0, omega=1.0, damping_ratio=0.01)
    >>> response = tmdnb.frequency_response(mode, [], tmdnb.Force(), [tmdnb.Probe()], omega=[0.0, 1.0])
    >>> abs(response.probes[:, 0])  # static, and at resonance
    array([ 1., 50.])
    """
    response = frequency_responses(structure, dampers, [source], probes, omega)
    return FrequencyResponse(response.probes[:, 0], response.strokes[:, 0])


def frequency_responses(
    structure: Structure,
    dampers: Sequence[Damper],
    sources: Sequence[Source],
    probes: Sequence[Probe],
    omega: ArrayLike,
) -> FrequencyResponse:
    """`frequency_response` for each source alone: (frequencies, sources, probes or dampers)."""
    system = assemble(structure, dampers)
    coupling = Coupling.of(structure, dampers)
    forces = np.transpose([coupling.force(source) for source in sources])
    s = 1j * np.reshape(omega, (-1, 1, 1))
    dynamic_stiffness = s**2 * system.mass + s * system.damping + system.stiffness
    motion: Array = np.linalg.solve(dynamic_stiffness, forces[None]).mT
    readings = motion[..., : structure.mode_count] @ modal_weights(structure, probes).T
    powers_of_s = s ** np.arange(3)  # each time derivative multiplies the amplitude by s
    readings *= powers_of_s[..., [probe.order for probe in probes]]
    is_ground = [isinstance(source, Ground) for source in sources]
    readings += np.outer(is_ground, [probe.feels_ground for probe in probes])
    return FrequencyResponse(readings, motion @ system.links)
