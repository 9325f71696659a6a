"""Find a block of numeric columns under any header, and read it piece by piece."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from tmdnb.checks import Array, InputError
from tmdnb.readers.cells import (
    _COMMENT,
    SEPARATORS,
    Rows,
    _is_workbook,
    _likeliest,
    _pieces,
    _sheets,
    _split,
)
from tmdnb.readers.quantities import ACCELERATION, FORCE, TIME, Quantity, _axis_of, unit_key
from tmdnb.readers.table import _NOTHING, Column, Table, _holds_units, _is_ruled, _misfit, _score, _with_units

MAX_ROWS = 15_000_000
QUANTITIES = [TIME, FORCE, ACCELERATION]
_HEAD = 600  # rows in which the block is sought
_NUMBER = re.compile(
    r"[+\-−]?(?=[.,]?\d)(?:\d*|\d{1,3}(?:[.,'’ \u00a0\u202f]\d{3})+)(?:[.,]\d*)?(?:[eEdD][+\-−]?\d+)?"
)
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d)(?:[.,:](\d+))?")
_AS_WRITTEN = Quantity("value", "", {"": 1.0}, "", "")


@dataclass(eq=False)
class Block:
    """Columns of numbers, each under its place in a row. One with a bad cell is in `faults` instead."""

    where: str
    title: str = ""  # the text above the header
    headings: list[str] = field(default_factory=list)
    separator: str = ""
    sample: list[str] = field(default_factory=list)  # the cells of a usual row
    mark: str = ""  # the decimal mark, if any number has one
    columns: dict[int, Array] = field(default_factory=dict)
    faults: dict[int, InputError] = field(default_factory=dict)
    stamps: int | None = None  # the column of times of day, in s since midnight
    rows: Array = field(default_factory=lambda: np.empty(0, int))  # their numbers in the file
    torn: list[int] = field(default_factory=list)  # the rows that were left out
    comments: list[int] = field(default_factory=list)

    def column(self, index: int) -> Array:
        if index in self.faults:
            raise self.faults[index]
        return self.columns[index]

    def heading(self, index: int) -> str:
        return self.headings[index] if self.headings else f"number {index + 1}"


def read_block(path: Path, mend: bool) -> Block | None:
    """The block of a text file or a workbook, or None if the file has no rows of numbers.

    A torn first or last line is left out. With `mend`, so is an odd row anywhere that lacks a number.
    """
    where = str(path)
    pieces: Iterator[list[str]] = iter([])
    lines: list[str] = []
    if _is_workbook(path):
        sheets = _sheets(path)
        sheet = _likeliest(path, sheets, partial(_score, QUANTITIES))
        if len(sheets) > 1:
            where += f", sheet {sheet.title!r}"
        rows, separator = sheet.read(len, True)
    else:
        pieces = _pieces(path)
        piece = next(pieces, [])
        lines = piece[:_HEAD]
        pieces = chain([piece[_HEAD:]], pieces)
        present = [s for s in SEPARATORS if s == "\t" or s in "".join(lines)]  # a tab suits a single column
        separator = max(present, key=partial(_merit, path, lines))
        rows = _split(path, lines, separator)
    layout = _layout(path, rows[:_HEAD], separator)
    if layout is None:
        return None
    title = [lines[number - 1] if lines else " ".join(cells) for number, cells in rows[: layout.header_row]]
    block = Block(where, "\n".join(line[:300] for line in title), layout.headings, separator, layout.sample)
    reader = _Reader(path, block, mend)
    reader.add_rows(rows[layout.first :])
    count = len(lines)
    for piece in filter(None, pieces):
        reader.add_lines(piece, count)
        count += len(piece)
        if count > MAX_ROWS:
            raise InputError(f"{path} has too many rows; the limit is {MAX_ROWS:,}. Shorten it.")
    return reader.finish()


def _places(cells: list[str]) -> tuple[int, ...]:
    """Which cells hold numbers."""
    return tuple(i for i, cell in enumerate(cells) if _NUMBER.fullmatch(cell))


def _width(cells: list[str]) -> int:
    """The number of cells, less the empty ones at the end."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


@dataclass(frozen=True)
class _Layout:
    header_row: int
    headings: list[str]
    first: int  # the first row of numbers
    sample: list[str]
    count: int  # of the numbers in rows like the sample


def _merit(path: Path, lines: list[str], separator: str) -> tuple[float, ...]:
    """The best separator gives the best header, then the most numbers, then the fewest other cells."""
    layout = _layout(path, _split(path, lines, separator), separator)
    if layout is None:
        return (-1,)
    fits = len(layout.headings) >= _width(layout.sample)
    return round(_score(QUANTITIES, layout.headings), 1) if fits else 0, layout.count, -_width(layout.sample)


