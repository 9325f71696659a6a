"""Each mode's mass where it moves most, and whether that can be so.

A modal mass M belongs to one scaling of its shape. M / φ² at the antinode does not depend on the scaling,
and is a fair part of the real mass, so it shows a mass that was paired with the wrong shapes.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tmdnb.checks import Array, InputError, positive
from tmdnb.readers._export import Export
from tmdnb.readers.quantities import _CONSISTENT, _INERTIA, MASS

_USUAL_UNITS = ("kg", "t", "tonfs2/m", "kips2/in", "lbs2/in")
_OVERRULE = "If the masses are right, give trust_modal_mass True."


def at_antinodes(export: Export, peaks: Array, unit_scaled: bool, given: Array | None) -> Array:
    """In kg, from the file's modal masses, from shapes scaled to unit mass, or as `given`. All must agree."""
    found = {}
    if export.modal_mass is not None:
        found["the file's modal masses"] = export.modal_mass / (peaks * _shape_factor(export)) ** 2
    # SAP2000's own table has a unit modal mass too, but converted to the units on show.
    converted = (
        export.mass_unit in _INERTIA and export.modal_mass is not None and not np.ptp(export.modal_mass)
    )
    if unit_scaled and not converted:
        if not export.unit_mass:
            raise InputError(
                f"shape_scaling = 'mass', but {export.path} does not say in which unit the modal mass is 1. "
                "Give mass_unit: kg, t, or the model's own, such as 'kN s2/m' or 'kip s2/in'."
            )
        scaled = export.unit_mass / (peaks * _unit_shape_factor(export, peaks)) ** 2
        if export.modal_mass is not None and np.allclose(export.modal_mass, scaled, rtol=0.02):
            found.clear()  # the table's masses are those at the antinodes
        found["shape_scaling = 'mass'"] = scaled
    if given is not None:
        found["modal_mass_kg"] = given
    if not found:
        raise InputError(
            f"No modal mass is given for the shapes in {export.path}. If they are scaled to unit modal "
            "mass, as most programs do, give shape_scaling 'mass' and mass_unit. Otherwise give "
            "modal_mass_kg, for a largest value of 1, or add a column 'modal mass (kg)'. A participating "
            "or effective mass will not do."
        )
    (name, masses), *others = found.items()
    for other, values in others:
        if not np.allclose(values, masses, rtol=0.02):
            i = int(abs(np.log(values / masses)).argmax())
            raise InputError(
                f"{export.path}: at its antinode, mode {export.numbers[i]} has {masses[i]:.4g} kg by "
                f"{name}, but {values[i]:.4g} kg by {other}. Keep only one of them."
            )
    return masses


def as_given(export: Export, given: Array, peaks: Array, shares: Array) -> Array:
    """The masses at the antinodes, from modal_mass_kg.

    `peaks` is each mode's largest motion in the dampers' direction, and `shares` is that motion over the
    mode's largest in any direction.
    """
    masses = np.array([positive("modal_mass_kg", mass) for mass in given])
    if len(masses) == 1 and export.scaled_alike:
        return _from_lowest_mode(export, masses[0], peaks, shares)
    if len(masses) == 1:
        if shares.min() < 0.99:
            export.notes.append(
                f"The modes {export.numbers[shares < 0.99].tolist()} move more in another direction. "
                "modal_mass_kg belongs to that motion, so in this direction their effective mass is larger."
            )
        return masses / shares**2
    if len(masses) == len(export.listed):
        masses = masses[np.isin(export.listed, export.numbers)]
    if len(masses) != len(shares):
        raise InputError(
            f"modal_mass_kg has {len(masses)} values for the modes {export.numbers.tolist()}. Give one, "
            "or one for each."
        )
    light = (shares < 0.3) & (masses * shares < masses[shares.argmax()]) & (shares.max() > 0.7)
    if light.any():
        export.notes.append(
            f"WARNING: The modes {export.numbers[light].tolist()} hardly move in this direction, yet their "
            "modal_mass_kg is like that of the others. Give each mode's mass for a largest value of 1 in "
            "this direction."
        )
    return masses


