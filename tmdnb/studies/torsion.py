"""Paper 2's study: a swaying, twisting tower in correlated wind, with three layouts of dampers."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tmdnb.checks import Array, InputError, SolverError
from tmdnb.dampers import Damper
from tmdnb.loads import Force, Load, Moment, fade_in, time_axis, wind
from tmdnb.probes import Probe
from tmdnb.structures import Structure
from tmdnb.system import complex_modes, frequency_response
from tmdnb.time_history import LEAST_STEPS_PER_PERIOD, Progress, check_work, prewarped, simulate_designs

RESPONSES = ("displacement", "twist", "acceleration")
SOURCES = (Force(), Moment())
LAYOUTS = {1: (-1, 0, 1), 2: (-1, 1), 3: (0,)}  # each system's dampers, in multiples of the offset d
BATCH = 64
MAX_DESIGNS = 50_000
MAX_FREQUENCIES = 50_000  # in an exact variance: enough for a damping ratio of 0.0002 on the paper's tower


def probes(radius: float) -> list[Probe]:
    """Eq. 8's three responses: Y, θ', and Y'' + r θ'' at `radius` metres from the centre."""
    return [Probe(), Probe(quantity="velocity", slope=True), Probe(radius, "acceleration")]


@dataclass(frozen=True)
class Storm:
    """Samples of Eq. 6's force (N) and moment, each `start_up + duration` seconds long.

    The load fades in over the first half of the start-up. Every correlation is made of the same two sets of
    unit histories, so that differences between designs are not differences between winds.

    The samples are the beginning of a record that is `duration + max(start_up, surplus)` seconds long. The
    wind repeats with that period, and its sines are the period's reciprocal apart.
    """

    spectrum: wind.Spectrum
    force_std: float
    eccentricity: float
    samples: int
    seed: int
    duration: float
    start_up: float
    step: float
    first_sample: int = 0
    surplus: float = 0.0

    def batches(self) -> list["Storm"]:
        """The same samples in parts, so that memory does not grow with their number."""
        check_work(self.samples, len(time_axis(self.start_up + self.duration, self.step)))
        return [
            replace(self, samples=min(BATCH, self.samples - start), first_sample=self.first_sample + start)
            for start in range(0, self.samples, BATCH)
        ]

    @property
    def time(self) -> Array:
        return time_axis(self.start_up + self.duration, self.step, histories=4 * self.samples)

    def unit_histories(self) -> Array:
        """The whole record of F₁ and F₂, before the fade: (2, samples, times)."""
        record = time_axis(self.duration + max(self.start_up, self.surplus), self.step, 4 * self.samples)[-1]
        arguments = self.spectrum, self.samples, record, self.step, self.seed
        return np.array([wind.unit_histories(*arguments, stream, self.first_sample) for stream in (0, 1)])

    def loads(self, correlations: Iterable[float]) -> Iterator[Load]:
        """`load` for each correlation, from one synthesis of the wind."""
        time = self.time
        first, second = self.unit_histories()[:, :, : len(time)]
        for correlation in correlations:
            values = wind.force_and_moment(first, second, correlation, self.force_std, self.eccentricity)
            if self.start_up:
                values *= fade_in(time, self.start_up / 2)
            yield Load(SOURCES, values, self.step)

    def load(self, correlation: float) -> Load:
        return next(self.loads([correlation]))


@dataclass(frozen=True, eq=False)
class TorsionStudy:
    """The tower and its wind, with what the paper leaves open: the dampers' total mass ratio, their offset d
    and the radius r (m). `exponent` is the power-law dashpot's β. `single_precision` is for screening a
    grid, as in `simulate_designs`."""

    tower: Structure
    storm: Storm
    mass_ratio: float
    offset: float
    radius: float
    exponent: float = 2.0
    single_precision: bool = False

    @property
    def torsion_to_sway(self) -> float:
        return float(self.tower.omega[1] / self.tower.omega[0])

    def dampers(
        self, dashpot: str, system: int, frequency_ratio: float, damping_ratio: float, mass_share: float = 1.0
    ) -> list[Damper]:
        """Identical dampers that share `mass_share` of the total mass. r_f is on the sway frequency."""
        places = LAYOUTS[system]
        mass = mass_share * self.mass_ratio * float(self.tower.modal_mass[0]) / len(places)
        omega = frequency_ratio * float(self.tower.omega[0])
        exponent = {"viscous": 1.0, "power_law": self.exponent}[dashpot]
        return [Damper.tuned(mass, omega, damping_ratio, x * self.offset, exponent=exponent) for x in places]

    def exact_deviations(self, dampers: Sequence[Damper], correlation: ArrayLike) -> Array:
        """For linear dampers: the standard deviations of the three responses, then of stroke velocities.

        They describe the settled motion, long after the start. A list of correlations gives a row each.
        """
        spectrum = self.storm.spectrum
        modes = complex_modes(self.tower, dampers)
        # Four points across the narrowest resonance, and enough to follow the spectrum where it is steepest.
        spacing = np.min(modes.damping_ratio * modes.omega / (4 * np.pi), initial=spectrum.low_hz / 100)
        points = min((spectrum.high_hz - spectrum.low_hz) / max(spacing, 1e-12), MAX_FREQUENCIES)
        frequency_hz = np.linspace(spectrum.low_hz, spectrum.high_hz, max(int(points), 500))
        omega = 2 * np.pi * frequency_hz
        gains = []
        for source in SOURCES:
            out = frequency_response(self.tower, dampers, source, probes(self.radius), omega)
            gains.append(self.storm.force_std * np.hstack([out.probes, 1j * omega[:, None] * out.strokes]))
        force = gains[0]
        moment = self.storm.eccentricity * gains[1]
        powers = np.array([abs(force) ** 2 + abs(moment) ** 2, 2 * (force * moment.conj()).real])
        own, cross = np.trapezoid(powers * spectrum.density(frequency_hz)[:, None], frequency_hz, axis=1)
        return np.sqrt(own + np.multiply.outer(np.asarray(correlation, dtype=float), cross))

    def exact_ratios(self, dampers: Sequence[Damper], correlation: ArrayLike) -> Array:
        """The three responses' `exact_deviations`, over the bare tower's."""
        return self.exact_deviations(dampers, correlation)[..., :3] / self.exact_deviations([], correlation)

    def check_step(self, frequency_ratios: Iterable[float]) -> None:
        """Refuse a time step that is too long, and advise one that suits the tower, dampers and wind."""
        omega = max([*self.tower.omega, *(ratio * self.tower.omega[0] for ratio in frequency_ratios)])
        longest = 2 * math.atan(math.pi / LEAST_STEPS_PER_PERIOD) / omega  # allows for prewarping
        if self.storm.step > longest * (1 + 1e-9):
            advised = min(longest, 0.25 / self.storm.spectrum.high_hz)
            digit = 10.0 ** (math.floor(math.log10(advised)) - 1)
            raise SolverError(
                f"The time step of {self.storm.step:g} s is too long for the stiffest spring, whose period "
                f"is {2 * math.pi / omega:.3g} s. Use a step of {advised // digit * digit:.2g} s or less."
            )

    def check_size(self, designs: int) -> None:
        check_work(designs * self.storm.samples, len(self.storm.batches()[0].time), designs * BATCH * 27)

    def _ratio_batches(
        self, designs: pd.DataFrame, progress: Progress | None
    ) -> Iterator[tuple[Array, slice, Array]]:
        """Positions in `designs`, a run of samples, and their ratios (designs, samples, responses).

        Every spring is prewarped, which halves the number of steps that a given accuracy needs.
        """
        self.check_size(len(designs))
        self.check_step(designs["frequency_ratio"])
        step = self.storm.step
        gauges = probes(self.radius)
        tower = replace(self.tower, omega=np.array([prewarped(omega, step) for omega in self.tower.omega]))

        @cache
        def prewarped_dampers(frequency_ratio: float, damping_ratio: float, **row: Any) -> list[Damper]:
            ratio = prewarped(frequency_ratio * float(self.tower.omega[0]), step) / float(self.tower.omega[0])
            same_dashpot = damping_ratio * frequency_ratio / ratio
            return self.dampers(frequency_ratio=ratio, damping_ratio=same_dashpot, **row)

        def tell(part: int, parts: int) -> None:
            if progress:
                progress(done + size * part // parts, len(designs) * self.storm.samples)

        arguments = designs.filter(["dashpot", "system", "frequency_ratio", "damping_ratio", "mass_share"])
        sets = [prewarped_dampers(**row) for row in arguments.to_dict("records")]
        groups = designs.groupby("correlation").indices
        done = 0
        for batch in self.storm.batches():
            first = batch.first_sample - self.storm.first_sample
            for rows, load in zip(groups.values(), batch.loads(groups), strict=True):
                size = len(rows) * batch.samples
                chosen = [[], *(sets[i] for i in rows)]  # the bare tower comes first
                options: dict[str, Any] = {
                    "discard": batch.start_up,
                    "single_precision": self.single_precision,
                }
                out = simulate_designs(tower, chosen, load, gauges, progress=tell, **options)
                peaks = np.array([response.peak for response in out])
                yield rows, slice(first, first + batch.samples), peaks[1:] / peaks[0]
                done += size

    def sample_ratios(self, designs: pd.DataFrame, progress: Progress | None = None) -> Array:
        """Each sample's peaks over the bare tower's: (designs, samples, responses), as in `RESPONSES`.

        Each row of `designs` gives a `correlation` and the arguments of `dampers`. Sample n is the same wind
        for every design, so the difference between two designs has a small, paired, standard error.
        """
        shape = len(designs), self.storm.samples, len(RESPONSES)
        check_work(shape[0] * shape[1], 1, math.prod(shape))
        ratios = np.empty(shape)
        for rows, samples, batch in self._ratio_batches(designs, progress):
            ratios[rows, samples] = batch
        return ratios

    def mean_ratios(self, designs: pd.DataFrame, progress: Progress | None = None) -> pd.DataFrame:
        """`designs` with the means of `sample_ratios`, and their standard errors, as new columns."""
        designs = designs.reset_index(drop=True)
        samples = self.storm.samples
        sums, squares = np.zeros((2, len(designs), len(RESPONSES)))
        for rows, _, ratios in self._ratio_batches(designs, progress):
            sums[rows] += ratios.sum(axis=1)
            squares[rows] += (ratios**2).sum(axis=1)
        means = sums / samples
        errors = np.sqrt(np.maximum(squares / samples - means**2, 0) / max(samples - 1, 1))
        names = [*RESPONSES, *(f"{name}_standard_error" for name in RESPONSES)]
        return designs.assign(**dict(zip(names, np.hstack([means, errors]).T, strict=True)))


def grid(**axes: Sequence[Any]) -> pd.DataFrame:
    """A row for every combination of the values, each once."""
    values = [list(dict.fromkeys(axis)) for axis in axes.values()]
    size = math.prod(map(len, values))
    if size > MAX_DESIGNS:
        raise InputError(f"The grid has {size:,} designs; the limit is {MAX_DESIGNS:,}. Shorten a list.")
    return pd.DataFrame(product(*values), columns=list(axes))


def frequency_ratios(span: Sequence[float], step: float, also: Sequence[float]) -> list[float]:
    """Even steps over the span, with the ratios in `also` added."""
    if len(span) != 2 or not 0 < (span[1] - span[0]) / step < 1000:
        raise InputError(
            f"frequency_ratio_span = {span} with a step of {step:g} makes no grid. "
            "Give [lowest, highest], and fewer than 1,000 steps."
        )
    return np.unique(np.round([*np.arange(span[0], span[1] + step / 2, step), *also], 3)).tolist()


def by_response(ratios: pd.DataFrame) -> pd.DataFrame:
    """A row for each design and response. System 3 cannot touch the twist, so those rows are left out."""
    designs = ratios.drop(columns=[name for name in ratios if name.startswith(RESPONSES)])
    rows = pd.concat(
        [
            designs.assign(
                response=name, mean_ratio=ratios[name], standard_error=ratios[f"{name}_standard_error"]
            )
            for name in RESPONSES
        ],
        ignore_index=True,
    )
    rows["coefficient_ratio"] = rows["damping_ratio"] * rows["frequency_ratio"]  # the paper's C/Cs
    return rows[(rows["system"] != 3) | (rows["response"] != "twist")]


def best(rows: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """In each group of `by_response`'s rows, the one with the least mean ratio."""
    return rows.loc[rows.groupby(list(keys), sort=False)["mean_ratio"].idxmin()]


