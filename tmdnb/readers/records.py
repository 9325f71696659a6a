"""A history in time: a force, a ground motion, or the channels that a phone or a logger measured."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tmdnb.checks import Array, InputError, not_negative, whole
from tmdnb.readers import _clock, _ground_motion, _record_columns, _uff
from tmdnb.readers._record_formats import ADAPTERS, Recording, Signal, Text, count_in, step_in, unit_in
from tmdnb.readers.cells import _is_workbook, _pieces, locate
from tmdnb.readers.quantities import (
    ACCELERATION,
    FORCE,
    GRAVITY,
    Quantity,
    _advice,
    _direction,
    _words,
    unit_key,
)
from tmdnb.readers.table import _Noted

__all__ = ["Channels", "Record", "read_channels", "read_record"]

_STRONGEST = 10 * GRAVITY  # over twice any ground motion on record
_OTHER_MOTION = r"vel\w*|speed|disp?|displ\w*|defl\w*|drift|strain|counts?|volt\w*"
_NO_MOTION = r"rot\w*|gyr\w*|mag\w*|moment|torque|pressure|stress|c[dl]|temp|temperature|batt\w*"
_SI: dict[Quantity | None, str] = {ACCELERATION: "m/s²", FORCE: "N"}


@dataclass(frozen=True, eq=False)
class Record(_Noted):
    """A force history or a ground acceleration, as `read_record` gives it.

    Attributes
    ----------
    values : array
        In N, or in m/s² if `is_ground`.
    step : float
        The time between two values, in s.
    is_ground : bool
        Whether the values are an acceleration, which is applied to the ground.
    notes : list of str
        How the file was read. `warnings` lists any reasons to doubt that it is horizontal ground motion.
    """

    values: Array
    step: float
    is_ground: bool
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Channels(_Noted):
    """Measured motion, as `read_channels` gives it.

    Attributes
    ----------
    values : array of shape (times, channels)
        Each channel less its mean, in `unit`.
    step : float
        The time between two rows, in s.
    names : list of str
        What the file calls each channel.
    unit : str
        "m/s²" or "N"; or another unit, as the file gives it; or "" if it is not known, as for raw counts.
    notes : list of str
        How the file was read, and what was removed or resampled.
    """

    values: Array
    step: float
    names: list[str]
    unit: str
    notes: list[str]


def read_record(
    path: str | Path,
    step: float = 0.0,
    column: int = 0,
    unit: str = "",
    *,
    wrapped: bool = False,
    direction: str = "",
) -> Record:
    """Read a force history or a ground acceleration, in SI units.

    A parameter supplies what the file does not say, and never overrules it. docs/input_files.md lists the
    formats.

    Parameters
    ----------
    path : str or Path
        A table of numbers under any header, a strong-motion record, OpenFOAM's forces, or a UFF or .npy file.
    step : float, optional
        The time step in s, if the file has no times.
    column : int, optional
        The column or channel, counted from 1, if the file has several.
    unit : str, optional
        The unit of the values, such as "kN", "g" or "cm/s2", if the file gives none.
    wrapped : bool, optional
        Whether bare values run on from line to line.
    direction : str, optional
        "x", "y" or "z", to choose among columns that name their directions.

    Returns
    -------
    Record
        The values in N or m/s², at an even step. Look at its `warnings`.

    Raises
    ------
    InputError
        If the file cannot be read without a guess. The message says what to give.

    Examples
    --------
    >>> from tmdnb.readers import EXAMPLES
    >>> record = tmdnb.read_record(EXAMPLES / "ground_motion.csv")
    >>> len(record.values), record.step, record.is_ground, record.warnings
    (2001, 0.02, True, [])
    """
    request = _Request.checked(path, step, column, unit, direction)
    if unit and not _quantity_of(request.unit):
        raise InputError(f"record_unit = {unit!r} is not known. Give N, kN or MN; or g, m/s2 or cm/s2.")
    recording = _open(request, wrapped, mend=False)
    signals = _choose(request, recording)
    if len(signals) == 1:
        _refuse_other_quantities(request, signals[0])
    signals = [_with_unit(request, recording, signal) for signal in signals]
    _ask_for_the_rest(request, recording, signals, one_load=True)
    signal = signals[0]
    is_ground = signal.unit in ACCELERATION.units
    clock = recording.clock
    if clock and not is_ground and len(clock.times) > 1 and not clock.even_step():
        raise clock.uneven("Resample the record at one step, with time rising.")
    columns, step, notes = _sample(request, recording, [signal], _clock.SHORT_GAP)
    values = columns[:, 0]
    if not values.any():
        raise InputError(f"{request.path} holds no motion: only zeros. Check the file and the column.")
    if is_ground:
        peak = abs(values).max()
        if unit and peak > _STRONGEST:
            raise InputError(
                f"With record_unit = {unit!r}, {request.path} reaches {peak / GRAVITY:,.0f} g, which no "
                "ground does. Check the unit and the column. If it is so, give the unit in the file's header "
                "instead. Raw counts have no unit: notebook 38 reads them as they are."
            )
        values, doubts = _ground_motion.checked(recording, signal, values, step, request.direction)
        notes += doubts
    return Record(values, step, is_ground, _filed(request.path, notes))


def read_channels(
    path: str | Path,
    step: float = 0.0,
    column: int = 0,
    unit: str = "",
    *,
    wrapped: bool = False,
    direction: str = "",
) -> Channels:
    """Read the motion that a phone or a logger measured, at an even time step.

    Each channel's mean is removed, and with it gravity and tilt. An uneven clock is resampled, lost samples
    are filled in, and torn lines are left out. The notes say which of these was done.

    Parameters
    ----------
    path, step, wrapped
        As for `read_record`.
    column : int, optional
        One column or channel, counted from 1. By default, every channel of motion is read.
    unit : str, optional
        The unit of the values, if the file gives none. It is not needed: raw counts are read as they are.
    direction : str, optional
        "x", "y" or "z", to read only the channels in that direction.

    Returns
    -------
    Channels
        The values (times, channels), their step in s, their names and unit, and the notes.

    Examples
    --------
    >>> from tmdnb.readers import EXAMPLES, read_channels
    >>> channels = read_channels(EXAMPLES / "ground_motion.csv")
    >>> channels.values.shape, channels.step, channels.unit
    ((2001, 1), 0.02, 'm/s²')
    """
    request = _Request.checked(path, step, column, unit, direction)
    recording = _open(request, wrapped, mend=True)
    signals = _choose(request, recording)
    if not request.column:
        signals = _of_motion(signals)
    signals = [_with_unit(request, recording, signal, any_quantity=True) for signal in signals]
    _ask_for_the_rest(request, recording, signals, one_load=False)
    moving = [signal for signal in signals if len(signal.read()) > 1 and np.ptp(signal.read()) > 0]
    if not moving:
        raise InputError(f"{request.path} holds no motion: its values never change. Check the file.")
    values, step, notes = _sample(request, recording, moving, np.inf)
    notes += [
        f"{signal.name!r} never changes, and was left out." for signal in signals if signal not in moving
    ]

    units = {_SI.get(_quantity_of(signal.unit), signal.unit) for signal in moving}
    unit = units.pop() if len(units) == 1 else ""
    means = values.mean(axis=0)
    if unit == "m/s²" and request.unit and abs(means).max() > 2 * GRAVITY:
        raise InputError(
            f"With record_unit = {request.unit!r}, {request.path} has a mean of {abs(means).max():,.0f} "
            "m/s², far more than gravity. Check the unit, or leave it empty to read the values as they are."
        )
    listed = ", ".join(
        f"{mean:.5g} {unit}".strip() + f" from {signal.name!r}"
        for mean, signal in zip(means, moving, strict=True)
    )
    cause = "gravity, tilt or the sensor's offset" if unit in ("", "m/s²") else "the sensor's offset"
    notes.append(f"The mean, which comes from {cause}, was removed: {listed}.")
    notes = [note.replace("is the ground acceleration", "is the acceleration") for note in notes]
    return Channels(values - means, step, [s.name for s in moving], unit, _filed(request.path, notes))


@dataclass(frozen=True)
class _Request:
    """The file, and what the user has said of it."""

    path: Path
    step: float
    column: int
    unit: str
    direction: str

    @classmethod
    def checked(cls, path: str | Path, step: float, column: int, unit: str, direction: str) -> "_Request":
        step = not_negative("record_step", step)
        column = whole("record_column", column, least=0)
        return cls(locate(path), step, column, unit_key(unit), _direction(direction))


def _open(request: _Request, wrapped: bool, mend: bool) -> Recording:
    path = request.path
    with path.open("rb") as file:
        if file.read(6) == b"\x93NUMPY":
            return _record_columns.numpy_array(path, request.step)
    if _uff.is_uff(path):
        return _uff.read_histories(path)
    text = Text(path, [] if _is_workbook(path) else next(_pieces(path), []))
    for adapter in ADAPTERS:
        if recording := adapter(text):
            return recording
    if wrapped:
        return _record_columns.wrapped_values(text)
    return _record_columns.columns(text, request.step, mend)


def _quantity_of(unit: str) -> Quantity | None:
    return next((quantity for quantity in _SI if quantity and unit in quantity.units), None)


def _choose(request: _Request, recording: Recording) -> list[Signal]:
    """The signals that `column` and `direction` leave. A force or an acceleration comes first."""
    path = request.path
    direction = request.direction
    signals = [signal for signal in recording.signals if signal.quantity] or recording.signals
    choices = " or ".join(str(signal.number) for signal in signals[:12])
    if request.column in recording.time_columns:
        raise InputError(
            f"record_column = {request.column} is not a column of values in {path}: column {request.column} "
            f"rises steadily, so it is the time or a count. Give record_column {choices}. If it does hold "
            "the load, head it like 'force (kN)'."
        )
    lone_channel = len(recording.signals) == 1 and request.column == 1
    if request.column and not lone_channel:
        signals = [signal for signal in recording.signals if signal.number == request.column]
        if not signals:
            has = "one series" if len(recording.signals) == 1 else "no such column of values"
            raise InputError(f"record_column = {request.column}, but {path} has {has}. Give {choices}.")
    elif direction and not request.column and any(signal.axis for signal in signals):
        signals = [signal for signal in signals if signal.axis == direction]
        if not signals:
            raise InputError(
                f"direction = {direction!r}, but the columns of {path} name others. "
                "To use one of them all the same, give record_column."
            )
    if not direction:
        return signals
    fitting = [signal for signal in signals if signal.vertical == (direction == "z")]
    if not fitting and direction != "z":
        raise InputError(
            f"direction = {direction!r}, but {signals[0].name!r} in {path} is a vertical record. "
            "Give a horizontal one."
        )
    return fitting or signals


def _of_motion(signals: list[Signal]) -> list[Signal]:
    """Without a phone's other sensors, and without the magnitude that it writes beside x, y and z."""
    signals = [s for s in signals if s.quantity is ACCELERATION] or signals
    signals = [s for s in signals if not any(re.fullmatch(_NO_MOTION, w) for w in _words(s.name))] or signals
    signals = [s for s in signals if s.unit] or signals
    if {"x", "y", "z"} <= {signal.axis for signal in signals}:
        return [signal for signal in signals if signal.axis]
    return signals


