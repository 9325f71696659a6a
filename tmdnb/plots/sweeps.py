"""A first look at a sweep of one or two parameters."""

import io
import math

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmdnb.plots import COLOURS, legend_below

MAX_PANELS = 9
MARKERS = "os^Dv<>PX*hp"


def sweep_picture(results: pd.DataFrame, swept: list[str]) -> bytes | None:
    """A PNG with a panel for each result that the sweep changes, against the first parameter.

    The second sets the colour. If a case has a few rows, each gets its own line and marker.
    """
    if len(swept) > 2 or results.empty:
        return None
    row = results.groupby("case").cumcount()
    numbers = results.drop(columns=swept).select_dtypes("number")
    numbers = numbers[[name for name in numbers if not numbers[name].equals(results[swept[0]])]]
    changing = [name for name in numbers if numbers[name].groupby(row).nunique().max() > 1]
    names = (changing or list(numbers))[:MAX_PANELS]
    if not names:
        return None
    with mpl.rc_context({"text.parse_math": False}):  # a $ in a name or a value is only a $
        columns = min(len(names), 3)
        rows = math.ceil(len(names) / columns)
        figure = Figure(figsize=(4 * columns + 2, 3 * rows + 0.8), layout="constrained")
        for i, name in enumerate(names, start=1):
            axes = figure.add_subplot(rows, columns, i, xlabel=swept[0], ylabel=name)
            _lines(axes, results, row, swept, name)
        if 0 < row.max() < len(MARKERS):
            for marker, label in zip(MARKERS, _row_labels(results, row), strict=False):
                axes.plot([], [], marker, color="black", label=label)
        if axes.get_legend_handles_labels()[0]:
            legend_below(figure, columns=columns + 1)
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=100)
    return png.getvalue()


def _lines(axes: Axes, results: pd.DataFrame, row: pd.Series, swept: list[str], name: str) -> None:
    groups = list(results.groupby(swept[1]) if swept[1:] else [("", results)])
    few = row.max() < len(MARKERS)
    for n, (value, rows) in enumerate(groups):
        colour = COLOURS[n] if len(groups) <= len(COLOURS) else mpl.colormaps["viridis"](n / len(groups))
        for number, line in rows.groupby(row) if few else [(0, rows)]:
            line = line.sort_values(swept[0])
            style = f"{MARKERS[number]}-" if few else "."
            axes.plot(line[swept[0]], line[name], style, color=colour, markersize=5)
        if swept[1:]:
            axes.plot([], [], color=colour, label=f"{swept[1]} = {value}")


def _row_labels(results: pd.DataFrame, row: pd.Series) -> list[str]:
    """By the first column that tells a case's rows apart and is the same in every case, or else by number."""
    for name in results:
        by_row = results[name].groupby(row)
        if (by_row.nunique() == 1).all() and by_row.first().is_unique:
            return [f"{name} = {value}" for value in by_row.first()]
    return [f"row {number + 1} of a case" for number in range(row.max() + 1)]
