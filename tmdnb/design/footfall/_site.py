"""Between the user's coordinates and the structure's own. They differ on a curved or skew line of nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tmdnb.checks import Array, InputError
from tmdnb.structures import Position, Structure
from tmdnb.structures.sampled import Line


@dataclass(frozen=True, eq=False)
class Site:
    structure: Structure
    line: Line | None = None

    @property
    def axes(self) -> int:
        return len(self.structure.extent)

    @property
    def has_y(self) -> bool:
        """Whether a place is given by x and y, and not by x alone."""
        return self.axes == 2 or not (self.line is None or self.line.is_along_x)

    def points(self, given: ArrayLike, name: str) -> Array:
        """The structure's points (points, axes), from pairs [x, y] or from distances along a line."""
        if self.line is not None:
            given = self.line.locate(given, name)
        return self.structure.points(given, name)

    def plan(self, points: Array) -> Array:
        """The user's x and y, (points, 2)."""
        if self.line is not None:
            return self.line.plan(points[:, 0])
        return np.pad(points, ((0, 0), (0, 2 - self.axes)))

    @cached_property
    def _axes_of_the_plan(self) -> tuple[Array, Array]:
        """How far the structure spreads along its two principal axes, the longer last, and their
        directions.
        """
        variances, directions = np.linalg.eigh(np.cov(self.plan(self.structure.spread(4000)).T))
        return np.sqrt(variances.clip(0)), directions

    @property
    def is_narrow(self) -> bool:
        """Whether it is a line, or a deck about five times as long as it is wide, however it lies on
        the plan.
        """
        width, length = self._axes_of_the_plan[0]
        return self.axes == 1 or length >= 4.9 * width

    @property
    def runs_along_x(self) -> bool:
        return abs(self._axes_of_the_plan[1][0, 1]) > 0.95

    @property
    def is_skew(self) -> bool:
        """Whether it is a narrow deck that no straight path along x or y can follow."""
        along = abs(self._axes_of_the_plan[1][:, 1])
        width, length = self._axes_of_the_plan[0]
        return self.axes == 2 and self.is_narrow and along.min() * length > 0.5 * width

    def words(self, point: Array) -> str:
        x, y = self.plan(point[None])[0].round(1) + 0.0
        return f"x = {x:g} m, y = {y:g} m" if self.has_y else f"x = {x:g} m"

    def position(self, point: Array) -> Position:
        return float(point[0]) if self.axes == 1 else (float(point[0]), float(point[1]))

    def rounded(self, point: Array, areas: Array) -> Array:
        """To a centimetre, or more finely if that would take it off the structure or out of its area."""
        covers = self.structure.covers
        for decimals in (2, 3, 6):
            near = point.round(decimals) + 0.0
            allowed = ((areas[:, 0] <= near) & (near <= areas[:, 1])).all(axis=1).any()
            if allowed and (covers is None or covers(near[None])[0]):
                return near
        return point

    def areas(self, given: Sequence, name: str) -> Array:
        """The least and the greatest corner of each area, (areas, 2, axes).

        With none given, the whole structure.
        """
        extent = np.transpose(self.structure.extent)
        if not len(given):
            return extent[None]
        form = "[x0, x1]" if self.axes == 1 else "[x0, y0, x1, y1]"
        try:
            corners = np.atleast_2d(np.array(given, dtype=float))
        except (TypeError, ValueError):
            corners = np.zeros((1, 0))
        if corners.shape[1:] != (2 * self.axes,) or not np.isfinite(corners).all():
            raise InputError(
                f"{name} = {given!s:.80} does not fit this structure. Give each area as {form}, in m."
            )
        areas = np.sort(corners.reshape(-1, 2, self.axes), axis=1)
        outside = ((areas[:, 1] < extent[0]) | (areas[:, 0] > extent[1])).any(axis=1)
        if outside.any():
            span = " and ".join(f"from {a:g} to {b:g}" for a, b in self.structure.extent)
            raise InputError(
                f"{name}: the area {corners[outside][0].tolist()} is off the structure, which runs {span} m. "
                f"Give {form}, in m."
            )
        return np.clip(areas, *extent)
