"""Where on a structure to look, and where to put a load."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from tmdnb.checks import Array
from tmdnb.structures import Structure
from tmdnb.structures.crests import Crests

_MOST_POINTS = 2000


def on_structure(structure: Structure, points: Array) -> Array:
    """Those of the points that are not in an opening."""
    return points[structure.covers(points)] if structure.covers else points


def lattice(axes: list[Array]) -> Array:
    """Every combination of the coordinates, (points, axes), with the last axis varying fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def half_waves(structure: Structure) -> Array:
    """How many half waves the waviest mode has along each axis, from its mean square slope. At least 1."""
    count = 1000 if len(structure.extent) == 1 else 128
    axes = [np.linspace(low, high, count + 1) for low, high in structure.extent]
    shapes = structure.shape_at(lattice(axes)).reshape(*map(len, axes), -1)
    over_all = tuple(range(len(axes)))
    sizes = (shapes**2).mean(axis=over_all).clip(1e-300)
    steps = np.array([(np.diff(shapes, axis=axis) ** 2).mean(axis=over_all) for axis in over_all])
    return (count / np.pi * np.sqrt(steps / sizes).max(axis=1)).clip(1, 60)


@dataclass(frozen=True, eq=False)
class Grid:
    """Points that are close enough together to show every crest, with their `shapes` (points, modes).

    `cell` is their spacing along each axis, in m, and `neighbours` lists the points around each. The
    last points are the `crests` of small bays, which the even ones would miss.
    """

    points: Array
    shapes: Array
    cell: Array
    neighbours: Array
    crests: Array

    @classmethod
    def over(cls, structure: Structure) -> "Grid":
        """Four points to a half wave on a plan, edges included, and twelve on a line."""
        low, high = np.transpose(structure.extent)
        waves = half_waves(structure)
        if len(waves) == 1:
            cells = np.maximum(12 * waves, 40)
        else:
            cells = np.maximum(4 * waves, 12 * (high - low) / (high - low).max())
            cells *= min(1, np.sqrt(_MOST_POINTS / cells.prod()))
        counts = 2 * np.ceil(cells / 2 - 0.1).astype(int)  # even, so that the middle is a point
        axes = [np.linspace(*ends, count + 1) for ends, count in zip(structure.extent, counts, strict=True)]
        points = on_structure(structure, lattice(axes))
        found = Crests.of(structure)
        heights = abs(structure.shape_at(found.points))[np.arange(len(found.modes)), found.modes]
        is_missed = abs(structure.shape_at(points)).max(axis=0)[found.modes] < 0.85 * heights
        crests = np.unique(found.points[is_missed], axis=0)
        points = np.vstack([points, crests])
        cell = (high - low) / counts
        distances, nearest = KDTree(points / cell).query(points / cell, k=3 ** len(axes))
        neighbours = np.where(distances < 1.5, nearest, nearest[:, :1])
        return cls(points, structure.shape_at(points), cell, neighbours, crests)


def around(structure: Structure, point: Array, spacing: Array, count: int) -> Array:
    """The point, and a patch of `count` points along each axis around it, as far as they are on the
    structure.
    """
    steps = np.arange(count) - count // 2
    patch = point + lattice([size * steps for size in spacing])
    return np.vstack([point, on_structure(structure, np.clip(patch, *np.transpose(structure.extent)))])
