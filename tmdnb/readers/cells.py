"""From a CSV, text or xlsx file to rows of text cells, however it was saved."""

import codecs
import csv
import os
import re
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

from tmdnb.checks import InputError
from tmdnb.readers._workbook import NO_STORED_VALUE, UNCOMPUTED, Workbook

MAX_BYTES = 200_000_000  # of text, or of a workbook once unpacked
MAX_ROWS = 2_100_000
_MAX_RECORD_BYTES = 1_500_000_000  # of a record in columns, which is read piece by piece
_PIECE = 200_000  # characters
HEAD = 200  # rows searched for a header
SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+$)")  # but not a spreadsheet's #DIV/0! or ####

Rows = list[tuple[int, list[str]]]  # each with its number in the file
Score = Callable[[list[str]], float]  # how much a row looks like the start of the table that is wanted


@dataclass(frozen=True, eq=False)
class _Sheet:
    """A sheet of a workbook, or one table of a text file. `read(score, whole)` gives its rows, or only the
    first ones, and their separator."""

    title: str
    hidden: bool
    read: Callable[[Score, bool], tuple[Rows, str]]


def locate(path: str | Path) -> Path:
    """A relative path starts from the working directory, which in JupyterLab is the notebook's folder."""
    found = Path(str(path).strip().strip('"')).expanduser()
    if not os.path.isfile(found):  # which, unlike Path.is_file, is false for a name that is too long
        raise InputError(f"There is no file {found.absolute()}. Check the name, or give the full path.")
    _check_size(found, found.stat().st_size, _MAX_RECORD_BYTES)
    return found


def _check_size(path: Path, size: int, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise InputError(
            f"{path} holds {size / 1e6:,.0f} MB; the limit is {limit / 1e6:,.0f} MB. Shorten it."
        )


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(_PIECE)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is an old or a locked Excel file. Save it as .xlsx or .csv, with no password."
        )
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if data[:200].count(0) > len(data[:200]) / 4:
        return "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)  # which lets the last character be cut
    except UnicodeDecodeError:  # Digits are the same in every code page, and a misread unit is refused later.
        return "cp1252"
    return "utf-8-sig"


def _pieces(path: Path) -> Iterator[list[str]]:
    """A text file's lines, some thousands at a time, so that a long record is never all in memory as text."""
    with path.open(encoding=_encoding(path), errors="replace") as file:
        while text := file.read(_PIECE) + file.readline():
            text = text.rstrip("\0\x1a")  # padding, and the old mark for the end of a file
            if "\0" in text:
                raise InputError(
                    f"The format of {path} is not recognised: it is not text or an xlsx workbook. "
                    "Save it as .csv or .xlsx."
                )
            yield text.removesuffix("\n").split("\n")


def read_lines(path: Path) -> list[str]:
    """All the lines of a text file, in whichever encoding it has."""
    _check_size(path, path.stat().st_size)
    lines: list[str] = []
    for piece in _pieces(path):
        lines += piece
        if len(lines) > MAX_ROWS:
            raise InputError(f"{path} has too many rows; the limit is {MAX_ROWS:,}. Shorten it.")
    return lines


def read_rows(path: Path, score: Score) -> tuple[Rows, str]:
    """The rows from the best-scoring one on, less blank ones and comments; and the separator."""
    rows, separator = _from_header(path, _likeliest(path, _sheets(path), score), score)
    for number, cells in rows:
        if UNCOMPUTED in cells:
            raise InputError(f"{path}, row {number}, column {cells.index(UNCOMPUTED) + 1}: {NO_STORED_VALUE}")
    return rows, separator


def _is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def _sheets(path: Path) -> list[_Sheet]:
    if not _is_workbook(path):
        lines = read_lines(path)
        # SAP2000 and ETABS write several tables into one text file, each under such a line.
        starts = [i for i, line in enumerate(lines) if line.startswith(("TABLE:", '"TABLE:'))]
        if len(starts) < 2:
            return [_Sheet("", False, partial(_text_rows, path, lines, 0))]
        return [
            _Sheet(
                lines[i].partition(":")[2].strip(' ",;\t'), False, partial(_text_rows, path, lines[i:j], i)
            )
            for i, j in pairwise([*starts, len(lines)])
        ]
    _check_size(path, path.stat().st_size)
    book = Workbook(path)
    _check_size(path, book.size)
    head = cache(partial(book.rows, limit=HEAD))

    def read(index: int, _: Score, whole: bool) -> tuple[Rows, str]:
        width = max((len(cells) for _, cells in head(index)), default=0)
        return book.rows(index, MAX_ROWS, width + 10) if whole else head(index), "xlsx"

    return [_Sheet(title, hidden, partial(read, i)) for i, (title, hidden) in enumerate(book.sheets())]


