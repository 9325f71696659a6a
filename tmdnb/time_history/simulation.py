"""`simulate`: shares the samples and designs among threads, and gathers the response."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tmdnb._machine import cores
from tmdnb.checks import Array, InputError, not_negative, whole
from tmdnb.dampers import Damper
from tmdnb.loads import Force, Load
from tmdnb.probes import Probe
from tmdnb.structures import Structure, single_mode
from tmdnb.time_history._stepper import (
    LEAST_STEPS_PER_PERIOD,
    Blocks,
    State,
    Stepper,
    check_step,
    kinds_of,
)

MAX_STEPS = 1e12  # time steps of all histories together: about an hour on two cores
MAX_KEPT_VALUES = 100_000_000  # 800 MB
BATCH_WORK = 4_000_000  # steps × modes × columns: some tens of milliseconds

Progress = Callable[[int, int], None]  # told how many of how many parts are done
AT_REST = State()


@dataclass(frozen=True, eq=False)
class Histories:
    """`probes` is (samples, probes, times); the other three are (samples, dampers, times)."""

    time: Array
    probes: Array
    strokes: Array
    stroke_velocities: Array
    forces: Array = field(default_factory=lambda: np.empty((0, 0, 0)))


@dataclass(frozen=True, eq=False)
class Response:
    """Statistics over the time that is kept, a row a sample.

    `peak`, `mean` and `variance` have a column a probe. `peak_stroke` and `rms_stroke` (m), and
    `peak_stop_force` (N), have a column a damper. With `keep_histories`, `histories` holds the `time` (s),
    and the `probes`, `strokes` and `stroke_velocities`, each as (samples, probes or dampers, times).
    """

    peak: Array
    mean: Array
    variance: Array
    peak_stroke: Array
    rms_stroke: Array
    histories: Histories | None = None
    peak_stop_force: Array = field(default_factory=lambda: np.empty((0, 0)))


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
    """The response to every sample of the load, at the load's own step, less the first `discard` seconds.

    Raises SolverError if the step is too long for a mode or a damper, or if a step does not converge. For
    end stops, each step is cut into as many parts as an impact needs.

    At resonance, 10 kN moves this tower by 50 times its static 0.01 m; a damper cuts that to a seventh:

    >>> tower = tmdnb.single_mode(mass=1e6, omega=1.0, damping_ratio=0.01)
    >>> load = tmdnb.Load.single(tmdnb.Force(), 1e4 * np.sin(0.02 * np.arange(50_000)), step=0.02)
    >>> for dampers in [], [tmdnb.design_damper(tower, mass_ratio=0.02)]:
    ...     print(f"{tmdnb.simulate(tower, dampers, load, [tmdnb.Probe()], discard=900).peak[0, 0]:.3f} m")
    0.500 m
    0.075 m
    """
    return simulate_designs(
        structure, [dampers], load, probes,
        discard=discard, initial=initial, keep_histories=keep_histories, threads=threads,
    )[0]  # fmt: skip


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
    """`simulate` for each set of dampers, all under the same samples. Threads do not change the result.

    `single_precision` is about twice as fast, for screening a grid. It moves a peak by under 0.01%.
    """
    samples, _, times = load.values.shape
    first = int(np.ceil(round(not_negative("discard", discard) / load.step, 6)))
    if first >= times:
        raise InputError(f"discard = {discard:g} s leaves nothing of a {load.time[-1]:g} s load. Give less.")
    kept = times - first
    columns = [len(probes) + 2 * len(design) for design in designs]
    check_work(len(designs) * samples, times, samples * sum(columns) * (3 + kept * keep_histories))
    stepper = Stepper(structure, load, probes, initial, 32 if single_precision else 64)
    lanes = stepper.sizes.lanes
    alike: dict[tuple[object, int], list[int]] = {}
    for number, design in enumerate(designs):
        alike.setdefault((kinds_of(design), stepper.parts(design)), []).append(number)
    check_work(samples, times * sum(parts * len(numbers) for (_, parts), numbers in alike.items()))
    batches, responses = [], {}
    for (_, parts), numbers in alike.items():
        # A batch goes to the kernel in one call: long enough to pay for that, and short enough to share.
        work = times * parts * structure.mode_count * max(columns[numbers[0]], 1)
        size = 1 if keep_histories else int(np.clip(BATCH_WORK // work, 1, min(len(numbers) // 8 + 1, 256)))
        for batch in (numbers[i : i + size] for i in range(0, len(numbers), size)):
            blank = _blank(len(batch), samples, len(probes), len(designs[batch[0]]))
            histories = _blank_histories(load, first, blank) if keep_histories else None
            batches.append(([designs[number] for number in batch], parts, blank, histories))
            for i, number in enumerate(batch):
                responses[number] = Response(
                    **{name: each[i] for name, each in blank.items()}, histories=histories
                )

    def fill(
        batch: list[Sequence[Damper]],
        parts: int,
        out: dict[str, Array],
        histories: Histories | None,
        start: int,
        blocks: Blocks,
    ) -> int:
        rows, count = slice(start, start + lanes), min(lanes, samples - start)
        targets = [histories.probes, histories.strokes, histories.stroke_velocities] if histories else []
        records = stepper.run(batch, parts, blocks, first, [target[rows] for target in targets])
        if histories:
            for j, damper in enumerate(batch[0]):
                motion = histories.strokes[rows, j], histories.stroke_velocities[rows, j]
                histories.forces[rows, j] = damper.force(*motion)
        peak, total, squares = (records[name][:, stepper.probe_rows] for name in ("peak", "total", "squares"))
        statistics = {
            "peak": peak,
            "mean": total / kept,
            "variance": np.maximum(squares / kept - (total / kept) ** 2, 0),
            "peak_stroke": records["peak_stroke"],
            "rms_stroke": np.sqrt(records["stroke_squares"] / kept),
            "peak_stop_force": records["peak_stop_force"],
        }
        for name, values in statistics.items():
            out[name][:, rows] = values.mT[:, :count]
        return len(batch)

    def jobs() -> Iterator[Callable[[], int]]:
        for start in range(0, samples, lanes):
            blocks = Blocks(load, start, stepper.sizes, max(columns, default=0) * keep_histories)
            for batch in batches:
                yield partial(fill, *batch, start, blocks)

    total, done = len(designs) * -(-samples // lanes), 0
    with closing(_work_through(jobs(), threads if total > 1 else 1)) as finished:
        for count in finished:
            done += count
            if progress:
                progress(done, total)
    return [responses[number] for number in range(len(designs))]


def prewarped(omega: float, step: float) -> float:
    """The frequency to give an oscillator so that, under Newmark's rule, it swings at exactly `omega`."""
    # So many steps in a period of `omega` leave the least that is allowed in a period of the result.
    check_step(step, omega, "the stiffest spring", np.pi / np.arctan(np.pi / LEAST_STEPS_PER_PERIOD))
    return float(2 / step * np.tan(omega * step / 2))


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


def _blank(designs: int, samples: int, probes: int, dampers: int) -> dict[str, Array]:
    sizes = dict.fromkeys(("peak", "mean", "variance"), probes)
    sizes |= dict.fromkeys(("peak_stroke", "rms_stroke", "peak_stop_force"), dampers)
    return {name: np.empty((designs, samples, size)) for name, size in sizes.items()}


def _blank_histories(load: Load, first: int, blank: dict[str, Array]) -> Histories:
    time, names = load.time[first:], ("peak", "peak_stroke", "peak_stroke", "peak_stroke")
    return Histories(time, *(np.empty((*blank[name].shape[1:], len(time))) for name in names))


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


def warm_up() -> None:
    """Start the compiler, and compile the commonest cases, for processes that are forked from this one."""
    load = Load.single(Force(), np.zeros(2), 0.1)
    simulate_designs(single_mode(), [[], [Damper.tuned(0.02, 1, 0.1)]], load, [Probe()], threads=1)
