"""A thread-safe cache of results with a bound on its memory, which the whole process shares."""

import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

from subdiffusion import checks
from subdiffusion.runtime.progress import ProgressCallback, ignore_progress

Value = TypeVar("Value")

DEFAULT_BYTES = 256 * 2**20
ENTRY_OVERHEAD = 4096  # bytes added to each entry, for its key and the objects around its arrays


class CacheInfo(NamedTuple):
    hits: int
    misses: int
    entries: int
    bytes: int
    max_bytes: int


def size_of(value: object) -> int:
    """The approximate memory that a value takes, in bytes."""
    if isinstance(value, tuple | list):
        return sum(map(size_of, value))
    return getattr(value, "nbytes", None) or sys.getsizeof(value)


class _Computation:
    """A computation under way, which equal requests wait for."""

    def __init__(self) -> None:
        self.finished = threading.Event()
        self.result: list[Any] = []  # holds the value once it is computed, even if that is None


class Cache:
    """A least-recently-used cache. Callers share its values, so these must be immutable."""

    def __init__(self, max_bytes: int = DEFAULT_BYTES) -> None:
        self._max_bytes = max_bytes
        self._lock = threading.Lock()
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._running: dict[Hashable, _Computation] = {}
        self._bytes = self._hits = self._misses = 0

    def get(
        self,
        key: Hashable | None,
        compute: Callable[[], Value],
        report: ProgressCallback = ignore_progress,
    ) -> Value:
        """The value for `key`, which is computed only once however many threads ask for it.

        If `key` is None, the value is computed and not stored. While this call waits for another
        thread's computation, it calls `report`, which may raise to cancel the wait.
        """
        if key is None:
            return compute()
        while True:
            with self._lock:
                if key in self._entries:
                    self._hits += 1
                    self._entries.move_to_end(key)
                    return self._entries[key][0]
                computation = self._running.get(key)
                if computation is None:
                    self._misses += 1
                    computation = self._running[key] = _Computation()
                    break
            while not computation.finished.wait(0.05):
                report(0.0)
            if computation.result:  # if not, it failed or was cancelled, so try again
                with self._lock:
                    self._hits += 1
                return computation.result[0]
        try:
            computation.result.append(compute())
            self._store(key, computation.result[0])
            return computation.result[0]
        finally:
            with self._lock:
                del self._running[key]
            computation.finished.set()

    def _store(self, key: Hashable, value: object) -> None:
        size = size_of(value) + ENTRY_OVERHEAD
        with self._lock:
            if size <= self._max_bytes:
                self._entries[key] = (value, size)
                self._bytes += size
                self._evict()

    def _evict(self, fraction: float = 1.0) -> None:
        """Drop the oldest entries until this fraction of the bound is met. Needs the lock."""
        while self._bytes > fraction * self._max_bytes:
            self._bytes -= self._entries.popitem(last=False)[1][1]

    def info(self) -> CacheInfo:
        with self._lock:
            return CacheInfo(
                self._hits, self._misses, len(self._entries), self._bytes, self._max_bytes
            )

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self._bytes = self._hits = self._misses = 0

    def trim(self, fraction: float) -> None:
        """Keep only the most recent values, up to this fraction of the bound."""
        with self._lock:
            self._evict(fraction)

    def resize(self, max_bytes: int) -> None:
        max_bytes = checks.whole("max_bytes", max_bytes, 0)
        with self._lock:
            self._max_bytes = max_bytes
            self._evict()


shared = Cache()


def cache_info() -> CacheInfo:
    """The hits, misses, entries, bytes and max_bytes of the cache that this process shares.

    >>> cache_info().max_bytes >= cache_info().bytes
    True
    """
    return shared.info()


def clear_cache() -> None:
    """Forget every cached result.

    >>> clear_cache()
    >>> cache_info().entries
    0
    """
    shared.clear()


def set_cache_size(max_bytes: int) -> None:
    """Bound the cache to `max_bytes`; 0 turns it off. It begins with 256 MB.

    >>> set_cache_size(256 * 2**20)
    """
    shared.resize(max_bytes)
