"""The controls for an export that takes a while."""

import threading
import time

import panel_material_ui as pmui

from subdiffusion_app.widgets.components import Html
from subdiffusion_app.widgets.slow_export import SlowExport


def start_export(work):
    export = SlowExport("own", "Make", "Which", lambda choice: (f"{choice}.txt", work))
    export.set_options({"The first": "first"})
    button = export.layout.select(pmui.Button)[0]
    button.clicks += 1
    return export, button, export.layout.select(Html)[0]


def wait_until(condition):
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

    export, button, status = start_export(endless)
    wait_until(lambda: "25%" in status.html)
    export.set_options({})  # as on a tab with nothing to make
    assert (button.label, export.layout.visible) == ("Cancel", True)
    button.clicks += 1
    assert ended.wait(60)
    assert button.label == "Make"
    assert not export.layout.select(pmui.FileDownload)


def test_a_failure_is_shown_as_plain_text():
    def failing(report):
        raise ValueError("kappa: x<b is not positive.")

    _, button, status = start_export(failing)
    wait_until(lambda: "No file" in status.html)
    assert "x&lt;b is not positive" in status.html
    assert button.label == "Make"
