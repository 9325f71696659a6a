"""Structures whose shapes are known only at points, and are interpolated by cubic splines between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CloughTocher2DInterpolator, NdBSpline, make_interp_spline
from scipy.ndimage import distance_transform_edt
from scipy.sparse import coo_array
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree, QhullError

from tmdnb.checks import Array, InputError
from tmdnb.structures.modal import Structure


def on_grid(
    name: str, omega: Array, damping_ratio: Array, modal_mass: Array, axes: Sequence[Array], shapes: Array
) -> Structure:
    """From `shapes` (x, modes) or (x, y, modes), at the rising coordinates in `axes`.

    An axis with fewer than four points gets a spline of lower degree.
    """
    degrees = [min(3, len(axis) - 1) for axis in axes]
    knots = []
    coefficients = shapes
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
        slope_at=partial(_slopes, surface),
    )


def _slopes(surface: NdBSpline, points: Array) -> Array:
    one_along_each_axis = np.eye(len(surface.t), dtype=int)
    return np.stack([surface(points, nu=orders) for orders in one_along_each_axis], axis=1)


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
    # Scattered values are resampled on a grid of nearly square cells, three times as fine as their spacing.
    node_count = np.clip(9 * len(points), 10_000, 100_000)
    counts = np.sqrt(node_count * sides / sides[::-1]).clip(8, 5000).astype(int)
    axes = [np.linspace(axis[0], axis[-1], count) for axis, count in zip(axes, counts, strict=True)]
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    # Off the plan a node copies the nearest one on it, so that no place off it looks better than the edge.
    nearest = distance_transform_edt(
        ~outline.holds(nodes), sides / counts, return_distances=False, return_indices=True
    )
    values = CloughTocher2DInterpolator(outline.triangles, shapes)(nodes[tuple(nearest)])
    return replace(on_grid(name, omega, damping_ratio, modal_mass, axes, values), covers=outline.covers)


@dataclass(frozen=True, eq=False)
class Line:
    """A line on a plan, straight between its `points` (points, 2), at `distances` along it, in m."""

    points: Array
    distances: Array

    @classmethod
    def through(cls, points: Array) -> "Line":
        return cls(points, np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()])

    @staticmethod
    def order_of(points: Array) -> Array | None:
        """The order in which distinct, sorted points follow one another, if they form one line and no slab.

        The shortest network that joins them must not branch. It may turn a corner, but not two together,
        as it does from one edge of a deck to the other.
        """
        count = len(points)
        centred = points - points.mean(axis=0)
        along, across = np.linalg.svd(centred, full_matrices=False)[2] @ centred.T
        if np.ptp(across) < 0.2 * np.diff(np.sort(along)).min():  # straight, but for rounding
            order = np.argsort(along)
            return order if order[0] < order[-1] else order[::-1]
        if count < 4 or count > 20_000:
            return None
        corners = Delaunay(centred, qhull_options="QJ").simplices
        edges = np.unique(np.sort([corners.ravel(), np.roll(corners, 1, axis=1).ravel()], axis=0), axis=1)
        lengths = np.linalg.norm(points[edges[0]] - points[edges[1]], axis=1)
        tree = minimum_spanning_tree(coo_array((lengths, tuple(edges)), (count, count)).tocsr())
        neighbours = np.bincount(np.concatenate(tree.nonzero()), minlength=count)
        if neighbours.max() > 2 or neighbours.min() < 1:
            return None
        order = depth_first_order(tree, int(neighbours.argmin()), directed=False, return_predecessors=False)
        steps = np.diff(points[order] @ [1, 1j])
        sharp = np.flatnonzero(abs(np.angle(steps[1:] / steps[:-1])) > np.pi / 4) + 1
        return order if np.diff(np.r_[0, sharp, count - 1]).min() > 1 else None

    @property
    def is_along_x(self) -> bool:
        """Whether a distance along it is just x."""
        return np.array_equal(self.distances, self.points[:, 0])

    def plan(self, distances: Array) -> Array:
        """x and y, (points, 2)."""
        return np.column_stack([np.interp(distances, self.distances, values) for values in self.points.T])

    def locate(self, positions: ArrayLike, name: str = "position") -> Array:
        """Distances along the line, from distances or from a list of pairs [x, y] that lie on it."""
        try:
            given = np.asarray(positions, dtype=float)
        except (ValueError, TypeError):
            raise InputError(
                f"{name} = {positions!s:.80} is mixed. Give all as [x, y], or all as distances."
            ) from None
        low, high = self.distances[[0, -1]]
        if given.ndim != 2 or given.shape[1] != 2:  # Chords fall a little short of a curve's length.
            return np.where((given > high) & (given < high + 1e-3 * (high - low)), high, given)
        starts = self.points[:-1]
        steps = np.diff(self.points, axis=0)
        found = []
        for point in given:
            shares = (((point - starts) * steps).sum(axis=1) / (steps**2).sum(axis=1)).clip(0, 1)
            gaps = np.linalg.norm(starts + shares[:, None] * steps - point, axis=1)
            i = int(gaps.argmin())
            if not gaps[i] <= 0.01 * (high - low):
                x, y = starts[i] + shares[i] * steps[i]
                raise InputError(
                    f"{name} = {point[0]:g}, {point[1]:g} is {gaps[i]:.3g} m off the line of nodes. "
                    f"The nearest point on it is [{x:.4g}, {y:.4g}]."
                )
            found.append(np.interp(i + shares[i], range(len(self.distances)), self.distances))
        return np.array(found)


class _Outline:
    """The region that scattered points cover: their triangles, less the large ones that span an opening."""

    def __init__(self, points: Array) -> None:
        try:
            self.triangles = Delaunay(points)
        except QhullError as error:
            raise InputError("the points lie on one line. Give x alone, measured along it.") from error
        corners = points[self.triangles.simplices]
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        self.tree = KDTree(points)
        self.reach = float(np.median(longest)) / 2
        # Judged against the spacing around its own corners, so that a coarse part of a mesh is no opening.
        spacing = self.tree.query(points, k=min(7, len(points)))[0][:, -1]
        self.solid = longest <= 3 * np.maximum(spacing[self.triangles.simplices].max(axis=1), 2 * self.reach)

    def holds(self, points: Array) -> Array:
        triangle = self.triangles.find_simplex(points)
        return (triangle >= 0) & self.solid[triangle]

    def covers(self, points: Array) -> Array:
        """Within the outline, or within half the usual spacing of a point."""
        return self.holds(points) | (self.tree.query(points)[0] <= self.reach)
