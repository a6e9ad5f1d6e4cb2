"""Compiles or loads the solver in the background, so that no page waits for it blank."""

import threading
from functools import cache

from subdiffusion.runtime.progress import silent
from subdiffusion_app.screens import explore
from subdiffusion_app.state import State

ready = threading.Event()


@cache
def start() -> None:
    threading.Thread(target=_warm, name="subdiffusion-warmup", daemon=True).start()


def _warm() -> None:
    try:
        list(explore.job(State(), silent))
    finally:
        ready.set()
