"""`sweep`: plan the cases, run those that are missing, and gather the table."""

import json
import os
import sys
import uuid
from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from tmdnb.checks import InputError, positive, whole
from tmdnb.plots.sweeps import sweep_picture
from tmdnb.readers.cells import locate
from tmdnb.suite import catalog
from tmdnb.suite.tables import csv_bytes, read_csv
from tmdnb.sweeps import backends, job
from tmdnb.sweeps.cases import Case, CaseTable, expand
from tmdnb.sweeps.folder import Folder, digest, opened
from tmdnb.time_history import cores, warm_up


class SweepFailure(RuntimeError):
    """Some cases failed. `results` holds the rest, and `failures` names each one and its cause."""

    def __init__(self, message: str, results: pd.DataFrame, failures: pd.DataFrame) -> None:
        super().__init__(message)
        self.results, self.failures = results, failures


def sweep(
    notebook: str | Path,
    grid: Mapping[str, Any] | None = None,
    *,
    cases: CaseTable | None = None,
    parameters: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path = "out",
    timeout: float = 3600.0,
) -> pd.DataFrame:
    """Every case's results, with the swept parameters as columns. They are also in `out`/results.csv.

    `grid` maps names to values; `cases` is a file, a DataFrame or a list of dicts; `parameters` are the same
    in every case. `timeout` is in seconds for each case. Raises SweepFailure once the other cases are done.
    """
    found = catalog.select([str(notebook)])
    if len(found) > 1:
        raise InputError(
            f"{notebook} names {len(found)} notebooks. A sweep takes one, such as {found[0].name[:2]}."
        )
    if jobs is not None and scheduler:
        raise InputError(
            "--jobs is for this machine; on a cluster its workers decide. Give only one of the two."
        )
    at_once = cores() if jobs is None else whole("jobs", jobs, most=1000)
    timeout = positive("timeout", timeout)
    swept, planned = expand(found[0], grid or {}, cases, parameters or {})
    plan = _Plan(found[0], planned, timeout)
    with opened(Path(out).expanduser(), found[0].stem) as folder:
        missing, errors = _missing(folder, plan), {}
        at_once = max(min(at_once, len(missing)), 1)
        if scheduler:
            outcomes = backends.on_cluster(plan.jobs(missing, 1, ship_files=True), plan.token, scheduler)
        else:
            outcomes = backends.on_this_machine(
                plan.jobs(missing, max(cores() // at_once, 1)), plan.token, at_once
            )
        if missing:
            for name in ("results.csv", "results.png", "failures.csv"):
                folder.publish(name, None)  # until the end, it would be out of date
            if not scheduler:
                warm_up()
            bar = tqdm(total=len(missing), unit="case", mininterval=0.5 if sys.stderr.isatty() else 10)
            with bar, closing(outcomes):
                for key, outcome in outcomes:
                    folder.store(key, plan.cases[key], outcome)
                    if outcome.error:
                        errors[key] = outcome.error
                    bar.update()
        return _gather(folder, plan, swept, errors)


class _Plan:
    """A case's key is a digest of its parameters, then one of all else that decides its result."""

    def __init__(self, notebook: Path, cases: list[Case], timeout: float) -> None:
        self.name, self.content, self.timeout = notebook.name, notebook.read_bytes(), timeout
        self.token, self.code = uuid.uuid4().hex, job.package_code()
        defaults = {name: parameter.default for name, parameter in catalog.declared(notebook).items()}
        self.has_output_dir = "output_dir" in defaults
        cases = [_files(defaults) | case for case in cases]  # a file named in the notebook is an input too
        paths = {path for case in cases for path in _files(case).values()}
        contents = {path: digest(locate(path).read_bytes()) for path in paths}
        made_by = [catalog.code(notebook), self.code, job.library_versions()]
        self.cases: dict[str, Case] = {}
        for case in cases:
            inputs = [contents[path] for _, path in sorted(_files(case).items())]
            self.cases[f"{_digest(case)}-{_digest([made_by, inputs])[:8]}"] = case

    def jobs(self, keys: list[str], threads: int, ship_files: bool = False) -> Iterator[tuple[str, job.Job]]:
        for key in keys:
            case = self.cases[key]
            files = (
                {name: locate(path).read_bytes() for name, path in _files(case).items()}
                if ship_files
                else None
            )
            common = self.token, self.name, self.content
            yield key, job.Job(*common, case, self.has_output_dir, self.code, self.timeout, threads, files)


def _digest(value: Any) -> str:
    return digest(json.dumps(value, sort_keys=True, default=repr).encode())


def _files(case: Case) -> dict[str, str]:
    return {
        n: v
        for n, v in case.items()
        if n.endswith("_file") and isinstance(v, str) and os.path.isfile(os.path.expanduser(v))
    }


def _missing(folder: Folder, plan: _Plan) -> list[str]:
    missing = [key for key in plan.cases if not folder.is_done(key)]
    earlier = {path.name.split("-")[0] for path in folder.path.glob("cases/*")}
    print(
        f"{len(plan.cases)} cases: {len(plan.cases) - len(missing)} already done, {len(missing)} to run.",
        file=sys.stderr,
    )
    if stale := sum(key.split("-")[0] in earlier for key in missing):
        print(
            f"{stale} must run again: the notebook, an input, a result or the package has changed.",
            file=sys.stderr,
        )
    return missing


def _gather(folder: Folder, plan: _Plan, swept: list[str], errors: dict[str, str]) -> pd.DataFrame:
    parts, failed = [], []
    for key, case in plan.cases.items():
        values = {name: _cell(case[name]) for name in swept}
        path = folder.path / "cases" / key / "results.csv"
        try:
            rows = read_csv(path) if path.exists() and key not in errors else pd.DataFrame(index=[0])
        except ValueError as error:
            errors[key] = f"Its results.csv cannot be read: {error}"
        if key in errors:
            failed.append(values | {"error": errors[key], "case": key})
        else:
            rows = rows.rename(columns={name: f"{name}_result" for name in [*swept, "case"]})
            parts.append(rows.assign(**values, case=key)[[*swept, *rows, "case"]])
    results = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=[*swept, "case"])
    failures = pd.DataFrame(failed)
    folder.publish("results.csv", csv_bytes(results))
    folder.publish("failures.csv", csv_bytes(failures) if failed else None)
    folder.publish("results.png", sweep_picture(results, swept))
    if failed:
        lines = [", ".join(f"{n} = {row[n]}" for n in swept) + f": {row['error']}" for row in failed[:20]]
        summary = f"{len(failed)} of {len(plan.cases)} cases failed; see {folder.path / 'failures.csv'}."
        raise SweepFailure("\n  ".join([summary, *lines]), results, failures)
    return results


def _cell(value: Any) -> Any:
    """A list of one value is that value, and any other list is text."""
    value = value[0] if isinstance(value, list) and len(value) == 1 else value
    return json.dumps(value, default=repr) if isinstance(value, list | tuple | dict) else value
