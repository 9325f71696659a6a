"""The cases of a sweep, from a grid and a table, all checked before any starts."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import product, zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from tmdnb.checks import InputError
from tmdnb.checks import counted as counted  # kept for compatibility
from tmdnb.suite import catalog
from tmdnb.suite.parameters import check_names, coerce

if TYPE_CHECKING:
    import pandas as pd

MAX_CASES = 10_000
Case = dict[str, Any]
CaseTable: TypeAlias = Union[str, Path, "pd.DataFrame", Sequence[Mapping[str, Any]]]


def parse_grid(options: Sequence[str]) -> dict[str, list[str]]:
    """From `NAME=V1,V2`. A comma inside brackets belongs to a list."""
    grid: dict[str, list[str]] = {}
    for option in options:
        name, _, text = option.partition("=")
        name = name.strip()
        values = _split_outside_brackets(text)
        if name in grid or not all(values):
            raise InputError(
                f"--grid {option} is repeated or lacks a value. Write --grid NAME=V1,V2 once a name."
            )
        grid[name] = values
    return grid


def _split_outside_brackets(text: str) -> list[str]:
    values = [""]
    depth = 0
    for character in text:
        if character in "[(":
            depth += 1
        elif character in "])":
            depth -= 1
        if character == "," and depth == 0:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]


def expand(
    notebook: Path, grid: Mapping[str, Any], table: CaseTable | None, fixed: Mapping[str, Any]
) -> tuple[list[str], list[Case]]:
    """The swept names, and every distinct case: each row of the table with each point of the grid."""
    declared = catalog.declared(notebook)
    rows = _rows(table, declared)
    axes = {name: _axis(values) for name, values in grid.items()}
    columns = list(dict.fromkeys(name for row in rows.values() for name in row))
    swept = [*columns, *axes]
    check_names([*swept, *fixed], list(declared), notebook.stem)
    _check_size(swept, list(fixed), len(rows) * math.prod(map(len, axes.values())))

    def checked(name: str, value: Any) -> Any:
        return coerce(name, value, declared[name].default, declared[name].rule)

    common = {name: checked(name, value) for name, value in fixed.items()}
    axes = {name: [checked(name, value) for value in values] for name, values in axes.items()}
    cases = {}  # by their text, so that a repeated case runs once
    for where, row in rows.items():
        try:
            for name in columns:
                if isinstance(row.get(name, ""), str) and not row.get(name):
                    empty_list = " A list of nothing is written []." if declared[name].default == [] else ""
                    raise InputError(f"{name} has no value. Fill it in.{empty_list}")
            row = {name: checked(name, value) for name, value in row.items()}
        except InputError as error:
            raise InputError(f"{where}: {error}") from error
        for point in product(*axes.values()):
            case = row | dict(zip(axes, point, strict=True)) | common
            cases[repr(sorted(case.items()))] = case
    return swept, list(cases.values())


def _check_size(swept: list[str], fixed: list[str], size: int) -> None:
    for name in swept:
        if [*swept, *fixed].count(name) > 1:
            raise InputError(
                f"{name} is given in two ways. Give it in the grid, the table or -p, and only there."
            )
    if not swept or not size:
        raise InputError("There is nothing to sweep. Give --grid NAME=V1,V2 or --cases FILE.")
    if size > MAX_CASES:
        raise InputError(
            f"The sweep has {size:,} cases; the limit is {MAX_CASES:,}. Use fewer values, or split it."
        )


def _axis(values: Any) -> list[Any]:
    try:
        return [values] if isinstance(values, str) else list(values)
    except TypeError:
        return [values]


def _rows(table: CaseTable | None, declared: Mapping[str, catalog.Parameter]) -> dict[str, Case]:
    """By where each row came from."""
    if table is None:
        return {"": {}}
    if isinstance(table, str | Path):
        return _rows_of_file(table, declared)
    records = table.to_dict("records") if hasattr(table, "to_dict") else table
    return {f"Case {number}": dict(row) for number, row in enumerate(records, start=1)}


def _rows_of_file(file: str | Path, declared: Mapping[str, catalog.Parameter]) -> dict[str, Case]:
    from tmdnb.readers.cells import locate, read_rows

    known = {name.lower(): name for name in declared}

    def name_of(cell: str) -> str:
        return known.get("_".join(cell.lower().split()), cell)

    def likeness_to_a_header(cells: list[str]) -> float:
        parameters = sum(name_of(cell) in declared for cell in cells)
        other_names = sum(cell.isidentifier() and name_of(cell) not in declared for cell in cells)
        return parameters + 0.01 * other_names

    path = locate(file)
    lines, separator = read_rows(path, likeness_to_a_header)
    _, header = lines[0]
    names = [name_of(cell) for cell in header]
    _check_header(names, declared, path)
    found: dict[str, Case] = {}
    for number, cells in lines[1:]:
        where = f"{path}, row {number}"
        found[where] = {}
        for name, cell in zip_longest(names, cells, fillvalue=""):
            if name:
                found[where][name] = _plain(cell, declared[name].default, separator, f"{where}: {name}")
            elif cell:
                raise InputError(
                    f"{where}: a cell has no heading. Name its column, or put a list in quotation marks."
                )
    return found


def _check_header(names: list[str], declared: Mapping[str, catalog.Parameter], path: Path) -> None:
    try:
        check_names(filter(None, names), declared, "the notebook")
    except InputError as error:
        raise InputError(f"{path}: {error} Rename that column, or remove it.") from error
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{path} has two columns for {name}. Keep one.")


def _plain(cell: str, default: Any, separator: str, what: str) -> str:
    """A cell with any number in it written as Python writes one."""
    if isinstance(default, str):
        return cell
    if isinstance(default, int | float):
        cell = _ungrouped(cell)
    return _with_decimal_point(cell, separator, what)


def _ungrouped(cell: str) -> str:
    """1,500,000, 1.500,25 or 1 500 without its thousands marks. A lone point or comma is left in doubt."""
    grouped = re.fullmatch(r"(-?[1-9]\d{0,2}([,.'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", cell)
    if not grouped or re.fullmatch(r"-?\d+[.,]\d+", cell):
        return cell
    whole_part, mark, decimals = grouped.groups()
    digits = whole_part.replace(mark, "")
    # The added 0 keeps three decimals from being taken for thousands afterwards.
    return f"{digits}.{decimals}0" if decimals else digits


def _with_decimal_point(cell: str, separator: str, what: str) -> str:
    """In a table, a list needs its brackets, so a bare comma is a decimal one."""
    from tmdnb.readers.cells import could_be_thousands

    if could_be_thousands(cell, separator):
        raise InputError(
            f"{what} = {cell} could be a decimal or thousands. "
            f"Write {re.sub('[.,]', '', cell)}, or {cell.replace(',', '.')}0."
        )
    return cell.replace(",", ".") if re.fullmatch(r"-?\d+,\d+([eE][+-]?\d+)?", cell) else cell
