"""Pieces, which are triangles or tetrahedra inside the cells of a mesh, and how to divide them.

A piece is either subdivided at the midpoints of its edges, or cut along a surface. The first is red
refinement, with the eight tetrahedra of Bey, "Tetrahedral grid refinement" (1995).
"""

from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array, batches

CHUNK_SIZE = 32_768  # pieces that are processed at once, which bounds the memory

# The children of a simplex in red refinement. "ij" is the midpoint of the corners i and j.
CHILDREN = {
    2: ["00 01 02", "01 11 12", "02 12 22", "01 12 02"],
    3: [
        *("00 01 02 03", "01 11 12 13", "02 12 22 23", "03 13 23 33"),
        *("01 02 03 13", "01 02 12 13", "02 03 13 23", "02 12 13 23"),
    ],
}


class TooManyPiecesError(Exception):
    """Cutting would give more than `limit` pieces."""

    def __init__(self, limit: float) -> None:
        super().__init__(limit)
        self.limit = limit


class Parts(NamedTuple):
    """The simplices into which a surface cuts its parent simplices. Each lies on one side of it."""

    parent: Array  # (S,)
    hats: Array  # (S, d + 1, d + 1): the corners in the parent's barycentric coordinates
    fractions: Array  # (S,) of the parent's volume
    signs: Array  # (S, d + 1): each corner's side, −1 or 1, or 0 on the surface


class Pieces(NamedTuple):
    """S simplices, each of which lies inside one cell of a mesh."""

    cell: Array  # (S,)
    corners: Array  # (S, d + 1, d)
    hats: Array  # (S, d + 1, d + 1): the corners in the cell's barycentric coordinates
    volumes: Array  # (S,)

    @classmethod
    def from_cells(cls, corners: Array, volumes: Array) -> "Pieces":
        """Each cell as a single piece."""
        count, size, _ = corners.shape
        identities = np.broadcast_to(np.eye(size), (count, size, size))
        return cls(np.arange(count), corners, identities, volumes)

    @classmethod
    def concatenate(cls, groups: Sequence["Pieces"]) -> "Pieces":
        """All pieces of the `groups`. There must be at least one group, though it may be empty."""
        nonempty = [group for group in groups if group.size] or groups[:1]
        if len(nonempty) == 1:
            return nonempty[0]
        return cls(*map(np.concatenate, zip(*nonempty, strict=True)))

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

    def chunks(self, size: int = CHUNK_SIZE) -> Iterator["Pieces"]:
        return map(self.select, batches(self.size, size))

    def points_at(self, hats: Array) -> Array:
        """The points (d, n, S) with the barycentric coordinates `hats` (n, d + 1) in each piece."""
        return hats @ np.ascontiguousarray(self.corners.T)

    def subdivide(self) -> "Pieces":
        """The 2^d children of each piece."""
        children = _children(self.dimension)
        count = len(children)
        corners, hats = (
            (children.reshape(-1, self.dimension + 1) @ part).reshape(-1, *part.shape[1:])
            for part in (self.corners, self.hats)
        )
        return Pieces(self.cell.repeat(count), corners, hats, self.volumes.repeat(count) / count)

    def subdivide_to(self, max_volume: float) -> "Pieces":
        """The pieces, subdivided until none is larger than `max_volume`."""
        pieces, small = self, []
        while (large := pieces.volumes > 1.001 * max_volume).any():
            small.append(pieces.select(~large))
            pieces = pieces.select(large).subdivide()
        return Pieces.concatenate([*small, pieces])

    def split_into(self, parts: Parts) -> "Pieces":
        """The `parts` of these pieces, as pieces of the same cells."""
        cell, corners, hats, volumes = self.select(parts.parent)
        return Pieces(cell, parts.hats @ corners, parts.hats @ hats, parts.fractions * volumes)

    def cut(self, values: Array, levels: Array, max_pieces: float = np.inf) -> "Pieces":
        """Cut exactly along the planes where an affine function takes the ascending `levels`.

        `values` (S, d + 1) holds that function at the corners. Each round cuts every piece at the
        median of the levels that cross it.
        """
        pieces, done = self, []
        while True:
            low, high = reduce(np.minimum, values.T), reduce(np.maximum, values.T)
            rounding = 1e-14 * (high - low) + 1e-15 * np.maximum(abs(low), abs(high))
            # The levels that cross a piece are levels[first:last].
            first = levels.searchsorted(low + rounding, "right")
            last = levels.searchsorted(high - rounding)
            crossed = first < last
            done.append(pieces.select(~crossed))
            if not crossed.any():
                return Pieces.concatenate(done)
            if sum(group.size for group in done) + 2 * (last - first)[crossed].sum() > max_pieces:
                raise TooManyPiecesError(max_pieces)
            level, values = levels[(first + last - 1)[crossed] // 2, None], values[crossed]
            offsets = np.where(abs(values - level) <= rounding[crossed, None], 0, values - level)
            with np.errstate(all="ignore"):
                edge_fractions = offsets[:, :, None] / (offsets[:, :, None] - offsets[:, None])
            parts = split_at_crossings(np.sign(offsets), edge_fractions)
            pieces = pieces.select(crossed).split_into(parts)
            values = np.where(parts.signs == 0, level[parts.parent], values[parts.parent])


def edges(dimension: int) -> list[tuple[int, int]]:
    """The edges of a simplex, as pairs of its corners."""
    return list(combinations(range(dimension + 1), 2))


def inset(hats: Array, fraction: float) -> Array:
    """Barycentric points, moved by this fraction of their distance towards the centroid."""
    return hats + fraction * (1 / hats.shape[-1] - hats)


@cache
def corners_and_midpoints(dimension: int) -> Array:
    """The barycentric points (n, d + 1) of the corners, then of the midpoints of the `edges`."""
    corners = np.eye(dimension + 1)
    return np.vstack([corners, [(corners[i] + corners[j]) / 2 for i, j in edges(dimension)]])


@cache
def _children(dimension: int) -> Array:
    """The barycentric coordinates (2^d, d + 1, d + 1) of the corners of each child."""
    pairs = [[list(map(int, pair)) for pair in child.split()] for child in CHILDREN[dimension]]
    return np.eye(dimension + 1)[np.array(pairs)].mean(axis=2)


def split_at_crossings(signs: Array, edge_fractions: Array) -> Parts:
    """Split simplices on each edge whose ends have opposite `signs` (S, d + 1).

    A surface crosses the edge from corner i to corner j after the fraction edge_fractions[:, i, j]
    of its length.
    """
    count, size = signs.shape
    parts = Parts(
        np.arange(count), np.tile(np.eye(size), (count, 1, 1)), np.ones(count), signs.copy()
    )
    for i, j in edges(size - 1):
        # Each crossed part is duplicated. The crossing replaces corner j in one, i in the other.
        originals = np.flatnonzero(parts.signs[:, i] * parts.signs[:, j] < 0)
        copies = len(parts.parent) + np.arange(len(originals))
        parts = Parts(*(np.concatenate([part, part[originals]]) for part in parts))
        parent = parts.parent[originals]
        from_i, from_j = edge_fractions[parent, i, j], edge_fractions[parent, j, i]
        crossing = np.zeros((len(originals), size))
        crossing[:, i], crossing[:, j] = from_j, from_i
        for rows, corner, fraction in ((originals, j, from_i), (copies, i, from_j)):
            parts.hats[rows, corner], parts.signs[rows, corner] = crossing, 0
            parts.fractions[rows] *= fraction
    return parts
