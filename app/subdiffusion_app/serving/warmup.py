"""Compiles or loads the solver in the background, so that no page waits for it blank."""

import threading
import time
from collections.abc import Callable
from functools import cache

from subdiffusion.remarks import silenced

PAUSE = 10.0  # seconds in which the first page has the interpreter to itself

ready = threading.Event()


@cache
def start(first: Callable[[], object], later: Callable[[], object]) -> None:
    """Run both once, however often this is called. Pages wait only for `first`."""

    @silenced()
    def warm() -> None:
        try:
            first()
        finally:
            ready.set()
        time.sleep(PAUSE)
        later()

    threading.Thread(target=warm, name="subdiffusion-warmup", daemon=True).start()
