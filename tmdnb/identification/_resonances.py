"""From a window's fit to its resonances: each one's frequency and damping, their errors, and what it is."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import fft, special

from tmdnb.checks import Array
from tmdnb.identification._counting import CLEAR_DECAY, decay_clarity, mode_shapes, residuals, whitened_power
from tmdnb.identification._likelihood import Fit, resolved_width
from tmdnb.identification._peaks import MOST_DAMPING
from tmdnb.identification._windows import Window

_LEAST_DAMPING = 2e-4  # no structure has less


@dataclass(frozen=True)
class Resonance:
    frequency_hz: float
    damping_ratio: float
    frequency_error_hz: float
    damping_error: float
    excitation: str  # "decay" or "ambient"
    channel: int  # in which it is largest, counted from 1
    is_tone: bool  # it does not die away, as a mode does
    may_be_two: bool


def resonances(window: Window, fit: Fit, rival: Fit | None) -> list[Resonance]:
    """Those of the fit's poles that make a peak in the window. The others only shape the background."""
    lines, model = fit.lines, fit.model
    if not len(model.poles):
        return []
    # In a piece that outlasts a mode's decay many times over, a faint decay is more likely a gust.
    time_constants = 2 * np.pi * model.poles.imag * lines.duration
    is_decay = decay_clarity(fit) > np.where(time_constants > 30, 3, 1) * CLEAR_DECAY
    shapes = mode_shapes(fit) @ window.to_channels
    # The fit may make the noise under a decay's peak weaker than beside it, which is only ever chance.
    # So a decay's errors are at least those that it would have with no ambient vibration.
    quiet = Fit(lines, replace(model, drives=np.where(is_decay[:, None], 0, model.drives)))
    tone_ranges = [_wandering_tone(window, fit, int(mode)) for mode in np.flatnonzero(~is_decay)]

    found = []
    for mode, pole in enumerate(model.poles):
        frequency = abs(pole)
        damping = pole.imag / frequency
        is_inside = window.span[0] + pole.imag < pole.real < window.span[1] - pole.imag
        if not is_inside or damping > MOST_DAMPING or not (is_decay[mode] or _rise(fit, mode) > 1.5):
            continue

        errors = _errors(fit, mode)
        if is_decay[mode]:
            errors = np.maximum(errors, _errors(quiet, mode))
        errors *= np.sqrt(_unevenness(window, fit, pole))

        hardly_falls = is_decay[mode] and time_constants[mode] < 1
        is_steady = damping < _LEAST_DAMPING or (hardly_falls and damping < 3 * errors[1])
        is_tone = is_steady or any(low < frequency < high for low, high in filter(None, tone_ranges))

        # The errors grow with the damping, so a damping that came out too low also seems too sure.
        errors *= np.sqrt(1 + 3 * min(errors[1] / max(damping, _LEAST_DAMPING), 1) ** 2)
        halves = _halves(fit, rival, mode)
        if len(halves):
            shifts = [abs(abs(halves) - frequency).min(), abs(halves.imag / abs(halves) - damping).max() / 2]
            errors = np.hypot(errors, shifts)

        excitation = "decay" if is_decay[mode] else "ambient"
        channel = int(abs(shapes[mode]).argmax()) + 1
        values = (frequency, damping, errors[0], errors[1])
        found.append(Resonance(*values, excitation, channel, is_tone, may_be_two=len(halves) > 0))
    return found


def fitted_spectrum(window: Window, fit: Fit) -> pd.DataFrame:
    """The measured and the fitted spectral density of the longest piece, summed over the channels."""
    lines = fit.lines
    rows = lines.rows[int(np.argmax(lines.samples))]
    metric = 2 * lines.step * window.to_channels @ window.to_channels.T

    def power(vectors: Array) -> Array:
        return np.einsum("ra,ab,rb->r", vectors[rows], metric, vectors[rows].conj()).real

    scatter = np.einsum("rab,ab->r", lines.scatter[rows], metric).real / lines.count[rows]
    random = sum(power(column) for column in np.moveaxis(fit.root, 2, 0))
    columns = {"measured": power(lines.mean) + scatter, "fitted": power(lines.mean - fit.residual) + random}
    return pd.DataFrame(columns, pd.Index(lines.frequency[rows], name="frequency_hz"))


