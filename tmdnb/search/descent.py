"""Going downhill from one design to the nearest local minimum of an index."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dposv
from scipy.optimize import minimize
from threadpoolctl import ThreadpoolController

from tmdnb.checks import Array
from tmdnb.dampers import Design
from tmdnb.index import Index

_BLAS = ThreadpoolController()
Function = TypeVar("Function", bound=Callable[..., Any])

FREQUENCY_RANGE = (0.5, 1.6)  # of the lowest and of the highest mode
DAMPING_RANGE = (1e-3, 0.7)
MAX_ITERATIONS = 1000
NEAR = 3e-4  # of J: so close to a minimum, the quadratic model is good
PRIOR = (0.45, 0.35, 1.5, 0.5)  # the curvature of log J by ω, ζ, x and y, in `_Landscape`'s units, per damper
LONGEST = 1.5  # step, in those units
PATIENCE, HOPE = 3, 5  # a descent is expected to gain at most 5 times what its last 3 steps did


def on_one_thread(function: Function) -> Function:
    """On matrices this small, BLAS threads only get in each other's way."""

    @wraps(function)
    def limited(*arguments: Any, **options: Any) -> Any:
        with _BLAS.limit(limits=1):
            return function(*arguments, **options)

    return cast(Function, limited)


@dataclass(frozen=True, eq=False)
class Minimum:
    """A local minimum: its `ratio` J/J₀, its `design` in rising frequency, and the ratio's `history`."""

    ratio: float
    design: Design
    history: Sequence[float] = ()


