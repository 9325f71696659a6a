"""Line drawings of the systems that the notebooks study."""

from collections.abc import Sequence

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tmdnb.plots import BLUE, GREY, ORANGE, RED

Point = tuple[float, float]


def _canvas(width: float, height: float) -> tuple[Figure, Axes]:
    figure, axes = pyplot.subplots(figsize=(width, height))
    axes.set_aspect("equal")
    axes.set_axis_off()
    return figure, axes


def _stroke(axes: Axes, start: Point, end: Point, along: Sequence[float], across: Sequence[float]) -> None:
    """A line through points given as a fraction `along` the way, and a distance `across` it."""
    a, b = complex(*start), complex(*end)
    points = a + (b - a) * (np.array(along) + 1j * np.array(across) / abs(b - a))
    axes.plot(points.real, points.imag, color="black", linewidth=1.1)


def _spring(axes: Axes, start: Point, end: Point, size: float = 0.12) -> None:
    along = [0, 0.2, *np.linspace(0.25, 0.75, 6), 0.8, 1]
    _stroke(axes, start, end, along, [0, 0, *[size, -size] * 3, 0, 0])


def _dashpot(axes: Axes, start: Point, end: Point, size: float = 0.12) -> None:
    _stroke(axes, start, end, [0, 0.35, 0.35, 0.65, 0.35, 0.35, 0.65], [0, 0, size, size, size, -size, -size])
    _stroke(axes, start, end, [1, 0.5, 0.5, 0.5], [0, 0, 0.7 * size, -0.7 * size])


def _box(axes: Axes, centre: Point, width: float, height: float, colour: str, label: str = "") -> None:
    corner = (centre[0] - width / 2, centre[1] - height / 2)
    red, green, blue = 2 / 3 + np.array(to_rgb(colour)) / 3
    tint = red, green, blue
    axes.add_patch(Rectangle(corner, width, height, facecolor=tint, edgecolor="black"))
    _label(axes, centre, label)


def _label(axes: Axes, at: Point, text: str, colour: str = "black") -> None:
    axes.text(*at, text, ha="center", va="center", color=colour, fontsize=11)


def _arrow(axes: Axes, start: Point, end: Point, colour: str = RED, bend: float = 0.0) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.6, "connectionstyle": f"arc3,rad={bend}"}
    axes.annotate("", end, start, arrowprops=style)
    axes.update_datalim([start, end])


def _hung_damper(axes: Axes, x: float, top: float, sign: float = -1.0) -> None:
    _spring(axes, (x - 0.13, top), (x - 0.13, top + sign * 0.6), 0.07)
    _dashpot(axes, (x + 0.13, top), (x + 0.13, top + sign * 0.6), 0.07)
    _box(axes, (x, top + sign * 0.78), 0.55, 0.36, ORANGE)


def two_masses(spring_label: str = "$k_2$") -> Figure:
    """One mode and its damper."""
    figure, axes = _canvas(6.5, 2.1)
    _box(axes, (-0.1, 0), 0.2, 1.8, GREY)
    for left, right, height, labels in (
        (0, 1.5, 0.4, ("$k_1$", "$c_1$")),
        (3, 4.7, 0.25, (spring_label, "$c_2$")),
    ):
        _spring(axes, (left, height), (right, height))
        _dashpot(axes, (left, -height), (right, -height))
        _label(axes, ((left + right) / 2, height + 0.33), labels[0])
        _label(axes, ((left + right) / 2, -height - 0.33), labels[1])
    _box(axes, (2.25, 0), 1.5, 1.4, BLUE, "structure\n$m_1$, $x_1$")
    _box(axes, (5.25, 0), 1.1, 0.85, ORANGE, "damper\n$m_2$, $x_2$")
    _arrow(axes, (1.7, 0.92), (2.6, 0.92))
    _label(axes, (2.95, 0.95), "$F(t)$", RED)
    return figure


def pendulum() -> Figure:
    """A pendulum between its end stops, in a room that sways."""
    figure, axes = _canvas(5.0, 2.8)
    _box(axes, (0, 0.12), 4.4, 0.24, BLUE)
    for side in (-1, 1):
        _box(axes, (2.1 * side, -1.4), 0.2, 2.8, BLUE)
        _spring(axes, (2 * side, -2.1), (1.5 * side, -2.1), 0.09)
        _box(axes, (1.47 * side, -2.1), 0.06, 0.5, GREY)
    arc = 2.3 * np.exp(1j * (np.linspace(0, 0.3, 20) - np.pi / 2))
    axes.plot([0, 0], [0, -2.6], ":", color=GREY)
    axes.plot([0, arc[-1].real], [0, arc[-1].imag], color="black", linewidth=1.1, zorder=0)
    axes.plot(arc.real, arc.imag, color=RED, zorder=0)
    _box(axes, (arc[-1].real, arc[-1].imag), 0.5, 0.5, ORANGE, "$m$")
    _arrow(axes, (2.3, 0.12), (3.1, 0.12))
    for at, text in (
        ((0.55, -1), r"$\ell$"),
        ((0.14, -1), r"$\theta$"),
        ((0.2, -2.5), "$z$"),
        ((2.7, -0.15), "$x$"),
    ):
        _label(axes, at, text)
    _label(axes, (-1.45, -1.6), "stop")
    axes.annotate("", (-1.44, -2.2), (0, -2.2), arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0})
    _label(axes, (-0.72, -2.0), "gap $g_s$")
    return figure