def _layout(path: Path, rows: Rows, separator: str) -> _Layout | None:
    """The block is made of the commonest kind of row, by its width and the places of its numbers."""
    kinds = [(_places(cells), _width(cells)) for _, cells in rows]
    votes: Counter[tuple[tuple[int, ...], int]] = Counter()
    for i, (_, cells) in enumerate(rows):
        if not _COMMENT.match(cells[0]):
            votes[kinds[i]] += len(kinds[i][0]) * (len(rows) + i)  # a header may have numbers too
    if not votes.total():
        return None
    usual = votes.most_common(1)[0][0]
    places, width = usual
    first = kinds.index(usual)
    for i in range(first + 1, min(first + 4, len(kinds) - 1)):  # a stray line of numbers above the header
        if not kinds[i][0] and _score(QUANTITIES, rows[i][1]) >= 0.9 and usual in kinds[i:]:
            first = kinds.index(usual, i)
    sample = rows[len(kinds) - 1 - kinds[::-1].index(usual)][1]  # the last, since the first may be all zeros
    while first and kinds[first - 1][0] and _lacks_only_numbers(rows[first - 1][1], places, separator):
        first -= 1
    if width > 2 and rows[first][1] == [str(i) for i in range(width)]:  # pandas numbers unnamed columns
        return _Layout(first, [], first + 1, sample, kinds.count(usual) * len(places))
    return _Layout(*_header(path, rows, first, sample, separator), sample, kinds.count(usual) * len(places))


def _lacks_only_numbers(cells: list[str], places: tuple[int, ...], separator: str) -> bool:
    """Whether a row is of the block, though cells may be missing. A title may begin with a number too."""
    if len(cells) <= places[-1]:
        return False
    judged = cells if separator == " " else [cells[i] for i in places]
    return all(_NUMBER.fullmatch(cell) or cell.lower() in _NOTHING for cell in judged)


def _header(
    path: Path, rows: Rows, first: int, sample: list[str], separator: str
) -> tuple[int, list[str], int]:
    """The row of the header, its headings with their units, and the first row of data."""
    width = _width(sample)
    above = _as_headings(rows[:first], width, separator)
    # Between a header and the block there may be a row of units, and spoilt rows of numbers.
    worded = [i for i in above if not _places(above[i][:1])][-2:]
    known_units = {"", *TIME.units, *FORCE.units, *ACCELERATION.units}
    has_units = len(worded) == 2 and {unit_key(cell) for cell in above[worded[1]]} <= known_units
    if has_units and _could_head(above[worded[0]], sample, separator, nearest=True):
        worded.pop()
    fitting = [i for i in reversed(worded) if _could_head(above[i], sample, separator, i == worded[-1])]
    if not fitting:
        return first, [], first
    row = max(fitting, key=lambda i: round(_score(QUANTITIES, above[i]), 1))
    headings = above[row][: max(width, _width(above[row]))]
    below = [i for i in above if i > row]
    if below and _holds_units(above[below[0]]):
        headings = _with_units(path, headings, above[below.pop(0)], separator, QUANTITIES)
    if separator == "xlsx":
        headings += [""] * (width - len(headings))
    return row, headings, min([first, *(i for i in below if _places(above[i]))])


def _as_headings(rows: Rows, width: int, separator: str) -> dict[int, list[str]]:
    """The cells of each row, by its index, as headings would read. Remarks and rules are left out."""
    found = {}
    for i, (_, cells) in enumerate(rows):
        plain = [cells[0].lstrip("#% "), *cells[1:]]  # a header may be written as a comment
        if separator == " ":  # then a heading of several words ends with its unit
            phrases = re.findall(r"\w[^()\[\]]*[(\[][^)\]]*[)\]]", " ".join(plain))
            fits = len(phrases) == width and " ".join(phrases) == " ".join(plain).strip()
            plain = phrases if fits else list(filter(None, plain))
        is_remark = _COMMENT.match(cells[0]) and _width(plain) != width and _score(QUANTITIES, plain) < 2
        if any(plain) and not is_remark and not _is_ruled("".join(cells)):
            found[i] = plain
    return found


def _could_head(cells: list[str], sample: list[str], separator: str, nearest: bool) -> bool:
    """A row heads the block if it fits, and either names a quantity or is words just above the numbers."""
    score = round(_score(QUANTITIES, cells), 1)
    width = _width(sample)
    if width <= _width(cells) <= len(sample):
        is_prose = _places(cells) or (width > 1 and any("=" in cell for cell in cells))
        if nearest and all(cells[1:width]) and not is_prose:
            return True
        # Cut at its spaces, a title may name a quantity. Higher up, only a unit or a second name counts.
        return score >= (1 if nearest or separator != " " else 1.1)
    # What is plainly a header is kept though it does not fit, so that the rows are refused, not guessed at.
    return separator != " " and score >= (1 if _width(cells) > width else 2)


def _seconds(text: str) -> float:
    """Since midnight, from a time of day such as 12:34:56.789."""
    match = _TIME_OF_DAY.search(text)
    if not match:
        return np.nan
    return 3600 * int(match[1]) + 60 * int(match[2]) + float(f"{match[3]}.{match[4] or 0}")


