"""Where, within a tolerance, the modes' frequencies do most harm. Each mode may shift on its own."""

from collections.abc import Callable, Iterable

import numpy as np

from tmdnb.checks import Array


def likely_shifts(omega: Array, tolerance: float, tunings: Array) -> list[Array]:
    """Factors on the frequencies from which to look for the worst, given the dampers' frequencies.

    All modes shift together; or close modes gather, so that their peaks add; or each flees the nearest
    damper.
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
    return list({tuple(shift): shift for shift in shifts}.values())


def climb(usage: Callable[[Array], float], start: Array, modes: Iterable[int], tolerance: float) -> Array:
    """From `start`, shift one of these modes at a time to where the usage is greatest: widely, and
    then finely.
    """
    modes = list(modes)
    known: dict[tuple[float, ...], float] = {}

    def usage_at(shift: Array) -> float:
        key = tuple(shift.round(9))
        if key not in known:
            known[key] = usage(shift)
        return known[key]

    best = start
    for step in tolerance * np.array([0, 1 / 4, 1 / 10]):
        for mode in modes:
            factors = best[mode] + np.array([-step, step]) if step else 1 + tolerance * np.linspace(-1, 1, 5)
            trials = np.tile(best, (len(factors), 1))
            trials[:, mode] = np.clip(factors, 1 - tolerance, 1 + tolerance)
            best = max([best, *trials], key=usage_at)
    return best
