"""Starts a server in each of several processes, keeps them alive, and ends them.

The processes are spawned and not forked, because spawning works the same on every system.
"""

import asyncio
import multiprocessing
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from subdiffusion_app.serving.relay import Relay, Upstream

LONGEST_PAUSE_SECONDS = 30  # between attempts to replace a server that fails to start
OPEN_FILES = 8192  # the limit on open files and sockets to ask the system for

Serve = Callable[[bytes, Callable[[], object], Callable[[int], object]], None]
"""`serve(key, wait_for_turn, announce_port)` is the main function of a server process.

It calls `wait_for_turn()`, compiles the solver, calls `announce_port(port)`, and then serves. It
signs the tokens of its pages with `key`.
"""


class ServerProcess:
    """A child process that runs `serve`. If it ends, `start` makes another with the same key."""

    def __init__(self, serve: Serve) -> None:
        self.upstream, self._serve = Upstream(), serve

    def start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, child_end = context.Pipe()
        self.process = context.Process(
            target=_child_main, args=(self._serve, self.upstream.key, child_end)
        )
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # for the child to inherit
        self.process.start()
        signal.signal(signal.SIGINT, handler)
        child_end.close()

    def warm_up(self) -> bool:
        """Let the process compile or load the solver. True once it listens, False if it ends."""
        try:
            self._pipe.send("your turn")
            self.upstream.port = self._pipe.recv()
        except (EOFError, OSError):
            return False
        return True


def run(
    serve: Serve, count: int, listeners: Sequence[socket.socket], on_ready: Callable[[], object]
) -> None:
    """Run `count` server processes behind a relay on the `listeners`, until interrupted.

    `on_ready` is called once all of them can take visitors. A process that ends is replaced.
    """
    servers: list[ServerProcess] = []
    _raise_open_file_limit()
    try:
        for _ in range(count):
            server = ServerProcess(serve)
            server.start()
            servers.append(server)
        for server in servers:  # in turn, so that the others load what the first has compiled
            if not server.warm_up():
                sys.exit("A server process failed to start. Try again without --processes.")
        relaying = Relay([server.upstream for server in servers]).run(listeners)
        threading.Thread(target=asyncio.run, args=[relaying], daemon=True).start()
        on_ready()
        _keep_alive(servers)
    finally:
        for server in servers:
            server.process.kill()


def _keep_alive(servers: Sequence[ServerProcess]) -> None:
    """Replace each server that ends. While replacements fail, the others keep serving."""
    pause = 0.0
    while True:
        ended = wait([server.process.sentinel for server in servers])
        lost = [server for server in servers if server.process.sentinel in ended]
        for server in lost:
            server.upstream.port = None
        time.sleep(pause)
        for server in lost:
            print("A server process has ended. Starting another…", file=sys.stderr)
            server.start()
            pause = 0.0 if server.warm_up() else min(2 * pause + 0.5, LONGEST_PAUSE_SECONDS)


def _raise_open_file_limit() -> None:
    """The relay needs two sockets for each visitor, and macOS starts with a limit of 256."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft_limit, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 < soft_limit < OPEN_FILES:
            # A negative limit means that there is none.
            wanted = OPEN_FILES if hard_limit < 0 else min(OPEN_FILES, hard_limit)
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard_limit))


def _child_main(serve: Serve, key: bytes, pipe: Any) -> None:
    def exit_with_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os.kill(os.getpid(), signal.SIGTERM)

    def announce_port(port: int) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Panel has set a handler of its own
        pipe.send(port)

    # Ctrl-C reaches all processes of a terminal, and only the parent should react to it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
    serve(key, pipe.recv, announce_port)
