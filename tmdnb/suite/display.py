"""What a notebook shows, in forms that nbval can check: it compares text, and never pictures."""

import io
import re
import time
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

from tmdnb.suite import PROGRESS_TYPE

_TEX_SIGNS = {"sqrt": "√", "times": "×", "approx": "≈", "le": "≤", "ge": "≥", "pm": "±", "ell": "ℓ"}
_TEX_SIGNS |= dict.fromkeys(["mathrm", "mathbf", "text", "left", "right"], "")


def use_table_style() -> None:
    pd.set_option("display.max_colwidth", None, "display.max_rows", 120, "display.max_columns", 40)
    pd.set_option("display.expand_frame_repr", False)


def rounded(table: pd.DataFrame, digits: int = 4) -> pd.DataFrame:
    """Numbers as text, to so many significant digits, and never as rounding noise around zero."""

    def text(value: Any) -> Any:
        if not isinstance(value, float):
            return value
        if value.is_integer() and abs(value) < 1e9:
            return str(int(value))
        if np.isnan(value):
            return ""
        without_noise = round(value, 10) + 0.0  # adding 0 turns -0 into 0
        significant = float(f"{without_noise:.{digits}g}")
        return f"{significant:.10g}"  # so that 12,340 has no exponent

    return table.map(text)


def span(values: Any, form: str = ".2f") -> str:
    """The least and the greatest of some numbers, in words; or one number, if the two read alike."""
    low = format(np.asarray(values).min(), form)
    high = format(np.asarray(values).max(), form)
    return low if low == high else f"{low} to {high}"


def ends(table: pd.DataFrame, rows: int = 12) -> pd.DataFrame:
    """A table rounded for reading; of a long one, only its first and last `rows`."""
    if len(table) > 2 * rows:
        table = pd.concat([table.head(rows), table.tail(rows)])
    return rounded(table, digits=6)


def show_markdown(text: str) -> None:
    """Formatted text. nbval compares its plain twin."""
    display({"text/markdown": text, "text/plain": text}, raw=True)


def show_figure(figure: Figure, name: str, checked: bool) -> bytes:
    """Display the figure as a small PNG, with a digest of its data as the text. Returns the PNG."""
    digest = "; ".join(filter(None, map(_digest, figure.axes))) if checked else ""
    metadata = described(figure)
    picture = small_png(figure)
    display({"image/png": picture, "text/plain": f"<Figure {name}: {digest}>"}, raw=True, metadata=metadata)
    return picture


def described(figure: Figure) -> dict[str, Any]:
    """An output's metadata, with a text for those who cannot see the picture, made from its own labels."""
    sentences = [figure.get_suptitle()]
    for axes in figure.axes:
        if axes.get_label() == "<colorbar>":
            continue
        sentences += [axes.get_title(side) for side in ("left", "center")]
        labels = [label for label in (axes.get_ylabel(), axes.get_xlabel()) if label]
        if not axes.axison:
            sentences.append("A sketch")
        elif labels:
            sentences.append(f"A plot of {' against '.join(labels)}")
    distinct = dict.fromkeys(without_tex(sentence).rstrip(".") for sentence in sentences if sentence)
    return {"image/png": {"alt": " ".join(f"{sentence}." for sentence in list(distinct)[:6])}}


def without_tex(label: str) -> str:
    """Text with TeX in it, roughly as it reads: Greek letters as such, and other commands by name."""

    def letter(command: re.Match[str]) -> str:
        name = command[1].removeprefix("var").upper().replace("LAMBDA", "LAMDA")  # as Unicode spells it
        try:
            return unicodedata.lookup(
                f"GREEK {'CAPITAL' if command[1][0].isupper() else 'SMALL'} LETTER {name}"
            )
        except KeyError:
            return _TEX_SIGNS.get(command[1], f" {command[1]} ")

    text = re.sub(r"\\([A-Za-z]+)", letter, label)
    return " ".join(re.sub(r"[${}]|\\.", "", text).split())


def small_png(figure: Figure) -> bytes:
    """With 255 colours, to keep a saved notebook small. The figure is closed."""
    full = io.BytesIO()
    figure.savefig(full, format="png", pil_kwargs={"compress_level": 0})
    pyplot.close(figure)
    small = io.BytesIO()
    with Image.open(full) as image:
        image.convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE).save(small, "png")
    return small.getvalue()


def _digest(axes: Axes) -> str:
    """The root mean square of each axes' x values and of its y or colour values, to three digits."""
    if axes.get_label() == "<colorbar>" or not axes.axison:
        return ""
    xs = [line.get_xdata() for line in axes.lines]
    ys = [line.get_ydata() for line in axes.lines] + [image.get_array() for image in axes.images]
    ys += [mesh.get_array() for mesh in axes.collections if isinstance(mesh, QuadMesh)]
    ys += [[bar.get_height()] for bar in axes.patches if isinstance(bar, Rectangle)]
    return " ".join(f"{label} {_rms(parts):.3g}" for label, parts in (("x", xs), ("y", ys)) if parts)


def _rms(parts: list[Any]) -> float:
    values = np.concatenate(
        [np.ma.filled(np.ma.asarray(part, dtype=float), np.nan).ravel() for part in parts]
    )
    values = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(values**2))) if len(values) else 0.0


class ProgressBar:
    """A line of text that is redrawn in place, and is blank at the start and at the end.

    So a saved notebook does not depend on timing. A bar on stderr would fail under nbval.
    """

    def __init__(self, label: str) -> None:
        self.label = label
        self.started = time.monotonic()
        self.drawn = 0.0  # seconds after the start
        self.handle = display({"text/plain": ""}, raw=True, display_id=True)

    def __call__(self, done: float, total: float) -> None:
        elapsed = time.monotonic() - self.started
        if self.handle is None or (done < total and elapsed < self.drawn + 0.5):
            return
        self.drawn = elapsed
        if done >= total:
            self.handle.update({"text/plain": ""}, raw=True, metadata={})
            return
        share = max(done / total, 1e-9)
        status = f"{self.label} {share:.0%}, {elapsed / share - elapsed:.0f} s left"
        bar = ("█" * int(30 * share)).ljust(30, "·")
        self.handle.update({"text/plain": f"[{bar}] {status}"}, raw=True, metadata={PROGRESS_TYPE: status})
