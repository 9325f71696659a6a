"""Modes and shapes from a finite element program or a test: along a line, or over a plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from tmdnb.checks import Array, InputError, fraction
from tmdnb.readers import _modal_masses, _mode_tables, _uff
from tmdnb.readers._export import MAX_POINTS, MAX_VALUES, Export
from tmdnb.readers._mode_tables import SURELY_A_FRACTION
from tmdnb.readers.cells import locate
from tmdnb.readers.quantities import MODAL_MASS, X, _direction, _unit
from tmdnb.readers.table import _Noted
from tmdnb.structures import Structure
from tmdnb.structures.sampled import Line, from_points

__all__ = ["MAX_MODES", "MAX_POINTS", "MAX_VALUES", "SURELY_A_FRACTION", "Modes", "read_modes"]

MAX_MODES = 100
_STILL = 1e-3  # a mode that moves less than this, beside its own largest motion or other modes', is left out


@dataclass(frozen=True, eq=False)
class Modes(_Noted):
    """A structure's modes, as `read_modes` gives them.

    Attributes
    ----------
    structure : Structure
        Each shape is rescaled to a largest value of 1, so the modal masses are those at the antinodes.
    table : DataFrame
        `frequency_hz`, `damping_ratio` and `modal_mass_kg` as read, by the modes' numbers in the file.
    points : array of shape (points, axes)
        Where the shapes are given, in m.
    notes : list of str
        How the files were read. `warnings` lists any reasons to doubt the masses.
    line : Line or None
        On a curved or skew line, the structure's one coordinate is the distance along it. `positions` and
        `plan` convert from and to the file's own x and y.
    direction : str
        "x", "y" or "z", as it was asked for or found; or "" if neither the user nor the file says.
    """

    structure: Structure
    table: pd.DataFrame
    points: Array
    notes: list[str]
    line: Line | None = None
    direction: str = ""

    def positions(self, given: ArrayLike, name: str = "position") -> Array:
        """The structure's points (points, axes), from pairs [x, y] or distances along a line, in m."""
        if self.line is not None:
            given = self.line.locate(given, name)
        return self.structure.points(given, name)

    def plan(self, points: Array) -> Array:
        """x and y in m, (points, 2), of the structure's points. On a tower, x is the elevation."""
        if self.line is not None:
            return self.line.plan(points[:, 0])
        return np.pad(points, ((0, 0), (0, 2 - points.shape[1])))


def read_modes(
    modes_path: str | Path,
    shapes_path: str | Path = "",
    *,
    direction: str = "",
    coordinates_file: str | Path = "",
    structure_damping: float = 0.0,
    shape_scaling: str = "",
    length_unit: str = "",
    mass_unit: str = "",
    modal_mass_kg: float | Sequence[float] = (),
    load_case: str = "",
    trust_modal_mass: bool = False,
) -> Modes:
    """Read modes and their shapes from two tables, one workbook or a Universal File.

    A keyword supplies what the files do not say, and is refused if they say otherwise. Rigid-body modes are
    left out. docs/input_files.md lists the layouts.

    Parameters
    ----------
    modes_path : str or Path
        The frequencies, with any damping ratios and modal masses. A modal mass must be that of its shape as
        the file scales it.
    shapes_path : str or Path, optional
        The shapes, if they are in another file.
    direction : str, optional
        "x", "y" or "z", in which the dampers act. Modes that do not move that way are left out.
    coordinates_file : str or Path, optional
        The joints' coordinates, if they are in another file.
    structure_damping : float, optional
        Every mode's damping ratio, as a fraction.
    shape_scaling : str, optional
        "mass" if each shape has a modal mass of one `mass_unit`.
    length_unit : str, optional
        The unit of coordinates and displacements that have none, such as "mm".
    mass_unit : str, optional
        The model's own unit of mass, such as "t" or "N s2/mm".
    modal_mass_kg : float or sequence of float, optional
        One mass in kg for all the modes, each scaled to a largest value of 1 in whichever direction it moves
        most. Or one for each mode, scaled to a largest value of 1 in `direction`. SAP2000 and ETABS scale all
        their shapes alike, so there one mass is that of the lowest mode in `direction`, and fixes the rest.
    load_case : str, optional
        The modal case, if there are several.
    trust_modal_mass : bool, optional
        Whether to accept masses that are implausible for a structure of this size.

    Returns
    -------
    Modes
        The structure, the table of modes in SI units, and the notes.

    Raises
    ------
    InputError
        If the files cannot be read without a guess. The message says what to give.

    Examples
    --------
    >>> from tmdnb.readers import EXAMPLES
    >>> tmdnb.read_modes(EXAMPLES / "modes.csv", EXAMPLES / "shapes.csv").table.index.tolist()
    [1, 2, 3, 4]
    """
    if shape_scaling not in ("", "mass"):
        raise InputError(f"shape_scaling = {shape_scaling!r} is not known. Give 'mass', or leave it empty.")
    direction = _direction(direction)
    damping = fraction("structure_damping", structure_damping or 0, allow_zero=True)
    length_unit = _unit("length_unit", length_unit, X)
    mass_unit = _unit("mass_unit", mass_unit, MODAL_MASS)
    modes = locate(modes_path)
    shapes = locate(shapes_path or modes_path)
    joints = locate(coordinates_file) if coordinates_file else None
    files = list(dict.fromkeys(filter(None, [modes, shapes, joints])))
    universal = [path for path in files if _uff.is_uff(path)]
    if universal == files:
        export = _uff.read(files, length_unit, mass_unit)
    elif universal:
        raise InputError(
            f"{universal[0]} is a Universal File, which holds modes, shapes and nodes. Give it alone."
        )
    else:
        export = _mode_tables.read(modes, shapes, joints, length_unit, mass_unit, load_case, direction)
    given = np.atleast_1d(modal_mass_kg) if np.any(modal_mass_kg) else None
    return _checked(export, direction, damping, shape_scaling == "mass", given, trust_modal_mass)


