"""Builds the arguments of `sd.fit` from the tab's geometry and surface condition."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.errors import InputError
from subdiffusion.files.sheets import units
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.formula import parse, unknown_names
from subdiffusion_app.settings import typed
from subdiffusion_app.tabs.data.settings import DataSettings
from subdiffusion_app.tabs.data.source import parse_number

# A body of unknown size is this many times the extent of the data, and so in effect infinite.
DEPTH_FACTOR = 10
MAX_NAMES = 5  # the most names in the formulas that can be fitted, besides α and κ
# The initial value of a diffusion couple: two materials that are joined at x0, with sealed ends.
COUPLE_INITIAL = "c1 + (c2 - c1) (x > x0)"


@dataclass(frozen=True, eq=False)
class Model:
    """The problem to fit and its data. α, κ and all of the problem's parameters are free."""

    problem: sd.Problem
    data: pd.DataFrame  # its attrs give x the unit of the domain, even if there are no positions
    measured: str  # as in `sd.fit`
    description: str  # such as "sphere of radius 2 mm"

    @classmethod
    def of(cls, state: DataSettings, data: pd.DataFrame) -> "Model":
        if "y" in data:
            raise InputError(
                "These data have several coordinates.",
                "Fit them with sd.fit.",
                code="several-coordinates",
            )
        domain, unit, description = _domain(state, data)
        data = data.copy()
        data.attrs["units"] = {**data.attrs["units"], "x": unit}
        parameters: dict[str, float] = {}  # the first guess for each unknown name in the formulas

        def formula(name: str, default: str, variable: str) -> str:
            """The checked text of this setting. Its unknown names are added to `parameters`."""
            text = getattr(state, name).strip() or default
            parameters.update(dict.fromkeys(unknown_names(text, parameters), 1.0))
            with typed.attribute_errors_to(name):
                if len(parameters) > MAX_NAMES or parameters.keys() & {"kappa", "κ"}:
                    raise InputError(
                        f"The formulas may have up to {MAX_NAMES} names to fit, and none may be κ.",
                        code="invalid-fit-names",
                    )
                parse(text, (variable,), name=state.param[name].label, parameters=parameters)
            return text

        sealed = state.data_shape == "couple"
        u0 = formula("data_initial", COUPLE_INITIAL if sealed else "c0", "x")
        condition: sd.Dirichlet | sd.Neumann | sd.Robin = sd.Neumann()
        if not sealed:
            level = formula("data_level", "q" if state.data_surface == "inflow" else "c", "t")
            if state.data_surface == "exchange":
                condition = sd.Robin(formula("data_transfer", "h", "t"), level)
            elif state.data_surface == "held":
                condition = sd.Dirichlet(level)
            else:
                condition = sd.Neumann(level)
        if sealed and "x0" in parameters and "x" in data:
            # The first mesh is finest at the junction, so start it where u is halfway up its range.
            middle = (data.u - (data.u.min() + data.u.max()) / 2).abs().to_numpy().argmin()
            parameters["x0"] = float(data.x.iloc[middle])
        faces = {"slab": ["left"], "sheet": ["left", "right"], "couple": []}
        boundary = dict.fromkeys(faces.get(state.data_shape, ["right"]), condition)
        problem = sd.Problem(0.5, 1, u0, boundary=boundary, domain=domain, parameters=parameters)
        model = cls(problem, data, "value" if "x" in data else state.data_measured, description)
        if "x" in data:
            with typed.attribute_errors_to("data_size"):
                model.measurements.require_inside(domain)
        return model

    @property
    def free(self) -> list[str]:
        return ["alpha", "kappa", *self.problem.parameters]

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The bounds of the fit: a couple's junction must lie within the range of the data."""
        if self.problem.u0 != COUPLE_INITIAL or "x" not in self.data or not np.ptp(self.data.x):
            return {}
        return {"x0": (float(self.data.x.min()), float(self.data.x.max()))}

    @property
    def free_while_dragging(self) -> list[str]:
        """The parameters that are fitted while a slider moves. A junction would take too long."""
        return [name for name in self.problem.parameters if name not in self.bounds]

    @cached_property
    def measurements(self) -> Measurements:
        return Measurements.of(self.data)

    def _kappa_scale(self, alpha: float) -> float:
        """L²/t^α, for a typical length L and time t of the data."""
        measurements = self.measurements
        length = measurements.length(self.problem.domain)
        if "x" in self.data and not self.problem.boundary:  # a couple's ends do not matter
            length = float(np.ptp(measurements.x)) / 2 or length
        return length**2 / measurements.typical_time**alpha

    def problem_at_sliders(self, alpha: float, kappa_slider: float) -> sd.Problem:
        """The problem for these slider values.

        The slider of κ holds log₁₀(κ t^α/L²), so that the curves stay near the data as α moves.
        """
        return replace(self.problem, alpha=alpha, kappa=10**kappa_slider * self._kappa_scale(alpha))

    def kappa_slider_value(self, alpha: float, kappa: float) -> float:
        """The value of the slider that is nearest to this κ."""
        slider = DataSettings.param["data_kappa"]
        exact = math.log10(kappa / self._kappa_scale(alpha))
        low, high = slider.bounds
        return round(min(max(round(exact / slider.step) * slider.step, low), high), 10)

    def script_lines(self) -> list[str]:
        """The lines of a script that repeat the fit, once it has read the `data`."""
        problem, ((a,), (b,)) = self.problem, self.problem.domain.bounds.tolist()
        assert isinstance(problem.boundary, dict) and isinstance(problem.domain, sd.Interval)
        faces = ", ".join(f"{face!r}: sd.{each!r}" for face, each in problem.boundary.items())
        bounds = f", bounds={self.bounds!r}" if self.bounds else ""
        return [
            f"data.attrs['units']['x'] = {self.data.attrs['units']['x']!r}",
            "problem = sd.Problem(",
            f"    alpha={problem.alpha!r}, kappa={problem.kappa!r}, u0={problem.u0!r},",
            f"    domain=sd.Interval({a!r}, {b!r}, geometry={problem.domain.geometry!r}),",
            f"    boundary={{{faces}}},",
            f"    parameters={dict(problem.parameters)!r},",
            ")",
            f"fit = sd.fit(problem, data, free={self.free!r}, measured={self.measured!r}{bounds})",
            "print(fit)",
        ]


