"""One line for each printed table, figure or claim, with a verdict that follows from its scorecard rows."""

import textwrap
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from tmdnb.papers import Paper, summaries

COLUMNS = ["paper", "source", "says", "verdict", "evidence", "rests_on", "rows", "notebook"]
_ASSUMING = ", on our assumptions"
_WIDTH = 110  # of a terminal's text
_KINDS = {
    "good": "confirmed",
    "mixed": "confirmed in part",
    "bad": "disputed",
    "open": "not settled",
    "failed": "failed",
}

KEY = """\
| Verdict | Meaning |
| --- | --- |
| Agrees, Differs | The paper prints numbers, and ours do or do not match them. |
| Holds, Does not hold | The paper makes a claim in words, and our results do or do not support it. |
| … in the main | At least three quarters of our checks agree with the paper, but not all of them. |
| … in part | Some of our checks agree with the paper, but fewer than three quarters. |
| … on our assumptions | The paper leaves out something that we needed, and we had to supply it. |
| Undecided | The answer depends on something that the paper does not state, or chance could change it. |
| Fitted, so no evidence | We chose an assumption to get this result, so getting it confirms nothing. |
| Not checked | The paper does not give enough to make a check. |"""


@dataclass(frozen=True)
class Finding:
    paper: int
    source: str
    says: str
    evidence: str
    rests_on: str
    notebook: str


def table(found: Mapping[str, Finding], scorecard: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for name, finding in found.items():
        rows = scorecard[scorecard["finding"] == name]
        rests_on = f"{finding.rests_on[:1].upper()}{finding.rests_on[1:].rstrip('.')}."
        lines.append(vars(finding) | {"verdict": verdict(rows), "rests_on": rests_on, "rows": len(rows)})
    return pd.DataFrame(lines, columns=COLUMNS)


def verdict(rows: pd.DataFrame) -> str:
    """In words. It has no counts, so it changes with the seed only if the conclusion does."""
    if "failed" in set(rows["status"]):
        return "FAILED"
    counts = rows["verdict"][rows["verdict"] != "no evidence"].value_counts()
    if counts.empty:
        return "Fitted, so no evidence" if len(rows) else "Not checked"
    about_values = "agrees" in counts or "disagrees" in counts
    good = counts.get("agrees", 0) + counts.get("holds", 0)
    bad = counts.get("disagrees", 0) + counts.get("does not hold", 0)
    unsure = counts.get("undecided", 0)
    if not good:
        if bad:
            return "Differs" if about_values else "Does not hold"
        return "Undecided" if unsure else "A misprint"
    words = "Agrees" if about_values else "Holds"
    if bad or unsure:
        words += " in the main" if good >= 3 * (bad + unsure) else " in part"
    elif "misprint" in counts:
        words += ", but for misprints"
    if "reconstructed" in set(rows["status"]):
        words += _ASSUMING
    return words


def kind(verdict: str) -> str:
    """A verdict's broad class: "good", "mixed", "bad" or "open"."""
    if verdict.startswith(("Agrees", "Holds")):
        return "mixed" if " in part" in verdict else "good"
    return "bad" if verdict.startswith(("Differs", "Does not", "A misprint", "FAILED")) else "open"


def as_list(findings: pd.DataFrame) -> str:
    """Markdown, with an item for each finding."""
    items = [
        f"- **{row.source}.** {row.says}  \n"
        f"  **{row.verdict}.** {row.evidence}  \n"
        f"  *How we checked:* {row.rests_on}"
        for row in findings.fillna("").itertuples()
    ]
    return "\n\n".join(items) or "These inputs are not a case that the paper prints, so nothing is compared."


def introduce(paper: Paper) -> str:
    """Markdown: a paper's name and subject, what we confirmed, and what we dispute."""
    return (
        f"{paper.citation} {paper.about}\n\n"
        f"- **What we confirmed.** {paper.confirmed}\n"
        f"- **What we dispute, or could not confirm.** {paper.disputed}"
    )


def in_short() -> str:
    """Markdown: every paper under its own heading, for the README and the first notebook."""
    parts = [f"### Paper {n}: {paper.topic}\n\n{introduce(paper)}" for n, paper in summaries().items()]
    return "\n\n".join(parts)


def as_tables(findings: pd.DataFrame, links: Mapping[str, str] | None = None) -> str:
    """Markdown, with a table for each paper. A verdict that is not plain agreement brings its evidence.

    `links` gives each notebook's address. Kept for compatibility with copies of release 0.2's notebook 00.
    """
    lines = []
    for paper, rows in findings.fillna("").groupby("paper"):
        lines += ["", f"| Paper {paper} | Verdict | What it rests on |", "| --- | --- | --- |"]
        for row in rows.itertuples():
            where = f"[{row.notebook[:2]}]({links[row.notebook]})" if links else row.notebook[:2]
            plain = row.verdict.removesuffix(_ASSUMING) in ("Agrees", "Holds")
            said = row.verdict if plain else f"**{row.verdict}.** {row.evidence}"
            cells = f"{row.source} (in {where}). {row.says}", said, row.rests_on
            lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return "\n".join(lines).strip()


def as_text(findings: pd.DataFrame) -> str:
    """For a terminal: what the paper says in each finding, and our verdict."""
    lines = []
    for paper, rows in findings.groupby("paper"):
        lines.append(f"\nPaper {paper}")
        for row in rows.itertuples():
            lines.append(_wrapped(f"{row.source}. {row.says}"))
            lines.append(f"      => {row.verdict}.")
    return "\n".join(lines).strip()


def as_summary(findings: pd.DataFrame, committed: pd.DataFrame) -> str:
    """For a terminal, on one screen: how many of each paper's findings are confirmed, and a few sentences.

    The sentences describe the `committed` findings, so a paper has them only if this run's are the same.
    """
    parts = []
    for number, rows in findings.groupby("paper"):
        paper = summaries().get(number)
        counts = Counter("failed" if verdict == "FAILED" else kind(verdict) for verdict in rows["verdict"])
        tally = ", ".join(f"{counts[name]} {words}" for name, words in _KINDS.items() if counts[name])
        title = f"Paper {number}: {paper.topic}" if paper else f"Paper {number}"
        lines = [title, f"  Findings: {tally}."]
        if paper and _verdicts(rows) == _verdicts(committed[committed["paper"] == number]):
            lines.append(_wrapped(f"Confirmed: {paper.confirmed}"))
            lines.append(_wrapped(f"Disputed or open: {paper.disputed}"))
        parts.append("\n".join(lines))
    return "\n\n".join(parts)


def _verdicts(findings: pd.DataFrame) -> set[tuple[str, str]]:
    return set(zip(findings["says"], findings["verdict"], strict=True))


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent="  ", subsequent_indent="    ")
