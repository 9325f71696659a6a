"""Notebooks side by side. Each is its own process; a thread only waits on it, so a crash breaks no pool."""

import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

Name = TypeVar("Name")
Result = TypeVar("Result")


def run_concurrently(
    tasks: Iterable[tuple[Name, Callable[[], Result]]], at_once: int, stop: Callable[[], None]
) -> Generator[tuple[Name, Result], None, None]:
    """Starts the tasks in order, and yields each as it ends. However it ends, `stop` ends those that run.

    Only a few wait at a time, so memory stays flat.
    """
    tasks = iter(tasks)
    pool = ThreadPoolExecutor(at_once)
    submitted: dict[Future[Result], Name] = {}
    try:
        while True:
            for name, task in islice(tasks, 2 * at_once - len(submitted)):
                submitted[pool.submit(task)] = name
            if not submitted:
                return
            # On Windows, a wait with no time limit is deaf to Ctrl-C.
            for future in wait(submitted, timeout=0.5, return_when=FIRST_COMPLETED).done:
                yield submitted.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stop()
        pool.shutdown()


side_by_side = run_concurrently  # kept only for compatibility with release 0.2


@contextmanager
def tidy_on_termination() -> Iterator[None]:
    """Turn SIGTERM and SIGHUP into SystemExit, so that kernels are stopped and temporary folders removed.

    Python's default is to end at once. A handler that the calling program has set is left in place.
    """

    def leave(number: int, _: Any) -> None:
        for each in taken:
            signal.signal(each, signal.SIG_IGN)  # a second signal must not cut the tidying short
        raise SystemExit(128 + number)

    taken = []
    if threading.current_thread() is threading.main_thread():
        signals = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
        taken = [each for each in signals if signal.getsignal(each) == signal.SIG_DFL]
    for each in taken:
        signal.signal(each, leave)
    try:
        yield
    finally:
        for each in taken:
            signal.signal(each, signal.SIG_DFL)
