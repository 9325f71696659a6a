"""A verdict in words and tables, as the terminal, the notebook and the report all show it."""

import math

import numpy as np

from tmdnb.design._documents import Block, Bullets, Grid, Heading, Paragraph
from tmdnb.design._numbers import in_full, rounded, significant
from tmdnb.design.verdict import FAILS, NOT_ASSESSED, PASSES, Check, Verdict, governing, outcome_of

_HEADINGS = {
    "x_m": "x (m)",
    "y_m": "y (m)",
    "mass_kg": "mass (kg)",
    "stiffness_N_per_m": "spring (N/m)",
    "dashpot_Ns_per_m": "dashpot (N·s/m)",
    "across_stiffness_N_per_m": "spring across (N/m)",
    "across_dashpot_Ns_per_m": "dashpot across (N·s/m)",
    "pendulum_length_m": "cable length (m)",
    "cubic_stiffness_N_per_m3": "cubic spring (N/m³)",
    "exponent": "dashpot exponent",
    "friction_N": "friction (N)",
    "fixed_mass_kg": "mass that does not move (kg)",
    "gap_m": "gap to the stops (± m)",
    "stop_stiffness_N_per_m": "stop's spring (N/m)",
    "stop_dashpot_Ns_per_m": "stop's dashpot (N·s/m)",
    "direction": "direction",
    "peak_stroke_m": "stroke (± m)",
}
_ORDER_TITLES = {
    PASSES: "What to order",
    FAILS: "The dampers that were judged, which fail and should not be ordered",
    NOT_ASSESSED: "The dampers that were judged, which are provisional and should not be ordered yet",
}
DISCLAIMER = "This is a preliminary design, and claims no compliance with any code."


def summary(verdict: Verdict, with_sources: bool = False) -> list[Block]:
    blocks: list[Block] = [Paragraph(headline(verdict), strong=True), *_checks(verdict, with_sources)]
    if sentences := unsettled(verdict):
        blocks += [Heading("What is not settled"), Bullets(sentences)]
    blocks.append(Paragraph(" ".join(verdict.advice)))
    if len(verdict.order):
        title = _ORDER_TITLES[verdict.order_outcome]
        if verdict.bare_outcome == PASSES:
            title = "The dampers that were judged"
        blocks += [Heading(title), _order(verdict)]
    if verdict.mistuned:
        unchanged = ", and the dampers are not retuned" if verdict.dampers else ""
        blocks += [
            Heading(f"If the structure's frequencies are not the model's{unchanged}"),
            _mistuned(verdict),
        ]
    if sentences := other_loads(verdict):
        blocks += [Heading("Other loads that could govern"), Bullets(sentences)]
    return [*blocks, Heading("Cautions"), Bullets([*verdict.cautions, DISCLAIMER])]


def headline(verdict: Verdict) -> str:
    words = {PASSES: "passes", FAILS: "fails", NOT_ASSESSED: "is not assessed"}
    sentence = f"With no damper it {words[verdict.bare_outcome]}."
    if verdict.dampers:
        total = significant(sum(damper.mass for damper in verdict.dampers), 7)
        sentence = f"With {total} kg of damper it {words[verdict.outcome]}. {sentence}"
    return f"{verdict.subject}. {sentence} The check that governs is “{verdict.governing_check.name}”."


def unsettled(verdict: Verdict) -> list[str]:
    """Each reason why a check is not assessed, once, with the checks that it affects."""
    reasons: dict[str, list[str]] = {}
    for check in verdict.checks:
        if check.outcome == NOT_ASSESSED:
            reasons.setdefault(check.out_of_range or check.incomplete, []).append(f"“{check.name}”")
    return [f"Not assessed: {', '.join(names)}. {reason}" for reason, names in reasons.items()]


def other_loads(verdict: Verdict) -> list[str]:
    sentences = []
    condition = "With these dampers, at" if verdict.dampers else "At"
    for check in verdict.other_loads:
        where = "ABOVE" if check.usage > 1 else "within"
        sentences.append(
            f"The check “{check.name}” was not asked for. {condition} the model's frequencies it would give "
            f"{_amount(check)}, which is {where} the limit of {_limit(check)}."
        )
    return sentences


def _digits(check: Check) -> int:
    """Three, and more if three would hide that the response is above its limit."""
    digits = 3
    while digits < 8 and rounded(check.response, digits) == rounded(check.limit, digits) and check.usage > 1:
        digits += 1
    return digits


def _amount(check: Check) -> str:
    return f"{significant(check.response, _digits(check))} {check.unit}".strip()


def _limit(check: Check) -> str:
    if math.isinf(check.limit):
        return "none"
    return f"{significant(check.limit, _digits(check))} {check.unit}".strip()


def _checks(verdict: Verdict, with_sources: bool) -> list[Block]:
    cases = {"Checks with the dampers": verdict.checks} if verdict.dampers else {}
    cases["Checks with no damper"] = verdict.bare_checks
    blocks: list[Block] = []
    for title, checks in cases.items():
        rows = [["check", "response", "limit", "outcome", "what and where"]]
        for check in checks:
            words = " ".join(filter(None, [check.quantity, check.remark]))
            rows.append([check.name, _amount(check), _limit(check), check.outcome, words])
        if with_sources:
            sources = ["source", *(check.source for check in checks)]
            rows = [[*row, source] for row, source in zip(rows, sources, strict=True)]
        blocks += [Heading(title), Grid(rows)]
    return blocks


def _order(verdict: Verdict) -> Grid:
    """A row a damper; or a column a damper, if there are few of them with many numbers each."""
    order = verdict.order
    columns = {"damper": [str(number) for number in range(1, len(order) + 1)]}
    for name in order.columns.intersection(_HEADINGS):
        columns[_HEADINGS[name]] = [_cell(value) for value in order[name]]
        if name == "dashpot_Ns_per_m":
            omega = np.sqrt(order["stiffness_N_per_m"] / order["mass_kg"])
            ratios = order[name] / (2 * order["mass_kg"] * omega)
            columns["frequency (Hz)"] = [significant(value / (2 * np.pi), 4) for value in omega]
            columns["damping ratio"] = [significant(value) for value in ratios]
    rows = [[heading, *cells] for heading, cells in columns.items()]
    return Grid(rows if len(columns) > 9 and len(order) < 6 else list(zip(*rows, strict=True)))


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return "" if math.isnan(value) else in_full(value)


def _mistuned(verdict: Verdict) -> Grid:
    rows = [["frequencies", "outcome", "check that governs", "response", "limit"]]
    for error, checks in verdict.mistuned.items():
        worst = governing(checks)
        change = f"{abs(error):.0%} {'lower' if error < 0 else 'higher'}"
        rows.append([change, outcome_of(checks), worst.name, _amount(worst), _limit(worst)])
    return Grid(rows)
