"""Groups measurements into the curves of a plot: profiles against x, or time series against t."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from subdiffusion.arrays import Array, spread_indices
from subdiffusion.fitting.measurements import AXES, Measurements

MAX_CURVES = 12  # the most series that one plot shows
CURVE_POINTS = 120  # the number of points at which a model's curve is evaluated

Predict = Callable[[Array, Array | None], Array]
"""A function of times and points, like `Fit.predict`."""


@dataclass(frozen=True, eq=False)
class Series:
    """The measurements at one time or at one position, which share a curve."""

    label: str
    rows: Array  # their indices in the data, counted from 0
    t: Array  # the times and the points at which the curve is evaluated
    x: Array


@dataclass(frozen=True, eq=False)
class Curves:
    """How to plot the `data`, with any library. `at_points` is True for values at points.

    `log_axes` holds "x" and "y" for the logarithmic axes. If it is None, the data decide.
    """

    data: Measurements
    at_points: bool
    log_axes: str | None = None

    @cached_property
    def axis(self) -> str:
        """The horizontal axis: "x" for profiles, and else "t"."""
        return "x" if self.at_points and self.data.are_profiles else "t"

    @property
    def data_coordinates(self) -> Array:
        """Each measurement's coordinate on the horizontal axis."""
        return self.data.table[self.axis].to_numpy()

    @cached_property
    def log(self) -> bool:
        """Whether that axis is logarithmic, since most times would otherwise crowd at its left."""
        t = self.data.t
        if self.log_axes is not None:
            return "x" in self.log_axes and bool((self.data_coordinates > 0).any())
        return bool(self.axis == "t" and t.min() > 0 and np.median(t) < 0.06 * t.max())

    @property
    def log_y(self) -> bool:
        return "y" in (self.log_axes or "") and bool((self.data.u > 0).any())

    @cached_property
    def curve_coordinates(self) -> Array:
        """The points of that axis at which curves are evaluated. They suit both kinds of axis."""
        along, steps = self.data_coordinates, np.linspace(0, 1, CURVE_POINTS)
        low, high = along.min(), along.max()
        if self.axis == "t":
            even = high * steps**1.5
        else:
            even = low + (high - low) * np.append(steps, 2.0 ** -np.arange(7, 11))
        if high <= 0:
            return np.unique(even)
        geometric = np.geomspace(along[along > 0].min(), high, CURVE_POINTS // 2)
        # Only where they are the denser ones.
        return np.union1d(even, geometric[geometric < high / 4])

    @property
    def is_in_view(self) -> Array:
        """The mask of the `curve_coordinates` to draw. A log axis begins with the data."""
        along = self.data_coordinates
        return self.curve_coordinates >= (along[along > 0].min() if self.log else -np.inf)

    @cached_property
    def series(self) -> list[Series]:
        """All series, or an evenly spaced selection if there are more than MAX_CURVES."""
        data = self.data
        if not self.at_points:
            return [Series("", np.arange(len(data.t)), self.curve_coordinates, np.empty((1, 0)))]
        names = ["t"] if self.axis == "x" else list(AXES[: data.x.shape[1]])
        keys, group = np.unique(data.table[names].to_numpy(), axis=0, return_inverse=True)
        selection = []
        for k in spread_indices(len(keys), MAX_CURVES):
            label = ", ".join(
                f"{name} = {value:.4g} {data.unit(name)}".strip()
                for name, value in zip(names, keys[k], strict=True)
            )
            if self.axis == "x":
                t, x = keys[k], self.curve_coordinates[:, None]
            else:
                t, x = self.curve_coordinates, keys[k][None]
            selection.append(Series(label, np.flatnonzero(group.ravel() == k), t, x))
        return selection

    @property
    def complete(self) -> bool:
        """Whether the `series` include every measurement."""
        return sum(len(each.rows) for each in self.series) == len(self.data.t)

    def evaluate(self, predict: Predict) -> Array:
        """A model's curves, with a row for each series, from a single call of `predict`."""
        if not self.at_points:
            return predict(self.curve_coordinates, None)[None]
        if self.axis == "x":
            return predict(np.concatenate([each.t for each in self.series]), self.curve_coordinates)
        return predict(self.curve_coordinates, np.vstack([each.x for each in self.series])).T
