"""The figures of paper 2's response ratios."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from tmdnb.plots import panels

TITLES = {"displacement": "sway", "twist": "twisting speed", "acceleration": "acceleration"}
AXES = {"frequency_ratio": "frequency ratio $r_f$", "coefficient_ratio": "dashpot size $ζ\\,r_f$"}


def ratio_curves(rows: pd.DataFrame, against: str, title: str) -> Figure:
    """A panel for each response and a curve for each correlation, with bands of two standard errors."""
    # Fixed margins and plain tick labels, since series 2 draws a dozen of these and layout is half the time.
    margins = {"left": 0.07, "right": 0.985, "bottom": 0.25, "top": 0.83, "wspace": 0.07}
    columns = rows["response"].nunique()
    figure, grid = panels(1, columns, 3.1, sharey=True, squeeze=False, layout="none", gridspec_kw=margins)
    for axes, (response, curves) in zip(grid[0], rows.groupby("response", sort=False), strict=True):
        for correlation, curve in curves.sort_values(against).groupby("correlation"):
            mean, band = curve["mean_ratio"], 2 * curve["standard_error"]
            (line,) = axes.plot(curve[against], mean, linewidth=1.2, label=f"ρ = {correlation:g}")
            axes.fill_between(
                curve[against], mean - band, mean + band, color=line.get_color(), alpha=0.12, lw=0
            )
        axes.axhline(1, color="black", linewidth=0.8)
        axes.set(title=TITLES[str(response)], xlabel=AXES[against])
        if against == "coefficient_ratio":
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.minorticks_off()
    grid[0, 0].set_ylabel("mean response ratio")
    figure.suptitle(title)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="lower center", ncols=6)
    return figure
