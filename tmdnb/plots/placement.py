"""Figures of where dampers stand and how they are tuned, and of the modes that result."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from tmdnb.checks import Array
from tmdnb.dampers import Design
from tmdnb.plots import BLUE, GREY, ORANGE, RED, SKY, legend_below, panels
from tmdnb.structures import Structure
from tmdnb.system import complex_modes


def tuning_bars(axes: Axes, structure: Structure, design: Design, unit: float) -> None:
    """Each damper's damping ratio as a bar at its frequency over `unit`, and the structure's frequencies."""
    for omega in structure.omega:
        axes.axvline(omega / unit, color=GREY, linestyle=":", label="structure's frequencies")
    axes.vlines(design.omega / unit, 0, 100 * design.damping_ratio, color=ORANGE, linewidth=2)
    axes.plot(
        design.omega / unit, 100 * design.damping_ratio, "o", color=ORANGE, markersize=4, label="dampers"
    )
    axes.set(ylabel="damping ratio (%)", ylim=(0, None))
    axes.grid(axis="x", visible=False)


def configurations(structure: Structure, designs: Mapping[str, Design], unit: float, label: str) -> Figure:
    """A column for each design on a line: damping ratio above, and position below, against frequency."""
    figure, grid = panels(2, len(designs), height=2.3, sharex=True, sharey="row", squeeze=False)
    x = np.linspace(*structure.extent[0], 200)
    shapes = structure.shapes(x) / abs(structure.shapes(x)).max(axis=0)
    every = np.concatenate([structure.omega, *(design.omega for design in designs.values())])
    span = max(np.log(every.max() / every.min()), 0.05)
    for (top, bottom), (title, design) in zip(grid.T, designs.items(), strict=True):
        tuning_bars(top, structure, design, unit)
        for omega, shape in zip(structure.omega / unit, shapes.T, strict=True):
            curve = omega * np.exp(0.07 * span * shape)
            bottom.fill_betweenx(x, omega, curve, color=BLUE, alpha=0.25, linewidth=0, label="mode shapes")
        bottom.plot(design.omega / unit, design.points[:, 0], "o", color=ORANGE, mec="black", markersize=5)
        top.set_title(title)
        bottom.set(xlabel=label, ylabel="position", xscale="log" if span > 1 else "linear")
        if 1 < span < 4:  # over so short a range, the powers of ten alone are too few ticks
            bottom.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            bottom.xaxis.set_major_formatter("{x:g}")
            bottom.xaxis.set_minor_formatter(NullFormatter())
    for axes in grid.flat:
        axes.label_outer()
    grid[0, 0].set_ylim(0, 115 * max(design.damping_ratio.max() for design in designs.values()))
    legend_below(figure)
    return figure


def beam_modes(structure: Structure, design: Design, x: Array) -> Array:
    """The beam's part in each complex mode, (modes, points), scaled to 1 where it moves most."""
    vectors = complex_modes(structure, design.dampers()).vectors[: structure.mode_count]
    shapes = (structure.shapes(x) @ vectors).T
    return shapes / shapes[np.arange(len(shapes)), abs(shapes).argmax(axis=1), None]


def modified_modes(structure: Structure, designs: Mapping[float, Design]) -> Figure:
    """A row for each load position's design. Each complex mode is drawn at every sixth of its period."""
    low, high = structure.extent[0]
    x = np.linspace(low, high, 100)
    pitch = 1.15 * (high - low)  # from one mode's drawing to the next
    figure, axes = panels(height=0.6 + 1.5 * len(designs))  # one axes draws far faster than a dozen
    figure.set_figwidth(10.5)
    turns = np.exp(1j * np.pi * np.arange(6) / 3)
    count = 0
    for row, (at, design) in enumerate(designs.items()):
        damping = complex_modes(structure, design.dampers()).damping_ratio
        level = -3.0 * row
        count = max(count, len(damping))
        for column, (shape, zeta) in enumerate(zip(beam_modes(structure, design, x), damping, strict=True)):
            shift = column * pitch
            axes.plot(x + shift, level + np.outer(shape, turns[1:]).real, color=SKY, linewidth=0.9)
            axes.plot(x + shift, level + shape.real, color=BLUE, linewidth=1.6)
            axes.plot([at + shift] * 2, [level - 1, level + 1], color=RED, label="load")
            axes.plot(design.points[:, 0] + shift, level - 1.15 + 0 * design.mass, "k^", label="damper")
            axes.text(low + shift, level + 1.15, f"mode {column + 1}: {zeta:.1%} damping")
    ends = np.add.outer(pitch * np.arange(count), [low, high]).ravel()
    axes.set_xticks(ends, [f"{low:g}", f"{high:g}"] * count)
    axes.set_yticks(-3.0 * np.arange(len(designs)), [f"load at {at:g}" for at in designs])
    axes.set(xlabel="x / L", ylim=(1.5 - 3 * len(designs), 1.6))
    legend_below(figure)
    return figure
