"""What every format of modes is read into, before one set of checks validates it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tmdnb.checks import Array, InputError

MAX_POINTS = 200_000
MAX_VALUES = 5_000_000


@dataclass(frozen=True, eq=False)
class Export:
    """What a program's files say of some modes, in SI units. What they leave out is None, 0 or empty."""

    path: Path
    listed: Array  # the numbers of all the modes that have shapes
    numbers: Array  # of those that are kept
    omega: Array
    damping: Array | None
    modal_mass: Array | None
    points: Array  # (points, 3)
    shapes: dict[str, Array]  # (points, modes) as written, by direction; under "" if the file names none
    name_of: Callable[[int], str]  # a point, for a message
    notes: list[str]
    length_unit: float = 1.0  # the size in m of the coordinates' unit
    shape_unit: float = 0.0  # and of the shapes', if the file gives it
    stated_length: float = 0.0  # and of the parameter length_unit
    mass_unit: str = ""
    unit_mass: float = 0.0  # its size in kg
    total_mass: float = 0.0  # the structure's
    scaled_alike: bool = False  # whether all the shapes have one modal mass, as SAP2000's and ETABS's do
    direction: str = ""  # of the dampers, once it is known


def check_size(path: Path, points: int, modes: int) -> None:
    if points > MAX_POINTS or points * modes > MAX_VALUES:
        raise InputError(
            f"{path} has {points:,} points for {modes} modes; the limits are "
            f"{MAX_POINTS:,} points and {MAX_VALUES:,} values. Export fewer points."
        )


def flexible(path: Path, numbers: Array, hertz: Array) -> tuple[Array, list[str]]:
    """Which modes are not rigid-body motions, and a note that names the others.

    A rigid-body mode's frequency is only the solver's rounding: it is under 0.001 Hz, or under 0.1 Hz and
    far below those of the real modes.
    """
    rising = np.sort(abs(hertz))
    before_a_gap = rising[:-1][(rising[:-1] < 0.1) & (rising[1:] > 50 * rising[:-1])]
    keep = abs(hertz) > before_a_gap.max(initial=1e-3)
    if (hertz[keep] < 0).any():
        raise InputError(
            f"{path}: mode {numbers[hertz.argmin()]} has the frequency {hertz.min():g} Hz, which is not "
            "positive. Correct it, or leave the mode out."
        )
    if not keep.any():
        raise InputError(
            f"{path} has only rigid-body modes, at {rising[-1]:.3g} Hz or less. Check the frequencies' unit, "
            "or export more modes."
        )
    note = (
        f"{path.name}: the modes {numbers[~keep].tolist()} are rigid-body motions, at "
        f"{abs(hertz[~keep]).max(initial=0):.3g} Hz or less, and are left out. Check the model's supports."
    )
    return keep, [] if keep.all() else [note]