def _from_lowest_mode(export: Export, mass: float, peaks: Array, shares: Array) -> Array:
    """If all the shapes have the same modal mass M, then one mode's M / φ² gives every other mode's."""
    mainly_this_way = shares > 0.99 * shares.max()
    # A mode that twists a building hardly moves its centre, so it is not the mode that the user means.
    candidates = np.flatnonzero(mainly_this_way & (peaks > 0.3 * np.median(peaks[mainly_this_way])))
    lowest = candidates[export.omega[candidates].argmin()]
    if len(peaks) > 1:
        export.notes.append(
            f"modal_mass_kg is taken to be that of mode {export.numbers[lowest]}. SAP2000 and ETABS scale "
            "every shape to the same modal mass, so the other modes' masses follow from the sizes of their "
            "shapes. If your shapes are scaled otherwise, give one mass for each mode."
        )
    largest_motion = peaks[lowest] / shares[lowest]
    return mass * (largest_motion / peaks) ** 2


def with_likeliest_unit(export: Export, peaks: Array) -> Export:
    """For a metric model that names no unit of mass: kg or t, if only one of the two is plausible."""
    sides = np.ptp(export.points, axis=0)
    plausible = []
    for unit in ("kg", "t") if export.length_unit in (1.0, 1e-3) else ():
        trial = replace(export, mass_unit=unit, unit_mass=MASS.units[unit], notes=[])
        with suppress(InputError):
            masses = at_antinodes(trial, peaks, True, None)
            check(trial, peaks, masses, np.array([np.linalg.norm(sides)]), True)
            plausible.append(trial)
    if len(plausible) != 1:
        return export
    note = (
        f"WARNING: No unit of mass is given, so each modal mass is taken to be 1 {plausible[0].mass_unit}. "
        "For a model in tonf or kgf, that is 9.8 times too little: give mass_unit."
    )
    return replace(plausible[0], notes=[*export.notes, note])


def _shape_factor(export: Export) -> float:
    """From the shapes as written to those to which the mass belongs: one in kg·m² belongs to shapes in m."""
    return (export.shape_unit or export.length_unit) if export.mass_unit in _INERTIA else 1.0


def _unit_shape_factor(export: Export, peaks: Array) -> float:
    """SAP2000 and ETABS scale a shape in the model's unit of length, and may then show it in another."""
    shown = export.shape_unit or export.stated_length
    if export.mass_unit in _INERTIA or not shown:
        return _shape_factor(export)
    if export.mass_unit in _CONSISTENT:
        lengths = [_CONSISTENT[export.mass_unit][1]]
    elif export.unit_mass == 1e3:  # the tonne goes with kN and m, and with N and mm
        lengths = [1.0, 1e-3]
    else:
        lengths = [1.0 if export.unit_mass == 1 else export.length_unit]
    if not export.shape_unit and np.isclose(abs(np.log10(shown / lengths[0])), 3):
        lengths.append(shown)  # a program that counts a shape as a pure number has converted nothing
    # Any two readings are a million times apart, so only the one nearer to 2 t a metre can be right.
    usual = 2e3 * max(float(np.linalg.norm(np.ptp(export.points, axis=0))), 1e-3)
    masses = export.unit_mass * (np.array(lengths) / (peaks.max() * shown)) ** 2
    length = lengths[abs(np.log(masses / usual)).argmin()]
    export.notes.append(
        f"The shapes are in units of {shown:g} m, and have a modal mass of 1 {export.mass_unit} when they "
        f"are measured in units of {length:g} m."
    )
    return shown / length