def loaded_tower(
    heights: Sequence[float], shares: Sequence[float], damper_level: float, levels: Sequence[float]
) -> Figure:
    """A tower from the side, with its load's share at each height, its damper and the levels reported (m)."""
    figure, axes = _canvas(5.0, 3.2)
    scale = 4 / max(heights)
    _box(axes, (0, -0.08), 2.4, 0.16, GREY)
    _box(axes, (0, 2), 0.3, 4, BLUE)
    tails = -0.2 - 1.4 * np.array(shares) / max(shares)
    axes.hlines(scale * np.array(heights), tails, -0.2, color=RED, linewidth=0.8)
    _arrow(axes, (-2.9, 1.8), (-1.9, 1.8))
    _label(axes, (-2.4, 2.1), "load", RED)
    y = min(scale * damper_level, 3.85)  # so that the spring of a damper on the roof meets the tower
    _spring(axes, (0.15, y + 0.11), (0.9, y + 0.11), 0.06)
    _dashpot(axes, (0.15, y - 0.11), (0.9, y - 0.11), 0.06)
    _box(axes, (1.55, y), 1.3, 0.45, ORANGE, "damper")
    for level in levels:
        height = scale * level
        axes.plot(0, height, "o", color=BLUE)
        behind_damper = abs(height - y) < 0.4
        left = 2.3 if behind_damper else 0.3
        axes.text(left, height, f"{level:.4g} m", va="center", color=BLUE, fontsize=11)
    axes.update_datalim([(3.6, 4.3)])
    axes.autoscale_view()
    return figure


def tower_plans(layouts: dict[str, Sequence[float]]) -> Figure:
    """Paper 2's tower from above, once for each title, with dampers at the given multiples of d."""
    figure, axes = _canvas(min(10.5, 4.2 * len(layouts)), 2.5)
    for i, (title, offsets) in enumerate(layouts.items()):
        x = 4.2 * i
        _box(axes, (x, 0), 3.4, 1.5, BLUE)
        _label(axes, (x, 1.05), title)
        _arrow(axes, (x, -1.5), (x, -0.8))
        _arrow(axes, (x + 1.1, -1.3), (x + 1.95, -0.6), bend=0.4)
        for offset in offsets:
            _hung_damper(axes, x + 1.2 * offset, -0.75, sign=1)
            _label(axes, (x + 1.2 * offset, 0.45), {-1: "$-d$", 0: "$0$", 1: "$d$"}[int(offset)])
        if offsets:
            _label(axes, (x - 0.6, -1.2), "$F$, $Y$", RED)
            _label(axes, (x + 1.1, -1.05), r"$M$, $\theta$", RED)
        else:  # the bare plan introduces the symbols, so it names them
            _label(axes, (x - 0.55, -1.2), "force $F$,\nsway $Y$", RED)
            _label(axes, (x + 1.3, -1.6), "moment $M$,\ntwist $\\theta$", RED)
            axes.update_datalim([(x, -1.8)])
            axes.plot([x, x + 1.5], [0, 0], "o:", color="black")
            _label(axes, (x - 0.5, 0), "centre")
            _label(axes, (x + 0.75, 0.25), "$r$")
    axes.autoscale_view()
    return figure


def beam(
    load_position: float, damper_positions: Sequence[float], spring_position: float | None = None
) -> Figure:
    """A simple beam or, given its spring, the spring-supported cantilever."""
    figure, axes = _canvas(7.0, 1.9)
    length = 8.0
    _box(axes, (length / 2, 0), length, 0.16, BLUE)
    if spring_position is None:
        axes.plot([0, length], [-0.25, -0.25], "^", color=GREY, markersize=14)
    else:
        _box(axes, (-0.1, 0), 0.2, 1.2, GREY)
        _spring(axes, (length * spring_position, -0.08), (length * spring_position, -1.0))
        _box(axes, (length * spring_position, -1.05), 0.6, 0.1, GREY)
        _label(axes, (length * spring_position + 0.45, -0.55), "$K_s$")
    for position in damper_positions:
        _hung_damper(axes, length * position, -0.08)
    _arrow(axes, (length * load_position, 0.85), (length * load_position, 0.08))
    _label(axes, (length * load_position - 0.45, 0.6), "$u(t)$", RED)
    _label(axes, (0.3, 0.3), "$0$")
    _label(axes, (length - 0.2, 0.3), "$L$")
    return figure