def regrets(
    study: TorsionStudy, optima: pd.DataFrame, printed: pd.DataFrame, keys: Sequence[str]
) -> pd.DataFrame:
    """Each printed design's mean ratio on the study's wind, less that of our optimum with the same keys.

    Kept for compatibility with release 0.1. `tmdnb.studies.regret.judge` does this on fresh winds.
    """
    theirs = printed.merge(optima.filter([*keys, "mass_share"]))
    theirs["damping_ratio"] = theirs["coefficient_ratio"] / theirs["frequency_ratio"]
    ratios = study.mean_ratios(theirs)
    theirs["mean_ratio"] = [ratios.loc[i, name] for i, name in enumerate(theirs["response"])]
    both = theirs.drop(columns="mass_share", errors="ignore").merge(
        optima, on=keys, suffixes=("_printed", "")
    )
    return both.assign(regret=both["mean_ratio_printed"] - both["mean_ratio"])


def side_by_side(regrets: pd.DataFrame) -> list[str]:
    """Each row of `regrets` as one cell: printed r_f, C/Cs | ours | regret. Kept for compatibility."""
    return [
        f"{row.frequency_ratio_printed:g}, {row.coefficient_ratio_printed:.3f} | "
        f"{row.frequency_ratio:g}, {row.coefficient_ratio:.3f} | {max(row.regret, 0):.2f}"
        for row in regrets.itertuples()
    ]


def sections(
    study: TorsionStudy, designs: pd.DataFrame, wider: Sequence[float], progress: Progress
) -> pd.DataFrame:
    """Figs. 2-13: cuts through each optimum of a grid, along the frequency ratio and along the damping.

    The column `section` says which. The second cut goes on past the grid, to the damping ratios in `wider`.
    """
    keys = ["response", "correlation", "dashpot", "system"]
    rows = by_response(study.mean_ratios(designs, progress))
    optima = best(rows, keys)
    tuned = optima[[*keys[1:], "frequency_ratio"]].drop_duplicates()
    beyond = by_response(study.mean_ratios(tuned.merge(pd.DataFrame({"damping_ratio": wider}), how="cross")))
    cuts = [
        rows.merge(optima[[*keys, "damping_ratio"]]).assign(section="frequency"),
        pd.concat([rows, beyond]).merge(optima[[*keys, "frequency_ratio"]]).assign(section="damping"),
    ]
    return pd.concat(cuts, ignore_index=True)
