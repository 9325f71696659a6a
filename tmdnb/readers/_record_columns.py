"""A record from any block of numbers: which column is the time, and what the others hold."""

import re
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from tmdnb.checks import Array, InputError
from tmdnb.readers._clock import Clock, usual_step
from tmdnb.readers._numbers import MAX_ROWS, QUANTITIES, Block, read_block
from tmdnb.readers._record_formats import (
    SAVE_AS,
    Recording,
    Signal,
    Text,
    is_vertical,
    place_in,
    step_in,
    unit_in,
)
from tmdnb.readers.cells import _is_workbook, _pieces
from tmdnb.readers.quantities import (
    ACCELERATION,
    FORCE,
    TIME,
    _axis_of,
    _words,
    bracketed,
    identify,
    unit_key,
)
from tmdnb.readers.table import read_table

OTHER_UNIT = r"(m|cm|mm|in|ft)(/s|/sec|ps)|cms|cm|mm|ft|[km]?pa|[km]?nm|rad(/s2?)?|deg|hz"
_SPECTRUM = r"period|freq\w*|p?s[adv]|psd|spectr\w*"
_COMPONENT = r"(?<![\w.'])(?:N-?S|E-?W|U-?D|UP|[NS]\d\d[EW]|[NEUVZLT])(?![\w.'])"
_BARE_LINE = re.compile(r"[\s,;.+\-eEdD]*\d[\s,;.+\-\deEdD]*")


def columns(text: Text, step: float, mend: bool) -> Recording:
    """The signals in the columns of a text file or a workbook. `step` may settle the unit of its times."""
    try:
        block = read_block(text.path, mend)
    except InputError:
        _refuse_other_layouts(text)
        raise
    if block is None:
        begins = next((f" It begins {line.strip()[:60]!r}." for line in text.lines if line.strip()), "")
        raise InputError(
            f"The format of {text.path} is not recognised: it is empty, or has no rows of numbers.{begins} "
            + SAVE_AS
        )
    named = [identify(heading, QUANTITIES) for heading in block.headings]
    if len(named) == 1 and _is_title(block.headings[0]):
        block = replace(block, title=f"{block.title}\n{block.headings[0]}", headings=[])
    # Cut at its spaces, a title can pass for a header.
    sure = len(named) > 1 and block.separator != " "
    if block.faults or not (sure or (named and all(q and unit in q.units for q, unit in named))):
        _refuse_other_layouts(text, block)
    return _recording(block, step)


def _is_title(heading: str) -> bool:
    """Whether the words above a single column are a title, such as 'Time history' or 'DT = 0.02 s'."""
    quantity, unit = identify(heading, [TIME])
    return "=" in heading or bool(step_in(heading) or (quantity and unit and unit not in TIME.units))


def numpy_array(path: Path, step: float) -> Recording:
    """A .npy file. The longer of its two axes is the time."""
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # numpy's parser of the header raises errors of many kinds
        raise InputError(f"{path} is damaged, or is not an array of numbers. Save it again.") from error
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2) or not 1 < max(array.shape) <= MAX_ROWS:
        raise InputError(
            f"{path} holds {array.dtype} in the shape {array.shape}. Save real numbers, with a column for "
            f"each channel and 2 to {MAX_ROWS:,} rows."
        )
    channels = np.atleast_2d(array.T if len(array) == max(array.shape) else array)
    if not (abs(channels) < np.float64(1e30)).all():
        raise InputError(f"{path} holds NaN or infinite values. Fill them in, or cut them off.")
    block = Block(str(path), columns=dict(enumerate(np.array(channels, float))))
    block.rows = 1 + np.arange(channels.shape[1])
    return _recording(block, step)


