"""The result of the regularity, splitting and spreading studies, which test the theory."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from subdiffusion.display import plots
from subdiffusion.errors import InputError
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.remarks import Remark
from subdiffusion.studies.result import StudyResult, stack_columns


@dataclass(frozen=True, eq=False, repr=False)
class TheoryStudy(StudyResult):
    """Quantities measured over time, and a table of their rates or slopes.

    Attributes:
        title: The name of the study, followed by its `settings`.
        curves: The measured quantities, indexed by t.
        table: Their convergence rates, or their fitted and predicted slopes.
        remarks: Warnings and notes on the result.
        window: For the regularity study, the interval of t on which the slopes are fitted.
        settings: The values of α, N and so on that were used, as a line of text.
    """

    title: str
    curves: pd.DataFrame
    table: pd.DataFrame
    remarks: tuple[Remark, ...] = ()
    window: tuple[float, float] | None = None
    settings: str = field(default="", kw_only=True)

    @property
    def _title(self) -> str:
        return self.title

    def plot(self) -> Any:
        """The curves against t as a HoloViews object, with a plot for each quantity.

        >>> import subdiffusion as sd
        >>> len(sd.spreading_study(0.5).plot())
        2
        """
        curves, t = self.curves, self.curves.index.to_numpy()
        grouped = curves.columns.nlevels > 1
        groups = {g: curves[g] for g in curves.columns.unique(0)} if grouped else {"norm": curves}
        figures = []
        for name, group in groups.items():
            lines = {f"{group.columns.name} = {c}": (t, group[c].to_numpy()) for c in group}
            figures.append(plots.curves(lines, "t", name, self.title, "xy", ordered=False))
        return plots.side_by_side(figures, 1) if grouped else figures[0]

    def _long_series(self) -> "pd.Series[float]":
        return stack_columns(self.curves, "value")


def require_interval(problem: Problem, study: str) -> None:
    """Raise an InputError that names the `study`, unless this is plain diffusion in 1D."""
    model_of(problem).require_basic_equation(f"The {study} study")
    if problem.domain.dimension != 1:
        raise InputError(
            f"The {study} study needs an interval as its domain.", code="needs-interval"
        )
