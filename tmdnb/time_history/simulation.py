"""`simulate`: shares the samples and designs among threads, and gathers the response."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial

import numpy as np

from tmdnb._machine import cores
from tmdnb.checks import InputError, not_negative, whole
from tmdnb.dampers import Damper
from tmdnb.loads import Force, Load
from tmdnb.probes import Probe
from tmdnb.structures import Structure, single_mode
from tmdnb.time_history._motion import AT_REST, Histories, Response, State
from tmdnb.time_history._records import Kind, Sizes, fingerprint
from tmdnb.time_history._stepper import Blocks, Designs, Stepper
from tmdnb.time_history._steps import parts_of_a_step
from tmdnb.time_history._steps import prewarped as prewarped  # kept here for compatibility

MAX_STEPS = 1e12  # time steps of all histories together: about an hour on two cores
MAX_KEPT_VALUES = 100_000_000  # 800 MB. The histories of the dampers' forces may add up to half as much.
BATCH_WORK = 4_000_000  # steps × modes × columns: some tens of milliseconds
_MAX_BATCH = 256  # designs
_LEAST_BATCHES = 8  # of one kind of design, so that the threads share them evenly

Progress = Callable[[int, int], None]  # told how many of how many parts are done


def simulate(
    structure: Structure,
    dampers: Sequence[Damper],
    load: Load,
    probes: Sequence[Probe],
    *,
    discard: float = 0.0,
    initial: State = AT_REST,
    keep_histories: bool = False,
    threads: int | None = None,
) -> Response:
    """The response to every sample of a load, by Newmark's average acceleration method.

    The time step is the load's own. For end stops and friction, each step is cut into as many parts as they
    need, and the load is joined by straight lines.

    Parameters
    ----------
    structure : Structure
    dampers : sequence of Damper
        They may have any force laws. An empty list gives the bare structure.
    load : Load
    probes : sequence of Probe
        What to measure on the structure.
    discard : float
        The time at the start, in s, that is left out of the result, so that the motion can settle.
    initial : State
        The displacements and velocities at time 0, for every sample. By default all is at rest.
    keep_histories : bool
        Whether to return the response at every instant, as well as its statistics.
    threads : int, optional
        How many threads share the samples; by default, one for each core. The result does not depend on it.

    Returns
    -------
    Response
        For each sample, the `peak`, `mean` and `variance` of each probe, and each damper's `peak_stroke`,
        `rms_stroke` (m) and `peak_stop_force` (N). With `keep_histories`, its `histories` hold the `time`,
        `probes`, `strokes`, `stroke_velocities`, and the `forces` that the dampers put on the structure.

    Raises
    ------
    SolverError
        If the step is over a tenth of the period of a mode or a damper, or if a step does not converge.

    Examples
    --------
    At resonance, 10 kN moves this tower by 50 times its static 0.01 m; a damper cuts that to a seventh:

    >>> tower = tmdnb.single_mode(mass=1e6, omega=1.0, damping_ratio=0.01)
    >>> load = tmdnb.Load.single(tmdnb.Force(), 1e4 * np.sin(0.02 * np.arange(50_000)), step=0.02)
    >>> for dampers in [], [tmdnb.design_damper(tower, mass_ratio=0.02)]:
    ...     print(f"{tmdnb.simulate(tower, dampers, load, [tmdnb.Probe()], discard=900).peak[0, 0]:.3f} m")
    0.500 m
    0.075 m
    """
    (response,) = simulate_designs(
        structure,
        [dampers],
        load,
        probes,
        discard=discard,
        initial=initial,
        keep_histories=keep_histories,
        threads=threads,
    )
    return response


def simulate_designs(
    structure: Structure,
    designs: Sequence[Sequence[Damper]],
    load: Load,
    probes: Sequence[Probe],
    *,
    discard: float = 0.0,
    initial: State = AT_REST,
    keep_histories: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    single_precision: bool = False,
) -> list[Response]:
    """`simulate` for each set of dampers, all under the same samples.

    Parameters
    ----------
    designs : sequence of sequence of Damper
    structure, load, probes, discard, initial, keep_histories, threads
        As for `simulate`.
    progress : callable, optional
        It is called with how many of how many parts of the work are done.
    single_precision : bool
        About twice as fast, for screening a grid. It moves a peak by under 0.01%.

    Returns
    -------
    list of Response
        One for each design.
    """
    samples, _, times = load.values.shape
    first = _first_kept(load, discard)
    most_dampers = max((len(design) for design in designs), default=0)
    columns = sum(len(probes) + 2 * len(design) for design in designs)
    values_per_column = 3 + times - first if keep_histories else 3
    check_work(len(designs) * samples, times, samples * columns * values_per_column)
    stepper = Stepper(structure, load, probes, initial, bits=32 if single_precision else 64)

    batches = []
    for (sizes, parts), numbers in _grouped(stepper, designs, samples, times).items():
        length = 1 if keep_histories else _batch_length(sizes, times * parts, len(numbers))
        for start in range(0, len(numbers), length):
            chosen = {number: designs[number] for number in numbers[start : start + length]}
            batches.append(_Batch(chosen, sizes, parts, load, first, keep_histories))

    lanes = stepper.sizes.lanes
    history_columns = len(probes) + 3 * most_dampers if keep_histories else 0

    def jobs() -> Iterator[Callable[[], int]]:
        for start in range(0, samples, lanes):
            blocks = Blocks(load, start, stepper.sizes, history_columns)
            for batch in batches:
                yield partial(batch.fill, stepper, start, blocks)

    total = len(designs) * math.ceil(samples / lanes)
    done = 0
    with closing(_work_through(jobs(), threads if total > 1 else 1)) as finished:
        for count in finished:
            done += count
            if progress:
                progress(done, total)
    responses = {number: response for batch in batches for number, response in batch.responses()}
    return [responses[number] for number in range(len(designs))]


def check_work(histories: int, steps: int, kept_values: int = 0) -> None:
    """Refuse a request that could not finish, or whose results could not fit."""
    if histories * steps > MAX_STEPS:
        raise InputError(
            f"{histories:,} histories of {steps:,} steps make {histories * steps:.2g} steps; the limit is "
            f"{MAX_STEPS:.0g}. Use fewer samples or designs, or a shorter duration."
        )
    if kept_values > MAX_KEPT_VALUES:
        raise InputError(
            f"The results of {histories:,} histories need {8e-9 * kept_values:.3g} GB; the limit is "
            f"{8e-9 * MAX_KEPT_VALUES:g} GB. Use fewer samples or designs, or do not keep the histories."
        )


def warm_up() -> None:
    """Start the compiler, and compile the commonest cases, for processes that are forked from this one."""
    load = Load.single(Force(), np.zeros(2), 0.1)
    designs = [[], [Damper.tuned(0.02, 1, 0.1)]]
    for keep_histories in (False, True):
        simulate_designs(single_mode(), designs, load, [Probe()], keep_histories=keep_histories, threads=1)


def _first_kept(load: Load, discard: float) -> int:
    """The index of the first instant that is not discarded."""
    first = math.ceil(round(not_negative("discard", discard) / load.step, 6))
    if first >= load.values.shape[2]:
        raise InputError(f"discard = {discard:g} s leaves nothing of a {load.time[-1]:g} s load. Give less.")
    return first


def _grouped(
    stepper: Stepper, designs: Designs, samples: int, times: int
) -> dict[tuple[Sizes, int], list[int]]:
    """The numbers of the designs that share a kernel, and the parts into which a step is cut."""
    alike: dict[tuple[tuple[Kind, ...], int | None], list[int]] = {}
    for number, design in enumerate(designs):
        kinds = tuple(Kind.of(damper) for damper in design)
        parts = parts_of_a_step(stepper.step, stepper.structure, design)
        alike.setdefault((kinds, parts), []).append(number)
    groups = {}
    for (kinds, parts), numbers in alike.items():
        sizes = stepper.sizes._replace(
            dampers=kinds, in_parts=parts is not None, fingerprint=fingerprint(designs[numbers[0]])
        )
        groups[sizes, parts or 1] = numbers
    check_work(samples, times * sum(parts * len(numbers) for (_, parts), numbers in groups.items()))
    return groups


def _batch_length(sizes: Sizes, steps: int, designs: int) -> int:
    """How many designs go to the kernel in one call: enough to pay for the call, and few enough to share."""
    columns = max(sum(sizes.probes) + 2 * len(sizes.dampers), 1)
    enough = max(BATCH_WORK // (steps * sizes.modes * columns), 1)
    return min(enough, designs // _LEAST_BATCHES + 1, _MAX_BATCH)


class _Batch:
    """Designs, by their numbers, that go to the kernel together, and the arrays for their results."""

    def __init__(
        self,
        designs: dict[int, Sequence[Damper]],
        sizes: Sizes,
        parts: int,
        load: Load,
        first: int,
        keep_histories: bool,
    ) -> None:
        self.designs = designs
        self.sizes = sizes._replace(keeps_history=keep_histories)
        self.parts = parts
        self.first = first
        samples, _, times = load.values.shape
        self.kept = times - first
        probes, dampers = sum(sizes.probes), len(sizes.dampers)
        widths = dict.fromkeys(("peak", "mean", "variance"), probes)
        widths |= dict.fromkeys(("peak_stroke", "rms_stroke", "peak_stop_force"), dampers)
        self.statistics = {name: np.empty((len(designs), samples, width)) for name, width in widths.items()}
        self.histories = None
        if keep_histories:
            blanks = [np.empty((samples, width, self.kept)) for width in (probes, dampers, dampers, dampers)]
            self.histories = Histories(load.time[first:], *blanks)

    def fill(self, stepper: Stepper, start: int, blocks: Blocks) -> int:
        """Simulate the samples in `blocks`, whose first is number `start`. Returns the number of designs."""
        samples = len(blocks.values)
        rows = slice(start, start + samples)
        targets = []
        if self.histories:
            kept = self.histories
            targets = [
                each[rows] for each in (kept.probes, kept.strokes, kept.stroke_velocities, kept.forces)
            ]
        designs = list(self.designs.values())
        records = stepper.run(designs, self.sizes, self.parts, blocks, self.first, targets)
        mean = records["total"][:, stepper.probe_rows] / self.kept
        mean_square = records["squares"][:, stepper.probe_rows] / self.kept
        found = {
            "peak": records["peak"][:, stepper.probe_rows],
            "mean": mean,
            "variance": np.maximum(mean_square - mean**2, 0),
            "peak_stroke": records["peak_stroke"],
            "rms_stroke": np.sqrt(records["stroke_squares"] / self.kept),
            "peak_stop_force": records["peak_stop_force"],
        }
        for name, values in found.items():
            self.statistics[name][:, rows] = values.mT[:, :samples]
        return len(designs)

    def responses(self) -> Iterator[tuple[int, Response]]:
        for i, number in enumerate(self.designs):
            statistics = {name: values[i] for name, values in self.statistics.items()}
            yield number, Response(**statistics, histories=self.histories)


def _work_through(jobs: Iterable[Callable[[], int]], threads: int | None) -> Generator[int, None, None]:
    """Only a few jobs wait at a time, so memory stays flat and an interrupt takes effect at once."""
    threads = cores() if threads is None else whole("threads", threads)
    if threads == 1:
        yield from (job() for job in jobs)
        return
    waiting: deque[Future[int]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for job in jobs:
            waiting.append(pool.submit(job))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
