"""The `Model`: the arguments of `sd.fit` for one experiment, and the meaning of the sliders."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

import subdiffusion as sd
from subdiffusion.fitting.measurements import Measurements
from subdiffusion_app.tabs.data.settings import DataSettings
from subdiffusion_app.tabs.script import Script


@dataclass(frozen=True, eq=False)
class Model:
    """The problem to fit, and its data.

    Attributes:
        problem, free, measured, bounds: As in `sd.fit`.
        as_read: The data as they were read.
        description: Such as "sphere of radius 2 mm".
        unit: That of the domain's lengths.
        meanings: What the free names stand for, if that is known.
        length: The distance over which u varies, or 0 to take it from the data and the domain.
        position: Where the values were measured, if the experiment says that and the data do not.
        advection: A column's velocity times its length, which over κ is the Péclet number, or 0.
        equation: The lines of LaTeX for the Problem tab's problem.
        scales: For that problem, the names that only `measured` has. It is None for all others.
    """

    problem: sd.Problem
    as_read: pd.DataFrame
    free: list[str]
    measured: str
    description: str
    unit: str
    meanings: Mapping[str, str] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    length: float = 0.0
    position: float | None = None
    advection: float = 0.0
    equation: Sequence[str] = ()
    scales: Sequence[str] | None = None

    @cached_property
    def data(self) -> pd.DataFrame:
        """The data for the fit. Their attrs give x its unit, even if there are no positions."""
        data = self.as_read.copy()
        data.attrs["units"] = {**data.attrs["units"], "x": self.unit}
        return data if self.position is None else data.assign(x=self.position)

    @cached_property
    def measurements(self) -> Measurements:
        return Measurements.of(self.data)

    @property
    def has_kappa_slider(self) -> bool:
        """The Problem tab's problem has its own κ."""
        return self.scales is None

    @property
    def free_while_dragging(self) -> Sequence[str]:
        """The parameters that are fitted while a slider moves. A junction would take too long."""
        if self.scales is not None:
            return self.scales
        return [name for name in self.problem.parameters if name not in self.bounds]

    def _kappa_scale(self, alpha: float) -> float:
        """L²/t^α, for a typical length L and time t of the data."""
        length = self.length or self.measurements.length(self.problem.domain)
        return length**2 / self.measurements.typical_time**alpha

    def problem_at_sliders(self, alpha: float, kappa_slider: float) -> sd.Problem:
        """The problem for these slider values.

        The slider of κ holds log₁₀(κ t^α/L²), so that the curves stay near the data as α moves.
        """
        if not self.has_kappa_slider:
            return self.problem
        return replace(self.problem, alpha=alpha, kappa=10**kappa_slider * self._kappa_scale(alpha))

    def kappa_slider_value(self, alpha: float, kappa: float) -> float:
        """The value of the slider that is nearest to this κ."""
        slider = DataSettings.param["data_kappa"]
        exact = math.log10(kappa / self._kappa_scale(alpha))
        low, high = slider.bounds
        return round(min(max(round(exact / slider.step) * slider.step, low), high), 10)

    def arguments(self, function: str, state: DataSettings) -> dict[str, Any]:
        """The keyword arguments of "fit" or "compare". In the latter, each model sets α itself."""
        free = [name for name in self.free if name != "alpha" or function == "fit"]
        optional = {"bounds": self.bounds, "log": state.data_log, "robust": state.data_robust}
        given = {name: value for name, value in optional.items() if value}
        return {"free": free, "measured": self.measured, **given}

    def record(self, script: Script, function: str, state: DataSettings) -> None:
        """Add the lines that call "fit" or "compare" to a script that has read the `data`."""
        script.lines.append(f"data.attrs['units']['x'] = {self.unit!r}")
        if self.position is not None:
            script.lines.append(f"data['x'] = {self.position!r}  # the outlet")
        problem, result = script.name(self.problem), "fit" if function == "fit" else "comparison"
        keywords = "".join(f", {k}={v!r}" for k, v in self.arguments(function, state).items())
        script.lines += [f"{result} = sd.{function}({problem}, data{keywords})", f"print({result})"]
