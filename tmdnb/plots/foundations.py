"""Sketches for the notebooks on modes and on real dampers."""

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmdnb.plots import BLUE, GREY, RED, SKY

__all__ = ["liquid_dampers", "shear_frame"]


def shear_frame() -> Figure:
    """Three rigid floors on flexible columns, swaying to the right."""
    figure, axes = pyplot.subplots(figsize=(5.0, 2.8))
    sways = [0.0, 0.35, 0.62, 0.78]
    up = np.linspace(0, 1, 30)
    bend = 3 * up**2 - 2 * up**3  # the shape of a column whose ends cannot turn
    axes.plot([-0.5, 2.5], [0, 0], color=GREY, linewidth=5)
    axes.plot([0, 0], [0, 3.2], ":", color=GREY)
    for floor in (1, 2, 3):
        sway = sways[floor]
        column = sways[floor - 1] + (sway - sways[floor - 1]) * bend
        for side in (0, 2):
            axes.plot(side + column, floor - 1 + up, color="black", linewidth=1.1)
        axes.plot([sway, sway + 2], [floor, floor], color=BLUE, linewidth=6)
        axes.text(sway + 1, floor + 0.15, f"$m_{floor}$", ha="center")
        axes.text(column[15] + 2.12, floor - 0.55, f"$k_{floor}$")
        axes.text(-0.12, floor, f"$x_{floor}$", ha="right", va="center")
        _arrow(axes, (0, floor), (sway, floor), "black")
        _arrow(axes, (sway + 2.1, floor), (sway + 2.8, floor), RED)
        axes.text(sway + 2.85, floor, f"$F_{floor}$", color=RED, va="center")
    axes.set(xlim=(-0.7, 4.1), ylim=(-0.1, 3.5), aspect="equal")
    axes.set_axis_off()
    return figure


def liquid_dampers() -> Figure:
    """A liquid column and a sloshing tank, each with its liquid displaced."""
    figure, (column, tank) = pyplot.subplots(1, 2, figsize=(8.0, 2.5))
    column.fill(
        [0, 4, 4, 3.5, 3.5, 0.5, 0.5, 0], [0, 0, 1.7, 1.7, 0.5, 0.5, 0.9, 0.9], color=SKY, linewidth=0
    )
    column.plot([0, 0, 4, 4], [2.1, 0, 0, 2.1], color="black")
    column.plot([0.5, 0.5, 3.5, 3.5], [2.1, 0.5, 0.5, 2.1], color="black")
    column.vlines([2, 2], [0, 0.35], [0.15, 0.5], color="black", linewidth=3)
    column.text(2, 0.62, "orifice", ha="center")
    column.plot([0, 4.3], [1.3, 1.3], ":", color=GREY)
    _arrow(column, (4.2, 1.3), (4.2, 1.75), "black")
    column.text(4.3, 1.45, "$w$")
    _arrow(column, (0.25, -0.2), (3.75, -0.2), "black", style="<->")
    column.text(2, -0.5, r"$\alpha L$", ha="center")
    column.set_title("A liquid column, of length $L$ along the tube")

    along = np.linspace(0, 4, 50)
    tank.fill_between(along, 1 - 0.3 * np.cos(np.pi * along / 4), color=SKY, linewidth=0)
    tank.plot([0, 0, 4, 4], [2.1, 0, 0, 2.1], color="black")
    tank.plot([0, 4.3], [1, 1], ":", color=GREY)
    _arrow(tank, (4.2, 0), (4.2, 1), "black", style="<->")
    tank.text(4.3, 0.45, "$h$")
    _arrow(tank, (0, -0.2), (4, -0.2), "black", style="<->")
    tank.text(2, -0.5, "$L$", ha="center")
    tank.set_title("A sloshing tank")
    for axes in (column, tank):
        axes.set(xlim=(-0.3, 4.7), ylim=(-0.6, 2.2), aspect="equal")
        axes.set_axis_off()
    return figure


def _arrow(
    axes: Axes, start: tuple[float, float], end: tuple[float, float], colour: str, style: str = "->"
) -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": style, "color": colour})
