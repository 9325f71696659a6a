"""Tall buildings. A position is an elevation in m. The benchmarks are credited in data/README.md."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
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
    """An Euler-Bernoulli cantilever with a mass on each storey, bottom first, in m, kg and N·m².

    The flexibility, ∫ (xᵢ - s)(xⱼ - s) / EI ds, is exact and keeps its digits in the low modes, which a
    stiffness matrix of many storeys does not. The shapes are 1 at the top.
    """
    count = len(heights)
    mode_count = whole("mode_count", mode_count, most=count)
    tops = np.cumsum(heights).round(9)
    below = np.tri(count)
    arms = below * (tops[:, None] - (tops - heights / 2))
    compliance = heights / bending_stiffness
    flexibility = (arms * compliance) @ arms.T + (below * compliance * heights**2 / 12) @ below.T
    root = np.sqrt(masses)
    values, vectors = eigh(
        root[:, None] * flexibility * root, subset_by_index=(count - mode_count, count - 1)
    )
    shapes = vectors[:, ::-1] / root[:, None]
    shapes /= shapes[-1]
    curve = CubicSpline(np.r_[0, tops], np.vstack([0 * shapes[0], shapes]), bc_type=("clamped", "natural"))
    return _tower(name, values[::-1] ** -0.5, damping_ratio, masses @ shapes**2, curve, Levels(tops, masses))


def benchmark_76(mode_count: int = 5, damping_ratio: float = 0.01) -> Structure:
    """The 76-story wind benchmark of Yang, Agrawal, Samali and Wu (2004)."""
    table = pd.read_csv(DATA / "benchmark_76_storeys.csv")
    heights, tonnes, stiffness = table[["height_m", "mass_t", "bending_stiffness_kNm2"]].to_numpy().T
    return bending_cantilever(
        heights, 1e3 * tonnes, 1e3 * stiffness, mode_count, damping_ratio, "76-story benchmark"
    )


def canton_tower(mode_count: int = 6, damping_ratio: float = 0.01) -> Structure:
    """The Canton Tower's weak-axis modes, 1 at the mast's tip. The benchmark gives no damping."""
    modes = pd.read_csv(DATA / "canton_tower_modes.csv")
    modes = modes[: whole("mode_count", mode_count, most=len(modes))]
    table = pd.read_csv(DATA / "canton_tower_shapes.csv")
    levels = Levels(table["elevation_m"].to_numpy(), 1e3 * table["mass_t"].to_numpy())
    curve = CubicSpline(levels.positions, table[[f"mode_{i}" for i in modes["mode"]]].to_numpy())
    omega = 2 * np.pi * modes["frequency_hz"].to_numpy()
    return _tower("Canton Tower", omega, damping_ratio, 1e3 * modes["modal_mass_t"].to_numpy(), curve, levels)


def _tower(
    name: str, omega: Array, damping_ratio: float, modal_mass: Array, curve: CubicSpline, levels: Levels
) -> Structure:
    return Structure(
        name,
        omega,
        np.array([damping_ratio]),
        modal_mass,
        extent=((float(curve.x[0]), float(curve.x[-1])),),
        shape_at=lambda x: curve(x[:, 0]),
        slope_at=lambda x: curve(x, 1),
        levels=levels,
    )


def check_values(structure: Structure) -> pd.Series:
    """Figures from a benchmark's original matrices, to compare our model of it with."""
    table = pd.read_csv(DATA / "check_values.csv")
    return table[table["structure"] == structure.name].set_index("quantity")["value"]