def check(
    export: Export, peaks: Array, masses: Array, sides: Array, unit_scaled: bool, spans: bool = False
) -> None:
    """`sides` are the structure's length, or its plan's two sides, in m. It `spans` if it is no tower."""
    size = float(np.linalg.norm(sides))
    _check_scaling(export, peaks, masses, size, unit_scaled)
    least, most = _plausible_range(export, sides, spans)
    if masses.min() < min(least / 100, masses.max() / 1e5):
        raise InputError(
            f"{export.path}: mode {export.numbers[masses.argmin()]} would have next to no mass at its "
            f"antinode, {masses.min():.2g} kg. A participating mass can be so, but a modal mass cannot: give "
            f"Σ m φ² for each shape. {_OVERRULE}"
        )
    # A few local modes may be light, and any that hardly move this way are heavy.
    middle = int(masses.argsort()[(len(masses) - 1) // 2])
    if masses[middle] < least or masses.min() > most:
        i = middle if masses[middle] < least else int(masses.argmin())
        advice = _OVERRULE
        if unit_scaled and not least / 10 < masses[i] < 10 * most:
            advice = (
                "Shapes that were scaled in mm and shown in m, or the other way, make the masses a million "
                "times off: give the model's own mass_unit, such as 'N s2/mm', and the length_unit on show."
            )
        raise InputError(
            f"{export.path}: the modal masses do not seem to belong to this scaling of the shapes. Mode "
            f"{export.numbers[i]} would have an effective mass of {masses[i]:.4g} kg at its antinode, where "
            f"a structure like this, {size:.3g} m across, has {least:.2g} to {most:.2g} kg. Check "
            f"shape_scaling, mass_unit and length_unit. {advice}"
        )


def _check_scaling(export: Export, peaks: Array, masses: Array, size: float, unit_scaled: bool) -> None:
    """Refuses masses for a peak of 1 beside shapes of unit mass, and the other way round."""
    own = export.modal_mass
    masses_of_one = unit_scaled or (own is not None and np.allclose(own, export.unit_mass))
    peaks_of_one = np.allclose(peaks, 1, rtol=0.02)
    if peaks_of_one and masses_of_one and size > 5:
        raise InputError(
            f"{export.path}: the modal masses do not belong to this scaling. They are 1, as for shapes "
            "scaled to unit mass, but every shape peaks at 1. Give each mode's mass for that peak. "
            f"{_OVERRULE}"
        )
    if own is None or masses_of_one or peaks_of_one:
        return
    # Masses worked out by hand fit only roughly. But a round peak was chosen, so then it may be chance.
    chosen = np.allclose(peaks, float(f"{peaks[0]:.1g}"), rtol=0.01, atol=0)
    for unit in _USUAL_UNITS:
        if np.median(abs(np.log(own * peaks**2 / MASS.units[unit]))) < (0.02 if chosen else 0.3):
            raise InputError(
                f"{export.path}: the modal masses do not belong to this scaling. They fit shapes with a "
                f"peak of 1, but these peak at {peaks[0]:.3g}, as for a modal mass of 1 {unit}. That "
                f"would make mode {export.numbers[0]} {masses[0]:.4g} kg at its antinode. Give "
                f"shape_scaling 'mass' and mass_unit {unit}, or rescale the shapes. {_OVERRULE}"
            )


def _plausible_range(export: Export, sides: Array, spans: bool) -> tuple[float, float]:
    """Of a mass at an antinode, in kg: from a light cable or a timber floor, to the heaviest towers."""
    size = float(np.linalg.norm(sides))
    least = min(0.1 * size**2, 10 * size)  # a model on a bench is lighter still
    most = 2e6 * size
    if len(sides) == 2 and len(export.points) > 3:
        least = max(least, min(4 * sides.prod() * min(1, size / 20), 2000))
    if spans and size > 5:  # the heaviest bridges and floors
        most = max(1e5 * size, 5e3 * sides.prod())
    if export.total_mass:
        most = 2 * export.total_mass
        if len(sides) == 1 and not spans:  # a tower
            least = export.total_mass / 100
    return least, most
