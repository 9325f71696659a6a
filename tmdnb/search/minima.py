"""The search for the best frequencies, damping ratios and positions of equal dampers, on any structure.

The index has many local minima, and starts drawn uniformly seldom find the lowest. So:

1. Each start puts every damper near some mode's frequency, at a place where that mode moves much.
2. A quasi-Newton method, with the exact gradient, takes it down to a local minimum.
3. Then, over and over, one of the best designs so far has a damper of little use moved elsewhere. The
   descent from there starts with the curvature that is known for the others, and is dropped if it lags.
4. Last, each damper of the best design is tried on the mode that the others leave least damped, at
   another antinode, and in the place of its neighbour in frequency.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from tmdnb.checks import Array, InputError, positive, whole
from tmdnb.dampers import Design
from tmdnb.index import Index
from tmdnb.search.descent import Minimum, _slide, _Valley, on_one_thread
from tmdnb.search.screening import is_large, nearest_modes, screened, worth_of_a_damper
from tmdnb.search.starts import Starts
from tmdnb.system import complex_modes

MAX_SIZE = 200  # modes and dampers together
ROUGH, FINE = 1e-6, 1e-13  # tolerances, while searching and for the best five
FAR = 0.3  # of the structure's extent
RIVALS, CLOSE = 3, 1.03  # see `_worth_finding`


@on_one_thread
def find_minima(
    index: Index,
    damper_count: int,
    total_mass: float,
    seed: int = 1,
    *,
    starts: int = 12,
    moves: int | None = None,
    per_mode: Sequence[int] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Minimum]:
    """The best frequencies, damping ratios and positions for equal dampers: the local minima of an index.

    Parameters
    ----------
    index : Index
        What to minimise, with its structure and loads.
    damper_count : int
        How many dampers there are. Together with the modes, they may number 200.
    total_mass : float
        The mass of all the dampers, in kg.
    seed : int
        For the random starts and moves. The same seed gives the same result.
    starts : int
        How many random designs the search descends from.
    moves : int, optional
        How many times it then moves a damper of a good design. By default there are up to ten moves for each
        damper, and they end once as many in a row as the design has variables leave the best three minima
        unchanged.
    per_mode : sequence of int, optional
        How many dampers start on each mode.
    progress : callable, optional
        It is called with how many of how many parts of the work are done.

    Returns
    -------
    list of Minimum
        The distinct minima that were met, best first. Each has its `ratio` J/J₀, and its `design`.

    Examples
    --------
    >>> beam = tmdnb.simple_beam(mode_count=1, damping_ratio=0.005)
    >>> best = tmdnb.find_minima(tmdnb.Index(beam, [0.3]), damper_count=1, total_mass=0.01)[0]
    >>> print(f"J/J₀ = {best.ratio:.2f}, with the damper at {best.design.points[0, 0]:.2f}")
    J/J₀ = 0.13, with the damper at 0.50
    """
    count = whole("damper_count", damper_count)
    if count + index.structure.mode_count > MAX_SIZE:
        raise InputError(
            f"{count} dampers and {index.structure.mode_count} modes are more than the limit of {MAX_SIZE} "
            "together. Use fewer dampers, or only the modes that matter."
        )
    masses = np.full(count, positive("total_mass", total_mass) / count)
    random = np.random.default_rng(whole("seed", seed, least=0))
    total = whole("starts", starts) + whole("moves", 10 * count if moves is None else moves, least=0)
    modes = _starting_modes(index, count, per_mode)
    search = _Search(index, random)
    variables = count * (2 + len(index.structure.extent))
    idle = 0  # moves in a row that changed nothing
    for number in range(total):
        if number < starts or count == 1:
            search.attempt(search.drawer.draw(masses, modes), None)
        elif search.move_a_damper(keep_mode=per_mode is not None):
            idle = 0
        else:
            idle += 1
        if progress:
            progress(number + 1, total + 1)
        if moves is None and idle >= variables:
            break
    if count > 1 and moves != 0:
        if per_mode is None:
            search.try_each_on_the_weakest_mode()
        search.try_rearrangements()
    minima = search.polished()
    if progress:
        progress(1, 1)
    return minima


def _starting_modes(index: Index, count: int, per_mode: Sequence[int] | None) -> Array | None:
    """The mode on which each damper starts, or None if they are to be drawn."""
    if per_mode is None:
        return None
    if len(per_mode) != index.structure.mode_count or sum(per_mode) != count:
        raise InputError(f"per_mode = {per_mode} does not fit. Give a count for each mode, {count} in all.")
    return np.repeat(np.arange(len(per_mode)), per_mode)


class _Search:
    """The minima found so far, best first, and the ways of looking for more."""

    def __init__(self, index: Index, random: np.random.Generator) -> None:
        self.index = index
        self.random = random
        self.drawer = Starts(index, random)
        self.valleys: list[_Valley] = []
        self._odds: dict[_Valley, Array] = {}  # of moving each damper

    def attempt(self, start: Design, hessian: Array | None) -> bool:
        """Descend, and say whether that changed the best few minima."""
        useful = _worth_finding(self.index, start, self.valleys)
        known = [valley.ratio for valley in self.valleys]
        found = _settle(self.index, start, hessian, self.drawer, ROUGH, useful=useful, known=known)
        self.valleys = _distinct([*self.valleys, found])
        return found in self.valleys[:RIVALS]

    def move_a_damper(self, keep_mode: bool) -> bool:
        """Move a damper of one of the best designs, and say whether that changed the best few minima."""
        rank = min(self.random.geometric(0.6), len(self.valleys))
        parent = self.valleys[rank - 1]
        if parent not in self._odds:
            self._odds[parent] = _odds_of_moving(self.index, parent.design, self.drawer)
        out = self.random.choice(len(parent.design.mass), p=self._odds[parent])
        new = _elsewhere(self.index, parent.design, out, self.drawer, keep_mode)
        return self._attempt_from(parent, *_replaced(parent, out, new))

    def try_each_on_the_weakest_mode(self) -> None:
        for out in range(len(self.valleys[0].design.mass)):
            best = self.valleys[0]
            new = _on_the_weakest_mode(self.index, best.design, out)
            self._attempt_from(best, *_replaced(best, out, new))

    def try_rearrangements(self) -> None:
        """Of the best design, and again of each better one that they lead to."""
        best = None
        while best is not self.valleys[0]:
            best = self.valleys[0]
            for start in _rearrangements(self.index, best.design, self.drawer):
                self._attempt_from(best, start, np.diag(best.hessian.diagonal()))

    def polished(self) -> list[Minimum]:
        """All the minima, with the best five taken to full accuracy."""
        fine = [_settle(self.index, v.design, v.hessian, self.drawer, FINE) for v in self.valleys[:5]]
        return [
            Minimum(valley.ratio, valley.design.take(np.argsort(valley.design.omega)), valley.history)
            for valley in _distinct([*fine, *self.valleys[5:]])
        ]

    def _attempt_from(self, parent: _Valley, start: Design, hessian: Array) -> bool:
        promising = screened(self.index, parent, start, hessian)
        return promising is not None and self.attempt(promising, hessian)


def _settle(
    index: Index, start: Design, hessian: Array | None, drawer: Starts, tolerance: float, **limits: Any
) -> _Valley | None:
    """A descent; then any damper that has left an irregular plan is brought back to its edge, and retuned."""
    found = _slide(index, start, hessian, tolerance, **limits)
    covers = index.structure.covers
    if found is None or covers is None or covers(found.design.points).all():
        return found
    points = found.design.points.copy()
    for j in np.flatnonzero(~covers(points)):
        nearest = drawer.points[np.linalg.norm(drawer.points - points[j], axis=1).argmin()]
        way = np.linspace(points[j], nearest, 200)
        points[j] = way[covers(way).argmax()]
    return _slide(index, replace(found.design, points=points), found.hessian, tolerance, move=False, **limits)


def _worth_finding(index: Index, start: Design, valleys: Sequence[_Valley]) -> float:
    """Below this ratio, a minimum joins the best few, or is the best so far of a sharing that comes close."""

    def sharing(design: Design) -> list[int]:
        return sorted(nearest_modes(index, design.omega).tolist())

    if len(valleys) < RIVALS:
        return np.inf
    own = sharing(start)
    close = CLOSE * valleys[0].ratio
    alike = (v.ratio for v in valleys if v.ratio < close and sharing(v.design) == own)
    return max(valleys[RIVALS - 1].ratio, next(alike, close))


def _odds_of_moving(index: Index, design: Design, drawer: Starts) -> Array:
    """The less a damper is missed, the likelier it is to be moved."""
    if is_large(index, design):  # too dear to try each
        losses, _ = worth_of_a_damper(index, design, drawer.mobility.max(axis=0))
        missed = losses[nearest_modes(index, design.omega)]
    else:
        missed = np.array([index.ratio(_without(design, out)) for out in range(len(design.mass))])
    rank = np.argsort(np.argsort(missed))
    odds = 1 / (2 + rank)
    return odds / odds.sum()


def _elsewhere(index: Index, design: Design, out: int, drawer: Starts, keep_mode: bool) -> Design:
    """A damper to take the place of number `out`."""
    old = design.take(np.array([out]))
    mode = nearest_modes(index, old.omega)
    if drawer.random.random() < 0.3:  # the tuning may be right, and only the antinode wrong
        return replace(old, points=_far_antinode(old.points[0], mode[0], drawer))
    if is_large(index, design) and not keep_mode:
        gains = worth_of_a_damper(index, design, drawer.mobility.max(axis=0))[1] ** 2
        return drawer.draw(old.mass, drawer.random.choice(len(gains), 1, p=gains / gains.sum()))
    trials = (drawer.draw(old.mass, mode if keep_mode else None) for _ in range(3))
    return min(trials, key=lambda new: index.ratio(_without(design, out).plus(new)))


def _rearrangements(index: Index, design: Design, drawer: Starts) -> Iterator[Design]:
    """The design with a damper at a far antinode, or with neighbours in frequency in each other's place."""
    modes = nearest_modes(index, design.omega)
    changes = [([j], _far_antinode(design.points[j], mode, drawer)) for j, mode in enumerate(modes)]
    pairs = [[a, b] for a, b in pairwise(np.argsort(design.omega)) if modes[a] == modes[b]]
    swaps = [(pair, design.points[pair[::-1]]) for pair in pairs]
    for moved, places in changes + swaps:
        if (abs(places - design.points[moved]) > FAR * np.ptp(index.structure.extent, axis=1)).any():
            points = design.points.copy()
            points[moved] = places
            yield replace(design, points=points)


