"""Measurements sorted into curves, for any kind of plot: profiles in x, or histories in t."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.fitting.measurements import AXES, Measurements

MOST_CURVES = 12
POINTS = 120  # of a curve

Predict = Callable[[Array, Array | None], Array]


@dataclass(frozen=True, eq=False)
class Series:
    label: str
    rows: Array  # of the data, counted from 0
    t: Array  # where its curve is drawn
    x: Array


@dataclass(frozen=True, eq=False)
class Curves:
    data: Measurements
    at_points: bool

    @cached_property
    def axis(self) -> str:
        """Profiles if there are more positions than times, and else histories."""
        line = self.at_points and self.data.x.shape[1] == 1
        return "x" if line and len(np.unique(self.data.x)) >= len(np.unique(self.data.t)) else "t"

    @property
    def along(self) -> Array:
        """Each measurement's place on the axis."""
        return self.data.table[self.axis].to_numpy()

    @cached_property
    def log(self) -> bool:
        """Whether most times would crowd at the left end of a linear axis."""
        t = self.data.t
        return bool(self.axis == "t" and t.min() > 0 and np.median(t) < 0.06 * t.max())

    @cached_property
    def span(self) -> Array:
        low, high = self.along.min(), self.along.max()
        if self.log:
            return np.geomspace(low, high, POINTS)
        if self.axis == "t":
            return high * np.linspace(0, 1, POINTS) ** 2
        return np.union1d(
            np.linspace(low, high, POINTS), low + (high - low) / 2 ** np.arange(7, 11)
        )

    @cached_property
    def series(self) -> list[Series]:
        """Of many, an even choice."""
        data = self.data
        if not self.at_points:
            return [Series("", np.arange(len(data.t)), self.span, np.empty((1, 0)))]
        names = "t" if self.axis == "x" else AXES[: data.x.shape[1]]
        keys, which = np.unique(data.table[list(names)].to_numpy(), axis=0, return_inverse=True)
        found = []
        for k in np.unique(np.linspace(0, len(keys) - 1, MOST_CURVES).round().astype(int)):
            stated = (
                f"{name} = {value:.4g} {data.unit(name)}".strip()
                for name, value in zip(names, keys[k], strict=True)
            )
            t, x = (keys[k], self.span[:, None]) if self.axis == "x" else (self.span, keys[k][None])
            found.append(Series(", ".join(stated), np.flatnonzero(which.ravel() == k), t, x))
        return found

    @property
    def complete(self) -> bool:
        return sum(len(each.rows) for each in self.series) == len(self.data.t)

    def drawn(self, predict: Predict) -> Array:
        """The curves (series, span), from one solve."""
        if not self.at_points:
            return predict(self.span, None)[None]
        if self.axis == "x":
            return predict(np.concatenate([each.t for each in self.series]), self.span)
        return predict(self.span, np.vstack([each.x for each in self.series])).T
