"""Progress reports. A report that raises stops the work, which is how a caller cancels."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from subdiffusion.checks import refusal

Report = Callable[[float], object]
Progress = Report | bool | None

QUIET_SECONDS = 2.0


def silent(fraction: float) -> None:
    """The report that tells nobody."""


@contextmanager
def reporting(progress: Progress, title: str) -> Iterator[Report]:
    """A user's `progress` argument as a function of the fraction done.

    None shows a bar once the work proves long, True shows it at once, False never.
    """
    if callable(progress):
        yield progress
        progress(1.0)
    elif progress is False:
        yield silent
    elif progress is None or progress is True:
        # The text bar needs no widget extension, so terminals and notebooks show it alike.
        from tqdm import tqdm

        with tqdm(
            total=1.0,
            desc=title,
            delay=0 if progress else QUIET_SECONDS,
            bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
        ) as bar:
            yield lambda fraction: bar.update(max(0.0, min(fraction, 1.0) - bar.n))
            bar.update(1.0 - bar.n)
    else:
        raise refusal("progress", progress, "True, False, None or a function of the fraction done")


def shares(report: Report, costs: Sequence[float]) -> list[Report]:
    """One report for each of several jobs that run in turn, in proportion to their costs."""
    total = sum(costs)

    def share(index: int) -> Report:
        done = sum(costs[:index])
        return lambda fraction: report((done + fraction * costs[index]) / total)

    return [share(index) for index in range(len(costs))]
