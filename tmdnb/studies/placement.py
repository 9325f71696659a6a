"""Designs of several dampers as tables, and back."""

import numpy as np
import pandas as pd

from tmdnb.checks import Array
from tmdnb.dampers import Design
from tmdnb.index import Index
from tmdnb.papers import printed
from tmdnb.structures import Structure
from tmdnb.system import complex_modes


def design_table(design: Design, reference_omega: float) -> pd.DataFrame:
    """A row for each damper of a design on a beam, in the paper's terms."""
    columns = {
        "frequency_ratio": design.omega / reference_omega,
        "damping_percent": 100 * design.damping_ratio,
        "position": design.points[:, 0],
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(design.mass) + 1, name="damper"))


def order_table(design: Design) -> pd.DataFrame:
    """A row for each damper, in SI units. On a line, y is 0."""
    dampers = design.dampers()
    columns = {
        "x": design.points[:, 0],
        "y": design.points[:, 1] if design.points.shape[1] > 1 else 0.0,
        "mass_kg": design.mass,
        "frequency_hz": design.omega / (2 * np.pi),
        "damping_ratio": design.damping_ratio,
        "stiffness_N_per_m": [damper.stiffness for damper in dampers],
        "dashpot_Ns_per_m": [damper.damping for damper in dampers],
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(dampers) + 1, name="damper"))


def table_3_designs(cantilever: Structure, total_mass: float) -> dict[str, Design]:
    """The printed designs by name, such as B2. They are for scoring, never for starting a search."""
    return {
        str(name): Design(
            np.full(len(rows), total_mass / len(rows)),
            cantilever.omega[0] * rows["frequency_ratio"].to_numpy(),
            rows["damping_percent"].to_numpy() / 100,
            rows[["position"]].to_numpy(),
        )
        for name, rows in printed("paper3_table_3_dampers").groupby("design")
    }


def rounding_allowance(index: Index, design: Design) -> float:
    """The most that J/J₀ can have changed, to first order, when a design of Table 3 was rounded for print.

    Each of its three columns has three decimals. A damper that is printed at the tip is exactly there.
    """
    slopes = index.evaluate(design)
    inside = design.points < index.structure.extent[0][1]
    by_column = (
        slopes.by_omega * index.structure.omega[0],
        slopes.by_damping_ratio / 100,
        slopes.by_position[inside],
    )
    return 0.0005 * float(abs(np.concatenate(by_column)).sum())


def dampers_per_mode(structure: Structure, design: Design) -> tuple[int, ...]:
    """How many dampers are tuned nearest to each mode."""
    nearest = abs(np.log(design.omega[:, None] / structure.omega)).argmin(axis=1)
    return tuple(np.bincount(nearest, minlength=structure.mode_count).tolist())


def modes_with_dampers(structure: Structure, design: Design) -> pd.DataFrame:
    """A row for each complex mode. Its `nearest mode` is the bare one that moves most, counted from 0."""
    modes = complex_modes(structure, design.dampers())
    kinetic = np.r_[structure.modal_mass, design.mass][:, None] * abs(modes.vectors) ** 2
    own = kinetic[: structure.mode_count]
    columns = {
        "frequency_hz": modes.omega / (2 * np.pi),
        "damping_ratio": modes.damping_ratio,
        "structure's share of the motion": own.sum(axis=0) / kinetic.sum(axis=0),
        "nearest mode": own.argmax(axis=0),
        "bare damping_ratio": structure.damping_ratio[own.argmax(axis=0)],
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(modes.omega) + 1))


def spread_over(structure: Structure) -> Array:
    """Some hundreds of points, evenly over the structure."""
    count = 200 if len(structure.extent) == 1 else 24
    axes = [low + (high - low) * (np.arange(count) + 0.5) / count for low, high in structure.extent]
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    return points[structure.covers(points)] if structure.covers else points
