"""A measured record with the modes that were fitted to it, and what retuning gains."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import signal

from tmdnb import plots
from tmdnb.checks import Array
from tmdnb.design.verdict import Verdict
from tmdnb.identification import Measurement

__all__ = ["record_and_fit", "usage_bars"]


def record_and_fit(
    values: Array, step: float, found: Measurement, band_hz: Sequence[float], unit: str = ""
) -> Figure:
    """The largest channel with its fitted pieces shaded, above the longest piece's spectrum and its fit."""
    figure, (history, spectrum) = plots.panels(2, 1, height=2.9, height_ratios=[2, 3])
    channel = int(values.std(axis=0).argmax())
    plots.long_line(history, step, values[:, channel], color=plots.BLUE)
    for piece in found.pieces:
        span = step * np.array([piece.start, piece.stop])
        history.axvspan(*span, color=plots.GREEN, alpha=0.12, linewidth=0, label="part that was fitted")
    name = f"channel {channel + 1}" if values.shape[1] > 1 else "record"
    history.set(xlabel="time (s)", ylabel=f"{name} ({unit})" if unit else name)
    history.set_xlim(0, step * len(values))

    longest = max(found.pieces, key=lambda piece: piece.stop - piece.start)
    frequency, density = _smoothed_spectrum(values[longest], step, band_hz)
    spectrum.semilogy(frequency, density, color=plots.GREY, linewidth=0.7, label="spectrum")
    for fitted in found.spectra:
        shown = fitted[(fitted.index >= band_hz[0]) & (fitted.index <= band_hz[1])]
        spectrum.plot(shown["measured"], ".", color=plots.BLUE, markersize=4, label="data of the fit")
        spectrum.plot(shown["fitted"], color=plots.RED, linewidth=1, label="fit")
    for number, hz in found.table["frequency_hz"].items():
        spectrum.annotate(str(number), (hz, 1), xycoords=("data", "axes fraction"), ha="center", va="bottom")
    spectrum.set(xlabel="frequency (Hz)", ylabel="spectral density" + (f" (({unit})²/Hz)" if unit else ""))
    plots.legend_below(figure)
    return figure


def _smoothed_spectrum(values: Array, step: float, band_hz: Sequence[float]) -> tuple[Array, Array]:
    """The periodogram in the band, summed over the channels, and averaged down to 1,500 points at most."""
    frequency, density = signal.periodogram(values, 1 / step, detrend="linear", axis=0)
    inside = np.flatnonzero((frequency > band_hz[0]) & (frequency <= band_hz[1]))
    groups = np.array_split(inside, min(len(inside), 1500)) if len(inside) else []
    total = density.sum(axis=1)
    return np.array([frequency[g].mean() for g in groups]), np.array([total[g].mean() for g in groups])


def usage_bars(verdicts: Mapping[str, Verdict]) -> Figure:
    """Each check's response over its limit, with a bar for each of some named verdicts."""
    usages = {state: {c.name: c.usage for c in verdict.checks} for state, verdict in verdicts.items()}
    figure, axes = plots.panels(height=2.8)
    plots.grouped_bars(axes, pd.DataFrame(usages).fillna(0), [plots.GREY, plots.RED, plots.BLUE])
    axes.axhline(1, color="black", linewidth=1, label="limit")
    axes.set(xlabel="check", ylabel="response / limit")
    plots.legend_below(figure)
    return figure
