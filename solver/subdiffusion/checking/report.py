"""What a check returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from subdiffusion.checking.measures import Measures
from subdiffusion.display import cards, plots
from subdiffusion.problem.problem import Problem
from subdiffusion.remarks import Remark
from subdiffusion.studies.result import Result, stacked

NORMS = ("L2", "largest")


@dataclass(frozen=True, eq=False, repr=False)
class CheckReport(Result):
    """`print` shows all of it. Its repr is one line, as pytest shows no more of a failed assert.

    `refine` is "space" or "time". `reference` says in words what the errors were measured against.
    If the check failed, the first of the `remarks` is the diagnosis.
    """

    problem: Problem
    order: float
    refine: str
    reference: str
    passed: bool
    remarks: tuple[Remark, ...]
    _measures: Measures
    _timed: bool

    @property
    def table(self) -> pd.DataFrame:
        """By resolution: the `L2` and `largest` errors, their rates, and the latter's place."""
        return self._measures.table(self._timed)

    @property
    def errors(self) -> pd.DataFrame:
        """The run less the solution at each point, as a long table with the resolution first."""
        index, frames = self._measures.index, []
        for key, run in zip(index, self._measures.runs, strict=True):
            places = dict(zip("xyz", run.points.T, strict=False))
            frames.append(pd.DataFrame({index.name: key, "t": run.t, **places, "error": run.error}))
        return pd.concat(frames, ignore_index=True)

    def plot(self) -> Any:
        """Both errors against the resolution, beside the order wanted, as a HoloViews object.

        >>> import subdiffusion as sd
        >>> problem = sd.manufactured("t sin(πx)", 0.5)
        >>> sd.check(problem, lambda M: sd.solve(problem, M)).plot().Curve.L2.data.shape
        (5, 2)
        """
        table, sizes = self.table, self._measures.sizes
        lines = {name: (table.index.to_numpy(), table[name].to_numpy()) for name in NORMS}
        slope = 0.5 * table["L2"].iloc[0] * (sizes / sizes[0]) ** -self.order
        lines[f"order {self.order:g}"] = (table.index.to_numpy(), slope)
        name = str(table.index.name)
        return plots.curves(lines, name, "error", self._verdict, "xy", ordered=False, dots=True)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return cards.text(self._title, self.remarks, self.table)

    def __repr__(self) -> str:
        table = self.table
        rates = ", ".join(f"{rate:.2f}" for rate in table["L2_rate"].dropna().iloc[-4:]) or "none"
        gist = "" if self.passed else f" {self.remarks[0].details['summary']}."
        first, last = np.array(table["L2"])[[0, -1]]
        return f"<{self._verdict}. L² errors {first:.1e} to {last:.1e}, rates {rates}.{gist}>"

    @property
    def _verdict(self) -> str:
        met = (
            "Passed: order {:g} in {} is met"
            if self.passed
            else "Failed: order {:g} in {} is not met"
        )
        return met.format(self.order, self.refine)

    @property
    def _title(self) -> str:
        when = "over all times" if self._timed else f"at T = {self.problem.T:g}"
        return f"{self._verdict}. Errors {when}, against {self.reference}"

    def _labelled(self) -> "pd.Series[float]":
        return stacked(self.table[list(NORMS)].rename_axis(columns="norm"), "error")
