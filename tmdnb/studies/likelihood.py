"""How likely it is that paper 2's own search, repeated on our model, would choose the printed dampings.

The paper chose each design as the best of a grid, on the mean of 30 random storms. We hold a printed design's
tuning, simulate every damping of the grid in some hundreds of storms, and repeat the choice on 30 storms
drawn from those. That gives the probability of each damping. The logarithms of the printed dampings'
probabilities, summed over a table, are its log-likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tmdnb.checks import Array
from tmdnb.studies.regret import PAPER_SAMPLES, ratios_on
from tmdnb.studies.torsion import TorsionStudy

__all__ = ["SEARCHES", "RepeatedSearch", "join", "repeat_search", "winning_probabilities", "z_score"]

SEARCHES = 2000
_UNSEEN_WINS = 0.5  # added to every count, since a damping that never won here is unlikely but not impossible
_REPLICATES = 8  # of the whole calculation, for its standard error


def winning_probabilities(ratios: Array, random: np.random.Generator) -> Array:
    """The probability that each damping wins a 30-storm search.

    `ratios` holds response ratios as (cases, dampings, storms). The result is (cases, dampings).
    """
    _, dampings, storms = ratios.shape
    drawn = random.integers(storms, size=(SEARCHES, PAPER_SAMPLES))
    slots = drawn + storms * np.arange(SEARCHES)[:, None]  # so that one bincount serves all the searches
    times_drawn = np.bincount(slots.ravel(), minlength=SEARCHES * storms)
    times_drawn = times_drawn.reshape(SEARCHES, storms).astype(np.float32)
    # Only differences between dampings matter, and single precision keeps those well at twice the speed.
    differences = (ratios - ratios.mean(axis=1, keepdims=True)).astype(np.float32)
    wins = np.empty(ratios.shape[:2])
    for case, its_differences in enumerate(differences):
        winners = (times_drawn @ its_differences.T).argmin(axis=1)
        wins[case] = np.bincount(winners, minlength=dampings) + _UNSEEN_WINS
    return wins / wins.sum(axis=1, keepdims=True)


def z_score(probabilities: Array, chosen: ArrayLike) -> float:
    """The log-likelihood of the `chosen` columns, in standard deviations from that of a correct search.

    `probabilities` is (cases, dampings), and `chosen` has a column's number for each case. The cases are
    taken to be independent searches. If no case has a choice to make, the result is 0.
    """
    logs = np.log(probabilities)
    expected = (probabilities * logs).sum(axis=1)
    variance = (probabilities * (logs - expected[:, None]) ** 2).sum()
    observed = logs[np.arange(len(logs)), np.asarray(chosen)]
    return float((observed - expected).sum() / np.sqrt(variance)) if variance > 0 else 0.0


@dataclass(frozen=True, eq=False)
class RepeatedSearch:
    """For each row of `designs`, the probability that a search chooses each of `damping_ratios`.

    `probabilities` is (designs, dampings). `replicates` is (designs, dampings, repeats): the same
    probabilities from bootstrap resamples of the simulated storms, which show our own sampling error.
    """

    designs: pd.DataFrame
    damping_ratios: Array
    probabilities: Array
    replicates: Array

    def where(self, condition: str) -> "RepeatedSearch":
        """Only the designs that meet a condition, which is written as for `DataFrame.query`."""
        kept = self.designs.eval(condition).to_numpy()
        return RepeatedSearch(
            self.designs[kept], self.damping_ratios, self.probabilities[kept], self.replicates[kept]
        )

    def moved(self, steps: int) -> "RepeatedSearch":
        """With every design's damping moved by so many steps of the grid, but not past its ends."""
        wrong = self.damping_ratios.take(self.chosen + steps, mode="clip")
        return replace(self, designs=self.designs.assign(damping_ratio=wrong))

    @property
    def chosen(self) -> Array:
        """The place of each design's own damping in the grid."""
        return abs(self.designs["damping_ratio"].to_numpy()[:, None] - self.damping_ratios).argmin(axis=1)

    @property
    def table(self) -> pd.DataFrame:
        """`designs`, with the `probability` of each one's damping, and a search's `expected_damping`."""
        return self.designs.assign(
            probability=self.probabilities[np.arange(len(self.designs)), self.chosen],
            expected_damping=self.probabilities @ self.damping_ratios,
        )

    @property
    def z(self) -> float:
        """`z_score` of the designs' own dampings. Below -3, our model is rejected."""
        return z_score(self.probabilities, self.chosen)

    @property
    def z_error(self) -> float:
        """The standard error of `z` that comes of simulating only so many storms."""
        scores = [z_score(each, self.chosen) for each in np.moveaxis(self.replicates, 2, 0)]
        return float(np.std(scores, ddof=1))


def repeat_search(
    study: TorsionStudy, designs: pd.DataFrame, damping_ratios: ArrayLike, first: int, samples: int
) -> RepeatedSearch:
    """Repeat the search over `damping_ratios` at each design's tuning, on `samples` storms from `first` on.

    Each row of `designs` has a case and a design, as in `tmdnb.studies.regret`.
    """
    grid = np.unique(damping_ratios)
    lines = designs.drop(columns="damping_ratio").merge(pd.DataFrame({"damping_ratio": grid}), how="cross")
    ratios = ratios_on(replace(study, single_precision=True), lines, first, samples)
    ratios = ratios.reshape(len(designs), len(grid), samples)

    random = np.random.default_rng([study.storm.seed, first])
    probabilities = winning_probabilities(ratios, random)
    replicates = []
    for _ in range(_REPLICATES):
        resampled = ratios[:, :, random.integers(samples, size=samples)]
        replicates.append(winning_probabilities(resampled, random))
    return RepeatedSearch(designs.reset_index(drop=True), grid, probabilities, np.stack(replicates, axis=2))


def join(parts: Sequence[RepeatedSearch]) -> RepeatedSearch:
    """Several repeated searches over one grid, such as those of several towers, as one."""
    return RepeatedSearch(
        pd.concat([part.designs for part in parts], ignore_index=True),
        parts[0].damping_ratios,
        np.concatenate([part.probabilities for part in parts]),
        np.concatenate([part.replicates for part in parts]),
    )
