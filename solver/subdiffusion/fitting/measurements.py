"""The data of a fit, checked against the problem's domain."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from subdiffusion.arrays import Array
from subdiffusion.files.data import read_data
from subdiffusion.files.sheets.tables import listed
from subdiffusion.space.domain import Domain

AXES = ("x", "y", "z")
COLUMNS = ("t", *AXES, "u", "sigma")
DECADES = 30  # of time


@dataclass(frozen=True, eq=False)
class Measurements:
    """`table` has the columns of `read_data`, and finite numbers in them."""

    table: pd.DataFrame

    @classmethod
    def of(cls, data: Any) -> "Measurements":
        """From a table as `read_data` gives it, or from anything that it reads."""
        ready = isinstance(data, pd.DataFrame) and {"t", "u"} <= set(data) <= set(COLUMNS)
        given = data if ready and data.columns.is_unique else read_data(data)
        kept = given[given["u"].notna()]
        table = pd.DataFrame(
            {name: _numbers(kept[name]) for name in COLUMNS if name in kept}, kept.index
        )
        table.attrs = dict(given.attrs)
        found = cls(table)
        for i in np.flatnonzero(found.t < 0)[:1]:
            raise ValueError(
                f"{found.row(i)} has the negative time {found.t[i]:g}. Times count from the start "
                "of the process."
            )
        for i in np.flatnonzero(found.sigma <= 0)[:1]:
            raise ValueError(f"{found.row(i)} has sigma = {found.sigma[i]:g}. It must be positive.")
        if not (found.t > 0).any():
            raise ValueError("The data have no value at a time after 0.")
        for i in np.flatnonzero((found.t > 0) & (found.t < 10.0**-DECADES * found.t.max()))[:1]:
            raise ValueError(
                f"{found.row(i)} has the time {found.t[i]:g}, which is more than {DECADES} decades "
                f"before the last, {found.t.max():g}. A fit cannot span so many."
            )
        return found

    @cached_property
    def t(self) -> Array:
        return self.table["t"].to_numpy()

    @cached_property
    def u(self) -> Array:
        return self.table["u"].to_numpy()

    @cached_property
    def x(self) -> Array:
        """(rows, d), where d is 0 without positions."""
        return self.table[[axis for axis in AXES if axis in self.table]].to_numpy(float)

    @property
    def weighted(self) -> bool:
        return "sigma" in self.table

    @cached_property
    def sigma(self) -> Array:
        """What each residual is divided by. Without uncertainties it only brings them near 1."""
        if self.weighted:
            return self.table["sigma"].to_numpy()
        return np.full(len(self.u), abs(self.u).max(initial=0) or 1.0)

    @cached_property
    def settings(self) -> tuple[Array, Array]:
        """The distinct rows of (t, x, …), and for each measurement which one it repeats."""
        rows, which = np.unique(np.column_stack([self.t, self.x]), axis=0, return_inverse=True)
        return rows, which.ravel()

    @cached_property
    def typical_time(self) -> float:
        return float(np.exp(np.log(self.t[self.t > 0]).mean()))

    def unit(self, column: str) -> str:
        return str(self.table.attrs.get("units", {}).get(column, ""))

    def label(self, column: str) -> str:
        return str(self.table.attrs.get("labels", {}).get(column, column))

    def row(self, i: int | np.integer) -> str:
        return f"Row {self.table.index[i]}"

    def require_inside(self, domain: Domain) -> None:
        wanted, given = AXES[: domain.dimension], [axis for axis in AXES if axis in self.table]
        if not given:
            raise ValueError(
                "The data have no positions, so they are no values at points. Give "
                "measured='mean' or measured='total'."
            )
        if list(wanted) != given:
            raise ValueError(
                f"The data have the coordinates {listed(given)}, and the domain {listed(wanted)}."
            )
        for i in np.flatnonzero(domain.mesh(domain.coarsest).locate(self.x)[0] < 0)[:1]:
            place = ", ".join(f"{a} = {v:g}" for a, v in zip(wanted, self.x[i], strict=True))
            box = " × ".join(f"[{low:g}, {high:g}]" for low, high in domain.bounds.T)
            unit = f" The data's positions are in {self.unit('x')}." if self.unit("x") else ""
            raise ValueError(f"{self.row(i)} has {place}, outside the domain in {box}.{unit}")

    def require_enough(self, count: int) -> None:
        """For so many free parameters."""
        later = int((self.settings[0][:, 0] > 0).sum())
        if later <= count:
            rows = listed(list(dict.fromkeys(self.table.index.tolist())))
            raise ValueError(
                f"Too few points: {count} free parameters need at least {count + 1} different "
                f"times or positions after t = 0, and the rows {rows} have {later}."
            )
        if not np.ptp(self.u):
            raise ValueError(f"All values are {self.u[0]:g}, so there is nothing to fit.")

    def length(self, domain: Domain) -> float:
        """The distance over which the data can show a change."""
        size = float(np.ptp(domain.bounds, axis=0).max())
        if self.x.shape[1] != 1:
            return size
        reach = abs(self.x - domain.bounds[:, 0]).min(axis=1).max()
        return float(max(np.ptp(self.x), reach)) or size


def _numbers(column: pd.Series) -> Array:
    if column.dtype.kind in "mM":
        raise ValueError(f"The column {column.name!r} holds dates or durations. Give numbers.")
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    for i in np.flatnonzero(~np.isfinite(values))[:1]:
        raise ValueError(
            f"In row {column.index[i]}, the column {column.name!r} has "
            f"{listed([column.tolist()[i]])}, which is not a finite number."
        )
    return values
