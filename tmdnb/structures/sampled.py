"""Structures whose shapes are known only at points, and are interpolated by cubic splines between them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator, NdBSpline, make_interp_spline
from scipy.ndimage import distance_transform_edt
from scipy.spatial import Delaunay, KDTree, QhullError

from tmdnb.checks import Array, InputError
from tmdnb.structures.modal import Structure


def on_grid(
    name: str, omega: Array, damping_ratio: Array, modal_mass: Array, axes: Sequence[Array], shapes: Array
) -> Structure:
    """From `shapes` (x, modes) or (x, y, modes), at the rising coordinates in `axes`.

    An axis with fewer than four points gets a spline of lower degree.
    """
    knots, degrees, coefficients = [], [min(3, len(axis) - 1) for axis in axes], shapes
    for i, (axis, degree) in enumerate(zip(axes, degrees, strict=True)):
        spline = make_interp_spline(axis, coefficients, k=degree, axis=i)
        knots.append(spline.t)
        coefficients = np.moveaxis(spline.c, 0, i)
    surface = NdBSpline(tuple(knots), np.ascontiguousarray(coefficients), tuple(degrees))
    return Structure(
        name,
        omega,
        damping_ratio,
        modal_mass,
        extent=tuple((float(axis[0]), float(axis[-1])) for axis in axes),
        shape_at=surface,
        slope_at=lambda x: np.stack([surface(x, nu=order) for order in np.eye(len(axes), dtype=int)], axis=1),
    )


def from_points(
    name: str, omega: Array, damping_ratio: Array, modal_mass: Array, points: Array, shapes: Array
) -> Structure:
    """From `shapes` (points, modes) at distinct `points` (points, axes): on a line or grid, or scattered."""
    axes = [np.unique(coordinates) for coordinates in points.T]
    if min(map(len, axes)) < 2:
        raise InputError("x never changes. Give two points or more, with x measured along the structure.")
    if math.prod(map(len, axes)) == len(points):
        ordered = shapes[np.lexsort(points.T[::-1])].reshape(*map(len, axes), -1)
        return on_grid(name, omega, damping_ratio, modal_mass, axes, ordered)
    outline = _Outline(points)
    sides = np.ptp(points, axis=0)
    counts = (
        np.sqrt(np.clip(9 * len(points), 10_000, 100_000) * sides / sides[::-1]).clip(8, 5000).astype(int)
    )
    axes = [np.linspace(axis[0], axis[-1], count) for axis, count in zip(axes, counts, strict=True)]
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    # Off the plan a node copies the nearest one on it, so that no place off it looks better than the edge.
    nearest = distance_transform_edt(
        ~outline.holds(nodes), sides / counts, return_distances=False, return_indices=True
    )
    values = CloughTocher2DInterpolator(outline.triangles, shapes)(nodes[tuple(nearest)])
    return replace(on_grid(name, omega, damping_ratio, modal_mass, axes, values), covers=outline.covers)


class _Outline:
    """The region that scattered points cover: their triangles, less the large ones that span an opening."""

    def __init__(self, points: Array) -> None:
        try:
            self.triangles = Delaunay(points)
        except QhullError as error:
            raise InputError("the points lie on one line. Give x alone, measured along it.") from error
        corners = points[self.triangles.simplices]
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        self.tree, self.reach = KDTree(points), float(np.median(longest)) / 2
        # Judged against the spacing around its own corners, so that a coarse part of a mesh is no opening.
        spacing = self.tree.query(points, k=min(7, len(points)))[0][:, -1]
        self.solid = longest <= 3 * np.maximum(spacing[self.triangles.simplices].max(axis=1), 2 * self.reach)

    def holds(self, points: Array) -> Array:
        triangle = self.triangles.find_simplex(points)
        return (triangle >= 0) & self.solid[triangle]

    def covers(self, points: Array) -> Array:
        """Within the outline, or within half the usual spacing of a point."""
        return self.holds(points) | (self.tree.query(points)[0] <= self.reach)
