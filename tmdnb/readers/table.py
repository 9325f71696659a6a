"""A table's columns, found by name, and their numbers, in SI units."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from tmdnb.checks import Array, InputError
from tmdnb.readers._workbook import NO_STORED_VALUE, UNCOMPUTED
from tmdnb.readers.cells import (
    Rows,
    _best,
    _from_header,
    _likeliest,
    _Sheet,
    _sheets,
    could_be_thousands,
    locate,
)
from tmdnb.readers.quantities import Quantity, _advice, _axis_of, bracketed, identify, unit_key

NUMBER = re.compile(r"[+\-−]?(\d[\d.,'’ \u00a0\u202f]*|[.,]\d+)([eEdD][+\-−]?\d+)?\s*%?")
_NUMBERED = re.compile(r"(?:(?:stor[ey]*|level|floor|mode|[lfm])[ _]?)?(-?\d{1,9})(?:[.,]0*)?", re.I)
_END = re.compile(r"\W*end(?: ?of)? ?(?:data|file|table ?data)?\W*", re.I)
_NOTHING = ("", "none", "null", "nan", "n/a", "-", "–", "—")
_SPACES = str.maketrans({"−": "-", "d": "e", "D": "e"} | dict.fromkeys("'’ \u00a0\u202f%"))


class _Noted:
    """What a reader returns. A note that begins with WARNING gives a reason to doubt the result."""

    notes: list[str]

    @property
    def warnings(self) -> list[str]:
        """The notes that give a reason to doubt the result, without the word WARNING."""
        return [note.replace("WARNING: ", "", 1) for note in self.notes if "WARNING: " in note]


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    quantity: Quantity | None
    unit: str

    @property
    def usable(self) -> bool:
        """Whether both its quantity and its unit are known."""
        return self.quantity is not None and self.unit in self.quantity.units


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
    sheet: str = ""

    @property
    def where(self) -> str:
        return f"{self.path}, sheet {self.sheet!r}" if self.sheet else str(self.path)

    @property
    def bare(self) -> bool:
        """Whether it has no header."""
        return all(column.heading == f"number {column.index + 1}" for column in self.columns)

    @property
    def quantities(self) -> set[Quantity]:
        """Those of its columns that have a known unit, or none. Tons are refused later, as ambiguous."""
        known = [c for c in self.columns if c.usable or not c.unit or c.unit.startswith("ton")]
        return {column.quantity for column in known if column.quantity}

    def error(self, row: int, column: Column, problem: str) -> InputError:
        """For the table's `row`th row of data."""
        return InputError(f"{self.where}, row {self.rows[row][0]}, column {column.heading!r}: {problem}")

    def note(self, text: str) -> None:
        source = f"{self.path.name}, {self.sheet}" if self.sheet else self.path.name
        line = f"{source}: {text}"
        if line not in self.notes:
            self.notes.append(line)

    def all(self, *quantities: Quantity) -> list[Column]:
        """The columns of these quantities: those with a known unit, if there are any."""
        found = [column for column in self.columns if column.quantity in quantities]
        return [column for column in found if column.usable] or found

    def find(self, quantity: Quantity, direction: str = "") -> Column | None:
        """A column that names another direction than the one given is refused."""
        found = self.all(quantity)
        axes = {column: _axis_of(column.heading) for column in found}
        if direction and found:
            found = [c for c in found if axes[c] == direction] or [c for c in found if not axes[c]]
            if not found:
                names = " and ".join(repr(column.heading) for column in axes)
                raise InputError(
                    f"direction = {direction!r}, but {self.where} gives the {quantity.name} only as {names}. "
                    "Change the direction, or export that one."
                )
        if len(found) > 1 and found[0].usable:
            names = " and ".join(repr(column.heading) for column in found)
            choices = sorted({axes[column] for column in found} - {""})
            fix = f"Give direction ({' or '.join(choices)})" if len(choices) > 1 else "Keep one"
            raise InputError(f"{self.where}: the columns {names} both give the {quantity.name}. {fix}.")
        return next(iter(found), None)

    def require(self, quantity: Quantity, direction: str = "") -> Column:
        if column := self.find(quantity, direction):
            return column
        raise InputError(
            f"{self.where} has no column for the {quantity.name}; {_contents([self])}. "
            f"Add one, headed like {quantity.example!r}."
        )

    def only(self, keep: Iterable[object]) -> "Table":
        """The rows for which `keep` is true. The notes are shared."""
        return replace(self, rows=[row for row, kept in zip(self.rows, keep, strict=True) if kept])

    def cells(self, column: Column) -> list[str]:
        """As `texts`, but a cell may be empty."""
        self._used.add(column.index)
        texts = [cells[column.index] if column.index < len(cells) else "" for _, cells in self.rows]
        if UNCOMPUTED in texts:
            raise self.error(texts.index(UNCOMPUTED), column, NO_STORED_VALUE)
        return texts

    def zeros(self, column: Column) -> list[bool]:
        """Which cells hold 0, or nothing."""
        return [
            t.lower() in _NOTHING or not t.partition("E")[0].partition("e")[0].strip("+-0.,%")
            for t in self.cells(column)
        ]

    def texts(self, column: Column) -> list[str]:
        texts = self.cells(column)
        if "" in texts:
            raise self.error(texts.index(""), column, "the cell is empty. Fill it in, or delete the row.")
        return texts

    def values(self, column: Column, *, positive: bool = False) -> Array:
        """In SI units. A percentage becomes a fraction."""
        quantity = column.quantity
        texts = self.texts(column)
        if quantity and column.unit not in quantity.units:
            problem = f"the unit {column.unit!r}, which is not known" if column.unit else "no unit"
            raise InputError(
                f"{self.where}: column {column.heading!r} has {problem}. Head it like {quantity.example!r}. "
                + _advice(quantity, column.unit)
            )
        factor = quantity.units[column.unit] if quantity else 1.0
        numbers = self._numbers(column, texts)
        percent = [text[-1] == "%" for text in texts]
        if any(percent):
            if not (quantity and "%" in quantity.units):
                raise self.error(
                    percent.index(True), column, "a percentage makes no sense here. Give a number."
                )
            numbers = np.where(percent, numbers / 100 / factor, numbers)
        if positive and (numbers < 1e-30).any():
            row = int(np.argmax(numbers < 1e-30))
            raise self.error(row, column, f"{texts[row]} is not positive. Give a value above 0.")
        if quantity and quantity.si:
            self.note(f"{column.heading!r} × {factor:g} is the {quantity.name}, {quantity.si}.")
        return numbers * factor

    def summary(self) -> list[str]:
        unused = [repr(c.heading) for c in self.columns if c.heading and c.index not in self._used]
        if unused:
            self.note(f"not used: {', '.join(unused)}.")
        return list(self.notes)

    def _numbers(self, column: Column, texts: list[str]) -> Array:
        if not texts:
            raise InputError(f"{self.where} has no rows that give {column.heading!r}. Check the file.")
        mark = self.decimal_mark()
        grouping = re.escape("," if mark == "." else ".")
        whole = rf"\d*|[1-9]\d{{0,2}}(?:[{grouping}'’ \u00a0\u202f]\d{{3}})+"
        form = re.compile(
            rf"[+\-−]?(?=[.,]?\d)(?:{whole})(?:{re.escape(mark)}\d*)?(?:[eEdD][+\-−]?\d+)?[ \u00a0\u202f]*%?"
        )
        for row, text in enumerate(texts):
            if not form.fullmatch(text):
                raise self.error(
                    row, column, f"{text!r} is not a number. Give one like 12{mark}5, with no unit."
                )
        plain = "\n".join(texts).translate(_SPACES).replace(grouping[-1], "").replace(",", ".")
        numbers = np.array(plain.split("\n"), dtype=float)
        if abs(numbers).max() > 1e30:  # also what some programs write for a missing value
            raise self.error(int(abs(numbers).argmax()), column, "the number is too large. Check it.")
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
                    if self._mark == ",":
                        self.note("the decimal mark is a comma.")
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
    return _Book(path).likeliest(quantities)


