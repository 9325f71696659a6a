"""A building under records of a force or of the ground's motion."""

# ruff: noqa: B008  (the default arguments are frozen)

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tmdnb import tuning
from tmdnb.checks import InputError, counted, fraction, not_negative, one_of
from tmdnb.dampers import Damper
from tmdnb.design._decision import Given, as_table, decide, on_floors
from tmdnb.design._numbers import rounded
from tmdnb.design._progress import Progress, stages
from tmdnb.design.building import _account
from tmdnb.design.building._case import BuildingCase
from tmdnb.design.options import Sizing, Variation
from tmdnb.design.shaking import Shaking, Target
from tmdnb.design.verdict import Verdict
from tmdnb.readers.records import Record
from tmdnb.readers.storeys import Storeys

__all__ = ["Building", "Records", "Target", "Trial", "check_building"]


@dataclass(frozen=True, eq=False)
class Building:
    """A table of storeys, with its damping.

    Parameters
    ----------
    storeys : Storeys
        From `read_storeys`.
    structure_damping : float
        The damping ratio, as a fraction.
    damping_model : str
        "constant" gives every mode that ratio. "proportional" gives it to the first, and more to the others
        in proportion to their frequencies.

    Examples
    --------
    >>> from tmdnb.readers import EXAMPLES
    >>> tmdnb.Building(tmdnb.read_storeys(EXAMPLES / "storeys.csv"), structure_damping=0.02).damping_model
    'constant'
    """

    storeys: Storeys
    structure_damping: float = 0.01
    damping_model: str = "constant"

    def __post_init__(self) -> None:
        fraction("structure_damping", self.structure_damping)
        one_of("damping_model", self.damping_model, ("constant", "proportional"))

    def under(self, records: "Records", variation: Variation = Variation()) -> list[Shaking]:
        """The building, with the variation's scales, joined to each record."""
        table = self.storeys.table.copy()
        table[table.columns[table.columns.str.contains("stiffness")]] *= variation.frequency_scale**2
        storeys = replace(self.storeys, table=table)
        damping = variation.applied(storeys.structure(1, self.structure_damping)).damping_ratio.item()
        proportional = self.damping_model == "proportional"
        how = records.force_storey, records.ring_down
        return [
            Shaking.of(storeys, record, damping, *how, proportional=proportional)
            for record in records.records
        ]


@dataclass(frozen=True, eq=False)
class Records:
    """Records that are judged as a set. They are all forces, or all ground motions.

    Parameters
    ----------
    records : sequence of Record
        From `read_record`.
    force_storey : int
        The storey that a force acts on, counted from 1 at the bottom. 0 is the top.
    ring_down : float
        Seconds to go on after each record ends.
    trusted : bool
        Whether to judge a record even though its reader doubts that it is a ground motion.

    Examples
    --------
    >>> from tmdnb.readers import EXAMPLES
    >>> len(tmdnb.Records([tmdnb.read_record(EXAMPLES / "ground_motion.csv")], ring_down=5).records)
    1
    """

    records: Sequence[Record]
    force_storey: int = 0
    ring_down: float = 0.0
    trusted: bool = False

    def __post_init__(self) -> None:
        if not self.records:
            raise InputError("No record is given. Give one or more.")
        if len({record.is_ground for record in self.records}) > 1:
            raise InputError("The records mix forces and ground motions. Give a set of one kind.")