class _Reader:
    """Gathers a block's numbers. numpy reads plain pieces; `Table` reads the rest, or names the fault."""

    def __init__(self, path: Path, block: Block, mend: bool) -> None:
        self.path = path
        self.block = block
        self.mend = mend
        self.places = _places(block.sample)
        self.width = len(block.headings) or _width(block.sample)
        stamps = [i for i, cell in enumerate(block.sample[: self.width]) if _TIME_OF_DAY.search(cell)]
        block.stamps = stamps[0] if stamps else None
        named = [
            i
            for i, heading in enumerate(block.headings)
            if _score(QUANTITIES, [heading]) > 0.9 or _axis_of(heading)
        ]
        wanted = {*self.places, *named, *stamps[:1]}
        self.parts: dict[int, list[Array]] = {i: [] for i in range(self.width) if i in wanted}
        self.numbers: list[Array] = []
        self.waiting: Rows = []  # the last rows so far, if they are words or torn

    def add_lines(self, lines: list[str], skipped: int) -> None:
        filled = np.flatnonzero(list(map(bool, lines)))
        table = self._plain_numbers(lines) if len(filled) and not self.waiting else np.empty(0)
        if table.shape == (len(filled), self.width) and (abs(table) < 1e30).all():
            self.numbers.append(skipped + 1 + filled)
            for index, parts in self.parts.items():
                parts.append(table[:, index].copy())
        else:
            rows = _split(self.path, lines, self.block.separator)
            self.add_rows([(skipped + number, cells) for number, cells in rows])

    def _plain_numbers(self, lines: list[str]) -> Array:
        """Empty unless every line is plain."""
        separator = self.block.separator
        text = ("\n".join(lines) + "\n").replace(separator + "\n", "\n").replace("−", "-")
        if self.block.mark == ",":
            text = text.translate(str.maketrans(".,", ",."))
        converters: dict[int | str, Callable[[str], float]] = {}
        for index in range(self.width):
            if index not in self.parts or index in self.block.faults:
                converters[index] = len  # any number will do for a column that is not used
            elif index == self.block.stamps:
                converters[index] = _seconds
        delimiter = None if separator == " " else separator
        try:
            return np.loadtxt(
                text.split("\n") if text.strip() else ["?"],
                delimiter=delimiter,
                comments=None,
                quotechar='"',
                converters=converters,
                ndmin=2,
            )
        except ValueError:
            return np.empty(0)

    def add_rows(self, rows: Rows) -> None:
        block = self.block
        block.comments += [number for number, cells in rows if _COMMENT.match(cells[0])]
        rows = [row for row in rows if not (_COMMENT.match(row[1][0]) or _is_ruled("".join(row[1])))]
        rows = self._untorn(self.waiting + rows)
        if not rows:
            return
        columns = [Column(i, block.heading(i), None, "") for i in range(self.width)]
        for index in self.parts:
            columns[index] = Column(index, block.heading(index), _AS_WRITTEN, "")
        table = Table(Path(block.where), columns, rows, block.separator, _mark=block.mark)
        self.numbers.append(np.array([number for number, _ in rows]))
        for index in self.parts.keys() - block.faults:
            try:
                if index == block.stamps:
                    values = np.array([_seconds(text) for text in table.texts(columns[index])])
                else:
                    values = table.values(columns[index])
                self.parts[index].append(values)
            except InputError as error:
                block.faults[index] = error
        if any(re.search("[.,]", "".join(cells)) for _, cells in rows):
            block.mark = table._mark

    def _untorn(self, rows: Rows) -> Rows:
        """Without closing remarks, and without the odd row that a logger tore."""
        end = len(rows)
        while end and not _places(rows[end - 1][1]):
            end -= 1
        long_enough = bool(self.numbers) or end > 20  # for one row to be the exception
        if long_enough and end and self._is_torn(rows[end - 1][1]):
            end -= 1
        self.waiting = rows[end:]
        rows = rows[:end]
        torn = []
        if self.mend and long_enough:
            torn = [number for number, cells in rows if self._is_torn(cells) or self._lacks_a_number(cells)]
        if not torn or len(torn) > 2 + len(rows) // 50:  # many are a fault of the table's layout
            is_first = long_enough and not self.numbers
            torn = [number for number, cells in rows[:1] if is_first and self._is_torn(cells)]
        self.block.torn += torn
        rows = [row for row in rows if row[0] not in torn]
        for number, cells in rows if self.block.separator != "xlsx" else ():
            if any(cells[self.width :]) or (self.block.separator == " " and len(cells) < self.width):
                raise _misfit(self.block.where, number, len(cells), self.width)
        return rows

    def _is_torn(self, cells: list[str]) -> bool:
        misfits = len(cells) <= self.places[-1] or any(cells[self.width :])
        return misfits and self.block.separator != "xlsx"

    def _lacks_a_number(self, cells: list[str]) -> bool:
        stamps = self.block.stamps
        if stamps is not None and not _TIME_OF_DAY.search("".join(cells[stamps : stamps + 1])):
            return True
        return not set(self.places) <= set(_places(cells))

    def finish(self) -> Block:
        block = self.block
        block.torn += [number for number, cells in self.waiting if _places(cells)]
        block.rows = np.concatenate(self.numbers)
        for index in sorted(self.parts.keys() - block.faults):
            block.columns[index] = np.concatenate(self.parts.pop(index))
        return block
