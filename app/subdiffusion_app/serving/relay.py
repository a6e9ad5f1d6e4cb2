"""One port in front of several servers. A page's websocket goes to the server that built the page.

Servers that merely share a port would build most pages twice: for the request, and for the socket.
"""

import asyncio
import re
import secrets
import socket
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field

from bokeh.util.token import check_token_signature

LOOPBACK = "127.0.0.1"
HEAD_SECONDS = 60  # browsers open connections that they may never use
CHUNK = 2**16
TOKEN = re.compile(rb"\r\nsec-websocket-protocol: *bokeh, *(\S+)", re.IGNORECASE)
CONNECTION = re.compile(rb"\r\nconnection:[^\r]*", re.IGNORECASE)
UNAVAILABLE = (
    b"HTTP/1.1 503 Service Unavailable\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n"
    b"The dashboard is starting again. Reload the page in a moment."
)


@dataclass
class Target:
    """A server on loopback. It signs its pages' tokens with `key`, by which they are known."""

    port: int | None = None  # while it is down
    key: bytes = field(default_factory=lambda: secrets.token_hex().encode(), repr=False)
    connections: int = 0

    def signed(self, token: bytes) -> bool:
        with suppress(ValueError, TypeError, KeyError):  # not a token at all
            return bool(check_token_signature(token.decode(), self.key, signed=True))
        return False


class Relay:
    def __init__(self, targets: Sequence[Target]) -> None:
        self._targets = list(targets)

    async def run(self, listeners: Sequence[socket.socket]) -> None:
        servers = [
            await asyncio.start_server(self._serve, sock=sock, backlog=1024) for sock in listeners
        ]
        await asyncio.gather(*(server.serve_forever() for server in servers))

    def _route(self, head: bytes) -> tuple[Target, bytes]:
        """The server for this request, and the head to send it."""
        if token := TOKEN.search(head):
            owners = (target for target in self._targets if target.signed(token[1]))
            return next(owners, self._targets[0]), head  # which refuses a stranger's token
        idlest = min(self._targets, key=lambda target: (not target.port, target.connections))
        # Equals take turns, as a page is not counted between its request and its websocket.
        self._targets.remove(idlest)
        self._targets.append(idlest)
        # A connection that stayed open would take its next request to the same server, unseen.
        return idlest, CONNECTION.sub(b"", head)[:-2] + b"Connection: close\r\n\r\n"

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError, EOFError, asyncio.LimitOverrunError):
            head = await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), HEAD_SECONDS)
            target, head = self._route(head)
            if not target.port:
                writer.write(UNAVAILABLE)
                return
            target.connections += 1
            try:
                answers, requests = await asyncio.open_connection(LOOPBACK, target.port)
                requests.write(head)
                await asyncio.gather(_copy(reader, requests), _copy(answers, writer))
            finally:
                target.connections -= 1


async def _copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Closing `writer` ends the copy in the other direction too."""
    with closing(writer), suppress(OSError):
        while data := await reader.read(CHUNK):
            writer.write(data)
            await writer.drain()
