"""The suite's figure style, and the few kinds of plot that several notebooks share."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmdnb.checks import Array

# Okabe and Ito's colours, which stay distinct with every common colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = [
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#777777",
]
COLOURS = [BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY]


def use_style() -> None:
    mpl.rcParams.update({
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlesize": 10,
        "figure.constrained_layout.use": True,
        "figure.figsize": (7.5, 3.8),
        "font.size": 10,
        "grid.color": "#e8e8e8",
        "legend.fontsize": 9,
        "legend.frameon": False,
        "savefig.dpi": 100,
    })  # fmt: skip


def panels(rows: int = 1, columns: int = 1, height: float = 3.3, **options: Any) -> tuple[Figure, Any]:
    """`pyplot.subplots` at the page's width, with `height` inches for each row."""
    return pyplot.subplots(rows, columns, figsize=(7.5 if columns == 1 else 10.5, rows * height), **options)


def legend_below(figure: Figure, columns: int = 6) -> None:
    """One legend under all the panels, with each label once."""
    entries = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(dict(zip(labels, handles, strict=True)))
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def grouped_bars(axes: Axes, table: pd.DataFrame, colours: Sequence[Any] = COLOURS) -> None:
    """A group for each row, and in it a bar for each column."""
    width = 0.8 / len(table.columns)
    for i, name in enumerate(table):
        centres = np.arange(len(table)) - 0.4 + (i + 0.5) * width
        axes.bar(centres, table[name], width, label=name, color=colours[i])
    axes.set_xticks(range(len(table)), [str(label) for label in table.index])
    axes.grid(axis="x", visible=False)


def number_map(axes: Axes, table: pd.DataFrame, centre: float = 1.0, span: float = 0.5) -> None:
    """A table as coloured cells with their numbers: blue below `centre`, and red above."""
    values = table.to_numpy(dtype=float)
    axes.imshow(values, cmap="RdBu_r", vmin=centre - span, vmax=centre + span, origin="lower", aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        colour = "white" if abs(value - centre) > 0.6 * span else "black"
        axes.text(column, row, f"{value:.2f}", ha="center", va="center", color=colour, fontsize=8)
    axes.set_xticks(range(len(table.columns)), [f"{x:g}" for x in table.columns])
    axes.set_yticks(range(len(table)), [f"{y:g}" for y in table.index])
    axes.grid(visible=False)


def long_line(axes: Axes, step: float, values: Array, **style: Any) -> None:
    """A history against time. Of a long one, only the extremes of each short stretch are drawn."""
    size = max(len(values) // 4000, 1)
    starts = np.arange(0, len(values), size)
    extremes = np.column_stack([np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)])
    axes.plot(step * np.repeat(starts, 2), extremes.ravel(), linewidth=0.8, **style)
