"""A rectangular floor by finite elements: a thin slab, simply supported all round, on joists that span y."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import skfem
from scipy.sparse.linalg import eigsh
from skfem.helpers import dd, ddot, trace

from tmdnb.checks import Array, InputError, not_negative, positive, whole
from tmdnb.structures.modal import Structure
from tmdnb.structures.sampled import on_grid

MAX_ELEMENTS = 5_000


@dataclass(frozen=True)
class Floor:
    """Lengths in m, the modulus in Pa and the density in kg/m³. The defaults are paper 3's badminton floor.

    The slab is a Kirchhoff plate of bicubic (Bogner-Fox-Schmit) elements. Each joist is a beam that shares
    the slab's deflection along a line of the mesh; its mass and its twisting stiffness are left out.
    """

    length: float = 50.0
    width: float = 20.0
    thickness: float = 0.15
    joist_spacing: float = 5.0
    mesh_size: float = 1.25
    youngs_modulus: float = 30e9
    poisson_ratio: float = 0.2
    density: float = 2400.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check = not_negative if name == "poisson_ratio" else positive
            check(name, value)
        for name in ("length", "width", "joist_spacing"):
            span = getattr(self, name)
            elements = span / self.mesh_size
            if abs(elements - round(elements)) > 1e-9 * elements:
                raise InputError(
                    f"mesh_size = {self.mesh_size:g} m does not divide the {name} of {span:g} m. "
                    "Give one that does."
                )
        if self.joist_spacing >= self.length:
            raise InputError(
                f"joist_spacing = {self.joist_spacing:g} m leaves no joist. Give less than the length."
            )
        count = self.length * self.width / self.mesh_size**2
        if count > MAX_ELEMENTS:
            raise InputError(
                f"mesh_size = {self.mesh_size:g} m makes {count:,.0f} elements; the limit is "
                f"{MAX_ELEMENTS:,}. Give a larger one."
            )

    @property
    def mass(self) -> float:
        return self.density * self.thickness * self.length * self.width

    @property
    def slab_rigidity(self) -> float:
        """D = E t³ / 12 (1 - ν²), in N·m."""
        return self.youngs_modulus * self.thickness**3 / (12 * (1 - self.poisson_ratio**2))

    def modes(
        self, joist_rigidity: float, stiffening: float = 1.0, mode_count: int = 5, damping_ratio: float = 0.01
    ) -> Structure:
        """With joists of EI = `joist_rigidity` (N·m²), and the slab `stiffening` times as stiff along x."""
        model = self._model
        slab = model.slab + (positive("stiffening", stiffening) - 1) * model.along
        stiffness = self.slab_rigidity * slab + not_negative("joist_rigidity", joist_rigidity) * model.joists
        mass = self.density * self.thickness * model.area
        size = len(model.free)
        count = whole("mode_count", mode_count, most=size - 2)
        values, vectors = eigsh(stiffness.tocsc(), count, mass, sigma=0, v0=np.linspace(1, 2, size))
        full = np.zeros((model.size, count))
        full[model.free] = vectors
        shapes = full[model.deflections]  # (x, y, modes)
        # The largest deflection is 1, and the first bay rises.
        scale = abs(shapes).max(axis=(0, 1)) * np.sign(shapes[1, 1])
        axes = [np.linspace(0, self.length, shapes.shape[0]), np.linspace(0, self.width, shapes.shape[1])]
        return on_grid("floor", np.sqrt(values), np.array([damping_ratio]), scale**-2, axes, shapes / scale)

    @cached_property
    def _model(self) -> "_Model":
        # The elements are polynomials in global coordinates, which keep most digits about the centre.
        x, y = (np.linspace(-s / 2, s / 2, round(s / self.mesh_size) + 1) for s in (self.length, self.width))
        mesh = skfem.MeshQuad.init_tensor(x, y)
        element = skfem.ElementQuadBFS()
        nu = self.poisson_ratio
        basis = skfem.Basis(mesh, element, intorder=6)
        ends = basis.get_dofs(lambda p: np.isclose(abs(p[0]), x[-1])).all(["u", "u_y"])
        sides = basis.get_dofs(lambda p: np.isclose(abs(p[1]), y[-1])).all(["u", "u_x"])
        free = basis.complement_dofs(np.r_[ends, sides])
        lines = x[:: round(self.joist_spacing / self.mesh_size)]
        inner_lines = lines[(lines > x[0]) & (lines < x[-1])]
        facets = mesh.facets_satisfying(lambda p: np.isclose(p[0, :, None], inner_lines).any(axis=1))
        joists = skfem.InteriorFacetBasis(mesh, element, facets=facets, intorder=4)

        def matrix(form: Callable[..., Any], over: Any = basis) -> Any:
            return skfem.BilinearForm(form).assemble(over)[free][:, free]

        return _Model(
            slab=matrix(lambda u, v, _: (1 - nu) * ddot(dd(u), dd(v)) + nu * trace(dd(u)) * trace(dd(v))),
            along=matrix(lambda u, v, _: dd(u)[0, 0] * dd(v)[0, 0]),
            joists=matrix(lambda u, v, _: dd(u)[1, 1] * dd(v)[1, 1], joists),
            area=matrix(lambda u, v, _: u * v),
            size=basis.N,
            free=free,
            deflections=basis.nodal_dofs[0, np.lexsort(mesh.p[::-1])].reshape(len(x), len(y)),
        )


@dataclass(frozen=True, eq=False)
class _Model:
    """Sparse matrices on the `free` unknowns, for unit rigidities and unit mass per area."""

    slab: Any
    along: Any  # the slab's bending along x alone
    joists: Any
    area: Any
    size: int
    free: Array
    deflections: Array  # the unknown that is the deflection at each node, (x, y)
