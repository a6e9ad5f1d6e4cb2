"""Running, cancelling and queueing jobs off the event loop."""

import queue
import threading
import time
from unittest.mock import Mock

import pytest

from subdiffusion_app.serving import backend
from subdiffusion_app.widgets import deferred_jobs


@pytest.fixture
def runner():
    """A runner whose messages can be awaited, and whose page can be closed."""
    messages, closed = queue.Queue(), threading.Event()

    def notify(kind, value):
        if kind != "progress":
            messages.put((kind, value))

    runner = backend.Runner(notify, closed.is_set)
    runner.next_message, runner.close = lambda: messages.get(timeout=30), closed.set
    yield runner
    closed.set()


class EndlessJob:
    def __init__(self):
        self.started, self.stopped = threading.Event(), threading.Event()

    def __call__(self, report):
        try:
            while True:
                self.started.set()
                report(0.5)
                time.sleep(0.01)
        finally:
            self.stopped.set()


def test_the_latest_request_cancels_the_running_one_and_those_between(runner):
    old = EndlessJob()
    runner.request(old)
    assert old.started.wait(30)
    runner.request(lambda report: ["outdated"])
    runner.request(lambda report: ["coarse", "fine"])
    assert [runner.next_message() for _ in range(3)] == [
        ("result", "coarse"),
        ("result", "fine"),
        ("done", None),
    ]
    assert old.stopped.is_set()


def test_a_failure_is_reported_and_the_next_job_still_runs(runner):
    runner.request(lambda report: [1 / 0])
    assert isinstance(runner.next_message()[1], ZeroDivisionError)
    runner.request(lambda report: ["good"])
    assert runner.next_message() == ("result", "good")


def test_closing_the_page_cancels_its_work(runner):
    job = EndlessJob()
    runner.request(job)
    assert job.started.wait(30)
    runner.close()
    assert job.stopped.wait(30)


def test_long_jobs_on_every_core_do_not_block_a_short_one(runner):
    closed, jobs = threading.Event(), [EndlessJob() for _ in range(backend.short_jobs.slots + 3)]
    for job in jobs:
        backend.Runner(lambda kind, value: None, closed.is_set).request(job)
    try:
        assert all(job.started.wait(30) for job in jobs)
        runner.request(lambda report: ["quick"])
        assert runner.next_message() == ("result", "quick")
    finally:
        closed.set()
    assert all(job.stopped.wait(30) for job in jobs)


def test_a_deferred_job_waits_while_others_start_jobs_even_at_no_cpu_use(monkeypatch):
    monkeypatch.setattr(deferred_jobs, "time", Mock(process_time=lambda: 0.0))
    host = Mock(is_closed=False)
    runner = deferred_jobs.DeferredJobRunner(host, print)
    runner.start = Mock()
    runner.start_when_idle(print, urgent=False)
    for others, starts in ((10, 0), (0, 1)):
        for _ in range(others):
            backend.short_jobs.wait_for_turn(host, print)
            backend.short_jobs.leave(host)
        host.post.call_args.args[0]()
        assert runner.start.call_count == starts
