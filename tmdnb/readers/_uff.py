"""A Universal File: nodes in dataset 15 or 2411, modes in 55 or 2414, units in 164, and histories in 58.

Each dataset is a few lines of header and then a stream of numbers, whatever their precision or padding.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tmdnb.checks import Array, InputError
from tmdnb.readers._export import Export, check_size, flexible
from tmdnb.readers._record_formats import Recording, Signal
from tmdnb.readers.cells import _is_workbook, read_lines
from tmdnb.readers.quantities import _LENGTH, ACCELERATION, FORCE, MODAL_MASS, TIME, unit_key

# The standard's codes. In the lists, 0 and 1 stand for "unknown" and "general".
_NORMAL_MODE = 2
_AT_NODES = 1
_MOTIONS = (0, 1, 8, 11, 12)  # displacement; and velocity or acceleration, which tests measure
_COMPLEX = (5, 6)
_HISTORY = (0, 1)
_FREQUENCY = 18
_QUANTITIES = {12: ACCELERATION, 13: FORCE}
_AXES = {1: "x", 2: "y", 3: "z"}

_Datasets = list[tuple[int, list[str]]]  # each one's type, and its lines


@dataclass(frozen=True, eq=False)
class _Mode:
    """`motion` is (nodes, 3), at the sorted `nodes`. A mass or a damping ratio of 0 is not given."""

    number: int
    hertz: float
    mass: float
    damping: float
    nodes: Array
    motion: Array


def is_uff(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(800)
    if re.search(rb"^ +58b ", start, re.M):
        raise InputError(f"{path} is a binary Universal File, which is not read. Export it again, as ASCII.")
    delimited = re.match(rb"\W*? {4}-1\s*[\r\n] *\d+\s", start.replace(b"\0", b""))
    return bool(delimited) and not _is_workbook(path)


def read(paths: list[Path], length_unit: str, mass_unit: str) -> Export:
    """The modes. Their datasets may be spread over several files."""
    path = paths[0]
    with _reading(path):
        sets = [dataset for each in paths for dataset in _datasets(each)]
        nodes = [_numbers(lines).reshape(-1, 7) for kind, lines in sets if kind in (15, 2411)]
        found = [_mode(path, kind, lines) for kind, lines in sets if kind in (55, 2414)]
        length, mass = _units(path, sets, length_unit, mass_unit)
    listed = sorted(filter(None, found), key=lambda mode: mode.number)
    if not nodes or not listed:
        lack = "real normal modes (dataset 55 or 2414)" if nodes else "nodes (dataset 15 or 2411)"
        raise InputError(f"{path} has no {lack}. Export them too; complex modes and FRFs are not read.")
    numbers = np.array([mode.number for mode in listed])
    if len(set(numbers)) < len(numbers):
        raise InputError(f"{path} has two shapes for one mode's number. Export one analysis.")
    keep, notes = flexible(path, numbers, np.array([mode.hertz for mode in listed]))
    modes = [mode for mode, kept in zip(listed, keep, strict=True) if kept]
    labels = modes[0].nodes
    check_size(path, len(labels), len(modes))
    if any(not np.array_equal(mode.nodes, labels) for mode in modes):
        raise InputError(
            f"{path}: the modes have values at different nodes. Export every mode at the same ones."
        )
    masses = _all_or_none(path, modes, "modal mass", [mode.mass for mode in modes], np.inf)
    if masses is not None and not mass:
        raise InputError(f"{path} has no units (dataset 164). Give mass_unit for its modal masses.")
    shapes = np.stack([mode.motion for mode in modes], axis=2)
    notes.append(f"{path.name}: a Universal File of {len(modes)} modes; its lengths × {length:g} are in m.")
    return Export(
        path=path,
        listed=numbers,
        numbers=numbers[keep],
        omega=2 * np.pi * np.array([mode.hertz for mode in modes]),
        damping=_all_or_none(path, modes, "damping ratio", [mode.damping for mode in modes], 1),
        modal_mass=None if masses is None else mass * masses,
        points=length * _points(path, np.vstack(nodes), labels, sets),
        shapes={axis: shapes[:, i] for i, axis in enumerate("xyz")},
        name_of=lambda i: f"node {labels[i]:.0f}",
        notes=notes,
        length_unit=length,
        unit_mass=mass,
    )


def read_histories(path: Path) -> Recording:
    """The functions of time, each as a channel."""
    signals: list[Signal] = []
    with _reading(path):
        for kind, lines in _datasets(path):
            if kind == 58 and int(lines[5][:5]) in _HISTORY and int(lines[7][:10]) != _FREQUENCY:
                signals.append(_history(path, lines, len(signals) + 1))
    if not signals:
        raise InputError(f"{path} has no history in time (dataset 58). Export one; spectra are not read.")
    return Recording("a Universal File", signals)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, IndexError) as error:
        raise InputError(
            f"{path} is a Universal File that is damaged or cut short. Export it again, as ASCII."
        ) from error


def _datasets(path: Path) -> _Datasets:
    lines = read_lines(path)
    ends = [row for row, line in enumerate(lines) if line.rstrip() == "    -1"]
    return [(int(lines[i + 1][:6]), lines[i + 2 : j]) for i, j in zip(ends[::2], ends[1::2], strict=True)]


def _numbers(lines: list[str]) -> Array:
    """Fortran may write D for E, and a minus sign may take the only space between two numbers."""
    text = re.sub(r"(?<=\d)-", " -", " ".join(lines).upper().replace("D", "E"))
    numbers = np.array(text.split(), dtype=float)
    if not (abs(numbers) < 1e30).all():
        raise ValueError("a number is out of range")
    return numbers


def _mode(path: Path, kind: int, lines: list[str]) -> _Mode | None:
    """None for any other result than a normal mode's motion at the nodes."""
    if kind == 2414:
        if int(lines[2]) != _AT_NODES:
            return None
        lines = lines[3:]  # from here on, the two datasets are much alike
    _, analysis, _, result, precision, count = map(int, _numbers(lines[5:6]))
    if analysis != _NORMAL_MODE or result not in _MOTIONS or count < 3:
        return None
    if kind == 55:
        number = _numbers(lines[6:7])[3]
        hertz, mass, viscous, hysteretic = _numbers(lines[7:8])[:4]
        body = _numbers(lines[8:])
    else:
        number = _numbers(lines[6:7])[5]
        _, hertz, _, mass, viscous, hysteretic = np.r_[_numbers(lines[8:9]), np.zeros(4)][:6]
        body = _numbers(lines[10:])
    parts = 2 if precision in _COMPLEX else 1
    table = body.reshape(-1, 1 + parts * count)
    table = table[table[:, 0].argsort()]
    motion = table[:, 1 : 1 + 3 * parts : parts]
    if parts == 2 and abs(table[:, 2:7:2]).max() > 1e-3 * abs(motion).max():
        raise InputError(f"{path}: mode {number:.0f} has imaginary parts. Export real normal modes.")
    return _Mode(int(number), hertz, mass, viscous or hysteretic / 2, table[:, 0], motion)


