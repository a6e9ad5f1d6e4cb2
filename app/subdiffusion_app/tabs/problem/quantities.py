"""The quantities that the Problem tab follows in time, and the source code that computes each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from subdiffusion import Solution
from subdiffusion.arrays import Array
from subdiffusion.problem.catalogue import inner_ball
from subdiffusion.solution import expansion_of
from subdiffusion.space.domain import Domain
from subdiffusion_app.charts.card import short
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.typed import SettingError, attribute_errors_to
from subdiffusion_app.tabs.problem.settings import ProblemSettings

ATTRIBUTES = {"mean": "mean", "total": "mass", "flux": "flux", "variance": "variance"}


@dataclass(frozen=True)
class Quantity:
    """A value of the setting `quantity`, with the `region` of a mean or the `point` of a value."""

    kind: str
    region: str = ""
    point: tuple[float, ...] = ()

    @classmethod
    def of(cls, state: ProblemSettings, domain: Domain) -> "Quantity":
        if state.quantity == "point":
            return cls("point", point=_point(state.point, domain))
        return cls(state.quantity, state.region.strip() if state.quantity == "mean" else "")

    @property
    def name(self) -> str:
        """The words for it in a legend or a caption. They hold no typed text."""
        if self.point:
            where = ", ".join(map(short, self.point))
            return f"value at x = {where}" if len(self.point) == 1 else f"value at ({where})"
        if self.region:
            return "mean over the region"
        return "share released" if self.kind == "released" else self.kind

    @property
    def source(self) -> str:
        """The Python expression for it."""
        if self.point:
            return f"solution.at({list(self.point)})[:, 0]"
        if self.region:
            return f"solution.mean_over({self.region!r})"
        if self.kind == "released":
            return "1 - solution.mass / solution.mass[0]"
        return f"solution.{ATTRIBUTES[self.kind]}" + ".to_string()" * (self.kind == "flux")

    def history(self, solution: Solution, strict: bool = True) -> pd.DataFrame:
        """A table indexed by t. The flux has a column for each part of the boundary.

        If the solution has no such quantity, that is an error, or without `strict` NaN.
        """
        if self.kind == "flux":
            return solution.flux
        try:
            values = self._values(solution)
        except SettingError:
            if strict:
                raise
            values = np.full(len(solution.t), np.nan)
        return pd.DataFrame({self.name: values}, pd.Index(solution.t, name="t"))

    def _values(self, solution: Solution) -> Array:
        if self.point:
            return solution.at(self.point)[:, 0]
        if self.region:
            with attribute_errors_to("region"):
                return solution.mean_over(self.region)
        if self.kind != "released":
            return getattr(solution, ATTRIBUTES[self.kind])
        total = solution.mass
        if abs(total[0]) <= 1e-9 * _scale(solution) * expansion_of(solution).integrals.sum():
            cause = "The total is 0 at the start, so no share of it can be released."
            raise SettingError("quantity", cause, "Plot the total.", code="nothing-to-release")
        return 1 - total / total[0]

    def resolution(self, solution: Solution, tol: float) -> float:
        """The size below which a solve to the tolerance `tol` cannot tell this quantity from 0."""
        if self.kind == "variance":
            return 0.0
        if self.kind == "flux":  # it may be infinite at t = 0, and so its early values set no scale
            return tol * float(
                solution.flux[solution.t >= solution.t[-1] / 100].abs().max(axis=None)
            )
        if self.kind == "released":
            return tol
        volume = expansion_of(solution).integrals.sum()
        return float(tol * _scale(solution) * (volume if self.kind == "total" else 1))


def _scale(solution: Solution) -> float:
    """The largest root mean square of u, to which the tolerance is relative."""
    expansion = expansion_of(solution)
    return expansion.distances(None).max() / np.sqrt(expansion.integrals.sum())


def table(solution: Solution, shown: Quantity) -> pd.DataFrame:
    """The quantity on show, the mean, the total and the fluxes in one table, for export."""
    quantities = dict.fromkeys([shown, Quantity("mean"), Quantity("total")])
    tables = [each.history(solution) for each in quantities if each.kind != "flux"]
    return pd.concat([*tables, solution.flux.add_prefix("inflow ")], axis=1)


def _point(text: str, domain: Domain) -> tuple[float, ...]:
    """The typed point, or else one well inside the domain."""
    if not text.strip():
        return tuple(float(f"{x:.12g}") for x in inner_ball(domain)[0])
    with attribute_errors_to("point"):
        point = typed.numbers("The point", text.partition("=")[2] or text)
    if len(point) != domain.dimension:
        wanted = ("one number, as in 0.5", "two numbers, x and y", "three numbers, x, y and z")
        cause = f"The point must be {wanted[domain.dimension - 1]}."
        raise SettingError("point", cause, code="invalid-points")
    if domain.mesh(domain.coarsest).locate(np.array([point]))[0][0] < 0:
        raise SettingError("point", "The point lies outside the domain.", code="invalid-points")
    return tuple(point)
