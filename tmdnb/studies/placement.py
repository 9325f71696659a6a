"""Paper 3's designs as tables, and back."""

import numpy as np
import pandas as pd

from tmdnb.covariance import Design
from tmdnb.papers import printed
from tmdnb.structures import Structure


def design_table(design: Design, reference_omega: float) -> pd.DataFrame:
    """A row for each damper of a design on a beam, in the paper's terms."""
    columns = {
        "frequency_ratio": design.omega / reference_omega,
        "damping_percent": 100 * design.damping_ratio,
        "position": design.points[:, 0],
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(design.mass) + 1, name="damper"))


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


def dampers_per_mode(structure: Structure, design: Design) -> tuple[int, ...]:
    """How many dampers are tuned nearest to each mode."""
    nearest = abs(np.log(design.omega[:, None] / structure.omega)).argmin(axis=1)
    return tuple(np.bincount(nearest, minlength=structure.mode_count).tolist())
