"""Where modes move much. A mode may have several such places, and they may lie on the very edge."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tmdnb.checks import Array, InputError
from tmdnb.structures.modal import Structure

MOST_LOBES = 4  # of one mode
_GRID_POINTS = {1: 4001, 2: 121}  # along each axis, on a line and on a plan


@dataclass(frozen=True, eq=False)
class Crests:
    """A lobe is a region in which a mode has over half its largest motion.

    `points` has the top of each lobe, and `modes` says whose it is. `middles` has a point for each mode, in
    the middle of its highest lobe's top, which may be a level ridge. `edge` runs round a rectangular plan.
    """

    points: Array
    modes: Array
    middles: Array
    edge: Array

    @classmethod
    def of(cls, structure: Structure) -> "Crests":
        """The crests, to the nearest point of a grid that includes the structure's edges."""
        if not np.isfinite(structure.extent).all():
            raise InputError(
                f"The {structure.name} has no edges, so it has no crests. Give it a finite extent."
            )
        count = _GRID_POINTS[len(structure.extent)]
        axes = [np.linspace(low, high, count) for low, high in structure.extent]
        grid = np.stack(np.meshgrid(*axes), axis=-1)
        grid_shape = grid.shape[:-1]
        points = grid.reshape(-1, len(axes))
        is_on = structure.covers(points) if structure.covers else np.full(len(points), True)
        sizes = np.zeros((len(points), structure.mode_count))
        sizes[is_on] = abs(structure.shape_at(points[is_on]))
        tops, modes, middles = [], [], []
        for mode, size in enumerate(sizes.T):
            found, level = _lobes(size, grid_shape)
            tops += found
            modes += [mode] * len(found)
            middles.append(_middle(points[level]))
        indices = np.indices(grid_shape).reshape(len(axes), -1)
        is_edge = (indices % (count - 1) == 0).any(axis=0)
        is_tenth = (indices % 10 == 0).all(axis=0)
        return cls(points[tops], np.array(modes), np.array(middles), points[is_on & is_edge & is_tenth])

    @property
    def highest(self) -> Array:
        """Each mode's antinode, the top of its highest lobe: (modes, axes)."""
        _, first_of_each = np.unique(self.modes, return_index=True)
        return self.points[first_of_each]


def _lobes(size: Array, grid_shape: tuple[int, ...]) -> tuple[list[int], Array]:
    """The index of each lobe's top, highest first, and which points are level with the highest top."""
    if not size.any():  # the mode moves nowhere on the grid
        return [0], np.full(len(size), True)
    labels, number = ndimage.label((size > size.max() / 2).reshape(grid_shape))
    labels = labels.ravel()
    tops = np.ravel(ndimage.maximum_position(size, labels, range(1, number + 1)))
    tops = tops[np.argsort(-size[tops].round(9), kind="stable")][:MOST_LOBES]
    level = (labels == labels[tops[0]]) & (size > 0.95 * size.max())
    return tops.tolist(), level


def _middle(points: Array) -> Array:
    """The point that is nearest to the mean of all."""
    return points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