def _domain(state: DataSettings, data: pd.DataFrame) -> tuple[sd.Interval, str, str]:
    """The domain, the unit of its lengths, and a description of the body."""
    shape, unit = state.data_shape, data.attrs["units"].get("x", "")
    geometry = shape if shape in ("cylinder", "sphere") else "slab"
    body = "two-sided slab" if shape == "sheet" else shape
    extent = {"slab": "thickness", "sheet": "thickness", "couple": "length"}.get(shape, "radius")
    if state.data_size.strip():
        with typed.attribute_errors_to("data_size"):
            size, unit = _parse_size(state.data_size, unit)
        length = f"{size:g} {unit}" if units.kind_and_size(unit)[0] == "length" else f"{size:g}"
        return sd.Interval(0, size, geometry=geometry), unit, f"{body} of {extent} {length}"
    if "x" not in data:
        return sd.Interval(0, 1, geometry=geometry), "L", f"{body} of unknown {extent} L"
    low, high = float(data.x.min()), float(data.x.max())
    if shape == "slab" and high > 0:
        return sd.Interval(0, DEPTH_FACTOR * high), unit, "deep slab"
    if shape == "couple" and high > low:
        margin = (DEPTH_FACTOR - 1) * (high - low) / 2
        return sd.Interval(low - margin, high + margin), unit, "long couple"
    raise typed.SettingError("data_size", f"Give the {body}'s {extent}.", code="size-needed")


def _parse_size(text: str, unit: str) -> tuple[float, str]:
    """The size in a text such as "2 mm", and its unit. That is the data's `unit`, if any."""
    split = re.fullmatch(r"(.*[\d.)])\s*([^\W\d_]+)", text.strip()[:200])
    typed_unit = split[2] if split and units.kind_and_size(split[2])[0] == "length" else ""
    size = parse_number("data_size", "The size", split[1] if split and typed_unit else text)
    factor = units.factor(typed_unit, unit) if typed_unit and unit else 1
    if factor is None:
        raise InputError(
            f"The positions are in {unit!r}.",
            "Give the size in that unit, as a bare number.",
            code="incompatible-units",
        )
    if not 1e-50 < size < 1e50:
        raise InputError(f"The size must be a positive number, not {size:g}.", code="invalid-size")
    return size * factor, unit or typed_unit
