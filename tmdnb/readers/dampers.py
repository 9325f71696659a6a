"""A table of dampers: a supplier's offer, what was built, or the `dampers.csv` of an earlier run."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from tmdnb.checks import Array, InputError
from tmdnb.dampers import GRAVITY, Damper
from tmdnb.readers.quantities import (
    _FORCE,
    _LENGTH,
    _MASS,
    _PAIRS,
    _RATIO,
    FREQUENCY,
    PERIOD,
    Quantity,
    X,
    Y,
    _words,
    unit_key,
)
from tmdnb.readers.table import Column, Table, _Book, _Noted, is_number

__all__ = ["COLUMNS", "MAX_DAMPERS", "DamperTable", "read_dampers"]

MAX_DAMPERS = 200
_AGREE = 0.011  # two columns that give the same thing may differ by their rounding to three digits

# A `Damper`'s fields, and the columns that hold them.
COLUMNS = {
    "mass": "mass_kg",
    "stiffness": "stiffness_N_per_m",
    "damping": "dashpot_Ns_per_m",
    "cubic_stiffness": "cubic_stiffness_N_per_m3",
    "exponent": "exponent",
    "gap": "gap_m",
    "stop_stiffness": "stop_stiffness_N_per_m",
    "stop_damping": "stop_dashpot_Ns_per_m",
    "friction": "friction_N",
    "fixed_mass": "fixed_mass_kg",
}

_SPRINGS = {f"{f}/{d}": force / size for f, d, force, size in _PAIRS}
_DASHPOTS = {"kg/s": 1.0} | {
    unit: force / size for f, d, force, size in _PAIRS for unit in (f"{f}s/{d}", f"{f}sec/{d}", f"{f}/{d}/s")
}
_OWN = "(?:(?:damper|tmd) )?"
_SPRING = "(?:spring )?(?:stiffness|constant|rate)|spring|k"
_DASHPOT = "dashpot(?: coefficient| constant)?|damping (?:coefficient|constant)|c"
_MASS_COLUMN = Quantity("damper's mass", _OWN + "(?:moving )?(?:mass|weight|m)", _MASS, "in kg", "mass_kg")
_STIFFNESS = Quantity("spring's stiffness", f"{_OWN}(?:{_SPRING})", _SPRINGS, "in N/m", "stiffness_N_per_m")
_COEFFICIENT = Quantity("dashpot", f"{_OWN}(?:{_DASHPOT})", _DASHPOTS, "in N·s/m", "dashpot_Ns_per_m")
# "Damping" alone is a ratio or a dashpot, as its unit says.
_DAMPING = Quantity(
    "damping", _OWN + "damping(?: ratio)?|zeta|ζ", _RATIO | _DASHPOTS, "in SI units", "damping (%)"
)
_TUNING = replace(FREQUENCY, names=f"(?:(?:damper|tmd|tuning|tuned) )?(?:{FREQUENCY.names})")
_CABLE = Quantity("pendulum's length", "(?:pendulum|cable) length", _LENGTH, "in m", "pendulum_length_m")
_COUNT = Quantity(
    "number of such dampers",
    "count|quantity|qty|units|(?:number|no) (?:off|of (?:units|dampers|tmds))",
    dict.fromkeys(["", "no", "nr", "pcs", "off"], 1.0),
    "",
    "count",
)
_DIRECTION = Quantity("direction", "dir(?:ection)?", {"": 1.0}, "", "direction")
_FURTHER = {
    "cubic_stiffness_N_per_m3": Quantity(
        "cubic stiffness",
        "cubic(?: stiffness| spring)?|k3",
        {f"{f}/{d}3": force / size**3 for f, d, force, size in _PAIRS},
        "in N/m³",
        "cubic_stiffness_N_per_m3",
    ),
    "exponent": Quantity(
        "dashpot's exponent",
        "(?:(?:dashpot|damping|velocity) )?exponent(?: alpha| α)?",
        {"": 1.0},
        "",
        "exponent",
    ),
    "gap_m": Quantity(
        "travel to the stops",
        "(?:stop )?(?:gap|clearance)|room|(?:stroke|travel) (?:limit|capacity)|(?:max|maximum|available) "
        "(?:stroke|travel)|stroke",
        _LENGTH,
        "in m",
        "gap_m",
    ),
    "stop_stiffness_N_per_m": Quantity(
        "stops' stiffness", f"(?:end )?stop (?:{_SPRING})", _SPRINGS, "in N/m", "stop_stiffness_N_per_m"
    ),
    "stop_dashpot_Ns_per_m": Quantity(
        "stops' dashpot",
        f"(?:end )?stop (?:{_DASHPOT}|damping)",
        _DASHPOTS,
        "in N·s/m",
        "stop_dashpot_Ns_per_m",
    ),
    "friction_N": Quantity("friction", "(?:friction|breakaway)(?: force)?", _FORCE, "in N", "friction_N"),
    "fixed_mass_kg": Quantity("mass that does not move", "fixed mass", _MASS, "in kg", "fixed_mass_kg"),
    "across_stiffness_N_per_m": Quantity(
        "stiffness across the wind", f"across (?:{_SPRING})", _SPRINGS, "in N/m", "across_stiffness_N_per_m"
    ),
    "across_dashpot_Ns_per_m": Quantity(
        "dashpot across the wind", f"across (?:{_DASHPOT})", _DASHPOTS, "in N·s/m", "across_dashpot_Ns_per_m"
    ),
}
_QUANTITIES = [
    _MASS_COLUMN,
    X,
    Y,
    _STIFFNESS,
    _COEFFICIENT,
    _DAMPING,
    _TUNING,
    PERIOD,
    _CABLE,
    _COUNT,
    _DIRECTION,
]
_QUANTITIES += _FURTHER.values()
# Words by which a heading that is not known may still change the mechanics, and words by which it cannot.
_MECHANICAL = re.compile(
    r"\b(?:friction|coulomb|gap|clearance|buffers?|bumpers?|stops?|cubic|exponent|alpha|α|liquid|water|springs?"
    r"|stiffness|dashpots?|damping|count|quantity|qty|pieces|pcs|number of|no of)\b|^n$|^anzahl"
)
_PLACES = re.compile(
    r"\b(?:position|location|place|chainage|station|distance|elevation|level|store?y|floor|z)\b"
)
_REMARKS = re.compile(r"\b(?:note|remarks?|peak|rms|max|maximum|static|total|tolerance|range)\b")


@dataclass(frozen=True, eq=False)
class DamperTable(_Noted):
    """`table` has a row a damper, in SI units, with those of the clean file's columns that the file gave.

    A further column that is empty for a damper holds NaN. `notes` says how the file was read.
    """

    table: pd.DataFrame
    notes: list[str]
    path: Path = Path("dampers_file")

    @property
    def name(self) -> str:
        return self.path.name

    def dampers(self) -> list[Damper]:
        """Each at its x, or at (x, y), or at 0 if the file gives no place."""
        found = []
        for number, row in enumerate(self.table.to_dict("records"), start=1):
            given = {
                field: row[name] for field, name in COLUMNS.items() if not np.isnan(row.get(name, np.nan))
            }
            position = (row["x_m"], row["y_m"]) if "y_m" in row else row.get("x_m", 0.0)
            try:
                found.append(Damper(position=position, **given))
            except InputError as error:
                raise InputError(f"{self.name}, damper {number}: {error}") from None
        return found


def read_dampers(path: str | Path) -> DamperTable:
    """Dampers from a table with a row each, headed like `x_m,y_m,mass_kg,stiffness_N_per_m,dashpot_Ns_per_m`.

    A frequency, a period or a pendulum's length may stand for the stiffness, and a damping ratio for the
    dashpot. A header with no rows means no dampers. docs/input_files.md lists the further columns.

    Parameters
    ----------
    path : str or Path
        A CSV, text or xlsx file.

    Returns
    -------
    DamperTable
        Its `table` is in SI units, and its `dampers()` are what the solvers take.

    Examples
    --------
    >>> from tmdnb.readers import EXAMPLES
    >>> tmdnb.read_dampers(EXAMPLES / "bridge_dampers.csv").dampers()[0].mass
    2000.0
    """
    book = _Book(path)
    first, *others = book.headings(_QUANTITIES)
    if not (others or first.rows) and first.all(_MASS_COLUMN):
        empty = pd.DataFrame(columns=["x_m", *list(COLUMNS.values())[:3]], dtype=float)
        return DamperTable(empty, [f"{book.path.name} lists no dampers."], book.path)
    table = _without_totals(book.likeliest(_QUANTITIES))
    mass = table.values(table.require(_MASS_COLUMN), positive=True)
    columns = {}
    if table.find(X) or table.find(Y):
        columns["x_m"] = table.values(table.require(X))
    if table.find(Y):
        columns["y_m"] = table.values(table.require(Y))
    stiffness = _stiffness(table, mass)
    columns["mass_kg"] = mass
    columns["stiffness_N_per_m"] = stiffness
    columns["dashpot_Ns_per_m"] = _dashpot(table, 2 * np.sqrt(stiffness * mass))
    for name, quantity in _FURTHER.items():
        if column := table.find(quantity):
            columns[name] = _where_filled(table, column, signed=name.startswith("cubic"))
    frame = _repeated(_completed(pd.DataFrame(columns), table), table)
    _check_power_law(table, frame)
    _check_nothing_is_dropped(table)
    return DamperTable(frame, table.summary(), book.path)


def _without_totals(table: Table) -> Table:
    """A schedule may end with a sum of its rows, which is no damper."""
    total = re.compile(r"\W*(?:grand |sub ?)?(?:totals?|sum|summe|gesamt|average|mean|Σ)\b:?", re.I)
    keep = [not (total.match(cells[0]) or any(map(total.fullmatch, cells))) for _, cells in table.rows]
    if all(keep) or not any(keep):
        return table
    table.note(f"row {table.rows[keep.index(False)][0]} is a total, and is left out.")
    return table.only(keep)


def _check_power_law(table: Table, frame: pd.DataFrame) -> None:
    """With an exponent other than 1, a dashpot in N s/mm or as a damping ratio has no one meaning."""
    if "exponent" in frame and (frame["exponent"].fillna(1) != 1).any():
        column = table.find(_COEFFICIENT) or table.all(_DAMPING)[0]
        if not re.search("/m(/s)?$", column.unit):
            raise InputError(
                f"{table.where}: beside an exponent, {column.heading!r} is ambiguous. Give the dashpot's "
                "force at a velocity of 1 m/s, headed dashpot_Ns_per_m."
            )


def _check_nothing_is_dropped(table: Table) -> None:
    """Refuses a column of numbers that was not read, if its words or unit may describe the mechanics."""
    for column in table.columns:
        words = " ".join(_words(column.heading))
        texts = (cells[column.index] for _, cells in table.rows if column.index < len(cells))
        if column.index in table._used or _REMARKS.search(words) or not any(map(is_number, texts)):
            continue
        endings = {unit_key(words[space.start() :]) for space in re.finditer(" ", words)}
        if _PLACES.search(words) and not table.find(X):
            fix = "If it is the damper's place, give that in metres, headed x_m"
        elif _MECHANICAL.search(words) or endings & {*_FORCE, *_SPRINGS, *_DASHPOTS}:
            fix = f"Head it as one of {', '.join([*COLUMNS.values(), 'count'])}, in any known unit"
        else:
            continue
        raise InputError(
            f"{table.where}: the column {column.heading!r} may change what the dampers do, but its heading "
            f"is not known. {fix}; or, to have it ignored, begin its heading with 'note'."
        )


def _stiffness(table: Table, mass: Array) -> Array:
    from_column = {
        _STIFFNESS: lambda k: k,
        _CABLE: lambda length: mass * GRAVITY / length,
        _TUNING: lambda omega: mass * omega**2,
        PERIOD: lambda period: mass * (2 * np.pi / period) ** 2,
    }
    found = {}
    for quantity, convert in from_column.items():
        if column := table.find(quantity):
            found[column] = convert(table.values(column, positive=True))
    if not found:
        table.require(_STIFFNESS)
    return _agreed(table, found, 2 * _AGREE)


def _dashpot(table: Table, critical: Array) -> Array:
    found = {}
    columns = table.all(_DAMPING)
    if table.find(_COEFFICIENT) or not columns:
        columns.insert(0, table.require(_COEFFICIENT))
    for column in columns:
        values = table.values(column)
        is_ratio = column.unit in _RATIO
        if not is_ratio and any(text.endswith("%") for text in table.texts(column)):
            raise table.error(0, column, "a percentage makes no sense in this unit. Head it 'damping (%)'.")
        if (values < 0).any():
            raise table.error(int(values.argmin()), column, "this is negative. Give 0 or more.")
        if is_ratio and values.max() >= 1:
            problem = (
                "a damping ratio this large is a percentage or a dashpot. Add the unit, % or N s/m, to the "
                "heading."
            )
            raise table.error(int(values.argmax()), column, problem)
        found[column] = values * critical if is_ratio else values
    return _agreed(table, found, 6 * _AGREE)


def _agreed(table: Table, columns: dict[Column, Array], tolerance: float) -> Array:
    """The first column's values, which the others must confirm."""
    (first, values), *others = columns.items()
    for column, other in others:
        apart = ~np.isclose(other, values, rtol=tolerance, atol=0)
        if apart.any():
            problem = (
                f"with this damper's mass, it does not agree with {first.heading!r}. Correct one, or delete "
                "it."
            )
            raise table.error(int(apart.argmax()), column, problem)
    return values


