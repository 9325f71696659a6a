"""What a column's heading may call each quantity, and the units it may come in."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from tmdnb.checks import InputError
from tmdnb.dampers import GRAVITY


@dataclass(frozen=True, eq=False)
class Quantity:
    """`names` is a regular expression on lower-case words; `units` gives each one's size in SI units.

    With `by_unit`, a unit in brackets is enough, whatever the heading calls it.
    """

    name: str
    names: str
    units: dict[str, float]
    si: str
    example: str
    by_unit: bool = False


_POUND = 4.4482216152605
_LABEL = dict.fromkeys(["", "no", "nr", "number", "id", "index"], 1.0)
_TEXT = {"": 1.0}
_LENGTH = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "in": 0.0254}
_FORCE = (
    {"n": 1.0, "kn": 1e3, "mn": 1e6, "gn": 1e9, "kgf": GRAVITY, "tonf": 1e3 * GRAVITY, "tf": 1e3 * GRAVITY}
    | {"millinewton": 1e-3}
    | dict.fromkeys(["lbf", "lb", "lbs"], _POUND)
    | dict.fromkeys(["kip", "kips"], 1e3 * _POUND)
)
_PAIRS = [(f, d, force, size) for f, force in _FORCE.items() for d, size in _LENGTH.items()]
# A mass as a force over an acceleration, such as kN·s²/m: its size in kg, and that of its length in m.
_CONSISTENT = {
    unit: (force / size, size)
    for f, d, force, size in _PAIRS
    for unit in (f"{f}s2/{d}", f"{f}sec2/{d}", f"{f}/{d}/s2")
}
_MASS = (
    {"kg": 1.0, "t": 1e3, "tonne": 1e3, "tonnes": 1e3, "lbm": _POUND / GRAVITY, "slug": _POUND / 0.3048}
    | {unit: size / GRAVITY for unit, size in _FORCE.items()}  # a weight
    | {unit: size for unit, (size, _) in _CONSISTENT.items()}
)
# SAP2000 and ETABS count a shape as a length, which makes a modal mass a mass times a length squared.
_INERTIA = {f"{f}{d}{s}": force * size for f, d, force, size in _PAIRS for s in ("s2", "sec2")} | {
    "kgm2": 1.0,
    "tm2": 1e3,
}
_TIME = (
    dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0)
    | dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3)
    | dict.fromkeys(["us", "μs", "usec", "micros", "microseconds"], 1e-6)
    | dict.fromkeys(["ns", "nanos", "nanoseconds"], 1e-9)
)
_RATIO = {"": 1.0, "fraction": 1.0, "%": 0.01, "percent": 0.01, "pct": 0.01}
_EACH = "(?:(?:storey|story|floor|level|lumped) ?)?"


def _directed(names: str) -> str:
    return f"[xy] (?:dir(?:ection)? )?(?:{names})|(?:{names})(?:(?: in)? ?u?[xy](?: dir(?:ection)?)?)?"


STOREY = Quantity("storey's number", "storey|story|floor|level", _LABEL, "", "storey")
_NAME = Quantity("storey's name", _EACH + "(?:name|label)", _TEXT, "", "storey")
HEIGHT = Quantity("storey's height", _EACH + "height|h", _LENGTH, "in m", "height (m)")
ELEVATION = Quantity("elevation", _EACH + "elev(?:ation)?", _LENGTH, "in m", "elevation (m)")
MASS = Quantity(
    "mass",
    _directed(_EACH + "(?:seismic )?(?:mass|weight)") + "|u[xy](?: mass)?",
    _MASS,
    "in kg",
    "mass (kg)",
)
STIFFNESS = Quantity(
    "shear stiffness",
    _directed(_EACH + "(?:(?:shear|lateral) )?stiff(?:ness)?|k"),
    {f"{f}/{d}": force / size for f, d, force, size in _PAIRS},
    "in N/m",
    "stiffness (kN/m)",
)
RIGIDITY = Quantity(
    "bending stiffness",
    "(?:bending|flexural) (?:stiffness|rigidity)(?: ei)?|ei",
    {f"{f}{d}2": force * size**2 for f, d, force, size in _PAIRS},
    "in N·m²",
    "bending stiffness (kN m2)",
)
_SHEAR = Quantity("storey shear", "shear ?[xy]", _FORCE, "", "shear x (kN)")
_DIRECTION = Quantity("direction", "dir(?:ection)?", _TEXT, "", "direction")
_CASE = Quantity("load case", "(?:output ?|load ?)?case(?: / combo| name)?|load", _TEXT, "", "case")
_CASE_TYPE = Quantity("case's type", "case ?type", _TEXT, "", "case type")
_STEP_TYPE = Quantity("step's type", "step ?type", _TEXT, "", "step type")
_STEP = Quantity("step's number", "step ?(?:num|number|no)|lc", _TEXT, "", "step number")

MODE = Quantity("mode's number", "mode(?: ?num)?", _LABEL, "", "mode")
_RADIANS = {"rad/s": 1.0, "rad/sec": 1.0}
FREQUENCY = Quantity(
    "frequency",
    "(?:natural |eigen ?)?freq(?:uency)?|f",
    dict.fromkeys(["hz", "cyc/sec", "cyc/s", "cycles/sec", "cycles/s", "cps", "1/s", "1/sec"], 2 * math.pi)
    | _RADIANS,
    "in rad/s",
    "frequency (Hz)",
)
OMEGA = Quantity(
    "circular frequency",
    "omega|ω|(?:circ(?:ular)?|angular) ?freq(?:uency)?",
    _RADIANS | {"1/s": 1.0, "1/sec": 1.0},
    "in rad/s",
    "omega (rad/s)",
)
PERIOD = Quantity("period", "(?:natural )?period|t", _TIME, "in s", "period (s)")
DAMPING = Quantity(
    "damping ratio", "(?:modal )?damping(?: ?ratio)?|zeta|xi|ζ|ξ", _RATIO, "as a fraction", "damping (%)"
)
_DECREMENT = Quantity(
    "logarithmic decrement",
    "(?:damping )?(?:(?:log(?:arithmic)? ?)(?:damping )?dec(?:r|rement)?(?: delta| δ)?|decrement|delta|δ)",
    _RATIO,
    "as a fraction",
    "log decrement",
)
MODAL_MASS = Quantity(
    "modal mass",
    "(?:modal|generali[sz]ed) ?(?:mass|weight)|mass",
    _MASS | _INERTIA,
    "in kg",
    "modal mass (kg)",
)


def _coordinate(axis: str, others: str = "") -> Quantity:
    names = f"(?:global ?|coord(?:inate)? ?)?{axis}|{axis} ?coord(?:inate)?{others}"
    return Quantity(f"{axis} coordinate", names, _LENGTH, "in m", f"{axis} (m)")


X = _coordinate("x", "|xorr")
Y = _coordinate("y")
_Z = _coordinate("z", "|elevation")
SHAPE = Quantity("shape", r"(?:mode shape|mode|shape|phi|φ) ?\d+", {"": 1.0, "m": 1.0}, "", "mode_1")
_JOINT = Quantity(
    "joint", "unique ?name|(?:joint|node|point)(?: ?(?:label|name|elm|object))?|label", _LABEL, "", "joint"
)
_SYSTEM = Quantity("coordinate system", "coord ?(?:sys|type)", _TEXT, "", "CoordSys")
_MOTION = Quantity(
    "shape",
    "[ut][123]|(?:[udt]|phi|φ|disp(?:lacement)?|translation) ?[xyz]",
    {"": 1.0} | _LENGTH,
    "as a displacement",
    "uz",
)

TIME = Quantity("time", "time|t", _TIME, "in s", "time (s)")
FORCE = Quantity("force", "(?:force|load)(?: ?[xyz])?|f[xyz]?", _FORCE, "in N", "force (kN)", by_unit=True)
ACCELERATION = Quantity(
    "ground acceleration",
    "(?:ground |linear )?acc(?:el|eleration|elerometer)?(?: ?[xyz])?|a[gxyz]?|gf[xyz]",
    {"g": GRAVITY, "mg": GRAVITY / 1e3, "%g": GRAVITY / 100, "gal": 0.01}
    | {d + s: size for d, size in _LENGTH.items() for s in ("/s2", "/sec2", "/s/s", "/sec/sec", "s2", "ps2")},
    "in m/s²",
    "acceleration (g)",
    by_unit=True,
)


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<![A-Za-z])mN", "millinewton", text)  # the one unit whose letter case matters
    return re.findall(r"[^\W_]+|[/%]", unicodedata.normalize("NFKC", text).lower())


def unit_key(text: str) -> str:
    """One spelling for `kN/m`, `[kN / m]`, `in kN per m` and `kN_per_m`."""
    words = _words(text)
    if len(words) > 1 and words[0] in ("in", "/") and words[1] != "/":
        words = words[1:]
    return "".join("/" if word == "per" else word for word in words)


def bracketed(heading: str) -> str:
    """The unit in brackets that ends a heading, if there is one."""
    match = re.search(r"[(\[]([^()\[\]]*)[)\]]\s*$", heading[-200:])
    return unit_key(match[1]) if match else ""


def identify(heading: str, quantities: Sequence[Quantity]) -> tuple[Quantity | None, str]:
    """The quantity with the longest name that begins the heading, and the rest of the heading as its unit."""
    words = _words(heading[:200])
    for count in range(min(len(words), 5), 0, -1):
        name = " ".join(words[:count])
        for quantity in quantities:
            if re.fullmatch(quantity.names, name):
                unit = unit_key(" ".join(words[count:]))
                if unit in quantity.units or quantity.si:  # "storey name" is no storey's number
                    return quantity, unit
    unit = bracketed(heading)
    return next(((q, unit) for q in quantities if q.by_unit and unit in q.units), (None, ""))


def _axis_of(heading: str) -> str:
    """The direction that a heading such as `Stiff X`, `Fy` or `U3` names, if any."""
    stem = "[adfktu]|stiff|stiffness|mass|weight|shear|force|load|acc|accel|acceleration|gf|phi|φ|disp"
    for word in _words(heading[:200]):
        if match := re.fullmatch(f"(?:{stem})?([xyz])|[ut]([123])", word):
            return match[1] or "xyz"[int(match[2]) - 1]
    return ""


def _direction(text: str, allowed: str = "xyz") -> str:
    axis = _axis_of(str(text))
    if text and not (axis and axis in allowed):
        raise InputError(f"direction = {text!r} is not known. Give {' or '.join(allowed)}.")
    return axis


def _unit(name: str, text: str, quantity: Quantity) -> str:
    """The key of a unit that the parameter `name` gives."""
    if text and unit_key(text) not in quantity.units:
        raise InputError(f"{name} = {text!r} is not known. {_advice(quantity, unit_key(text))}")
    return unit_key(text)


def _advice(quantity: Quantity, unit: str) -> str:
    if re.match(r"tons?(?![fn])", unit):
        return "A ton is ambiguous: write t for 1,000 kg or tonf for its weight, and give short tons in kip."
    usual = {
        MASS: "kg, t, lb, kN s2/m, tonf s2/m, kip s2/in, and a weight in kN or kip",
        MODAL_MASS: "kg, t, lb, kN s2/m, tonf s2/m, kip s2/in, and kN m s2",
        STIFFNESS: "N, kN, MN, tonf, lb or kip over m, cm, mm, ft or in",
        RIGIDITY: "N, kN, MN, tonf, lb or kip times m2, cm2, mm2, ft2 or in2",
        ACCELERATION: "g, mg, gal, m/s2, cm/s2, mm/s2, ft/s2 and in/s2",
    }
    known = usual.get(quantity, ", ".join(filter(None, quantity.units)))
    return f"The units known are {known}."
