"""Tall buildings. A position is an elevation in m. The benchmarks are credited in data/README.md."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline, PPoly
from scipy.linalg import eigh

from tmdnb.checks import Array, whole
from tmdnb.structures.modal import Levels, Structure

DATA = Path(__file__).parent / "data"


def bending_cantilever(
    heights: Array,
    masses: Array,
    bending_stiffness: Array,
    mode_count: int,
    damping_ratio: float,
    name: str = "bending cantilever",
) -> Structure:
    """An Euler-Bernoulli cantilever with a mass on each storey.

    The flexibility, ∫ (xᵢ - s)(xⱼ - s) / EI ds, is exact and keeps its digits in the low modes, which a
    stiffness matrix of many storeys does not.

    Parameters
    ----------
    heights : ndarray
        Each storey's height, bottom first, in m.
    masses : ndarray
        The mass at the top of each storey, in kg.
    bending_stiffness : ndarray
        Each storey's EI, in N·m².
    mode_count : int
        How many of the lowest modes to keep.
    damping_ratio : float
        That of every mode, as a fraction of critical damping.
    name : str
        What messages call it.

    Returns
    -------
    Structure
        A position is an elevation in m, and the shapes are 1 at the top.

    Examples
    --------
    >>> heights, masses, stiffness = np.full(40, 4.0), np.full(40, 1e6), np.full(40, 2e13)
    >>> tmdnb.bending_cantilever(heights, masses, stiffness, 2, damping_ratio=0.01).frequency_hz.round(2)
    array([0.19, 1.2 ])
    """
    tops = np.cumsum(heights).round(9)
    below = np.tri(len(heights))
    arms = below * (tops[:, None] - (tops - heights / 2))
    compliance = heights / bending_stiffness
    flexibility = (arms * compliance) @ arms.T + (below * compliance * heights**2 / 12) @ below.T
    omega, shapes = _lowest_modes(flexibility, masses, mode_count)
    with_base = np.vstack([np.zeros_like(shapes[0]), shapes])
    curve = CubicSpline(np.r_[0, tops], with_base, bc_type=("clamped", "natural"))
    return _tower(name, omega, damping_ratio, masses @ shapes**2, curve, Levels(tops, masses))


def shear_building(
    heights: Array, masses: Array, stiffness: Array, mode_count: int, damping_ratio: float
) -> Structure:
    """Floors on storey springs.

    Parameters
    ----------
    heights : ndarray
        Each storey's height, bottom first, in m.
    masses : ndarray
        The mass at the top of each storey, in kg.
    stiffness : ndarray
        Each storey's shear stiffness, in N/m.
    mode_count : int
        How many of the lowest modes to keep.
    damping_ratio : float
        That of every mode, as a fraction of critical damping.

    Returns
    -------
    Structure
        A position is an elevation in m. The shapes are straight between floors, and 1 at the top.

    Examples
    --------
    >>> heights, masses, stiffness = np.full(10, 3.0), np.full(10, 5e5), np.full(10, 8e8)
    >>> tmdnb.shear_building(heights, masses, stiffness, 2, damping_ratio=0.02).frequency_hz.round(2)
    array([0.95, 2.83])
    """
    tops = np.cumsum(heights).round(9)
    drift = np.cumsum(1 / stiffness)  # of each floor, under a unit force at or above it
    omega, shapes = _lowest_modes(np.minimum.outer(drift, drift), masses, mode_count)
    under = np.vstack([np.zeros_like(shapes[0]), shapes[:-1]])
    curve = PPoly(np.array([(shapes - under) / heights[:, None], under]), np.r_[0, tops])
    return _tower("shear building", omega, damping_ratio, masses @ shapes**2, curve, Levels(tops, masses))


def _lowest_modes(flexibility: Array, masses: Array, mode_count: int) -> tuple[Array, Array]:
    """Each ω, and the shapes (storeys, modes). A shape is 1 at the top, unless the top stands still in it."""
    count = len(masses)
    root = np.sqrt(masses)
    # The lowest modes have the largest eigenvalues of the flexibility.
    chosen = (count - whole("mode_count", mode_count, most=count), count - 1)
    values, vectors = eigh(root[:, None] * flexibility * root, subset_by_index=chosen)
    shapes = vectors[:, ::-1] / root[:, None]
    largest = abs(shapes).max(axis=0)
    omega = values[::-1].clip(1e-16 * values[-1]) ** -0.5  # a smaller value is rounding noise
    return omega, shapes / np.where(abs(shapes[-1]) > 1e-6 * largest, shapes[-1], largest)


def benchmark_76(mode_count: int = 5, damping_ratio: float = 0.01) -> Structure:
    """The 76-story wind benchmark of Yang, Agrawal, Samali and Wu (2004).

    Parameters
    ----------
    mode_count : int
        How many of the lowest modes to keep.
    damping_ratio : float
        That of every mode, as a fraction of critical damping.

    Returns
    -------
    Structure
        A position is an elevation in m, and the shapes are 1 at the roof.

    Examples
    --------
    >>> building = tmdnb.benchmark_76()
    >>> print(f"{building.frequency_hz[0]:.2f} Hz, {building.modal_mass[0]:.3g} kg")
    0.16 Hz, 3.77e+07 kg
    """
    table = pd.read_csv(DATA / "benchmark_76_storeys.csv")
    heights, tonnes, stiffness = table[["height_m", "mass_t", "bending_stiffness_kNm2"]].to_numpy().T
    return bending_cantilever(
        heights, 1e3 * tonnes, 1e3 * stiffness, mode_count, damping_ratio, "76-story benchmark"
    )


def canton_tower(mode_count: int = 6, damping_ratio: float = 0.01) -> Structure:
    """The Canton Tower's modes about its weak axis.

    Parameters
    ----------
    mode_count : int
        How many of the lowest modes to keep, up to 6.
    damping_ratio : float
        That of every mode, as a fraction of critical damping. The benchmark gives none.

    Returns
    -------
    Structure
        A position is an elevation in m, and the shapes are 1 at the tip of the mast.

    Examples
    --------
    >>> print(f"{tmdnb.canton_tower().effective_mass(443.6):.3g} kg at the top of the main tower")
    3.82e+07 kg at the top of the main tower
    """
    modes = pd.read_csv(DATA / "canton_tower_modes.csv")
    modes = modes[: whole("mode_count", mode_count, most=len(modes))]
    table = pd.read_csv(DATA / "canton_tower_shapes.csv")
    levels = Levels(table["elevation_m"].to_numpy(), 1e3 * table["mass_t"].to_numpy())
    curve = CubicSpline(levels.positions, table[[f"mode_{i}" for i in modes["mode"]]].to_numpy())
    omega = 2 * np.pi * modes["frequency_hz"].to_numpy()
    return _tower("Canton Tower", omega, damping_ratio, 1e3 * modes["modal_mass_t"].to_numpy(), curve, levels)


def _tower(
    name: str, omega: Array, damping_ratio: float, modal_mass: Array, curve: PPoly, levels: Levels
) -> Structure:
    return Structure(
        name,
        omega,
        np.array([damping_ratio]),
        modal_mass,
        extent=((float(curve.x[0]), float(curve.x[-1])),),
        shape_at=partial(_along, curve),
        slope_at=partial(curve, nu=1),
        levels=levels,
    )


def _along(curve: PPoly, points: Array) -> Array:
    return curve(points[:, 0])


def check_values(structure: Structure) -> pd.Series:
    """Figures from a benchmark's original matrices, to compare our model of it with."""
    table = pd.read_csv(DATA / "check_values.csv")
    return table[table["structure"] == structure.name].set_index("quantity")["value"]
