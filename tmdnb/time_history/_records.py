"""What the compiled kernel is told: the sizes and laws that it is written for, and one record a design."""

from collections.abc import Sequence
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from tmdnb.checks import InputError
from tmdnb.dampers import Damper
from tmdnb.laws import EndStops, Friction, Law
from tmdnb.time_history._code import CACHE_LINE, Code


class Form(NamedTuple):
    """A law without the values of its `variables`. Laws of one form share their machine code."""

    law_class: type[Law]
    variables: tuple[str, ...]
    constants: tuple[tuple[str, Any], ...]

    @classmethod
    def of(cls, law: Law) -> "Form":
        compiled_in = law.compiled_in()
        variables, constants = [], []
        for name, value in vars(law).items():
            is_number = isinstance(value, float) or (isinstance(value, Real) and not isinstance(value, bool))
            if is_number and name not in compiled_in:
                variables.append(name)
            else:
                constants.append((name, value))
        return cls(type(law), tuple(variables), tuple(constants))

    def law(self, values: Sequence[Any]) -> Law:
        """The law with arrays or `Lanes` for its variables, which its own checks would not accept."""
        law = object.__new__(self.law_class)
        vars(law).update(self.constants)
        vars(law).update(zip(self.variables, values, strict=True))
        return law


class Kind(NamedTuple):
    """All that the kernel is written for in one damper."""

    forms: tuple[Form, ...]
    has_fixed_mass: bool
    has_extra_laws: bool

    @classmethod
    def of(cls, damper: Damper) -> "Kind":
        forms = tuple(Form.of(law) for law in damper.laws)
        return cls(forms, damper.fixed_mass > 0, bool(damper.extra_laws))

    @property
    def variable_count(self) -> int:
        return sum(len(form.variables) for form in self.forms)

    @property
    def may_stick(self) -> bool:
        """Whether it has friction, or a user's law, which may be as steep."""
        return self.has(Friction) or self.has_extra_laws

    def has(self, law_class: type[Law]) -> bool:
        return any(issubclass(form.law_class, law_class) for form in self.forms)

    def values(self, damper: Damper) -> list[float]:
        """The variables of all the laws of a damper of this kind, in order."""
        pairs = zip(self.forms, damper.laws, strict=True)
        return [getattr(law, name) for form, law in pairs for name in form.variables]

    def laws(self, values: Sequence[Any]) -> list[Law]:
        """The laws, from variables in the order of `values`."""
        remaining = iter(values)
        return [form.law([next(remaining) for _ in form.variables]) for form in self.forms]


def fingerprint(dampers: Sequence[Damper]) -> str:
    """The instructions that a user's own laws write. A law that cannot be compiled is refused here.

    They are part of a kernel's key, so that a law which reads a global variable never meets a stale kernel.
    """
    texts = []
    for form in dict.fromkeys(Form.of(law) for damper in dampers for law in damper.extra_laws):
        code = Code(width=1, bits=64, addresses=0, integers=0)
        z, v, h, *values = (code.local(1)[0] for _ in range(3 + len(form.variables)))
        law = form.law(values)
        try:
            results = [code.lanes(law.force_in_step(z, v, h)), code.lanes(law.slope(z, v, h))]
        except (TypeError, AttributeError) as error:
            raise InputError(f"The law {form.law_class.__name__} cannot be compiled. {error}") from error
        texts += [str(code.module), *(str(result.value) for result in results)]
    return "\n".join(texts)


class Sizes(NamedTuple):
    """The key of a kernel."""

    lanes: int
    bits: int  # of a number: 64, or 32
    modes: int
    sources: int
    ground: bool  # whether any source is the ground
    probes: tuple[int, int, int]  # of displacement, velocity and acceleration, which come in that order
    dampers: tuple[Kind, ...] = ()
    in_parts: bool = False  # whether a law is abrupt, so that each step is cut into parts
    keeps_history: bool = False
    fingerprint: str = ""

    @property
    def has_stops(self) -> bool:
        return any(kind.has(EndStops) for kind in self.dampers)

    @property
    def has_friction(self) -> bool:
        return any(kind.has(Friction) for kind in self.dampers)

    @property
    def history_columns(self) -> int:
        """The probes, and then each damper's stroke, its velocity and its force."""
        return sum(self.probes) + 3 * len(self.dampers)


# The fields of a record, each with its axes. h is half a step, g is a link's nonlinear force, and
# E = M + h C + h² K. The first two tables hold a number for each lane.
CARRIED = {  # from step to step
    "rate_ahead": "modes",  # q' + h q''
    "q_ahead": "modes",  # q + 2h q' + h² q''
    "stroke_ahead": "dampers",  # z + h v
    "velocity_ahead": "dampers",  # v + h z''
    "extra": "dampers",  # g
    "guess": "dampers",  # at the next step's g
    "peak_stroke": "dampers",
    "stroke_squares": "dampers",
    "peak_stop_force": "dampers",
    "peak": "probes",
    "total": "probes",
    "squares": "probes",
}
SCRATCH = {  # used within one step
    "q": "modes",
    "rate": "modes",
    "acceleration": "modes",
    "stroke": "dampers",
    "velocity": "dampers",
    "force": "dampers",  # in the link
    "friction": "dampers",  # the part of it that is friction
    "predicted": "dampers",  # the velocity if g were its guess
    "excess": "dampers",  # g less its guess
    "unknown": "dampers",  # what Newton's method solves for
    "slope": "dampers",  # of the residual, by the unknown
    "last_change": "dampers",  # of the unknown
    "longest_change": "dampers",  # that is allowed next
}
SHARED = {  # by all lanes, and constant in time
    "h": "one",
    "dt": "one",
    "h_squared": "one",
    "tolerance": "one",  # of a residual, relative to the damper's motion
    "mode_stiffness": "modes",  # this and the next two are divided by the structure's own E
    "mode_damping": "modes",
    "influence": "sources modes",
    "is_ground": "sources",
    "weights": "probes modes",
    "feedthrough": "probes",  # 1 if the ground's acceleration adds to the reading
    "stiffness": "dampers",
    "damping": "dampers",  # viscous
    "impedance": "dampers",  # L = h k + c
    "omega": "dampers",
    "fixed_mass": "dampers",
    "variables": "dampers variables",  # of the laws
    "shapes": "dampers modes",
    "reactions": "dampers modes",  # the modal accelerations that a unit link force adds to a step
    "mobility": "dampers dampers",  # H = (I + G L)⁻¹ G, where G = h linksᵀ E⁻¹ links
    "kicks": "dampers modes",  # the modal accelerations that a unit link force gives at once
    "inverse_mass": "dampers dampers",  # linksᵀ M⁻¹ links
}


@lru_cache(maxsize=256)
def record(sizes: Sizes) -> np.dtype:
    """All that the kernel knows of one design, padded to whole cache lines."""
    lengths = {
        "one": 1,
        "modes": sizes.modes,
        "sources": sizes.sources,
        "probes": sum(sizes.probes),
        "dampers": len(sizes.dampers),
        "variables": max((kind.variable_count for kind in sizes.dampers), default=0),
    }
    fields = []
    for name, axes in (CARRIED | SCRATCH | SHARED).items():
        shape = [lengths[axis] for axis in axes.split()]
        if name not in SHARED:
            shape.append(sizes.lanes)
        fields.append((name, f"f{sizes.bits // 8}", tuple(shape)))
    padding = -np.dtype(fields).itemsize % CACHE_LINE
    return np.dtype([*fields, ("padding", "u1", (padding,))])
