"""The least mass that passes a test.

`Sizer`, `Trial` and `tune_for_peak` are kept for compatibility. The checks of `tmdnb.design` use
`lightening`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from tmdnb.checks import Array, InputError, positive
from tmdnb.dampers import Damper, Design
from tmdnb.search.descent import on_one_thread
from tmdnb.structures import Structure

MARGIN = 0.95
POWER = 60
LEAST_SHARE = 0.01  # of the total mass, for any one damper
DAMPING_LIMITS = (0.002, 0.5)

Usages = Callable[[Sequence[Damper]], Array]  # responses over their limits


def least_mass(passes: Callable[[float], bool], lightest: float, heaviest: float) -> float | None:
    """A mass (kg) that `passes`, while 5% less does not; or None if none up to `heaviest` is found to pass.

    It doubles the mass from `lightest` until it passes, and then narrows the gap to 1%. So it finds the first
    range of masses that pass, unless that range is narrower than a factor of two. If `lightest` itself
    passes, it is the answer.

    >>> round(least_mass(lambda mass: mass >= 300, 10, 10_000), -1)
    300.0
    """
    if positive("lightest", lightest) > positive("heaviest", heaviest):
        raise InputError(f"lightest = {lightest:g} kg is above heaviest = {heaviest:g} kg. Swap them.")
    low = high = float(lightest)
    while not passes(high):
        if high >= heaviest:
            return None
        low, high = high, min(2 * high, float(heaviest))
    while high > 1.01 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if passes(middle) else (middle, high)
    while MARGIN * high >= lightest and passes(MARGIN * high):  # a response need not fall steadily with mass
        high *= MARGIN
    return high


@dataclass(frozen=True, eq=False)
class Trial:
    """Tuned dampers, and their greatest `usage`: a response over its limit, so 1 or less passes."""

    design: Design
    usage: float


@on_one_thread
def tune_for_peak(structure: Structure, usages: Usages, start: Design, *, move: bool = True) -> Design:
    """The nearby design of the same total mass with the least peak of `usages`. The masses may differ.

    A high power mean stands in for the peak, whose slope jumps wherever another response takes the lead.
    """
    count, (low, high) = len(start.mass), np.transpose(structure.extent)
    reach = 0.3 * (high - low) / np.sqrt(structure.mode_count) if move else np.zeros(0)

    def design_of(x: Array) -> Design:
        steps = x.reshape(count, -1)
        shares = start.mass * np.exp(steps[:, 0])
        return Design(
            shares * start.mass.sum() / shares.sum(),
            start.omega * np.exp(steps[:, 1] * start.damping_ratio / 2),
            start.damping_ratio * np.exp(steps[:, 2]),
            np.clip(start.points + steps[:, 3:] * reach, low, high) if move else start.points,
        )

    def cost(x: Array) -> float:
        values = np.ravel(usages(design_of(x).dampers()))
        return np.log(values.max()) + np.log(np.mean((values / values.max()) ** POWER)) / POWER

    bounds = np.tile([[-4.0], [4.0]], (count, 1, 3 + len(reach))).transpose(1, 0, 2)
    bounds[:, :, 0] = (
        0 if count == 1 else np.log([LEAST_SHARE, 1])[:, None] - np.log(start.mass / start.mass.sum())
    )
    bounds[:, :, 2] = np.log(DAMPING_LIMITS)[:, None] - np.log(start.damping_ratio)
    if move:
        bounds[:, :, 3:] = (np.array([low, high])[:, None] - start.points) / reach
    options = {"ftol": 3e-4, "eps": 1e-3, "maxiter": 30, "maxls": 6}
    x = minimize(
        cost, np.zeros(bounds[0].size), method="L-BFGS-B", bounds=bounds.reshape(2, -1).T, options=options
    ).x
    return design_of(x)


class Sizer:
    """Tunes dampers of any total mass, and finds the least that passes.

    `rough` is quick, and guides the tuning; `exact` gives the verdict. Each returns responses over their
    limits. Each mass is tuned from the nearest that has been tried, and the first from `start`.
    """

    def __init__(
        self, structure: Structure, start: Design, rough: Usages, exact: Usages, *, move: bool = True
    ) -> None:
        self.structure, self.start, self.rough, self.exact, self.move = structure, start, rough, exact, move
        self.trials: dict[float, Trial] = {}

    def at(self, mass: float) -> Trial:
        if mass not in self.trials:
            nearest = min(self.trials, key=lambda tried: abs(math.log(tried / mass)), default=None)
            start = self.start if nearest is None else self.trials[nearest].design
            scale = mass / start.mass.sum()  # the best damping ratio goes as its root
            damping = np.clip(start.damping_ratio * math.sqrt(scale), *DAMPING_LIMITS)
            start = replace(start, mass=start.mass * scale, damping_ratio=damping)
            design, covers = (
                tune_for_peak(self.structure, self.rough, start, move=self.move),
                self.structure.covers,
            )
            if covers and not (on := covers(design.points)).all():  # it has wandered into an opening
                design = replace(design, points=np.where(on[:, None], design.points, start.points))
                design = tune_for_peak(self.structure, self.rough, design, move=False)
            self.trials[mass] = Trial(design, float(np.max(self.exact(design.dampers()))))
        return self.trials[mass]

    def least(self, heaviest: float) -> float | None:
        """`least_mass`, from a ten-thousandth of `heaviest` (kg) up to it."""
        lightest = heaviest / 16
        while self.at(lightest).usage <= 1 and lightest > heaviest / 10_000:
            lightest /= 5
        return least_mass(lambda mass: self.at(mass).usage <= 1, lightest, heaviest)
