"""A table of storeys: a shear building, or a bending cantilever."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from tmdnb.checks import Array, InputError
from tmdnb.readers._storey_names import Name, bottom_up, is_base, label, names, rows_by_name
from tmdnb.readers._workbook import UNCOMPUTED
from tmdnb.readers.quantities import (
    _CASE,
    _DIRECTION,
    _NAME,
    _SHEAR,
    _STEP,
    ELEVATION,
    HEIGHT,
    MASS,
    RIGIDITY,
    STIFFNESS,
    STOREY,
    Quantity,
    _axis_of,
    _direction,
)
from tmdnb.readers.table import Column, Table, _Book, _contents, _Noted, is_number
from tmdnb.structures import Structure, bending_cantilever, shear_building

MAX_STOREYS = 2000
_QUANTITIES = [STOREY, _NAME, HEIGHT, ELEVATION, MASS, STIFFNESS, RIGIDITY, _SHEAR, _CASE, _STEP, _DIRECTION]
_ETABS_TITLES = re.compile(r"mass.* by (stor|diaph)|cent\w+ of mass and|stor\w+ (def|data|mass)", re.I)
_SAME_STIFFNESS = 0.02  # load cases that agree so closely need no choice


@dataclass(frozen=True, eq=False)
class Storeys(_Noted):
    """A building, as `read_storeys` gives it.

    Attributes
    ----------
    table : DataFrame
        Bottom first: `mass_kg`, `stiffness_N_per_m` or `bending_stiffness_Nm2`, and any `height_m`.
    notes : list of str
        How the file was read.
    """

    table: pd.DataFrame
    notes: list[str]

    def structure(self, mode_count: int, damping_ratio: float) -> Structure:
        """The lowest modes, all with one damping ratio. Without heights, a position is a count of storeys."""
        columns = {str(name): values.to_numpy() for name, values in self.table.items()}
        heights = columns.get("height_m", np.ones(len(self.table)))
        masses = columns["mass_kg"]
        if "stiffness_N_per_m" in columns:
            return shear_building(heights, masses, columns["stiffness_N_per_m"], mode_count, damping_ratio)
        return bending_cantilever(
            heights, masses, columns["bending_stiffness_Nm2"], mode_count, damping_ratio
        )


def read_storeys(path: str | Path, *, direction: str = "", load_case: str = "") -> Storeys:
    """Read a building from one table of storeys, or from ETABS's sheets of stiffness, mass and height.

    Parameters
    ----------
    path : str or Path
        A CSV, text or xlsx file. Each quantity needs its unit; docs/input_files.md lists the headings.
    direction : str, optional
        "x" or "y", if the file has columns or rows for both.
    load_case : str, optional
        The case whose stiffnesses to take, if the cases differ by over 2%.

    Returns
    -------
    Storeys
        The masses in kg, the stiffnesses in N/m or N·m², and any heights in m, bottom first.

    Raises
    ------
    InputError
        If the file cannot be read without a guess. The message says what to give.

    Examples
    --------
    >>> from tmdnb.readers import EXAMPLES
    >>> building = tmdnb.read_storeys(EXAMPLES / "storeys.csv").structure(mode_count=3, damping_ratio=0.01)
    >>> building.mode_count
    3
    """
    book = _Book(path)
    direction = _direction(direction, "xy")
    springs, masses, levels = _tables(book)
    sheets = list(dict.fromkeys([springs, masses, levels]))

    label(springs)
    spring = _spring_column(springs, masses, direction)
    direction = direction or _axis_of(spring.heading)
    chosen = _one_row_a_storey(springs, spring, direction, load_case)
    if len(chosen.rows) > MAX_STOREYS:
        raise InputError(
            f"{springs.where} has {len(chosen.rows):,} storeys; the limit is {MAX_STOREYS:,}. Lump some."
        )
    storeys = set(rows_by_name(chosen))
    if springs.all(_CASE, _DIRECTION):  # then a storey may have several rows
        masses = chosen if masses is springs else masses
        levels = chosen if levels is springs else levels
    for table in (masses, levels):
        _check_same_storeys(table, storeys, springs, levels)
    order = bottom_up(levels, storeys, [chosen if sheet is springs else sheet for sheet in sheets])

    bending = spring.quantity is RIGIDITY
    stiffness = "bending_stiffness_Nm2" if bending else "stiffness_N_per_m"
    columns = {
        "mass_kg": _in_order(masses, order).values(masses.require(MASS, direction), positive=True),
        stiffness: _in_order(chosen, order).values(spring, positive=True),
    }
    if bending or levels.all(HEIGHT, ELEVATION):
        columns["height_m"] = _heights(levels, order)
    bottom, top = _in_order(levels, [order[0], order[-1]]).texts(label(levels))
    kind = "a bending cantilever" if bending else "a shear building"
    note = f"{book.path.name}: {kind}, from storey {bottom} up to {top} at the top."
    numbers = order if all(isinstance(name, int) for name in order) else range(1, len(order) + 1)
    notes = [line for sheet in sheets for line in sheet.summary()]
    return Storeys(pd.DataFrame(columns, pd.Index(list(numbers), name="storey")), [*notes, note])


def _tables(book: _Book) -> tuple[Table, Table, Table]:
    """The tables of the stiffnesses, the masses and the heights, which may all be one."""
    headings = book.headings(_QUANTITIES)
    exported = book.exported
    needed = {"Story Stiffness": (STIFFNESS, RIGIDITY), "Mass Summary by Story": (MASS,)}
    missing = [
        title for title, wanted in needed.items() if not any(_holds(t, wanted, exported) for t in headings)
    ]
    if missing and (exported or sum(bool(table.quantities) for table in headings) > 1):
        raise InputError(
            f"{book.path} has no sheet {' and no sheet '.join(missing)}, or any other with those values for "
            f"each storey: {_contents(headings)}. Export what is missing into the same workbook."
        )

    def sheet_with(*wanted: Quantity) -> Table | None:
        return book.among_several(
            _QUANTITIES, lambda t: _rank(t, wanted) if _holds(t, wanted, exported) else 0
        )

    springs = sheet_with(STIFFNESS, RIGIDITY) or book.likeliest(_QUANTITIES)
    masses = springs if springs.all(MASS) else sheet_with(MASS) or springs
    for table in (springs, masses):
        if table.all(HEIGHT, ELEVATION):
            return springs, masses, table
    return springs, masses, sheet_with(HEIGHT, ELEVATION) or masses


def _holds(table: Table, wanted: tuple[Quantity, ...], exported: set[str]) -> bool:
    """Whether it has numbers for a wanted quantity. ETABS has columns UX or Weight in many other tables."""
    if (
        table.sheet
        and table.sheet in exported
        and not table.all(STIFFNESS)
        and not _ETABS_TITLES.search(table.sheet)
    ):
        return False
    texts = (cells[c.index] for c in table.all(*wanted) for _, cells in table.rows if c.index < len(cells))
    return any(is_number(text) or text == UNCOMPUTED for text in texts)


def _rank(table: Table, wanted: tuple[Quantity, ...]) -> float:
    """A summary by storey has all of the mass, and one by diaphragm only what is joined to a diaphragm."""
    found = table.quantities
    if not (found & {STOREY, _NAME} and found & set(wanted)):
        return 0
    rank = len(found & {MASS, STIFFNESS, RIGIDITY, HEIGHT, ELEVATION})
    if re.search(r"mass.* by stor|stor\w+ (stiff|def|data|mass)", table.sheet, re.I):
        return rank + 5
    return rank + 0.5 if re.search("mass summary", table.sheet, re.I) else rank


def _spring_column(table: Table, masses: Table, direction: str) -> Column:
    shear = table.find(STIFFNESS, direction)
    bending = table.find(RIGIDITY)
    if shear and bending:
        raise InputError(
            f"{table.where} has both {shear.heading!r} and {bending.heading!r}. Keep the first for a shear "
            "building, or the second for a bending cantilever."
        )
    if not (shear or bending):
        masses.require(MASS, direction or _axis_of(next((c.heading for c in masses.all(MASS)), "")))
        if not masses.all(MASS)[0].usable:
            raise InputError(
                f"{table.where} has no column for the shear stiffness, and no unit for its masses. From "
                "ETABS, export Story Stiffness and Mass Summary by Story to one Excel workbook, which "
                "keeps the units."
            )
    return bending or table.require(STIFFNESS, direction)


def _one_row_a_storey(table: Table, spring: Column, direction: str, load_case: str) -> Table:
    """Less the base, and rows for another direction or load case."""
    column = table.find(_DIRECTION)
    axes = [_axis_of(text) for text in table.cells(column)] if column else []
    named = sorted(set(axes) - {""})
    if named and (direction or len(named) > 1):
        if direction not in named:
            raise InputError(
                f"{table.where} has rows for {' and '.join(named)}. Give direction as one of them."
            )
        table = table.only(axis == direction for axis in axes)
    keep = []
    for row, (name, zero) in enumerate(zip(names(table), table.zeros(spring), strict=True)):
        text = table.rows[row][1][label(table).index]
        if name == "base" and not zero:
            raise table.error(
                row, spring, "the base has a stiffness. If it moves, as on isolators, give it another name."
            )
        if isinstance(name, str) and not is_base(name) and sum(map(bool, table.rows[row][1])) == 1:
            raise table.error(
                row, label(table), f"{text!r} has no mass or stiffness. Fill them in, or delete the row."
            )
        keep.append(not (zero and is_base(name)))
    if not all(keep):
        table.note("the base is no storey, and is left out.")
    table = table.only(keep)
    if case := table.find(_CASE):
        return _one_case(table, case, spring, direction, load_case)
    if load_case:
        raise InputError(f"load_case = {load_case!r}, but {table.where} has no load cases. Leave it empty.")
    return table


def _one_case(table: Table, case: Column, spring: Column, direction: str, wanted: str) -> Table:
    """ETABS divides shear by drift under each load case. That means something only along the load."""
    cases = np.array(table.cells(case))
    step = table.find(_STEP)
    loads = np.char.add(cases, table.cells(step)) if step else cases
    loaded = np.isin(loads, loads[~np.array(table.zeros(spring), dtype=bool)])
    shears = sorted(table.all(_SHEAR), key=lambda column: _axis_of(column.heading) != direction)
    if len(shears) == 2 and direction:
        along, across = (abs(table.values(column)) for column in shears)
        acting = [
            load for load in set(loads) if along[loads == load].max() >= across[loads == load].max() / 2
        ]
        loaded &= np.isin(loads, acting)
    choices = list(dict.fromkeys(cases[loaded].tolist()))
    if not choices:
        raise InputError(
            f"{table.where}: no load case gives {spring.heading!r}. Export one that acts that way."
        )
    if wanted and wanted not in choices:
        raise InputError(
            f"load_case = {wanted!r} gives no {spring.heading!r} in {table.where}. Give "
            f"{' or '.join(choices)}."
        )
    table = table.only(loaded & np.isin(cases, [wanted] if wanted else choices))
    first: dict[Name, int] = {}
    twins = np.array([first.setdefault(name, row) for row, name in enumerate(names(table))])
    values = table.values(spring, positive=True)
    off = abs(values / values[twins] - 1)
    if off.max() > _SAME_STIFFNESS:
        fix = (
            f"Give load_case ({' or '.join(choices)})"
            if len(choices) > 1 and not wanted
            else "Keep one step, and one tower"
        )
        row = int(off.argmax())
        raise table.error(
            row, spring, f"this storey has another stiffness in row {table.rows[twins[row]][0]}. {fix}."
        )
    table.note(f"the stiffness is that under the load case {wanted or choices[0]}.")
    return table.only(twins == np.arange(len(twins)))


def _check_same_storeys(table: Table, storeys: set[Name], springs: Table, levels: Table) -> None:
    rows = rows_by_name(table)
    if missing := sorted(map(str, storeys - set(rows))):
        raise InputError(
            f"{table.where} lacks the storey {missing[0]!r} of sheet {springs.sheet!r}. Export every storey."
        )
    # ETABS lists the base last, under any name, but not among the storeys' heights.
    for name, row in rows.items():
        unlisted = row == len(rows) - 1 and levels.all(HEIGHT) and name not in names(levels)
        if name not in storeys and not (is_base(name) or unlisted):
            problem = "this storey has no stiffness. Export it too; or, if it is the base, call it Base."
            raise table.error(row, label(table), problem)


def _in_order(table: Table, order: list[Name]) -> Table:
    rows = rows_by_name(table)
    return replace(table, rows=[table.rows[rows[name]] for name in order])


def _heights(levels: Table, order: list[Name]) -> Array:
    table = _in_order(levels, order)
    elevation = levels.find(ELEVATION)
    if elevation and not levels.find(HEIGHT):
        base = levels.only(
            name not in order and not zero
            for name, zero in zip(names(levels), levels.zeros(elevation), strict=True)
        )
        heights = np.diff(table.values(elevation), prepend=base.values(elevation).max() if base.rows else 0)
        if heights.min() <= 0:
            problem = (
                "this is not above the storey below. Measure from the base, and number the storeys upward."
            )
            raise table.error(int(heights.argmin()), elevation, problem)
        return heights
    column = table.require(HEIGHT)
    heights = table.values(column, positive=True)
    if elevation and elevation.usable and len(order) > 1 and not any(table.zeros(elevation)):
        off = abs(np.diff(table.values(elevation)) / heights[1:] - 1)
        if off.max() > 0.05:
            problem = f"this is not the rise in {elevation.heading!r} from the storey below. Keep one."
            raise table.error(int(off.argmax()) + 1, column, problem)
    elif len(heights) > 2 and (np.diff(heights) > 0).all() and heights[-1] > 2 * heights[0]:
        raise InputError(
            f"{table.where}: the column {column.heading!r} rises all the way, like heights above the ground. "
            "If it is, head it 'elevation (m)'; if not, give the elevations instead."
        )
    return heights
