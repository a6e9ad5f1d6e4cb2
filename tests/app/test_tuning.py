import asyncio
from unittest.mock import Mock

import pytest
from bokeh.document import Document
from panel.io import document

from subdiffusion_app.serving import tuning
from subdiffusion_app.widgets.inputs import stepped


@pytest.mark.skipif(not tuning.OLD_PANEL, reason="later versions mend this themselves")
def test_a_message_that_is_queued_during_a_write_goes_out(monkeypatch):
    class Socket:
        pass

    doc, written = Document(), []
    connection = Mock(_socket=Socket())
    connection.protocol.create = lambda kind, events: events

    async def write(events):
        written.extend(events)
        if events == ["first"]:
            document.schedule_write_events(doc, [connection], ["second"])

    async def serve():
        document.schedule_write_events(doc, [connection], ["first"])
        for _ in range(50):
            await asyncio.sleep(0)

    monkeypatch.setitem(document.extra_socket_handlers, Socket, lambda conn, msg: [write(msg)])
    tuning.deliver_every_message()
    asyncio.run(serve())
    assert written == ["first", "second"]


def test_a_stepped_slider_survives_numbers_that_are_no_index():
    slider = stepped("N", {"10": 10, "20": 20, "40": 40}, 20)
    slider._process_events({"value": 7})
    assert slider.value == 20
    slider._process_events({"value": 0, "value_throttled": 10})
    assert slider.value == 10
