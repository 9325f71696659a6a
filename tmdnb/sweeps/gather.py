"""One table, a list of failures and a picture, from a sweep's stored cases."""

import json
import sys
from typing import Any

import pandas as pd

from tmdnb.checks import counted
from tmdnb.plots.sweeps import sweep_picture
from tmdnb.suite import tables
from tmdnb.sweeps.cases import Case
from tmdnb.sweeps.folder import Folder


def gather(
    folder: Folder, cases: dict[str, Case], swept: list[str], errors: dict[str, str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The results and the failures. The file holds each result as its case wrote it."""
    rows = [{name: _cell(case[name]) for name in swept} | {"case": key} for key, case in cases.items()]
    values = pd.DataFrame(rows, index=list(cases))
    failures = values[values["case"].isin(errors)].reset_index(drop=True)
    failures.insert(len(swept), "error", failures["case"].map(errors), allow_duplicates=True)
    parts = {key: _rows(folder, key, swept) for key in cases if key not in errors}
    empty = sum(part.empty for part in parts.values())
    if empty:
        print(f"{counted(empty, 'case')} of {len(cases):,} wrote no results.", file=sys.stderr)
    labelled = [part.assign(case=key) for key, part in parts.items()]
    cells = pd.concat(labelled) if labelled else pd.DataFrame(columns=["case"])
    cells = cells[[*cells.columns.drop("case"), "case"]].reset_index(drop=True)
    inputs = values.loc[cells["case"], swept].reset_index(drop=True)
    folder.publish("results.csv", _verbatim(pd.concat([tables.guarded(inputs), cells], axis=1)))
    folder.publish("failures.csv", tables.csv_bytes(failures) if errors else None)
    results = pd.concat([inputs, tables.parse(_verbatim(cells))], axis=1)
    folder.publish("results.png", sweep_picture(results, swept))
    return results, failures


def _verbatim(cells: pd.DataFrame) -> bytes:
    return cells.to_csv(index=False, lineterminator="\n").encode()


def _rows(folder: Folder, key: str, swept: list[str]) -> pd.DataFrame:
    """A case with no results.csv has one blank row, which leads to its folder."""
    path = folder.path / "cases" / key / "results.csv"
    rows = tables.as_written(path.read_bytes()) if path.exists() else pd.DataFrame(index=[0])
    taken = {*swept, "case", *rows}
    renamed = {}
    for name in rows.columns.intersection([*swept, "case"]):
        renamed[name] = f"{name}_result"
        while renamed[name] in taken:
            renamed[name] += "_result"
    return rows.rename(columns=renamed)


def _cell(value: Any) -> Any:
    """A list of one value is that value, and any other list is text."""
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    return json.dumps(value, default=repr) if isinstance(value, list | tuple | dict) else value