def wrapped_values(text: Text) -> Recording:
    """Bare values that run on from line to line."""
    if _is_workbook(text.path):
        text = Text(text.path, [" ".join(cells) for _, cells in read_table(text.path, QUANTITIES).rows])
    else:
        text = text.whole()
        _refuse_several_blocks(text.path)
    first, values, width = _row_by_row(text)
    rows = values[: len(values) // width * width].reshape(-1, width)
    if width > 1 and (any(_rise(x) for x in rows.T) or (len(rows) >= 20 and _roughness(rows) > 3.3)):
        raise InputError(
            f"record_wrapped is set, but {text.path} has true columns, or times among its values. "
            "Leave it off, and give one time and one value a line, or record_column."
        )
    title = text.head(first)
    signal = Signal("values", values.copy, unit=unit_in(text.path, title), place=place_in(title))
    return Recording(f"{width} values a line, read row by row", [signal], title)


def _row_by_row(text: Text) -> tuple[int, Array, int]:
    """The first line of bare numbers, all the numbers from there on, and how many there are to a line."""
    bare = (i for i, line in enumerate(text.lines[:200]) if _BARE_LINE.fullmatch(line))
    first = next(bare, len(text.lines))
    comma = " " if any("." in line for line in text.lines[first : first + 200]) else "."
    lines = [line.replace(";", " ").replace(",", comma) for line in text.lines]
    values = Text(text.path, lines).numbers(first)
    widths = {
        row: len(re.sub(r"(?<=\d)-", " -", line).split())
        for row, line in enumerate(lines[first:], first + 1)
        if re.match(r"\s*[+-]?\.?\d", line)
    }
    if not widths:
        raise InputError(f"{text.path} has no lines of bare numbers. Leave record_wrapped off.")
    top, last = min(widths), max(widths)
    for row, width in widths.items():
        if width > widths[top] or (width < widths[top] and row != last):
            raise InputError(
                f"{text.path}, row {row}: there are {width} values, but {widths[top]} in row {top}. Only the "
                "last line may be short. Delete any line of counts or steps above the values."
            )
    return first, values, widths[top]


def _roughness(rows: Array) -> float:
    """The typical change between neighbours read row by row, over that between neighbours in a column."""
    along = abs(np.diff(rows)).mean()
    over_the_end = abs(rows[1:, 0] - rows[:-1, -1]).mean()
    down = abs(np.diff(rows, axis=0)).mean()
    return float(max(along, over_the_end) / down) if down > 1e-30 else np.inf


def _look_wrapped(rows: Array) -> bool:
    """Whether the values are smoother along the rows than down the columns, by more than chance."""
    if rows.shape[1] < 2 or len(rows) < 3:
        return False
    return _roughness(rows) < max(0.6, 0.95 - 2.5 / len(rows) ** 0.5)


def _refuse_several_blocks(path: Path) -> None:
    lines = (line for piece in _pieces(path) for line in piece if line.strip() and line[0] != "#")
    runs = groupby(lines, key=lambda line: bool(re.match(r'[\s"]*[+\-−]?[.,]?\d', line)))
    blocks = sum(1 for is_numbers, run in runs if is_numbers and sum(1 for _ in run) >= 10)
    if blocks > 1:
        raise InputError(
            f"The format of {path} is not recognised: it has {blocks} blocks of numbers with text between "
            f"them, and only a file of one block is read. {SAVE_AS}"
        )


def _refuse_other_layouts(text: Text, block: Block | None = None) -> None:
    """Raises an error if what looks like columns is several blocks, or values that wrap from line to line."""
    if text.path.suffix.lower() == ".at2" and not (block and len(block.columns) <= 2):
        raise InputError(
            f"{text.path} has no line with NPTS and DT. Restore its header, or give record_wrapped True, "
            "with record_step and record_unit."
        )
    if text.lines and (block is None or block.faults or block.torn):
        _refuse_several_blocks(text.path)
    if block and block.columns and not block.faults:
        rows = np.column_stack([x[:20_000] for x in block.columns.values()])
    else:
        try:
            _, values, width = _row_by_row(text)
        except InputError:
            return
        rows = values[: len(values) // width * width].reshape(-1, width)
    timed = [x for x in rows.T[:20] if _rise(x)]
    if len(timed) > 1 and 0 < timed[1][1] - timed[0][1] < 0.9 * _rise(timed[0]) < 0.91 * _rise(timed[1]):
        problem = "with several times on each line. Give one time and one value a line"
    elif timed and _look_wrapped(rows[:, 1:]):
        problem = "with one time for each line. Give one time and one value a line"
    elif not timed and _look_wrapped(rows):
        problem = (
            f"{rows.shape[1]} to a line, since they run on smoothly from each line to the next. If so, give "
            "record_wrapped True, with record_step and record_unit"
        )
    else:
        return
    raise InputError(
        f"{text.path}: the values look wrapped, {problem}. If they are true columns, head each with its unit."
    )


def _rise(values: Array) -> float:
    """The step of values that rise as times do: evenly but for a glitch, or for long. Otherwise 0."""
    steps = np.diff(values)
    if len(steps) < 2:
        return 0.0
    usual = float(np.median(steps))
    even = (abs(steps - usual) < 0.1 * usual).mean()
    if even == 1 or (len(steps) >= 20 and steps.min() >= 0 and (steps > 0).mean() > 0.3):
        return float(steps.mean())
    return usual if len(steps) >= 20 and (even > 0.9 or (steps > 0).mean() > 0.99) else 0.0


def _recording(block: Block, step: float) -> Recording:
    indices = sorted(i for i in {*block.columns, *block.faults} if block.heading(i) and i != block.stamps)
    signals = [_signal(block, i) for i in indices]
    times = _times_and_counts(block, signals)
    if not any(signal.quantity is TIME for signal in times):
        _refuse_lookalikes(block, step)
    signals = _with_components(
        f"{block.title}\n{' '.join(block.headings)}", [signal for signal in signals if signal not in times]
    )
    if not signals:
        raise InputError(f"{block.where} has only times. Add a column headed like 'force (kN)'.")
    clock, notes = _clock(block, times, step)
    if block.mark == ",":
        notes.append("The decimal mark is a comma.")
    if block.torn:
        listed = ", ".join(map(str, block.torn[:5])) + (", …" if block.torn[5:] else "")
        notes.append(f"Torn lines, which lack a number or have too many, were left out: row {listed}.")
    for row in [] if clock else block.torn:
        if block.rows[0] < row < block.rows[-1]:
            raise InputError(
                f"{block.where}, row {row}: the row lacks a number or has too many, and there is no "
                "column of times to show what was lost. Mend the row."
            )
    among = [row for row in block.comments if block.rows[0] < row < block.rows[-1]]
    if among and not clock:
        notes.append(
            f"WARNING: Row {among[0]} is a comment among the values. Another record may begin there."
        )
    return Recording("", signals, block.title, clock, notes, [signal.number for signal in times])


def _times_and_counts(block: Block, signals: list[Signal]) -> list[Signal]:
    """The columns that are headed as times, and then those with no known heading that rise as times do."""
    headed = [signal for signal in signals if signal.quantity is TIME]
    if len(signals) <= len(headed) + 1:
        return headed
    rising = []
    for signal in signals[:20]:
        values = block.columns.get(signal.number - 1)
        if signal.quantity or values is None or not (_rise(values[:200]) and _rise(values)):
            continue
        # Beside a time, what rises may be a load that is ramped up.
        if not headed or _unit_of_time(signal) or _rise(values) % 1 == 0:
            rising.append(signal)
    return headed + rising


def _with_components(title: str, signals: list[Signal]) -> list[Signal]:
    """A header may list the directions of three columns in a line of its own, as in 'U; N; E'."""
    if len(signals) != 3 or any(signal.vertical or signal.axis for signal in signals):
        return signals
    for line in reversed(title.split("\n")):
        components = re.findall(_COMPONENT, line)
        if len(components) == len(set(components)) == 3:
            return [
                replace(
                    signal,
                    name=signal.name if name in signal.name else f"{signal.name} ({name})",
                    vertical=is_vertical(name) or name == "Z",
                )
                for signal, name in zip(signals, components, strict=True)
            ]
    return signals


def _signal(block: Block, index: int) -> Signal:
    """What a column's heading says of it. Its unit may be one that is not known."""
    heading = block.heading(index)
    quantity, unit = identify(heading, QUANTITIES)
    words = _words(heading)
    is_doubtful = quantity is TIME and unit not in TIME.units and index in block.columns
    if is_doubtful and index and len(block.rows) > 20 and not _rise(block.column(index)):
        quantity = None  # a T may be a transverse channel, or a temperature
    if re.fullmatch("gf[xyz]", "".join(words)):  # a phone's "g-force"
        unit = "g"
    if not (quantity and unit in quantity.units):
        endings = [unit_key(" ".join(words[i:])) for i in range(len(words))][-6:]
        known = {*FORCE.units, *ACCELERATION.units} - {"n"}  # a last N may be north
        found = (ending for ending in endings if ending in known or re.fullmatch(OTHER_UNIT, ending))
        unit = bracketed(heading) or next(found, "")
    return Signal(
        heading,
        partial(block.column, index),
        quantity=quantity,
        unit=unit,
        number=index + 1,
        axis=_axis_of(heading),
        vertical=quantity is not FORCE and len("".join(words)) > 1 and is_vertical(heading),
        place=place_in(block.title),
    )


def _refuse_lookalikes(block: Block, step: float) -> None:
    """Tables with no heading for the time that would be misread as a record."""
    for heading in block.headings:
        if re.fullmatch(_SPECTRUM, "".join(_words(heading)[:1])):
            raise InputError(f"{block.where} is a spectrum, by its {heading!r}. Give a history in time.")
    if block.headings or block.faults:
        return
    first, *others = block.columns.values()
    if block.separator == "," and len(others) == 1 and not block.mark:
        raise InputError(f"{block.where} could be two columns, or one with decimal commas. Add a header row.")
    if others:
        return
    if (
        len(first) > 10
        and first[0] in (len(first) - 1, len(first) - 2)
        and first[0] > 2 * abs(first[2:]).max()
    ):
        raise InputError(
            f"{block.where}, row {block.rows[0]}: this looks like the count of the values. Delete the line."
        )
    if step and np.isclose(_rise(first), step):
        raise InputError(f"{block.where} has only times. Add a column of values.")


def _clock(block: Block, candidates: list[Signal], step: float) -> tuple[Clock | None, list[str]]:
    """The column of times, from among the `candidates`, and a note that names it."""
    for signal in sorted(candidates, key=lambda signal: not _unit_of_time(signal)):
        times = signal.read()
        unit = _unit_of_time(signal)
        notes = []
        if not unit and signal.unit and signal.quantity is TIME:
            raise InputError(
                f"{block.where}: column {signal.name!r} has the unit {signal.unit!r}, which is not known. "
                "Give the time in s, ms, µs or ns."
            )
        if not unit:
            unit = _likeliest_unit(times, step)
            notes.append(f"The time has no unit, and was taken to be in {unit}.")
        if unit:
            notes.append(f"{signal.name!r} × {TIME.units[unit]:g} is the time, in s.")
            return Clock(TIME.units[unit] * (times - times[0]), block.rows, block.where, signal.name), notes
    for signal in candidates:
        rise = _rise(signal.read())
        in_whole_numbers = (
            "".join(block.sample[signal.number - 1 : signal.number]).isdigit() or not block.sample
        )
        if step and not (
            rise == 1 and in_whole_numbers and signal.quantity is not TIME
        ):  # not a count of rows
            raise InputError(
                f"record_step = {step:g} s, but column {signal.number} of {block.where} is a time, with a "
                f"step of {rise:g}. Give that step, or head the column with its unit, like 'time (s)'."
            )
    if block.stamps is None or step or not np.isfinite(block.column(block.stamps)).all():
        return None, []
    times = np.unwrap(block.column(block.stamps), period=86_400)  # over midnight
    heading = block.heading(block.stamps)
    return Clock(times - times[0], block.rows, block.where, heading), [f"The time of day is {heading!r}."]


def _unit_of_time(signal: Signal) -> str:
    """From a heading such as 'Zeit (s)', 't_us' or 'seconds_elapsed'."""
    words = [signal.unit] if signal.unit else _words(signal.name)
    return next((word for word in words if word in TIME.units), "")


def _likeliest_unit(times: Array, step: float) -> str:
    """The unit that agrees with `step`. Without that, the one that makes the times dates of this century,
    counted from 1970 as computers do, or s if they rise by less than 1."""
    if len(times) < 2:
        return ""
    rise = usual_step(times)
    for unit in ("s", "ms", "us", "ns"):
        size = TIME.units[unit]
        agrees = np.isclose(rise * size, step, rtol=0.05, atol=0)
        if agrees if step else 1e9 < times[0] * size < 4e9 and 1e-5 < rise * size < 1:
            return unit
    return "s" if rise < 1 and not step else ""
