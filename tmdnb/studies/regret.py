"""A grid search on random winds, and a test of whether another such search could have chosen a given design.

A *case* is a response to be reduced, with a correlation, a dashpot and a system. A design's *regret* is its
mean response ratio less that of the case's optimum, on winds that played no part in choosing either.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from tmdnb.checks import Array
from tmdnb.papers import DECISIVE
from tmdnb.studies import torsion
from tmdnb.studies.torsion import RESPONSES, TorsionStudy
from tmdnb.time_history import Progress
from tmdnb.tuning import h2

CASE = ["response", "correlation", "dashpot", "system"]
DESIGN = ["frequency_ratio", "damping_ratio"]
PAPER_SAMPLES = 30
_RESAMPLES = 20
_RERUN_FINALISTS = 5


def tolerance(deviation: Array, samples: int) -> Array:
    """The most regret that the winner of a correct 30-sample search should show on `samples` fresh winds.

    `deviation` is the standard deviation, from wind to wind, of its ratio less the optimum's. On the 30 winds
    that chose it, the mean of that difference was zero or less. This is three standard errors of the gap
    between that mean and ours.
    """
    return DECISIVE * deviation * math.sqrt(1 / PAPER_SAMPLES + 1 / samples)


def ratios_on(study: TorsionStudy, rows: pd.DataFrame, first: int, samples: int) -> Array:
    """Each row's ratio of its own `response`, on the winds numbered from `first`: (rows, samples)."""
    columns = rows.columns.intersection([*CASE[1:], *DESIGN, "mass_share"]).tolist()
    design = rows.groupby(columns, sort=False).ngroup().to_numpy()
    study = replace(study, storm=replace(study.storm, first_sample=first, samples=samples))
    ratios = study.sample_ratios(rows[columns].drop_duplicates())
    return ratios[design, :, [RESPONSES.index(name) for name in rows["response"]]]


@dataclass(frozen=True, eq=False)
class Search:
    """`surfaces` has a row for each design of each case, and `winners` the least of each case.

    The best few of a case are its `finalists`. They run on `judging_samples` winds, the search's own among
    them, and the least is its optimum. `optima` also gives `chance`, the share of the case's grid that is
    within tolerance of it on the search's winds. `resampled` holds the optima of bootstrap resamples of the
    finalists' winds, numbered by `resample`: the spread of any figure over them is its standard error.
    """

    study: TorsionStudy
    judging_samples: int
    surfaces: pd.DataFrame
    winners: pd.DataFrame
    finalists: pd.DataFrame
    optima: pd.DataFrame
    resampled: pd.DataFrame


