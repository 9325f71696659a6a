"""Where, within a tolerance, the modes' frequencies do most harm. Each mode may shift on its own."""

from collections.abc import Callable, Iterable
from itertools import combinations, product

import numpy as np

from tmdnb.checks import Array


def likely_shifts(omega: Array, tolerance: float, tunings: Array) -> list[Array]:
    """Factors on the frequencies from which to look for the worst, given the dampers' frequencies.

    All modes shift together; or close modes gather, so that their peaks add; or each flees the nearest
    damper; or neighbours go opposite ways.
    """
    if not tolerance:
        return [np.ones(len(omega))]
    shifts = [np.full(len(omega), 1 + share * tolerance) for share in (0, -1, 1, -0.5, 0.5)]
    logs = np.log(omega)
    width = np.log((1 + tolerance) / (1 - tolerance))
    if (np.diff(np.sort(logs)) < 2 * width).any():
        for offset in width * np.arange(3) / 3:
            gathered = offset + width * np.round((logs - offset) / width)
            shifts.append(np.clip(np.exp(gathered - logs), 1 - tolerance, 1 + tolerance))
    if len(tunings):
        distances = logs[:, None] - np.log(tunings)
        nearest = distances[np.arange(len(omega)), abs(distances).argmin(axis=1)]
        shifts.append(1 + tolerance * np.where(nearest < 0, -1, 1))
    if len(omega) <= 3:
        shifts += [1 + tolerance * np.array(signs) for signs in product((-1, 1), repeat=len(omega))]
    else:
        shifts += [1 + tolerance * sign * (-1) ** logs.argsort().argsort() for sign in (-1, 1)]
    return list({tuple(shift): shift for shift in shifts}.values())


def climb(usage: Callable[[Array], float], start: Array, modes: Iterable[int], tolerance: float) -> Array:
    """From `start`, shift these modes to where the usage is greatest: widely, and then ever more finely.

    They move one at a time, and also in pairs, since two peaks that add must move together to stay added.
    """
    singles = np.eye(len(start))[list(modes)]
    directions = [*singles, *map(sum, combinations(singles[:3], 2))]
    best = start
    for direction in singles:
        levels = 1 + tolerance * np.linspace(-1, 1, 7)
        best = max([best, *(np.where(direction, level, best) for level in levels)], key=usage)
    for step in tolerance * np.array([1 / 6, 1 / 20]):
        for direction, sign in product(directions, (-1, 1)):
            while True:
                trial = np.clip(best + sign * step * direction, 1 - tolerance, 1 + tolerance)
                if usage(trial) <= usage(best):
                    break
                best = trial
    return best
