"""Where jobs run. Each backend yields (key, outcome) as jobs end, and leaves no kernel behind when closed."""

import sys
from collections.abc import Generator, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from tmdnb.checks import InputError
from tmdnb.suite.pool import run_concurrently
from tmdnb.sweeps import job
from tmdnb.sweeps.job import Job, Outcome

Outcomes = Generator[tuple[str, Outcome], None, None]
PATIENCE = 20  # seconds to wait for a scheduler, and for its first worker


def on_this_machine(jobs: Iterator[tuple[str, Job]], sweep: str, at_once: int) -> Outcomes:
    tasks = ((key, partial(job.run, one)) for key, one in jobs)
    return run_concurrently(tasks, at_once, partial(job.stop, sweep))


def on_cluster(jobs: Iterator[tuple[str, Job]], sweep: str, address: str) -> Outcomes:
    """Dask runs again any job whose worker dies. Only a few jobs are out at a time, so memory stays flat."""
    try:
        from distributed import Client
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
        try:
            yield from _hand_out(client, jobs, sweep, address)
        except OSError as error:
            raise InputError(f"The scheduler at {address} is gone. Start it, and run this again.") from error
        finally:
            with suppress(Exception):
                client.run(job.stop, sweep, on_error="ignore")


def _hand_out(client: Any, jobs: Iterator[tuple[str, Job]], sweep: str, address: str) -> Outcomes:
    from tqdm import tqdm

    ended: SimpleQueue[Any] = SimpleQueue()
    submitted: dict[Any, str] = {}
    had_workers = True
    while True:
        threads = sum(client.nthreads().values())
        wanted = 2 * max(threads, 1)
        for key, one in islice(jobs, max(wanted - len(submitted), 0)):
            future = client.submit(job.run, one, key=f"{sweep}/{key}")
            submitted[future] = key
            future.add_done_callback(ended.put)
        if not submitted:
            return
        if had_workers and not threads:
            message = (
                f"Waiting for workers: none is left. Start one with `dask worker {address}`, or press Ctrl-C."
            )
            tqdm.write(message, file=sys.stderr)
        had_workers = bool(threads)
        try:
            future = ended.get(timeout=1)
        except Empty:
            continue
        if not future.done():  # its result was lost with its worker
            future.add_done_callback(ended.put)
            continue
        try:
            outcome = future.result()
        except Exception as error:  # its workers kept dying, or lack the package
            outcome = Outcome(f"{type(error).__name__}: {error}")
        yield submitted.pop(future), outcome
