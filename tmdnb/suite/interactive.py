"""Sliders, animations and edited parameters, made so that they also suit papermill, nbval and the book."""

import ast
import io
import os
import sys
from collections.abc import Callable, Collection, Iterable
from typing import Any

import ipywidgets
import numpy as np
from IPython import get_ipython
from IPython.display import display
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

from tmdnb.checks import InputError
from tmdnb.suite.display import described, small_png

WIDGET_TYPE = "application/vnd.jupyter.widget-view+json"
STILL_KEY = "tmdnb_still"  # in an output's metadata: the sliders' values in the picture that it holds
SLIDERS_TEXT = "Sliders for {} appear here when the notebook is run."
# The least value, the first one shown and the greatest; and then a label, if the argument's name makes none.
Range = tuple[float, float, float] | tuple[float, float, float, str]

# A saved notebook keeps no widgets. Opened again, JupyterLab would write "model not found" in their place.
_WITHOUT_A_KERNEL = """<style class="tmdnb-sliders">
.jp-OutputArea:has(.tmdnb-sliders) .jp-OutputArea-output.jupyter-widgets:not(:has(*)) { font-size: 0; }
.jp-OutputArea:has(.tmdnb-sliders) .jp-OutputArea-output.jupyter-widgets:not(:has(*))::after {
  content: "Run the notebook to bring back the sliders for this picture.";
  font-size: var(--jp-content-font-size1);
}
</style>"""
_watchers: list[Callable[[Any], None]] = []  # at most one


def sliders(draw: Callable[..., Figure], **ranges: Range) -> None:
    """A slider for each argument of `draw`, over its figure.

    Unlike `interact`, the first drawing is an ordinary call, so an error in it stops the notebook. The figure
    is an ordinary output too, so it is saved with the notebook.
    """
    controls = {name: _slider(name, *limits) for name, limits in ranges.items()}

    def picture() -> tuple[bytes, dict[str, Any]]:
        figure = draw(**{name: control.value for name, control in controls.items()})
        values = {control.description: control.value for control in controls.values()}
        metadata = described(figure) | {STILL_KEY: values}
        return small_png(figure), metadata

    first_png, first_metadata = picture()
    view = ipywidgets.VBox(list(controls.values()))._repr_mimebundle_()[WIDGET_TYPE]
    labels = ", ".join(control.description for control in controls.values())
    display({WIDGET_TYPE: view, "text/plain": SLIDERS_TEXT.format(labels)}, raw=True)
    handle = display({"image/png": first_png}, raw=True, metadata=first_metadata, display_id=True)
    if "JPY_SESSION_NAME" in os.environ:  # the kernel belongs to a Jupyter server
        display({"text/html": _WITHOUT_A_KERNEL}, raw=True)

    def redraw(_: Any) -> None:
        png, metadata = picture()
        handle.update({"image/png": png}, raw=True, metadata=metadata)

    for control in controls.values():
        control.observe(redraw, "value")


def _slider(name: str, low: float, value: float, high: float, label: str = "") -> Any:
    return ipywidgets.FloatSlider(
        value,
        min=min(low, value),
        max=max(high, value),
        step=(high - low) / 100,
        description=label or name.replace("_", " "),
        readout_format=".3f",
        continuous_update=False,
        style={"description_width": "16em"},
        layout={"width": "41em", "max_width": "95%"},
    )


def show_animation(figure: Figure, update: Callable[[Any], Any], frames: Iterable[Any], name: str) -> bytes:
    """An animated PNG, which browsers play and other viewers show as a still. Returns the PNG."""
    pictures = []
    for frame in frames:
        update(frame)
        figure.canvas.draw()
        figure.set_layout_engine("none")  # or the axes would shift from frame to frame
        pixels = np.array(figure.canvas.buffer_rgba())  # type: ignore[attr-defined]
        pictures.append(Image.fromarray(pixels).convert("RGB"))
    metadata = described(figure)
    pyplot.close(figure)
    palette = pictures[len(pictures) // 3].quantize(64, Image.Quantize.MAXCOVERAGE)
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    png = io.BytesIO()
    first.save(png, "png", save_all=True, append_images=rest, duration=70, loop=0)
    display({"image/png": png.getvalue(), "text/plain": f"<Animation {name}>"}, raw=True, metadata=metadata)
    return png.getvalue()


def when_assigned(parameters: Collection[str], act: Callable[[], None]) -> None:
    """From now on, call `act` after any cell that does nothing but give these parameters plain values.

    So a reader may edit the parameters cell and run on from there. A later call replaces this one.
    """
    shell = get_ipython()
    if shell is None:
        return

    def after_a_cell(result: Any) -> None:
        if result and result.success and _only_assigns(result.info.raw_cell, parameters):
            try:
                act()
            except InputError as error:
                print(error, file=sys.stderr)

    while _watchers:
        shell.events.unregister("post_run_cell", _watchers.pop())
    shell.events.register("post_run_cell", after_a_cell)
    _watchers.append(after_a_cell)


def _only_assigns(cell: str, parameters: Collection[str]) -> bool:
    """Whether a cell is the parameters cell, or like it. That one may hold expressions."""
    try:
        statements = ast.parse(cell).body
    except (SyntaxError, ValueError):
        return False
    assigned = set()
    for statement in statements:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
                uses_variables = any(isinstance(node, ast.Name) for node in ast.walk(value))
                if name in parameters and not uses_variables:
                    assigned.add(name)
            case _:
                return False
    return "output_dir" in assigned or 0 < len(assigned) == len(statements)
