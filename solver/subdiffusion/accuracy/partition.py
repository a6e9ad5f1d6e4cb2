"""A partition of an interval of space or time, refined by equidistributing the error."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from subdiffusion.arrays import Array, subdivided

MOST_PARTS = 12  # of one piece in one round. An indicator cannot predict further.
MOST_PIECES = 50_000  # the limit for `resolving_data`
LEAST_WIDTH = 2.0**12  # in units of the last place, so that a piece can still be quartered

_SAMPLES = (
    1 - 0.999 * np.cos(np.pi * np.linspace(0, 1, 11) ** 1.05)
) / 2  # in [0, 1], with no symmetry
_QUINTICS = legvander(2 * _SAMPLES - 1, 5)
_FIT_ERROR = np.eye(len(_SAMPLES)) - _QUINTICS @ np.linalg.pinv(_QUINTICS)


@dataclass(frozen=True)
class Partition:
    edges: Array
    anchors: Array  # the edges that no refinement moves, both ends among them

    @classmethod
    def of(cls, anchors: Array, others: Array) -> "Partition":
        """The partition at the `anchors` and the `others`, less any of those within rounding of a
        neighbour.
        """
        others = np.unique(others[(others > anchors[0]) & (others < anchors[-1])])
        after = np.searchsorted(anchors, others)
        margin = np.minimum(anchors[after] - others, others - anchors[after - 1])
        margin = np.minimum(margin, np.diff(others, prepend=-np.inf))
        return cls(np.union1d(anchors, others[margin > min_width(others)]), anchors)

    def resolving_data(
        self, sample: Callable[[Array], Array], weigh: Callable[[Array], Array], allowed: float
    ) -> "Partition":
        """Split pieces until a quintic fits the data in each, with a weighted error of at most
        `allowed`.

        Without this, two solves could agree because both miss a narrow feature. `sample` gives rows
        of values at points, and `weigh` gives each piece's weight from the edges.
        """
        edges, fit_errors = self.edges, np.zeros(len(self.edges) - 1)
        fresh, size = np.ones(len(fit_errors), dtype=bool), None
        while len(edges) < MOST_PIECES:
            widths, weights = np.diff(edges), weigh(edges)
            points = edges[:-1][fresh, None] + widths[fresh, None] * _SAMPLES
            values = np.nan_to_num(sample(points.ravel()), posinf=0, neginf=0)
            values = values.reshape(len(values), *points.shape)
            if size is None:
                size = abs(values).mean(axis=2) @ (weights / weights.sum()) + 1e-300
            fit_errors[fresh] = (abs(values @ _FIT_ERROR).max(axis=2) / size[:, None]).max(axis=0)
            indicators = (
                fit_errors * weights * (widths > 4 * min_width(edges[1:]) + 1e-14 * self.shortest)
            )
            if indicators.sum() <= allowed:
                break
            split = indicators >= indicators.mean()
            parts = np.where(split, 4, 1)
            edges, fit_errors, fresh = (
                subdivided(edges, parts),
                fit_errors.repeat(parts),
                split.repeat(parts),
            )
        return Partition(edges, self.anchors)

    @property
    def shortest(self) -> float:
        return float(np.diff(self.edges).min())

    def refined(self, parts: Array) -> "Partition":
        """Cut each piece into about its number of `parts`. Fractional numbers add up between two
        anchors.
        """
        widths = np.diff(self.edges)
        parts = np.minimum(
            parts, widths / (min_width(self.edges[1:]) + min_width(self.edges[:-1]))
        ).clip(1)
        segment = np.searchsorted(self.anchors, self.edges[:-1], side="right") - 1
        totals = np.bincount(segment, parts)
        counts = np.ceil(totals - 1e-6).astype(int)
        reached = np.append(0, np.cumsum(parts * (counts / totals)[segment]))
        edges = np.interp(np.arange(counts.sum() + 1), reached, self.edges)
        edges[np.append(0, np.cumsum(counts))] = self.anchors
        return Partition(edges, self.anchors)


def min_width(positions: Array) -> Array:
    """The shortest piece that is allowed at each position."""
    return LEAST_WIDTH * np.spacing(abs(positions))


def parts_for(indicators: Array, order: int, factor: float) -> Array:
    """The fewest parts m of each piece that reduce Σ indicator/m^order by `factor`.

    By a Lagrange multiplier, m is proportional to indicator^(1/(order + 1)).
    """
    indicators = (
        indicators / indicators.sum()
        if indicators.any()
        else np.full(len(indicators), 1 / len(indicators))
    )
    ideal = indicators ** (1 / (order + 1))
    whole = np.zeros(len(indicators), dtype=bool)
    for _ in range(3):  # pieces with m < 1 stay whole, so the others may keep a larger error
        margin = max(1 / factor - indicators[whole].sum(), 0.3 / factor)
        parts = ideal * (ideal[~whole].sum() / margin) ** (1 / order)
        whole = parts < 1
    if (
        len(indicators) > 2 * MOST_PARTS
    ):  # a dominant piece holds a singularity, and improves slowly
        parts[indicators > 0.2] = MOST_PARTS
    return parts.clip(1, MOST_PARTS)
