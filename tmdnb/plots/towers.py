"""The figures of tall buildings that series 1 shares."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmdnb.checks import Array
from tmdnb.plots import BLUE, GREEN, GREY, ORANGE, grouped_bars
from tmdnb.structures import Structure

DESIGN_COLOURS = {
    "bare": GREY,
    "linear design": BLUE,
    "improved design": ORANGE,
    "retuned, equal mass": GREEN,
}
_LOAD_TITLES = {
    "resonance, A with damper": "strong resonance",
    "resonance, A bare": "weak resonance",
    "wind": "strong wind",
}


def _grid(rows: int, columns: int, height: float, top: float = 0.3, **options: Any) -> tuple[Figure, Any]:
    """Panels with fixed margins (inches) and few ticks, which draw in half the time of a fitted layout."""
    margins = {"left": 0.07, "right": 0.99, "bottom": 0.9 / height, "top": 1 - top / height, "wspace": 0.25}
    figure, grid = pyplot.subplots(
        rows, columns, figsize=(10.5, height), layout="none", squeeze=False, gridspec_kw=margins, **options
    )
    for axes in grid.flat:
        axes.locator_params(nbins=4)
    return figure, grid


def _legend(figure: Figure, axes: Axes) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="lower center", ncols=7)


def mode_shapes(structure: Structure, damper_level: float, levels: list[float]) -> Figure:
    """Each mode up the height, with the damper and the reported levels marked."""
    figure, (row,) = _grid(1, max(structure.mode_count, 2), 3.6, sharey=True)
    heights = np.linspace(*structure.extent[0], 300)
    for mode, axes in enumerate(row[: structure.mode_count]):
        axes.plot(structure.shapes(heights)[:, mode], heights)
        axes.plot(structure.shapes(levels)[:, mode], levels, "o", color=BLUE, label="levels reported")
        at_damper = structure.shapes(damper_level)[0, mode]
        axes.plot(at_damper, damper_level, "s", color=ORANGE, mfc="none", ms=11, mew=2, label="damper")
        axes.margins(x=0.12)  # room for the damper's square
        axes.set(
            title=f"mode {mode + 1}: {structure.frequency_hz[mode]:.3f} Hz", xlabel="shape (1 at the top)"
        )
    for spare in row[structure.mode_count :]:
        spare.set_axis_off()
    row[0].set_ylabel("elevation (m)")
    _legend(figure, row[0])
    return figure


def swaying(structure: Structure, amplitudes: Array) -> tuple[Figure, Callable[[float], None]]:
    """Two towers in their first mode, and a function that draws them at a phase.

    `amplitudes` are complex, and at most 1: the bare top's, the damped top's, and the stroke's.
    """
    figure, row = pyplot.subplots(1, 2, figsize=(6, 3.2), sharey=True)
    heights = np.linspace(*structure.extent[0], 40)
    shape = structure.shapes(heights)[:, 0]
    top = 1.04 * heights[-1]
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
    """Maximum and variance by level, design and load. Kept for compatibility: see `level_ratios`."""
    figure, grid = _grid(2, results["load"].nunique(), 4.4, top=0.6, sharex=True)
    for column, (load, rows) in zip(grid.T, results.groupby("load", sort=False), strict=True):
        by_level = rows.groupby(["level", "design"])[["maximum", "variance"]].mean().unstack()
        for axes, (quantity, unit) in zip(column, (("maximum", "m"), ("variance", "m²")), strict=True):
            table = by_level[quantity][list(DESIGN_COLOURS)]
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
    _legend(figure, grid[0, 0])
    return figure


def level_ratios(ratios: pd.DataFrame, title: str) -> Figure:
    """The improved design's maximum and variance over the linear design's, for each load and level."""
    figure, (row,) = _grid(1, 2, 3.0, top=0.55)
    row[0].get_gridspec().update(left=0.08, bottom=0.23)
    for axes, quantity in zip(row, ("maximum", "variance"), strict=True):
        table = ratios.pivot_table(quantity, "load", "level", sort=False)
        table.index = [_LOAD_TITLES.get(load, load) for load in table.index]
        table.columns = [f"at {level:g} m" for level in table]
        grouped_bars(axes, table, list(colormaps["Blues"](np.linspace(0.4, 0.95, len(table.columns)))))
        _number_bars(axes, table)
        axes.axhline(1, color="black", linewidth=0.8, zorder=0.9)
        axes.margins(y=0.15)
        axes.set(title=f"{quantity} of the displacement", ylabel="improved design /\nlinear design")
    figure.suptitle(title)
    _legend(figure, row[0])
    return figure


def _number_bars(axes: Axes, table: pd.DataFrame) -> None:
    """Write each ratio over its bar, or inside it if the line at 1 would strike through its group."""
    label_height = 0.13 * table.to_numpy().max()
    near_line = ((table > 1 - label_height) & (table < 1)).any(axis=1)
    tall_enough = (table > label_height).all(axis=1)
    for bars in axes.containers:
        for bar, inside in zip(bars, near_line & tall_enough, strict=True):
            ratio = bar.get_height()
            is_dark = np.mean(bar.get_facecolor()[:3]) < 0.6
            axes.annotate(
                f"{ratio:.2f}",
                (bar.get_center()[0], ratio),
                (0, -2 if inside else 1),
                textcoords="offset points",
                ha="center",
                va="top" if inside else "bottom",
                color="white" if inside and is_dark else "black",
                fontsize=8,
            )


def load_map(counts: Mapping[str, tuple[pd.DataFrame, int]]) -> Figure:
    """A panel for each title: a table of counts by force (MN) and frequency ratio, and the full count."""
    figure, (row,) = _grid(1, len(counts), 4.2, top=0.5, sharey=True)
    figure.subplots_adjust(bottom=0.13, wspace=0.06)
    for axes, (title, (table, full)) in zip(row, counts.items(), strict=True):
        axes.imshow(table, cmap="Blues", vmin=0, vmax=2 * full + 1, origin="lower", aspect="auto")
        for (y, x), count in np.ndenumerate(table.to_numpy()):
            box = {"boxstyle": "circle", "facecolor": ORANGE, "linewidth": 0} if count == full else None
            axes.text(x, y, str(count), ha="center", va="center", fontsize=9, bbox=box)
        axes.set_xticks(range(len(table.columns)), [f"{ratio:g}" for ratio in table.columns], fontsize=8)
        axes.set_yticks(range(len(table)), [f"{force:g}" for force in table.index])
        axes.set(title=title, xlabel="the sine's frequency over the first mode's")
        axes.grid(visible=False)
    row[0].set_ylabel("the sine's amplitude (MN)")
    return figure


def ratio_lines(ratios: pd.DataFrame, quantity: str = "maximum") -> Figure:
    """The improved design's response over the linear design's, against nonlinearity, for each mass ratio."""
    lines = {f"μ = {mass_ratio:g}": line for mass_ratio, line in ratios.groupby("mass_ratio")}
    figure = _ratio_panels(lines, "nonlinearity", "α, as a multiple of the group's α", quantity)
    figure.axes[0].set_ylabel(f"{quantity} over the linear design's")
    return figure


def ratios_by_mass(ratios: Mapping[str, pd.DataFrame]) -> Figure:
    """Each named design's maximum over the linear design's, against the mass ratio."""
    figure = _ratio_panels(ratios, "mass_ratio", "mass ratio μ", "maximum")
    figure.axes[0].set_ylabel("maximum over the linear design's")
    return figure


def _ratio_panels(lines: Mapping[str, pd.DataFrame], x: str, label: str, quantity: str) -> Figure:
    """A panel for each load. Bars are two standard errors each way, where the table has them."""
    loads = next(iter(lines.values()))["load"].unique()
    figure, (row,) = _grid(1, len(loads), 3.4)
    for axes, load in zip(row, loads, strict=True):
        for name, table in lines.items():
            line = table[table["load"] == load].sort_values(x)
            bars = 2 * line.get(f"{quantity}_error", 0)
            colour = DESIGN_COLOURS.get(name)
            axes.errorbar(line[x], line[quantity], bars, marker="o", capsize=3, color=colour, label=name)
        axes.axhline(1, color="black", linewidth=0.8)
        axes.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])  # such steps put a tick at 1
        axes.set(title=_LOAD_TITLES.get(load, load), xlabel=label)
    _legend(figure, row[0])
    return figure
