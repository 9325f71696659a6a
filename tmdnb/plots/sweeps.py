"""A first look at a sweep of one or two parameters."""

import io
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from tmdnb.plots import COLOURS, legend_below

MAX_PANELS = 9


def sweep_picture(results: pd.DataFrame, swept: list[str]) -> bytes | None:
    """A PNG with a panel for each result that the sweep changes, against the first parameter.

    The second sets the colour. If a case has several rows, each gets its own line.
    """
    if len(swept) > 2 or results.empty:
        return None
    row = results.groupby("case").cumcount()
    numbers = results.drop(columns=swept).select_dtypes("number")
    numbers = numbers[[name for name in numbers if not numbers[name].equals(results[swept[0]])]]
    names = ([name for name in numbers if numbers[name].groupby(row).nunique().max() > 1] or list(numbers))[
        :MAX_PANELS
    ]
    if not names:
        return None
    with mpl.rc_context({"text.parse_math": False}):  # a $ in a name or a value is only a $
        columns = min(len(names), 3)
        figure = Figure(figsize=(4 * columns + 1, 3 * -(-len(names) // columns) + 0.6), layout="constrained")
        for i, name in enumerate(names, start=1):
            axes = figure.add_subplot(-(-len(names) // columns), columns, i, xlabel=swept[0], ylabel=name)
            groups = list(results.groupby(swept[1]) if len(swept) == 2 else [("", results)])
            for n, (value, rows) in enumerate(groups):
                colour = (
                    COLOURS[n] if len(groups) <= len(COLOURS) else mpl.colormaps["viridis"](n / len(groups))
                )
                style: dict[str, Any] = {
                    "color": colour,
                    "markersize": 4,
                    "label": f"{swept[1]} = {value}" if swept[1:] else None,
                }
                for _, line in rows.groupby(row) if row.max() < 12 else [(0, rows)]:
                    line = line.sort_values(swept[0])
                    axes.plot(line[swept[0]], line[name], "o-" if row.max() < 12 else ".", **style)
        if len(swept) == 2:
            legend_below(figure, columns=columns + 1)
        figure.savefig(png := io.BytesIO(), format="png", dpi=100)
    return png.getvalue()
