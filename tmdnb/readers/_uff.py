"""Modes from a Universal File: nodes in dataset 15 or 2411, shapes in 55 or 2414, and units in 164."""

import contextlib
import io
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from tmdnb.checks import Array, InputError
from tmdnb.readers._mode_tables import Export, check_size
from tmdnb.readers._record_formats import Recording, Signal
from tmdnb.readers.cells import _is_workbook, read_lines
from tmdnb.readers.quantities import _LENGTH, ACCELERATION, FORCE, MODAL_MASS, TIME, unit_key

# The standard's codes. In the lists, 0 and 1 stand for "unknown" and "general".
_NORMAL_MODE = 2
_AT_NODES = 1
_DISPLACEMENT = (0, 1, 8)
_HISTORY = (0, 1)
_FREQUENCY = 18
_Dataset = dict[str, Any]


def is_uff(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(800).replace(b"\0", b"")
    return not _is_workbook(path) and bool(re.match(rb"\W*? {4}-1\s*[\r\n] *\d+b?\s", start))


def read(paths: list[Path], length_unit: str, mass_unit: str) -> Export:
    """The datasets may be spread over several files."""
    path, sets = paths[0], [dataset for path in paths for dataset in _datasets(path)]
    nodes = [s for s in sets if s["type"] in (15, 2411)]
    try:
        modes = sorted(filter(None, map(_mode, sets)), key=lambda mode: mode[0])
    except (KeyError, ValueError, IndexError) as error:
        raise _damaged(path) from error
    if not nodes or not modes:
        lack = "real normal modes (dataset 55 or 2414)" if nodes else "nodes (dataset 15 or 2411)"
        raise InputError(f"{path} has no {lack}. Export them too; complex modes and FRFs are not read.")
    numbers, scalars, labels, motions = zip(*modes, strict=True)
    if len(set(numbers)) < len(numbers):
        raise InputError(f"{path} has two shapes for one mode's number. Export one analysis.")
    check_size(path, len(labels[0]), len(modes))
    if any(not np.array_equal(x, labels[0]) for x in labels):
        raise InputError(
            f"{path}: the modes have values at different nodes. Export every mode at the same ones."
        )
    points = _points(path, nodes, labels[0], any(s["type"] in (18, 2420) for s in sets))
    length, mass = _units(path, [s for s in sets if s["type"] == 164], length_unit, mass_unit)
    hertz, masses, viscous, hysteretic = np.transpose(scalars)
    shapes, damping = np.stack(motions, axis=2), np.where(viscous > 0, viscous, hysteretic / 2)
    if not all((abs(x) < 1e30).all() for x in (np.array(scalars), shapes, points)):
        raise _damaged(path)
    for name, values in (("frequency", hertz), ("modal mass", masses), ("damping ratio", damping)):
        wrong = (values <= 0) | ((values >= 1) & (values is damping))
        if wrong.any() and (values.any() or values is hertz):
            raise InputError(
                f"{path}: mode {numbers[wrong.argmax()]} has the {name} {values[wrong.argmax()]:g}, which "
                "is out of range. Correct it, or export the other modes alone."
            )
    if masses.any() and not mass:
        raise InputError(f"{path} has no units (dataset 164). Give mass_unit for its modal masses.")
    return Export(
        path,
        np.array(numbers),
        2 * np.pi * hertz,
        damping if damping.any() else None,
        mass * masses if masses.any() else None,
        length * points,
        {axis: shapes[:, i] for i, axis in enumerate("xyz")},
        lambda i: f"node {labels[0][i]}",
        [f"{path.name}: a Universal File of {len(modes)} modes; its lengths × {length:g} are in m."],
        length,
        unit_mass=mass,
    )


def read_histories(path: Path) -> Recording:
    """The functions of time in dataset 58, each as a channel."""
    signals: list[Signal] = []
    for s in _datasets(path):
        if s["type"] != 58 or s["func_type"] not in _HISTORY or s["abscissa_spec_data_type"] == _FREQUENCY:
            continue
        values, step = np.array(s["data"]), s["abscissa_inc"]
        if len(values) != s["num_pts"] or np.iscomplexobj(values) or not (abs(values) < 1e30).all():
            raise _damaged(path)
        if not (s["abscissa_spacing"] == 1 and 1e-30 < step < 1e30):
            raise InputError(f"{path} has a history with uneven time steps. Export it at one step.")
        step *= TIME.units.get(unit_key(s["abscissa_axis_units_lab"]), 1.0)
        quantity = {12: ACCELERATION, 13: FORCE}.get(s["ordinate_spec_data_type"])
        unit = unit_key(s["ordinate_axis_units_lab"].replace("NONE", ""))
        axis = {1: "x", 2: "y", 3: "z"}.get(abs(s["rsp_dir"]), "")
        signals.append(Signal(s["id1"].strip(), values.copy, step, quantity, unit, len(signals) + 1, axis))
    if not signals:
        raise InputError(f"{path} has no history in time (dataset 58). Export one; spectra are not read.")
    return Recording("a Universal File", signals)


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is a Universal File that is damaged or cut short. Export it again, as ASCII.")


def _datasets(path: Path) -> list[_Dataset]:
    import pyuff

    # pyuff wants UTF-8, bare delimiters and E for the exponent, and drops an unfinished dataset in silence.
    lines = [line.rstrip() if line.strip() == "-1" else line for line in read_lines(path)]
    if lines.count("    -1") % 2:
        raise _damaged(path)
    text = re.sub(r"(?<=\d)[dD](?=[+-]\d)", "E", "\n".join(lines))
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        (copy := Path(folder) / "modes.uff").write_text(text + "\n", encoding="utf-8")
        try:
            file = pyuff.UFF(str(copy))
            return [
                file.read_sets(i) if kind in (15, 55, 58, 164, 2411, 2414) else {"type": kind}
                for i, kind in enumerate(file.get_set_types())
            ]
        except Exception as error:  # pyuff raises nothing more specific
            raise _damaged(path) from error


def _mode(s: _Dataset) -> tuple[int, list[float], Array, Array] | None:
    """Its number; frequency, modal mass and two dampings; sorted nodes; and their motions (nodes, 3)."""
    if s.get("analysis_type") != _NORMAL_MODE or s["data_type"] not in (2, 4):  # real numbers
        return None
    if s["type"] == 55 and s["spec_data_type"] in (
        *_DISPLACEMENT,
        11,
        12,
    ):  # tests measure velocity or acceleration
        number, motion = s["mode_n"], np.transpose([s["r1"], s["r2"], s["r3"]])
        scalars = [s[key] for key in ("freq", "modal_m", "modal_damp_vis", "modal_damp_his")]
    elif s["type"] == 2414 and s["dataset_location"] == _AT_NODES and s["result_type"] in _DISPLACEMENT:
        number, motion = s["record10_field6"], np.array([values[:3] for values in s["data_at_node"]])
        scalars = [s.get(f"record12_field{i}", 0.0) for i in (2, 4, 5, 6)]
    else:
        return None
    order = np.argsort(s["node_nums"])
    return (
        int(number),
        [float(x) for x in scalars],
        np.asarray(s["node_nums"])[order],
        motion.reshape(len(order), 3)[order],
    )


def _points(path: Path, nodes: list[_Dataset], labels: Array, has_systems: bool) -> Array:
    keys = ("node_nums", "x", "y", "z", "def_cs", "disp_cs")
    if any(len({len(s[key]) for key in keys}) > 1 for s in nodes):
        raise _damaged(path)
    table = np.vstack([np.transpose([s[key] for key in keys]) for s in nodes])
    rows = {label: row for row, label in enumerate(table[:, 0].tolist())}
    if missing := [label for label in labels.tolist() if label not in rows]:
        raise InputError(
            f"{path} has a shape at node {missing[0]}, but not its coordinates. Export every node."
        )
    table = table[[rows[label] for label in labels.tolist()]]
    if has_systems and len(np.unique(table[:, 4:], axis=0)) > 1:
        raise InputError(f"{path}: the nodes use different coordinate systems. Export all in the global one.")
    return table[:, 1:4]


def _units(path: Path, units: list[_Dataset], length_unit: str, mass_unit: str) -> tuple[float, float]:
    """The sizes of the file's length and mass in m and kg. Dataset 164 gives what to divide by."""
    stated = _LENGTH.get(length_unit, 0.0), MODAL_MASS.units.get(mass_unit, 0.0)
    if not units:
        if not length_unit:
            raise InputError(f"{path} has no units (dataset 164). Give length_unit, such as m or mm.")
        return stated
    length, force = units[0]["length"], units[0]["force"]
    if not (1e-9 < length < 1e9 and 1e-9 < force < 1e9):
        raise _damaged(path)
    own = 1 / length, length / force
    for name, given, size, unit in zip(("length_unit", "mass_unit"), stated, own, ("m", "kg"), strict=True):
        if given and not np.isclose(given, size, rtol=1e-3):
            raise InputError(f"{name} disagrees with {path}, whose unit is {size:g} {unit}. Leave it empty.")
    return own
