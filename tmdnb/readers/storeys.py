"""A table of storeys: a shear building, or a bending cantilever."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tmdnb.checks import Array, InputError
from tmdnb.readers.quantities import ELEVATION, HEIGHT, MASS, RIGIDITY, STIFFNESS, STOREY
from tmdnb.readers.table import Table, read_table, whole_numbers
from tmdnb.structures import Structure, bending_cantilever, shear_building

MAX_STOREYS = 2000


@dataclass(frozen=True, eq=False)
class Storeys:
    """Bottom first: `mass_kg`, `stiffness_N_per_m` or `bending_stiffness_Nm2`, and any `height_m`."""

    table: pd.DataFrame
    notes: list[str]

    def structure(self, mode_count: int, damping_ratio: float) -> Structure:
        """Without heights, a position is a count of storeys."""
        columns = {str(name): values.to_numpy() for name, values in self.table.items()}
        heights, masses = columns.get("height_m", np.ones(len(self.table))), columns["mass_kg"]
        if "stiffness_N_per_m" in columns:
            return shear_building(heights, masses, columns["stiffness_N_per_m"], mode_count, damping_ratio)
        return bending_cantilever(
            heights, masses, columns["bending_stiffness_Nm2"], mode_count, damping_ratio
        )


def read_storeys(path: str | Path) -> Storeys:
    """Storeys are numbered upward, and may be listed in any order."""
    table = read_table(path, [STOREY, HEIGHT, ELEVATION, MASS, STIFFNESS, RIGIDITY])
    if len(table.rows) > MAX_STOREYS:
        raise InputError(
            f"{table.path} has {len(table.rows):,} storeys; the limit is {MAX_STOREYS:,}. Lump some."
        )
    numbers = whole_numbers(table, table.require(STOREY))
    order = np.argsort(numbers)
    if len(gaps := np.flatnonzero(np.diff(numbers[order]) > 1)):
        missing = numbers[order][gaps[0]] + 1
        raise table.error(
            order[gaps[0] + 1], table.require(STOREY), f"storey {missing} is missing. Add it, or renumber."
        )
    if (shear := table.find(STIFFNESS)) and (bending := table.find(RIGIDITY)):
        raise InputError(
            f"{table.path} has both {shear.heading!r} and {bending.heading!r}. Keep the first for a shear "
            "building, or the second for a bending cantilever."
        )
    columns = {"mass_kg": table.values(table.require(MASS), positive=True)[order]}
    if bending := table.find(RIGIDITY):
        columns["bending_stiffness_Nm2"] = table.values(bending, positive=True)[order]
    else:
        columns["stiffness_N_per_m"] = table.values(table.require(STIFFNESS), positive=True)[order]
    if bending or table.find(HEIGHT) or table.find(ELEVATION):
        columns["height_m"] = _heights(table, order)
    kind = "a bending cantilever" if bending else "a shear building"
    note = f"{table.path.name}: {kind}, from storey {numbers.min()} up to {numbers.max()} at the top."
    return Storeys(pd.DataFrame(columns, pd.Index(numbers[order], name="storey")), [*table.summary(), note])


def _heights(table: Table, order: Array) -> Array:
    if not table.find(HEIGHT) and (column := table.find(ELEVATION)):
        heights = np.diff(table.values(column)[order], prepend=0)
        if heights.min() <= 0:
            problem = (
                "this is not above the storey below. Measure from the base, and number the storeys upward."
            )
            raise table.error(order[heights.argmin()], column, problem)
        return heights
    heights = table.values(column := table.require(HEIGHT), positive=True)[order]
    if len(heights) > 2 and (np.diff(heights) > 0).all() and heights[-1] > 2 * heights[0]:
        raise InputError(
            f"{table.path}: the column {column.heading!r} rises all the way, like heights above the ground. "
            "If it is, head it 'elevation (m)'; if not, give the elevations instead."
        )
    return heights
