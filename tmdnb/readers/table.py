"""A table's columns, found by name, and their numbers, in SI units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tmdnb.checks import Array, InputError
from tmdnb.readers.cells import Rows, could_be_thousands, locate, read_rows
from tmdnb.readers.quantities import Quantity, bracketed, identify, unit_key

NUMBER = re.compile(r"[+\-−]?(\d[\d.,'’ \u00a0\u202f]*|[.,]\d+)([eEdD][+\-−]?\d+)?\s*%?")
_SPACES = str.maketrans({"−": "-", "d": "e", "D": "e"} | dict.fromkeys("'’ \u00a0\u202f%"))


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    quantity: Quantity | None
    unit: str


@dataclass(eq=False)
class Table:
    """`notes` gathers what was read as what, for the notebook to show."""

    path: Path
    columns: list[Column]
    rows: Rows
    separator: str
    notes: list[str] = field(default_factory=list)
    _used: set[int] = field(default_factory=set)
    _mark: str = ""

    def error(self, row: int, column: Column, problem: str) -> InputError:
        """For the table's `row`th row of data."""
        return InputError(f"{self.path}, row {self.rows[row][0]}, column {column.heading!r}: {problem}")

    def find(self, quantity: Quantity) -> Column | None:
        found = [column for column in self.columns if column.quantity is quantity]
        usable = [column for column in found if column.unit in quantity.units]
        if len(usable) > 1:
            names = " and ".join(repr(column.heading) for column in usable)
            raise InputError(f"{self.path}: the columns {names} both give the {quantity.name}. Keep one.")
        return next(iter(usable or found), None)

    def require(self, quantity: Quantity) -> Column:
        if column := self.find(quantity):
            return column
        headings = ", ".join(repr(column.heading) for column in self.columns[:12])
        raise InputError(
            f"{self.path} has no column for the {quantity.name}; its header reads {headings}. "
            f"Add one, headed like {quantity.example!r}."
        )

    def texts(self, column: Column) -> list[str]:
        self._used.add(column.index)
        texts = [cells[column.index] if column.index < len(cells) else "" for _, cells in self.rows]
        if "" in texts:
            raise self.error(texts.index(""), column, "the cell is empty. Fill it in, or delete the row.")
        return texts

    def values(self, column: Column, *, positive: bool = False) -> Array:
        """In SI units. A percentage becomes a fraction."""
        quantity, texts = column.quantity, self.texts(column)
        if quantity and column.unit not in quantity.units:
            problem = f"the unit {column.unit!r}, which is not known" if column.unit else "no unit"
            raise InputError(
                f"{self.path}: column {column.heading!r} has {problem}. Head it like {quantity.example!r}; "
                f"the units known, in any letter case, are {', '.join(filter(None, quantity.units))}."
            )
        factor = quantity.units[column.unit] if quantity else 1.0
        numbers = self._numbers(column, texts)
        if any(percent := [text[-1] == "%" for text in texts]):
            if not (quantity and "%" in quantity.units):
                raise self.error(
                    percent.index(True), column, "a percentage makes no sense here. Give a number."
                )
            numbers = np.where(percent, numbers / 100 / factor, numbers)
        if positive and (numbers <= 0).any():
            row = int(np.argmax(numbers <= 0))
            raise self.error(row, column, f"{texts[row]} is not positive. Give a value above 0.")
        if quantity and quantity.si:
            self.notes.append(
                f"{self.path.name}: {column.heading!r} × {factor:g} is the {quantity.name}, {quantity.si}."
            )
        return numbers * factor

    def summary(self) -> list[str]:
        unused = [repr(c.heading) for c in self.columns if c.heading and c.index not in self._used]
        return self.notes + [f"{self.path.name}: not used: {', '.join(unused)}."] * bool(unused)

    def _numbers(self, column: Column, texts: list[str]) -> Array:
        mark = self.decimal_mark()
        grouping = re.escape("," if mark == "." else ".")
        whole = rf"\d*|[1-9]\d{{0,2}}(?:[{grouping}'’ \u00a0\u202f]\d{{3}})+"
        form = re.compile(
            rf"[+\-−]?(?=[.,]?\d)(?:{whole})(?:{re.escape(mark)}\d*)?(?:[eEdD][+\-−]?\d+)?\s*%?"
        )
        for row, text in enumerate(texts):
            if not form.fullmatch(text):
                raise self.error(
                    row, column, f"{text!r} is not a number. Give one like 12{mark}5, with no unit."
                )
        plain = "\n".join(texts).translate(_SPACES).replace(grouping[-1], "").replace(",", ".")
        numbers = np.array(plain.split("\n"), dtype=float)
        if not np.isfinite(numbers).all():
            raise self.error(
                int(np.argmin(np.isfinite(numbers))), column, "the number is too large. Check it."
            )
        return numbers

    def decimal_mark(self) -> str:
        """Point or comma, from the first number that can be read only one way."""
        if self._mark:
            return self._mark
        doubtful = None
        for row, (_, cells) in enumerate(self.rows):
            for column, text in zip(self.columns, cells, strict=False):
                marks = re.findall("[.,]", text) if NUMBER.fullmatch(text) else []
                if not marks or (column.quantity is None and any(c.quantity for c in self.columns)):
                    continue
                if len(marks) > 1 or not re.fullmatch(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}", text):
                    repeated = marks.count(marks[-1]) > 1
                    self._mark = {".": ",", ",": "."}[marks[-1]] if repeated else marks[-1]
                    self.notes += [f"{self.path.name}: the decimal mark is a comma."] * (self._mark == ",")
                    return self._mark
                if not doubtful and could_be_thousands(text, self.separator):
                    doubtful = row, column, text
        if doubtful:
            row, column, text = doubtful
            problem = f"{text} could be a decimal or thousands. Remove thousands marks, or add a decimal."
            raise self.error(row, column, problem)
        self._mark = "."
        return self._mark


