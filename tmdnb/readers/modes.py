"""Modes and shapes from a finite element program: along a line, or over a plan."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tmdnb.checks import Array, InputError
from tmdnb.readers.quantities import DAMPING, FREQUENCY, MODAL_MASS, MODE, OMEGA, PERIOD, SHAPE, X, Y
from tmdnb.readers.table import Table, read_table, whole_numbers
from tmdnb.structures import Structure
from tmdnb.structures.sampled import from_points

MAX_MODES, MAX_POINTS, MAX_VALUES = 100, 200_000, 5_000_000
SURELY_A_FRACTION = 0.2  # a larger damping "ratio" with no unit may well be a percentage


@dataclass(frozen=True, eq=False)
class Modes:
    """`table` is as read, in SI units. In `structure`, each shape is rescaled to a largest value of 1."""

    structure: Structure
    table: pd.DataFrame
    points: Array
    notes: list[str]


def read_modes(modes_path: str | Path, shapes_path: str | Path) -> Modes:
    """A modal mass must be that of its shape as the shapes file scales it."""
    modes = read_table(modes_path, [MODE, FREQUENCY, OMEGA, PERIOD, DAMPING, MODAL_MASS])
    if len(modes.rows) > MAX_MODES:
        raise InputError(
            f"{modes.path} has {len(modes.rows):,} modes; the limit is {MAX_MODES}. Keep the lowest."
        )
    table = pd.DataFrame(
        {
            "frequency_hz": _omega(modes) / (2 * np.pi),
            "damping_ratio": _damping(modes),
            "modal_mass_kg": modes.values(modes.require(MODAL_MASS), positive=True),
        },
        pd.Index(whole_numbers(modes, modes.require(MODE)), name="mode"),
    ).sort_index()
    shapes = read_table(shapes_path, [X, Y, SHAPE])
    if len(shapes.rows) > MAX_POINTS or len(shapes.rows) * len(table) > MAX_VALUES:
        raise InputError(
            f"{shapes.path} has {len(shapes.rows):,} points for {len(table)} modes; the limits are "
            f"{MAX_POINTS:,} points and {MAX_VALUES:,} values. Export fewer points."
        )
    points, values = _distinct_points(shapes, _shapes(shapes, modes.path, table.index.tolist()))
    size = abs(values).max(axis=0)
    scale = size * np.sign(values[(abs(values) > 0.71 * size).argmax(axis=0), range(len(size))])
    try:
        structure = from_points(
            "structure in " + shapes.path.name,
            2 * np.pi * table["frequency_hz"].to_numpy(),
            table["damping_ratio"].to_numpy(),
            table["modal_mass_kg"].to_numpy() / scale**2,
            points,
            values / scale,
        )
    except InputError as error:
        raise InputError(f"{shapes.path}: {error}") from error
    layout = (
        "along a line"
        if points.shape[1] == 1
        else "scattered over a plan"
        if structure.covers
        else "on a grid"
    )
    notes = [*modes.summary(), *shapes.summary(), f"{shapes.path.name}: {len(points):,} points {layout}."]
    return Modes(structure, table, points, notes)


def _omega(table: Table) -> Array:
    """Programs often print frequency and period side by side. They must agree."""
    columns = [
        c for c in table.columns if c.quantity in (FREQUENCY, OMEGA, PERIOD) and c.unit in c.quantity.units
    ]
    columns.sort(key=lambda column: column.quantity is PERIOD)
    columns = columns or [table.find(PERIOD) or table.find(OMEGA) or table.require(FREQUENCY)]
    given = [table.values(column, positive=True) for column in columns]
    omegas = [2 * np.pi / v if c.quantity is PERIOD else v for c, v in zip(columns, given, strict=True)]
    for column, omega in zip(columns, omegas, strict=True):
        if (off := abs(omega / omegas[0] - 1)).max() > 0.05:
            raise table.error(
                int(off.argmax()), column, f"this disagrees with {columns[0].heading!r}. Keep one."
            )
    return omegas[0]


def _damping(table: Table) -> Array:
    column = table.require(DAMPING)
    ratios = table.values(column, positive=True)
    for row, (ratio, text) in enumerate(zip(ratios, table.texts(column), strict=True)):
        if ratio >= (1 if column.unit or "%" in text else SURELY_A_FRACTION):
            problem = (
                f"{text} is too large for a damping ratio. If it is a percentage, head it 'damping (%)'."
            )
            raise table.error(row, column, problem)
    return ratios


def _shapes(table: Table, modes_path: Path, numbers: list[int]) -> Array:
    table.require(X)
    columns = [(int(re.findall(r"\d+", c.heading)[0]), c) for c in table.columns if c.quantity is SHAPE]
    if (have := sorted(number for number, _ in columns)) != numbers:
        raise InputError(
            f"{modes_path} has the modes {numbers}, but {table.path} has shapes for {have}. "
            "Give one column for each mode, headed mode_1, mode_2 and so on, with no unit."
        )
    values = []
    for _, column in sorted(columns, key=lambda pair: pair[0]):
        values.append(table.values(column))
        if not values[-1].any():
            raise InputError(
                f"{table.path}: {column.heading!r} is all zeros. Take that mode out of both files."
            )
    return np.transpose(values)


def _distinct_points(table: Table, values: Array) -> tuple[Array, Array]:
    """Sorted, with any point that is given twice kept once."""
    points = np.transpose([table.values(column) for column in (table.require(X), table.find(Y)) if column])
    if points.shape[1] == 2 and np.ptp(points[:, 1]) == 0:
        points = points[:, :1]
    distinct, first, which = np.unique(points.round(9), axis=0, return_index=True, return_inverse=True)
    clash = (abs(values - values[first][which.ravel()]) > 1e-4 * abs(values).max(axis=0)).any(axis=1)
    if clash.any():
        other = table.rows[first[which.ravel()[clash.argmax()]]][0]
        problem = (
            f"this point is also in row {other}, with other values. Keep one level of the model, or add y."
        )
        raise table.error(int(clash.argmax()), table.require(X), problem)
    return distinct, values[first]
