"""The cells of an xlsx workbook as text, as the user sees them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from tmdnb.checks import InputError

MAX_COLUMNS = 1000
UNCOMPUTED = "#FORMULA!"  # stands for a formula whose value the file does not hold
NO_STORED_VALUE = (
    "the cell holds a formula with no stored value. Open the workbook in a spreadsheet program and save it."
)


class Workbook:
    """Nothing is unpacked until it is asked for, so check `size`, in bytes, first."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._data = path.read_bytes()
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(self._data))
        names = self._archive.namelist()
        if "[Content_Types].xml" not in names:
            raise InputError(
                f"{path} is an archive of {', '.join(names[:6])}, and not an xlsx workbook. Unpack it, and "
                "give the file that holds the numbers; or save the table as .xlsx or .csv."
            )
        self.size = sum(part.file_size for part in self._archive.infolist())

    def sheets(self) -> list[tuple[str, bool]]:
        """Each one's title, and whether it is hidden."""
        with self._reading():
            return [(sheet.title, sheet.sheet_state != "visible") for sheet in self._values]

    def rows(self, index: int, limit: int, width: int = MAX_COLUMNS) -> list[tuple[int, list[str]]]:
        """The rows that hold anything, with their numbers. Formatting alone can stretch a sheet over
        16,384 columns and a million rows, so only `width` columns are looked at."""
        rows = {}
        blanks = {}
        with self._reading():
            for number, cells in _filled(self._values[index], limit, width):
                rows[number] = [_text(cell) for cell in cells]
                if empty := [i for i, c in enumerate(cells) if c.value is None and c.data_type == "n"]:
                    blanks[number] = empty
            if blanks and self._formulas:
                for number, cells in _filled(self._formulas[index], limit, width):
                    for i in blanks.get(number, ()):
                        if cells[i].data_type == "f":
                            rows[number][i] = UNCOMPUTED
        for texts in rows.values():
            while texts and not texts[-1]:
                texts.pop()
        return [row for row in rows.items() if row[1]]

    @cached_property
    def _values(self) -> list[Any]:
        return self._load(data_only=True)

    @cached_property
    def _formulas(self) -> list[Any]:
        parts = (self._archive.read(name) for name in self._archive.namelist() if "worksheets/" in name)
        return self._load(data_only=False) if any(re.search(rb"[<:]f[ >]", p) for p in parts) else []

    def _load(self, data_only: bool) -> list[Any]:
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=data_only).worksheets

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions that we do not read
                yield
        except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have errors of their own
            raise InputError(
                f"{self._path} is not an xlsx workbook that can be read: it is damaged, or of another kind. "
                "Save it again as .xlsx or .csv."
            ) from error


def _filled(sheet: Any, limit: int, width: int) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """Each row up to its last cell that the file mentions."""
    from openpyxl.cell.read_only import EMPTY_CELL

    sheet.reset_dimensions()  # some programs write a wrong size
    gap = None
    for number, cells in enumerate(islice(sheet.iter_rows(max_col=width), limit), start=1):
        if cells is gap:  # openpyxl gives the same tuple for every row that the file skips
            continue
        if places := [i for i, cell in enumerate(cells) if cell is not EMPTY_CELL]:
            yield number, cells[: places[-1] + 1]
        else:
            gap = cells


def _text(cell: Any) -> str:
    if isinstance(cell.value, int | float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{100 * cell.value:.15g}%"  # as the user sees it
    return "" if cell.value is None else str(cell.value).strip()