def _text_rows(path: Path, lines: list[str], skipped: int, score: Score, whole: bool) -> tuple[Rows, str]:
    separator = _separator(path, lines[:HEAD], score)
    rows = _split(path, lines if whole else lines[:HEAD], separator)
    return [(number + skipped, cells) for number, cells in rows] if skipped else rows, separator


def _best(path: Path, sheets: Sequence[_Sheet], ranks: Sequence[float]) -> _Sheet | None:
    """The sheet of the highest rank above 0. A hidden one counts only if no visible one will do."""
    fit = {s: (not s.hidden, rank) for s, rank in zip(sheets, ranks, strict=True) if rank > 0}
    best = [sheet for sheet in fit if fit[sheet] == max(fit.values())]
    if len(best) > 1:
        names = " and ".join(repr(sheet.title) for sheet in best)
        raise InputError(f"{path}: the sheets {names} could each be the table. Keep only one of them.")
    return best[0] if best else None


def _likeliest(path: Path, sheets: Sequence[_Sheet], score: Score) -> _Sheet:
    if not sheets:
        raise InputError(f"{path} has no sheet of cells. Give a file that holds the table.")
    if len(sheets) == 1:
        return sheets[0]
    return (
        _best(path, sheets, [_start(sheet.read(score, False)[0], score)[0] for sheet in sheets]) or sheets[0]
    )


def _from_header(path: Path, sheet: _Sheet, score: Score, whole: bool = True) -> tuple[Rows, str]:
    rows, separator = sheet.read(score, whole)
    if not rows:
        raise InputError(f"{path} is empty. Give a file that holds the table.")
    first = _start(rows, score)[1]
    if separator == " " and rows[first][1][0] == "#" and rows[first][1][1:]:  # a header written as a comment
        del rows[first][1][0]
    return [rows[first], *(row for row in rows[first + 1 :] if not _COMMENT.match(row[1][0]))], separator


def could_be_thousands(text: str, separator: str) -> bool:
    """1,250 can be read two ways. So can 1.250, between the separators that go with decimal commas."""
    marks = "[.,]" if separator in (";", "\t") else ","
    return bool(re.fullmatch(rf"[+\-−]?[1-9]\d{{0,2}}{marks}\d{{3}}", text))


def _separator(path: Path, lines: list[str], score: Score) -> str:
    """The one that gives the best header. But a header cut at every space, or not at all, can score well
    by accident, so it yields to one that has as many cells as the rows below."""
    scores = {}
    even = []
    suspect = [" "]
    for separator in SEPARATORS:
        rows = _split(path, lines, separator)
        scores[separator], first = _start(rows, score)
        widths = [len(cells[1:] if cells[0] == "#" else cells) for _, cells in rows[first:]]
        if widths and 1 < widths[0] == statistics.median_high(widths[1:] or widths):
            even.append(separator)
        elif widths[:1] == [1]:
            suspect.append(separator)
    best = max(SEPARATORS, key=scores.__getitem__)
    return max(even, key=scores.__getitem__) if best in suspect and even else best


def _start(rows: Rows, score: Score) -> tuple[float, int]:
    scores = [score(cells) for _, cells in rows[:HEAD]] or [0]
    return max(scores), scores.index(max(scores))


def _split(path: Path, lines: list[str], separator: str) -> Rows:
    if separator == " ":  # A unit in brackets stays with its name.
        word = re.compile(r'"[^"]*"|[^\s#]\S*(?:\s+[(\[][^)\]]*[)\]])?|^\s*#')
        only_units = re.compile(r"\s*[(\[]")
        split = (line.split() if only_units.match(line) else word.findall(line) for line in lines)
        return _tidy(
            (number, [cell.strip('"') for cell in cells]) for number, cells in enumerate(split, start=1)
        )
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        return _tidy((reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        raise InputError(
            f"{path}, row {reader.line_num}: {error}. Look for an unclosed quotation mark."
        ) from error


def _tidy(rows: Iterable[tuple[int, list[str]]]) -> Rows:
    stripped = ((number, [cell.strip() for cell in cells]) for number, cells in rows)
    return [row for row in stripped if any(row[1])]