@dataclass(frozen=True)
class Trial:
    """The damper to try on the roof. Its tuning rule also tunes the dampers of the search for the least mass.

    Parameters
    ----------
    mass_ratio : float
        Its mass over the first mode's effective mass at the top. 0 tries only the least mass.
    tuning_rule : str
        One of the rules of `design_damper`.
    mass_kg, stiffness, dashpot : float
        Your own, in kg, N/m and N·s/m. Each that is 0 follows from the mass ratio and the rule.
    cubic_stiffness : float
        In N/m³, if the spring stiffens.
    stop_gap : float
        The stroke, in m, at which it meets an end stop. 0 is none.
    stop_stiffness_ratio, stop_damping_ratio : float
        A stop's stiffness over the spring's, and the damping ratio of the mass as it bounces on a stop.

    Examples
    --------
    >>> tmdnb.Trial(mass_ratio=0.03, tuning_rule="h2_base", stop_gap=0.5).stop_stiffness_ratio
    100.0
    """

    mass_ratio: float = 0.0
    tuning_rule: str = "den_hartog"
    mass_kg: float = 0.0
    stiffness: float = 0.0
    dashpot: float = 0.0
    cubic_stiffness: float = 0.0
    stop_gap: float = 0.0
    stop_stiffness_ratio: float = 100.0
    stop_damping_ratio: float = 0.2

    def __post_init__(self) -> None:
        fraction("mass_ratio", self.mass_ratio, allow_zero=True)
        one_of("tuning_rule", self.tuning_rule, tuning.RULES)
        for name, value in list(vars(self).items())[2:]:
            not_negative(name, value)
        if (self.stiffness or self.dashpot) and not self.mass_kg:
            raise InputError(
                "own_stiffness and own_dashpot belong to a damper of known mass. Give own_mass_kg too."
            )
        if (self.cubic_stiffness or self.stop_gap) and not (self.mass_kg or self.mass_ratio):
            raise InputError(
                "A cubic spring or end stops belong to a damper of known mass. Give a mass or a mass_ratio."
            )


def check_building(
    building: Building,
    records: Records | Record,
    target: Target = Target("displacement", 0.0),
    trial: Trial = Trial(),
    *,
    dampers: Given = None,
    sizing: Sizing = Sizing(),
    variation: Variation = Variation(),
    progress: Progress | None = None,
) -> Verdict:
    """Judge a building under records of a force or a ground motion, and find the least damper mass
    that passes.

    Parameters
    ----------
    building : Building
    records : Records or Record
    target : Target
        The peak to limit, and the room for the stroke. By default, a quarter off the top's displacement.
    trial : Trial
        A damper to judge beside the least one, and the rule by which both are tuned.
    dampers : path, DamperTable or sequence of Damper, optional
        Judge these, with any force laws, and tune nothing. A position is an elevation in m, and 0 is the
        roof.
    sizing : Sizing
        The most mass to accept, or a total mass to try.
    variation : Variation
        How the finished building may differ from the model.
    progress : callable, optional
        Called with (done, total). Without it, a long search shows a bar on a terminal.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> from tmdnb.readers import EXAMPLES
    >>> building = tmdnb.Building(tmdnb.read_storeys(EXAMPLES / "storeys.csv"))
    >>> verdict = tmdnb.check_building(building, tmdnb.read_record(EXAMPLES / "ground_motion.csv"))
    >>> verdict.bare_outcome, verdict.outcome, round(verdict.least_mass_kg, -4)
    ('fails', 'passes', 90000.0)
    """
    sizing.for_one_place()
    records = records if isinstance(records, Records) else Records([records])
    shakings = building.under(records, variation)
    table = as_table(dampers)
    given, notes = on_floors(table or dampers, shakings[0].top)
    if given is not None and (trial.mass_kg or trial.cubic_stiffness or trial.stop_gap):
        raise InputError(
            "dampers_file is given together with a damper's own mass, spring or stops. Give only one of them."
        )
    doubts = [] if records.trusted else [warning for record in records.records for warning in record.warnings]
    doubt = " ".join([*doubts, "If the record is right as it is, set trust_record."]) if doubts else ""
    source = (
        "your limit"
        if target.limit
        else f"{target.reduction:.0%} off the bare peak, which is no code's limit"
    )
    tolerance = variation.frequency_tolerance

    with stages(progress) as work:
        heaviest = (sizing.mass_ratio_limit or 0.1) * shakings[0].structure.effective_mass(shakings[0].top)
        case = BuildingCase(shakings, target, trial.tuning_rule, heaviest, source, doubt, work)
        bare = _account.Study.of(case, [])
        if not target.limit:  # a sweep of the scales must not move the limit with the building
            modelled = (
                building.under(records) if variation.frequency_scale * variation.damping_scale != 1 else None
            )
            peak = target.measure(modelled, [])[0] if modelled else case.measure([], np.ones(3)).peak
            case = replace(case, target=replace(target, limit=(1 - target.reduction) * peak))
        tried = _trial_damper(trial, case, tolerance) if given is None else None
        first = given if given is not None else tried
        study = _account.Study.of(case, first) if first else bare
        subject = _account.subject(records.records)
        may_yield = not (trial.mass_kg or trial.cubic_stiffness or trial.stop_gap)
        if doubt and given is None:
            decision = decide(
                case,
                subject,
                tolerance,
                tried or [],
                advice="No least mass was sought for a record in doubt.",
            )
        else:
            decision = decide(case, subject, tolerance, given, sizing.total_mass_kg, tried, may_yield)
        verdict = _account.completed(decision, case, bare, study)
    inputs = [*_inputs(building, records, shakings), *notes, *variation.sentences()]
    return replace(verdict, inputs=inputs, dampers_file=table.path if table else None)


