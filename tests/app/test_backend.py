import queue
import threading
import time
from unittest.mock import Mock

import pytest

from subdiffusion_app.serving import backend
from subdiffusion_app.widgets import sequel


@pytest.fixture
def runner():
    """A runner whose messages can be awaited, and whose page can be closed."""
    told, closed = queue.Queue(), threading.Event()
    runner = backend.Runner(
        lambda kind, value: kind == "progress" or told.put((kind, value)), closed.is_set
    )
    runner.told, runner.close = lambda: told.get(timeout=30), closed.set
    yield runner
    closed.set()


class Endless:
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
    old = Endless()
    runner.request(old)
    assert old.started.wait(30)
    runner.request(lambda report: ["outdated"])
    runner.request(lambda report: ["coarse", "fine"])
    assert [runner.told() for _ in range(3)] == [
        ("result", "coarse"),
        ("result", "fine"),
        ("done", None),
    ]
    assert old.stopped.is_set()


def test_a_failure_is_told_and_the_runner_goes_on(runner):
    runner.request(lambda report: [1 / 0])
    assert isinstance(runner.told()[1], ZeroDivisionError)
    runner.request(lambda report: ["good"])
    assert runner.told() == ("result", "good")


def test_closing_the_page_cancels_its_work(runner):
    job = Endless()
    runner.request(job)
    assert job.started.wait(30)
    runner.close()
    assert job.stopped.wait(30)


def test_long_jobs_on_every_core_do_not_shut_out_a_short_one(runner):
    closed, jobs = threading.Event(), [Endless() for _ in range(backend.fast_lane.width + 3)]
    for job in jobs:
        backend.Runner(lambda kind, value: None, closed.is_set).request(job)
    try:
        assert all(job.started.wait(30) for job in jobs)
        runner.request(lambda report: ["quick"])
        assert runner.told() == ("result", "quick")
    finally:
        closed.set()
    assert all(job.stopped.wait(30) for job in jobs)


def test_later_work_waits_while_others_ask_even_if_the_process_gets_no_core(monkeypatch):
    monkeypatch.setattr(sequel, "time", Mock(process_time=lambda: 0.0))
    host = Mock(gone=False)
    later = sequel.Sequel(host, print)
    later.start = Mock()
    later.after_rest(print, urgent=False)
    for others, starts in ((10, 0), (0, 1)):
        for _ in range(others):
            backend.fast_lane.queue_up(host, print)
            backend.fast_lane.leave(host)
        host.post.call_args.args[0]()
        assert later.start.call_count == starts
