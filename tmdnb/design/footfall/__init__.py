"""A footbridge or a floor under walkers, a crowd, joggers or jumping.

_loads        which loads there are, and their modal forces
_excitations  the one form in which every load is solved
_survey       the worst rate and place for one excitation; _lock_in, the crowd that makes a deck unstable
_judge        the checks, for given dampers
_sizing       the lightest dampers, through what _watch shows the search
_account      the cautions, figures and table of results
"""

# ruff: noqa: B008  (the default arguments are frozen)

from dataclasses import replace

import numpy as np

from tmdnb.checks import InputError
from tmdnb.dampers import Damper
from tmdnb.design._decision import Given, as_list, as_table, decide
from tmdnb.design._progress import Progress, stages
from tmdnb.design.footfall import _account
from tmdnb.design.footfall._judge import Judge
from tmdnb.design.footfall._loads import Footfall, Loads, gait_of
from tmdnb.design.footfall._site import Site
from tmdnb.design.footfall._sizing import FootfallCase
from tmdnb.design.options import Limits, Sizing, Variation
from tmdnb.design.verdict import Verdict
from tmdnb.loads.footfall import step_impulse
from tmdnb.readers.dampers import DamperTable
from tmdnb.readers.modes import Modes
from tmdnb.search.descent import on_one_thread
from tmdnb.structures import Structure

__all__ = ["Footfall", "check_footfall"]

_ALWAYS_STRUCK_HZ = 32.0
_HIGHEST_FELT_HZ = 80.0


@on_one_thread
def check_footfall(
    modes: Modes | Structure,
    footfall: Footfall = Footfall(),
    limits: Limits = Limits(),
    *,
    dampers: Given = None,
    sizing: Sizing = Sizing(),
    variation: Variation = Variation(),
    progress: Progress | None = None,
) -> Verdict:
    """Judge a footbridge or a floor under the people on it, and find the least damper mass that passes.

    Parameters
    ----------
    modes : Modes or Structure
        From `read_modes`, or any structure along a line or over a plan, in m and kg.
    footfall : Footfall
        The loads. By default, all that suit the structure.
    limits : Limits
        On the acceleration or the response factor, and on the stroke.
    dampers : path, DamperTable or sequence of Damper, optional
        Judge these, and tune nothing. An empty list judges only the bare structure.
    sizing : Sizing
        How many dampers there may be, how heavy, and where.
    variation : Variation
        How the finished structure may differ from the model.
    progress : callable, optional
        Called with (done, total). Without it, a long search shows a bar on a terminal.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> span = tmdnb.simple_span(length=40, frequency_hz=1.9, damping_ratio=0.005, modal_mass=40_000)
    >>> verdict = tmdnb.check_footfall(span, sizing=tmdnb.Sizing(damper_count=1))
    >>> verdict.bare_outcome, verdict.outcome, verdict.governing_check.name
    ('fails', 'passes', 'crowd')
    """
    judge = _judge_for(modes, footfall, limits, variation)
    table = as_table(dampers)
    given = _placed(table, judge.loads.site, judge.loads.direction) if table else as_list(dampers)
    with stages(progress) as work:
        case = FootfallCase(judge, sizing, variation.frequency_tolerance, work)
        decision = decide(case, _account.subject(judge), case.tolerance, given, sizing.total_mass_kg)
        work.tick()
        # A wide plan under a crowd is judged as a footbridge, but it may well be a floor.
        everything = _judge_for(modes, replace(footfall, load="all"), limits, variation)
        others = [load for load in everything.asked if load not in judge.asked]
        other_loads = replace(everything, asked=others)(decision.judged.dampers).checks if others else []
        work.tick()
        verdict = _account.completed(decision, judge, case, everything.loads.kind)
    notes = [*(modes.notes if isinstance(modes, Modes) else []), *(table.notes if table else [])]
    return replace(
        verdict,
        inputs=[*notes, *verdict.inputs, *variation.sentences()],
        other_loads=[check for check in other_loads if check.name != "stroke" or check.usage > 1],
        dampers_file=table.path if table else None,
    )


def _judge_for(
    modes: Modes | Structure, footfall: Footfall, limits: Limits, variation: Variation = Variation()
) -> Judge:
    """Decide what kind of structure this is, which loads it bears, and which of its modes those reach."""
    read = modes if isinstance(modes, Modes) else None
    whole = variation.applied(modes.structure if isinstance(modes, Modes) else modes)
    if not np.isfinite(whole.extent).all():
        raise InputError(
            f"The {whole.name} has no length for people to walk on. Use read_modes or simple_span."
        )
    site = Site(whole, read.line if read else None)
    direction = _direction(footfall, read.direction if read else "")
    if direction == "x" and site.is_narrow and not site.runs_along_x:
        direction = "y"  # on this deck x is sideways, and the loads call that y
    kind = _kind(footfall, limits, site, direction)
    asked = _suitable(footfall, kind, direction) if footfall.load == "all" else [footfall.load]
    structure = whole.only(_reached(whole, asked, footfall, kind, direction))
    site = replace(site, structure=structure)
    loads = Loads(structure, whole.frequency_hz, site, footfall, kind, direction)
    return Judge(loads, asked, limits, read.warnings if read else [])


