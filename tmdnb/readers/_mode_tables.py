"""Modes from tables: a column for each shape, or SAP2000's and ETABS's row for each joint and mode."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from tmdnb.checks import Array, InputError
from tmdnb.readers._export import Export, check_size, flexible
from tmdnb.readers.cells import _is_workbook, read_lines
from tmdnb.readers.quantities import (
    _CASE,
    _CASE_TYPE,
    _DECREMENT,
    _JOINT,
    _LENGTH,
    _MOTION,
    _STEP,
    _STEP_TYPE,
    _SYSTEM,
    _Z,
    DAMPING,
    FREQUENCY,
    MASS,
    MODAL_MASS,
    MODE,
    OMEGA,
    PERIOD,
    SHAPE,
    STOREY,
    Quantity,
    X,
    Y,
    _axis_of,
    _words,
)
from tmdnb.readers.table import _NUMBERED, Column, Table, _Book, _contents, whole_numbers

SURELY_A_FRACTION = 0.2  # a larger damping "ratio" with no unit may well be a percentage

_RATES = (FREQUENCY, OMEGA, PERIOD)
_LABELS = [MODE, _STEP, _STEP_TYPE, _CASE, _CASE_TYPE]
_OF_MODES = [*_LABELS, *_RATES, DAMPING, _DECREMENT, MODAL_MASS]
_OF_JOINTS = [_JOINT, X, Y, _Z, _SYSTEM]
_OF_SHAPES = [SHAPE, *_LABELS, *_OF_JOINTS, _MOTION]
_HEADERS = "Head the modes mode,frequency_hz, and the shapes x_m,mode_1,mode_2 or joint,mode,uz,x_m,y_m."
_SAVE_AS = f"Export tables to Excel or CSV instead. {_HEADERS}"
_UNREAD = {
    r"E I G E N V A L U E +O U T P U T": "an Abaqus .dat report",
    r"MODAL ANALYSIS REPORT": "an OpenSees modalProperties report",
    r"^ *(Joint|OutputCase)=\S+ +\w+=": "a SAP2000 text file",
}


def read(
    modes_path: Path,
    shapes_path: Path,
    joints_path: Path | None,
    length_unit: str,
    mass_unit: str,
    case: str,
    direction: str,
) -> Export:
    books = {path: _open(path) for path in dict.fromkeys([modes_path, shapes_path, joints_path]) if path}
    _check_nothing_is_missing(books[modes_path], books[shapes_path], bool(joints_path))
    modes = _one_case(_table(books[modes_path], _OF_MODES, _rank_of_modes), case)
    numbers = whole_numbers(modes, _mode_column(modes))
    if column := modes.find(_CASE):
        case = modes.cells(column)[0]
    elif case and shapes_path == modes_path:
        raise InputError(f"load_case = {case!r}, but {modes.where} has no load cases. Leave it empty.")

    table = _table(books[shapes_path], _OF_SHAPES, partial(_rank_of_shapes, direction))
    if table.all(SHAPE) or not table.all(_MOTION):
        shapes = _wide(table, modes.path, numbers)
    else:
        shapes = _long(table, modes, numbers, case)
    joints = shapes.nodes
    if joints_path or not joints.all(X, Y, _Z):
        joints = _joints_of(shapes.nodes, books[joints_path or shapes_path], bool(joints_path))
    points, length = _coordinates(joints, length_unit)

    modes = _rows_for(modes, shapes.numbers)
    keep, notes = flexible(modes_path, shapes.numbers, _rough_hertz(modes))
    modes = modes.only(keep)
    weighed = modes
    other = None if modes.all(MODAL_MASS) else books[modes_path].among_several(_OF_MODES, _rank_of_masses)
    if other:
        weighed = _rows_for(_one_case(other, case), shapes.numbers[keep])
    modal_mass, own_unit = _modal_mass(weighed, mass_unit)
    total_mass, storey_unit = _storey_masses(books[modes_path])
    mass_unit = own_unit or mass_unit or storey_unit
    omega = _omega(modes)
    damping = _damping(modes)
    notes += dict.fromkeys(line for each in (modes, weighed, table, joints) for line in each.summary())
    return Export(
        path=shapes_path,
        listed=shapes.numbers,
        numbers=shapes.numbers[keep],
        omega=omega,
        damping=damping,
        modal_mass=modal_mass,
        points=points,
        shapes={axis: values[:, keep] for axis, values in shapes.values.items()},
        name_of=lambda i: f"row {shapes.nodes.rows[i][0]}",
        notes=notes,
        length_unit=length,
        shape_unit=shapes.unit,
        stated_length=_LENGTH.get(length_unit, 0.0),
        mass_unit=mass_unit,
        unit_mass=MODAL_MASS.units.get(mass_unit, 0.0),
        total_mass=total_mass,
        scaled_alike=bool(table.all(_MOTION) and table.all(_CASE, _STEP_TYPE)),
    )


def _open(path: Path) -> _Book:
    if not _is_workbook(path):
        text = "\n".join(read_lines(path)[:50_000])
        for pattern, name in _UNREAD.items():
            if re.search(pattern, text, re.M):
                raise InputError(f"{path} is {name}, which is not read. {_SAVE_AS}")
    return _Book(path)


def _check_nothing_is_missing(modes: _Book, shapes: _Book, has_joints_file: bool) -> None:
    """Names the tables that the files lack, by the titles that SAP2000 and ETABS give them."""
    tables = {book: book.headings([*_OF_MODES, SHAPE, *_OF_JOINTS, _MOTION]) for book in (modes, shapes)}
    for book, found in tables.items():
        if not any(table.all(*_RATES, SHAPE, _MOTION, *_OF_JOINTS, MODE) for table in found):
            raise InputError(f"The format of {book.path} is not recognised: {_contents(found)}. {_SAVE_AS}")
    missing = {}
    if not any(table.all(*_RATES) for table in tables[modes]):
        missing["frequencies (Modal Periods And Frequencies)"] = modes
    if not any(t.all(SHAPE) or (t.all(_MOTION) and t.all(_JOINT, X, Y, _Z)) for t in tables[shapes]):
        missing["shapes (Joint Displacements)"] = shapes
    if missing and not has_joints_file and not any(table.all(X, Y, _Z) for table in tables[shapes]):
        missing["coordinates (Joint Coordinates)"] = shapes
    for book in missing.values():
        lacks = " and no ".join(name for name in missing if missing[name] is book)
        raise InputError(
            f"{book.path} has no {lacks}: {_contents(tables[book])}. Export the missing tables into the same "
            f"workbook, or give them as modes_file, shapes_file and coordinates_file. {_HEADERS}"
        )


def _table(book: _Book, quantities: list[Quantity], rank: Callable[[Table], float]) -> Table:
    table = book.among_several(quantities, rank) or book.likeliest(quantities)
    if table.bare:
        raise InputError(f"{table.where} has no header row, so its columns could be anything. {_HEADERS}")
    return table


def _rank_of_modes(table: Table) -> float:
    found = table.quantities
    if not (found & {MODE, _STEP} and found & set(_RATES)):
        return 0
    return len(found & {*_RATES, DAMPING, _DECREMENT, MODAL_MASS})


def _rank_of_masses(table: Table) -> float:
    return MODAL_MASS in table.quantities and bool(table.quantities & {MODE, _STEP})


def _rank_of_shapes(direction: str, table: Table) -> float:
    """Tables of masses, velocities and reactions have columns U1 or UX too. A diaphragm has no z."""
    found = table.quantities
    if SHAPE in found:
        return 4
    if not (_MOTION in found and found & {MODE, _STEP, _CASE} and found & {_JOINT, X, _Z}):
        return 0
    if direction == "z" and re.search("diaph", table.sheet, re.I):
        return 0.5
    rank = 2.0 if re.search("displ|shape", table.sheet, re.I) else 1.0
    return rank + 0.5 if found & {X, _Z} else rank


def _rank_of_joints(table: Table) -> float:
    if _CASE in table.quantities or not {_JOINT, X} <= table.quantities:
        return 0
    return 2 if re.search("coord|connect", table.sheet, re.I) else 1


def _mode_column(table: Table) -> Column:
    return table.find(MODE) or table.find(_STEP) or table.require(MODE)


def _one_case(table: Table, wanted: str) -> Table:
    column = table.find(_CASE)
    if not column:
        return table
    cases = table.cells(column)
    choices = list(dict.fromkeys(filter(None, cases)))
    if choices and (wanted not in choices if wanted else len(choices) > 1):
        raise InputError(
            f"{table.where} has the modal cases {', '.join(choices[:12])}. Give one as load_case."
        )
    return table.only(case == wanted for case in cases) if wanted and choices else table


def _rows_for(table: Table, numbers: Array) -> Table:
    rows = dict(zip(whole_numbers(table, _mode_column(table)).tolist(), table.rows, strict=True))
    if missing := [number for number in numbers.tolist() if number not in rows]:
        raise InputError(f"{table.where} has no row for mode {missing[0]}. Export every mode.")
    return replace(table, rows=[rows[number] for number in numbers.tolist()])


def _rounding(table: Table, column: Column) -> Array:
    """Half a unit in each number's last digit, as a share of the number."""
    digits = [re.sub(r"\D", "", re.split("[eEdD]", text)[0]).lstrip("0")[:15] for text in table.texts(column)]
    return np.array([0.5 / int(text) if text else 0.0 for text in digits])


