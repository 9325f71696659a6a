"""From the frequency response: the response to any spectrum, and to a periodic load of any rate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tmdnb.checks import Array, InputError, positive
from tmdnb.dampers import Damper
from tmdnb.loads import Source
from tmdnb.probes import Probe
from tmdnb.structures import Structure
from tmdnb.system import assemble, frequency_responses

Curve = Callable[[Array], Array]  # of frequencies in Hz


@dataclass(frozen=True, eq=False)
class Deviations:
    """Standard deviations: one for each probe, and one for each stroke (m)."""

    probes: Array
    strokes: Array


@dataclass(frozen=True, eq=False)
class Swept:
    """Steady motion at each of `rates_hz`, under each source alone: (rates, sources, probes or dampers).

    `probes` and `strokes` are peaks, with the harmonics' crests together. `rms` is the probes' root mean
    square, after any weighting.
    """

    rates_hz: Array
    probes: Array
    strokes: Array
    rms: Array


def resonant_grid(
    structure: Structure, dampers: Sequence[Damper], band_hz: Sequence[float], detail: int, harmonics: int = 1
) -> Array:
    """Rates that span the band, with `detail` more across each resonance of each harmonic, however sharp."""
    low, high = (positive("band_hz", edge) for edge in band_hz)
    if low > high:
        raise InputError(f"band_hz = {list(band_hz)} falls. Give [lowest, highest].")
    poles = np.linalg.eigvals(assemble(structure, dampers).state_matrix) / (2 * np.pi)
    poles = np.outer(poles[poles.imag > 0], 1 / np.arange(1, harmonics + 1)).ravel()
    undamped = (-poles.real < 1e-9 * poles.imag) & (poles.imag >= low) & (poles.imag <= high)
    if undamped.any():
        raise InputError(
            f"The resonance at {poles.imag[undamped][0]:.4g} Hz has no damping, so its response is infinite. "
            "Give every mode and damper a damping ratio above 0."
        )
    # Equal steps in a resonance's phase angle hold equal shares of its variance.
    phases = np.pi * np.linspace(-0.5, 0.5, detail + 2)[1:-1]
    near = poles.imag[:, None] + poles.real[:, None] * np.tan(phases)
    return np.unique(np.r_[np.geomspace(low, high, 2 * detail), near[(near > low) & (near < high)]])


def spectral_deviations(
    structure: Structure,
    dampers: Sequence[Damper],
    sources: Sequence[Source],
    probes: Sequence[Probe],
    density: Curve,
    band_hz: Sequence[float],
    *,
    corners_hz: ArrayLike = (),
    detail: int = 201,
) -> Deviations:
    """The stationary response to random loads of any spectrum: each variance is the integral of H S H*.

    Parameters
    ----------
    structure : Structure
    dampers : sequence of Damper
        They must be linear.
    sources : sequence of Force, Moment or Ground
        Where the loads act.
    probes : sequence of Probe
        What to measure.
    density : callable
        From frequencies in Hz, it gives the one-sided spectrum per Hz: for a force, in N²/Hz. Its result is
        (frequencies) if the sources are alike and independent, or else (frequencies, sources, sources).
    band_hz : sequence of float
        The lowest and the highest frequency of the integral, in Hz.
    corners_hz : array_like
        Further frequencies for the grid, in Hz. A ragged spectrum must list its own here.
    detail : int
        How many frequencies lie across each resonance.

    Returns
    -------
    Deviations
        The standard deviations of the `probes`, in their units, and of the `strokes`, in m.

    Examples
    --------
    >>> tower, flat = tmdnb.single_mode(1.0, 1.0, 0.01), np.ones_like
    >>> found = tmdnb.spectral_deviations(tower, [], [tmdnb.Force()], [tmdnb.Probe()], flat, (0.001, 10))
    >>> print(f"{found.probes[0] ** 2:.1f}")  # 1 / 8ζ
    12.5
    """
    corners = np.ravel(corners_hz)
    corners = corners[(corners > band_hz[0]) & (corners < band_hz[1])]
    f = np.union1d(resonant_grid(structure, dampers, band_hz, detail), corners)
    response = frequency_responses(structure, dampers, sources, probes, 2 * np.pi * f)
    spectrum = density(f)
    if spectrum.ndim == 1:
        spectrum = spectrum[:, None, None] * np.eye(len(sources))

    def deviations(transfer: Array) -> Array:
        power = ((spectrum.mT @ transfer) * transfer.conj()).real.sum(axis=1)
        return np.sqrt(np.trapezoid(power, f, axis=0).clip(0))

    return Deviations(deviations(response.probes), deviations(response.strokes))


def swept_peaks(
    structure: Structure,
    dampers: Sequence[Damper],
    sources: Sequence[Source],
    probes: Sequence[Probe],
    band_hz: Sequence[float],
    harmonics: Curve = np.ones_like,
    *,
    weighting: Curve = np.ones_like,
    detail: int = 65,
) -> Swept:
    """The steady response to a periodic load, at every rate of repetition in a band.

    Parameters
    ----------
    structure : Structure
    dampers : sequence of Damper
        They must be linear.
    sources : sequence of Force, Moment or Ground
        Where the load may act. Each is tried alone.
    probes : sequence of Probe
        What to measure.
    band_hz : sequence of float
        The lowest and the highest rate, in Hz.
    harmonics : callable
        From rates in Hz, it gives the load's amplitude in the source's unit: (rates), or (rates, harmonics)
        for the harmonics at 1, 2, … times the rate.
    weighting : callable
        From frequencies in Hz, it gives the factor by which each harmonic counts in the `rms`.
    detail : int
        How many rates lie across each resonance of each harmonic.

    Returns
    -------
    Swept
        At each of its `rates_hz`, the peaks of the `probes` and of the `strokes` (m), and the probes' `rms`.
        Each is (rates, sources, probes or dampers).

    Examples
    --------
    >>> tower = tmdnb.single_mode(1.0, 1.0, 0.01)
    >>> swept = tmdnb.swept_peaks(tower, [], [tmdnb.Force()], [tmdnb.Probe()], band_hz=(0.1, 0.2))
    >>> print(f"{swept.probes.max():.1f}")  # in m, under 1 N
    50.0
    """
    harmonic_count = np.size(harmonics(np.array(band_hz[:1])))
    rates = resonant_grid(structure, dampers, band_hz, detail, harmonic_count)

    def unit_amplitudes(frequency_hz: Array) -> tuple[Array, Array]:
        response = frequency_responses(structure, dampers, sources, probes, 2 * np.pi * frequency_hz)
        return abs(response.probes), abs(response.strokes)

    return add_harmonics(rates, harmonics, weighting, unit_amplitudes)


def add_harmonics(
    rates: Array, harmonics: Curve, weighting: Curve, unit_amplitudes: Callable[[Array], tuple[Array, Array]]
) -> Swept:
    """From the probes' and the strokes' amplitudes under a unit harmonic load of each frequency."""
    peaks, strokes, squares = np.zeros((3, 1, 1, 1))
    for number, load in enumerate(harmonics(rates).reshape(len(rates), -1).T, start=1):
        at_probes, at_dampers = (abs(load)[:, None, None] * unit for unit in unit_amplitudes(number * rates))
        peaks = peaks + at_probes
        strokes = strokes + at_dampers
        squares = squares + (weighting(number * rates)[:, None, None] * at_probes) ** 2 / 2
    return Swept(rates, peaks, strokes, np.sqrt(squares))
