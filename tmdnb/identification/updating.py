"""A model brought into line with measured modes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from tmdnb.checks import Array, InputError, whole
from tmdnb.identification._messages import POOR_ERROR
from tmdnb.readers.modes import Modes

__all__ = ["Update", "update_model"]

_FURTHEST = 1.25  # a measured frequency over the model's, or the inverse, beyond which they are not paired


@dataclass(frozen=True, eq=False)
class Update:
    """A model with its measured frequencies and damping ratios.

    Attributes
    ----------
    modes : Modes
        The updated model. Its shapes and modal masses are unchanged.
    pairs : pandas.DataFrame
        For each measured mode that has a partner: the `model_mode`, its `model_frequency_hz` and
        `model_damping_ratio`, and the `frequency_ratio`, measured over model.
    notes, warnings : list of str
        What was assumed, and reasons to doubt the pairs.
    """

    modes: Modes
    pairs: pd.DataFrame
    notes: list[str]
    warnings: list[str]

    def write(self, folder: str | Path) -> list[Path]:
        """Save `measured_modes.csv` and `measured_shapes.csv`, for `read_modes`, and give their paths."""
        structure, numbers = self.modes.structure, self.modes.table.index
        modes = pd.DataFrame({
            "mode": numbers,
            "frequency_hz": structure.frequency_hz,
            "damping_ratio": structure.damping_ratio,
            "modal_mass_kg": structure.modal_mass,
        })  # fmt: skip
        places = pd.DataFrame(self.modes.plan(self.modes.points), columns=["x_m", "y_m"])
        if not places["y_m"].any():
            places = places[["x_m"]]
        values = structure.shape_at(self.modes.points).round(12)
        shapes = places.join(pd.DataFrame(values, columns=[f"mode_{number}" for number in numbers]))

        folder = Path(folder).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        paths = [folder / "measured_modes.csv", folder / "measured_shapes.csv"]
        for table, path in zip((modes, shapes), paths, strict=True):
            table.to_csv(path, index=False, float_format="%.12g")
        return paths


def update_model(model: Modes, measured: pd.DataFrame, model_modes: Sequence[int] = ()) -> Update:
    """Pair measured modes with a model's, and give the model their frequencies and damping ratios.

    Parameters
    ----------
    model : Modes
        From `read_modes`.
    measured : pandas.DataFrame
        From `identify`.
    model_modes : sequence of int, optional
        For each measured mode, the number of its partner in the model's file, or 0 for none. By default the
        modes are paired in order of frequency, each with a partner within 25%.

    Returns
    -------
    Update
    """
    structure, numbers = model.structure, model.table.index
    frequencies = measured["frequency_hz"].to_numpy()
    if len(model_modes):
        partners = _given_partners(model_modes, numbers, len(measured))
    else:
        partners = _nearest_partners(frequencies, structure.frequency_hz)
    paired, partners = measured[partners >= 0], partners[partners >= 0]
    columns = {
        "model_mode": numbers[partners],
        "model_frequency_hz": structure.frequency_hz[partners],
        "model_damping_ratio": structure.damping_ratio[partners],
        "frequency_ratio": paired["frequency_hz"].to_numpy() / structure.frequency_hz[partners],
    }
    pairs = pd.DataFrame(columns, paired.index)

    # A damping ratio that is poorly measured may lower the model's, but not raise it.
    is_poor = paired["damping_error"] > POOR_ERROR * paired["damping_ratio"]
    is_kept = is_poor & (paired["damping_ratio"] > pairs["model_damping_ratio"])
    frequency, damping = structure.frequency_hz.copy(), structure.damping_ratio.copy()
    frequency[partners] = paired["frequency_hz"]
    damping[partners] = np.where(is_kept, pairs["model_damping_ratio"], paired["damping_ratio"])

    notes = [
        "The shapes and modal masses are still the model's, so its error is taken to lie in the stiffness."
    ]
    for number in pairs["model_mode"][is_kept]:
        notes.append(
            f"Mode {number} keeps the model's damping ratio, since the measured one is too uncertain."
        )
    unmeasured = numbers.delete(partners)
    if len(unmeasured):
        listed = ", ".join(map(str, unmeasured))
        notes.append(f"These modes were not measured, and keep the model's values: {listed}.")
    warnings = [
        f"The measured mode at {hz:.3g} Hz has no partner in the model, so the updated tables leave it out."
        for hz in measured["frequency_hz"].drop(paired.index)
    ]
    if not len(model_modes):
        warnings += _doubts(paired, pairs, model.table["frequency_hz"])

    updated = replace(
        model,
        structure=replace(structure, omega=2 * np.pi * frequency, damping_ratio=damping),
        table=model.table.assign(frequency_hz=frequency, damping_ratio=damping),
        notes=[*model.notes, *notes],
    )
    return Update(updated, pairs, notes, warnings)


def _nearest_partners(measured: Array, model: Array) -> Array:
    """For each measured frequency, the index of its partner, or -1. Squared costs keep the modes in order."""
    costs = np.log(measured[:, None] / model) ** 2
    unpaired = np.full((len(measured), len(measured)), np.log(_FURTHEST) ** 2)
    _, partners = linear_sum_assignment(np.hstack([costs, unpaired]))
    return np.where(partners < len(model), partners, -1)


def _given_partners(model_modes: Sequence[int], numbers: pd.Index, count: int) -> Array:
    given = [whole("model_modes", number, least=0) for number in model_modes]
    if len(given) != count:
        raise InputError(
            f"model_modes has {len(given)} numbers, and {count} modes were measured. Give one for each, with "
            "0 for a mode that the model lacks."
        )
    for number in filter(None, given):
        if number not in numbers or given.count(number) > 1:
            raise InputError(
                f"model_modes = {given} cannot be used, because of mode {number}. Give each at most once, "
                f"from the model's modes {numbers.tolist()}."
            )
    return np.array([numbers.get_loc(number) if number else -1 for number in given], dtype=int)


def _doubts(paired: pd.DataFrame, pairs: pd.DataFrame, model_hz: pd.Series) -> list[str]:
    """Frequencies alone cannot settle a pair if another of the model's modes is about as near."""
    doubts = []
    for hz, number in zip(paired["frequency_hz"], pairs["model_mode"], strict=True):
        gaps = abs(np.log(hz / model_hz))
        others = gaps.drop(number)
        if len(others) and others.min() < gaps[number] + 0.05:
            doubts.append(
                f"The mode at {hz:.3g} Hz is paired with the model's mode {number}, but could be its mode "
                f"{others.idxmin()}. Compare where each moves most, and give model_modes to settle it."
            )
    return doubts
