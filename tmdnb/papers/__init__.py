"""What the three papers print, as data. These values are for comparison, and no search starts from them."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

from tmdnb.checks import InputError

DATA = Path(__file__).parent / "data"
DECISIVE = 3  # standard errors: how far a result from random samples must lie from a limit to decide anything


@dataclass(frozen=True)
class Paper:
    """A paper's name and subject, and in a few sentences what we confirmed and what we dispute."""

    number: int
    topic: str
    citation: str
    about: str
    confirmed: str
    disputed: str


@dataclass(frozen=True)
class Erratum:
    """A printed value that we do not reproduce: what we expect instead, how closely, and why."""

    status: str  # misprint or differs
    expected: float
    tolerance: float  # if left empty, the row's own
    reason: str


def summaries() -> dict[int, Paper]:
    """The papers by number, from `data/summaries.toml`."""
    entries = tomllib.loads((DATA / "summaries.toml").read_text("utf-8"))["paper"]
    return {entry["number"]: Paper(**entry) for entry in entries}


def printed(name: str) -> pd.DataFrame:
    """One of the tables in `data/`, such as `paper2_table_1`."""
    names = sorted(path.stem for path in DATA.glob("*.csv"))
    if name not in names:
        raise InputError(f"There is no printed table {name!r}. Give one of {', '.join(names)}.")
    return pd.read_csv(DATA / f"{name}.csv")


def text_value(paper: int, item: str, key: str) -> pd.Series:
    """A number from a paper's running text: `printed`, and half its last digit as `tolerance`."""
    return printed("text_values").set_index(["paper", "item", "key"]).loc[(paper, item, key)]


@cache
def errata() -> dict[tuple[int, str, str], Erratum]:
    """By paper, item and key."""
    return _errata(printed("errata"))


@cache
def retired_errata(release: str = "0.1") -> dict[tuple[int, str, str], Erratum]:
    """What copies of that release's notebooks expect of their own tests, so that they still run."""
    table = printed("errata_retired")
    return _errata(table[table["release"].astype(str) == release])


def _errata(table: pd.DataFrame) -> dict[tuple[int, str, str], Erratum]:
    return {
        (row.paper, row.item, row.key): Erratum(row.status, row.expected, row.tolerance, row.reason)
        for row in table.itertuples()
    }
