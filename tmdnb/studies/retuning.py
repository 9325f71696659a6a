"""Paper 1's section 3: the linear and the improved design on a tall building, under loads that we supply."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tmdnb import duffing, wind
from tmdnb.checks import Array, InputError
from tmdnb.dampers import Damper
from tmdnb.loads import Load, Pattern, fade_in, time_axis
from tmdnb.papers import printed
from tmdnb.probes import Probe
from tmdnb.structures import Structure
from tmdnb.system import frequency_response
from tmdnb.time_history import simulate, simulate_designs
from tmdnb.tuning import design_damper, tune

LOADS = ("resonance, A with damper", "resonance, A bare", "wind")
PROFILE_EXPONENT = 0.44  # pressure over a city grows as height to twice the speed's exponent, 0.22
SETTLING_TIME_CONSTANTS = 8  # a start-up then has 0.03% left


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
        if (levels := self.structure.levels) is None:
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
        amplitude = self.static_displacement * tune(mass_ratio).frequency_ratio ** 2
        ideal, probe = [design_damper(self.structure, mass_ratio, self.damper_level)], Probe(self.damper_level)
        omega = self.structure.omega[0]
        settling = SETTLING_TIME_CONSTANTS / (self.structure.damping_ratio[0] * omega)
        time = time_axis(2 * settling + self.duration, self.step, histories=32)
        harmonic = fade_in(time, settling) * np.cos(omega * time)
        loads = []
        for dampers in (ideal, []):
            gain = abs(frequency_response(self.structure, dampers, self.pattern, [probe], omega).probes[0, 0])
            loads.append(Load.single(self.pattern, amplitude / gain * harmonic, self.step))
        unit = Load.single(self.pattern, self._gusts, self.step)
        variance = simulate(self.structure, ideal, unit, [probe], discard=self.start_up).variance.mean()
        loads.append(replace(unit, values=amplitude / np.sqrt(2 * variance) * unit.values))
        return dict(zip(LOADS, loads, strict=True))

    @cached_property
    def _gusts(self) -> Array:
        length = self.start_up + self.duration
        histories = wind.unit_histories(wind.Spectrum(), self.samples, length, self.step, self.seed)
        return histories * fade_in(time_axis(length, self.step), self.start_up / 2)

    def run(self, mass_ratio: float, nonlinear_coefficients: Sequence[float]) -> pd.DataFrame:
        """A row for each α, load, design and level. Under wind, values are means over the samples."""
        cases = {
            (alpha, name): dampers
            for alpha in nonlinear_coefficients
            for name, dampers in self.designs(mass_ratio, alpha).items()
        }
        probes, rows = [Probe(level) for level in self.levels], []
        for name, load in self.loads(mass_ratio).items():
            discard = load.time[-1] - self.duration
            responses = simulate_designs(self.structure, list(cases.values()), load, probes, discard=discard)
            for (alpha, design), response in zip(cases, responses, strict=True):
                errors = response.peak.std(axis=0) / np.sqrt(max(len(response.peak) - 1, 1))
                rows += [
                    {
                        "mass_ratio": mass_ratio,
                        "nonlinear_coefficient": alpha,
                        "load": name,
                        "design": design,
                        "level": level,
                        "maximum": response.peak[:, i].mean(),
                        "maximum_standard_error": errors[i],
                        "variance": response.variance[:, i].mean(),
                        "peak_stroke": response.peak_stroke.sum(axis=1).mean(),
                    }
                    for i, level in enumerate(self.levels)
                ]
        return pd.DataFrame(rows)


def papers_coefficient(table: int, mass_ratio: float, static_displacement: float) -> float:
    """The α that the paper simulates, from Table 7 or 8; for any other case, the critical α."""
    groups = printed("paper1_tables_7_and_8").set_index(["table", "mass_ratio", "static_displacement"])
    critical = duffing.critical_coefficient(mass_ratio, tune(mass_ratio).damping_ratio, static_displacement)
    return float(groups["nonlinear_coefficient"].get((table, mass_ratio, static_displacement), critical))


def ratios(results: pd.DataFrame, design: str = "improved design") -> pd.DataFrame:
    """A design's maximum and variance over the linear design's."""
    keys = ["load", "mass_ratio", "nonlinearity", "level"]
    by_design = results.set_index(["design", *keys])[["maximum", "variance"]]
    return (by_design.loc[design] / by_design.loc["linear design"]).reset_index()