def _checked(
    export: Export, direction: str, damping: float, unit_scaled: bool, given: Array | None, trust: bool
) -> Modes:
    """The one set of checks that every format goes through."""
    export, values, shares = _moving(export, direction)
    if len(export.numbers) > MAX_MODES:
        raise InputError(
            f"{export.path} has {len(export.numbers):,} modes; the limit is {MAX_MODES}. Keep the lowest."
        )
    ratios = _damping(export, damping)
    peaks = abs(values).max(axis=0)
    if unit_scaled and not export.unit_mass:
        export = _modal_masses.with_likeliest_unit(export, peaks)
    if given is not None:
        given = _modal_masses.as_given(export, given, peaks, shares)
    masses = _modal_masses.at_antinodes(export, peaks, unit_scaled, given)
    points, values, line, layout = _laid_out(export, values)
    if not trust:
        lowest = abs(values[:, export.omega.argmin()])
        held = lowest[[0, -1]].max() if points.shape[1] == 1 else lowest.min()
        spans = bool(held < 0.1 * lowest.max())
        _modal_masses.check(export, peaks, masses, np.ptp(points, axis=0), unit_scaled, spans)
    # Each shape's first large value is made positive, so that the file's signs change no result.
    first_large = (abs(values) > 0.71 * peaks).argmax(axis=0)
    scale = peaks * np.sign(values[first_large, range(len(peaks))])
    try:
        structure = from_points(
            "structure in " + export.path.name, export.omega, ratios, masses, points, values / scale
        )
    except InputError as error:
        raise InputError(f"{export.path}: {error}") from error
    layout = layout or ("scattered over a plan" if structure.covers else "on a grid")
    as_read = masses * peaks**2
    if export.modal_mass is not None and np.allclose(export.modal_mass, as_read):
        as_read = export.modal_mass
    table = pd.DataFrame(
        {"frequency_hz": export.omega / (2 * np.pi), "damping_ratio": ratios, "modal_mass_kg": as_read},
        pd.Index(export.numbers, name="mode"),
    )
    listed = "; ".join(f"{mass:,.6g}" for mass in masses[:12])
    if len(masses) > 12:
        listed += " …"
    notes = [
        f"{export.path.name}: {len(points):,} points {layout}.",
        f"Effective mass at each antinode, in kg: {listed}.",
    ]
    return Modes(structure, table, points, [*export.notes, *notes], line, export.direction)


