"""Work that can wait: it starts once the visitor's hand rests, and any new input ends it."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from subdiffusion_app.serving.backend import Job, Runner, fast_lane
from subdiffusion_app.serving.host import Notebook, Session

REST = 0.3  # seconds without input
# The server is busy from this share of a core, or, as it may not get that, so many jobs a second.
BUSY_SHARE, BUSY_JOBS = 0.3, 6
LONGEST_REST = 4.0


class Sequel:
    """`receive(kind, value)` gets a runner's messages, on the event loop.

    Each job has a runner of its own, so one that is slow to stop cannot hold up a drag.
    """

    def __init__(self, host: Session | Notebook, receive: Callable[[str, Any], None]) -> None:
        self._host, self._receive = host, receive
        self._turn: object = None

    def cancel(self) -> None:
        self._turn = None

    def start(self, job: Job) -> None:
        self._turn = turn = object()

        def deliver(kind: str, value: Any) -> None:
            if turn is self._turn:
                self._receive(kind, value)

        Runner(
            lambda kind, value: self._host.post(partial(deliver, kind, value)),
            lambda: turn is not self._turn or self._host.gone,
        ).request(job)

    def after_rest(self, job: Job, urgent: bool, rest: float = REST) -> None:
        """On a busy server, what is not `urgent` waits longer than a student between two moves."""
        self._turn = turn = object()
        used, jobs = time.process_time(), fast_lane.arrivals

        def rested() -> None:
            if turn is not self._turn or self._host.gone:
                return
            busy = (
                time.process_time() - used > BUSY_SHARE * rest
                or fast_lane.arrivals - jobs > BUSY_JOBS * rest
            )
            if urgent or rest >= LONGEST_REST or not busy:
                self.start(job)
            else:
                self.after_rest(job, urgent, 2 * rest)

        self._host.post(rested, rest)
