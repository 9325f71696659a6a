"""Drawings of any structure, on a line or a plan: its modes, and where its dampers stand."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from tmdnb.checks import Array
from tmdnb.dampers import Design
from tmdnb.plots import BLUE, GREY, ORANGE, RED, legend_below, panels
from tmdnb.plots.sketches import _arrow, _box, _canvas, _dashpot, _label, _spring
from tmdnb.structures import Structure
from tmdnb.structures.sampled import Line


def building() -> Figure:
    """A few storeys, swaying, with a damper on the roof."""
    figure, axes = _canvas(5.0, 3.2)
    sways = [0, 0.2, 0.55, 0.8]
    rise = np.linspace(0, 1, 20)
    _box(axes, (0, -0.08), 3.6, 0.16, GREY)
    for j, name in enumerate(["1", "j", "n"], start=1):
        column = sways[j - 1] + (sways[j] - sways[j - 1]) * rise**2 * (3 - 2 * rise)
        for side in (-1.2, 1.2):
            axes.plot(side + column, j - 1 + rise, color="black", linewidth=1.1, zorder=0)
        _box(axes, (sways[j], j), 2.6, 0.36, BLUE, f"$m_{name}$")
        _label(axes, (column[10] - 1.5, j - 0.5), f"$k_{name}$")
        _arrow(axes, (sways[j] + 1.35, j), (sways[j] + 1.95, j), "black")
        _label(axes, (sways[j] + 2.2, j), f"$x_{name}$")
    _box(axes, (-0.3, 3.58), 0.12, 0.8, BLUE)
    _spring(axes, (-0.24, 3.8), (0.9, 3.8), 0.08)
    _dashpot(axes, (-0.24, 3.45), (0.9, 3.45), 0.08)
    _box(axes, (1.3, 3.62), 0.8, 0.66, ORANGE, "$m$")
    _label(axes, (0.35, 4.12), "$k$, $c$")
    _arrow(axes, (1.75, 3.62), (2.35, 3.62), "black")
    _label(axes, (2.9, 3.62), "$x_n + z$")
    _arrow(axes, (-0.5, -0.4), (0.5, -0.4))
    _label(axes, (1.0, -0.4), "$a_g(t)$", RED)
    return figure


def plan(axes: Axes, structure: Structure, mode: int | None = None) -> None:
    """A floor to scale, coloured by one mode's shape if given."""
    (left, right), (near, far) = structure.extent
    nodes = np.stack(np.meshgrid(np.linspace(left, right, 160), np.linspace(near, far, 80)), axis=-1)
    points = nodes.reshape(-1, 2)
    on = structure.covers(points) if structure.covers else np.full(len(points), True)
    if mode is not None or not on.all():
        shape = 0.0 * on if mode is None else structure.shape_at(points)[:, mode]
        colours = np.where(on, shape / abs(shape[on]).max().clip(1e-300), np.nan).reshape(nodes.shape[:2])
        axes.imshow(
            colours, cmap="RdBu_r", vmin=-1.4, vmax=1.4, origin="lower", extent=(left, right, near, far)
        )
    if on.all():
        axes.plot([left, right, right, left, left], [near, near, far, far, near], color="black", linewidth=1)
    else:
        x, y = (np.pad(nodes[..., i], 1, "edge") for i in (0, 1))
        axes.contour(x, y, np.pad(on.reshape(nodes.shape[:2]), 1), [0.5], colors="black", linewidths=1)
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.grid(visible=False)


def number_dampers(axes: Axes, points: Array) -> None:
    """Dots numbered in order. Where dampers stand together, their numbers fan out, each with a line."""
    axes.plot(*points.T, "o", color=ORANGE, markeredgecolor="black", clip_on=False, zorder=3, label="dampers")
    halo = [withStroke(linewidth=2.5, foreground="white")]
    leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.7, "shrinkA": 0, "shrinkB": 3}
    from_the_left = np.argsort(points[:, 0].round(3), kind="stable")
    is_gap = np.diff(points[from_the_left, 0]) >= np.ptp(axes.get_xlim()) / 25
    for group in np.split(from_the_left, np.flatnonzero(is_gap) + 1):
        crowded = len(group) > 1
        for place, j in enumerate(group):
            spacing = min(17, 170 / len(group))  # in points, as is the shift
            shift = (spacing * (place - (len(group) - 1) / 2), 18 if crowded else 7)
            axes.annotate(
                str(j + 1),
                tuple(points[j]),
                shift,
                textcoords="offset points",
                ha="center",
                path_effects=halo,
                arrowprops=leader if crowded else None,
            )


def mode_gallery(structure: Structure, numbers: Sequence[int], along: str = "x") -> Figure:
    """The first nine shapes, titled with their `numbers`. On a line, `along` names the coordinate."""
    count = min(structure.mode_count, 9)
    columns = 2 if count == 4 else min(count, 3)
    height = 1.9 if columns == 3 else 2.5
    figure, grid = panels(
        math.ceil(count / columns), columns, height=height, sharex=True, sharey=True, squeeze=False
    )
    for mode, axes in enumerate(grid.flat):
        if mode >= count:
            axes.set_axis_off()
            continue
        if len(structure.extent) == 2:
            plan(axes, structure, mode)
        else:
            x = np.linspace(*structure.extent[0], 400)
            axes.plot(x, structure.shapes(x)[:, mode])
            axes.set(xlabel=f"{along} (m)", ylabel="shape")
        axes.set_title(f"mode {numbers[mode]}: {structure.frequency_hz[mode]:.3g} Hz")
        axes.label_outer()
    return figure


def layout(structure: Structure, design: Design, loads: Array | None, line: Line | None = None) -> Figure:
    """The dampers and the loads, on the plan or along x. A curved or skew `line` is drawn in plan."""
    line = line if line and not line.is_along_x else None
    figure, axes = panels(height=3.8 if len(structure.extent) == 2 or line else 2.6)
    if len(structure.extent) == 2:
        plan(axes, structure)
    elif line:
        axes.plot(*line.points.T, color="black", linewidth=2)
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.set_aspect("equal", adjustable="datalim")
    else:
        x = np.linspace(*structure.extent[0], 400)
        axes.plot(x, structure.shapes(x)[:, :5], color=GREY, linewidth=0.6, label="mode shapes")
        axes.plot(x, 0 * x, color="black", linewidth=2)
        axes.set(xlabel="x (m)", ylabel="shape")

    def on_page(points: Array) -> Array:
        return line.plan(points[:, 0]) if line else np.pad(points, ((0, 0), (0, 2 - points.shape[1])))

    if loads is not None:
        axes.plot(*on_page(loads).T, "v", color=RED, markersize=11, clip_on=False, label="loads")
    number_dampers(axes, on_page(design.points))
    legend_below(figure)
    return figure
