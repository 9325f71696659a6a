"""A verdict's files: the calculation report, the dampers, and the summary."""

import base64
import html
import io
from datetime import date
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from tmdnb import __version__, plots
from tmdnb.design import _summary
from tmdnb.design._documents import Bullets, Heading, Paragraph, as_html
from tmdnb.design.verdict import Verdict
from tmdnb.plots.verdicts import checks_figure, response_figure
from tmdnb.suite.files import write_whole
from tmdnb.suite.tables import csv_bytes

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff; }
body { max-width: 60em; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.5em; margin-bottom: 0; }
h2 { font-size: 1.1em; margin: 1.6em 0 0.4em; border-bottom: 1px solid #bbb; break-after: avoid; }
.lead { font-size: 1.1em; font-weight: 600; }
.lead { border-left: 6px solid var(--outcome); padding: 0.5em 0.8em; background: #f4f4f4; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; font-size: 0.9em; margin: 0.5em 0; }
th, td { text-align: left; vertical-align: top; padding: 0.25em 0.6em; border-bottom: 1px solid #ddd; }
tr, img, li { break-inside: avoid; }
li { overflow-wrap: anywhere; }
.number, .pass, .fail, .open { white-space: nowrap; }
.pass { color: #00694d; font-weight: 600; }
.fail { color: #b03000; font-weight: 600; }
.open { color: #7a5a00; font-weight: 600; }
img { display: block; max-width: 100%; margin: 1em auto; }
@page { size: A4; margin: 16mm; }
@media print { body { font-size: 9.5pt; margin: 0; max-width: none; padding: 0; } }
@media print { .wide { overflow: visible; break-inside: avoid; } }
"""
_COLOURS = {"passes": "#009E73", "fails": "#D55E00", "not assessed": "#E69F00"}


def write(verdict: Verdict, folder: Path) -> list[Path]:
    """A `dampers.csv` that this verdict was itself given is left as the user wrote it."""
    contents = {
        "report.html": _page(verdict),
        "dampers.csv": csv_bytes(verdict.order),
        "summary.txt": f"{verdict}\n",
    }
    paths = [folder / name for name in contents]
    if verdict.dampers_file is not None:
        paths = [path for path in paths if path.resolve() != verdict.dampers_file.resolve()]
    for path in paths:
        write_whole(path, contents[path.name])  # type: ignore[arg-type]
    return paths


def _page(verdict: Verdict) -> str:
    blocks = _summary.summary(verdict, with_sources=True)
    with matplotlib.rc_context():
        plots.use_style()
        figures = [
            _picture(checks_figure(verdict), "Each check's response over its limit", 650),
            _picture(response_figure(verdict), "The response without the dampers and with them", 950),
        ]
    stamp = Paragraph(f"Computed by tmdnb {__version__} on {date.today().isoformat()}. {_summary.DISCLAIMER}")
    return f"""<!DOCTYPE html>
<html lang="en" style="--outcome: {_COLOURS[verdict.outcome]}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{html.escape(verdict.subject)}: {verdict.outcome}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>Vibration check and damper design</h1>
{as_html([stamp, *blocks, Heading("Figures")])}
{"".join(figures)}
{as_html([Heading("Inputs, as they were read"), Bullets(verdict.inputs)])}
</body>
</html>
"""


def _picture(figure: Figure, description: str, width: int) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, pil_kwargs={"compress_level": 3})
    data = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{html.escape(description)}" width="{width}" src="data:image/png;base64,{data}">'
