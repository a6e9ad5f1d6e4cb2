"""The class `Fit`, which holds the result of a fit, and predicts, prints and plots."""

from dataclasses import dataclass
from types import EllipsisType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from subdiffusion.arrays import Array
from subdiffusion.display import reprs
from subdiffusion.display.figures import with_print_options
from subdiffusion.fitting import messages
from subdiffusion.fitting.curves import Curves
from subdiffusion.fitting.prediction import Prediction
from subdiffusion.problem.problem import Problem
from subdiffusion.remarks import Remark


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The parameters that explain the `data` best, and how far to trust them.

    Attributes:
        problem: The problem with the fitted values.
        data, measured: The measurements, and what they are measurements of.
        values, standard_errors: Dicts by the name of the parameter.
        intervals: The 95% confidence intervals (low, high) by name, from the profile likelihood.
        residuals: The data minus the model, by the data's rows. A row at t = 0 that the fit leaves
            out has NaN.
        classical: The best fit with α = 1. It is None in that fit itself, and for a memory with
            no α.
        p_value: The probability that noise alone favours α < 1 so much, if α = 1 is true. It is
            NaN if α was fixed.
        adequate: Whether the model follows the shape of the data.
        subdiffusive: Whether the fit is adequate, and α < 1 fits significantly better than α = 1.
        remarks: The conclusion, then any warnings, and then the notes.
        solve_error: An estimate of the rms discretisation error of the model's values, from a solve
            to a tolerance. It is NaN if that solve fails.
        misfit: The rms residual as a fraction of the data's range.
        correlation: That of neighbouring residuals, which the intervals allow for.

    >>> import subdiffusion as sd
    >>> data = {"t": [1, 2, 4, 8, 16], "u": [0.78, 0.68, 0.55, 0.38, 0.21]}
    >>> fit = sd.fit(sd.Problem(0.5, u0=1), data, measured="mean")
    >>> fit.subdiffusive, f"{fit.classical.values['kappa']:.3f}"
    (False, '0.009')
    """

    problem: Problem
    data: pd.DataFrame
    measured: str
    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    standard_errors: dict[str, float]
    residuals: pd.Series
    classical: "Fit | None"
    p_value: float
    adequate: bool
    subdiffusive: bool
    remarks: tuple[Remark, ...]
    solve_error: float
    _prediction: Prediction
    misfit: float = np.nan
    correlation: float = 0.0
    _is_used: Array | EllipsisType = ...

    @property
    def rms(self) -> float:
        """The root of the mean square of the residuals, without any rows that were left out."""
        return float(np.sqrt(np.mean(self.residuals.to_numpy()[self._is_used] ** 2)))

    @property
    def table(self) -> pd.DataFrame:
        """For each parameter its value, interval and standard error, and its classical value."""
        low, high = zip(*self.intervals.values(), strict=True)
        columns = {"value": self.values, "low": low, "high": high}
        table = pd.DataFrame(columns, pd.Index(list(self.values), name="parameter"))
        table["standard_error"] = pd.Series(self.standard_errors)
        if self.classical:
            table["classical"] = pd.Series(self.classical.values)
        return table

    def predict(self, t: ArrayLike, x: ArrayLike | None = None) -> Array:
        """What would be measured at the times `t`, which may lie beyond those of the data.

        For a mean or a total, leave out `x`; the result has the shape (times,). For values, `x`
        holds P points, as (P,) in 1D and else as (P, d), and the result has the shape (times, P).
        A point outside the domain gives NaN.

        >>> import subdiffusion as sd
        >>> data = {"t": [1, 2, 4, 8, 16], "u": [0.78, 0.68, 0.55, 0.38, 0.21]}
        >>> sd.fit(sd.Problem(1, u0=1), data, "kappa", "mean").predict([0, 30]).round(2).tolist()
        [1.0, 0.05]
        """
        return self._prediction(t, x)

    def band(self, t: ArrayLike, x: ArrayLike | None = None) -> Array:
        """The half-width of the 95% confidence band around `predict(t, x)`.

        >>> import subdiffusion as sd
        >>> data = {"t": [1, 2, 4, 8, 16], "u": [0.78, 0.68, 0.55, 0.38, 0.21]}
        >>> sd.fit(sd.Problem(1, u0=1), data, "kappa", "mean").band([0, 8]).round(2).tolist()
        [0.0, 0.03]
        """
        return self._prediction.on_grid(self._prediction.half_widths, t, x)

    def plot(self, log: str | None = None) -> Any:
        """The data with both fits and the best one's band, and the residuals, in HoloViews.

        `log` names the logarithmic axes: "x", "y", "xy" or "". By default the data decide.

        >>> import subdiffusion as sd
        >>> data = {"t": [1, 2, 4, 8, 16], "u": [0.78, 0.68, 0.55, 0.38, 0.21]}
        >>> len(sd.fit(sd.Problem(0.5, u0=1), data, measured="mean").plot())
        2
        """
        from subdiffusion.fitting import plots

        is_rival = self.classical and self.classical.rms != self.rms
        fits = [self, self.classical] if self.classical and is_rival else [self]
        at_points = self._prediction.experiment.observable.quantity == "value"
        curves = Curves(self._prediction.data, at_points, plots.checked_axes(log))
        drawn = [(f"α = {f.problem.alpha:.3g}", f.predict, f.residuals.to_numpy()) for f in fits]
        if (self.problem.alpha == 1 and is_rival) or not self._prediction.experiment.uses_alpha:
            drawn[0] = ("this model", *drawn[0][1:])
        return with_print_options(plots.layout(curves, drawn, self.band))

    def _card(self) -> tuple[str, tuple[str, ...], pd.DataFrame]:
        """The title, the remarks and the formatted table, for both the text and the HTML form."""
        comparison = f", against {self.classical.rms:.3g} for α = 1" if self.classical else ""
        title = f"Fit to {len(self.data)} points: rms residual {self.rms:.3g}{comparison}"
        table = self.table.rename(index=messages.symbol).rename_axis(None)
        table = table.rename(columns={"low": "95% from", "high": "to", "standard_error": "s.e."})
        return title, self.remarks, table.map(lambda value: f"{value:.4g}")

    def __repr__(self) -> str:
        return reprs.as_text(*self._card())

    def _repr_html_(self) -> str:
        return reprs.as_html(*self._card())
