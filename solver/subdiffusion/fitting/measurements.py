"""The measurements of a fit, and the checks that they must pass."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.files.data import read_data
from subdiffusion.files.sheets.tables import quote
from subdiffusion.remarks import Remark
from subdiffusion.space.domain import Domain

AXES = ("x", "y", "z")
COLUMNS = ("t", *AXES, "u", "sigma")
MAX_DECADES = 30  # the most powers of ten between the first positive time and the last


@dataclass(frozen=True, eq=False)
class Measurements:
    """A `table` with the columns of `read_data`, a row for each measurement, and finite numbers.

    With `log`, the residuals are those of the logarithms.
    """

    table: pd.DataFrame
    log: bool = False

    @classmethod
    def of(cls, data: Any) -> "Measurements":
        """Check a table from `read_data`, or read and check anything which that function takes."""
        is_read = isinstance(data, pd.DataFrame) and {"t", "u"} <= set(data) <= set(COLUMNS)
        is_read = is_read and data.columns.is_unique and data["t"].dtype.kind not in "mM"
        given = data if is_read else read_data(data)
        kept = given[given["u"].notna()]
        table = pd.DataFrame(
            {name: _finite_numbers(kept[name]) for name in COLUMNS if name in kept}, kept.index
        )
        table.attrs = dict(given.attrs)
        measurements = cls(table)
        measurements._require_valid_rows()
        return measurements

    def _require_valid_rows(self) -> None:
        t = self.t
        if (negative := t < 0).any():
            i = negative.argmax()
            raise InputError(
                f"{self.row_label(i)} has the negative time {t[i]:g}.",
                "Count the times from the start of the process.",
                code="time-before-start",
            )
        if (not_positive := self.sigma <= 0).any():
            i = not_positive.argmax()
            raise InputError(
                f"{self.row_label(i)} has sigma = {self.sigma[i]:g}.",
                "It must be positive.",
                code="sigma-not-positive",
            )
        if not (t > 0).any():
            raise InputError("The data have no value at a time after 0.", code="too-few-points")
        if (too_early := (t > 0) & (t < 10.0**-MAX_DECADES * t.max())).any():
            i = too_early.argmax()
            raise InputError(
                f"{self.row_label(i)} has the time {t[i]:g}, which is more than {MAX_DECADES} "
                f"decades before the last, {t.max():g}. A fit cannot span so many.",
                "Leave out the earliest rows.",
                code="time-span-too-wide",
            )

    @cached_property
    def t(self) -> Array:
        return self.table["t"].to_numpy()

    @cached_property
    def u(self) -> Array:
        return self.table["u"].to_numpy()

    @cached_property
    def x(self) -> Array:
        """The positions (rows, d), where d is 0 if the data have none."""
        return self.table[[axis for axis in AXES if axis in self.table]].to_numpy(float)

    @property
    def weighted(self) -> bool:
        """Whether the data state their uncertainties."""
        return "sigma" in self.table

    @cached_property
    def sigma(self) -> Array:
        """The divisor of each residual: its uncertainty, or else max |u| to remove the unit."""
        if self.weighted:
            return self.table["sigma"].to_numpy()
        return np.full(len(self.u), abs(self.u).max(initial=0) or 1.0)

    @cached_property
    def _units(self) -> Array:
        """The divisor of each residual, after any logarithm."""
        if not self.log:
            return self.sigma
        return self.sigma / self.u if self.weighted else np.ones(len(self.u))

    def weigh(self, values: Array) -> tuple[Array, Array]:
        """Values (P,) in the units of the weighted residuals, and the derivatives of that map.

        Far below a measurement the logarithm continues as its tangent, so that it stays finite.
        """
        if not self.log:
            return values / self._units, 1 / self._units
        positive = np.maximum(values, 1e-3 * self.u)
        return (np.log(positive) + values / positive - 1) / self._units, 1 / positive / self._units

    @cached_property
    def target(self) -> Array:
        """The weighted measurements."""
        return self.weigh(self.u)[0]

    @cached_property
    def least_range(self) -> float:
        """The range of the measurements, in the units of the least precise one's residual."""
        return float(np.ptp(self.target * self._units) / self._units.max())

    def relative_to_range(self, residuals: Array) -> Array:
        """Weighted residuals as fractions of the range of the measurements."""
        return residuals * self._units / np.ptp(self.target * self._units)

    def select(self, is_kept: Array) -> "Measurements":
        return replace(self, table=self.table[is_kept])

    def in_logarithms(self) -> "Measurements":
        if (not_positive := self.u <= 0).any():
            i = not_positive.argmax()
            raise InputError(
                f"{self.row_label(i)} has the value {self.u[i]:g}, which has no logarithm.",
                f"Leave out the {not_positive.sum()} values that are not positive.",
                code="no-logarithm",
            )
        return replace(self, log=True)

    @cached_property
    def replicate_averaging(self) -> Any:
        """The sparse matrix (design points, P) that merges the weighted residuals of replicates.

        A row forms their weighted mean, scaled so that it has the variance of a single residual.
        """
        _, group = self.design_points
        weights = self._units.min() / self._units
        weights = weights / np.sqrt(np.bincount(group, weights**2))[group]
        return sparse.csr_array((weights, (group, np.arange(len(group)))))

    @cached_property
    def are_profiles(self) -> bool:
        """Whether the data run along x rather than t: in 1D, with no fewer positions than times."""
        return self.x.shape[1] == 1 and len(np.unique(self.x)) >= len(np.unique(self.t))

    @cached_property
    def design_points(self) -> tuple[Array, Array]:
        """The distinct rows (t, x, …), and for each measurement the index of its row among them.

        Measurements with the same index are replicates.
        """
        rows, index = np.unique(np.column_stack([self.t, self.x]), axis=0, return_inverse=True)
        return rows, index.ravel()

    @cached_property
    def typical_time(self) -> float:
        """The geometric mean of the positive times."""
        return float(np.exp(np.log(self.t[self.t > 0]).mean()))

    def unit(self, column: str) -> str:
        """The unit that the file gave for this column, or ""."""
        return str(self.table.attrs.get("units", {}).get(column, ""))

    def label(self, column: str) -> str:
        """The label for an axis that shows this column."""
        return str(self.table.attrs.get("labels", {}).get(column, column))

    @property
    def reading_notes(self) -> list[Remark]:
        """The note on which column of the file was taken for what, if the data came from one."""
        remarks = self.table.attrs.get("remarks", ())
        return [remark for remark in remarks if getattr(remark, "code", "") == "roles"]

    def row_label(self, i: int | np.integer) -> str:
        """How a message names measurement `i`: by its row in the user's file or table."""
        return f"Row {self.table.index[i]}"

    def rows_label(self, mask: Array) -> str:
        """The same for the measurements in a mask, within a sentence."""
        rows = list(dict.fromkeys(self.table.index[mask].tolist()))
        return f"the row{'s' * (len(rows) > 1)} {quote(rows)}"

    def require_inside(self, domain: Domain) -> None:
        """Raise unless every measurement has a position, and that lies in the domain."""
        needed, given = AXES[: domain.dimension], [axis for axis in AXES if axis in self.table]
        if not given:
            raise InputError(
                "The data have no positions, so they cannot be values at points.",
                "Give measured='mean' or measured='total'.",
                code="no-positions",
            )
        if list(needed) != given:
            of_data, of_domain = quote(given), quote(needed)
            raise InputError(
                f"The data have the coordinates {of_data}, and the domain {of_domain}.",
                code="dimension-mismatch",
            )
        if (outside := domain.mesh(domain.coarsest).locate(self.x)[0] < 0).any():
            i = outside.argmax()
            position = ", ".join(f"{a} = {v:g}" for a, v in zip(needed, self.x[i], strict=True))
            box = " × ".join(f"[{low:g}, {high:g}]" for low, high in domain.bounds.T)
            unit = f" The data's positions are in {self.unit('x')}." if self.unit("x") else ""
            raise InputError(
                f"{self.row_label(i)} has {position}, outside the domain in {box}.{unit}",
                code="measurement-outside-domain",
            )

    def require_enough(self, count: int) -> None:
        """Raise unless the data can determine `count` free parameters, with a point to spare."""
        distinct = int((self.design_points[0][:, 0] > 0).sum())
        if distinct <= count:
            rows = quote(list(dict.fromkeys(self.table.index.tolist())))
            raise InputError(
                f"Too few points: {count} free parameters need at least {count + 1} different "
                f"times or positions after t = 0, and the rows {rows} have {distinct}.",
                "Add measurements, or fit fewer parameters.",
                code="too-few-points",
            )
        if not np.ptp(self.u):
            raise InputError(
                f"All values are {self.u[0]:g}, so there is nothing to fit.", code="constant-values"
            )

    def length(self, domain: Domain) -> float:
        """The length scale of the data.

        In 1D it is the extent of the positions, or their greatest depth below the nearest end if
        that is more. Without positions, and in 2D or 3D, it is the size of the domain.
        """
        size = float(np.ptp(domain.bounds, axis=0).max())
        if self.x.shape[1] != 1:
            return size
        depth = abs(self.x - domain.bounds[:, 0]).min(axis=1).max()
        return float(max(np.ptp(self.x), depth)) or size


def _finite_numbers(column: pd.Series) -> Array:
    if column.dtype.kind in "mM":
        raise InputError(
            f"The column {column.name!r} holds dates or durations.",
            "Give numbers.",
            code="dates-as-numbers",
        )
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    if (invalid := ~np.isfinite(values)).any():
        i = invalid.argmax()
        entry = quote([column.tolist()[i]])
        raise InputError(
            f"In row {column.index[i]}, the column {column.name!r} has {entry}, which is not a "
            "finite number.",
            code="not-a-finite-number",
        )
    return values
