"""From a geometry and a surface condition to the arguments of `sd.fit`."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.files.sheets import units
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.formula import parse, unknown_names
from subdiffusion_app.settings import typed
from subdiffusion_app.tabs.data.settings import DataSettings

DEEP = 10  # times the data's depth: a body that may as well have no end
MAX_NAMES = 5
COUPLE = "c1 + (c2 - c1) (x > x0)"


@dataclass(frozen=True, eq=False)
class Model:
    """All of the problem's parameters are free. `data` knows the unit of the size."""

    problem: sd.Problem
    data: pd.DataFrame
    measured: str
    words: str

    @classmethod
    def of(cls, state: DataSettings, data: pd.DataFrame) -> "Model":
        if "y" in data:
            raise ValueError("These data have several coordinates. Fit them with sd.fit.")
        domain, unit, words = _domain(state, data)
        data = data.copy()
        data.attrs["units"] = {**data.attrs["units"], "x": unit}
        names: dict[str, float] = {}

        def formula(name: str, usual: str, variable: str) -> str:
            text = getattr(state, name).strip() or usual
            names.update(dict.fromkeys(unknown_names(text, names), 1.0))
            with typed.blamed(name):
                if len(names) > MAX_NAMES or names.keys() & {"kappa", "κ"}:
                    raise ValueError(f"Up to {MAX_NAMES} names can be fitted, and none is κ.")
                parse(text, (variable,), name=state.param[name].label, parameters=names)
            return text

        sealed = state.data_shape == "couple"
        u0 = formula("data_initial", COUPLE if sealed else "c0", "x")
        condition: sd.Dirichlet | sd.Neumann | sd.Robin = sd.Neumann()
        if not sealed:
            level = formula("data_level", "q" if state.data_surface == "inflow" else "c", "t")
            if state.data_surface == "exchange":
                condition = sd.Robin(formula("data_transfer", "h", "t"), level)
            else:
                condition = (sd.Dirichlet if state.data_surface == "held" else sd.Neumann)(level)
        if sealed and "x0" in names and "x" in data:  # the first mesh is finest there
            middle = (data.u - (data.u.min() + data.u.max()) / 2).abs().to_numpy().argmin()
            names["x0"] = float(data.x.iloc[middle])
        faces = {"slab": ["left"], "sheet": ["left", "right"], "couple": []}
        boundary = dict.fromkeys(faces.get(state.data_shape, ["right"]), condition)
        problem = sd.Problem(0.5, 1, u0, boundary=boundary, domain=domain, parameters=names)
        model = cls(problem, data, "value" if "x" in data else state.data_measured, words)
        if "x" in data:
            with typed.blamed("data_size"):
                model.measurements.require_inside(domain)
        return model

    @property
    def free(self) -> list[str]:
        return ["alpha", "kappa", *self.problem.parameters]

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """A couple's junction lies among the data."""
        if self.problem.u0 != COUPLE or "x" not in self.data or not np.ptp(self.data.x):
            return {}
        return {"x0": (float(self.data.x.min()), float(self.data.x.max()))}

    @property
    def following(self) -> list[str]:
        """What is fitted while a slider moves. The search for a junction would be too slow."""
        return [name for name in self.problem.parameters if name not in self.bounds]

    @cached_property
    def measurements(self) -> Measurements:
        return Measurements.of(self.data)

    def _usual_kappa(self, alpha: float) -> float:
        found = self.measurements
        length = found.length(self.problem.domain)
        if "x" in self.data and not self.problem.boundary:  # a couple's ends do not matter
            length = float(np.ptp(found.x)) / 2 or length
        return length**2 / found.typical_time**alpha

    def by_hand(self, alpha: float, position: float) -> sd.Problem:
        """The slider of κ is relative to the data, so the curves stay near them as α moves."""
        return replace(self.problem, alpha=alpha, kappa=10**position * self._usual_kappa(alpha))

    def position(self, alpha: float, kappa: float) -> float:
        slider = DataSettings.param["data_kappa"]
        exact = math.log10(kappa / self._usual_kappa(alpha))
        low, high = slider.bounds
        return round(min(max(round(exact / slider.step) * slider.step, low), high), 10)

    def source(self) -> list[str]:
        """The lines of a script that has the `data`."""
        problem, ((a,), (b,)) = self.problem, self.problem.domain.bounds.tolist()
        assert isinstance(problem.boundary, dict) and isinstance(problem.domain, sd.Interval)
        faces = ", ".join(f"{face!r}: sd.{each!r}" for face, each in problem.boundary.items())
        bounds = f", bounds={self.bounds!r}" * bool(self.bounds)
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
    """With the unit of its lengths, and its description."""
    shape, unit = state.data_shape, data.attrs["units"].get("x", "")
    geometry = shape if shape in ("cylinder", "sphere") else "slab"
    body = "two-sided slab" if shape == "sheet" else shape
    extent = {"slab": "thickness", "sheet": "thickness", "couple": "length"}.get(shape, "radius")
    if state.data_size.strip():
        with typed.blamed("data_size"):
            size, unit = _size(state.data_size, unit)
        length = f"{size:g} {unit}" if units.measure(unit)[0] == "length" else f"{size:g}"
        return sd.Interval(0, size, geometry=geometry), unit, f"{body} of {extent} {length}"
    if "x" not in data:
        return sd.Interval(0, 1, geometry=geometry), "L", f"{body} of unknown {extent} L"
    low, high = float(data.x.min()), float(data.x.max())
    if shape == "slab" and high > 0:
        return sd.Interval(0, DEEP * high), unit, "deep slab"
    if shape == "couple" and high > low:
        beyond = (DEEP - 1) * (high - low) / 2
        return sd.Interval(low - beyond, high + beyond), unit, "long couple"
    raise typed.SettingError("data_size", f"Give the {body}'s {extent}.")


def _size(text: str, unit: str) -> tuple[float, str]:
    """In the data's `unit`, if they have one."""
    split = re.fullmatch(r"(.*[\d.)])\s*([^\W\d_]+)", text.strip()[:200])
    own = split[2] if split and units.measure(split[2])[0] == "length" else ""
    size = typed.number("The size", split[1] if split and own else text)
    factor = units.factor(own, unit) if own and unit else 1
    if factor is None:
        raise ValueError(f"The positions are in {unit!r}. Give the size in that, with no unit.")
    if not 1e-50 < size < 1e50:
        raise ValueError(f"The size must be a positive number, not {size:g}.")
    return size * factor, unit or own
