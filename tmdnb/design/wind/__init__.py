"""A tower's comfort in the 1-year wind: its sway along the wind and across it, and its twist."""

# ruff: noqa: B008  (the default arguments are frozen)

from dataclasses import replace

import numpy as np
import pandas as pd

from tmdnb.checks import InputError
from tmdnb.dampers import Damper
from tmdnb.design._decision import Decision, Given, as_list, as_table, decide
from tmdnb.design._progress import Progress, stages
from tmdnb.design.options import Limits, Sizing, Variation
from tmdnb.design.verdict import Chart, Verdict
from tmdnb.design.wind._case import WindCase
from tmdnb.design.wind._loads import faces
from tmdnb.design.wind._response import Model
from tmdnb.design.wind._tower import Tower, TowerDamper, Wind
from tmdnb.readers.dampers import DamperTable
from tmdnb.search.descent import on_one_thread
from tmdnb.structures import single_mode

__all__ = ["Tower", "TowerDamper", "Wind", "check_wind"]


@on_one_thread
def check_wind(
    tower: Tower,
    wind: Wind = Wind(),
    limits: Limits = Limits(),
    *,
    dampers: Given = None,
    sizing: Sizing = Sizing(),
    variation: Variation = Variation(),
    progress: Progress | None = None,
) -> Verdict:
    """Judge the comfort at the top of a tower in the 1-year wind, and find the least damper mass that passes.

    Parameters
    ----------
    tower : Tower
    wind : Wind
        The site's wind, and any measured loads.
    limits : Limits
        On the peak acceleration, or the occupancy that sets it; and on the stroke.
    dampers : path, DamperTable, or sequence of Damper or TowerDamper, optional
        Judge these, and tune nothing. A plain Damper moves both ways, at its distance in m from the roof's
        centre.
    sizing : Sizing
        The most mass to accept, or a total mass to try.
    variation : Variation
        How the finished tower may differ from the model.
    progress : callable, optional
        Called with (done, total). Without it, a long search shows a bar on a terminal.

    Returns
    -------
    Verdict
        Its dampers are TowerDampers.

    Examples
    --------
    >>> tower = tmdnb.Tower(height_m=150, building_mass_kg=4e7, frequency_hz=0.3, width_m=30)
    >>> verdict = tmdnb.check_wind(tower)
    >>> verdict.bare_outcome, verdict.outcome, verdict.governing_check.name
    ('fails', 'passes', 'across the wind')
    """
    sizing.for_one_place()
    mode = tower.mode
    frequencies = [mode.frequency_hz, tower.across_frequency_hz or mode.frequency_hz]
    if tower.torsion_to_sway:
        frequencies.append(tower.torsion_to_sway * mode.frequency_hz)
    frequencies_hz = variation.frequency_scale * np.array(frequencies)
    damping_ratio = variation.applied(single_mode(damping_ratio=tower.structure_damping)).damping_ratio.item()
    winds = faces(tower, wind, frequencies_hz, wind.one_year_share)
    model = Model(tower, wind, winds, limits, frequencies_hz, damping_ratio)

    table = as_table(dampers)
    given = _from_table(table) if table else as_list(dampers)
    if given is not None:
        given = [_on_the_roof(damper, tower) for damper in given]
    with stages(progress) as work:
        case = WindCase(model, (sizing.mass_ratio_limit or 0.05) * mode.mass, work)
        tolerance, subject = variation.frequency_tolerance, "A tower's comfort in the 1-year wind"
        if case.is_chimney and given is None:
            decision = decide(
                case, subject, tolerance, [], advice="No damper was sized, since the method does not apply."
            )
        else:
            decision = decide(case, subject, tolerance, given, sizing.total_mass_kg)
    notes = [*_inputs(model), *(table.notes if table else []), *variation.sentences()]
    cautions = _cautions(case, decision)
    return replace(
        decision.verdict,
        dampers_file=table.path if table else None,
        inputs=notes,
        cautions=cautions,
        measures=_measures(model, decision),
        charts=_charts(case, decision),
    )


