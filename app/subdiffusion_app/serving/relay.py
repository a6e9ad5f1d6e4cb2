"""A small reverse proxy that puts several servers behind one port.

A browser first requests a page, and then opens a websocket for it. The relay sends that websocket
to the server that built the page. If the servers merely shared a port, the two would often reach
different servers, and the page would be built twice.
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
HEADER_TIMEOUT_SECONDS = 60  # the wait for a request; browsers open connections they never use
CHUNK_BYTES = 2**16  # the most that is read from a socket at a time
TOKEN_HEADER = re.compile(rb"\r\nsec-websocket-protocol: *bokeh, *(\S+)", re.IGNORECASE)
CONNECTION_HEADER = re.compile(rb"\r\nconnection:[^\r]*", re.IGNORECASE)
UNAVAILABLE = (
    b"HTTP/1.1 503 Service Unavailable\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n"
    b"The dashboard is starting again. Reload the page in a moment."
)


@dataclass
class Upstream:
    """A server behind the relay. It signs its pages' tokens with `key`, which identifies them."""

    port: int | None = None  # None while the server is down
    key: bytes = field(default_factory=lambda: secrets.token_hex().encode(), repr=False)
    connections: int = 0

    def has_signed(self, token: bytes) -> bool:
        with suppress(ValueError, TypeError, KeyError):  # not a token at all
            return bool(check_token_signature(token.decode(), self.key, signed=True))
        return False


class Relay:
    """Forwards each connection to one of the `upstreams`, which listen on loopback."""

    def __init__(self, upstreams: Sequence[Upstream]) -> None:
        self._upstreams = list(upstreams)

    async def run(self, listeners: Sequence[socket.socket]) -> None:
        servers = [
            await asyncio.start_server(self._handle_connection, sock=sock, backlog=1024)
            for sock in listeners
        ]
        await asyncio.gather(*(server.serve_forever() for server in servers))

    def _route(self, headers: bytes) -> tuple[Upstream, bytes]:
        """The server for the request with these HTTP headers, and the headers to send it."""
        if token := TOKEN_HEADER.search(headers):
            owners = (upstream for upstream in self._upstreams if upstream.has_signed(token[1]))
            # A token that none of them has signed goes to the first server, which rejects it.
            return next(owners, self._upstreams[0]), headers
        least_busy = min(
            self._upstreams, key=lambda upstream: (not upstream.port, upstream.connections)
        )
        # Equally busy servers take turns, since a page has no connection to count between its
        # request and its websocket.
        self._upstreams.remove(least_busy)
        self._upstreams.append(least_busy)
        # Turn off keep-alive: a further request on this connection would not be routed.
        return least_busy, CONNECTION_HEADER.sub(b"", headers)[:-2] + b"Connection: close\r\n\r\n"

    async def _handle_connection(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        with closing(writer), suppress(OSError, EOFError, asyncio.LimitOverrunError):
            headers = await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), HEADER_TIMEOUT_SECONDS)
            upstream, headers = self._route(headers)
            if not upstream.port:
                writer.write(UNAVAILABLE)
                return
            upstream.connections += 1
            try:
                from_server, to_server = await asyncio.open_connection(LOOPBACK, upstream.port)
                to_server.write(headers)
                await asyncio.gather(_copy(reader, to_server), _copy(from_server, writer))
            finally:
                upstream.connections -= 1


async def _copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Copy until `reader` ends. Then close `writer`, which also ends the opposite copy."""
    with closing(writer), suppress(OSError):
        while data := await reader.read(CHUNK_BYTES):
            writer.write(data)
            await writer.drain()
