"""`sweep`: plan the cases, run those that are missing, and gather the table.

The libraries are imported only once the input has been accepted, and while the first kernel starts.
"""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Mapping
from contextlib import closing
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tmdnb._machine import cores
from tmdnb.checks import InputError, counted, positive, whole
from tmdnb.suite import catalog
from tmdnb.suite.pool import tidy_on_termination
from tmdnb.sweeps import backends, job
from tmdnb.sweeps.cases import CaseTable, expand
from tmdnb.sweeps.folder import Folder, opened
from tmdnb.sweeps.plan import Plan

if TYPE_CHECKING:
    import pandas as pd


class SweepFailure(RuntimeError):
    """Some cases failed. `results` holds the rest, and `failures` names each one and its cause."""

    def __init__(self, message: str, results: pd.DataFrame, failures: pd.DataFrame) -> None:
        super().__init__(message)
        self.results = results
        self.failures = failures


@tidy_on_termination()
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
    with tempfile.TemporaryDirectory(prefix="tmdnb-", ignore_cleanup_errors=True) as scratch:
        plan = Plan(found[0], planned, timeout, Path(scratch))
        with opened(Path(out).expanduser(), found[0].stem) as folder:
            missing = _missing(folder, plan)
            errors = _run(folder, plan, missing, at_once, scheduler) if missing else {}
            return _results(folder, plan, swept, errors)


def _missing(folder: Folder, plan: Plan) -> list[str]:
    missing = [key for key in plan.cases if not folder.is_done(key)]
    earlier = {path.name.split("-")[0] for path in folder.path.glob("cases/*")}
    total = len(plan.cases)
    print(
        f"{counted(total, 'case')}: {total - len(missing):,} already done, {len(missing):,} to run.",
        file=sys.stderr,
    )
    stale = sum(
        key.split("-")[0] in earlier for key in missing
    )  # the same parameters, by other code or inputs
    if stale:
        print(
            f"{stale} must run again: the notebook, an input, a result or the package has changed.",
            file=sys.stderr,
        )
    return missing


def _run(folder: Folder, plan: Plan, keys: list[str], at_once: int, scheduler: str | None) -> dict[str, str]:
    """Stores each case as it ends. Returns the errors by key."""
    errors = {}
    for name in ("results.csv", "results.png", "failures.csv"):
        folder.publish(name, None)  # until the end, it would be out of date
    try:
        if scheduler:
            outcomes = backends.on_cluster(plan.jobs(keys, None), plan.token, scheduler)
        else:
            at_once = min(at_once, len(keys))
            outcomes = backends.on_this_machine(plan.jobs(keys, at_once), plan.token, at_once)
            job.prepare(plan.token, plan.content)
            for module in ("tmdnb.suite.engine", "tmdnb.sweeps.gather"):  # while the kernels' imports go on
                import_module(module)
        from tqdm import tqdm

        bar = tqdm(total=len(keys), unit="case", mininterval=0.5 if sys.stderr.isatty() else 10)
        with bar, closing(outcomes):
            for key, outcome in outcomes:
                folder.store(key, plan.cases[key], outcome)
                if outcome.error:
                    errors[key] = outcome.error
                bar.update()
    finally:
        job.stop(plan.token)
    for path, snapshot in plan.snapshots.items():
        if not snapshot.untouched():
            print(
                f"{path} was changed during the sweep. Every case used it as it was at the start.",
                file=sys.stderr,
            )
    return errors


def _results(folder: Folder, plan: Plan, swept: list[str], errors: dict[str, str]) -> pd.DataFrame:
    from tmdnb.sweeps.gather import gather

    results, failures = gather(folder, plan.cases, swept, errors)
    if errors:
        lines = []
        for *values, error, _ in failures[:20].itertuples(index=False):
            case = ", ".join(f"{name} = {value}" for name, value in zip(swept, values, strict=True))
            lines.append(f"{case}: {error}")
        total = counted(len(plan.cases), "case")
        summary = f"{len(errors):,} of {total} failed; see {folder.path / 'failures.csv'}."
        raise SweepFailure("\n  ".join([summary, *lines]), results, failures)
    return results
