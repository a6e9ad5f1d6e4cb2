"""Runs jobs off the event loop. The latest request wins, and long jobs give way to short ones."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from subdiffusion.remarks import silenced
from subdiffusion.runtime.cores import cores
from subdiffusion.runtime.progress import Report

Job = Callable[[Report], Iterator[Any]]
"""Yields better and better results, and reports its progress in between."""

# An outdated job may finish within so many seconds of the processor, and of the clock, so that a
# drag shows pictures on the way, on a busy machine too.
GRACE, LONGEST_GRACE = 0.2, 0.8
LONG = 0.3  # a job this old moves to the slow lane
TURN = 0.2
REPORT_EVERY = 0.2

_threads = ThreadPoolExecutor(128, "subdiffusion")


class Cancelled(Exception):
    """Raised through the solver by a progress report."""


class Lane:
    """A queue of which only the first few may run."""

    def __init__(self) -> None:
        self.width, self.arrivals = 1, 0
        self._queue: deque[object] = deque()
        self._changed = threading.Condition()

    def queue_up(self, ticket: object, waiting: Callable[[], None]) -> None:
        """Go to the back of the queue, and return once at the front. `waiting` may raise."""
        with self._changed:
            self.leave(ticket)
            self._queue.append(ticket)
            self.arrivals += 1
            while self._queue.index(ticket) >= self.width:
                self._changed.wait(0.2)
                waiting()

    def leave(self, ticket: object) -> None:
        with self._changed:
            if ticket in self._queue:
                self._queue.remove(ticket)
                self._changed.notify_all()


fast_lane, slow_lane = Lane(), Lane()


def use_cores(count: int) -> None:
    """More threads than cores would only fight over the interpreter.

    Long jobs take turns on all cores but one, so that the sliders of the others stay quick.
    """
    fast_lane.width, slow_lane.width = max(2, count), max(1, count - 1)


use_cores(cores())


class Runner:
    """One job at a time for one view. `tell(kind, value)` is called on the worker's thread.

    The kinds are "progress" (a fraction), "result", "done" and "failure" (the exception).
    `abandoned` says whether the page has been closed.
    """

    def __init__(self, tell: Callable[[str, Any], None], abandoned: Callable[[], bool]) -> None:
        self._tell, self._abandoned = tell, abandoned
        self._lock = threading.Lock()
        self._wanted: Job | None = None
        self._requests = 0
        self._busy = False

    def request(self, job: Job | None) -> None:
        """None only cancels."""
        with self._lock:
            self._wanted = job
            self._requests += 1
            if job is not None and not self._busy:
                self._busy = True
                _threads.submit(self._work)

    def _work(self) -> None:
        while True:
            with self._lock:
                if self._wanted is None:
                    self._busy = False
                    return
            fast_lane.queue_up(self, lambda: None)
            with self._lock:  # only now, as a newer request may have come while waiting
                job, self._wanted, number = self._wanted, None, self._requests
            try:
                if job is not None:
                    self._run(job, number)
            finally:
                fast_lane.leave(self)
                slow_lane.leave(self)

    @silenced()  # the page shows the warnings, so they stay out of the server's log
    def _run(self, job: Job, number: int) -> None:
        began, used = time.monotonic(), time.thread_time()
        next_report, next_turn = began + LONG, began + LONG

        def outdated() -> bool:
            return number != self._requests or self._abandoned()

        def check() -> None:
            if outdated() and (
                time.thread_time() > used + GRACE or time.monotonic() > began + LONGEST_GRACE
            ):
                raise Cancelled

        def report(fraction: float) -> None:
            nonlocal next_report, next_turn
            check()
            if time.monotonic() > next_report:
                self._tell("progress", fraction)
                next_report = time.monotonic() + REPORT_EVERY
            if time.monotonic() > next_turn:
                fast_lane.leave(self)
                slow_lane.queue_up(self, check)
                next_turn = time.monotonic() + TURN

        try:
            for result in job(report):
                check()
                self._tell("result", result)
            if not outdated():
                self._tell("done", None)
        except Cancelled:
            pass
        except Exception as error:
            if not outdated():
                self._tell("failure", error)
