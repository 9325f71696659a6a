"""The spectra of the forces on a tower's first modes: published ones, or those that the user measured."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.signal import welch

from tmdnb.checks import Array, InputError
from tmdnb.design.wind._tower import FirstMode, Measured, Tower, Wind
from tmdnb.loads.buffeting import Buffeting
from tmdnb.loads.shedding import Shedding
from tmdnb.readers.records import Record
from tmdnb.readers.spectrum import LoadSpectrum, read_load_spectrum

_ENOUGH_CYCLES = 200  # a shorter record leaves the peak uncertain by more than about a seventh


@dataclass(frozen=True, eq=False)
class Force:
    """A modal force's one-sided spectrum, in N²/Hz. A measured one is ragged between its `corners_hz`."""

    density: Callable[[Array], Array]
    source: str
    corners_hz: Array = field(default_factory=lambda: np.zeros(0))
    notes: Sequence[str] = ()
    cautions: Sequence[str] = ()
    doubt: str = ""

    @property
    def is_measured(self) -> bool:
        return len(self.corners_hz) > 0


@dataclass(frozen=True, eq=False)
class Face:
    """The wind on one face. It drags the tower's `axis` (0 or 1), and its vortices rock the other."""

    axis: int
    gusts: Buffeting
    vortices: Shedding
    along: Force
    across: Force


def faces(tower: Tower, wind: Wind, frequencies_hz: Array, speed_share: float) -> list[Face]:
    """The wind may come from any side, unless a load was measured, since that holds for one direction only.

    `frequencies_hz` are those of the sways along and across the wind on the tower's width, and of any twist.
    """
    mode = tower.mode
    plans = [(tower.width_m, tower.depth), (tower.depth, tower.width_m)]
    found = []
    for axis, (width, depth) in enumerate(plans[:1] if wind.along or wind.across else plans):
        gusts = Buffeting(
            speed_share * wind.basic_wind_speed, wind.terrain, mode.height, width, wind.force_coefficient
        )
        vortices = Shedding(float(gusts.mean_speed(mode.height)), mode.height, width, depth)
        along = _measured(wind.along, "along", np.delete(frequencies_hz, 1), tower, wind, gusts)
        across = _measured(wind.across, "across", frequencies_hz[1:2], tower, wind, gusts)
        found.append(
            Face(axis, gusts, vortices, along or _drag(gusts, mode), across or _lift(vortices, gusts, mode))
        )
    return found


def _drag(gusts: Buffeting, mode: FirstMode) -> Force:
    return Force(lambda f: gusts.force_density(f, mode.heights, mode.shape), "EN 1991-1-4, Annex B")


def _lift(vortices: Shedding, gusts: Buffeting, mode: FirstMode) -> Force:
    factor = _over_a_straight_mode(gusts, mode)
    return Force(lambda f: factor**2 * vortices.force_density(f), "AIJ's spectrum for a rectangular plan")


def _over_a_straight_mode(gusts: Buffeting, mode: FirstMode) -> float:
    """The force on this mode over that on a straight one, if the load follows the wind's mean pressure."""
    pressure = gusts.mean_speed(mode.heights) ** 2
    return float(pressure @ mode.shape / (pressure @ mode.heights / mode.height))


def _measured(
    given: Measured, way: str, resonances_hz: Array, tower: Tower, wind: Wind, gusts: Buffeting
) -> Force | None:
    if not given:
        return None
    cautions: list[str] = []
    doubt = ""
    if isinstance(given, Record):
        spectrum, cautions, doubt = _of_a_record(given, resonances_hz[0], tower.structure_damping)
    else:
        spectrum = read_load_spectrum(given) if isinstance(given, str | Path) else given
    corners = spectrum.frequency_hz
    if not (corners[0] <= 0.8 * resonances_hz.min() and corners[-1] >= 1.25 * resonances_hz.max()):
        raise InputError(
            f"The load that was measured {way} the wind covers {corners[0]:.3g} to {corners[-1]:.3g} Hz, "
            f"and the tower resonates at {resonances_hz[0]:.3g} Hz. Give it at full scale, well past every "
            "mode on both sides."
        )
    if spectrum.is_moment:  # a base moment is the force on a straight mode, times the height
        factor = _over_a_straight_mode(gusts, tower.mode) / tower.mode.height
        note = f"The force on the first mode {way} the wind is the base moment over {1 / factor:.4g} m."
    else:
        factor = wind.modal_share
        note = f"The force on the first mode {way} the wind is {factor:g} times the measured one."

    def density(f: Array) -> Array:
        return factor**2 * np.interp(f, corners, spectrum.density, left=0, right=0)

    return Force(density, "your measured load", corners, [*spectrum.notes, note], cautions, doubt)


def _of_a_record(
    record: Record, frequency_hz: float, damping_ratio: float
) -> tuple[LoadSpectrum, list[str], str]:
    """The record's spectrum, a caution on its accuracy, and any reason why it cannot give a pass."""
    if record.is_ground:
        raise InputError("record_file is an acceleration, and wind is a force. For a quake, use notebook 17.")
    cycles = len(record.values) * record.step * frequency_hz
    if cycles < 10:
        raise InputError(
            f"record_file lasts {cycles:.2g} of the tower's cycles. Give 10 or more, and better 200."
        )
    window = min(max(12, cycles / 4), cycles / 2, 200)  # in cycles; a short one would flatten a narrow peak
    length = max(round(window / frequency_hz / record.step), 4)
    corners, density = welch(record.values, 1 / record.step, nperseg=length, noverlap=length * 3 // 4)
    noise = 0.5 / np.sqrt(
        cycles * max(1.8 / window, 2 * np.pi * damping_ratio)
    )  # from its time and bandwidth
    caution = (
        f"A record of {cycles:.0f} cycles leaves the peak uncertain by about {noise:.0%}. It flattens any "
        f"peak of the spectrum that is under {4 / window:.0%} wide, as that of vortex shedding may be."
    )
    doubts = list(record.warnings)
    if cycles < _ENOUGH_CYCLES:
        doubts.append(
            f"The record lasts only {cycles:.0f} of the tower's cycles. Give {_ENOUGH_CYCLES} or more."
        )
    return LoadSpectrum(corners, density, False, record.notes), [caution], " ".join(doubts)
