"""Collects the warnings of many solves, so that a function can raise each of them once.

`remarks.raises_warnings` reads the warnings from a result. This module serves the functions that
return a plain DataFrame, which has no remarks.
"""

import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from subdiffusion.remarks import Remark, RemarkWarning, _silenced, ordered

_collected: ContextVar[list[Remark] | None] = ContextVar("collected", default=None)


def warn_caller(*groups: Iterable[Remark]) -> None:
    """Raise each distinct warning among these remarks, unless warnings are silenced.

    Call this directly from a public function. The warnings then point at the line that called it.
    """
    if _silenced.get():
        return
    for remark in ordered(*groups):
        if remark.level == "warning":
            warnings.warn(RemarkWarning(remark), stacklevel=3)


@contextmanager
def collect_warnings() -> Iterator[list[Remark]]:
    """In this block, the RemarkWarnings of the present thread go into a list, and are not shown.

    Unlike `warnings.catch_warnings`, this may be used by several threads at once.
    """
    remarks: list[Remark] = []
    token = _collected.set(remarks)
    try:
        with _hook:
            yield remarks
    finally:
        _collected.reset(token)


class _WarningHook:
    """Replaces `warnings.showwarning` for as long as any thread collects warnings.

    It also adds a filter that lets every RemarkWarning through. Otherwise Python would drop a
    repeated one, or turn it into an exception, before it could be collected. Filters are
    global, so for that time this one also applies to the threads that do not collect.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._install()
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._remove()

    def _install(self) -> None:
        previous = warnings.showwarning

        def show(message: Any, *arguments: Any, **options: Any) -> None:
            remarks = _collected.get()
            remark = message.args[0] if isinstance(message, RemarkWarning) else None
            if remarks is not None and isinstance(remark, Remark):
                remarks.append(remark)
            else:
                previous(message, *arguments, **options)

        self._previous, self._show = previous, show
        warnings.showwarning = show
        # The pattern matches any text. It keeps this filter distinct from one of the user's own.
        warnings.filterwarnings("always", "(?#collected)", RemarkWarning)
        self._filter = warnings.filters[0]

    def _remove(self) -> None:
        # Undo only our own changes: the program may have made others in the meantime.
        if warnings.showwarning is self._show:
            warnings.showwarning = self._previous
        with suppress(ValueError):
            warnings.filters.remove(self._filter)  # type: ignore[attr-defined]


_hook = _WarningHook()