def _refuse_other_quantities(request: _Request, signal: Signal) -> None:
    if signal.quantity:
        return
    words = [word for word in _words(signal.name) if re.fullmatch(f"{_OTHER_MOTION}|{_NO_MOTION}", word)]
    if words or re.fullmatch(_record_columns.OTHER_UNIT, signal.unit):
        lead = "record_unit disagrees with" if request.unit else "There is no load in"
        raise InputError(
            f"{lead} {signal.name!r} in {request.path}: by its {[*words, signal.unit][0]!r}, the column is "
            "neither a force nor an acceleration. Give a column of one of those."
        )


def _with_unit(request: _Request, recording: Recording, signal: Signal, any_quantity: bool = False) -> Signal:
    """`record_unit` supplies a unit that is missing. It never overrules a heading or a title."""
    stated = _quantity_of(request.unit)
    own = signal.unit
    if not own and recording.title:
        # The title of a force may give the wind's velocity, and a heading outranks a title.
        innocent = any_quantity or stated is FORCE or signal.quantity is not None
        own = unit_in(request.path, recording.title, innocent)
    if not request.unit:
        return signal  # a title may speak of anything, so only the user can say that its unit is the column's
    if stated and signal.quantity and signal.quantity is not stated:
        raise InputError(
            f"record_unit = {request.unit!r} disagrees with {request.path}, which holds a "
            f"{signal.quantity.name} in {signal.name!r}. Check record_unit."
        )
    if own and own != request.unit and not (stated and stated.units.get(own) == stated.units[request.unit]):
        raise InputError(
            f"record_unit = {request.unit!r} disagrees with {request.path}, which says of {signal.name!r} "
            f"that it is in {own}. Leave record_unit empty, or correct the file."
        )
    return replace(signal, unit=request.unit)


