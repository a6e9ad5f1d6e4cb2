"""The patches of Panel and Bokeh."""

import asyncio
from unittest.mock import MagicMock, Mock

import pytest
from bokeh.document import Document
from bokeh.server.session import ServerSession
from panel.io import document

from subdiffusion_app.serving import panel_patches
from subdiffusion_app.widgets.inputs import discrete_slider


@pytest.mark.skipif(not panel_patches.OLD_PANEL, reason="later versions do not have this bug")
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
    panel_patches.deliver_every_message()
    asyncio.run(serve())
    assert written == ["first", "second"]


@pytest.mark.parametrize(
    ("made_by_page", "pages", "sent"), [(True, 1, False), (False, 1, True), (True, 2, True)]
)
def test_a_change_is_not_sent_back_to_the_page_that_made_it(made_by_page, pages, sent):
    connections = [Mock() for _ in range(pages)]
    session = MagicMock(
        _subscribed_connections=connections, connection_count=pages, _pending_writes=[]
    )
    panel_patches.suppress_echoes()
    ServerSession._document_patched(session, Mock(setter=session if made_by_page else None))
    assert bool(session._pending_writes) is sent


def test_a_discrete_slider_ignores_numbers_that_are_not_indices():
    slider = discrete_slider("N", {"10": 10, "20": 20, "40": 40}, 20)
    slider._process_events({"value": 7})
    assert slider.value == 20
    slider._process_events({"value": 0, "value_throttled": 10})
    assert slider.value == 10
