"""What each study of the theory returns."""

from dataclasses import dataclass

import pandas as pd

from subdiffusion.display import cards
from subdiffusion.problem.problem import Problem, model_of


@dataclass(frozen=True, eq=False, repr=False)
class TheoryStudy:
    """`curves` is indexed by t, and `table` sums them up. `window` holds the times of a fit."""

    title: str
    curves: pd.DataFrame
    table: pd.DataFrame
    remarks: tuple[str, ...] = ()
    window: tuple[float, float] | None = None

    def __repr__(self) -> str:
        return cards.text(self.title, self.remarks, self.table)

    def _repr_html_(self) -> str:
        return cards.card(self.title, self.remarks, self.table)


def require_interval(problem: Problem, study: str) -> None:
    model_of(problem).require_plain(f"The {study} study")
    if problem.domain.dimension != 1:
        raise ValueError(f"The {study} study needs an interval as its domain.")