def _far_antinode(point: Array, mode: int, drawer: Starts) -> Array:
    places = drawer.draw(np.ones(4), np.full(4, mode)).points
    return places[np.linalg.norm(places - point, axis=1).argmax(0, keepdims=True)]


def _on_the_weakest_mode(index: Index, design: Design, out: int) -> Design:
    """In place of number `out`, a lightly damped damper for the mode that the others leave least damped."""
    rest = _without(design, out)
    modes = complex_modes(index.structure, rest.dampers())
    if not len(modes.omega):  # all overdamped
        return design.take(np.array([out]))
    weakest = modes.damping_ratio.argmin(0, keepdims=True)
    neighbour = rest.take(abs(rest.omega - modes.omega[weakest]).argmin(0, keepdims=True))
    return replace(neighbour, omega=modes.omega[weakest], damping_ratio=modes.damping_ratio[weakest])


def _without(design: Design, out: int) -> Design:
    return design.take(np.delete(np.arange(len(design.mass)), out))


def _replaced(parent: _Valley, out: int, new: Design) -> tuple[Design, Array]:
    """The design with `new` for damper `out`, and the Hessian less what it knew of that damper."""
    every = np.arange(len(parent.design.mass))
    known = np.repeat(every != out, len(parent.hessian) // len(every))
    start = parent.design.plus(new).take(np.where(every == out, len(every), every))
    return start, parent.hessian * np.outer(known, known)


def _distinct(valleys: Sequence[_Valley | None]) -> list[_Valley]:
    """Best first. Mirror images, and one minimum reached twice, have one index: the first met is kept."""
    kept: list[_Valley] = []
    for valley in valleys:
        if valley and all(abs(valley.ratio / other.ratio - 1) > 1e-5 for other in kept):
            kept.append(valley)
    return sorted(kept, key=lambda v: v.ratio)