def _rate_columns(table: Table) -> list[Column]:
    """The columns of frequencies and periods, with their units. Periods, which are rounded most, are last."""
    columns = table.all(*_RATES) or [table.require(FREQUENCY)]
    if not columns[0].usable:  # A period is in s and omega in rad/s. They then show what a frequency is in.
        units = {PERIOD: "s", OMEGA: "rad/s"}
        known = [replace(c, unit=units[c.quantity]) for c in columns if c.quantity in units and not c.unit]
        for column in [c for c in columns if c.quantity is FREQUENCY and not c.unit and known]:
            highest = table.only(np.arange(len(table.rows)) == len(table.rows) - 1)  # surely no rigid body
            ratio = _as_omega(highest, known[0]) / highest.values(
                replace(column, quantity=None), positive=True
            )
            known.append(replace(column, unit="hz" if ratio[0] > 2.5 else "rad/s"))
        columns = known or columns
    return sorted(columns, key=lambda column: column.quantity is PERIOD)


def _rough_hertz(table: Table) -> Array:
    """Enough to tell the rigid-body modes, whose frequencies may be printed as 0 or less."""
    column = _rate_columns(table)[0]
    omega = _as_omega(table, column) if column.quantity is PERIOD else table.values(column)
    return omega / (2 * np.pi)


