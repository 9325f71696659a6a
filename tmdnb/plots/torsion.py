"""The figures of paper 2's response ratios."""

import pandas as pd
from matplotlib.figure import Figure

from tmdnb.plots import legend_below, panels

TITLES = {"displacement": "sway, $m_{RY}$", "twist": r"twisting speed, $m_{R\dot\theta}$"}
TITLES["acceleration"] = r"acceleration, $m_{R\ddot Y}$"
AXES = {"frequency_ratio": "frequency ratio $r_f$", "coefficient_ratio": "$C/C_s$"}


def ratio_curves(rows: pd.DataFrame, against: str, title: str) -> Figure:
    """A panel for each response and a curve for each correlation, with bands of two standard errors."""
    figure, grid = panels(1, rows["response"].nunique(), height=3.1, sharey=True, squeeze=False)
    for axes, (response, curves) in zip(grid[0], rows.groupby("response", sort=False), strict=True):
        for correlation, curve in curves.sort_values(against).groupby("correlation"):
            mean, band = curve["mean_ratio"], 2 * curve["standard_error"]
            (line,) = axes.plot(curve[against], mean, linewidth=1.2, label=f"ρ = {correlation:g}")
            axes.fill_between(
                curve[against], mean - band, mean + band, color=line.get_color(), alpha=0.12, lw=0
            )
        axes.axhline(1, color="black", linewidth=0.8)
        axes.set(title=TITLES[str(response)], xlabel=AXES[against])
        axes.set_xscale("log" if against == "coefficient_ratio" else "linear")
    grid[0, 0].set_ylabel("mean response ratio")
    figure.suptitle(title)
    legend_below(figure)
    return figure
