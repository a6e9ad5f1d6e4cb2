"""The class `CheckReport`, which holds the result of a check, and prints and plots it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from subdiffusion.checking.run_errors import SeriesErrors
from subdiffusion.display import plots, reprs
from subdiffusion.problem.problem import Problem
from subdiffusion.remarks import Remark
from subdiffusion.studies.result import StudyResult, stack_columns

NORMS = ("L2", "largest")


@dataclass(frozen=True, eq=False, repr=False)
class CheckReport(StudyResult):
    """The errors of another solver's runs, and whether they fall with the expected order.

    `print` shows the whole report. Its repr is one line, since pytest shows no more than that of a
    failed assertion. As a truth value, it is `passed`.

    Attributes:
        problem, order: As given to `check`.
        refine: Whether the runs are refined in "space" or in "time".
        reference: In words, what the errors were measured against.
        passed: Whether the L² error reaches the order.
        remarks: If the check failed, the first of them is the diagnosis.
    """

    problem: Problem
    order: float
    refine: str
    reference: str
    passed: bool
    remarks: tuple[Remark, ...]
    _errors: SeriesErrors
    _all_times: bool

    @property
    def table(self) -> pd.DataFrame:
        """By resolution: the `L2` and `largest` errors, their rates, and where the largest is."""
        return self._errors.table(self._all_times)

    @property
    def errors(self) -> pd.DataFrame:
        """The run minus the solution, with a row for each resolution and point."""
        index, frames = self._errors.index, []
        for key, run in zip(index, self._errors.runs, strict=True):
            point = dict(zip("xyz", run.points.T, strict=False))
            frames.append(pd.DataFrame({index.name: key, "t": run.t, **point, "error": run.error}))
        return pd.concat(frames, ignore_index=True)

    def plot(self) -> Any:
        """Both errors against the resolution, beside the order wanted, as a HoloViews object.

        >>> import subdiffusion as sd
        >>> problem = sd.manufactured("t sin(πx)", 0.5)
        >>> sd.check(problem, lambda M: sd.solve(problem, M)).plot().Curve.L2.data.shape
        (5, 2)
        """
        table, fineness = self.table, self._errors.fineness
        lines = {name: (table.index.to_numpy(), table[name].to_numpy()) for name in NORMS}
        guide_line = 0.5 * table["L2"].iloc[0] * (fineness / fineness[0]) ** -self.order
        lines[f"order {self.order:g}"] = (table.index.to_numpy(), guide_line)
        name = str(table.index.name)
        return plots.curves(lines, name, "error", self._verdict, "xy", ordered=False, dots=True)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return reprs.as_text(self._title, self.remarks, self.table)

    def __repr__(self) -> str:
        table = self.table
        rates = ", ".join(f"{rate:.2f}" for rate in table["L2_rate"].dropna().iloc[-4:]) or "none"
        summary = "" if self.passed else f" {self.remarks[0].details['summary']}."
        first, last = np.array(table["L2"])[[0, -1]]
        return f"<{self._verdict}. L² errors {first:.1e} to {last:.1e}, rates {rates}.{summary}>"

    @property
    def _verdict(self) -> str:
        if self.passed:
            return f"Passed: order {self.order:g} in {self.refine} is met"
        return f"Failed: order {self.order:g} in {self.refine} is not met"

    @property
    def _title(self) -> str:
        when = "over all times" if self._all_times else f"at T = {self.problem.T:g}"
        return f"{self._verdict}. Errors {when}, against {self.reference}"

    def _long_series(self) -> "pd.Series[float]":
        return stack_columns(self.table[list(NORMS)].rename_axis(columns="norm"), "error")