def _all_or_none(
    path: Path, modes: list[_Mode], name: str, values: list[float], limit: float
) -> Array | None:
    if not any(values):
        return None
    for mode, value in zip(modes, values, strict=True):
        if not 0 < value < limit:
            raise InputError(
                f"{path}: mode {mode.number} has the {name} {value:g}, which is out of range. Correct it, or "
                "export the other modes alone."
            )
    return np.array(values)


def _points(path: Path, nodes: Array, labels: Array, sets: _Datasets) -> Array:
    """A row of `nodes` has a label, two coordinate systems, a colour, and x, y and z."""
    rows = {label: row for row, label in enumerate(nodes[:, 0].tolist())}
    if missing := [label for label in labels.tolist() if label not in rows]:
        raise InputError(
            f"{path} has a shape at node {missing[0]:.0f}, but not its coordinates. Export every node."
        )
    nodes = nodes[[rows[label] for label in labels.tolist()]]
    has_systems = any(kind in (18, 2420) for kind, _ in sets)
    if has_systems and len(np.unique(nodes[:, 1:3], axis=0)) > 1:
        raise InputError(f"{path}: the nodes use different coordinate systems. Export all in the global one.")
    return nodes[:, 4:]


def _units(path: Path, sets: _Datasets, length_unit: str, mass_unit: str) -> tuple[float, float]:
    """The sizes of the file's length and mass in m and kg. Dataset 164 gives what to divide by."""
    stated = _LENGTH.get(length_unit, 0.0), MODAL_MASS.units.get(mass_unit, 0.0)
    units = [lines for kind, lines in sets if kind == 164]
    if not units:
        if not length_unit:
            raise InputError(f"{path} has no units (dataset 164). Give length_unit, such as m or mm.")
        return stated
    length, force = _numbers(units[0][1:])[:2]
    if not (1e-9 < length < 1e9 and 1e-9 < force < 1e9):
        raise ValueError("a unit is out of range")
    own = 1 / length, length / force
    for name, given, size, unit in zip(("length_unit", "mass_unit"), stated, own, ("m", "kg"), strict=True):
        if given and not np.isclose(given, size, rtol=1e-3):
            raise InputError(f"{name} disagrees with {path}, whose unit is {size:g} {unit}. Leave it empty.")
    return own


def _history(path: Path, lines: list[str], number: int) -> Signal:
    precision, count, even, _, step = _numbers(lines[6:7])[:5]
    if precision in _COMPLEX or not even:
        raise InputError(f"{path} has a history that is complex or unevenly spaced. Export it at one step.")
    values = _numbers(lines[11:])
    if len(values) < count or values[int(count) :].any() or step < 1e-30:
        raise ValueError("the header does not fit the values")
    time_unit, unit = (unit_key(line[46:].replace("NONE", "")) for line in lines[7:9])
    return Signal(
        name=lines[0].strip(),
        read=values[: int(count)].copy,
        step=step * TIME.units.get(time_unit, 1.0),
        quantity=_QUANTITIES.get(int(lines[8][:10])),
        unit=unit,
        number=number,
        axis=_AXES.get(abs(int(lines[5][51:55].strip() or 0)), ""),
    )