def _from_table(table: DamperTable) -> list[TowerDamper]:
    dampers = []
    for damper, row in zip(table.dampers(), table.table.to_dict("records"), strict=True):
        direction = row.get("direction") or "both"
        if direction not in ("both", "along", "across"):
            raise InputError(
                f"{table.name}: the direction {direction!r} is unknown. Give along, across or both."
            )
        own = {
            "stiffness": row.get("across_stiffness_N_per_m", np.nan),
            "damping": row.get("across_dashpot_Ns_per_m", np.nan),
        }
        across = replace(damper, **{name: value for name, value in own.items() if not np.isnan(value)})
        dampers.append(
            TowerDamper(None if direction == "across" else damper, None if direction == "along" else across)
        )
    return dampers


def _on_the_roof(damper: Damper | TowerDamper, tower: Tower) -> TowerDamper:
    """With one number for its position, which is its distance from the centre."""
    pair = damper if isinstance(damper, TowerDamper) else TowerDamper(damper, damper)
    offset = float(np.ravel(pair.first.position)[0])
    if abs(offset) > tower.width_m / 2:
        if not np.isclose(
            offset, tower.mode.height, rtol=0.01
        ):  # the roof's elevation, as notebooks 17 and 18 give it
            raise InputError(
                f"A damper's x = {offset:g} m is off the roof. Give its distance from the centre, across "
                f"the wind: at most {tower.width_m / 2:g} m either way."
            )
        offset = 0.0
    along, across = (link and replace(link, position=offset) for link in (pair.along, pair.across))
    return TowerDamper(along, across)


def _inputs(model: Model) -> list[str]:
    tower, wind, mode, face = model.tower, model.wind, model.tower.mode, model.faces[0]
    along_hz, across_hz, *twist = model.frequencies_hz
    lines = [
        *(tower.storeys.notes if tower.storeys else []),
        f"The tower is {mode.height:g} m high, {tower.width_m:g} m wide and {tower.depth:g} m deep.",
        f"Its effective mass at the top is {mode.mass / 1e3:,.0f} t, and its damping ratio is "
        f"{model.damping_ratio:.3g}.",
        f"It sways at {along_hz:.3g} Hz along the wind on its width, and at {across_hz:.3g} Hz across that "
        "wind.",
        *(f"It twists at {frequency:.3g} Hz." for frequency in twist),
        f"The basic wind speed is {wind.basic_wind_speed:g} m/s, over terrain {wind.terrain}. The 1-year "
        f"wind is {wind.one_year_share:g} of that, and has a mean of {face.vortices.speed:.1f} m/s at the "
        "top.",
        *face.along.notes,
        *face.across.notes,
    ]
    if not face.along.is_measured:
        lines.append(f"The force coefficient is {wind.force_coefficient:g}.")
    if not model.limits.acceleration:
        lines.append(f"The comfort limit is the one for the occupancy “{model.limits.occupancy}”.")
    return lines


