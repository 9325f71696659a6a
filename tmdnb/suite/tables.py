"""The CSV files that the suite writes and reads back."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"'*[=+\-@\t\r]")  # a spreadsheet would run such text, unless an apostrophe leads it


def csv_bytes(table: pd.DataFrame) -> bytes:
    def guard(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    return _on_text(table, guard).to_csv(index=False, lineterminator="\n").encode()


def read_csv(path: Path) -> pd.DataFrame:
    def unguard(value: Any) -> Any:
        return value[1:] if isinstance(value, str) and value[:1] == "'" and _FORMULA.match(value) else value

    return _on_text(pd.read_csv(path, keep_default_na=False, na_values=[""]), unguard)


def _on_text(table: pd.DataFrame, function: Any) -> pd.DataFrame:
    table = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(function)
    return table
