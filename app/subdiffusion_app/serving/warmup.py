"""Compiles or loads the solver in the background, so that no page waits for it blank."""

import threading
from collections.abc import Callable
from functools import cache

ready = threading.Event()


@cache
def start(first: Callable[[], object], later: Callable[[], object]) -> threading.Thread:
    """Run both once, however often this is called. Pages wait only for `first`."""

    def warm() -> None:
        try:
            first()
        finally:
            ready.set()
        later()

    thread = threading.Thread(target=warm, name="subdiffusion-warmup", daemon=True)
    thread.start()
    return thread
