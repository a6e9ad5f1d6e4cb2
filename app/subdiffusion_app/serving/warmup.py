"""Compiles or loads the solver in the background, so that no page stays blank meanwhile."""

import threading
import time
from collections.abc import Callable
from functools import cache

from subdiffusion.remarks import silenced

PAUSE_SECONDS = 10.0  # between the two stages, so that the first page loads undisturbed

ready = threading.Event()  # set once the first stage has ended


@cache
def start(essential: Callable[[], object], optional: Callable[[], object]) -> None:
    """Run the two stages on a thread, once however often this is called with them."""

    @silenced()
    def warm_up() -> None:
        try:
            essential()
        finally:
            ready.set()
        time.sleep(PAUSE_SECONDS)
        optional()

    threading.Thread(target=warm_up, name="subdiffusion-warmup", daemon=True).start()
