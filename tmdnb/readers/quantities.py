"""What a column's heading may call each quantity, and the units it may come in."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

GRAVITY = 9.80665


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
_LENGTH = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "in": 0.0254}
_FORCE = {"n": 1.0, "kn": 1e3, "mn": 1e6, "gn": 1e9, "lbf": _POUND, "kip": 1e3 * _POUND, "kips": 1e3 * _POUND}
_MASS = {"kg": 1.0, "t": 1e3, "tonne": 1e3, "tonnes": 1e3}
_WEIGHT = {unit: size / GRAVITY for unit, size in _FORCE.items()}
_TIME = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3}
_EACH = "(?:(?:storey|story|floor|level|lumped) )?"

STOREY = Quantity("storey's number", "storey|story|floor|level", _LABEL, "", "storey")
HEIGHT = Quantity("storey's height", _EACH + "height|h", _LENGTH, "in m", "height (m)")
ELEVATION = Quantity("elevation", _EACH + "elevation", _LENGTH, "in m", "elevation (m)")
MASS = Quantity(
    "mass", _EACH + "(?:seismic )?(?:mass|weight)(?: [xy])?", _MASS | _WEIGHT, "in kg", "mass (kg)"
)
STIFFNESS = Quantity(
    "shear stiffness",
    _EACH + "(?:(?:shear|lateral) )?stiffness(?: [xy])?|k",
    {f"{f}/{d}": force / size for f, force in _FORCE.items() for d, size in _LENGTH.items()},
    "in N/m",
    "stiffness (kN/m)",
)
RIGIDITY = Quantity(
    "bending stiffness",
    "(?:bending|flexural) (?:stiffness|rigidity)(?: ei)?|ei",
    {f"{f}{d}2": force * size**2 for f, force in _FORCE.items() for d, size in _LENGTH.items()},
    "in N·m²",
    "bending stiffness (kN m2)",
)

MODE = Quantity("mode's number", "mode", _LABEL, "", "mode")
_RADIANS = {"rad/s": 1.0, "rad/sec": 1.0}
FREQUENCY = Quantity(
    "frequency",
    "(?:natural |eigen ?)?freq(?:uency)?|f",
    {"hz": 2 * math.pi, "cyc/sec": 2 * math.pi} | _RADIANS,
    "in rad/s",
    "frequency (Hz)",
)
OMEGA = Quantity(
    "circular frequency",
    "omega|ω|(?:circular|angular) frequency|circfreq",
    _RADIANS,
    "in rad/s",
    "omega (rad/s)",
)
PERIOD = Quantity("period", "(?:natural )?period|t", _TIME, "in s", "period (s)")
DAMPING = Quantity(
    "damping ratio",
    "(?:modal )?damping(?: ratio)?|zeta|xi|ζ|ξ",
    {"": 1.0, "fraction": 1.0, "%": 0.01, "percent": 0.01, "pct": 0.01},
    "as a fraction",
    "damping (%)",
)
MODAL_MASS = Quantity(
    "modal mass", "(?:modal|generali[sz]ed) (?:mass|weight)|mass", _MASS | _WEIGHT, "in kg", "modal mass (kg)"
)
X = Quantity("x coordinate", "x(?: coord(?:inate)?)?", _LENGTH, "in m", "x (m)")
Y = Quantity("y coordinate", "y(?: coord(?:inate)?)?", _LENGTH, "in m", "y (m)")
SHAPE = Quantity("shape", r"(?:mode shape|mode|shape|phi|φ) ?\d+", {"": 1.0, "m": 1.0}, "", "mode_1")

TIME = Quantity("time", "time|t", _TIME, "in s", "time (s)")
FORCE = Quantity("force", "(?:force|load)(?: [xyz])?|f[xyz]?", _FORCE, "in N", "force (kN)", by_unit=True)
ACCELERATION = Quantity(
    "ground acceleration",
    "(?:ground )?acc(?:el|eleration)?(?: [xyz])?|a[gxyz]?",
    {"g": GRAVITY, "mg": GRAVITY / 1e3, "gal": 0.01}
    | {f"{d}/{s}": size for d, size in _LENGTH.items() for s in ("s2", "sec2", "s/s")},
    "in m/s²",
    "acceleration (g)",
    by_unit=True,
)


def _words(text: str) -> list[str]:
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
    for count in range(min(len(words), 4), 0, -1):
        for quantity in quantities:
            if re.fullmatch(quantity.names, " ".join(words[:count])):
                unit = unit_key(" ".join(words[count:]))
                if unit in quantity.units or quantity.si:  # "storey name" is no storey's number
                    return quantity, unit
    unit = bracketed(heading)
    return next(((q, unit) for q in quantities if q.by_unit and unit in q.units), (None, ""))
