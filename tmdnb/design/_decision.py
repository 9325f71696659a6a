"""The steps that all four checks share: judge the bare structure, size the dampers, and judge those."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from tmdnb.checks import Array, InputError
from tmdnb.dampers import Damper
from tmdnb.design._numbers import in_full, rounded, significant
from tmdnb.design.verdict import PASSES, Check, Verdict, governing, outcome_of
from tmdnb.readers.dampers import COLUMNS, DamperTable, read_dampers

BAND = 0.05  # every summary gives the mass that this frequency tolerance needs
ERRORS = (-0.1, -0.05, 0.05, 0.1)  # in the structure's frequency

Given = str | Path | DamperTable | Sequence[Any] | None


@dataclass(frozen=True, eq=False)
class Judgement:
    """The `checks` of some `dampers`, each damper's greatest stroke in m, and what else the case has
    measured.
    """

    dampers: Sequence[Any]
    checks: Sequence[Check]
    strokes: Array
    details: Any = None

    @property
    def usage(self) -> float:
        """The greatest response over its limit, of those that dampers can change."""
        return max(check.usage for check in self.checks if check.curable)

    @property
    def mass(self) -> float:
        return float(round(sum(damper.mass for damper in self.dampers), 9))


class Case(Protocol):
    """A structure under its loads. `heaviest` is the most damper mass to accept, in kg."""

    @property
    def heaviest(self) -> float: ...

    def judge(self, dampers: Sequence[Any], tolerance: float = 0.0, scale: float = 1.0) -> Judgement:
        """The worst within the `tolerance` of the frequencies, which are first multiplied by `scale`."""

    def lightest(self, tolerance: float) -> Judgement:
        """The lightest rounded dampers that are found to meet the limits, or else the best that
        were reached.
        """

    def of_mass(self, mass: float, tolerance: float) -> Judgement:
        """The best rounded dampers that are found with this total mass."""

    def table(self, dampers: Sequence[Any]) -> pd.DataFrame:
        """The dampers as a valid `dampers_file`."""


@dataclass(frozen=True, eq=False)
class Decision:
    """The `verdict` so far, with the judgements without and with the dampers for the case to add
    its figures.
    """

    verdict: Verdict
    bare: Judgement
    judged: Judgement


def decide(
    case: Case,
    subject: str,
    tolerance: float,
    given: Sequence[Any] | None,
    total_mass_kg: float = 0.0,
    trial: Sequence[Any] | None = None,
    trial_may_yield: bool = False,
    advice: str = "The dampers were given, so they were judged as they are and nothing was tuned.",
) -> Decision:
    """Dampers that are `given` are judged, and `advice` says why. A `trial` is judged beside the least mass.

    A trial that is only the default may yield: if it fails within the tolerance, the least mass takes its
    place.
    """
    if given is not None and total_mass_kg:
        raise InputError("Both dampers_file and total_damper_mass_kg are given. Give one of them.")
    bare = case.judge([], tolerance)
    least = band = None
    if given is not None:
        judged = ordered = case.judge(given, tolerance) if len(given) else bare
        sentences = [advice]
    else:
        least = bare if bare.usage <= 1 else case.lightest(tolerance)
        judged = least
        if trial is not None:
            judged = case.judge(trial, tolerance)
            if tolerance and trial_may_yield and judged.usage > 1 >= least.usage:
                judged = least
        elif total_mass_kg:
            judged = case.of_mass(total_mass_kg, tolerance)
        needless = trial is not None and not least.dampers
        ordered = least if needless or judged.usage > 1 >= least.usage else judged
        band = _for_the_band(case, least, tolerance)
        sentences = [_on_the_least(least, bare, case.heaviest), _on_the_band(band, least, tolerance)]
        if ordered is not judged and ordered.dampers:
            sentences.append(
                "The dampers that were tried do not meet the limits, so the order is for the least mass."
            )
        elif least.dampers and max(least.usage, ordered.usage) <= 1 and ordered.mass > least.mass:
            sentences.append(
                f"The order is for the {in_full(ordered.mass)} kg that was tried, and not for the least mass."
            )

    order_outcome = outcome_of(ordered.checks)
    order = case.table(ordered.dampers).assign(
        peak_stroke_m=[rounded(stroke, 3, math.ceil) for stroke in ordered.strokes],
        verdict=order_outcome,
    )
    verdict = Verdict(
        subject,
        judged.checks,
        bare.checks,
        judged.dampers,
        order,
        order_outcome,
        least_mass_kg=_mass_that_passes(least),
        band_mass_kg=_mass_that_passes(band),
        advice=[sentence for sentence in sentences if sentence],
        mistuned={error: case.judge(judged.dampers, scale=1 + error).checks for error in ERRORS},
    )
    return Decision(verdict, bare, judged)


def _for_the_band(case: Case, least: Judgement, tolerance: float) -> Judgement | None:
    if tolerance == BAND:
        return least
    if least.usage > 1 and tolerance < BAND:
        return None  # a wider band cannot be easier
    bare = None if least.dampers and tolerance < BAND else case.judge([], BAND)
    return bare if bare and bare.usage <= 1 else case.lightest(BAND)


def _mass_that_passes(found: Judgement | None) -> float | None:
    """A mass of 0 says that no damper is needed, which only a pass can show."""
    if found is None or found.usage > 1 or (not found.dampers and outcome_of(found.checks) != PASSES):
        return None
    return found.mass


def _on_the_least(least: Judgement, bare: Judgement, heaviest: float) -> str:
    outcome = outcome_of(least.checks)
    if least.usage > 1:
        worst = max((check for check in least.checks if check.curable), key=lambda check: check.usage)
        if least.usage > 0.99 * bare.usage:
            return (
                f"Least mass: none found up to {significant(heaviest)} kg. The check “{worst.name}” stays at "
                f"{worst.usage:.3g} times its limit: no design that the search reached improves on the bare "
                "structure by even 1%, so the dampers below are of no use. Allow more dampers or more "
                "stroke, or change the structure."
            )
        return (
            f"Least mass: none found up to {significant(heaviest)} kg. The best design that the search "
            f"reached has {in_full(least.mass)} kg, and is limited by the check “{worst.name}”, at "
            f"{worst.usage:.3g} times its limit. Allow more mass, stroke or dampers, or change the "
            "structure."
        )
    if outcome == PASSES:
        if least.dampers:
            return f"The least mass that was found to pass is {in_full(least.mass)} kg."
        return "No damper is needed for the loads that were checked."
    open_check = governing(least.checks).name
    if least.dampers:
        return (
            f"The least mass that brings every estimate within its limit is {in_full(least.mass)} kg. It is "
            f"provisional until the check “{open_check}” is settled."
        )
    return f"Whether a damper is needed is not known until the check “{open_check}” is settled."


def _on_the_band(band: Judgement | None, least: Judgement, tolerance: float) -> str:
    condition = f"If each frequency may be up to {BAND:.0%} from the model's"
    if tolerance == BAND:
        return f"That allows for each frequency being up to {BAND:.0%} from the model's."
    if band is None or band.usage > 1:
        return f"{condition}, no mass was found that meets the limits."
    if not band.dampers:
        return f"{condition}, the bare structure's responses are still within their limits."
    return (
        f"{condition}, it takes {in_full(band.mass)} kg. Set frequency_tolerance to {BAND} for that design."
    )


def as_table(given: Given) -> DamperTable | None:
    """The table of a `dampers` argument that is a file."""
    if isinstance(given, str | Path):
        return read_dampers(given) if str(given) else None
    return given if isinstance(given, DamperTable) else None


def as_list(given: Given) -> list[Any] | None:
    """The dampers of a `dampers` argument that is not a file."""
    if given is None or isinstance(given, str | Path | DamperTable):
        return None
    return list(given)


def linear_within_stops(dampers: Sequence[Damper], method: str) -> list[Damper]:
    """A damper that stays clear of its stops is linear. Any other nonlinear law is refused."""
    free = [replace(damper, gap=0.0, stop_stiffness=0.0, stop_damping=0.0) for damper in dampers]
    for number, damper in enumerate(free, start=1):
        if not damper.is_linear or damper.fixed_mass:
            raise InputError(
                f"Damper {number} has a cubic spring, a power-law dashpot, friction or a liquid, and "
                f"{method} is linear. Give its equivalent linear spring and dashpot, or judge it under a "
                "record with notebook 17."
            )
    return free


def stroke_check(
    strokes: Array, limits: Array, source: str, out_of_range: str = "", incomplete: str = ""
) -> list[Check]:
    """The check on the damper that comes nearest to its limit. There is none with no damper or no limit."""
    if not len(strokes) or np.isinf(limits).all():
        return []
    j = int(np.argmax(strokes / limits))
    remark = f"of damper {j + 1}" if len(strokes) > 1 else ""
    stroke, limit = float(strokes[j]), float(limits[j])
    return [Check("stroke", "travel each way", stroke, limit, "m", source, remark, out_of_range, incomplete)]


def stroke_limits(dampers: Sequence[Damper], limit: float) -> Array:
    """Each damper may travel as far as the limit, or as its own stops if they are nearer."""
    return np.array([min(limit, damper.gap or np.inf) for damper in dampers])


def damper_columns(dampers: Sequence[Damper]) -> pd.DataFrame:
    """Mass, spring and dashpot; and each further law, if any of the dampers has it."""
    columns = {name: [float(getattr(d, field)) for d in dampers] for field, name in COLUMNS.items()}
    plain = Damper(1.0, 1.0, 0.0)
    further = list(COLUMNS.items())[3:]
    unused = [
        name for field, name in further if all(value == getattr(plain, field) for value in columns[name])
    ]
    return pd.DataFrame(columns, dtype=float).drop(columns=unused)


def on_floors(given: Given, top: float) -> tuple[list[Damper] | None, list[str]]:
    """A building's dampers at their elevations, and notes. One with no place, or at 0, is on the roof."""
    table = as_table(given)
    dampers = table.dampers() if table else as_list(given)
    notes = list(table.notes) if table else []
    directions = set(table.table.get("direction", [])) - {"", "both"} if table else set()
    if table and (len(directions) > 1 or directions - {"x", "y", "along", "across", "horizontal", "lateral"}):
        raise InputError(
            f"{table.name} has dampers for the directions {sorted(directions)}, and the building sways in "
            "one plane. Keep only those that move in that plane."
        )
    if dampers is None:
        return None, notes
    placed = []
    for damper in dampers:
        elevation = float(np.ravel(damper.position)[0])
        if not 0 <= elevation <= 1.001 * top:
            raise InputError(
                f"A damper's x = {elevation:g} is off the building. Give its elevation, up to {top:g} at "
                "the roof, or leave x_m out to put it on the roof."
            )
        placed.append(replace(damper, position=min(elevation, top) or top))
    return placed, notes + [
        f"Damper {j} stands at {d.position:g}, and the roof is at {top:g}." for j, d in enumerate(placed, 1)
    ]