def _moving(export: Export, direction: str) -> tuple[Export, Array, Array]:
    """The modes that move in `direction`; their shapes; and each one's peak over its peak in any axis."""
    if "" in export.shapes:
        return replace(export, direction=direction), export.shapes[""], np.ones(len(export.numbers))
    peaks = {axis: abs(values).max(axis=0) for axis, values in export.shapes.items()}
    largest = np.max(list(peaks.values()), axis=0)
    moves = {
        axis: (peak > _STILL * largest) & (peak > _STILL**2 * largest.max()) for axis, peak in peaks.items()
    }
    choices = [axis for axis in moves if moves[axis].any()]
    if not choices:
        raise InputError(f"{export.path}: every shape is all zeros. Export them with more digits.")
    if not direction and len(choices) == 1:
        direction = choices[0]
    if direction not in choices:
        but = f", not in {direction}" if direction else ""
        raise InputError(
            f"The modes in {export.path} move in {' and '.join(choices)}{but}. Give direction: the one in "
            "which the dampers act."
        )
    keep = moves[direction]
    notes = [f"{export.path.name}: the shapes are the motion in {direction}."]
    if not keep.all():
        notes.append(f"The modes {export.numbers[~keep].tolist()} do not move that way, and are left out.")
    kept = replace(
        export,
        numbers=export.numbers[keep],
        omega=export.omega[keep],
        damping=None if export.damping is None else export.damping[keep],
        modal_mass=None if export.modal_mass is None else export.modal_mass[keep],
        notes=export.notes + notes,
        direction=direction,
    )
    return kept, export.shapes[direction][:, keep], peaks[direction][keep] / largest[keep]


def _damping(export: Export, given: float) -> Array:
    if export.damping is None:
        if not given:
            raise InputError(
                f"No damping is given for the modes of {export.path}. Give structure_damping as a fraction, "
                "such as 0.01, or add a column headed like 'damping (%)' to the table of modes."
            )
        return np.full(len(export.numbers), given)
    if given and not np.allclose(export.damping, given, rtol=0.01):
        ratios = ", ".join(f"{ratio:.3g}" for ratio in export.damping[:6])
        raise InputError(
            f"structure_damping = {given:g}, but the file gives the modes {ratios}. Leave it at 0."
        )
    return export.damping


def _laid_out(export: Export, values: Array) -> tuple[Array, Array, Line | None, str]:
    """The structure's own coordinates, sorted, with the shapes there; and its line, if it is one."""
    xyz = export.points.round(9)
    sides = np.ptp(xyz, axis=0)
    levels = len(np.unique(xyz[:, 2]))
    upright = sides[2] > sides[:2].max() and (levels == len(xyz) or not sides[:2].any())
    along_x = sides[1] <= 1e-6 * sides[0]
    on_plan = xyz[:, :1] if along_x else xyz[:, :2]
    places = xyz[:, 2:] if upright else on_plan
    points, first, which = np.unique(places, axis=0, return_index=True, return_inverse=True)
    clash = (abs(values - values[first][which.ravel()]) > 1e-4 * abs(values).max(axis=0)).any(axis=1)
    if clash.any():
        i = int(clash.argmax())
        raise InputError(
            f"{export.path}, {export.name_of(i)}: this point is also in "
            f"{export.name_of(first[which.ravel()[i]])}, with other values. Keep one level of the model, or "
            "add y; for a building, keep one point a storey."
        )
    if len(points) < 2:
        raise InputError(f"{export.path}: x never changes. Give two points or more, along the structure.")
    values = values[first]
    if upright:
        return points, values, None, "up a tower, so that a position is an elevation"
    distance, nearest = (found[:, 1] for found in KDTree(points).query(points, k=2))
    steep = abs(xyz[first, 2] - xyz[first[nearest], 2]) > 1.2 * distance
    if steep.any():
        i = int(steep.argmax())
        raise InputError(
            f"{export.path}: {export.name_of(first[i])} and {export.name_of(first[nearest[i]])} are on "
            "different levels. Export only the deck's or the floor's joints; for a building, one point a "
            "storey."
        )
    if along_x:
        return points, values, Line(xyz[first, :2], points[:, 0]), "along a line"
    order = Line.order_of(points)
    if order is None:
        return points, values, None, ""
    line = Line.through(points[order])
    x, y = line.points[0]
    layout = f"along a line {line.distances[-1]:.4g} m long, measured from its end at ({x:g}, {y:g})"
    return line.distances[:, None], values[order], line, layout
