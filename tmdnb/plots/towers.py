"""The figures of tall buildings that series 1 shares."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.figure import Figure

from tmdnb.checks import Array
from tmdnb.plots import BLUE, GREEN, GREY, ORANGE, grouped_bars, legend_below, panels
from tmdnb.structures import Structure

DESIGN_COLOURS = {
    "bare": GREY,
    "linear design": BLUE,
    "improved design": ORANGE,
    "retuned, equal mass": GREEN,
}


def mode_shapes(structure: Structure, damper_level: float, levels: list[float]) -> Figure:
    """Each mode up the height, with the damper and the reported levels marked."""
    figure, row = panels(1, max(structure.mode_count, 2), height=3.6, sharey=True)
    heights = np.linspace(*structure.extent[0], 300)
    for mode, axes in enumerate(row[: structure.mode_count]):
        axes.plot(structure.shapes(heights)[:, mode], heights)
        axes.plot(structure.shapes(levels)[:, mode], levels, "o", color=BLUE, label="levels reported")
        at_damper = structure.shapes(damper_level)[0, mode]
        axes.plot(at_damper, damper_level, "s", color=ORANGE, mfc="none", ms=11, mew=2, label="damper")
        axes.set(
            title=f"mode {mode + 1}: {structure.frequency_hz[mode]:.3f} Hz", xlabel="shape (1 at the top)"
        )
    row[0].set_ylabel("elevation (m)")
    legend_below(figure)
    return figure


def swaying(structure: Structure, amplitudes: Array) -> tuple[Figure, Callable[[float], None]]:
    """Two towers in their first mode, and a function that draws them at a phase.

    `amplitudes` are complex, and at most 1: the bare top's, the damped top's, and the stroke's.
    """
    figure, row = pyplot.subplots(1, 2, figsize=(6, 3.2), sharey=True)
    heights = np.linspace(*structure.extent[0], 40)
    shape, top = structure.shapes(heights)[:, 0], 1.04 * heights[-1]
    shafts = []
    for axes, title, colour in zip(row, ("bare", "with a damper"), (GREY, BLUE), strict=True):
        shafts += axes.plot(shape, heights, color=colour, linewidth=12, solid_capstyle="butt")
        axes.set(xlim=(-1.4, 1.4), ylim=(0, 1.1 * top), xticks=[0], xticklabels=[], title=title)
    (mass,) = row[1].plot([], [], "k-s", markevery=[1], markerfacecolor=ORANGE, markersize=11, linewidth=1)
    row[0].set_ylabel("height (m)")
    figure.supxlabel("sway, exaggerated", fontsize=10)

    def draw(phase: float) -> None:
        bare, damped, stroke = (amplitudes * np.exp(1j * phase)).real
        shafts[0].set_xdata(bare * shape)
        shafts[1].set_xdata(damped * shape)
        mass.set_data([damped, damped + stroke], [top, top])

    return figure, draw


def level_bars(results: pd.DataFrame, title: str) -> Figure:
    """Maximum and variance by level, with a column for each load. The bare bars are cut off, and labelled."""
    figure, grid = panels(2, results["load"].nunique(), height=2.2, sharex=True, squeeze=False)
    for column, (load, rows) in zip(grid.T, results.groupby("load", sort=False), strict=True):
        for axes, (quantity, unit) in zip(column, (("maximum", "m"), ("variance", "m²")), strict=True):
            table = rows.pivot_table(quantity, "level", "design")[list(DESIGN_COLOURS)]
            top = 1.3 * table.drop(columns="bare").to_numpy().max()
            grouped_bars(axes, table, list(DESIGN_COLOURS.values()))
            for i, bare in enumerate(table["bare"]):
                if bare > top:
                    style = {"color": "white", "fontsize": 8, "rotation": 90}
                    axes.text(i - 0.29, 0.97 * top, f"{bare:.4g} →", style, ha="center", va="top")
            axes.set(ylim=(0, top), ylabel=f"{quantity} ({unit})")
        column[0].set_title(str(load))
        column[1].set_xlabel("elevation (m)")
    figure.suptitle(title)
    legend_below(figure)
    return figure


def ratio_lines(ratios: pd.DataFrame) -> Figure:
    """The improved design's maximum over the linear design's, against nonlinearity, for each mass ratio."""
    figure, row = panels(1, ratios["load"].nunique())
    for axes, (load, rows) in zip(row, ratios.groupby("load", sort=False), strict=True):
        for mass_ratio, line in rows.groupby("mass_ratio"):
            axes.plot(line["nonlinearity"], line["maximum"], "o-", label=f"μ = {mass_ratio:g}")
        axes.axhline(1, color="black", linewidth=0.8)
        axes.set(title=str(load), xlabel="α over the paper's α")
    row[0].set_ylabel("maximum, improved / linear")
    legend_below(figure)
    return figure
