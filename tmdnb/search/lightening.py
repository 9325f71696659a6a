"""From one design, downhill to the lightest nearby design whose every response is within its limit.

A "usage" is a response over its limit. The greatest usage has a kink wherever another peak takes the lead,
and at the best design several peaks are equal. So each step treats the peaks one by one: it replaces each by
its tangent plane, and solves the resulting linear programme within a box that shrinks as the design settles
(sequential linear programming with move limits).

A design is an array with a row for each damper. The first column is the logarithm of the mass.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from tmdnb.checks import Array

__all__ = ["Descent", "Room", "Tangents", "by_differences", "lighten"]

_PENALTY = 100.0  # a usage 1% over its limit is worth a whole factor e of mass
_FIRST_REACH = 0.5
_CUTS = 4
_SETTLED = 5e-4  # a step that promises to save less than this share of the mass is the last


@dataclass(frozen=True, eq=False)
class Tangents:
    """The `usages` of the highest peaks, and the `slopes` of their logarithms, (peaks, dampers,
    variables).
    """

    usages: Array
    slopes: Array


@dataclass(frozen=True, eq=False)
class Room:
    """Where a design may go: between `lower` and `upper`, with a total mass of at most `heaviest` kg.

    `units` gives, for a design, the change of each variable that alters the response markedly. `allows` says
    which dampers stand in a possible place. With `fixed_total`, the mass is held at `heaviest`.
    """

    lower: Array
    upper: Array
    heaviest: float
    units: Callable[[Array], Array]
    allows: Callable[[Array], Array] | None = None
    identical: bool = False
    fixed_total: bool = False

    def fitted(self, design: Array) -> Array:
        """The nearest design that is in this room."""
        design = np.clip(design, self.lower, self.upper)
        if self.identical:
            design[:, 0] = np.log(np.exp(design[:, 0]).mean())
        excess = np.log(np.exp(design[:, 0]).sum() / self.heaviest)
        if excess > 0 or self.fixed_total:
            design[:, 0] -= excess
        return design


@dataclass(frozen=True, eq=False)
class Descent:
    """A `design` with its greatest `usage`. Saving 1% of the usage there costs `exchange` percent of mass."""

    design: Array
    usage: float
    exchange: float
    is_settled: bool = False

    @property
    def mass(self) -> float:
        return float(np.exp(self.design[:, 0]).sum())

    @property
    def score(self) -> float:
        """The logarithm of the mass at which this design would just pass. Lower is better."""
        return float(np.log(self.mass) + self.exchange * np.log(self.usage))


def lighten(tangents_at: Callable[[Array], Tangents], start: Array, room: Room, steps: int = 60) -> Descent:
    """The lightest design near `start` that passes; or, if none does within the room, the one that
    fails least.
    """
    design = room.fitted(start)
    tangents = tangents_at(design)
    reach = np.full(design.shape, _FIRST_REACH)
    last_move = np.zeros(design.shape)
    for number in range(steps + 1):
        move, here, promised = _best_move(design, tangents, reach, room)
        trial = room.fitted(design + move)
        resizing = abs(np.log(np.exp(trial[:, 0]).sum() / here.mass))
        if number == steps or max(promised, resizing) < _SETTLED * max(1, here.exchange / 5):
            break
        if room.allows is not None:
            blocked = ~room.allows(trial)
            trial[blocked, 3:] = design[blocked, 3:]
            reach[blocked, 3:] /= 2
        found = tangents_at(trial)
        gained = here.score - Descent(trial, found.usages.max(), here.exchange).score
        if gained <= -0.2 * resizing:  # the rate of exchange itself changes with the mass
            tangents = _with_cuts(tangents, found, trial - design)
            reach /= 2
            continue
        # A variable that turns back has passed its best value. One that runs on may take longer steps.
        growth = 1.5 if gained > 0.3 * promised - 0.1 * resizing else 1.0
        reach = np.minimum(reach * np.where(move * last_move < 0, 0.5, growth), 1.0)
        design, tangents, last_move = trial, found, move
    return replace(here, is_settled=number < steps)


def _with_cuts(tangents: Tangents, found: Tangents, move: Array) -> Tangents:
    """Add the planes of the highest peaks after a failed `move`, since one of them was hidden before it."""
    highest = np.argsort(-found.usages)[:_CUTS]
    slopes = found.slopes[highest]
    usages = found.usages[highest] * np.exp(-(slopes * move).sum(axis=(1, 2)))
    usages = np.minimum(usages, tangents.usages.max())
    return Tangents(np.r_[tangents.usages, usages], np.concatenate([tangents.slopes, slopes]))


def _best_move(design: Array, tangents: Tangents, reach: Array, room: Room) -> tuple[Array, Descent, float]:
    """The move, the present design with its rate of exchange, and the gain in score that the move promises.

    The unknowns are the move, in units of its limits, and the logarithm of the usage that remains above 1.
    """
    masses = np.exp(design[:, 0])
    shares = np.zeros(design.shape)
    shares[:, 0] = masses / masses.sum()
    limits = reach * room.units(design)
    lowest = np.maximum(-limits, room.lower - design).ravel()
    highest = np.minimum(limits, room.upper - design).ravel()

    directions = np.diag(limits.ravel())  # a column for each unknown
    if room.identical:
        is_mass = np.arange(design.size) % design.shape[1] == 0
        directions = np.column_stack([is_mass * limits[:, 0].min(), directions[:, ~is_mass]])
    logs = np.log(tangents.usages)
    slopes = tangents.slopes.reshape(len(logs), -1)
    growth = shares.ravel() @ directions
    box = directions / limits.reshape(-1, 1)
    rows = np.vstack([slopes @ directions, growth, box, -box, np.zeros_like(growth)])
    spare = np.log(room.heaviest / masses.sum())
    bounds = np.r_[-logs, max(spare, 0), highest / limits.ravel(), -lowest / limits.ravel(), 0]
    excess = np.zeros(len(rows))
    excess[: len(logs)] = -1
    excess[-1] = -1
    if room.fixed_total:  # then the usage is lowered as far as it will go, below 1 too
        bounds[-1] = 1 - min(logs.max(), 0)

    softness = 0.03 * reach.max()
    scale = 0.3 * np.sqrt(softness)
    costs = np.r_[growth * (not room.fixed_total), _PENALTY * scale]
    solution, prices = _linear_programme(costs, np.column_stack([rows, scale * excess]), bounds, softness)
    move = np.clip(directions @ solution[:-1], lowest, highest)
    exchange = float(np.clip(prices[: len(logs)].sum(), 1, _PENALTY))
    promised = exchange * (logs.max() - (logs + slopes @ move).max()) - shares.ravel() @ move
    return move.reshape(design.shape), Descent(design, float(tangents.usages.max()), exchange), promised


def _linear_programme(costs: Array, rows: Array, bounds: Array, softness: float) -> tuple[Array, Array]:
    """The z with `rows @ z <= bounds` and the least `costs @ z + softness |z|² / 2`, and the rows'
    multipliers.

    The small quadratic term keeps a variable that does not matter where it is. It also makes this a problem
    of least distance, which one non-negative least squares solves (Lawson and Hanson, chapter 23), in a tenth
    of the time that scipy's `linprog` takes to start.
    """
    free = -costs / softness
    size = np.linalg.norm(free)
    violations = (rows @ free - bounds) / size
    matrix = np.vstack([-rows.T, violations])
    target = np.eye(len(matrix))[-1]
    weights = nnls(matrix, target, maxiter=30 * len(rows))[0]
    multipliers = size * weights / (1 - violations @ weights)
    return free - rows.T @ multipliers, softness * multipliers


def by_differences(usages_at: Callable[[Array], Array], step: float = 1e-6) -> Callable[[Array], Tangents]:
    """Tangents by finite differences, for a small problem whose usages always come in the same order."""

    def tangents_at(design: Array) -> Tangents:
        usages = usages_at(design)
        nudges = step * np.eye(design.size).reshape(-1, *design.shape)
        slopes = np.log([usages_at(design + nudge) / usages for nudge in nudges]) / step
        return Tangents(usages, slopes.T.reshape(-1, *design.shape))

    return tangents_at
