"""Paper 1's section 3: the linear and the improved design on a tall building, under loads that we supply."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from tmdnb import duffing
from tmdnb.checks import Array, InputError
from tmdnb.dampers import Damper
from tmdnb.loads import Load, Pattern, fade_in, time_axis, wind
from tmdnb.papers import printed
from tmdnb.probes import Probe
from tmdnb.structures import Structure
from tmdnb.system import frequency_response
from tmdnb.time_history import Response, simulate, simulate_designs
from tmdnb.tuning import design_damper, tune

LOADS = ("resonance, A with damper", "resonance, A bare", "wind")
PROFILE_EXPONENT = 0.44  # pressure over a city grows as height to twice the speed's exponent, 0.22
SETTLING_TIME_CONSTANTS = 8  # a start-up then has 0.03% left
MAX_CELLS = 1_000_000
_LABELS = ["mass_ratio", "nonlinearity", "nonlinear_coefficient", "load", "design", "level"]
_MEASURES = ["maximum", "variance", "peak_stroke"]


@dataclass(frozen=True, eq=False)
class TowerStudy:
    """Elevations and the equivalent static displacement are in m, and times in s."""

    structure: Structure
    damper_level: float
    levels: Sequence[float]
    static_displacement: float
    step: float
    duration: float
    start_up: float
    samples: int
    seed: int

    @cached_property
    def pattern(self) -> Pattern:
        """A unit force, shared among the levels by their mass (for their size) and the pressure profile."""
        levels = self.structure.levels
        if levels is None:
            raise InputError(f"The {self.structure.name} has no levels to load. Use a building.")
        shares = levels.masses * levels.positions**PROFILE_EXPONENT
        return Pattern(levels.positions, shares / shares.sum())

    def designs(self, mass_ratio: float, nonlinear_coefficient: float) -> dict[str, list[Damper]]:
        linear = design_damper(
            self.structure, mass_ratio, self.damper_level, nonlinear_coefficient=nonlinear_coefficient
        )
        inputs = linear, self.structure.omega[0], self.static_displacement
        return {
            "bare": [],
            "linear design": [linear],
            "improved design": [duffing.improved_damper(*inputs)],
            "retuned, equal mass": [duffing.retuned_damper(*inputs)],
        }

    def loads(self, mass_ratio: float) -> dict[str, Load]:
        """Each sized so that the amplitude at the damper is A = f γ², as f = m ω² A / k requires."""
        units = self._resonance, self._resonance, self._gusts
        return {
            name: replace(unit, values=size * unit.values)
            for (name, size), unit in zip(self.forces(mass_ratio).items(), units, strict=True)
        }

    def forces(self, mass_ratio: float) -> dict[str, float]:
        """The size of each of `loads`, in N: a cosine's amplitude, or the wind's standard deviation."""
        if mass_ratio not in self._forces:
            amplitude = self.static_displacement * tune(mass_ratio).frequency_ratio ** 2
            ideal = [design_damper(self.structure, mass_ratio, self.damper_level)]
            probes = [Probe(self.damper_level)]
            omega = self.structure.omega[0]
            gains = [
                abs(frequency_response(self.structure, dampers, self.pattern, probes, omega).probes.item())
                for dampers in (ideal, [])
            ]
            variance = simulate(self.structure, ideal, self._gusts, probes, discard=self.start_up).variance
            gains.append(np.sqrt(2 * variance.mean()))
            self._forces[mass_ratio] = dict(zip(LOADS, (amplitude / np.array(gains)).tolist(), strict=True))
        return dict(self._forces[mass_ratio])

    @cached_property
    def _forces(self) -> dict[float, dict[str, float]]:
        return {}

    @cached_property
    def _resonance(self) -> Load:
        omega = self.structure.omega[0]
        settling = SETTLING_TIME_CONSTANTS / (self.structure.damping_ratio[0] * omega)
        time = time_axis(2 * settling + self.duration, self.step, histories=32)
        return Load.single(self.pattern, fade_in(time, settling) * np.cos(omega * time), self.step)

    @cached_property
    def _gusts(self) -> Load:
        length = self.start_up + self.duration
        histories = wind.unit_histories(wind.Spectrum(), self.samples, length, self.step, self.seed)
        histories *= fade_in(time_axis(length, self.step), self.start_up / 2)
        return Load.single(self.pattern, histories, self.step)

    @cached_property
    def _bare(self) -> list[Response]:
        """Under unit resonance and unit wind. With no damper the tower is linear, so one run serves all."""
        return [self._simulate([[]], unit)[0] for unit in (self._resonance, self._gusts)]

    def _simulate(self, designs: Sequence[Sequence[Damper]], load: Load) -> list[Response]:
        probes = [Probe(level) for level in sorted(set(self.levels))]
        return simulate_designs(self.structure, designs, load, probes, discard=load.time[-1] - self.duration)

    def run(self, mass_ratio: float, alpha: float, nonlinearities: Sequence[float]) -> pd.DataFrame:
        """A row for each multiple of α, load, design and level. Wind gives means over the samples."""
        return means(self.run_samples(mass_ratio, alpha, nonlinearities))

    def run_samples(self, mass_ratio: float, alpha: float, nonlinearities: Sequence[float]) -> pd.DataFrame:
        """`run`, with a row for each sample too. A resonant load has one sample."""
        cases = {
            (multiple, name): dampers
            for multiple in nonlinearities
            for name, dampers in self.designs(mass_ratio, multiple * alpha).items()
        }
        damped = {case: dampers for case, dampers in cases.items() if dampers}
        designs = list(damped.values())
        forces = self.forces(mass_ratio)
        strong, weak, gusty = forces.values()
        # The two resonant loads are two samples of one run, which costs no more than either alone.
        resonant = Load.single(self.pattern, np.outer([strong, weak], self._resonance.values), self.step)
        windy = replace(self._gusts, values=gusty * self._gusts.values)
        runs = [dict(zip(damped, self._simulate(designs, load), strict=True)) for load in (resonant, windy)]
        # For each load: its run, and its samples within that run.
        where = (0, slice(0, 1)), (0, slice(1, 2)), (1, slice(None))
        levels = sorted(set(self.levels))
        blocks = []
        for (load, force), (run, rows) in zip(forces.items(), where, strict=True):
            for multiple, design in cases:
                if (multiple, design) in damped:
                    response = runs[run][multiple, design]
                    peak = response.peak[rows]
                    variance = response.variance[rows]
                    stroke = response.peak_stroke[rows]
                else:
                    peak = force * self._bare[run].peak
                    variance = force**2 * self._bare[run].variance
                    stroke = np.zeros((1, 1))
                labels = mass_ratio, multiple, multiple * alpha, load, design, levels
                numbers = np.arange(len(peak))[:, None]
                blocks.append(np.broadcast_arrays(*labels, numbers, peak, variance, stroke))
        columns = (np.concatenate(column, axis=None) for column in zip(*blocks, strict=True))
        return pd.DataFrame(dict(zip([*_LABELS, "sample", *_MEASURES], columns, strict=True)))

    def under_one_resonance(self, alphas: Mapping[float, float], force: float) -> pd.DataFrame:
        """The two designs of every mass ratio in `alphas`, in the steady state under one resonant force (N).

        There is a row for each mass ratio and level. `maximum` and `variance` are the improved design's over
        the linear design's, and `linear_maximum` is the latter's largest displacement, in m.
        """
        load = replace(self._resonance, values=force * self._resonance.values)
        return self._improved_over_linear(alphas, load).drop(columns="sample")

    def under_sines(
        self, alphas: Mapping[float, float], forces: Sequence[float], frequency_ratios: Sequence[float]
    ) -> pd.DataFrame:
        """`under_one_resonance`, but from rest, for `duration` seconds of each of a grid of sines.

        A sine has one of `forces` as its amplitude, and its frequency is a ratio to the first mode's. They
        are in the columns `force` and `frequency_ratio`.
        """
        sines = pd.DataFrame(product(forces, frequency_ratios), columns=["force", "frequency_ratio"])
        time = time_axis(self.duration, self.step, histories=len(sines))
        phases = np.outer(sines["frequency_ratio"] * self.structure.omega[0], time)
        load = Load.single(self.pattern, sines[["force"]].to_numpy() * np.sin(phases), self.step)
        return self._improved_over_linear(alphas, load).join(sines, on="sample").drop(columns="sample")

    def _improved_over_linear(self, alphas: Mapping[float, float], load: Load) -> pd.DataFrame:
        rows = pd.MultiIndex.from_product(
            [range(len(load.values)), sorted(set(self.levels))], names=["sample", "level"]
        )
        tables = []
        for mass_ratio, alpha in alphas.items():
            designs = self.designs(mass_ratio, alpha)
            linear, improved = self._simulate([designs["linear design"], designs["improved design"]], load)
            columns = {
                "mass_ratio": mass_ratio,
                "maximum": (improved.peak / linear.peak).ravel(),
                "variance": (improved.variance / linear.variance).ravel(),
                "linear_maximum": linear.peak.ravel(),
            }
            tables.append(pd.DataFrame(columns, rows).reset_index())
        return pd.concat(tables, ignore_index=True)


def means(samples: pd.DataFrame) -> pd.DataFrame:
    """The means of `run_samples` over its samples, with the standard error of the maximum."""
    cases = samples.groupby(_LABELS, sort=False)
    table = cases[_MEASURES].mean()
    table.insert(1, "maximum_standard_error", cases["maximum"].sem().fillna(0))
    return table.reset_index()


def paired_ratios(
    samples: pd.DataFrame, design: str = "improved design", less_that_at: float | None = None
) -> pd.DataFrame:
    """From `run_samples`: a design's mean `maximum` and `variance` over the linear design's.

    `maximum_error` and `variance_error` are standard errors, which use the fact that all designs met the same
    winds. They are 0 for a resonant load. With `less_that_at`, the table holds each ratio less the ratio at
    that multiple of α, and the standard error of this difference.
    """
    keys = ["load", "mass_ratio", "nonlinearity", "level"]
    values = samples.set_index([*keys, "sample"])[["maximum", "variance"]]
    top, bottom = (values[samples["design"].to_numpy() == name] for name in (design, "linear design"))
    top_mean, bottom_mean = (part.groupby(keys).transform("mean") for part in (top, bottom))
    # The ratio of means, linearised: these terms have that ratio as their mean, and its error as their error.
    terms = top_mean / bottom_mean * (1 + top / top_mean - bottom / bottom_mean)
    if less_that_at is not None:
        base = terms.xs(less_that_at, level="nonlinearity")
        terms = terms - base.reindex(terms.index.droplevel("nonlinearity")).to_numpy()
    cases = terms.groupby(keys, sort=False)
    return cases.mean().join(cases.sem().fillna(0).add_suffix("_error")).reset_index()


def gains(ratios: pd.DataFrame, quantities: Sequence[str] = ("maximum", "variance")) -> tuple[Array, Array]:
    """How far below 1 each of `paired_ratios` is, and the standard errors of those margins."""
    errors = [f"{name}_error" for name in quantities]
    return 1 - ratios[list(quantities)].to_numpy(), ratios[errors].to_numpy()


def papers_coefficient(table: int, mass_ratio: float, static_displacement: float) -> float:
    """The α that the paper simulates, from Table 7 or 8; for any other case, the critical α."""
    cases = printed("paper1_tables_7_and_8").set_index(["table", "mass_ratio", "static_displacement"])
    critical = duffing.critical_coefficient(mass_ratio, tune(mass_ratio).damping_ratio, static_displacement)
    return float(cases["nonlinear_coefficient"].get((table, mass_ratio, static_displacement), critical))


def groups(table: int, mass_ratios: Sequence[float], static_displacement: float) -> pd.DataFrame:
    """Table 7 or 8, with each α set against the critical one, and Eq. 7's λ by the tables' rule."""
    rows = []
    for mu in dict.fromkeys(mass_ratios):
        zeta = tune(mu).damping_ratio
        alpha = papers_coefficient(table, mu, static_displacement)
        critical = duffing.critical_coefficient(mu, zeta, static_displacement)
        gamma = duffing.improved_frequency_ratio(alpha, zeta, static_displacement)
        added_mass = (tune(mu).frequency_ratio / gamma) ** 2 - 1
        rows.append(
            [mu, zeta, alpha, critical, gamma / tune(mu, "warburton_base").frequency_ratio, added_mass]
        )
    names = ["mass_ratio", "damping_ratio", "alpha", "critical_alpha", "lambda", "added_mass"]
    return pd.DataFrame(rows, columns=names).set_index("mass_ratio")


def ratios(results: pd.DataFrame, design: str = "improved design") -> pd.DataFrame:
    """`paired_ratios` without the errors, from a table of `means`. Kept for compatibility."""
    keys = ["load", "mass_ratio", "nonlinearity", "level"]
    values = results.set_index(keys)[["maximum", "variance", "peak_stroke"]]
    chosen = results["design"].to_numpy()
    return (values[chosen == design] / values[chosen == "linear design"]).reset_index()


def critical_table(
    mass_ratios: Sequence[float],
    damping_ratios: Sequence[float],
    static_displacements: Sequence[float],
    threshold: float,
    linear_rule: str,
) -> pd.DataFrame:
    """Tables 1-6, unrounded, with a row for each cell."""
    size = len(mass_ratios) * len(damping_ratios) * len(static_displacements)
    if size > MAX_CELLS:
        raise InputError(f"The three lists make {size:,} cells; the limit is {MAX_CELLS:,}. Shorten one.")
    cells = product(mass_ratios, damping_ratios, static_displacements)
    return pd.DataFrame(
        [(*cell, duffing.critical_coefficient(*cell, threshold, linear_rule)) for cell in cells],
        columns=["mass_ratio", "damping_ratio", "static_displacement", "critical_coefficient"],
    )
