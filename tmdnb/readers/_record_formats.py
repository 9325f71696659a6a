"""Records that are not tables. Each adapter knows its format's header, and gives a `Recording` or None."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tmdnb.checks import Array, InputError
from tmdnb.readers._clock import Clock
from tmdnb.readers.cells import read_lines
from tmdnb.readers.quantities import ACCELERATION, FORCE, Quantity, unit_key

_FLOAT = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?"
_VALUE = re.compile(_FLOAT)
_COUNT = r"(?<!\d)(\d{1,9})"
_PEER = (rf"NPTS\s*=\s*{_COUNT}[\s,]*DT\s*=\s*({_FLOAT})", rf"^\s*{_COUNT}\s+({_FLOAT})\s+NPTS\s*,\s*DT")
_CSMIP = re.compile(rf"\s*{_COUNT} +points of accel data equally spaced at +({_FLOAT}) +sec(.*)", re.I)
SAVE_AS = "Save the record as two columns headed time_s,acceleration_g, or fetch it as PEER AT2."


@dataclass(frozen=True, eq=False)
class Signal:
    """A channel or a column. `step` (s), `quantity`, `unit` and `place` are empty if the file is silent.

    `read` gives the values as the file writes them, so a fault in a signal that is not used does no harm.
    `number` is what record_column calls it, and `place` says where the sensor stood.
    """

    name: str
    read: Callable[[], Array]
    step: float = 0.0
    quantity: Quantity | None = None
    unit: str = ""
    number: int = 1
    axis: str = ""
    vertical: bool = False
    place: str = ""


@dataclass(frozen=True, eq=False)
class Recording:
    """What a file holds. `source` names a known format; any other has a `title` above its numbers."""

    source: str
    signals: list[Signal]
    title: str = ""
    clock: Clock | None = None
    notes: list[str] = field(default_factory=list)
    time_columns: list[int] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Text:
    """A file's lines, or its first ones."""

    path: Path
    lines: list[str]

    def head(self, count: int) -> str:
        return "\n".join(line[:300] for line in self.lines[:count])

    def whole(self) -> "Text":
        return Text(self.path, read_lines(self.path))

    def numbers(self, first: int, last: int | None = None, width: int = 0) -> Array:
        """Those in `lines[first:last]`, less a closing remark. With `width`, each has so many characters."""
        lines = self.lines[first:last]
        values = []
        while lines and not re.match(r"\s*[+-]?\.?\d", lines[-1]):
            lines.pop()
        for row, line in enumerate(lines, start=first + 1):
            texts = _words(line)
            if width and not all(map(_VALUE.fullmatch, texts)):  # wide values touch
                texts = [line[i : i + width].strip() for i in range(0, len(line.rstrip()), width)]
            for text in texts:
                if not _VALUE.fullmatch(text) or abs(_float(text)) > 1e30:
                    raise InputError(
                        f"{self.path}, row {row}: {text[:40]!r} is not a number. Correct it, or fetch the "
                        "file again."
                    )
                values.append(_float(text))
        return np.array(values)

    def counted(self, values: Array, count: int, where: str) -> Array:
        if len(values) < count or values[count:].any():  # the last line may be padded with zeros
            raise InputError(
                f"{self.path} has {len(values):,} points, but {where} says {count:,}. "
                "It is cut short or altered: fetch it again, or correct the count."
            )
        return values[:count]

    def field(self, name: str, pattern: str, value: str = _FLOAT) -> str:
        """What follows `pattern` at the start of a line of the header."""
        match = re.search(rf"^(?:{pattern})[ \t:]*({value})", self.head(100), re.I | re.M)
        if not match:
            raise InputError(f"{self.path} has lost its line for the {name}. Fetch the file again.")
        return match[1].strip()

    def positive(self, name: str, text: str) -> float:
        value = _float(text)
        if not 1e-30 < value < 1e30:
            raise InputError(
                f"{self.path}: {name} = {value:g} is not positive, or is out of range. Correct it."
            )
        return value