def _direction(footfall: Footfall, as_read: str) -> str:
    if as_read and footfall.direction and as_read != footfall.direction:
        raise InputError(
            f"direction = {footfall.direction!r}, but the modes were read in the direction {as_read}. Give "
            "that one."
        )
    return footfall.direction or as_read or "z"


def _kind(footfall: Footfall, limits: Limits, site: Site, direction: str) -> str:
    """A narrow structure is a footbridge, unless it is given a response factor of its own to meet."""
    for_bridges = footfall.load in ("crowd", "jogger")
    sways = footfall.load == "all" and direction != "z"
    has_its_own_factor = limits.response_factor != Limits.response_factor
    wants_a_factor = has_its_own_factor and not limits.acceleration and direction == "z"
    is_a_bridge = for_bridges or sways or (site.is_narrow and not wants_a_factor)
    kind = footfall.structure_kind or ("footbridge" if is_a_bridge else "floor")
    if for_bridges and kind == "floor":
        raise InputError(
            f"load = {footfall.load!r} is a load on a footbridge. For a floor, give walker, rhythmic or all."
        )
    if direction != "z" and (kind == "floor" or footfall.load in ("rhythmic", "jogger")):
        raise InputError(
            f"direction = {direction!r}, but floors, joggers and jumping are judged vertically. Give z."
        )
    return kind


def _suitable(footfall: Footfall, kind: str, direction: str) -> list[str]:
    """Jumping is a load only where the user says that people jump."""
    if direction != "z":
        return ["crowd", "walker"]
    loads = ["walker"] if kind == "floor" else ["crowd", "walker", "jogger"]
    return [*loads, "rhythmic"] if len(footfall.load_positions) or len(footfall.jumping_area) else loads


def _reached(
    structure: Structure, asked: list[str], footfall: Footfall, kind: str, direction: str
) -> np.ndarray:
    """The modes up to twice the highest harmonic, and those that a step's impulse rings."""
    frequencies = structure.frequency_hz
    highest = max(
        frequencies.min(), *(2 * gait_of(load, footfall, kind, direction).highest_hz for load in asked)
    )
    reached = frequencies <= highest
    if "walker" in asked and direction == "z":
        reached |= frequencies <= max(2 * frequencies.min(), _ALWAYS_STRUCK_HZ)
        # A still higher mode counts if it is light enough to ring more strongly than all of those.
        sizes = (structure.shape_at(structure.spread(10_000)) ** 2).max(axis=0) / structure.modal_mass
        ringing = sizes * frequencies * step_impulse(frequencies)
        reached |= (frequencies <= _HIGHEST_FELT_HZ) & (ringing > ringing[reached].max())
    if not structure.damping_ratio[reached].all():
        raise InputError(
            f"The mode at {frequencies[reached][structure.damping_ratio[reached].argmin()]:.4g} Hz has no "
            "damping, so its resonance is infinite. Give every mode a damping ratio above 0."
        )
    return reached


def _placed(table: DamperTable, site: Site, direction: str) -> list[Damper]:
    """A file's dampers at the structure's own coordinates."""
    frame = table.table
    if not len(frame):
        return []
    if "x_m" not in frame or (site.axes == 2 and "y_m" not in frame):
        raise InputError(
            f"{table.name} does not say where the dampers stand. Add "
            f"{'x_m and y_m' if site.has_y else 'x_m'}."
        )
    words = {
        "z": ("z", "vertical"),
        "y": ("y" if site.runs_along_x else "x", "lateral", "sideways"),
        "x": ("x", "longitudinal"),
    }[direction]
    for word in frame.get("direction", []):
        if word and word not in words:
            raise InputError(
                f"{table.name} has a damper whose direction is {word!r}, and the structure is judged in "
                f"{direction}. Keep only the dampers that move in {direction}."
            )
    places = frame[["x_m", "y_m"] if site.has_y and "y_m" in frame else "x_m"].to_numpy()
    points = site.points(places, f"{table.name}: a damper's position")
    return [
        replace(d, position=site.position(point)) for d, point in zip(table.dampers(), points, strict=True)
    ]
