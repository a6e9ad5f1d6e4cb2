"""Gives the memory of closed pages back to the system."""

import ctypes
import gc
import threading
from contextlib import suppress
from typing import Any

from subdiffusion import cache

DELAY = 2.0  # seconds: Bokeh drops closed sessions in batches, and one pass serves a whole batch
IDLE_SHARE = 0.25  # of the cache's bound, which a server with no visitor keeps

_planned = threading.Lock()


def after(session_context: Any) -> None:
    """Plan a pass, now that this session has ended."""
    if _planned.acquire(blocking=False):
        timer = threading.Timer(DELAY, _tidy, [session_context.server_context])
        timer.daemon = True
        timer.start()


def _tidy(server_context: Any) -> None:
    _planned.release()
    if not server_context.sessions:
        cache.shared.trim(IDLE_SHARE)
    # A page is full of cycles, and Panel's own collection lapses when pages close in a row.
    gc.collect()
    with suppress(AttributeError, OSError, TypeError):  # only glibc has it, or needs it
        ctypes.CDLL(None).malloc_trim(0)
