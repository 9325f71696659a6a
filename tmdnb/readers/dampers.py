"""A table of dampers: a supplier's offer, what was built, or the `dampers.csv` of an earlier run."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tmdnb.checks import Array, InputError
from tmdnb.dampers import GRAVITY, Damper
from tmdnb.readers.quantities import _FORCE, _LENGTH, _MASS, _PAIRS, _RATIO, FREQUENCY, PERIOD, Quantity, X, Y
from tmdnb.readers.table import Column, Table, _Book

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
_CABLE = Quantity("pendulum's length", "(?:pendulum|cable) length", _LENGTH, "in m", "pendulum_length_m")
_COUNT = Quantity(
    "number of such dampers", "count|quantity|qty|units|number of (?:units|dampers)", {"": 1.0}, "", ""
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
        "dashpot's exponent", "(?:(?:dashpot|damping|velocity) )?exponent", {"": 1.0}, "", "exponent"
    ),
    "gap_m": Quantity(
        "travel to the stops",
        "(?:stop )?gap|room|(?:stroke|travel) (?:limit|capacity)|(?:max|maximum|available) "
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
    FREQUENCY,
    PERIOD,
    _CABLE,
    _COUNT,
    _DIRECTION,
]
_QUANTITIES += _FURTHER.values()


@dataclass(frozen=True, eq=False)
class DamperTable:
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
    (first, *others) = book.headings(_QUANTITIES)
    if not (others or first.rows) and first.all(_MASS_COLUMN):
        empty = pd.DataFrame(columns=["x_m", *list(COLUMNS.values())[:3]], dtype=float)
        return DamperTable(empty, [f"{book.path.name} lists no dampers."], book.path)
    table = book.likeliest(_QUANTITIES)
    mass = table.values(table.require(_MASS_COLUMN), positive=True)
    columns = {name: table.values(c) for name, c in {"x_m": table.find(X), "y_m": table.find(Y)}.items() if c}
    if "y_m" in columns:
        table.require(X)
    columns["mass_kg"] = mass
    columns["stiffness_N_per_m"] = stiffness = _stiffness(table, mass)
    columns["dashpot_Ns_per_m"] = _dashpot(table, 2 * np.sqrt(stiffness * mass))
    for name, quantity in _FURTHER.items():
        if column := table.find(quantity):
            columns[name] = _where_filled(table, column, signed=name.startswith("cubic"))
    frame = _completed(pd.DataFrame(columns), table)
    return DamperTable(_repeated(frame, table), table.summary(), book.path)


def _stiffness(table: Table, mass: Array) -> Array:
    from_column = {
        _STIFFNESS: lambda k: k,
        _CABLE: lambda length: mass * GRAVITY / length,
        FREQUENCY: lambda omega: mass * omega**2,
        PERIOD: lambda period: mass * (2 * np.pi / period) ** 2,
    }
    columns = {
        column: convert for quantity, convert in from_column.items() if (column := table.find(quantity))
    }
    if not columns:
        table.require(_STIFFNESS)
    return _agreed(
        table, {c: convert(table.values(c, positive=True)) for c, convert in columns.items()}, 2 * _AGREE
    )


def _dashpot(table: Table, critical: Array) -> Array:
    found = {}
    for column in [*filter(None, [table.find(_COEFFICIENT)]), *table.all(_DAMPING)] or [
        table.require(_COEFFICIENT)
    ]:
        values = table.values(column)
        is_ratio = column.unit in _RATIO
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
    """With what the columns imply: a pendulum's softening, a stop's stiffness, and the direction
    as a word.
    """
    if (cable := table.find(_CABLE)) and "cubic_stiffness_N_per_m3" not in frame:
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
