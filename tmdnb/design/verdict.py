"""A verdict: a list of checks, each with its response, its limit, its source and its outcome."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from tmdnb.checks import Array

__all__ = ["FAILS", "NOT_ASSESSED", "PASSES", "Chart", "Check", "Plan", "Verdict", "governing", "outcome_of"]

PASSES, FAILS, NOT_ASSESSED = "passes", "fails", "not assessed"


@dataclass(frozen=True)
class Check:
    """One response against its limit.

    Attributes
    ----------
    name, quantity : str
        What is checked, such as "crowd", and what is measured, such as "peak acceleration".
    response, limit : float
        Both in `unit`.
    source : str
        Where the load and the limit come from.
    remark : str
        Where and when the response is greatest.
    out_of_range : str
        Why the method does not apply here, and what would settle the check. The response is then only an
        estimate, and the check is not assessed.
    incomplete : str
        What the check lacks, and what would supply it. The check can then fail, but it cannot pass.
    curable : bool
        Whether dampers change the response.

    Examples
    --------
    >>> tmdnb.Check("crowd", "peak acceleration", 0.4, 0.5, "m/s²", "HiVoSS").outcome
    'passes'
    >>> tmdnb.Check("crowd", "peak acceleration", 0.4, 0.5, "m/s²", "HiVoSS", incomplete="Why").outcome
    'not assessed'
    """

    name: str
    quantity: str
    response: float
    limit: float
    unit: str
    source: str
    remark: str = ""
    out_of_range: str = ""
    incomplete: str = ""
    curable: bool = True

    @property
    def usage(self) -> float:
        """The response over the limit."""
        return self.response / self.limit

    @property
    def outcome(self) -> str:
        """One of "passes", "fails" and "not assessed"."""
        if self.out_of_range:
            return NOT_ASSESSED
        if self.usage > 1:
            return FAILS
        if self.usage <= 1 and not self.incomplete:  # a response that is not a number does neither
            return PASSES
        return NOT_ASSESSED


def outcome_of(checks: Sequence[Check]) -> str:
    """One failure fails the whole, and the whole passes only if every check was made and passed."""
    outcomes = {check.outcome for check in checks}
    if FAILS in outcomes:
        return FAILS
    return PASSES if outcomes == {PASSES} else NOT_ASSESSED


def governing(checks: Sequence[Check]) -> Check:
    """Of the checks that decide the outcome, the one that is furthest towards or beyond its limit."""
    outcome = outcome_of(checks)
    return max((check for check in checks if check.outcome == outcome), key=lambda check: check.usage)


@dataclass(frozen=True, eq=False)
class Chart:
    """Curves for a report: `bare` and `damped` each map a name to its x and y values.

    `marks` are the dampers' places. A chart of `loads` has spectra in place of responses, on logarithmic
    axes, and its marks are the structure's frequencies.
    """

    title: str
    x_label: str
    y_label: str
    bare: Mapping[str, tuple[Array, Array]]
    damped: Mapping[str, tuple[Array, Array]]
    limit: float | None = None
    marks: Sequence[float] = ()
    loads: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Plan:
    """A response at `points` of a plan, `cell` m apart, without the dampers at `marks` and with them."""

    label: str
    points: Array
    cell: Array
    bare: Array
    damped: Array
    marks: Array


@dataclass(frozen=True, eq=False)
class Verdict:
    """What `check_building`, `check_pendulum`, `check_wind` and `check_footfall` return. `print` shows it.

    Attributes
    ----------
    subject : str
        What was judged, in words.
    checks, bare_checks : sequence of Check
        With the dampers if there are any, and without them.
    dampers : sequence
        The dampers that `checks` judged.
    order : pandas.DataFrame
        A row a damper, in SI units, with exactly the numbers that were judged. It is saved as `dampers.csv`.
    order_outcome : str
        The outcome with the dampers of `order`.
    least_mass_kg : float or None
        The least total mass that was found to meet the limits. It is 0 if the bare structure passes, and None
        if none was found or sought.
    band_mass_kg : float or None
        The same, if each frequency may be up to 5% from the model's.
    advice, cautions, inputs : sequence of str
        Sentences on the sizing, on what the verdict rests on and leaves out, and on the inputs as read.
    other_loads : sequence of Check
        Loads that were not asked for and could govern, with the same dampers. They do not decide the outcome.
    mistuned : mapping
        The checks if all frequencies are wrong by a fraction, and the dampers are not retuned.
    measures : pandas.DataFrame
        The responses and dampers as a table; `results` adds the outcomes.
    charts : sequence of Chart or Plan
        The data of the report's figures.
    dampers_file : Path or None
        The file that gave the dampers, which `write` does not overwrite.

    Examples
    --------
    >>> span = tmdnb.simple_span(length=30, frequency_hz=2.0, damping_ratio=0.005, modal_mass=15_000)
    >>> verdict = tmdnb.check_footfall(span, tmdnb.Footfall("walker"), dampers=[])
    >>> verdict.outcome, verdict.governing_check.name, round(verdict.governing_check.response, 2)
    ('fails', 'walker', 0.84)
    """

    subject: str
    checks: Sequence[Check]
    bare_checks: Sequence[Check]
    dampers: Sequence[Any]
    order: pd.DataFrame
    order_outcome: str
    least_mass_kg: float | None = None
    band_mass_kg: float | None = None
    advice: Sequence[str] = ()
    cautions: Sequence[str] = ()
    inputs: Sequence[str] = ()
    other_loads: Sequence[Check] = ()
    mistuned: Mapping[float, Sequence[Check]] = field(default_factory=dict)
    measures: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(index=[0]))
    charts: Sequence[Chart | Plan] = ()
    dampers_file: Path | None = None

    @property
    def outcome(self) -> str:
        """One of "passes", "fails" and "not assessed": with the dampers, if there are any."""
        return outcome_of(self.checks)

    @property
    def bare_outcome(self) -> str:
        """The outcome with no damper."""
        return outcome_of(self.bare_checks)

    @property
    def passes(self) -> bool:
        """True only if every check was made and passed."""
        return self.outcome == PASSES

    def __bool__(self) -> bool:
        """So that `if verdict:` cannot take a failure for a pass."""
        return self.passes

    @property
    def governing_check(self) -> Check:
        """The check that decides the outcome."""
        return governing(self.checks)

    @property
    def results(self) -> pd.DataFrame:
        """The table that a notebook saves as `results.csv`."""
        from tmdnb.design import _summary

        return self.measures.assign(
            band_mass_kg=self.band_mass_kg,
            verdict=self.outcome,
            bare_verdict=self.bare_outcome,
            governing_check=self.governing_check.name,
            cautions=" ".join([*_summary.unsettled(self), *_summary.other_loads(self), *self.cautions]),
            passes=self.passes,
        )

    def __str__(self) -> str:
        from tmdnb.design import _documents, _summary

        return _documents.as_text(_summary.summary(self))

    def _repr_markdown_(self) -> str:
        from tmdnb.design import _documents, _summary

        return _documents.as_markdown(_summary.summary(self))

    def __repr__(self) -> str:
        return str(self)

    def with_inputs(self, sentences: Sequence[str]) -> "Verdict":
        """With these sentences before the inputs that it lists, such as the name of a project or
        of a file.
        """
        return replace(self, inputs=[*sentences, *self.inputs])

    def write(self, folder: str | Path) -> list[Path]:
        """Save `report.html`, `dampers.csv` and `summary.txt` in the folder, and return the files' paths."""
        from tmdnb.design import _report

        return _report.write(self, Path(folder).expanduser())
