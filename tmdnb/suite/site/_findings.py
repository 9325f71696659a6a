"""The book's pages of findings and of scorecard rows. The tables' text is shown as text, never as markup."""

import re
from html import escape
from typing import Any

import pandas as pd

from tmdnb import papers
from tmdnb.checks import counted
from tmdnb.suite import catalog, display
from tmdnb.suite.findings import KEY, introduce, kind
from tmdnb.suite.scorecard import STATUSES, totals
from tmdnb.suite.tables import read_csv

_FINDINGS = """\
# The findings

Each table, figure and claim of the three papers has an entry here. It gives what the paper says, our verdict
with its evidence, and how we checked. The verdict is computed from the entry's rows in
[the scorecard](/scorecard.md). [Assumptions and errata](docs/assumptions.md) lists what we had to supply, and
the limits of our tests.

Download [findings.csv](notebooks/findings.csv)."""

_SCORECARD = """\
# The scorecard

Each row compares one printed result, design or claim with our own. [The findings](/findings.md) sum the rows
up in words. Within each finding, the rows that do not agree with the paper come first.

- **A number** has the printed value, our computed value, and the tolerance allowed between them.
- **A claim in words** has a printed value of 1. The computed value is the share of cases in which it holds.
- **A damper design** is shown beside our own best design, and is judged by its "regret". The regret is the
  response with the paper's design minus the response with ours, both as fractions of the response with no
  damper. A regret of 0 means that the paper's design is as good as ours.

Download [scorecard.csv](notebooks/scorecard.csv), which has more columns."""

_ORDER = ["failed", "differs", "misprint"]  # these statuses come first


def pages() -> dict[str, str]:
    findings = read_csv(catalog.FINDINGS).fillna("")
    rows = read_csv(catalog.SCORECARD)
    rows["finding"] = rows.get("finding", rows["item"]).astype(object).fillna(rows["item"])
    rows["group"] = rows.groupby(["notebook", "finding"], sort=False).ngroup()
    return {"findings": _findings(findings, rows), "scorecard": _scorecard(rows)}


def _findings(findings: pd.DataFrame, rows: pd.DataFrame) -> str:
    groups = rows.groupby(["notebook", "finding"])["group"].first()
    parts = [_FINDINGS, KEY]
    for number, entries in findings.groupby("paper"):
        paper = papers.summaries()[number]
        parts += [f"## Paper {number}: {paper.topic}", introduce(paper)]
        for entry in entries.itertuples():
            links = f"[Notebook {entry.notebook[:2]}](/{entry.notebook}.ipynb)"
            group = groups.get((entry.notebook, f"{entry.source}: {entry.says}"))
            if group is not None:
                count = counted(entry.rows, "row")
                links += f' · <a href="scorecard.html#rows-{group}">{count}</a>'
            lines = [
                f"**{_text(entry.source)}.** {_text(entry.says)}",
                f'<span class="verdict">{_text(entry.verdict)}.</span> {_text(entry.evidence)}',
                f"*How we checked:* {_text(entry.rests_on)} ({links})",
            ]
            parts += [f'<div class="finding {kind(entry.verdict)}">', *lines, "</div>"]
    return "\n\n".join(parts)


def _text(text: Any) -> str:
    """Markdown that shows this text as it is, but for its equations."""
    pieces = re.split(r"(\$[^$\s](?:[^$]*[^$\s])?\$)", " ".join(str(text).split()))
    return "".join(p if i % 2 else re.sub(r"[^\w\s]|_", _entity, p) for i, p in enumerate(pieces))


def _entity(match: re.Match[str]) -> str:
    return f"&#{ord(match[0])};"


def _scorecard(rows: pd.DataFrame) -> str:
    counts = totals(rows).T.rename(columns=lambda paper: "All" if paper == "all" else f"Paper {paper}")
    meanings = "\n".join(f"- **{status}**: {meaning}" for status, meaning in STATUSES.items())
    parts = [_SCORECARD, counts.rename_axis(columns=None).to_html(border=0, classes="totals"), meanings]
    for number, of_paper in rows.groupby("paper"):
        paper = papers.summaries()[number]
        parts += [f"## Paper {number}: {paper.topic}", paper.citation]
        for notebook, its_rows in of_paper.groupby("notebook"):
            (path,) = catalog.select([notebook])
            parts += [f"### {notebook[:2]}. {catalog.title(path)}", f"[The notebook](/{notebook}.ipynb)"]
            parts += [_fold(group, table) for group, table in its_rows.groupby("group")]
    return "\n\n".join(parts)


def _values(rows: pd.DataFrame) -> pd.DataFrame:
    """What is compared: two numbers, or two designs and the regret."""
    if rows["printed_design"].isna().any():
        return display.rounded(rows[["printed", "computed", "tolerance"]])
    headings = {
        "printed_design": "the paper's design",
        "our_design": "our design",
        "computed": "regret",
        "tolerance": "regret allowed",
    }
    return display.rounded(rows[list(headings)], digits=2).rename(columns=headings)


def _fold(group: int, rows: pd.DataFrame) -> str:
    """One finding's rows. Notes are long and repeat, so they are numbered and follow the table."""
    rank = rows["status"].map({status: place for place, status in enumerate(_ORDER)})
    rows = rows.loc[rank.sort_values(kind="stable", na_position="last").index]
    numbers, notes = pd.factorize(rows["note"])
    table = _values(rows)
    names = rows["key"].fillna("").astype(str)
    table.insert(0, "", names if rows["item"].nunique() == 1 else rows["item"] + ", " + names)
    table["status"] = [
        f"{s} ({n + 1})" if n >= 0 else s for s, n in zip(rows["status"], numbers, strict=True)
    ]
    counts = ", ".join(f"{n} {status}" for status, n in rows["status"].value_counts().items())
    html = (
        f"<details><summary>{escape(rows['finding'].iloc[0])} <em>({counts})</em></summary>"
        f'<div id="rows-{group}" class="rows">{table.to_html(index=False, border=0)}</div>'
        f"<ol>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ol></details>"
    )
    return " ".join(html.replace("](", "]&#40;").split())  # one block of HTML, with nothing like a link in it
