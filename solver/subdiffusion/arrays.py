"""The library's array type, and small helpers for arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def read_only(array: Array) -> Array:
    """Lock `array` and return a view of it. Unlike the array, the view cannot be unlocked."""
    owner = array if array.flags.owndata else np.array(array)
    owner.flags.writeable = False
    return owner.view()


def finite_or_zero(values: ArrayLike) -> Array:
    """The values, with 0 in place of each that is infinite or NaN."""
    return np.nan_to_num(np.asarray(values), posinf=0, neginf=0)


def spread_indices(length: int, count: int) -> Array:
    """Up to `count` evenly spaced indices into `length` items, with the first and the last."""
    return np.unique(np.linspace(0, length - 1, count).round().astype(int))


def batches(count: int, size: int) -> Iterator[slice]:
    """Cut range(count) into slices of `size` items, at least one in each."""
    size = max(1, size)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def subdivided(edges: Array, parts: Array | int) -> Array:
    """The ascending `edges`, with each interval cut into its number of equal `parts`."""
    gaps = np.diff(edges)
    parts = np.broadcast_to(parts, gaps.shape)
    gap = np.repeat(np.arange(len(gaps)), parts)
    rank = np.arange(len(gap)) - (np.cumsum(parts) - parts)[gap]
    return np.append(edges[gap] + rank / parts[gap] * gaps[gap], edges[-1])