def _omega(table: Table) -> Array:
    """Programs often print frequency and period side by side. They must agree, but for their rounding."""
    first, *others = _rate_columns(table)
    omega = _as_omega(table, first)
    rounding = _rounding(table, first)
    for column in others:
        if column.quantity is PERIOD and any(table.zeros(column)):
            continue
        other = _as_omega(table, column)
        its_rounding = _rounding(table, column)
        off = abs(other / omega - 1)
        allowed = np.maximum(0.05, 1.01 * its_rounding) if column.quantity is PERIOD else 0.05
        if (off > allowed).any():
            row = int((off > allowed).argmax())
            raise table.error(row, column, f"this disagrees with {first.heading!r}. Keep one.")
        if column.quantity is OMEGA:
            omega = np.where((off <= rounding) & (its_rounding < rounding / 5), other, omega)
    return omega


def _as_omega(table: Table, column: Column) -> Array:
    values = table.values(column, positive=True)
    return 2 * np.pi / values if column.quantity is PERIOD else values


def _damping(table: Table) -> Array | None:
    """A column of zeros is a program's way to say that none was given."""
    ratios = None
    column = table.find(DAMPING)
    if column and not all(table.zeros(column)):
        ratios = table.values(column, positive=True)
        for row, (ratio, text) in enumerate(zip(ratios, table.texts(column), strict=True)):
            if ratio >= (1 if column.unit or "%" in text else SURELY_A_FRACTION):
                problem = (
                    f"{text} is too large for a damping ratio. If it is a percentage, head it 'damping (%)'; "
                    "if a logarithmic decrement, 'log decrement'."
                )
                raise table.error(row, column, problem)
    if column := table.find(_DECREMENT):
        decrements = table.values(column, positive=True)
        if decrements.max() >= 1:
            problem = "this is too large for a decrement. If it is a percentage, head it 'log decrement (%)'."
            raise table.error(int(decrements.argmax()), column, problem)
        converted = decrements / np.hypot(2 * np.pi, decrements)
        if ratios is not None and not np.allclose(converted, ratios, rtol=0.1, atol=0):
            row = int(abs(converted / ratios - 1).argmax())
            raise table.error(row, column, "this disagrees with the damping ratio. Keep one.")
        table.note("a decrement δ gives the damping ratio δ / √(4π² + δ²).")
        return converted if ratios is None else ratios
    return ratios


def _with_unit(table: Table, column: Column, name: str, unit: str) -> Column:
    """The parameter `name` supplies a unit that is missing, and must agree with one that is there."""
    assert column.quantity is not None
    if not column.unit and not unit:
        raise InputError(
            f"{table.where}: column {column.heading!r} has no unit. Head it like "
            f"{column.quantity.example!r}, or give {name}."
        )
    if (
        unit
        and column.usable
        and not np.isclose(column.quantity.units[unit], column.quantity.units[column.unit])
    ):
        raise InputError(
            f"{name} = {unit!r} disagrees with {column.heading!r} in {table.where}. Leave it empty."
        )
    return replace(column, unit=column.unit or unit)


