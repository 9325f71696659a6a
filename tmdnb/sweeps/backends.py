"""Where jobs run. Each backend yields (key, outcome) as jobs end, and leaves no kernel behind when closed."""

import threading
import warnings
from collections.abc import Generator, Iterator
from contextlib import suppress
from itertools import islice

from joblib import Parallel, delayed

from tmdnb.checks import InputError
from tmdnb.sweeps import job
from tmdnb.sweeps.job import Job, Outcome

Outcomes = Generator[tuple[str, Outcome], None, None]
PATIENCE = 20  # seconds to wait for a scheduler, and for its first worker


def on_this_machine(jobs: Iterator[tuple[str, Job]], sweep: str, at_once: int) -> Outcomes:
    """Each case is its own kernel process. A thread only waits on it, so a killed case breaks no pool."""
    parallel = Parallel(max(at_once, 2), backend="threading", return_as="generator_unordered", batch_size=1)
    outcomes = None
    slots = threading.Semaphore(at_once)  # joblib would run a single job in the main thread, deaf to Ctrl-C

    def run(key: str, one: Job) -> tuple[str, Outcome]:
        with slots:
            return key, job.run(one)

    try:
        outcomes = parallel(delayed(run)(*pair) for pair in jobs)
        for outcome in outcomes:  # noqa: UP028  (`yield from` would close it before the kernels are stopped)
            yield outcome
    finally:
        job.stop(sweep)
        if outcomes is not None:
            with warnings.catch_warnings(action="ignore"):  # that jobs were left undone
                outcomes.close()


def on_cluster(jobs: Iterator[tuple[str, Job]], sweep: str, address: str) -> Outcomes:
    """Dask runs again any job whose worker dies. Only a few jobs are out at a time, so memory stays flat."""
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask. In a clone of tmdnb, run: pip install '.[cluster]'"
        ) from error
    try:
        client = Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError as error:
            raise InputError(
                f"The scheduler has no workers. Start one with `dask worker {address}`."
            ) from error
        waiting = as_completed(loop=client.loop)

        def top_up() -> None:
            room = 2 * max(sum(client.nthreads().values()), 1) - waiting.count()
            for key, one in islice(jobs, max(room, 0)):
                waiting.add(client.submit(job.run, one, key=f"{sweep}/{key}"))

        try:
            top_up()
            for future in waiting:
                try:
                    outcome = future.result()
                except Exception as error:  # its workers kept dying, or lack the package
                    outcome = Outcome(f"{type(error).__name__}: {error}")
                yield str(future.key).split("/")[1], outcome
                top_up()
        except OSError as error:
            raise InputError(f"The scheduler at {address} is gone. Start it, and run this again.") from error
        finally:
            with suppress(Exception):
                client.run(job.stop, sweep, on_error="ignore")
