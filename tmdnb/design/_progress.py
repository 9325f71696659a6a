"""The progress of a search whose length is not known beforehand."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Progress = Callable[[float, float], None]  # told how much of how much is done


class Stages:
    """Each tick covers a share of what is left, so the bar moves as long as there is work, and never
    turns back.
    """

    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.done = 0.0

    def tick(self, share: float = 0.06) -> None:
        self.done += share * (1 - self.done)
        self.progress(self.done, 1.0)

    def through(self, items: Iterable[Item], count: int) -> Iterator[Item]:
        for item in items:
            self.tick(0.4 / count)
            yield item


@contextmanager
def stages(progress: Progress | None) -> Iterator[Stages]:
    """With no function to tell, a bar appears on a terminal after two seconds."""
    if progress is not None:
        try:
            yield Stages(progress)
        finally:
            progress(1.0, 1.0)
        return
    from tqdm import tqdm

    layout = "Sizing the dampers |{bar:20}| {elapsed}"
    with tqdm(total=1.0, bar_format=layout, delay=2, leave=False, disable=None, miniters=0) as bar:
        yield Stages(lambda done, _: bar.update(done - bar.n))