def _errors(fit: Fit, mode: int) -> Array:
    """The standard errors of the natural frequency and of the damping ratio, from those of the pole."""
    pole = fit.model.poles[mode]
    own = slice(2 * mode, 2 * mode + 2)
    by_pole = np.array([[pole.real, pole.imag], [-pole.imag, pole.real]]) / abs(pole)
    by_pole[1] *= pole.real / abs(pole) ** 2
    covariance = fit.covariance()
    variances = np.diag(by_pole @ covariance[own, own] @ by_pole.T)

    # Where several decays disagree by more than chance, their scatter gives the error.
    pieces = len(fit.slopes)
    if pieces > 1:
        pulls = by_pole @ covariance[own] @ fit.slopes.T
        scatter = pieces * pulls.var(axis=1, ddof=1)
        chance = special.chdtri(pieces - 1, 0.05) / (pieces - 1)
        variances = np.where(scatter > chance * variances, scatter, variances)
    return np.sqrt(variances)


def _rise(fit: Fit, mode: int) -> float:
    """The factor by which a mode raises the random spectrum at its own frequency."""
    at = fit.model.poles[[mode]].real
    with_mode = fit.model.root(fit.lines, at)[0]
    without = fit.model.without(mode).root(fit.lines, at)[0]
    return float(np.linalg.norm(np.linalg.solve(without, with_mode), 2) ** 2)


def _halves(fit: Fit, rival: Fit | None, mode: int) -> Array:
    """The two poles into which the rival fit splits this mode, if it does."""
    if rival is None:
        return np.zeros(0)
    poles, others = fit.model.poles, rival.model.poles
    nearest = abs(others.real[:, None] - poles.real).argmin(axis=1)
    within = abs(others.real - poles[mode].real) < 3 * poles[mode].imag
    halves = others[(nearest == mode) & within & (others.imag > 0.2 * poles[mode].imag)]
    has_moved = abs(halves - poles[mode]).min(initial=np.inf) > 0.2 * poles[mode].imag
    return halves if len(halves) == 2 and has_moved else np.zeros(0)


def _unevenness(window: Window, fit: Fit, pole: complex) -> float:
    """The factor by which the variances grow if the randomness is strongest when the mode is, as in gusts.

    The likelihood takes the randomness to be steady. This is the mean power of the whitened residual in time,
    weighted by what each moment tells of the pole, over its plain mean.
    """
    width = resolved_width(np.array(pole), fit.lines.duration)
    resonant = [
        transform / (width + 1j * (frequency - pole.real))[:, None]
        for frequency, transform in zip(window.frequencies, window.transforms, strict=True)
    ]
    power = whitened_power(fit, residuals(window, fit))
    return max(float(np.average(power, weights=whitened_power(fit, resonant)) / power.mean()), 1.0)


def _wandering_tone(window: Window, fit: Fit, mode: int) -> tuple[float, float] | None:
    """The range of frequency of a harmonic that wanders, as a machine's or a walker's does, if one is here.

    A randomly driven mode swells and fades, so that its squared envelope has a variance equal to its squared
    mean. The envelope of a harmonic hardly changes.
    """
    pole = fit.model.poles[mode]
    piece = int(np.argmax(window.samples))
    own = [mode, mode + len(fit.model.poles)]
    own_mean = fit.terms(piece)[:, own] @ fit.coefficients[piece][own]
    counts = fit.lines.count[fit.lines.rows[piece]]
    values = residuals(window, fit)[piece] + np.repeat(own_mean, counts, axis=0)
    values = values @ mode_shapes(fit)[mode].conj()

    for reach in (3, 6, 12, 24, 48):
        near = abs(window.frequencies[piece] - pole.real) < reach * resolved_width(pole, fit.lines.duration)
        if near.sum() < 12:
            continue
        power = abs(values[near]) ** 2
        independent = power.sum() ** 2 / np.sum(power**2)
        envelope = abs(fft.ifft(values[near], 2 * len(power))) ** 2
        if envelope.var() / envelope.mean() ** 2 < min(0.4, 0.03 * independent):
            low, high = np.interp([0.15, 0.85], power.cumsum() / power.sum(), window.frequencies[piece][near])
            return low - (high - low), high + (high - low)
    return None
