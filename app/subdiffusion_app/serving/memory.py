"""Gives the memory of closed pages back to the operating system."""

import ctypes
import gc
import threading
from contextlib import suppress
from typing import Any

from subdiffusion.runtime import cache

# The wait before a cleanup. Bokeh drops closed sessions in batches, and one cleanup serves a batch.
DELAY_SECONDS = 2.0
IDLE_CACHE_FRACTION = 0.125  # of the cache's size limit, which a server with no visitor keeps
# A full garbage collection halts the server for about 15 ms per open page. So it runs only when
# there are at most this many open pages for each page that has closed since the last one.
OPEN_PER_CLOSED = 4
M_ARENA_MAX = -8  # the option of glibc's `mallopt` that limits the number of heaps, from malloc.h

_scheduled = threading.Lock()  # locked while a cleanup is waiting to run
_closed_pages = 0  # since the last full garbage collection
_keep_cache = False


def prepare(keep_cache: bool) -> None:
    """Make all threads use one heap, since glibc cannot trim the ends of additional ones.

    With `keep_cache`, an idle server keeps its whole cache, for a class that is yet to arrive.
    """
    global _keep_cache
    _keep_cache = keep_cache
    _call_glibc("mallopt", M_ARENA_MAX, 1)


def schedule_cleanup(session_context: Any) -> None:
    """Count a session that has ended, and schedule a cleanup unless one is already waiting."""
    global _closed_pages
    _closed_pages += 1
    if _scheduled.acquire(blocking=False):
        timer = threading.Timer(DELAY_SECONDS, _clean_up, [session_context.server_context])
        timer.daemon = True
        timer.start()


def _clean_up(server_context: Any) -> None:
    global _closed_pages
    _scheduled.release()
    if not (server_context.sessions or _keep_cache):
        cache.shared.trim(IDLE_CACHE_FRACTION)
    if _closed_pages * OPEN_PER_CLOSED >= len(server_context.sessions):
        _closed_pages = 0
        gc.unfreeze()
        gc.collect()  # a page is full of reference cycles
        _call_glibc("malloc_trim", 0)
    # Panel collects garbage five seconds after each page closes. Freezing keeps that collection
    # from scanning all the other pages.
    gc.freeze()


def _call_glibc(name: str, *arguments: int) -> None:
    with suppress(AttributeError, OSError, TypeError):  # the system has no glibc
        getattr(ctypes.CDLL(None), name)(*arguments)