def _trial_damper(trial: Trial, case: BuildingCase, tolerance: float) -> list[Damper] | None:
    """To six digits, so that what is judged is what is printed."""
    mass = trial.mass_kg or rounded(trial.mass_ratio * case.effective_mass, 6)
    if not mass:
        return None
    if mass >= case.effective_mass:
        raise InputError(
            f"own_mass_kg is not below the first mode's {case.effective_mass:.3g} kg. Check its unit."
        )
    ideal = case.tuned(mass, tolerance)
    stiffness = trial.stiffness or rounded(ideal.stiffness, 6)
    dashpot = trial.dashpot or rounded(2 * ideal.damping_ratio * np.sqrt(stiffness * mass), 6)
    damper = Damper(mass, stiffness, dashpot, ideal.position, trial.cubic_stiffness)
    if not trial.stop_gap:
        return [damper]
    stop = rounded(trial.stop_stiffness_ratio * stiffness, 3)
    return [
        damper.with_stops(
            trial.stop_gap, stop, rounded(2 * trial.stop_damping_ratio * np.sqrt(stop * mass), 3)
        )
    ]


def _inputs(building: Building, records: Records, shakings: Sequence[Shaking]) -> list[str]:
    table: pd.DataFrame = building.storeys.table
    structure = shakings[0].structure
    others = (
        "in every mode"
        if building.damping_model == "constant"
        else "in the first mode, and more in the others"
    )
    storeys = counted(len(table), "storey")
    lines = [
        *building.storeys.notes,
        f"The building has {storeys}, and weighs {table['mass_kg'].sum():,.0f} kg. Its first "
        f"frequency is {structure.frequency_hz[0]:.4g} Hz, and its damping ratio is "
        f"{structure.damping_ratio[0]:.3g} {others}.",
    ]
    for number, record in enumerate(records.records, start=1):
        kind, unit = ("ground acceleration", "m/s²") if record.is_ground else ("force", "N")
        size = (
            f"{len(record.values):,} values, {record.step:g} s apart, up to {abs(record.values).max():.4g} "
            f"{unit}"
        )
        lines += [*record.notes, f"Record {number} is a {kind}: {size}."]
    if not records.records[0].is_ground:
        lines.append(
            f"The force acts on the storey numbered {table.index[records.force_storey - 1]} in the table."
        )
    elif records.force_storey:
        lines.append("force_storey is not used, since a ground motion shakes every storey.")
    if records.ring_down:
        lines.append(f"The motion is followed for {records.ring_down:g} s after each record ends.")
    return lines
