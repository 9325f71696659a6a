"""The spectrum of a force or of a base moment, as a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tmdnb.checks import Array, InputError
from tmdnb.readers.quantities import FREQUENCY, Quantity
from tmdnb.readers.table import read_table

_SIZES = {"n": 1.0, "kn": 1e3, "mn": 1e6, "gn": 1e9}
_OF_A_FORCE = {f"{unit}2{per}": size**2 for unit, size in _SIZES.items() for per in ("/hz", "s")}
_OF_A_MOMENT = {
    f"{unit}{metres}{per}": size**2
    for unit, size in _SIZES.items()
    for metres in ("m2", "2m2")  # (kN·m)² and kN²·m²
    for per in ("/hz", "s")
}
_DENSITY = Quantity(
    "spectral density",
    "(?:base )?(?:(?:force|shear|moment) )?(?:(?:power )?(?:spectral )?density|psd|spectrum|s)"
    "|(?:base )?moment",
    _OF_A_FORCE | _OF_A_MOMENT,
    "in N²/Hz for a force and in (N·m)²/Hz for a moment",
    "density (kN2/Hz)",
)


@dataclass(frozen=True, eq=False)
class LoadSpectrum:
    """A one-sided `density` at rising `frequency_hz`: in N²/Hz or, if it `is_moment`, in (N·m)²/Hz."""

    frequency_hz: Array
    density: Array
    is_moment: bool = False
    notes: Sequence[str] = ()


def read_spectrum(path: str | Path) -> tuple[Array, Array, list[str]]:
    """Rising frequencies in Hz, a force's one-sided density at each in N²/Hz, and notes.

    Kept for compatibility: `read_load_spectrum` also reads a moment's spectrum.
    """
    spectrum = read_load_spectrum(path)
    if spectrum.is_moment:
        raise InputError(
            f"{path} holds the spectrum of a moment, and not of a force. Use read_load_spectrum."
        )
    return spectrum.frequency_hz, spectrum.density, list(spectrum.notes)


def read_load_spectrum(path: str | Path) -> LoadSpectrum:
    """A table headed like `frequency_hz,density_kN2_per_hz`, or `…,density_kNm2_per_hz` for a moment."""
    table = read_table(path, [FREQUENCY, _DENSITY])
    columns = table.require(FREQUENCY), table.require(_DENSITY)
    if columns[0].unit.startswith("rad") and columns[1].usable and not columns[1].unit.endswith("hz"):
        raise InputError(
            f"{table.where}: beside {columns[0].heading!r}, {columns[1].heading!r} could be per Hz or per "
            "rad/s. Head it like 'density (N2/Hz)'; if it is per rad/s, first multiply it by 2π."
        )
    omega, density = (table.values(column) for column in columns)
    for column, values in zip(columns, (omega, density), strict=True):
        if values.min() < 0:
            raise table.error(
                int(values.argmin()), column, "this is negative. Give a one-sided spectrum, not in dB."
            )
    order = np.argsort(omega, kind="stable")
    repeats = np.flatnonzero(np.diff(omega[order]) == 0)
    if len(repeats):
        raise table.error(int(order[repeats[0] + 1]), columns[0], "this frequency is given twice. Keep one.")
    if len(omega) < 2 or not density.any():
        raise InputError(f"{table.path} holds no spectrum: one row, or only zeros. Check the file.")
    is_moment = columns[1].unit in _OF_A_MOMENT
    if "moment" in columns[1].heading.lower() and not is_moment:
        raise InputError(
            f"{table.where}: {columns[1].heading!r} names a moment, but its unit is that of a force. Head "
            "it like 'density (kNm2/Hz)'."
        )
    return LoadSpectrum(omega[order] / (2 * np.pi), density[order], is_moment, table.summary())