def search(
    study: TorsionStudy,
    designs: pd.DataFrame,
    judging_samples: int,
    finalists: int,
    progress: Progress | None = None,
) -> Search:
    """Screen every design in single precision, and then try the best `finalists` of each on more winds."""
    count = max(judging_samples, study.storm.samples)
    ratios = replace(study, single_precision=True).sample_ratios(designs, progress)
    names = [*RESPONSES, *(f"{name}_standard_error" for name in RESPONSES)]
    columns = dict(zip(names, np.hstack(_mean_and_error(ratios)).T, strict=True))
    surfaces = torsion.by_response(designs.assign(**columns))
    # `by_response` numbers its rows through the designs, once for each response.
    ratios = ratios[surfaces.index % len(designs), :, surfaces.index // len(designs)]
    surfaces = surfaces.reset_index(drop=True)
    cases = surfaces.groupby(CASE, sort=False)

    last = surfaces[cases["mean_ratio"].rank(method="first") <= finalists]
    more = ratios_on(study, last, 0, count)
    mean, error = _mean_and_error(more)
    last = last.assign(mean_ratio=mean, standard_error=error)
    optima = torsion.best(last, CASE)

    case = cases.ngroup().to_numpy()
    gap = ratios - ratios[optima.index[case]]
    passes = gap.mean(axis=1) <= tolerance(gap.std(axis=1, ddof=1), count)
    optima = optima.assign(chance=np.bincount(case, passes) / np.bincount(case))

    weights = np.random.default_rng(study.storm.seed).multinomial(count, [1 / count] * count, _RESAMPLES)
    means = pd.DataFrame(more @ weights.T, index=last.index)
    chosen = means.groupby(case[last.index]).idxmin().to_numpy()
    resampled = last.loc[chosen.ravel()].assign(resample=np.tile(np.arange(_RESAMPLES), len(chosen)))
    return Search(study, count, surfaces, torsion.best(surfaces, CASE), last, optima, resampled)


def judge(found: Search, entries: pd.DataFrame, more_samples: Sequence[int] = ()) -> pd.DataFrame:
    """`entries`, each a case and a design, raced against their cases' optima on fresh winds.

    Adds `regret`, its `standard_error`, the `tolerance`, `passes`, the number of `samples`, the optimum as
    `best_frequency_ratio` and `best_damping_ratio`, `grid_steps` from it, and `chance`.

    An entry is `in_doubt` if its regret is within three standard errors of its tolerance. If its column
    `settle` is true, it races again on each of `more_samples` in turn, until the doubt is gone. Each time,
    its optimum is first chosen anew, on as many other winds.
    """
    entries = entries.drop(columns=["mass_share", "mean_ratio", "standard_error", "chance"], errors="ignore")
    entries = entries.merge(found.optima.filter([*CASE, "mass_share", "chance"]))
    used = found.judging_samples
    rows = _race(found.study, entries, found.optima, used, used)
    used *= 2
    for samples in more_samples:
        again = entries[rows["in_doubt"] & rows["settle"]]
        if again.empty:
            break
        rivals = found.finalists.merge(again[CASE].drop_duplicates()).sort_values("mean_ratio", kind="stable")
        rivals = rivals.groupby(CASE).head(_RERUN_FINALISTS)
        rivals = rivals.assign(mean_ratio=ratios_on(found.study, rivals, used, samples).mean(axis=1))
        rows.loc[again.index] = _race(found.study, again, torsion.best(rivals, CASE), used + samples, samples)
        used += 2 * samples
    steps = [
        abs(_place(found, name, rows[name]) - _place(found, name, rows[f"best_{name}"])) for name in DESIGN
    ]
    return rows.assign(passes=rows["regret"] <= rows["tolerance"], grid_steps=np.maximum(*steps))


def _race(
    study: TorsionStudy, entries: pd.DataFrame, optima: pd.DataFrame, first: int, samples: int
) -> pd.DataFrame:
    best = entries[CASE].merge(optima, how="left")
    theirs, ours = np.split(ratios_on(study, pd.concat([entries, best]), first, samples), 2)
    regret, error = _mean_and_error(theirs - ours)
    return entries.assign(
        **{f"best_{name}": best[name].to_numpy() for name in DESIGN},
        regret=regret,
        standard_error=error,
        tolerance=tolerance(error * math.sqrt(samples), samples),
        samples=samples,
        in_doubt=lambda rows: abs(regret - rows["tolerance"]) < DECISIVE * error,
    )


def _mean_and_error(ratios: Array) -> tuple[Array, Array]:
    return ratios.mean(axis=1), ratios.std(axis=1, ddof=1) / math.sqrt(ratios.shape[1])


def _place(found: Search, axis: str, values: pd.Series) -> Array:
    """The number of the grid's nearest line."""
    return abs(values.to_numpy()[:, None] - np.unique(found.surfaces[axis])).argmin(axis=1)


def printed_designs(table: pd.DataFrame, damping_ratios: Sequence[float]) -> pd.DataFrame:
    """A printed table with `damping_ratio`, C/Cs over r_f: the grid's value, if that rounds to the print."""
    tuning = table["frequency_ratio"].to_numpy()
    grid = np.asarray(damping_ratios)
    plain = table["coefficient_ratio"].to_numpy() / tuning
    nearest = grid[abs(plain[:, None] - grid).argmin(axis=1)]
    return table.assign(damping_ratio=np.where(abs(nearest - plain) * tuning < 0.000501, nearest, plain))


def textbook(study: TorsionStudy, cases: pd.DataFrame) -> pd.DataFrame:
    """`cases` with a design that needs no search: the white-noise rule, for the mode that matters.

    For the acceleration, that is the mode whose resonance adds more to it. A power-law dashpot gets the
    coefficient with which it absorbs as much power as the rule's viscous one, in the same Gaussian motion.
    """
    mass, inertia = study.tower.modal_mass
    sway, twist = study.tower.frequency_hz * study.storm.spectrum.density(study.tower.frequency_hz)
    feels_twist = bool((study.radius * study.storm.eccentricity * mass / inertia) ** 2 * twist > sway)
    beta = study.exponent
    # The mean of |v|^(β+1) for a Gaussian velocity v with unit variance.
    absorbed = 2 ** ((beta + 1) / 2) * math.gamma(beta / 2 + 1) / math.sqrt(math.pi)

    @cache
    def design(dashpot: str, system: int, share: float, twisting: bool) -> tuple[float, float]:
        lever = study.offset**2 * np.mean(np.square(torsion.LAYOUTS[system])) * mass / inertia
        rule = h2(share * study.mass_ratio * (lever if twisting else 1))
        tuning = rule.frequency_ratio * (study.torsion_to_sway if twisting else 1)
        if dashpot == "viscous":
            return tuning, rule.damping_ratio
        dampers = study.dampers("viscous", system, tuning, rule.damping_ratio, share)
        speed = study.exact_deviations(dampers, 0)[len(RESPONSES)]
        return tuning, rule.damping_ratio / (absorbed * speed ** (beta - 1))

    rows = cases.assign(mass_share=cases.get("mass_share", 1.0))
    twisting_responses = ["twist", "acceleration"] if feels_twist else ["twist"]
    has_lever = rows["system"] != 3
    rows["twisting"] = rows["response"].isin(twisting_responses) & has_lever
    designs = [design(*row) for row in rows[["dashpot", "system", "mass_share", "twisting"]].to_numpy()]
    return cases.assign(**dict(zip(DESIGN, np.reshape(designs, (-1, 2)).T, strict=True)))


def controls(found: Search, theirs: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The printed designs `theirs` as entries for `judge`, with others that show how much a pass means.

    The column `entry` names each kind. "Another row's design" is drawn from `table`, all that is printed.
    """
    cases = found.optima.filter(["structure", *CASE, "mass_share"])
    theirs = theirs[[*CASE, *DESIGN]].merge(cases)
    random = np.random.default_rng([found.study.storm.seed, *cases.filter(["structure"]).iloc[0]])
    dampings = np.unique(found.surfaces["damping_ratio"])
    rule = textbook(found.study, cases)
    place = _place(found, "damping_ratio", theirs["damping_ratio"])
    way = random.choice([-1, 1], len(theirs))
    # Two steps in a random direction, or in the other if that would leave the grid.
    moved = np.where(np.isin(place + 2 * way, range(len(dampings))), place + 2 * way, place - 2 * way)
    other = table.sample(len(cases), replace=True, random_state=random)
    kinds = {
        "the paper": theirs,
        "our own search": found.winners,
        "textbook, no search": rule.assign(damping_ratio=rule["damping_ratio"].clip(*dampings[[0, -1]])),
        "the paper's, damping two steps off": theirs.assign(damping_ratio=dampings.take(moved, mode="clip")),
        "the paper's, tuning 5% off": theirs.assign(
            frequency_ratio=theirs["frequency_ratio"] * (1 + way / 20)
        ),
        "another row's design": cases.assign(**{name: other[name].to_numpy() for name in DESIGN}),
        "a random grid point": found.surfaces.groupby(CASE).sample(random_state=random),
    }
    entries = [rows[[*cases.columns, *DESIGN]].assign(entry=name) for name, rows in kinds.items()]
    entries = pd.concat(entries, ignore_index=True)
    return entries.assign(settle=entries["entry"] == "the paper")


def share_tuned(designs: pd.DataFrame, torsion_to_sway: float | Array) -> float:
    """Of the designs against sway or twist, the share tuned to within 5% of that mode."""
    mode = np.where(designs["response"] == "twist", torsion_to_sway, 1)
    tuned = abs(designs["frequency_ratio"] / mode - 1) < 0.05 + 1e-9
    return float(tuned[designs["response"] != "acceleration"].mean())


def design_columns(row: Any) -> dict[str, str]:
    """For one of `judge(...).itertuples()`, the scorecard's `printed_design` and `our_design`."""
    return {
        "printed_design": f"frequency ratio {row.frequency_ratio:g}, damping ratio {row.damping_ratio:.3f}",
        "our_design": (
            f"frequency ratio {row.best_frequency_ratio:g}, damping ratio {row.best_damping_ratio:.3f}"
        ),
    }


def describe(row: Any) -> str:
    """One of `judge(...).itertuples()` in words."""
    return (
        f"Printed tuning {row.frequency_ratio:g} and damping {row.damping_ratio:.3f}; ours "
        f"{row.best_frequency_ratio:g} and {row.best_damping_ratio:.3f}. Regret on {row.samples} fresh winds."
    )
