"""Progress callbacks. A caller cancels the work by raising an exception from its callback."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from subdiffusion.checks import refusal

ProgressCallback = Callable[[float], object]  # called with the fraction of the work that is done
Progress = ProgressCallback | bool | None  # the `progress` argument of a public function

QUIET_SECONDS = 2.0  # by default, a progress bar appears only after this long


def ignore_progress(fraction: float) -> None:
    """A progress callback that does nothing."""


@contextmanager
def track_progress(progress: Progress, title: str) -> Iterator[ProgressCallback]:
    """Turn a user's `progress` argument into a callback, and report completion after the block.

    None shows a bar with this `title` after QUIET_SECONDS, True shows it at once, and False never.
    A function is used as it is.
    """
    if callable(progress):
        yield progress
        progress(1.0)
    elif progress is False:
        yield ignore_progress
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


def split_progress(report: ProgressCallback, costs: Sequence[float]) -> list[ProgressCallback]:
    """Split a progress callback into one for each of several jobs that run in turn.

    Each job reports from 0 to 1, which advances `report` in proportion to that job's cost.
    """
    total = sum(costs)

    def callback_for(index: int) -> ProgressCallback:
        done = sum(costs[:index])
        return lambda fraction: report((done + fraction * costs[index]) / total)

    return [callback_for(index) for index in range(len(costs))]