def _float(text: str) -> float:
    return float(text.lower().replace("d", "e"))


def _words(line: str) -> list[str]:
    return re.sub(r"(?<=\d)-", " -", line).split()  # a minus sign may take the only space


def step_in(title: str) -> float:
    """The time step in s that the words above the numbers give, or 0."""
    step = (
        r"\bdt|delta[ _]?t|time[ _]?(?:step|interval|increment)|sampling (?:interval|period)|equal\w* spac\w+"
    )
    between = r"(?: *\((?:s|secs?)\))? *(?:[:=]|of|at|is)? *"
    if match := re.search(rf"(?:{step}){between}(\d*\.\d+(?:e-?\d\d?)?|\d+(?= *m?s)) *(ms)?", title, re.I):
        return float(match[1]) / (1000 if match[2] else 1)
    rate = r"sampl\w*[ _]?(?:rate|freq\w*)(?: *\(hz\))?[ :=,;\t]*([1-9]\d{0,5}(?:\.\d+)?)(?![\d.]| *k)"
    match = re.search(rate, title, re.I)
    return 1 / float(match[1]) if match else 0.0


def count_in(title: str) -> int:
    """The number of values that the words above them give, or 0."""
    name = r"(?:number|no\.?) of (?:data|points|samples|values)(?: points)?|npts|ndata"
    match = re.search(rf"(?:{name})[ :=,;\t]*(\d{{2,9}})(?![\d.,]*\d| *(?:per|/))", title, re.I)
    return int(match[1]) if match else 0


def is_vertical(name: str) -> bool:
    """Whether a channel's name, such as Up, Vert, U-D, V or HNZ, calls it vertical."""
    words = " ".join(re.findall(r"[^\W_]+", name.lower()))
    named = re.search(r"\b(?:up|down|dwn|vert|verti[ck]al\w?|vrt|u ?d[12]?|[bdehs][hnlg]z)\b", words)
    return bool(named or re.fullmatch(r"(?:\w+ \d+ |acc\w* )?[uv]\d?(?: g| gal| c?m s2)?", words))


def unit_in(path: Path, prose: str, any_quantity: bool = False) -> str:
    """The unit that a header's words give, if any. One that speaks only of another quantity is refused."""
    found = re.findall(
        r"(?:units?\b(?: +(?:of|are|is|in))*[ :=(]*|\bin +|[(\[])(?!units?\b)([a-z][\w/^²*]*)", prose, re.I
    )
    keys = [unit_key(text) for text in found]
    units = {key for key in keys if key in ACCELERATION.units or key in FORCE.units} - {"n"}  # or north
    other = re.search(r"velocit|displacement|spectr(um|a)", prose, re.I)
    if not (units or any_quantity) and (
        any(re.fullmatch(r"(m|cm|mm|in|ft)/s(ec)?", key) for key in keys)
        or (other and not re.search("accel|force", prose, re.I))
    ):
        raise InputError(
            f"{path} says that it holds a velocity, a displacement or a spectrum. Give the acceleration in "
            "time: from PEER, the .AT2 file, not .VT2 or .DT2."
        )
    return units.pop() if len(units) == 1 else ""


def peer(text: Text) -> Recording | None:
    for row, line in enumerate(text.head(20).split("\n"), start=1):
        if match := re.search(_PEER[0], line, re.I) or re.search(_PEER[1], line, re.I):
            unit = unit_in(text.path, text.head(row))
            values = text.counted(text.whole().numbers(row), int(match[1]), f"row {row}")
            step = text.positive("DT", match[2])
            # The second line ends with the component, and then perhaps with the station's owner.
            component = text.lines[1].rpartition(",")[2].partition("(")[0].strip() if row > 2 else ""
            vertical = is_vertical(component) or component.upper() == "Z"
            signal = Signal("acceleration", values.copy, step, ACCELERATION, unit, vertical=vertical)
            return Recording("a PEER record", [signal])
    return None


