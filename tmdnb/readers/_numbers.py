"""Find a block of numeric columns under any header, and read it piece by piece."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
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
from tmdnb.readers.quantities import ACCELERATION, FORCE, TIME, Quantity, unit_key
from tmdnb.readers.table import Column, Table, _holds_units, _is_ruled, _score, _with_units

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
    """Columns of numbers, by their places in a row. A column with a bad cell is in `faults` instead.

    `stamps` is the column of times of day, if there is one. `rows` numbers the rows as the file does, and
    `torn` lists the ones that were left out because they have too few or too many cells.
    """

    where: str
    title: str = ""
    headings: list[str] = field(default_factory=list)
    separator: str = ""
    columns: dict[int, Array] = field(default_factory=dict)
    faults: dict[int, InputError] = field(default_factory=dict)
    stamps: int | None = None
    rows: Array = field(default_factory=lambda: np.empty(0, int))
    whole: tuple[int, ...] = ()
    has_marks: bool = True
    torn: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def column(self, index: int) -> Array:
        if index in self.faults:
            raise self.faults[index]
        return self.columns[index]

    def heading(self, index: int) -> str:
        return self.headings[index] if self.headings else f"number {index + 1}"


@dataclass(frozen=True)
class _Layout:
    """Which places in a row hold numbers, the row at which they begin, and the header's row and cells."""

    places: tuple[int, ...]
    first: int
    header_row: int
    headings: list[str]
    merit: tuple[float, ...]


def read_block(path: Path) -> Block | None:
    """The block of a text file or a workbook, or None if the file has no rows of numbers."""
    pieces: Iterator[list[str]] = iter([])
    where = str(path)
    if _is_workbook(path):
        sheets = _sheets(path)
        sheet = _likeliest(path, sheets, partial(_score, QUANTITIES))
        where += f", sheet {sheet.title!r}" if len(sheets) > 1 else ""
        rows, separator = sheet.read(len, True)
        lines = []
    else:
        pieces = _pieces(path)
        lines = next(pieces, [])
        separator = max(SEPARATORS, key=lambda s: _layout(path, _split(path, lines[:_HEAD], s), s).merit)
        rows = _split(path, lines, separator)
    layout = _layout(path, rows[:_HEAD], separator)
    if not layout.places:
        return None
    above = rows[: layout.header_row]
    title = [lines[number - 1] if lines else " ".join(cells) for number, cells in above]
    block = Block(where, "\n".join(line[:300] for line in title), layout.headings, separator)
    reader = _Reader(path, block, layout.places, rows[layout.first :])
    count = len(lines)
    for piece in pieces:
        reader.add_lines(piece, count)
        count += len(piece)
        if count > MAX_ROWS:
            raise InputError(f"{path} has too many rows; the limit is {MAX_ROWS:,}. Shorten it.")
    return reader.finish()


def _places(cells: list[str]) -> tuple[int, ...]:
    return tuple(i for i, cell in enumerate(cells) if _NUMBER.fullmatch(cell))


def _width(cells: list[str]) -> int:
    """The number of cells, less the empty ones at the end."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _layout(path: Path, rows: Rows, separator: str) -> _Layout:
    """The block is made of the commonest kind of row. Its merit says how well the separator suits."""
    patterns = [() if _COMMENT.match(cells[0]) else _places(cells) for _, cells in rows]
    # The later rows count for more, since a long header may have many lines with a number in them.
    votes: Counter[tuple[int, ...]] = Counter()
    for i, pattern in enumerate(patterns):
        votes[pattern] += len(pattern) * (len(rows) + i)
    if not votes.total():
        return _Layout((), 0, 0, [], (0,))
    places = votes.most_common(1)[0][0]
    width = Counter(_width(row[1]) for row, p in zip(rows, patterns, strict=True) if p == places)
    usual_width = width.most_common(1)[0][0]
    first = next(
        i
        for i, (_, cells) in enumerate(rows)
        if patterns[i] == places and not _is_prose(cells, usual_width, separator)
    )
    while (
        first
        and patterns[first - 1]
        and not re.search(r"[^\W\d_]{4}|[=:]", "".join(rows[first - 1][1][: places[-1] + 1]))
    ):
        first -= 1  # a row of numbers with a cell missing or spoilt
    header_row, first, headings = _header(path, rows, first, usual_width, separator)
    count = patterns.count(places) * len(places)
    score = round(_score(QUANTITIES, headings), 1) if len(headings) >= usual_width else 0
    return _Layout(places, first, header_row, headings, (1, score, count, -usual_width))


def _is_prose(cells: list[str], width: int, separator: str) -> bool:
    """Whether a row has the block's numbers only by chance, as the title '1940 El Centro' has."""
    return separator == " " and len(cells) != width


