"""The button for a file that takes a while."""

import threading
import time

import panel_material_ui as pmui

from subdiffusion_app.widgets.maker import Maker
from subdiffusion_app.widgets.parts import Words


def started(work):
    maker = Maker("own", "Make", "Which", lambda choice: (f"{choice}.txt", work))
    maker.offer({"The first": "first"})
    button = maker.layout.select(pmui.Button)[0]
    button.clicks += 1
    return maker, button, maker.layout.select(Words)[0]


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_cancel_stops_the_work_and_leaves_no_file():
    ended = threading.Event()

    def endless(report):
        try:
            while True:
                report(0.25)
                time.sleep(0.01)
        finally:
            ended.set()

    maker, button, status = started(endless)
    until(lambda: "25%" in status.html)
    maker.offer({})  # as on a tab with nothing to make
    assert (button.label, maker.layout.visible) == ("Cancel", True)
    button.clicks += 1
    assert ended.wait(60)
    assert button.label == "Make"
    assert not maker.layout.select(pmui.FileDownload)


def test_a_failure_is_told_as_text():
    def failing(report):
        raise ValueError("kappa: x<b is not positive.")

    _, button, status = started(failing)
    until(lambda: "No file" in status.html)
    assert "x&lt;b is not positive" in status.html
    assert button.label == "Make"
