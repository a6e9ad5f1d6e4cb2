"""Gives the memory of closed pages back to the system."""

import ctypes
import gc
import threading
from contextlib import suppress
from typing import Any

from subdiffusion.runtime import cache

DELAY = 2.0  # seconds: Bokeh drops closed sessions in batches, and one pass serves a whole batch
IDLE_SHARE = 0.125  # of the cache's bound, which a server with no visitor keeps
OPEN_PER_CLOSED = 4  # a pass halts all pages for about 15 ms each, so it waits for enough to free
M_ARENA_MAX = -8  # from malloc.h

_planned = threading.Lock()
_closed = 0  # pages, since the last pass
_keep_cache = False  # whole, for a class that is yet to come


def prepare(keep_cache: bool) -> None:
    """Give all threads one heap: glibc cannot trim the ends of the further ones."""
    global _keep_cache
    _keep_cache = keep_cache
    _call_glibc("mallopt", M_ARENA_MAX, 1)


def after(session_context: Any) -> None:
    """Plan a pass, now that this session has ended."""
    global _closed
    _closed += 1
    if _planned.acquire(blocking=False):
        timer = threading.Timer(DELAY, _tidy, [session_context.server_context])
        timer.daemon = True
        timer.start()


def _tidy(server_context: Any) -> None:
    global _closed
    _planned.release()
    if not (server_context.sessions or _keep_cache):
        cache.shared.trim(IDLE_SHARE)
    if _closed * OPEN_PER_CLOSED >= len(server_context.sessions):
        _closed = 0
        gc.unfreeze()
        gc.collect()  # a page is full of cycles
        _call_glibc("malloc_trim", 0)
    gc.freeze()  # or Panel, five seconds after each page that closes, would search all the others


def _call_glibc(name: str, *arguments: int) -> None:
    with suppress(AttributeError, OSError, TypeError):  # other systems lack it
        getattr(ctypes.CDLL(None), name)(*arguments)