def is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text))


def read_table(path: str | Path, quantities: Sequence[Quantity]) -> Table:
    """The table under the row that names most of the quantities. Bare numbers get numbered columns."""

    def score(cells: list[str]) -> float:
        filled = [cell for cell in cells if cell]
        if all(map(is_number, filled)):
            return 0.5 if len(filled) > 1 else 0.4
        named = {q: unit in q.units for q, unit in (identify(cell, quantities) for cell in filled) if q}
        # Words in a title may name a quantity too, but they leave more words over.
        return (len(named) + 0.1 * sum(named.values())) * (1 - 0.001 * min(len(filled), 100))

    found = locate(path)
    rows, separator = read_rows(found, score)
    header = rows[0][1]
    if all(is_number(cell) for cell in header if cell):
        columns = [
            Column(i, f"number {i + 1}", None, "") for i, cell in enumerate(header) if cell or any(header[i:])
        ]
    else:
        rows = rows[1:]
        if rows and _holds_units(rows[0][1]):
            units = rows.pop(0)[1]
            units = [""] * (len(header) - len(units)) * (separator == " ") + units + [""] * len(header)
            header = [_with_unit(found, *pair, quantities) for pair in zip(header, units, strict=False)]
        columns = [Column(i, name, *identify(name, quantities)) for i, name in enumerate(header)]
        rows = [row for row in rows if not re.fullmatch(r"[-=_+:]*-[-=_+:]*", "".join(row[1]))]  # ruled lines
    if not rows:
        raise InputError(f"{found} has no rows of numbers under a header. Check that it is the right file.")
    for number, cells in rows:
        if any(cells[len(columns) :]) or (separator == " " and len(cells) < len(columns)):
            raise InputError(
                f"{found}, row {number}: there are {len(cells)} cells for {len(columns)} columns. Give each "
                "row one cell a column; with decimal commas or spaces in a heading, use semicolons."
            )
    return Table(found, columns, rows, separator)


def _holds_units(cells: list[str]) -> bool:
    """No cell is a number, and it is not a lone label, such as Roof, before empty cells."""
    lone_label = len(cells) > 1 and not any(cells[1:]) and len(unit_key(cells[0])) > 3
    return not lone_label and not any(re.match(r"[+\-−]?[.,]?\d(?!/)", cell) for cell in cells)


def _with_unit(path: Path, heading: str, unit: str, quantities: Sequence[Quantity]) -> str:
    """A heading joined to its cell in the row of units. The heading may hold the unit already."""
    quantity, own = identify(heading, quantities)
    if not quantity and unit_key(unit) and not bracketed(unit):
        unit = f"({unit})"
    if not (quantity and own and own in quantity.units):
        return f"{heading} {unit}".strip()
    if unit_key(unit) and quantity.units.get(unit_key(unit)) != quantity.units[own]:
        raise InputError(f"{path}: column {heading!r} has the unit {unit!r} below it. Keep only one unit.")
    return heading


def whole_numbers(table: Table, column: Column) -> Array:
    """Labels such as 3, L3 or Storey 3, each of which must appear once."""
    seen: dict[int, int] = {}
    for row, text in enumerate(table.texts(column)):
        match = re.fullmatch(
            r"(?:(?:stor[ey]*|level|floor|mode|[lfm])[ _]?)?(-?\d{1,9})(?:[.,]0*)?", text.lower()
        )
        if not match:
            raise table.error(row, column, f"{text!r} is not a whole number. Number the row, or delete it.")
        if (number := int(match[1])) in seen:
            first = table.rows[seen[number]][0]
            raise table.error(row, column, f"{text} is already in row {first}. Give each its own number.")
        seen[number] = row
    return np.array(list(seen))