def esm(text: Text) -> Recording | None:
    """The European strong-motion database, and ITACA: lines of KEY: value, then the values."""
    if not re.search(r"^SAMPLING_INTERVAL_S *:", text.head(100), re.M):
        return None
    kind = re.search(r"^DATA_TYPE *:[ \t]*(\S.*)", text.head(100), re.M)
    unit = text.field("unit", "UNITS", r"\S+")
    if unit_key(unit) not in ACCELERATION.units or (kind and re.search("VEL|DIS|SPEC", kind[1], re.I)):
        raise InputError(
            f"{text.path} holds {kind[1].strip().lower() if kind else 'values'} in {unit}. "
            "Give the acceleration in time, whose name has ACC in it."
        )
    first = 1 + max(i for i, line in enumerate(text.lines[:100]) if ":" in line)
    count = int(text.field("count", "NDATA", r"\d{1,9}"))
    values = text.counted(text.whole().numbers(first), count, "NDATA")
    step = text.positive("SAMPLING_INTERVAL_S", text.field("time step", "SAMPLING_INTERVAL_S"))
    vertical = bool(re.search(r"^STREAM *: *\w\w[ZU]\b", text.head(100), re.M))
    signal = Signal("acceleration", values.copy, step, ACCELERATION, unit_key(unit), vertical=vertical)
    return Recording("an ESM or ITACA record", [signal])


def knet(text: Text) -> Recording | None:
    """K-NET and KiK-net: 17 lines of header, then the digitiser's counts, which have an offset."""
    if not (text.head(3).lstrip().startswith("Origin Time") and "Scale Factor" in text.head(30)):
        return None
    gal = text.positive("Scale Factor", text.field("scale in gal", "Scale Factor", rf"{_FLOAT}(?= *\(gal\))"))
    full = text.positive("Scale Factor", text.field("scale", r"Scale Factor[^/\n]*/"))
    rate = text.positive("Sampling Freq", text.field("sampling rate", r"Sampling Freq\(Hz\)"))
    duration = text.positive("Duration Time", text.field("duration", r"Duration Time\(s\)"))
    text.field("memo", "Memo", "")
    memo = next(i for i, line in enumerate(text.lines) if line.lower().startswith("memo"))
    counts = text.whole().numbers(memo + 1)
    if len(counts) <= max(duration - 1, 0) * rate:  # the duration is in whole seconds
        text.counted(counts, max(round(duration * rate), 1), "its duration")
    values = (counts - counts.mean()) * gal / full
    component = text.field("direction", r"Dir\.", ".*")
    vertical = component in ("U-D", "3", "6")  # KiK-net numbers its channels
    signal = Signal(f"direction {component}", values.copy, 1 / rate, ACCELERATION, "gal", vertical=vertical)
    return Recording("a K-NET or KiK-net record, less its mean", [signal])


def csmip(text: Text) -> Recording | None:
    """CSMIP volume 2: for each channel a header, then acceleration, velocity and displacement."""
    if not any(_CSMIP.match(line) for line in text.lines[:100]):
        return None
    text = text.whole()
    signals: list[Signal] = []
    for row, line in enumerate(text.lines):
        if match := _CSMIP.match(line):
            signals.append(_csmip_channel(text, row, match, len(signals) + 1))
    if len({signal.number for signal in signals}) < len(signals):
        raise InputError(f"{text.path} has two channels of one number. Give one station's file.")
    return Recording("a CSMIP record", signals)


