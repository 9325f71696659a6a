"""A force history or a ground motion: a table, bare numbers, or a PEER .AT2 file."""

import re
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tmdnb.checks import Array, InputError, not_negative, whole
from tmdnb.readers.cells import locate, read_lines
from tmdnb.readers.quantities import ACCELERATION, FORCE, GRAVITY, TIME, Quantity, bracketed, unit_key
from tmdnb.readers.table import Column, Table, read_table

_FLOAT = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_PEER_HEADERS = (rf"NPTS\s*=\s*(\d+)\s*,?\s*DT\s*=\s*({_FLOAT})", rf"^\s*(\d+)\s+({_FLOAT})\s+NPTS\s*,\s*DT")


@dataclass(frozen=True, eq=False)
class Record:
    """Values in N, or in m/s² if `is_ground`, every `step` seconds."""

    values: Array
    step: float
    is_ground: bool
    notes: list[str]


def read_record(path: str | Path, step: float = 0.0, column: int = 0, unit: str = "") -> Record:
    """Give `step` (s), `column` (counted from 1) and `unit` only where the file does not say."""
    step, column = not_negative("record_step", step), whole("record_column", column, least=0)
    found, stated = locate(path), _quantity_of(unit)
    record = _read_peer(found)
    if record is None:
        record = _read_columns(
            read_table(found, [TIME, FORCE, ACCELERATION]), step, column, stated, unit_key(unit)
        )
    elif unit_key(unit) not in ("", "g"):
        raise InputError(
            f"record_unit = {unit!r}, but {found} says that it is in g. Leave record_unit empty."
        )
    if step and not np.isclose(step, record.step, rtol=1e-3):
        raise InputError(
            f"record_step = {step:g} s, but {found} has a step of {record.step:g} s. Leave it at 0."
        )
    if len(record.values) < 2 or not record.values.any():
        raise InputError(f"{found} holds no motion: one value, or only zeros. Check the file and the column.")
    return record


def _quantity_of(unit: str) -> Quantity | None:
    for quantity in (FORCE, ACCELERATION):
        if unit_key(unit) in quantity.units:
            return quantity
    if unit:
        raise InputError(f"record_unit = {unit!r} is not known. Give N, kN or MN; or g, m/s2 or cm/s2.")
    return None


def _read_peer(path: Path) -> Record | None:
    lines = [] if zipfile.is_zipfile(path) else read_lines(path)
    headers = [
        (i, m) for i, line in enumerate(lines[:20]) for p in _PEER_HEADERS if (m := re.search(p, line, re.I))
    ]
    if not headers:
        if path.suffix.lower() == ".at2":
            raise InputError(
                f"{path} has no line with NPTS and DT. Restore its header, or give it as a table."
            )
        return None
    last, match = headers[0]
    if not re.search(r"UNITS\s+OF\s+G\b", " ".join(lines[:last]), re.I):
        raise InputError(
            f"{path} does not say 'UNITS OF G' above row {last + 1}. Give the .AT2 file, not .VT2 or .DT2."
        )
    number, values = re.compile(_FLOAT), []
    for row, line in enumerate(lines[last + 1 :], start=last + 2):
        for text in re.sub(r"(?<=\d)-", " -", line).split():  # a minus sign may take the only space
            if not number.fullmatch(text) or not np.isfinite(value := float(text)):
                raise InputError(
                    f"{path}, row {row}: {text!r} is not a number. Correct it, or fetch the file again."
                )
            values.append(value)
    count, step = int(match[1]), float(match[2])
    if len(values) < count or any(values[count:]):  # the last line may be padded with zeros
        raise InputError(
            f"{path} has {len(values):,} points, but row {last + 1} says {count:,}. "
            "It is cut short or altered: fetch it again, or correct NPTS."
        )
    if step <= 0:
        raise InputError(
            f"{path}, row {last + 1}: DT = {step:g} is not positive. Give the time step in seconds."
        )
    note = f"{path.name}: a PEER record in g, × {GRAVITY} for m/s²."
    return Record(GRAVITY * np.array(values[:count]), step, True, [note])


def _read_columns(table: Table, step: float, number: int, stated: Quantity | None, unit: str) -> Record:
    time = table.find(TIME)
    signals = [c for c in table.columns if c.quantity in (FORCE, ACCELERATION)]
    signals = signals or [c for c in table.columns if c is not time and c.heading]
    bare_pair = table.separator == "," and [c.quantity for c in table.columns] == [None, None]
    if bare_pair and not any("." in cell for _, cells in table.rows for cell in cells):
        raise InputError(f"{table.path} could be two columns, or one with decimal commas. Add a header row.")
    if not signals:
        raise InputError(f"{table.path} has only times. Add a column headed like 'force (kN)'.")
    choices = " or ".join(str(c.index + 1) for c in signals[:12])
    missing = {
        "record_step (in s)": not (time or step),
        f"record_column ({choices})": len(signals) != 1 and not number,
        "record_unit (such as N, kN or g)": not stated and not any(c.unit for c in signals),
    }
    if any(missing.values()):
        wanted = " and ".join(name for name, absent in missing.items() if absent)
        raise InputError(f"{table.path} does not say all that is needed to read it. Give {wanted}.")
    if number > len(table.columns) or (time and number == time.index + 1):
        raise InputError(f"record_column = {number} is not a column of values in {table.path}. Count from 1.")
    column = table.columns[number - 1] if number else signals[0]
    if stated:
        own = bracketed(column.heading) or (column.unit if column.unit in stated.units else unit)
        if column.quantity not in (None, stated) or stated.units.get(own) != stated.units[unit]:
            raise InputError(
                f"record_unit disagrees with {column.heading!r} in {table.path}. "
                "Leave it empty, or correct the heading."
            )
        column = replace(column, quantity=stated, unit=unit)
    elif column.quantity is None:
        raise InputError(f"{table.path}: the column {column.heading!r} has no known unit. Give record_unit.")
    values = table.values(column)
    return Record(
        values, _even_step(table, time) if time else step, column.quantity is ACCELERATION, table.summary()
    )


def _even_step(table: Table, column: Column) -> float:
    time = table.values(column)
    step = (time[-1] - time[0]) / max(len(time) - 1, 1)
    # Times are printed rounded, so each may be off by a little.
    if len(time) > 1 and (
        step <= 0 or abs(time - np.linspace(time[0], time[-1], len(time))).max() > 0.1 * step
    ):
        steps = np.diff(time)
        row = int(abs(steps - np.median(steps)).argmax())
        raise table.error(
            row + 1,
            column,
            f"the time steps are uneven: {steps[row]:g} s here, and {np.median(steps):g} s as a rule. "
            "Resample the record at one step, with time rising.",
        )
    return float(f"{step:.12g}")
