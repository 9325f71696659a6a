"""What a footfall verdict says besides its checks: the inputs, the cautions, the figures and the results."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tmdnb.dampers import Design
from tmdnb.design._decision import Decision, Judgement, linear_within_stops
from tmdnb.design.footfall._judge import Finding, Judge
from tmdnb.design.footfall._loads import along
from tmdnb.design.footfall._sizing import FootfallCase
from tmdnb.design.footfall._survey import survey
from tmdnb.design.verdict import Chart, Plan, Verdict

_DIRECTIONS = {"z": "vertically", "y": "sideways", "x": "along its span"}
_MARKED_DILUTION = 1.15  # a clamped span's first mode has 1.08, and is not a local mode


def subject(judge: Judge) -> str:
    loads, people = judge.loads, judge.loads.people
    words = {
        "crowd": f"a crowd of {people.crowd_density:g} people/m²",
        "walker": "one walker",
        "jogger": "one jogger" if people.jogger_count == 1 else f"{people.jogger_count} joggers",
        "rhythmic": "one person who jumps"
        if people.jumper_count == 1
        else f"{people.jumper_count} people who jump",
    }
    *first, last = (words[load] for load in judge.asked)
    under = f"{', '.join(first)} and {last}" if first else last
    return f"A {loads.kind} that moves {_DIRECTIONS[loads.direction]}, under {under}"


def completed(decision: Decision, judge: Judge, case: FootfallCase, natural_kind: str) -> Verdict:
    verdict, judged = decision.verdict, decision.judged
    advice, allowed = list(verdict.advice), case.sizing.damper_count
    if case.has_searched and 0 < len(judged.dampers) < allowed:
        advice.insert(
            1,
            f"The design uses {len(judged.dampers)} of the {allowed} dampers that were allowed. The rest "
            "would contribute next to nothing, and were dropped.",
        )
    return replace(
        verdict,
        advice=advice,
        inputs=_inputs(judge),
        cautions=[*_not_checked(judge, natural_kind), *_local_modes(judge), *_unconfirmed(judge)],
        measures=_measures(judge, decision),
        charts=_charts(judge, decision),
    )


def _inputs(judge: Judge) -> list[str]:
    loads, people, structure = judge.loads, judge.loads.people, judge.loads.structure
    sides = " m by ".join(f"{side:g}" for side in np.ptp(structure.extent, axis=1))
    lines = [
        f"The {loads.kind} measures {sides} m. The loads reach {structure.mode_count} of its "
        f"{len(loads.given_hz)} modes."
    ]
    lines.append(f"Their frequencies, in Hz: {', '.join(f'{f:.4g}' for f in structure.frequency_hz)}.")
    ratios = structure.damping_ratio if np.ptp(structure.damping_ratio) else structure.damping_ratio[:1]
    lines.append(f"Their damping ratios: {', '.join(f'{ratio:.3g}' for ratio in ratios)}.")
    if "crowd" in judge.asked:
        width = f", on a deck {people.deck_width_m:g} m wide" if loads.site.axes == 1 else ""
        mass = f"Their own mass, {people.person_mass_kg:g} kg each, is added where that is worse."
        if len(loads.occupancies) == 1:
            mass = (
                "Their own mass is too small to matter."
                if people.person_mass_kg
                else "Their own mass is left out."
            )
        lines.append(f"The crowd is {loads.crowd_size:.0f} people on {loads.deck_area:.0f} m²{width}. {mass}")
    if "walker" in judge.asked or "jogger" in judge.asked:
        path = "straight paths all over it, in both directions"
        if loads.path is not None:
            path = "the path through " + "; ".join(map(loads.site.words, loads.path))
        lines.append(
            f"People cross on {path}. A walker's speed is {people.walking_speed:g} m/s, and a jogger's 3 m/s."
        )
    if "rhythmic" in judge.asked:
        place = "at the worst place"
        if len(people.jumping_area) or len(people.load_positions):
            place = (
                f"at {people.load_positions}"
                if len(people.load_positions)
                else f"all over {people.jumping_area}"
            )
        lines.append(f"The people jump {place}.")
    for load in judge.asked:
        low, high = loads.gait(load).band_hz
        lines.append(f"The load “{load}” is tried at every rate from {low:g} to {high:g} Hz.")
    return lines


def _not_checked(judge: Judge, natural_kind: str) -> list[str]:
    loads, people = judge.loads, judge.loads.people
    cautions = []
    if natural_kind != loads.kind:
        cautions.append(
            "The plan is as wide as a floor's, but it was judged as a footbridge, because of the load that "
            "was asked for. If it is a floor, give load walker or all."
        )
    elif loads.kind == "footbridge" and not people.structure_kind and loads.given_hz.min() >= 3:
        cautions.append(
            "It was judged as a footbridge, because it is narrow. If it is a floor, a balcony or a beam "
            "indoors, give structure_kind floor, whose limit is far stricter."
        )
    if loads.direction == "y" and not loads.site.runs_along_x:
        cautions.append("The deck does not run along x. The motion that was given is judged as sideways.")
    if loads.kind == "footbridge" and loads.direction != "y":
        cautions.append(
            "Sideways sway and lock-in were not checked. Give the sideways modes, with direction y."
        )
    if loads.direction != "z":
        cautions.append("Vertical motion was not checked. Give the vertical modes, with direction z.")
    elif "rhythmic" not in judge.asked:
        cautions.append(
            "Jumping was not checked. If people may jump or dance, give load rhythmic or a jumping_area."
        )
    elif not judge.limits.acceleration:
        cautions.append(
            "The limit is one for walking. People who jump accept more, so consider a limit of your own."
        )

    highest = max(loads.gait(load).highest_hz for load in judge.asked)
    driven = loads.structure.frequency_hz <= max(1.05 * highest, loads.structure.frequency_hz.min())
    places = {} if loads.path is None else {"walking_path": along(loads.path, 200)}
    if len(people.load_positions) and "rhythmic" in judge.asked:
        places["load_positions"] = loads.site.points(people.load_positions, "load_positions")
    for name, points in places.items():
        missed = driven & (loads.reach(loads.structure.shape_at(points)) < 0.7)
        if missed.any():
            listed = ", ".join(f"{f:.3g}" for f in loads.structure.frequency_hz[missed])
            cautions.append(
                f"{name} misses the crests of the modes at {listed} Hz. People there would shake it more."
            )
    needed = max(highest, 2 * loads.given_hz.min()) if loads.kind == "floor" else highest
    if loads.given_hz.max() < needed:
        cautions.append(
            f"The modes that were given end at {loads.given_hz.max():.3g} Hz. Make sure that none below "
            f"{needed:.3g} Hz is missing."
        )
    return cautions


def _local_modes(judge: Judge) -> list[str]:
    """The guideline's crowd is lenient to a mode that moves only one span of a joined deck."""
    loads = judge.loads
    if "crowd" not in judge.asked or loads.kind != "footbridge":
        return []
    frequencies = loads.structure.frequency_hz
    local = (loads.crowd_dilution > _MARKED_DILUTION) & (frequencies <= loads.gait("crowd").highest_hz)
    if not local.any():
        return []
    listed = ", ".join(f"{f:.3g}" for f in frequencies[local])
    return [
        f"The modes at {listed} Hz move only a part of the deck. The guideline spreads the people in step "
        "over the whole deck, and this check does the same. Applied to that part alone, the guideline would "
        f"give up to {loads.crowd_dilution[local].max():.1f} times the response. Check that part as a bridge "
        "of its own too."
    ]