def _modal_mass(table: Table, unit: str) -> tuple[Array | None, str]:
    column = table.find(MODAL_MASS)
    if not column or all(table.zeros(column)):
        return None, ""
    column = _with_unit(table, column, "mass_unit", unit)
    return table.values(column, positive=True), column.unit


def _storey_masses(book: _Book) -> tuple[float, str]:
    """The building's mass in kg and the unit of its table, if ETABS's Mass Summary by Story is there."""
    table = book.among_several(
        [STOREY, MASS], lambda t: len(t.quantities) == 2 and bool(re.search("mass.* by stor", t.sheet, re.I))
    )
    if table and table.all(MASS)[0].usable:
        column = table.all(MASS)[0]
        return float(table.only(not zero for zero in table.zeros(column)).values(column).sum()), column.unit
    return 0.0, ""


@dataclass(frozen=True, eq=False)
class _Shapes:
    nodes: Table  # a row for each point
    numbers: Array
    values: dict[str, Array]  # as in `Export`
    unit: float = 0.0


def _wide(table: Table, modes_path: Path, numbers: Array) -> _Shapes:
    """From a column for each mode."""
    check_size(table.path, len(table.rows), len(numbers))
    columns = [(int(re.findall(r"\d{1,9}", " ".join(_words(c.heading)))[0]), c) for c in table.all(SHAPE)]
    have = sorted(number for number, _ in columns)
    if have != sorted(numbers.tolist()):
        raise InputError(
            f"{modes_path} has the modes {sorted(numbers.tolist())}, but {table.where} has shapes for "
            f"{have}. Give one column for each mode, headed mode_1, mode_2 and so on, with no unit; or a "
            "row for each joint and mode, headed joint,mode,ux,uy,uz."
        )
    values = []
    for _, column in sorted(columns, key=lambda pair: pair[0]):
        values.append(table.values(column))
        if not values[-1].any():
            raise InputError(
                f"{table.where}: {column.heading!r} is all zeros. Take that mode out of both files."
            )
    return _Shapes(table, np.sort(numbers), {"": np.transpose(values)})


def _mode_of_each_row(table: Table, wanted: str) -> list[int | None]:
    """None for a row of another load case. A mode has a column of its own, or ends its case's name."""

    def texts(quantity: Quantity) -> list[str]:
        column = table.find(quantity)
        return [text.lower() for text in table.cells(column)] if column else [""] * len(table.rows)

    if not table.all(MODE, _STEP, _CASE):
        table.require(MODE)
    has_mode = bool(table.all(MODE))
    wanted = wanted.lower()
    named = re.compile(rf"(?:{re.escape(wanted) or 'modal|eigen|ritz'}|mode)[ _-]*(?:mode[ _-]*)?(\d{{1,9}})")
    found: list[int | None] = []
    for case, kind, step, number in zip(
        texts(_CASE), texts(_CASE_TYPE), texts(_STEP_TYPE), texts(MODE if has_mode else _STEP), strict=True
    ):
        modal = step == "mode" or (not step and (has_mode or case == wanted or "mod" in case))
        match = _NUMBERED.fullmatch(number) if modal and (not wanted or case in ("", wanted)) else None
        if has_mode and not (match or case or step):
            raise table.error(
                len(found), table.require(MODE), f"{number!r} is not a mode's number. Correct it."
            )
        match = match or named.fullmatch(case)
        found.append(int(match[1]) if match and "buck" not in kind else None)
    return found


def _joint_column(table: Table) -> Column | None:
    """ETABS repeats a joint's label on each storey, but not its unique name."""
    columns = sorted(
        table.all(_JOINT), key=lambda c: ("unique" not in c.heading.lower(), c.heading.lower() == "label")
    )
    return next(iter(columns), None)


def _joint_names(table: Table) -> list[str]:
    return [
        re.sub(r"[.,]0+$", "", text) for text in table.texts(_joint_column(table) or table.require(_JOINT))
    ]