def _header(path: Path, rows: Rows, first: int, width: int, separator: str) -> tuple[int, int, list[str]]:
    """The row of the header, the first row of data, and the headings with their units, if there are any."""
    above = {}
    for i, (_, cells) in enumerate(rows[:first]):
        bare = [cells[0].lstrip("#% "), *cells[1:]] if cells[0][:1] in "#%" else cells
        bare = bare[1:] if separator == " " and not bare[0] else bare
        remark = _COMMENT.match(cells[0]) and _width(bare) != width
        if any(bare) and not remark and not _is_ruled("".join(cells)):
            above[i] = bare
    scores = {}
    for i in list(above)[-4:]:
        cells = above[i]
        score = _score(QUANTITIES, cells)
        nearest = i == max(above) and all(cells[1:width]) and not _places(cells)
        fits = _width(cells) == width or (separator != " " and score > 1.5)
        if (fits and (nearest or score > 0.9)) or (
            separator != " " and _width(cells) > width and score > 0.9
        ):
            scores[i] = score
    if not scores:
        return first, first, []
    row = max(scores, key=lambda i: (round(scores[i], 1), i))
    if row - 1 in above and _are_units(above[row]) and _width(above[row - 1]) == width:
        row -= 1
    headings = above[row][: max(width, _width(above[row]))]
    below = [i for i in above if i > row]
    if below and _holds_units(above[below[0]]):
        units = above[below.pop(0)]
        headings = _with_units(path, headings, units, separator, QUANTITIES)
    first = min([first, *(i for i in below if _places(above[i]))])
    return row, first, headings + [""] * (width - len(headings)) * (separator == "xlsx")


def _are_units(cells: list[str]) -> bool:
    known = {"", *TIME.units, *FORCE.units, *ACCELERATION.units}
    return all(unit_key(cell) in known for cell in cells)


def _seconds(text: str) -> float:
    """Since midnight, from a time of day such as 12:34:56.789."""
    match = _TIME_OF_DAY.search(text)
    if not match:
        return np.nan
    return 3600 * int(match[1]) + 60 * int(match[2]) + float(f"{match[3]}.{match[4] or 0}")