def _unconfirmed(judge: Judge) -> list[str]:
    loads = judge.loads
    figures = []
    if "jogger" in judge.asked:
        figures.append("the jogger's force")
    if "crowd" in judge.asked:
        figures.append("the share of the modal mass above which the crowd's mass counts")
    if "rhythmic" in judge.asked and loads.people.jumper_count > 1:
        figures.append("the load of a group that jumps")
    if loads.kind == "footbridge" and loads.direction != "z":
        figures.append("the horizontal comfort classes")
    sentence = (
        "The loads and limits are from secondary sources, and have not been checked against the standards."
    )
    if figures:
        sentence += f" No source that we could open confirms {', or '.join(figures)}."
    return [sentence]


def _worst_of_each_part(judgement: Judgement) -> list[Finding]:
    findings = sorted(judgement.details.findings, key=lambda finding: finding.survey.response)
    return list({finding.part: finding for finding in findings}.values())


def _peak_and_factor(judge: Judge, judgement: Judgement) -> tuple[float, float]:
    """One of the two was judged. The other is found in the same worst cases."""
    structure = judge.loads.structure
    design = _design(judge, judgement)
    findings = _worst_of_each_part(judgement)
    judged = max(finding.survey.response for finding in findings)
    other = 0.0
    for finding in findings:
        built = finding.part.built(structure, finding.shift)
        load = finding.part.excite(built, not judge.by_factor)
        other = max(other, survey(load, built, design, judge.loads.grid, floor=other).response)
    return (other, judged) if judge.by_factor else (judged, other)


