"""Fluctuating wind loads from a power-law spectrum (paper 2, Eqs. 5-7)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import irfft

from tmdnb.checks import Array, InputError, correlation_coefficient, positive, whole
from tmdnb.loads.sources import time_axis


@dataclass(frozen=True)
class Spectrum:
    """Eq. 5, read as S = A f^-(1+α) between two frequencies in Hz: one-sided, with unit variance."""

    exponent: float = 1.5
    low_hz: float = 0.05
    high_hz: float = 0.5

    def __post_init__(self) -> None:
        positive("spectrum_exponent", self.exponent)
        if positive("low_hz", self.low_hz) >= positive("high_hz", self.high_hz):
            raise InputError(f"low_hz = {self.low_hz:g} is not below high_hz = {self.high_hz:g}. Swap them.")

    def density(self, frequency_hz: ArrayLike) -> Array:
        """S in 1/Hz."""
        f = np.asarray(frequency_hz, dtype=float)
        inside = np.clip(f, self.low_hz, self.high_hz)
        constant = self.exponent / (self.low_hz**-self.exponent - self.high_hz**-self.exponent)
        return np.where(f == inside, constant * inside ** -(1 + self.exponent), 0.0)

    def variance_below(self, frequency_hz: ArrayLike) -> Array:
        """The integral of S from 0."""
        f = np.clip(np.asarray(frequency_hz, dtype=float), self.low_hz, self.high_hz) / self.low_hz
        return (1 - f**-self.exponent) / (1 - (self.high_hz / self.low_hz) ** -self.exponent)


def unit_histories(
    spectrum: Spectrum, samples: int, duration: float, step: float, seed: int, stream: int = 0, first: int = 0
) -> Array:
    """Eq. 7's sum of sines with random phases, by FFT: (samples, times), with period `duration` (s).

    Each sine carries the spectrum's integral over its bin, so the variance is exactly 1. Sample n depends
    on `seed`, `stream` and n alone: more samples, or a finer step that divides the duration, give the same
    wind. Different streams are independent. The samples are numbered from `first`.
    """
    count = len(time_axis(duration, step, whole("samples", samples))) - 1
    period = count * step
    lines = np.arange(1, int(spectrum.high_hz * period + 0.5) + 1)
    if spectrum.low_hz * period < 1:
        raise InputError(
            f"duration = {duration:g} s is less than one period of the slowest gust. "
            f"Give {1 / spectrum.low_hz:g} s or more."
        )
    if 2 * len(lines) >= count:
        raise InputError(
            f"step = {step:g} s cannot carry wind up to {spectrum.high_hz:g} Hz. "
            f"Give {0.1 / spectrum.high_hz:g} s or less."
        )
    power = spectrum.variance_below((lines + 0.5) / period) - spectrum.variance_below((lines - 0.5) / period)
    halves = -0.5j * np.sqrt(2 * power)  # the Fourier coefficient of a sine is -i/2 times its amplitude
    seed = whole("seed", seed, least=0)
    coefficients = np.zeros(count // 2 + 1, dtype=complex)
    histories = np.empty((samples, count + 1))
    for sample in range(samples):
        phases = np.random.default_rng([seed, stream, first + sample]).uniform(0, 2 * np.pi, len(lines))
        coefficients[1 : len(lines) + 1] = halves * np.exp(1j * phases)
        histories[sample, :-1] = irfft(coefficients, count, norm="forward")
    histories[:, -1] = histories[:, 0]
    return histories


def force_and_moment(
    first: Array, second: Array, correlation: float, force_std: float, eccentricity: float
) -> Array:
    """Eq. 6, from two independent unit histories: (samples, [force in N, moment in N·m], times).

    `eccentricity` (m) is the moment's standard deviation over the force's.
    """
    rho = correlation_coefficient("correlation", correlation)
    values = np.empty((len(second), 2, *second.shape[1:]))
    np.multiply(first, force_std * np.sqrt(1 - rho**2), out=values[:, 0])
    values[:, 0] += force_std * rho * second
    np.multiply(second, force_std * eccentricity, out=values[:, 1])
    return values