class _Reader:
    """Gathers a block's numbers. numpy reads plain pieces; `Table` reads the rest, or names the fault."""

    def __init__(self, path: Path, block: Block, places: tuple[int, ...], rows: Rows) -> None:
        self.path = path
        self.block = block
        usual = next(cells for _, cells in rows if _places(cells) == places)
        self.width = len(block.headings) or _width(usual)
        block.whole = tuple(i for i in places if usual[i].isdigit())
        self.fewest = places[-1] + 1
        block.stamps = next(
            (i for i, cell in enumerate(usual[: self.width]) if _TIME_OF_DAY.search(cell)), None
        )
        named = [i for i, heading in enumerate(block.headings) if _score(QUANTITIES, [heading]) > 0.9]
        self.parts: dict[int, list[Array]] = {
            i: [] for i in sorted({*places, *named, block.stamps or places[0]})
        }
        if block.stamps is not None:
            self.parts[block.stamps] = []
        self.parts = {i: [] for i in sorted(self.parts) if i < self.width}
        self.numbers: list[Array] = []
        self.remarks: Rows = []  # rows of words, which are allowed only at the end
        self.mark = ""
        self.add_rows(rows)

    def add_lines(self, lines: list[str], skipped: int) -> None:
        separator = self.block.separator
        text = "\n".join(lines) + "\n"
        if self.mark == "," and separator != ",":
            text = text.replace(".", "?").replace(",", ".")
        converters: dict[int | str, Callable[[str], float]] = {
            i: len for i in range(self.width) if i not in self.parts
        }
        if self.block.stamps is not None:
            converters[self.block.stamps] = _seconds
        try:
            plain = text.replace(separator + "\n", "\n").split("\n")
            delimiter = None if separator == " " else separator
            if not text.strip() or self.remarks:
                raise ValueError
            table = np.loadtxt(
                plain, delimiter=delimiter, comments=None, quotechar='"', converters=converters, ndmin=2
            )
        except ValueError:
            table = np.empty(0)
        filled = np.flatnonzero(list(map(bool, lines)))
        if table.shape == (len(filled), self.width) and (abs(table) < 1e30).all():
            self.numbers.append(skipped + 1 + filled)
            for index, parts in self.parts.items():
                parts.append(table[:, index].copy())
        else:
            self.add_rows(
                [(skipped + number, cells) for number, cells in _split(self.path, lines, separator)]
            )

    def add_rows(self, rows: Rows) -> None:
        rows = self.remarks + [
            row for row in rows if not (_COMMENT.match(row[1][0]) or _is_ruled("".join(row[1])))
        ]
        end = len(rows)
        while end and not _places(rows[end - 1][1]):
            end -= 1
        self.remarks = rows[end:]
        rows = self._untorn(rows[:end])
        if not rows:
            return
        block = self.block
        columns = [
            Column(i, block.heading(i), _AS_WRITTEN if i in self.parts else None, "")
            for i in range(self.width)
        ]
        table = Table(Path(block.where), columns, rows, block.separator, _mark=self.mark)
        self.numbers.append(np.array([number for number, _ in rows]))
        for index in self.parts.keys() - block.faults:
            try:
                if index == block.stamps:
                    self.parts[index].append(
                        np.array([_seconds(text) for text in table.texts(columns[index])])
                    )
                else:
                    self.parts[index].append(table.values(columns[index]))
            except InputError as error:
                block.faults[index] = error
        if any(re.search("[.,]", "".join(cells)) for _, cells in rows):
            self.mark = table._mark

    def _untorn(self, rows: Rows) -> Rows:
        """Without the odd row that a logger tore. Many such rows are a fault of the table's layout."""
        if self.block.separator == "xlsx":
            return rows
        fewest = self.width if self.block.separator == " " else self.fewest
        torn = {n: cells for n, cells in rows if len(cells) < fewest or any(cells[self.width :])}
        if len(torn) <= 2 + len(rows) // 100 and len(rows) + sum(map(len, self.numbers)) > 20:
            self.block.torn += torn
            return [row for row in rows if row[0] not in torn]
        for number, cells in torn.items():
            if len(cells) > self.width or self.block.separator == " ":
                raise InputError(
                    f"{self.block.where}, row {number}: there are {len(cells)} cells for {self.width} "
                    "columns. Give each row one cell a column; with decimal commas, use semicolons."
                )
        return rows

    def finish(self) -> Block:
        notes = ["The decimal mark is a comma."] if self.mark == "," else []
        if self.block.torn:
            listed = ", ".join(map(str, self.block.torn[:5])) + (", …" if self.block.torn[5:] else "")
            notes.append(f"Torn lines, which have too few or too many cells, were left out: row {listed}.")
        columns = {i: np.concatenate(parts) for i, parts in self.parts.items() if i not in self.block.faults}
        return replace(
            self.block,
            columns=columns,
            rows=np.concatenate(self.numbers),
            notes=notes,
            has_marks=bool(self.mark),
        )
