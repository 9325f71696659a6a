"""The figures of a verdict, for its notebook and its report alike."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tmdnb.design.verdict import Chart, Plan, Verdict
from tmdnb.plots import BLUE, GREEN, GREY, PURPLE, RED, legend_below
from tmdnb.plots.layouts import number_dampers

__all__ = ["checks_figure", "response_figure"]

_LINES = ["-", "--", ":", "-."]
_WIDEST_PLAN = 8  # a plan that is longer than so many widths is drawn wider than to scale


def checks_figure(verdict: Verdict) -> Figure:
    """Each check's response over its limit, without the dampers and with them."""
    names = list(dict.fromkeys(check.name for check in [*verdict.bare_checks, *verdict.checks]))
    figure = Figure(figsize=(7.5, 1.2 + 0.45 * len(names)), layout="constrained")
    axes = figure.subplots()
    cases = [("no damper", verdict.bare_checks, GREY), ("with the dampers", verdict.checks, BLUE)]
    cases = cases if verdict.dampers else cases[:1]
    for number, (label, checks, colour) in enumerate(cases):
        rows = [names.index(check.name) + 0.38 * (number - (len(cases) - 1) / 2) for check in checks]
        bars = axes.barh(rows, [check.usage for check in checks], 0.36, color=colour, label=label)
        axes.bar_label(
            bars, [f"{check.usage:.2f}: {check.outcome}" for check in checks], padding=3, fontsize=8
        )
    axes.axvline(1, color=RED, linestyle="--", linewidth=1, label="limit")
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="response / limit", ylim=(len(names) - 0.5, -0.5), xlim=(0, 1.25 * axes.get_xlim()[1]))
    axes.grid(axis="y", visible=False)
    legend_below(figure)
    return figure


def response_figure(verdict: Verdict) -> Figure:
    """The verdict's charts side by side.

    A plan is drawn beside or beneath them, bare and with the dampers.
    """
    charts = [each for each in verdict.charts if isinstance(each, Chart)]
    plan = next((each for each in verdict.charts if isinstance(each, Plan)), None)
    height = 3.4 if plan is None else 3.2 + _plan_height(plan)
    figure = Figure(figsize=(10.5, height), layout="constrained")
    heights = [3.2, height - 3.2] if plan else [height]
    rows = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    above, below = rows[0], rows[-1]
    for axes, chart in zip(np.ravel(above.subplots(1, len(charts))), charts, strict=True):
        _draw_chart(axes, chart)
    if plan is not None:
        cases = {"No damper": plan.bare} | ({"With the dampers": plan.damped} if len(plan.marks) else {})
        shape = (len(cases), 1) if _aspect(plan) > 3 else (1, len(cases))
        panels = np.ravel(below.subplots(*shape, sharex=True, sharey=True))
        for axes, (title, values) in zip(panels, cases.items(), strict=True):
            picture = _draw_plan(axes, plan, title, values)
        if len(plan.marks):
            number_dampers(panels[-1], plan.marks)
        below.colorbar(picture, ax=panels, label=plan.label, shrink=0.85, ticks=MaxNLocator(5))
    legend_below(figure, columns=4)
    return figure


def _draw_chart(axes: Axes, chart: Chart) -> None:
    for case, curves, colour in (("no damper", chart.bare, GREY), ("with the dampers", chart.damped, BLUE)):
        for (name, (x, y)), line in zip(curves.items(), _LINES, strict=False):
            label = f"{name}, {case}" if len(curves) > 1 else case
            axes.plot(x, y, line, color=colour, linewidth=0.8 if len(x) > 2000 else 1.5, label=label)
    for (name, (x, y)), colour in zip(chart.loads.items(), (GREEN, PURPLE), strict=False):
        axes.loglog(x, np.where(y > 0, y, np.nan), color=colour, label=f"force {name}")
    swings_both_ways = any(y.min() < 0 for _, y in chart.bare.values())
    if chart.limit is not None:
        for level in (chart.limit, -chart.limit) if swings_both_ways else (chart.limit,):
            axes.axhline(level, color=RED, linestyle="--", linewidth=1, label="limit")
    if not (chart.loads or swings_both_ways):
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    if chart.loads:
        for frequency in chart.marks:
            axes.axvline(frequency, color="black", linestyle=":", linewidth=1, label="the tower's frequency")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
    elif len(chart.marks):
        number_dampers(axes, np.column_stack([chart.marks, np.zeros(len(chart.marks))]))
    if any(x.dtype.kind == "i" for x, _ in chart.bare.values()):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label)


def _aspect(plan: Plan) -> float:
    length, width = np.ptp(plan.points, axis=0)
    return float(length / width)


def _plan_height(plan: Plan) -> float:
    """In inches. Long plans lie one above the other, and others side by side."""
    if _aspect(plan) > 3:
        return 0.7 + (1 + bool(len(plan.marks))) * (0.5 + 9 / min(_aspect(plan), _WIDEST_PLAN))
    return 1.1 + min(4.4 / _aspect(plan), 4.0)


def _draw_plan(axes: Axes, plan: Plan, title: str, values: np.ndarray) -> ContourSet:
    corner = plan.points.min(axis=0)
    columns, rows = np.round((plan.points - corner) / plan.cell).astype(int).T
    table = np.full((rows.max() + 1, columns.max() + 1), np.nan)
    table[rows, columns] = values
    x, y = (corner[axis] + plan.cell[axis] * np.arange(count) for axis, count in enumerate(table.shape[::-1]))
    levels = np.linspace(0, max(plan.bare.max(), plan.damped.max()), 25)
    picture = axes.contourf(x, y, table, levels, cmap="YlGnBu")
    stretch = np.clip(1.0, _aspect(plan) / _WIDEST_PLAN, _aspect(plan) * _WIDEST_PLAN / 4)
    axes.set(
        aspect=stretch,
        xlabel="x (m)",
        ylabel="y (m)",
        title=title if stretch == 1 else f"{title} (not to scale)",
    )
    axes.set_title(axes.get_title(), pad=16)  # clear of a damper's number on the edge
    axes.label_outer()
    axes.grid(visible=False)
    return picture
