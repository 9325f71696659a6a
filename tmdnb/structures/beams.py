"""The beams of paper 3. Length, mass per length and EI are 1, so ω is in units of √(EI / ρAL⁴)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import brentq

from tmdnb.checks import Array, not_negative, whole
from tmdnb.structures.modal import Structure


def simple_beam(mode_count: int, damping_ratio: float) -> Structure:
    """A simply supported beam, with ω = (iπ)² and φ = sin(iπx).

    Parameters
    ----------
    mode_count : int
        How many of the lowest modes to keep.
    damping_ratio : float
        That of every mode, as a fraction of critical damping.

    Returns
    -------
    Structure
        Its length, mass per length and EI are 1. So x runs from 0 to 1, and ω is in units of √(EI / ρAL⁴).

    Examples
    --------
    >>> tmdnb.simple_beam(mode_count=3, damping_ratio=0.01).omega / np.pi**2
    array([1., 4., 9.])
    """
    waves = np.pi * np.arange(1, whole("mode_count", mode_count) + 1)
    return Structure(
        "simple beam",
        waves**2,
        np.array([damping_ratio]),
        np.array([0.5]),
        extent=((0.0, 1.0),),
        shape_at=partial(_sines, waves),
        slope_at=partial(_slopes_of_sines, waves),
    )


def spring_supported_cantilever(
    mode_count: int,
    damping_ratio: float,
    spring_position: float = 0.783,
    spring_stiffness: float = 240.0,
    basis_size: int = 40,
) -> Structure:
    """A cantilever, clamped at 0, that also rests on a spring (paper 3).

    The default spring brings the first two frequencies close together.

    Parameters
    ----------
    mode_count : int
        How many of the lowest modes to keep.
    damping_ratio : float
        That of every mode, as a fraction of critical damping.
    spring_position : float
        As a fraction of the length.
    spring_stiffness : float
        In units of EI/L³.
    basis_size : int
        How many of the plain cantilever's modes are combined into each mode, up to 200.

    Returns
    -------
    Structure
        In the units of `simple_beam`. Each mode has modal mass 1, and is positive at the tip.

    Examples
    --------
    >>> tmdnb.spring_supported_cantilever(mode_count=3, damping_ratio=0.01).omega.round(1)
    array([21. , 22. , 63.5])
    """
    basis_size = whole("basis_size", basis_size, most=200)
    mode_count = whole("mode_count", mode_count, most=basis_size)
    basis = _cantilever(basis_size)
    at_spring = basis.shapes(spring_position)[0]
    spring = not_negative("spring_stiffness", spring_stiffness) * np.outer(at_spring, at_spring)
    values, vectors = np.linalg.eigh(np.diag(basis.omega**2) + spring)
    vectors = vectors[:, :mode_count] * np.sign(basis.shapes(1.0) @ vectors[:, :mode_count])
    return Structure(
        "cantilever",
        np.sqrt(values[:mode_count]),
        np.array([damping_ratio]),
        np.array([1.0]),
        extent=basis.extent,
        shape_at=partial(_combined, basis.shape_at, vectors),
        slope_at=partial(_combined, basis.slope_at, vectors),
    )


def _cantilever(count: int) -> Structure:
    """The plain cantilever, whose wave numbers β are the roots of cos β cosh β = -1."""
    middles = np.pi * (np.arange(count) + 0.5)
    beta = np.array([brentq(lambda b: np.cos(b) + 1 / np.cosh(b), m - 1, m + 1, xtol=1e-14) for m in middles])
    gap = (np.sin(beta) - np.cos(beta) - np.exp(-beta)) / (np.sinh(beta) + np.sin(beta))  # 1 - σ
    return Structure(
        "cantilever",
        beta**2,
        np.zeros(1),
        np.ones(1),
        extent=((0.0, 1.0),),
        shape_at=partial(_cantilever_shapes, beta, gap),
        slope_at=partial(_cantilever_slopes, beta, gap),
    )


def _cantilever_shapes(beta: Array, gap: Array, x: Array, order: int = 0) -> Array:
    """φ = cosh βx - cos βx - σ (sinh βx - sin βx), or a derivative, regrouped so that nothing cancels."""
    rising = np.exp(beta * x)
    phase = beta * x + order * np.pi / 2
    hyperbolic = gap / 2 * rising + (-1) ** order * (1 - gap / 2) / rising
    return beta**order * (hyperbolic - np.cos(phase) + (1 - gap) * np.sin(phase))


def _cantilever_slopes(beta: Array, gap: Array, x: Array) -> Array:
    return _cantilever_shapes(beta, gap, x, order=1)[:, None, :]


def _combined(basis: Callable[[Array], Array], vectors: Array, x: Array) -> Array:
    return basis(x) @ vectors


def _sines(waves: Array, x: Array) -> Array:
    return np.sin(x * waves)


def _slopes_of_sines(waves: Array, x: Array) -> Array:
    return (waves * np.cos(x * waves))[:, None, :]