class _Book:
    """A file of one table or several."""

    def __init__(self, path: str | Path) -> None:
        self.path = locate(path)
        self._sheets = _sheets(self.path)

    @property
    def exported(self) -> set[str]:
        """The titles of the sheets that SAP2000 or ETABS wrote, which begin with the word TABLE."""
        heads = {sheet.title: sheet.read(len, False)[0] for sheet in self._sheets}
        return {title for title, rows in heads.items() if rows and rows[0][1][0].startswith("TABLE:")}

    def likeliest(self, quantities: Sequence[Quantity]) -> Table:
        return self._table(_likeliest(self.path, self._sheets, partial(_score, quantities)), quantities)

    def headings(self, quantities: Sequence[Quantity]) -> list[Table]:
        """Each table, with only its first rows."""
        tables = []
        for sheet in self._sheets:
            try:
                tables.append(self._heading(sheet, quantities, whole=False))
            except InputError:  # such as an empty sheet
                if len(self._sheets) == 1:
                    raise
                tables.append(Table(self.path, [], [], "", sheet=sheet.title))
        return tables

    def among_several(self, quantities: Sequence[Quantity], rank: Callable[[Table], float]) -> Table | None:
        """The table of the highest rank above 0, if the file has several."""
        if len(self._sheets) < 2:
            return None
        best = _best(self.path, self._sheets, [rank(table) for table in self.headings(quantities)])
        return self._table(best, quantities) if best else None

    def _heading(self, sheet: _Sheet, quantities: Sequence[Quantity], whole: bool) -> Table:
        rows, separator = _from_header(self.path, sheet, partial(_score, quantities), whole)
        header = rows[0][1]
        if all(is_number(cell) for cell in header if cell):
            last = max(i for i, cell in enumerate(header) if cell)
            columns = [Column(i, f"number {i + 1}", None, "") for i in range(last + 1)]
        else:
            rows = [row for row in rows[1:] if not _is_ruled("".join(row[1]))]
            if rows and _holds_units(rows[0][1]):
                header = _with_units(self.path, header, rows.pop(0)[1], separator, quantities)
            columns = [Column(i, name, *identify(name, quantities)) for i, name in enumerate(header)]
        if rows and _END.fullmatch("".join(rows[-1][1])):
            rows = rows[:-1]
        return Table(self.path, columns, rows, separator, sheet=sheet.title if len(self._sheets) > 1 else "")

    def _table(self, sheet: _Sheet, quantities: Sequence[Quantity]) -> Table:
        table = self._heading(sheet, quantities, whole=True)
        if not table.rows:
            raise InputError(
                f"{table.where} has no rows of numbers under a header. Check that it is the right file."
            )
        count = len(table.columns)
        for number, cells in table.rows if table.separator != "xlsx" or table.bare else ():
            if not (any(cells[count:]) or (table.separator == " " and len(cells) < count)):
                continue
            if not any(column.quantity for column in table.columns):
                raise InputError(
                    f"The format of {table.where} is not recognised: {_contents([table])}, and its rows "
                    f"differ in length. Save one table as .csv or .xlsx, with headings like "
                    f"{quantities[0].example!r}."
                )
            raise _misfit(table.where, number, len(cells), count)
        return table


