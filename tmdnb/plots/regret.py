"""Paper 2's printed designs beside ours, and what the tests of regret and likelihood make of them."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tmdnb.plots import BLUE, GREEN, GREY, ORANGE, SKY, legend_below, panels
from tmdnb.plots.torsion import TITLES
from tmdnb.studies.likelihood import RepeatedSearch

_ENTRIES = {
    "the paper": "the paper's designs",
    "our own search": "the winners of our own search",
    "textbook, no search": "a textbook formula, with no search",
    "the paper's, damping two steps off": "the paper's, with the damping two grid steps off",
    "the paper's, tuning 5% off": "the paper's, with the tuning 5% off",
    "another row's design": "the paper's, but from another row of its table",
    "a random grid point": "a random point of the grid",
}


def printed_against_ours(theirs: pd.DataFrame) -> Figure:
    """From `regret.judge`'s rows: each printed tuning and damping against our optimum's, and the regrets."""
    figure, (*row, last) = panels(1, 3, height=3.6)
    for axes, name in zip(row, ("frequency_ratio", "damping_ratio"), strict=True):
        counts = theirs[[f"best_{name}", name]].round(3).value_counts()
        for (ours, printed), count in counts.items():
            axes.plot(ours, printed, "o", color=SKY, markeredgecolor="white", markersize=13)
            axes.text(ours, printed, str(count), ha="center", va="center_baseline", fontsize=8)
        axes.set(title=name.replace("_", " "), xlabel="our optimum", ylabel="the paper's design")
        axes.margins(0.05)
        axes.axline((axes.get_xlim()[0],) * 2, slope=1, color=GREY, linewidth=0.8, zorder=1)
    last.plot(theirs["tolerance"], theirs["regret"], "o", color=BLUE, mfc="none")
    last.axline((0, 0), slope=1, color=GREEN)
    last.set(title="a design passes below the line", xlabel="tolerance", ylabel="regret")
    return figure


def passing_shares(judged: pd.DataFrame) -> Figure:
    """For each kind of entry in `regret.judge`'s rows, how many pass the test of regret."""
    kinds = judged.groupby("entry", sort=False)["passes"]
    shares = 100 * kinds.mean()
    colours = [BLUE if entry == "the paper" else GREY for entry in shares.index]
    figure, axes = panels(height=2.8)
    bars = axes.barh(shares.index.map(_ENTRIES), shares, color=colours)
    axes.plot(shares.to_numpy(), range(len(shares)), " ")  # for the digest, which sees no widths
    axes.bar_label(bars, [f"{passes.sum()} of {len(passes)}" for _, passes in kinds], padding=3, fontsize=9)
    axes.set(xlabel="share that passes the regret test (%)", xlim=(0, 125), xticks=[0, 50, 100])
    axes.grid(axis="y", visible=False)
    axes.invert_yaxis()
    return figure


def damping_counts(repeated: RepeatedSearch) -> Figure:
    """How often the paper chose each damping, and how often a search on our model would."""
    responses = [name for name in TITLES if name in set(repeated.designs["response"])]
    dashpots = list(repeated.designs["dashpot"].unique())
    grid = repeated.damping_ratios
    figure, rows = panels(len(dashpots), len(responses), height=2.3, sharex=True, squeeze=False)
    for row, dashpot in zip(rows, dashpots, strict=True):
        for axes, response in zip(row, responses, strict=True):
            part = repeated.where(f"dashpot == '{dashpot}' and response == '{response}'")
            printed = np.bincount(part.chosen, minlength=len(grid))
            axes.bar(grid, printed, 0.08 * grid[-1] * 10 / len(grid), color=ORANGE, label="the paper")
            expected = part.probabilities.sum(axis=0)
            axes.plot(grid, expected, "o-", color=BLUE, ms=4, lw=1, label="expected of a search on our model")
            axes.set_title(f"{dashpot.replace('_', ' ')}: {TITLES[response]}")
            axes.locator_params(axis="y", integer=True, nbins=5)
            axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
        row[0].set_ylabel("number of designs")
    for axes in rows[-1]:
        axes.set_xlabel("damping ratio ζ")
    legend_below(figure)
    return figure


def pass_rates(judged: pd.DataFrame) -> Figure:
    """`passing_shares`, with how many lie near our optimum. Kept for compatibility."""
    tests = {
        "passes the test": judged["passes"],
        "within a step of our optimum": judged["grid_steps"] <= 1,
        "at our optimum": judged["grid_steps"] == 0,
    }
    figure, grid = panels(1, len(tests), height=2.7, sharex=True, sharey=True)
    for axes, (title, met) in zip(grid, tests.items(), strict=True):
        kinds = met.groupby(judged["entry"], sort=False)
        shares = 100 * kinds.mean()
        bars = axes.barh(
            shares.index, shares, color=[BLUE if x == "the paper" else GREY for x in shares.index]
        )
        axes.plot(shares.to_numpy(), range(len(shares)), "k|")  # for the digest, which sees no widths
        axes.bar_label(bars, [f"{count}" for count in kinds.sum()], padding=2, fontsize=9)
        axes.set(title=title, xlabel="share of the cases (%)", xlim=(0, 115), xticks=[0, 50, 100])
        axes.grid(axis="y", visible=False)
    grid[0].invert_yaxis()
    return figure