def _where_filled(table: Table, column: Column, signed: bool = False) -> Array:
    """A column that only some of the dampers need."""
    filled = np.array([cell not in ("", "-", "–") for cell in table.cells(column)])
    values = np.full(len(filled), np.nan)
    if filled.any():
        values[filled] = table.only(filled).values(column)
    if not signed and (values < 0).any():
        raise table.error(int(np.nanargmin(values)), column, "this is negative. Give 0 or more.")
    return values


def _completed(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """With what the columns imply: a pendulum's softening, a stop's stiffness, and the direction."""
    cable = table.find(_CABLE)
    if cable and "cubic_stiffness_N_per_m3" not in frame:
        frame["cubic_stiffness_N_per_m3"] = -frame["stiffness_N_per_m"] / (6 * table.values(cable) ** 2)
    if "gap_m" in frame and "stop_stiffness_N_per_m" not in frame:
        frame["stop_stiffness_N_per_m"] = 100 * frame["stiffness_N_per_m"].where(frame["gap_m"] > 0)
        table.note(
            "it gives no stiffness for the end stops, so each is taken as 100 times its damper's spring."
        )
    if direction := table.find(_DIRECTION):
        frame["direction"] = [cell.lower() for cell in table.cells(direction)]
    return frame


def _repeated(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """A row with a count stands for so many dampers."""
    counts = np.ones(len(frame))
    if column := table.find(_COUNT):
        counts = table.values(column, positive=True)
        if (counts % 1).any():
            raise table.error(
                int((counts % 1).argmax()), column, "this is no whole number. Give a count of dampers."
            )
        table.note(
            "each row's mass, spring and dashpot are those of one damper, of which there are "
            f"{column.heading!r}."
        )
    if counts.sum() > MAX_DAMPERS:
        raise InputError(
            f"{table.where} has {counts.sum():,.0f} dampers; the limit is {MAX_DAMPERS}. Lump some."
        )
    return frame.loc[frame.index.repeat(counts.astype(int))].reset_index(drop=True)