def _measures(judge: Judge, decision: Decision) -> pd.DataFrame:
    """A row a damper, or one row with no mass."""
    loads, dampers = judge.loads, decision.judged.dampers
    x, y = loads.site.plan(loads.structure.points([damper.position for damper in dampers])).T
    rows = pd.DataFrame({"x": x, "y": y}, index=pd.RangeIndex(1, len(dampers) + 1, name="damper"))
    rows["mass_kg"] = [damper.mass for damper in dampers]
    rows["frequency_hz"] = [damper.frequency_hz for damper in dampers]
    rows["damping_ratio"] = [damper.damping_ratio for damper in dampers]
    rows["stiffness_N_per_m"] = [damper.stiffness for damper in dampers]
    rows["dashpot_Ns_per_m"] = [damper.damping for damper in dampers]
    rows["peak_stroke"] = decision.judged.strokes
    bare = _peak_and_factor(judge, decision.bare)
    damped = _peak_and_factor(judge, decision.judged) if dampers else bare
    return (rows if dampers else rows.astype(float).reindex([1], fill_value=0.0)).assign(
        response_ratio=damped[0] / bare[0],
        bare_peak_acceleration=bare[0],
        damped_peak_acceleration=damped[0],
        bare_response_factor=bare[1],
        damped_response_factor=damped[1],
        least_total_mass_kg=decision.verdict.least_mass_kg,
        bare_lock_in_people=min((sway.people for sway in decision.bare.details.sways), default=None),
        damped_lock_in_people=min((sway.people for sway in decision.judged.details.sways), default=None),
    )


def _charts(judge: Judge, decision: Decision) -> list[Chart | Plan]:
    grid, dampers = judge.loads.grid, decision.judged.dampers
    label = "response factor" if judge.by_factor else "peak acceleration (m/s²)"
    without = _in_whole(judge, decision.bare)
    with_them = _in_whole(judge, decision.judged) if dampers else without
    bare, damped = _by_rate(without), _by_rate(with_them) if dampers else {}
    by_rate = Chart("At the worst place", "frequency of the load (Hz)", label, bare, damped, judge.limit)
    before = np.max([finding.survey.by_point for finding in without], axis=0)
    after = np.max([finding.survey.by_point for finding in with_them], axis=0)
    marks = judge.loads.structure.points([damper.position for damper in dampers])
    if judge.loads.site.axes == 2:
        return [by_rate, Plan(label, grid.points, grid.cell, before, after, marks)]
    x = grid.points[:, 0]
    bare, damped = {"": (x, before)}, {"": (x, after)} if dampers else {}
    by_place = Chart(
        "At the worst frequency",
        "distance along the structure (m)",
        label,
        bare,
        damped,
        judge.limit,
        list(marks[:, 0]),
    )
    return [by_rate, by_place]


def _in_whole(judge: Judge, judgement: Judgement) -> list[Finding]:
    """Findings that are fit to draw.

    The judge reads crossings only at their peaks, so those are surveyed again.
    """
    design = _design(judge, judgement)
    crossings = [finding for finding in _worst_of_each_part(judgement) if np.isfinite(finding.part.stay)]
    again = [judge.survey(finding.part, finding.shift, design, np.inf, whole=True) for finding in crossings]
    return again + [finding for finding in judgement.details.findings if np.isinf(finding.part.stay)]


def _design(judge: Judge, judgement: Judgement) -> Design:
    return Design.of(judge.loads.structure, linear_within_stops(judgement.dampers, "the method for footfall"))


def _by_rate(findings: list[Finding]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each load with a band of rates, the envelope of its cases."""
    curves = {}
    for name in sorted({finding.part.name for finding in findings}):
        surveys = [finding.survey for finding in findings if finding.part.name == name]
        rates = np.unique(np.concatenate([found.rates_hz for found in surveys]))
        if len(rates) > 1:
            curves[name] = rates, np.max([np.interp(rates, s.rates_hz, s.by_rate) for s in surveys], axis=0)
    return curves
