"""Runs jobs off the event loop. The latest request wins, and long jobs give way to short ones.

Every job starts in the queue `short_jobs`. If it is still running after `LONG_JOB_SECONDS`, it
moves to `long_jobs`, where the jobs take turns. A job is paused or cancelled only inside its calls
of `report`, or cancelled between two of its results.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from subdiffusion.remarks import silenced
from subdiffusion.runtime.cores import cores
from subdiffusion.runtime.progress import ProgressCallback

Job = Callable[[ProgressCallback], Iterator[Any]]
"""A function that yields better and better results, and reports its progress in between."""

# An outdated job is not cancelled until it has used this much processor time or wall-clock time,
# counted from its start. So quick jobs finish, and a drag shows pictures even on a busy machine.
GRACE_CPU_SECONDS, GRACE_WALL_SECONDS = 0.2, 0.8
LONG_JOB_SECONDS = 0.3  # after this time, a job counts as long and starts to show its progress
TURN_SECONDS = 0.2  # how long a long job runs before it lets the next one run
PROGRESS_SECONDS = 0.2  # the least time between two progress messages

_threads = ThreadPoolExecutor(128, "subdiffusion")


class Cancelled(Exception):
    """Raised by an outdated job's `report`, to stop the solver that called it."""


class JobQueue:
    """A queue in which only the first `slots` members may run.

    `total_entries` counts how often the queue has been joined, as a measure of the server's load.
    """

    def __init__(self) -> None:
        self.slots, self.total_entries = 1, 0
        self._queue: deque[object] = deque()
        self._changed = threading.Condition()

    def wait_for_turn(self, member: object, while_waiting: Callable[[], None]) -> None:
        """Put `member` at the back of the queue, and return once it may run.

        `while_waiting` is called at least every 0.2 s, and may raise to give up.
        """
        with self._changed:
            self.leave(member)
            self._queue.append(member)
            self.total_entries += 1
            while self._queue.index(member) >= self.slots:
                self._changed.wait(0.2)
                while_waiting()

    def leave(self, member: object) -> None:
        with self._changed:
            if member in self._queue:
                self._queue.remove(member)
                self._changed.notify_all()


short_jobs, long_jobs = JobQueue(), JobQueue()


def use_cores(count: int) -> None:
    """Set how many jobs may run at once, for a process with `count` cores.

    More threads than cores would only compete for the GIL. Long jobs get all cores but one, so
    that the sliders of other visitors stay quick.
    """
    short_jobs.slots, long_jobs.slots = max(2, count), max(1, count - 1)


use_cores(cores())


class Runner:
    """Runs one job at a time on a worker thread. A new request makes the running job outdated.

    Args:
        notify: Called as `notify(kind, value)` on the worker thread. The kinds are "progress"
            (with a fraction), "result" (with what the job yielded), "done", and "failure" (with
            the exception).
        is_abandoned: Says whether the results are no longer wanted, as when the page has closed.
    """

    def __init__(
        self, notify: Callable[[str, Any], None], is_abandoned: Callable[[], bool]
    ) -> None:
        self._notify, self._is_abandoned = notify, is_abandoned
        self._lock = threading.Lock()
        self._next_job: Job | None = None
        self._request_count = 0
        self._busy = False

    def request(self, job: Job | None) -> None:
        """Run `job` in place of any that is running or waiting. None only cancels those."""
        with self._lock:
            self._next_job = job
            self._request_count += 1
            if job is not None and not self._busy:
                self._busy = True
                _threads.submit(self._run_requests)

    def _run_requests(self) -> None:
        """The worker thread's loop, which ends when no job is waiting."""
        while True:
            with self._lock:
                if self._next_job is None:
                    self._busy = False
                    return
            short_jobs.wait_for_turn(self, lambda: None)
            # Take the job only after the wait, during which a newer request may have come.
            with self._lock:
                job, request_number = self._next_job, self._request_count
                self._next_job = None
            try:
                if job is not None:
                    self._run(job, request_number)
            finally:
                short_jobs.leave(self)
                long_jobs.leave(self)

    @silenced()  # the page shows the warnings, so they stay out of the server's log
    def _run(self, job: Job, request_number: int) -> None:
        wall_start, cpu_start = time.monotonic(), time.thread_time()
        next_report = end_of_turn = wall_start + LONG_JOB_SECONDS

        def is_outdated() -> bool:
            return request_number != self._request_count or self._is_abandoned()

        def cancel_if_outdated() -> None:
            if is_outdated() and (
                time.thread_time() > cpu_start + GRACE_CPU_SECONDS
                or time.monotonic() > wall_start + GRACE_WALL_SECONDS
            ):
                raise Cancelled

        def report(fraction: float) -> None:
            nonlocal next_report, end_of_turn
            cancel_if_outdated()
            if time.monotonic() > next_report:
                self._notify("progress", fraction)
                next_report = time.monotonic() + PROGRESS_SECONDS
            if time.monotonic() > end_of_turn:
                short_jobs.leave(self)
                long_jobs.wait_for_turn(self, cancel_if_outdated)
                end_of_turn = time.monotonic() + TURN_SECONDS

        try:
            for result in job(report):
                cancel_if_outdated()
                self._notify("result", result)
            if not is_outdated():
                self._notify("done", None)
        except Cancelled:
            pass
        except Exception as error:
            if not is_outdated():
                self._notify("failure", error)
