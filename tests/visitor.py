"""A visitor without a browser: it uses Bokeh's protocol, and acknowledges frames as a page does."""

import asyncio
import json
import re
import time
from itertools import count

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect


def _models(node):
    """All Bokeh models in a serialised document."""
    if isinstance(node, dict):
        if node.get("type") == "object" and "id" in node:
            yield node
        node = list(node.values())
    if isinstance(node, list):
        for item in node:
            yield from _models(item)


class Visitor:
    """`status` holds the status line, and `cards` the texts of each card, as last received."""

    def __init__(self):
        self.status, self.cards = {}, {}
        self._changed = asyncio.Event()
        self._ids = count()

    async def connect(self, url):
        client = AsyncHTTPClient(max_clients=128)
        page = (await client.fetch(url, connect_timeout=120, request_timeout=120)).body.decode()
        token = re.search(r'"token":\s*"([^"]+)"', page)[1]
        request = HTTPRequest(
            f"ws{url[4:].partition('?')[0].rstrip('/')}/ws",
            connect_timeout=120,
            request_timeout=120,
        )
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token])
        self._socket.protocol.set_nodelay(True)  # as browsers do
        await self._receive()
        self._send("PULL-DOC-REQ", {})
        for model in _models((await self._receive())[1]["doc"]["roots"]):
            attributes = model.get("attributes", {})
            if attributes.get("label") == "α":
                self._slider, self.alpha = model["id"], attributes["value"]
            if "contents" in attributes:
                self._on_update(model["id"], attributes["contents"])
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
        self._send(
            "PATCH-DOC",
            {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": ready}]},
        )
        self._listener = asyncio.create_task(self._listen())
        self._listener.add_done_callback(lambda task: self._changed.set())
        return self

    def disconnect(self):
        self._listener.cancel()
        self._socket.close()

    async def move(self, alpha):
        """Set α, and return the seconds until its result has come."""
        began = time.perf_counter()
        self.alpha = alpha
        self._set(self._slider, "value", alpha)
        await self.wait_until(lambda: self.status["summary"].startswith(f"α = {alpha:g},"))
        return time.perf_counter() - began

    async def wait_until(self, condition):
        async with asyncio.timeout(120):
            while not condition():
                if self.status.get("failure"):
                    raise RuntimeError(self.status["failure"])
                if self._listener.done():
                    self._listener.result()
                self._changed.clear()
                await self._changed.wait()

    def _send(self, kind, content):
        for part in ({"msgid": str(next(self._ids)), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    def _set(self, model, name, value):
        self._send(
            "PATCH-DOC",
            {
                "events": [
                    {"kind": "ModelChanged", "model": {"id": model}, "attr": name, "new": value}
                ]
            },
        )

    async def _receive(self):
        header, _, content = [json.loads(await self._socket.read_message()) for _ in range(3)]
        for _ in range(2 * header.get("num_buffers", 0)):
            await self._socket.read_message()
        return header["msgtype"], content

    def _on_update(self, model, contents):
        contents = dict(contents.get("entries", []))
        if "frame" in contents:
            last, self.status = self.status.get("frame", -1), contents
            assert contents["frame"] >= last, "frames out of order"
            if contents["frame"] > last:
                self._set(model, "seen", contents["frame"])
        elif contents:
            self.cards[contents["key"]] = contents

    async def _listen(self):
        while True:
            kind, content = await self._receive()
            if kind == "ERROR":
                self.status["failure"] = content["text"]
            for event in content.get("events", []):
                if event.get("attr") == "contents":
                    self._on_update(event["model"]["id"], event["new"])
            self._changed.set()
