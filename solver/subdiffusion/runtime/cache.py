"""The one cache of a process: keyed by value, bounded in bytes, safe across threads."""

import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

from subdiffusion import checks
from subdiffusion.runtime.progress import Report, silent

Value = TypeVar("Value")

DEFAULT_BYTES = 256 * 2**20
ENTRY_OVERHEAD = 4096  # the key and the Python objects around the arrays


class CacheInfo(NamedTuple):
    hits: int
    misses: int
    entries: int
    bytes: int
    max_bytes: int


def size_of(value: object) -> int:
    if isinstance(value, tuple | list):
        return sum(map(size_of, value))
    return getattr(value, "nbytes", None) or sys.getsizeof(value)


class _Flight:
    """A computation under way, which equal requests wait for."""

    def __init__(self) -> None:
        self.landed = threading.Event()
        self.result: list[Any] = []


class Cache:
    """Drops the least recently used values first. Values must be immutable."""

    def __init__(self, max_bytes: int = DEFAULT_BYTES) -> None:
        self._max_bytes = max_bytes
        self._lock = threading.Lock()
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._flights: dict[Hashable, _Flight] = {}
        self._bytes = self._hits = self._misses = 0

    def get(
        self, key: Hashable | None, compute: Callable[[], Value], report: Report = silent
    ) -> Value:
        """The value for `key`, computed once however many threads ask. None is never kept."""
        if key is None:
            return compute()
        while True:
            with self._lock:
                if key in self._entries:
                    self._hits += 1
                    self._entries.move_to_end(key)
                    return self._entries[key][0]
                flight = self._flights.get(key)
                if flight is None:
                    self._misses += 1
                    flight = self._flights[key] = _Flight()
                    break
            while not flight.landed.wait(0.05):
                report(0.0)  # lets a waiting caller cancel too
            if flight.result:  # otherwise its owner failed or was cancelled: take over
                with self._lock:
                    self._hits += 1
                return flight.result[0]
        try:
            flight.result.append(compute())
            self._keep(key, flight.result[0])
            return flight.result[0]
        finally:
            with self._lock:
                del self._flights[key]
            flight.landed.set()

    def _keep(self, key: Hashable, value: object) -> None:
        size = size_of(value) + ENTRY_OVERHEAD
        with self._lock:
            if size <= self._max_bytes:
                self._entries[key] = (value, size)
                self._bytes += size
                self._shrink()

    def _shrink(self, share: float = 1.0) -> None:
        while self._bytes > share * self._max_bytes:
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

    def trim(self, share: float) -> None:
        """Keep only the most recent values, up to this share of the bound."""
        with self._lock:
            self._shrink(share)

    def resize(self, max_bytes: int) -> None:
        max_bytes = checks.whole("max_bytes", max_bytes, 0)
        with self._lock:
            self._max_bytes = max_bytes
            self._shrink()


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