def _cautions(case: WindCase, decision: Decision) -> list[str]:
    model, tower, wind = case.model, case.model.tower, case.model.wind
    face, dampers = model.faces[0], decision.judged.dampers
    cautions = [*face.along.cautions, *face.across.cautions]
    if len(model.faces) == 1:
        cautions.append(
            "Only the wind direction of your measurement was checked. Run each direction that was measured."
        )
    elif dampers:
        storm = replace(model, faces=faces(tower, wind, model.frequencies_hz, 1.0))
        stroke = replace(case, model=storm).judge(dampers).strokes.max()
        cautions.append(
            f"In the 50-year wind the stroke is {stroke:.2g} m. Leave room for that, or fit end stops."
        )
    if dampers and any(damper.along and damper.across for damper in dampers):
        cautions.append(
            "A damper whose direction is “both” is one mass that must be free to move both ways, as a "
            "pendulum is."
        )
    if not tower.across_frequency_hz:
        cautions.append(
            "The frequency across the wind is taken to equal the one along it. If it differs, give "
            "across_frequency_hz."
        )
    if tower.torsion_to_sway:
        cautions.append(
            f"The twisting moment's lever arm, {wind.eccentricity_share:g} of the width, is our assumption. "
            "So is the frequency at which a corner is judged, which lies between those of sway and twist "
            "by their variances."
        )
    else:
        cautions.append(
            "Twist was not checked, and can govern at a corner. Give torsion_to_sway to include it."
        )
    unconfirmed = (
        ""
        if face.across.is_measured
        else (
            " The spectrum across the wind is confirmed by no source that we could open, but it agrees "
            "with the Canadian code's worked example, erring on the safe side."
        )
    )
    cautions.append(
        "Each direction is judged on its own. Higher modes, neighbours, hills and strength are not covered."
    )
    cautions.append(
        "The wind and the limit are from secondary sources, and have not been checked against the "
        f"standards.{unconfirmed}"
    )
    return cautions


def _measures(model: Model, decision: Decision) -> pd.DataFrame:
    """A row a damper, or one row with no mass."""
    (bare, bare_across), (damped, damped_across) = decision.bare.details, decision.judged.details
    dampers = [damper.first for damper in decision.judged.dampers]
    return pd.DataFrame({
        "first_frequency_hz": model.frequencies_hz[0],
        "acceleration_limit": damped.limit,
        "bare_peak_acceleration": bare.corner,
        "damped_peak_acceleration": damped.corner,
        "bare_centre_acceleration": bare.centre,
        "damped_centre_acceleration": damped.centre,
        "least_mass_kg": decision.verdict.least_mass_kg,
        "total_mass_kg": decision.judged.mass,
        "damper_position_m": [damper.position for damper in dampers] or [0.0],
        "damper_mass_kg": [damper.mass for damper in dampers] or 0.0,
        "damper_stiffness_N_per_m": [damper.stiffness for damper in dampers] or 0.0,
        "damper_dashpot_Ns_per_m": [damper.damping for damper in dampers] or 0.0,
        "peak_stroke": decision.judged.strokes.tolist() or 0.0,
        "bare_across_acceleration": bare_across.centre,
        "damped_across_acceleration": damped_across.centre,
        "across_acceleration_limit": damped_across.limit,
    })  # fmt: skip


def _charts(case: WindCase, decision: Decision) -> list[Chart]:
    """The loads' spectra, and what the dampers do if the tower's frequency is not the one that they
    were tuned to.
    """
    model, face = case.model, case.model.faces[0]
    f = np.geomspace(model.frequencies_hz.min() / 10, 3 * model.frequencies_hz.max(), 300)
    spectra = {
        "along the wind": (f, face.along.density(f) / 1e6),
        "across the wind": (f, face.across.density(f) / 1e6),
    }
    loads = Chart(
        "The force on the first mode",
        "frequency (Hz)",
        "spectrum (kN²/Hz)",
        {},
        {},
        None,
        list(model.frequencies_hz[:2]),
        spectra,
    )

    errors = np.linspace(-0.15, 0.15, 31)
    curves = []
    for dampers in ([], decision.judged.dampers):
        found = [
            case.response(dampers, np.full(len(model.frequencies_hz), 1 + error)).sways[0] for error in errors
        ]
        usages = np.array([[sway.corner / sway.limit for sway in pair] for pair in found])
        curves.append({name: (100 * errors, usage) for name, usage in zip(spectra, usages.T, strict=True)})
    damped = curves[1] if decision.judged.dampers else {}
    return [
        loads,
        Chart(
            "At the top",
            "error in the tower's frequency (%)",
            "peak acceleration / limit",
            curves[0],
            damped,
            1.0,
        ),
    ]