def _ask_for_the_rest(request: _Request, recording: Recording, signals: list[Signal], one_load: bool) -> None:
    wanted = []
    found = ""
    if not (request.step or recording.clock or signals[0].step):
        wanted.append("record_step (in s)")
    if one_load and len(signals) > 1:
        numbers = " or ".join(str(signal.number) for signal in signals[:12])
        axes = [signal.axis for signal in signals if signal.axis]
        by_axis = f"direction ({' or '.join(axes)}) or " if len(set(axes)) == len(axes) > 1 else ""
        wanted.append(f"{by_axis}record_column ({numbers})")
        names = " or ".join(f"{signal.number} for {signal.name}" for signal in signals[:12])
        found = f" These are the choices of record_column: {names}."
    if one_load and not any(signal.unit for signal in signals):
        wanted.append("record_unit (such as N, kN or g)")
    if wanted:
        raise InputError(
            f"{request.path} does not say all that is needed to read it.{found} Give {' and '.join(wanted)}."
        )
    signal = signals[0]
    quantity = signal.quantity or _quantity_of(signal.unit)
    if one_load and not (quantity and signal.unit in quantity.units):
        raise InputError(
            f"{request.path}: {signal.name!r} has the unit {signal.unit!r}, which is not known. Head it like "
            f"'force (kN)' or 'acceleration (g)'. {_advice(quantity or ACCELERATION, signal.unit)}"
        )