def _long(table: Table, modes: Table, numbers: Array, case: str) -> _Shapes:
    """From a row for each joint and mode."""
    of_row = _mode_of_each_row(table, case)
    listed = set(numbers.tolist())
    shaped = {number for number in of_row if number is not None}
    kept = sorted(listed & shaped)
    if not kept:
        raise InputError(
            f"{table.where} has no rows for the modes of {modes.where}. Export the displacements of the "
            f"{f'modal case {case}'.strip()}, for every mode."
        )
    for left, why in ((listed - shaped, "have no shape"), (shaped - listed, "have no frequency")):
        if left:
            table.note(f"the modes {sorted(left)!s:.200} {why}, and are left out.")
    table = table.only(number in listed for number in of_row)
    mode = np.searchsorted(kept, [number for number in of_row if number is not None and number in listed])
    joint, nodes = _joint_of_each_row(table, mode, kept)
    axes = sorted({_axis_of(column.heading) for column in table.all(_MOTION)})
    columns = {axis: table.require(_MOTION, axis) for axis in axes}
    unit, *other_units = {column.unit for column in columns.values()}
    if other_units:
        raise InputError(f"{table.where}: the displacements are in different units. Give all in one.")
    shapes = {axis: np.zeros((len(nodes.rows), len(kept))) for axis in axes}
    for axis, column in columns.items():
        shapes[axis][joint, mode] = table.values(replace(column, quantity=None) if column.usable else column)
    return _Shapes(nodes, np.array(kept), shapes, _LENGTH.get(unit, 0.0))


def _joint_of_each_row(table: Table, mode: Array, numbers: list[int]) -> tuple[Array, Table]:
    """Each row's joint, counted from 0, and each joint's first row. A joint needs one row for each mode."""
    keys = [table.cells(column) for column in table.all(X, Y, _Z)]
    if _joint_column(table) or not keys:
        keys.append(_joint_names(table))
    index: dict[tuple[str, ...], int] = {}
    joint = np.array([index.setdefault(key, len(index)) for key in zip(*keys, strict=True)])
    check_size(table.path, len(index), len(numbers))
    nodes = replace(table, rows=[table.rows[i] for i in np.unique(joint, return_index=True)[1]])
    counts = np.zeros((len(index), len(numbers)), int)
    np.add.at(counts, (joint, mode), 1)
    for j, m in np.argwhere(counts != 1):
        fix = "Keep one modal case, or give load_case" if counts[j, m] else "Export every mode at every joint"
        raise InputError(
            f"{table.where}: the joint of row {nodes.rows[j][0]} has {counts[j, m]} rows for mode "
            f"{numbers[m]}. {fix}."
        )
    return joint, nodes


def _joints_of(nodes: Table, book: _Book, given: bool) -> Table:
    """The rows of the table of coordinates, in the order of `nodes`."""
    if not _joint_column(nodes):
        nodes.require(_JOINT if given else X)
    if given:
        joints = _table(book, _OF_JOINTS, _rank_of_joints)
    elif found := book.among_several([*_OF_JOINTS, _CASE], _rank_of_joints):
        joints = found
    else:
        raise InputError(
            f"{nodes.where} names joints, but has no coordinates for them. Give coordinates_file, headed "
            "joint,x_m,y_m,z_m; or export Joint Coordinates (in ETABS, Point Object Connectivity) into the "
            "same workbook."
        )
    rows: dict[str, int] = {}
    for row, name in enumerate(_joint_names(joints)):
        if rows.setdefault(name, row) != row:
            raise InputError(
                f"{joints.where}, row {joints.rows[row][0]}: joint {name} is listed twice. Keep one."
            )
    wanted = _joint_names(nodes)
    if missing := [name for name in wanted if name not in rows]:
        raise InputError(
            f"{joints.where} lacks joint {missing[0]} of {nodes.where}. Export every joint's coordinates."
        )
    return replace(joints, rows=[joints.rows[rows[name]] for name in wanted])


def _coordinates(table: Table, unit: str) -> tuple[Array, float]:
    """(points, 3) in m, and the size of their unit."""
    world = [column for column in table.all(X, Y, _Z) if column.heading.lower().startswith("global")]
    for column in [] if world else table.all(_SYSTEM):
        for row, text in enumerate(table.cells(column)):
            if text.lower() not in ("global", "cartesian"):
                raise table.error(
                    row, column, "these are not global coordinates. Export GlobalX, GlobalY and GlobalZ."
                )
    source = replace(table, columns=world) if world else table
    columns = [source.find(quantity) for quantity in (X, Y, _Z)]
    if columns[0] and columns[2] and columns[0].usable and not columns[2].usable:
        columns[2] = None
    points = np.zeros((len(table.rows), 3))
    size = 0.0
    for axis, given in enumerate(columns if any(columns) else [table.require(X)]):
        if given:
            column = _with_unit(table, given, "length_unit", unit)
            points[:, axis] = table.values(column)
            size = size or _LENGTH[column.unit]
    return points, size
