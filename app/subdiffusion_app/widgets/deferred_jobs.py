"""Runs deferred jobs: work that starts when the visitor stops dragging, and that input cancels."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from subdiffusion_app.serving.backend import Job, Runner, short_jobs
from subdiffusion_app.serving.host import NotebookHost, ServerHost

IDLE_SECONDS = 0.3  # how long there must be no input before a deferred job starts
# On a busy server the wait doubles. After a wait of at least this many seconds, the job starts.
FINAL_WAIT_SECONDS = 4.0
# The server counts as busy if it uses more than this fraction of a core. On a loaded machine it
# may not get that much, so it also counts as busy above this rate of new jobs.
BUSY_CPU_FRACTION, BUSY_JOBS_PER_SECOND = 0.3, 6


class DeferredJobRunner:
    """Runs one deferred job at a time. `on_message(kind, value)` is called on the event loop.

    The messages are those of `Runner`. Each job has a runner of its own, so a job that is slow to
    stop cannot hold up a drag.
    """

    def __init__(
        self, host: ServerHost | NotebookHost, on_message: Callable[[str, Any], None]
    ) -> None:
        self._host, self._on_message = host, on_message
        self._current: object = None  # a token that identifies the waiting or running job

    def cancel(self) -> None:
        self._current = None

    def start(self, job: Job) -> None:
        """Start `job` at once, in place of any other."""
        self._current = token = object()

        def deliver(kind: str, value: Any) -> None:
            if token is self._current:
                self._on_message(kind, value)

        Runner(
            lambda kind, value: self._host.post(partial(deliver, kind, value)),
            lambda: token is not self._current or self._host.is_closed,
        ).request(job)

    def start_when_idle(self, job: Job, urgent: bool, wait: float = IDLE_SECONDS) -> None:
        """Start `job` after `wait` seconds, unless it is cancelled first.

        On a busy server, a job that is not `urgent` waits longer than a student pauses between two
        moves of a slider. So it seldom runs for someone who is about to move on.
        """
        self._current = token = object()
        cpu_before, jobs_before = time.process_time(), short_jobs.total_entries

        def start_or_wait_longer() -> None:
            if token is not self._current or self._host.is_closed:
                return
            busy = (
                time.process_time() - cpu_before > BUSY_CPU_FRACTION * wait
                or short_jobs.total_entries - jobs_before > BUSY_JOBS_PER_SECOND * wait
            )
            if urgent or wait >= FINAL_WAIT_SECONDS or not busy:
                self.start(job)
            else:
                self.start_when_idle(job, urgent, 2 * wait)

        self._host.post(start_or_wait_longer, wait)
