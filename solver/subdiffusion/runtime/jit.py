"""Decorators that compile a function with numba, with the options that the library uses."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any
from zlib import crc32

import numba


@cache
def _source_checksum(folder: Path) -> int:
    return crc32(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py"))))


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, release the GIL, and keep the code on disk where that is allowed."""
    return _compile(function, {"contract"})


def compiled_reordering_sums(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `compiled`, but sums may be reordered, which lets them use vector instructions."""
    return _compile(function, {"contract", "reassoc", "nsz"})


def compiled_internal(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `compiled`, for a function that only compiled code calls and that allocates no array.

    It gets no Python wrapper and does no reference counting. With tuples of arrays as arguments,
    those two would take most of the compile time, and a microsecond of each time step.
    """
    return _compile(
        function, {"contract"}, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False
    )


def _compile(
    function: Callable[..., Any], fastmath_flags: set[str], **extra_options: bool
) -> Callable[..., Any]:
    # numba's disk cache notices a change only in a function's own file, but our functions call into
    # other files of their folder. A checksum of the folder in the name makes any change recompile.
    folder = Path(function.__code__.co_filename).parent
    function.__qualname__ += f"_{_source_checksum(folder):x}"
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath_flags, **extra_options}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return numba.njit(**options)(function)
