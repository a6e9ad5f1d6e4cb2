"""Triangles and tetrahedra inside the cells of a mesh, and the ways to divide them."""

from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array, batches

CHUNK = 32_768

# The children of a simplex, by the pairs of its corners whose midpoints span them.
CHILDREN = {
    2: ["00 01 02", "01 11 12", "02 12 22", "01 12 02"],
    3: [
        *("00 01 02 03", "01 11 12 13", "02 12 22 23", "03 13 23 33"),
        *("01 02 03 13", "01 02 12 13", "02 03 13 23", "02 12 13 23"),
    ],
}


class Crowded(Exception):
    """More pieces than the limit, which is its argument."""


class Parts(NamedTuple):
    """What a surface cuts simplices into. Each part lies on one side of it."""

    parent: Array  # (S,)
    hats: Array  # (S, d + 1, d + 1): the corners in the parent's barycentric coordinates
    shares: Array  # (S,) of the parent's volume
    signs: Array  # (S, d + 1): the corners' sides, or 0 on the surface


class Pieces(NamedTuple):
    cell: Array  # (S,)
    corners: Array  # (S, d + 1, d)
    hats: Array  # (S, d + 1, d + 1): the corners in the cell's barycentric coordinates
    volumes: Array  # (S,)

    @classmethod
    def whole(cls, corners: Array, volumes: Array) -> "Pieces":
        count, size, _ = corners.shape
        return cls(
            np.arange(count), corners, np.broadcast_to(np.eye(size), (count, size, size)), volumes
        )

    @classmethod
    def joined(cls, groups: Sequence["Pieces"]) -> "Pieces":
        filled = [group for group in groups if group.size] or groups[:1]
        return (
            filled[0] if len(filled) == 1 else cls(*map(np.concatenate, zip(*filled, strict=True)))
        )

    @property
    def size(self) -> int:
        return len(self.cell)

    @property
    def dimension(self) -> int:
        return self.corners.shape[2]

    def select(self, chosen: Array | slice) -> "Pieces":
        if isinstance(chosen, np.ndarray) and chosen.dtype == bool:
            chosen = slice(None) if chosen.all() else np.flatnonzero(chosen)
        return Pieces(*(part[chosen] for part in self))

    def chunks(self, size: int = CHUNK) -> Iterator["Pieces"]:
        return map(self.select, batches(self.size, size))

    def at(self, hats: Array) -> Array:
        """The points (d, n, S) with the barycentric coordinates `hats` (n, d + 1) in each piece."""
        return hats @ np.ascontiguousarray(self.corners.T)

    def subdivided(self) -> "Pieces":
        children = _children(self.dimension)
        count = len(children)
        corners, hats = (
            (children.reshape(-1, self.dimension + 1) @ part).reshape(-1, *part.shape[1:])
            for part in (self.corners, self.hats)
        )
        return Pieces(self.cell.repeat(count), corners, hats, self.volumes.repeat(count) / count)

    def no_larger_than(self, volume: float) -> "Pieces":
        pieces, small = self, []
        while (large := pieces.volumes > 1.001 * volume).any():
            small.append(pieces.select(~large))
            pieces = pieces.select(large).subdivided()
        return Pieces.joined([*small, pieces])

    def divided(self, parts: Parts) -> "Pieces":
        cell, corners, hats, volumes = self.select(parts.parent)
        return Pieces(cell, parts.hats @ corners, parts.hats @ hats, parts.shares * volumes)

    def cut(self, values: Array, levels: Array, most: float = np.inf) -> "Pieces":
        """Cut exactly where the affine function with `values` (S, d + 1) takes any of `levels`."""
        pieces, done = self, []
        while True:
            low, high = reduce(np.minimum, values.T), reduce(np.maximum, values.T)
            slack = 1e-14 * (high - low) + 1e-15 * np.maximum(abs(low), abs(high))
            first, last = (
                levels.searchsorted(low + slack, "right"),
                levels.searchsorted(high - slack),
            )
            crossed = first < last
            done.append(pieces.select(~crossed))
            if not crossed.any():
                return Pieces.joined(done)
            if sum(group.size for group in done) + 2 * (last - first)[crossed].sum() > most:
                raise Crowded(most)
            level, values = levels[(first + last - 1)[crossed] // 2, None], values[crossed]
            offsets = np.where(abs(values - level) <= slack[crossed, None], 0, values - level)
            with np.errstate(all="ignore"):
                reach = offsets[:, :, None] / (offsets[:, :, None] - offsets[:, None])
            parts = split(np.sign(offsets), reach)
            pieces = pieces.select(crossed).divided(parts)
            values = np.where(parts.signs == 0, level[parts.parent], values[parts.parent])


def edges(dimension: int) -> list[tuple[int, int]]:
    return list(combinations(range(dimension + 1), 2))


def inset(hats: Array, share: float) -> Array:
    """Barycentric points, moved by this share of their way to the centre."""
    return hats + share * (1 / hats.shape[-1] - hats)


@cache
def corners_and_midpoints(dimension: int) -> Array:
    corners = np.eye(dimension + 1)
    return np.vstack([corners, [(corners[i] + corners[j]) / 2 for i, j in edges(dimension)]])


@cache
def _children(dimension: int) -> Array:
    pairs = [[list(map(int, pair)) for pair in child.split()] for child in CHILDREN[dimension]]
    return np.eye(dimension + 1)[np.array(pairs)].mean(axis=2)


def split(signs: Array, reach: Array) -> Parts:
    """Divide simplices on each edge whose ends have opposite `signs` (S, d + 1).

    The surface crosses the edge from corner i to corner j at the share reach[:, i, j] of it.
    """
    count, size = signs.shape
    parts = Parts(
        np.arange(count), np.tile(np.eye(size), (count, 1, 1)), np.ones(count), signs.copy()
    )
    for i, j in edges(size - 1):
        old = np.flatnonzero(parts.signs[:, i] * parts.signs[:, j] < 0)
        new = len(parts.parent) + np.arange(len(old))
        parts = Parts(*(np.concatenate([part, part[old]]) for part in parts))
        forth, back = reach[parts.parent[old], i, j], reach[parts.parent[old], j, i]
        crossing = np.zeros((len(old), size))
        crossing[:, i], crossing[:, j] = back, forth
        for rows, corner, share in ((old, j, forth), (new, i, back)):
            parts.hats[rows, corner], parts.signs[rows, corner] = crossing, 0
            parts.shares[rows] *= share
    return parts
