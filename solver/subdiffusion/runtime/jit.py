"""How the library compiles a loop."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any
from zlib import crc32

import numba


@cache
def _stamp(folder: Path) -> int:
    return crc32(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py"))))


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, release the GIL, and keep the code on disk where that is allowed."""
    return _compiled(function, {"contract"})


def compiled_sums(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same for a function whose sums may be taken in any order, and so in vectors."""
    return _compiled(function, {"contract", "reassoc", "nsz"})


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same for one that only compiled code calls, and that makes no array.

    It needs no wrapper for Python and counts no references. With tuples of arrays as arguments,
    these would take most of the time to compile, and a microsecond of each step.
    """
    return _compiled(
        function, {"contract"}, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False
    )


def _compiled(
    function: Callable[..., Any], liberties: set[str], **more: bool
) -> Callable[..., Any]:
    # numba notices a change only in a function's own file, but ours call into their neighbours.
    function.__qualname__ += f"_{_stamp(Path(function.__code__.co_filename).parent):x}"
    options = {"nogil": True, "error_model": "numpy", "fastmath": liberties, **more}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return numba.njit(**options)(function)
