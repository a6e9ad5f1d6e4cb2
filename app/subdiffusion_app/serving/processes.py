"""Starts a server in each of several processes, keeps them alive, and ends them.

They are spawned, not forked, which is the same on every system.
"""

import asyncio
import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from subdiffusion_app.serving.relay import Relay, Target

SOCKETS = 8192

Serve = Callable[[bytes, Callable[[], object], Callable[[int], object]], None]
"""`serve(key, wait_for_turn, announce)` compiles in its turn, announces its port, and serves."""


class Worker:
    def __init__(self, serve: Serve) -> None:
        self.target, self._serve = Target(), serve

    def start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self.process = context.Process(target=_work, args=(self._serve, self.target.key, far_end))
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # for the child to inherit
        self.process.start()
        signal.signal(signal.SIGINT, handler)
        far_end.close()

    def warm_up(self) -> None:
        try:
            self._pipe.send("your turn")
            self.target.port = self._pipe.recv()
        except (EOFError, OSError):
            sys.exit("A server process failed to start. Try again without --processes.")


def run(
    serve: Serve, count: int, listeners: Sequence[socket.socket], ready: Callable[[], object]
) -> None:
    """Until interrupted. `ready` is called once all `count` processes can take visitors."""
    workers: list[Worker] = []
    _allow_more_sockets()
    try:
        for _ in range(count):
            worker = Worker(serve)
            worker.start()
            workers.append(worker)
        for worker in workers:  # in turn, so that the others load what the first has compiled
            worker.warm_up()
        relaying = Relay([worker.target for worker in workers]).run(listeners)
        threading.Thread(target=asyncio.run, args=[relaying], daemon=True).start()
        ready()
        while True:
            ended = wait([worker.process.sentinel for worker in workers])
            for worker in workers:
                if worker.process.sentinel in ended:
                    worker.target.port = None
                    print("A server process has ended. Starting another…", file=sys.stderr)
                    worker.start()
                    worker.warm_up()
    finally:
        for worker in workers:
            worker.process.kill()


def _allow_more_sockets() -> None:
    """The relay holds two for each visitor, and macOS starts with a limit of 256."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 < allowed < SOCKETS:
            wanted = SOCKETS if most < 0 else min(SOCKETS, most)
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))


def _work(serve: Serve, key: bytes, pipe: Any) -> None:
    def leave_with_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os.kill(os.getpid(), signal.SIGTERM)

    def announce(port: int) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Panel has set a handler of its own
        pipe.send(port)

    # Ctrl-C reaches all processes of a terminal, and the parent answers it for all.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()
    serve(key, pipe.recv, announce)