def _size(signal: Signal) -> float:
    """That of the signal's unit, in N or m/s². Values in any other unit stay as they are."""
    quantity = _quantity_of(signal.unit)
    return quantity.units[signal.unit] if quantity else 1.0


def _how_read(signal: Signal) -> str:
    quantity = _quantity_of(signal.unit)
    name = f"{signal.name!r}, measured at {signal.place!r}," if signal.place else repr(signal.name)
    if not quantity:
        return f"{name} is left in the file's own unit."
    return f"{name} × {_size(signal):g} is the {quantity.name}, {quantity.si}."


def _sample(
    request: _Request, recording: Recording, signals: list[Signal], longest_gap: float
) -> tuple[Array, float, list[str]]:
    """The values (times, signals) in SI units at an even step; that step in s; and notes."""
    path = request.path
    clock = recording.clock
    columns = [_size(signal) * signal.read() for signal in signals]
    if len({(signal.step, len(x)) for signal, x in zip(signals, columns, strict=True)}) > 1:
        raise InputError(f"The channels of {path} differ in their steps or lengths. Give record_column.")
    values = np.column_stack(columns)
    if len(values) < 2:
        raise InputError(f"{path} holds no motion: it has one value at most. Check the file.")
    notes = [*map(_how_read, signals), *recording.notes]
    used = {signal.number for signal in signals}
    if unused := [repr(signal.name) for signal in recording.signals if signal.number not in used]:
        notes.append(f"The channels that were not used are {', '.join(unused[:12])}.")
    if recording.source:
        notes.insert(0, f"It was read as {recording.source}.")
    count = count_in(recording.title)
    if count and abs(len(values) - count) > 1 + count / 100:
        notes.append(f"WARNING: The header speaks of {count:,} values, but there are {len(values):,}.")

    step = clock.even_step() if clock else signals[0].step or request.step
    tolerance = 1e-3
    if clock and not step:
        values, step, resampling = _clock.resample(clock, values, longest_gap)
        notes += resampling
        tolerance = 0.05  # a phone keeps only roughly to the rate that it was asked for
    titled = 0.0 if clock else step_in(recording.title)
    if titled and not np.isclose(step, titled, rtol=0.01, atol=0):
        raise InputError(
            f"record_step = {step:g} s, but the title of {path} gives a step of {titled:g} s. Give that "
            "step, or correct the title."
        )
    if request.step and not np.isclose(request.step, step, rtol=tolerance, atol=0):
        raise InputError(
            f"record_step = {request.step:g} s, but {path} has a step of {step:g} s. Give that step, or 0."
        )
    return values, step, notes


def _filed(path: Path, notes: list[str]) -> list[str]:
    """Each note with the file's name in front, but after the word WARNING."""
    return [re.sub("^(WARNING: )?", lambda match: f"{match[0]}{path.name}: ", note) for note in notes]
