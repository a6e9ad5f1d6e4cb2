"""A partition of a line, be it time or an interval, that is refined where the error is made."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from subdiffusion.arrays import Array, subdivided

MOST_PARTS = 12  # of one piece in one round: beyond that, what it showed is no guide
MOST_PIECES = 50_000  # that resolving the data may lead to
LEAST_WIDTH = 2.0**12  # in units of the last place, so that a piece can still be quartered

_SAMPLES = (1 - 0.999 * np.cos(np.pi * np.linspace(0, 1, 11) ** 1.05)) / 2  # with no symmetry
_QUINTICS = legvander(2 * _SAMPLES - 1, 5)
_MISFIT = np.eye(len(_SAMPLES)) - _QUINTICS @ np.linalg.pinv(_QUINTICS)


@dataclass(frozen=True)
class Partition:
    edges: Array
    anchors: Array  # the edges that no refinement moves, both ends among them

    @classmethod
    def of(cls, anchors: Array, others: Array) -> "Partition":
        """Of the `others`, any that all but meets an anchor or its neighbour is left out."""
        others = np.unique(others[(others > anchors[0]) & (others < anchors[-1])])
        after = np.searchsorted(anchors, others)
        room = np.minimum(anchors[after] - others, others - anchors[after - 1])
        room = np.minimum(room, np.diff(others, prepend=-np.inf))
        return cls(np.union1d(anchors, others[room > grain(others)]), anchors)

    def resolving(
        self, sample: Callable[[Array], Array], weigh: Callable[[Array], Array], allowed: float
    ) -> "Partition":
        """Split pieces until data look smooth in each, or the rest weighs little.

        Two solves can agree on a feature that both step over. `sample` gives rows of values at
        points, and `weigh` the share of each piece between edges in the whole.
        """
        edges, misfits = self.edges, np.zeros(len(self.edges) - 1)
        fresh, size = np.ones(len(misfits), dtype=bool), None
        while len(edges) < MOST_PIECES:
            widths, weights = np.diff(edges), weigh(edges)
            points = edges[:-1][fresh, None] + widths[fresh, None] * _SAMPLES
            values = np.nan_to_num(sample(points.ravel()), posinf=0, neginf=0)
            values = values.reshape(len(values), *points.shape)
            if size is None:
                size = abs(values).mean(axis=2) @ (weights / weights.sum()) + 1e-300
            misfits[fresh] = (abs(values @ _MISFIT).max(axis=2) / size[:, None]).max(axis=0)
            shares = misfits * weights * (widths > 4 * grain(edges[1:]) + 1e-14 * self.least)
            if shares.sum() <= allowed:
                break
            split = shares >= shares.mean()
            parts = np.where(split, 4, 1)
            edges, misfits, fresh = (
                subdivided(edges, parts),
                misfits.repeat(parts),
                split.repeat(parts),
            )
        return Partition(edges, self.anchors)

    @property
    def least(self) -> float:
        return float(np.diff(self.edges).min())

    def refined(self, parts: Array) -> "Partition":
        """Each piece as about so many equal ones. Fractions add up between two anchors."""
        widths = np.diff(self.edges)
        parts = np.minimum(parts, widths / (grain(self.edges[1:]) + grain(self.edges[:-1]))).clip(1)
        stretch = np.searchsorted(self.anchors, self.edges[:-1], side="right") - 1
        totals = np.bincount(stretch, parts)
        counts = np.ceil(totals - 1e-6).astype(int)
        reached = np.append(0, np.cumsum(parts * (counts / totals)[stretch]))
        edges = np.interp(np.arange(counts.sum() + 1), reached, self.edges)
        edges[np.append(0, np.cumsum(counts))] = self.anchors
        return Partition(edges, self.anchors)


def grain(places: Array) -> Array:
    return LEAST_WIDTH * np.spacing(abs(places))


def parts_for(shares: Array, order: int, factor: float) -> Array:
    """The fewest parts m of each piece that bring Σ share/m^order down by `factor`."""
    shares = shares / shares.sum() if shares.any() else np.full(len(shares), 1 / len(shares))
    ideal = shares ** (1 / (order + 1))
    whole = np.zeros(len(shares), dtype=bool)
    for _ in range(3):  # pieces that stay whole leave more room to the others
        room = max(1 / factor - shares[whole].sum(), 0.3 / factor)
        parts = ideal * (ideal[~whole].sum() / room) ** (1 / order)
        whole = parts < 1
    if len(shares) > 2 * MOST_PARTS:  # a piece that stands out is singular, and yields slowly
        parts[shares > 0.2] = MOST_PARTS
    return parts.clip(1, MOST_PARTS)
