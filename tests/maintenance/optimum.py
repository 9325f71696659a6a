"""`python3 run.py optimum [FIRST LAST]`: our least mass against scipy's differential evolution.

Each seed from FIRST to LAST is a random span or floor with one, two or three dampers. Differential evolution
knows nothing of our search: no gradients, no starts and no choice of spots. Both designs are judged by
`check_footfall`. Ours must be within 3% on nine in ten, and must never find none where the other passes.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.optimize import differential_evolution, minimize

from tests.maintenance.made_up import problem
from tmdnb import Design, Sizing, check_footfall
from tmdnb._machine import cores
from tmdnb.design.footfall import _judge_for
from tmdnb.design.footfall._survey import table
from tmdnb.search import on_one_thread
from tmdnb.search.layouts import DAMPING_RANGE, as_design


def coarse_usage(judge):
    """The greatest usage in a plain table of rates, load cases and points."""
    structure, shapes = judge.loads.structure, judge.loads.grid.shapes
    watched = shapes[abs(shapes).max(axis=1) > 0.3]
    built = [part.built(structure, 1.0) for part in judge.parts]
    loads = [part.excite(each, judge.by_factor) for part, each in zip(judge.parts, built, strict=True)]
    none = Design.of(structure, [])
    cases = []
    for load, each in zip(loads, built, strict=True):
        bare = table(load, each, none, load.rates(each, none), load.forces, watched)[0].max(axis=0)
        gains = load.gain(bare.max(axis=1), np.arange(len(bare)))
        chosen = np.unique(bare.argmax(axis=0)) if load.through else np.arange(len(bare))
        if (gains * bare.max(axis=1)).max() > 0.5 * judge.limit:
            cases.append((load, each, chosen))

    def usage(design):
        worst = 0.0
        for load, each, chosen in cases:
            rates = load.rates(each, design)
            responses, strokes = table(load, each, design, rates, load.forces[:, chosen], watched)
            greatest = responses.max(axis=(0, 2))
            usages = np.maximum(greatest / judge.limit, strokes.max(axis=(0, 2)) / judge.stroke_limit)
            worst = max(worst, (load.gain(greatest, chosen) * usages).max())
        return worst

    return usage


def evolved(judge, count, heaviest, seed):
    """The mass of the best design that evolution finds, polished until the judge passes it; or None."""
    structure, usage = judge.loads.structure, coarse_usage(judge)
    logs = [
        (heaviest / 5000, heaviest),
        (0.6 * structure.omega.min(), 1.3 * structure.omega.max()),
        DAMPING_RANGE,
    ]
    bounds = [*np.log(logs), *structure.extent] * count

    def cost(x, margin=1.0):
        design = as_design(x.reshape(count, -1))
        excess = max(np.log(design.mass.sum() / heaviest), 0)
        return np.log(design.mass.sum()) + 20 * (max(np.log(margin * usage(design)), 0) + excess)

    options = {"popsize": 8, "maxiter": 50 + 50 * count, "tol": 0, "atol": 0.002, "recombination": 0.9}
    best = differential_evolution(cost, bounds, seed=seed, polish=False, init="sobol", **options).x
    margin = 1.001
    for _ in range(6):  # Polish it. If the judge finds a higher peak than the table has, aim that much lower.
        polish = {"maxfev": 300 * count, "adaptive": True}
        best = minimize(cost, best, (margin,), "Nelder-Mead", bounds=bounds, options=polish).x
        design = as_design(best.reshape(count, -1))
        judged = judge(design.dampers())
        if judged.usage <= 1:
            return judged.mass
        margin = max(margin, judged.usage / usage(design)) * 1.002
    return None


@on_one_thread
def compare(seed):
    structure, load, limits = problem(seed)
    count = (1, 2, 2, 1, 2, 3, 2)[seed % 7]
    ours = check_footfall(structure, load, limits, sizing=Sizing(count)).least_mass_kg
    theirs = evolved(_judge_for(structure, load, limits), count, 0.2 * structure.modal_mass[0], seed)
    masses = [f"{mass:,.1f} kg" if mass else "none found" for mass in (ours, theirs)]
    ratio = f", ratio {ours / theirs:.3f}" if ours and theirs else ""
    what = f"{structure.name} of {structure.mode_count} modes, {load.load}, {count} dampers"
    print(f"{seed}: {what}: ours {masses[0]}, evolution {masses[1]}{ratio}", flush=True)
    return ours, theirs


def main(first=0, last=31):
    with ProcessPoolExecutor(cores()) as pool:
        pairs = list(pool.map(compare, range(first, last + 1)))
    missed = sum(theirs is not None and ours is None for ours, theirs in pairs)
    close = sum(theirs is None or (ours is not None and ours <= 1.03 * theirs) for ours, theirs in pairs)
    ratios = [ours / theirs for ours, theirs in pairs if ours and theirs]
    print(
        f"Ours is within 3% or better on {close} of {len(pairs)}, and finds none on {missed} that evolution "
        "solves."
    )
    print(
        f"Both pass on {len(ratios)}. There our mass over evolution's is {min(ratios):.3f} to "
        f"{max(ratios):.3f}, with a median of {np.median(ratios):.3f}."
    )
    return 0 if close >= 0.9 * len(pairs) and not missed else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