def _csmip_channel(text: Text, row: int, match: re.Match[str], order: int) -> Signal:
    """The channel whose accelerations follow `row`."""

    def read() -> Array:
        later = range(row + 1, len(text.lines))
        end = next((i for i in later if re.search("points of|end of", text.lines[i], re.I)), None)
        form = re.search(r"\(\d+[fe]([1-9]\d?)\.", match[3], re.I)
        values = text.numbers(row + 1, end, int(form[1]) if form else 10)
        return text.counted(values, int(match[1]), f"row {row + 1}")

    header = "\n".join(text.lines[max(row - 50, 0) : row])
    named = re.findall(r"^chan +(\d{1,4}): *(\S+(?: deg)?)", header, re.I | re.M)
    number, name = named[-1] if named else (order, "unnamed")
    step = text.positive("the time step", match[2])
    unit = unit_in(text.path, match[3])
    return Signal(
        name, read, step, ACCELERATION, unit, int(number), vertical=is_vertical(name), place=place_in(header)
    )


def place_in(header: str) -> str:
    """Where a header says that the sensor stood."""
    match = re.search(
        r"\b(?:location|position|place|site|sensor|channel)[ \t]*[:=][ \t]*(\w.{0,60})", header, re.I
    )
    return match[1].strip() if match else ""


def openfoam(text: Text) -> Recording | None:
    """force.dat gives the total first. The older forces.dat gives parts, which are summed."""
    header = re.search(r"^# *Time\s+(?:\(?total_x|forces ?\(([a-z ,]+)\))", text.head(20), re.M)
    if not header:
        return None
    if re.match(r"# *Moment", text.head(1)):
        raise InputError(f"{text.path} holds OpenFOAM's moments. Give force.dat, from the same folder.")
    parts = len(re.findall("[a-z]+", header[1] or "total")) or 1
    lines = ["" if line.startswith("#") else re.sub("[(),]", " ", line) for line in text.whole().lines]
    widths = {row: len(_words(line)) for row, line in enumerate(lines, start=1) if line.strip()}
    width = max(next(iter(widths.values()), 0), 1 + 3 * parts)
    if odd := [row for row in widths if widths[row] != width]:
        raise InputError(f"{text.path}, row {odd[0]}: it does not have {width} numbers. Delete or mend it.")
    table = Text(text.path, lines).numbers(0).reshape(-1, width)
    time = table[:, 0]
    steps = np.diff(time)
    if len(time) < 2 or steps.min() <= 0:
        raise InputError(f"{text.path}: the time does not rise all through. Keep the rows of one run.")
    if steps.max() > max(20 * np.median(steps), np.ptp(time) / 100):
        raise InputError(
            f"{text.path} has a gap of {steps.max():g} s after {time[steps.argmax()]:g} s. Keep the rows on "
            "one side of it."
        )
    step = float(f"{steps.mean():.12g}")
    even = np.linspace(time[0], time[-1], len(time))
    uneven = abs(time - even).max() > 0.1 * step  # the solver chooses its own steps
    signals = []
    for i, axis in enumerate("xyz"):
        force = table[:, 1 + i : 1 + 3 * parts : 3].sum(axis=1)
        if uneven:
            force = np.interp(even, time, force)
        signals.append(Signal(f"total force in {axis}", force.copy, step, FORCE, number=i + 2, axis=axis))
    notes = ["Its uneven time steps were interpolated to their mean."] if uneven else []
    return Recording("OpenFOAM's forces", signals, notes=notes)


def unread(text: Text) -> None:
    """Formats that are known, and refused by name."""
    head = text.head(60)
    for name, pattern in {
        "a COSMOS record": r"\(Format v\d+\.\d+ with +\d+ text lines",
        "an uncorrected CSMIP record (V1)": r"\AUncorrected accelerogram",
        "a CSMIP response spectrum (V3)": r"\AResponse and Fourier",
        "a USGS SMC record": r"\A\d (un)?corrected accelerogram",
    }.items():
        if re.search(pattern, head, re.I):
            raise InputError(f"{text.path} is {name}, which is not read (CSMIP V2 is). {SAVE_AS}")


ADAPTERS = (unread, peer, esm, knet, csmip, openfoam)
