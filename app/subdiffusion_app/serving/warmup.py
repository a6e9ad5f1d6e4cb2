"""Compiles or loads the solver in the background, so that no page waits for it blank."""

import threading
from collections.abc import Callable
from functools import cache

ready = threading.Event()


@cache
def start(job: Callable[[], object]) -> None:
    """Run `job` once, however often this is called."""

    def warm() -> None:
        try:
            job()
        finally:
            ready.set()

    threading.Thread(target=warm, name="subdiffusion-warmup", daemon=True).start()