def _misfit(where: str, row: int, cells: int, columns: int) -> InputError:
    return InputError(
        f"{where}, row {row}: there are {cells} cells for {columns} columns. Give each row one cell a "
        "column; with decimal commas or spaces in a heading, use semicolons."
    )


def _contents(tables: list[Table]) -> str:
    """What a file was found to hold, for a message."""
    if len(tables) != 1:
        return f"its sheets are {', '.join(repr(table.sheet) for table in tables[:12])}"
    if tables[0].bare:
        return "it has no header row above its numbers"
    return f"its header reads {', '.join(repr(column.heading[:40]) for column in tables[0].columns[:12])}"


def _score(quantities: Sequence[Quantity], cells: list[str]) -> float:
    filled = [cell for cell in cells if cell]
    words = [cell for cell in filled if not is_number(cell)]
    if not words:
        return 0.5 if len(filled) > 1 else 0.4
    named = {q: unit in q.units for q, unit in (identify(cell, quantities) for cell in words) if q}
    # Words in a title may name a quantity too, but they leave more words over.
    return (len(named) + 0.1 * sum(named.values())) * (1 - 0.001 * min(len(filled), 100))


def _is_ruled(line: str) -> bool:
    return "-" in line and not line.strip("-=_+:")


def _holds_units(cells: list[str]) -> bool:
    """No cell is a number, and it is not a lone label, such as Roof, before empty cells."""
    lone_label = len(cells) > 1 and not any(cells[1:]) and len(unit_key(cells[0])) > 3
    return not (lone_label or UNCOMPUTED in cells or any(re.match(r"[+\-−]?[.,]?\d(?!/)", c) for c in cells))


def _with_units(
    path: Path, headings: list[str], units: list[str], separator: str, quantities: Sequence[Quantity]
) -> list[str]:
    """The headings, joined to the row of units beneath them."""
    blanks = [""] * (len(headings) - len(units))
    units = blanks + units if separator == " " else units + blanks  # spaces cannot show an empty first cell
    return [_with_unit(path, *pair, quantities) for pair in zip(headings, units, strict=False)]


def _with_unit(path: Path, heading: str, unit: str, quantities: Sequence[Quantity]) -> str:
    """A heading joined to its cell in the row of units. The heading may hold the unit already."""
    quantity, own = identify(heading, quantities)
    if unit_key(unit) in ("text", "unitless", "yes/no", "none"):
        return heading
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
        is_scientific = re.fullmatch(r"\d(\.\d*)?[eE]\+?0?\d", text)  # as numpy.savetxt writes
        match = _NUMBERED.fullmatch(f"{float(text):.12g}" if is_scientific else text)
        if not match:
            raise table.error(row, column, f"{text!r} is not a whole number. Number the row, or delete it.")
        number = int(match[1])
        if number in seen:
            first = table.rows[seen[number]][0]
            raise table.error(row, column, f"{text} is already in row {first}. Give each its own number.")
        seen[number] = row
    return np.array(list(seen))
