"""How long each notebook's sliders take, from a new value to the finished picture."""

import contextlib
import io

import ipywidgets
import matplotlib as mpl
import numpy as np
from timing import best_time

from tmdnb.suite import catalog

if __name__ == "__main__":
    mpl.use("agg")
    for path in catalog.shipped():
        cells = [text for text, _ in catalog.code(path)]
        last = max((i for i, text in enumerate(cells) if "report.sliders" in text), default=None)
        if last is None:
            continue
        widgets = []
        ipywidgets.Widget.on_widget_constructed(widgets.append)
        with contextlib.redirect_stdout(io.StringIO()):
            exec("\n".join(cells[: last + 1]), {})
        seconds = [
            best_time(lambda s=slider, v=value: setattr(s, "value", v), 1)
            for slider in widgets
            if isinstance(slider, ipywidgets.FloatSlider)
            for value in np.linspace(slider.min, slider.max, 5)
        ]
        print(f"{path.stem}: {np.median(seconds):.2f} s as a rule, {max(seconds):.2f} s at worst")
