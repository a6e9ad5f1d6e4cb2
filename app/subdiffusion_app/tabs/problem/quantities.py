"""The quantities that the Problem tab follows in time, and the source code that computes each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from subdiffusion import Solution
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
        return "mean over the region" if self.region else self.kind

    @property
    def source(self) -> str:
        """The Python expression for it."""
        if self.point:
            return f"solution.at({list(self.point)})[:, 0]"
        if self.region:
            return f"solution.mean_over({self.region!r})"
        return f"solution.{ATTRIBUTES[self.kind]}" + ".to_string()" * (self.kind == "flux")

    def history(self, solution: Solution) -> pd.DataFrame:
        """A table indexed by t. The flux has a column for each part of the boundary."""
        if self.kind == "flux":
            return solution.flux
        if self.point:
            values = solution.at(self.point)[:, 0]
        elif self.region:
            with attribute_errors_to("region"):
                values = solution.mean_over(self.region)
        else:
            values = getattr(solution, ATTRIBUTES[self.kind])
        return pd.DataFrame({self.name: values}, pd.Index(solution.t, name="t"))

    def resolution(self, solution: Solution, tol: float) -> float:
        """The size below which a solve to the tolerance `tol` cannot tell this quantity from 0."""
        if self.kind == "variance":
            return 0.0
        later = solution.t > 0
        if self.kind == "flux":  # it may be infinite at t = 0, and so its early values set no scale
            return tol * float(
                solution.flux[solution.t >= solution.t[-1] / 100].abs().max(axis=None)
            )
        expansion = expansion_of(solution)
        volume = expansion.integrals.sum()
        largest = expansion.distances(None)[later].max() / np.sqrt(volume)
        return float(tol * largest * (volume if self.kind == "total" else 1))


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