class _Landscape:
    """log J/J₀ over log ω, log ζ and the position of each damper, within their bounds."""

    def __init__(self, index: Index, start: Design, move: ArrayLike) -> None:
        structure = index.structure
        count = len(start.mass)
        self.index = index
        self.mass = start.mass
        low, high = np.transpose(structure.extent)
        least = [np.log(FREQUENCY_RANGE[0] * structure.omega.min()), np.log(DAMPING_RANGE[0]), *low]
        greatest = [np.log(FREQUENCY_RANGE[1] * structure.omega.max()), np.log(DAMPING_RANGE[1]), *high]
        lower = np.tile(least, (count, 1))
        upper = np.tile(greatest, (count, 1))
        held = np.logical_not(np.broadcast_to(move, count))
        lower[held, 2:] = start.points[held]
        upper[held, 2:] = start.points[held]
        self.lower = lower.ravel()
        self.upper = upper.ravel()
        variables = np.column_stack([np.log(start.omega), np.log(start.damping_ratio), start.points])
        self.start = self.clip(variables.ravel())
        # Units in which J bends about equally every way: ω matters on the scale of ζ, and ζ on its own.
        reach = np.where(np.isfinite(high - low), high - low, 1) * 0.3 / np.sqrt(structure.mode_count)
        units = np.column_stack([start.damping_ratio, np.full(count, 0.7), np.tile(reach, (count, 1))])
        self.units = units.ravel()

    def clip(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def design(self, x: Array) -> Design:
        values = x.reshape(len(self.mass), -1)
        return Design(self.mass, np.exp(values[:, 0]), np.exp(values[:, 1]), values[:, 2:])

    def height_and_slope(self, x: Array) -> tuple[float, Array]:
        design = self.design(x)
        found = self.index.evaluate(design)
        slopes = np.empty_like(x).reshape(len(self.mass), -1)
        slopes[:, 0] = found.by_omega * design.omega
        slopes[:, 1] = found.by_damping_ratio * design.damping_ratio
        slopes[:, 2:] = found.by_position
        return np.log(found.ratio), slopes.ravel() / found.ratio

    def starting_curvature(self, hessian: Array | None) -> Array:
        """The Hessian, with the `PRIOR` for each variable of which it knows nothing."""
        size, count = len(self.start), len(self.mass)
        curvature = np.zeros((size, size)) if hessian is None else hessian.copy()
        unknown = np.flatnonzero(curvature.diagonal() == 0)
        prior = np.tile(PRIOR[: size // count], count) / count / self.units**2
        curvature[unknown, unknown] = prior[unknown]
        return curvature

    def newton_direction(self, x: Array, slope: Array, curvature: Array) -> Array | None:
        """For the variables that no bound holds; or None if their curvature is not positive definite."""
        free = ((x > self.lower) | (slope < 0)) & ((x < self.upper) | (slope > 0))
        direction = np.zeros(len(x))
        if free.any():
            _, solution, is_singular = dposv(curvature[free][:, free], slope[free])
            if is_singular:
                return None
            direction[free] = -solution
        return direction

    def line_search(
        self, x: Array, height: float, slope: Array, direction: Array
    ) -> tuple[Array, float, Array] | None:
        """A lower point along the direction, with its height and slope; or None if only rounding is left."""
        length = min(1, LONGEST / abs(direction / self.units).max())
        for _ in range(12):
            trial = self.clip(x + length * direction)
            new_height, new_slope = self.height_and_slope(trial)
            if new_height <= height + 1e-4 * min(slope @ (trial - x), 0):  # Armijo's condition
                return trial, new_height, new_slope
            length *= 0.3
        return None


@on_one_thread
def descend(index: Index, start: Design, *, move: ArrayLike = True, tolerance: float = 1e-13) -> Minimum:
    """The local minimum below `start`, by L-BFGS-B. `move` says if the dampers, or each, may move."""
    land = _Landscape(index, start, move)

    def cost(scaled: Array) -> tuple[float, Array]:
        height, slope = land.height_and_slope(land.clip(scaled * land.units))
        return height, slope * land.units

    history: list[float] = []
    found = minimize(
        cost,
        land.start / land.units,
        jac=True,
        method="L-BFGS-B",
        bounds=np.column_stack([land.lower / land.units, land.upper / land.units]),
        callback=lambda intermediate_result: history.append(float(np.exp(intermediate_result.fun))),
        options={"ftol": tolerance, "gtol": 1e-9, "maxcor": 30, "maxiter": MAX_ITERATIONS},
    )
    design = land.design(land.clip(found.x * land.units))
    return Minimum(float(np.exp(found.fun)), design.take(np.argsort(design.omega)), history)


@dataclass(frozen=True, eq=False)
class _Valley:
    """Where a descent ended, and the Hessian that it learned on the way. The dampers keep their order."""

    ratio: float
    design: Design
    hessian: Array
    history: list[float]


def _slide(
    index: Index,
    start: Design,
    hessian: Array | None,
    tolerance: float,
    *,
    move: bool = True,
    useful: float = np.inf,
    known: Sequence[float] = (),
) -> _Valley | None:
    """A projected BFGS descent that can start from an earlier one's Hessian, which scipy's cannot.

    Rows of zeros in `hessian` stand for variables of which nothing is known. It ends when the quadratic
    model promises less than `tolerance` of J. It gives up (None) once it has no prospect of getting below
    `useful`, or is plainly bound for a minimum of one of the `known` ratios.
    """
    land = _Landscape(index, start, move)
    x = land.start
    height, slope = land.height_and_slope(x)
    curvature = land.starting_curvature(hessian)
    heights = [height]
    goal = np.log(useful)
    floors = np.log([*known, np.inf])
    bound_for = None
    for _ in range(MAX_ITERATIONS):
        direction = land.newton_direction(x, slope, curvature)
        if direction is None:
            curvature = np.diag(abs(curvature.diagonal()))
            continue
        promise = -(slope @ direction) / 2
        lately = heights[-1 - PATIENCE] - height if len(heights) > PATIENCE else np.inf
        if (promise < tolerance and lately < 100 * tolerance) or promise < 0.01 * tolerance:
            break
        if height - HOPE * np.maximum(promise, lately) > goal:
            return None
        forecast = _known_floor(height, promise, floors)
        if forecast is not None and forecast == bound_for:  # twice running
            return None
        bound_for = forecast
        lower = land.line_search(x, height, slope, direction)
        if lower is None:
            break
        new_x, new_height, new_slope = lower
        update = _bfgs_update(curvature, new_x - x, new_slope - slope)
        if update is None:
            break
        curvature += update
        x, height, slope = new_x, new_height, new_slope
        heights.append(height)
    return _Valley(float(np.exp(height)), land.design(x), curvature, np.exp(heights[1:]).tolist())


def _known_floor(height: float, promise: float, floors: Array) -> int | None:
    """Which of the known minima the quadratic model's minimum is, to within the accuracy of its forecast."""
    misses = abs(height - promise - floors)
    if promise < NEAR and misses.min() < promise:
        return int(misses.argmin())
    return None


def _bfgs_update(curvature: Array, step: Array, change: Array) -> Array | None:
    """What to add to the Hessian after a step that changed the slope so; or None if the step was nothing."""
    expected = curvature @ step
    bend = step @ expected
    seen = step @ change
    if not bend > 0:
        return None
    if seen < 0.2 * bend:  # Powell's damping keeps the Hessian positive where the landscape is not convex.
        change = expected + 0.8 * bend / (bend - seen) * (change - expected)
        seen = 0.2 * bend
    return change[:, None] * (change / seen) - expected[:, None] * (expected / bend)
