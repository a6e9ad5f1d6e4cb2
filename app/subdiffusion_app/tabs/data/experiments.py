"""Builds the `Model` of each experiment from the tab's fields."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.errors import InputError
from subdiffusion.files.sheets import units
from subdiffusion.fitting.classification import free_names
from subdiffusion.fitting.forward import Experiment
from subdiffusion.fitting.observable import Observable
from subdiffusion.formula import parse, unknown_names
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.request import Request
from subdiffusion_app.tabs.data.model import Model
from subdiffusion_app.tabs.data.settings import DataSettings
from subdiffusion_app.tabs.data.source import parse_number

# A body of unknown size is this many times the extent of the data, and so in effect infinite.
DEPTH_FACTOR = 10
COLUMN_FACTOR = 6  # likewise a column; against its drift, the far end has no effect
POOL_FACTOR = 50  # likewise the radius of the pool around a bleached spot
MAX_NAMES = 5  # the most names in the formulas that can be fitted, besides α and κ
# The initial value of a diffusion couple: two materials that are joined at x0, with sealed ends.
COUPLE_INITIAL = "c1 + (c2 - c1) (x > x0)"
WITH_UNIT = re.compile(r"(.*[\d.)])\s*([^\W\d_]+)")


def model_of(state: DataSettings, data: pd.DataFrame) -> Model:
    """The model of the chosen experiment for these data."""
    if state.experiment == "problem":
        return _own_problem(state, data)
    if "y" in data:
        raise InputError(
            "These data have several coordinates.",
            "Pose their problem on the Problem tab, and choose that as the experiment.",
            code="several-coordinates",
        )
    model = BUILDERS[state.experiment](_Fields(state, data))
    if "x" in data:
        with typed.attribute_errors_to("data_size"):
            model.measurements.require_inside(model.problem.domain)
    return model


class _Fields:
    """Reads the fields of one experiment, and collects the names in them that are to be fitted."""

    def __init__(self, state: DataSettings, data: pd.DataFrame) -> None:
        self.state, self.data, self.has_positions = state, data, "x" in data
        self.parameters: dict[str, float] = {}  # the first guess for each name
        self.meanings: dict[str, str] = {}
        self.size: float | None = None
        self.unit = data.attrs["units"].get("x", "")
        if state.data_size.strip():
            with typed.attribute_errors_to("data_size"):
                self.size, self.unit = _parse_size(state.data_size, self.unit)
        elif not self.has_positions:
            self.unit = "L"

    def formula(self, name: str, variables: str, default: str, **meanings: str) -> str:
        """The checked text of a field. The `meanings` are those of the names in its `default`."""
        given = getattr(self.state, name).strip()
        text = given or default
        self.meanings |= {} if given else meanings
        self.parameters |= dict.fromkeys(unknown_names(text, self.parameters), 1.0)
        with typed.attribute_errors_to(name):
            if len(self.parameters) > MAX_NAMES or self.parameters.keys() & {"kappa", "κ"}:
                raise InputError(
                    f"The formulas may have up to {MAX_NAMES} names to fit, and none may be κ.",
                    code="invalid-fit-names",
                )
            label = self.state.param[name].label
            parse(text, tuple(variables), name=label, parameters=self.parameters)
        return text

    def constant(self, name: str, default: str, unit: str = "", **meanings: str) -> str:
        """A positive number, or one name to fit. A formula would take the unit in "6 h" for a name.

        A number with a unit is converted to the data's `unit`.
        """
        text, label = getattr(self.state, name).strip() or default, self.state.param[name].label
        if text.isidentifier():
            return self.formula(name, "", default, **meanings)
        split = WITH_UNIT.fullmatch(text[:200])
        factor = units.factor(split[2], unit) if split and unit else None
        with typed.attribute_errors_to(name):
            if not factor and unknown_names(text, {}):
                cause = f"“{label}” takes a bare number in the data's units, or one name to fit."
                raise InputError(cause, code="not-a-constant")
            number = parse_number(name, f"“{label}”", split[1] if split and factor else text)
            if number <= 0:
                raise InputError(f"“{label}” must be positive.", code="not-positive")
        return repr(number * (factor or 1))

    def length(self, body: str, extent: str) -> tuple[float, str]:
        """The size, which is 1 if it is unknown, and a phrase such as "sphere of radius 2 mm"."""
        if self.size:
            unit = f" {self.unit}" if units.kind_and_size(self.unit)[0] == "length" else ""
            return self.size, f"{body} of {extent} {self.size:g}{unit}"
        if not self.has_positions:
            return 1.0, f"{body} of unknown {extent} L"
        raise typed.SettingError("data_size", f"Give the {body}'s {extent}.", code="size-needed")

    def body(self) -> tuple[sd.Interval, list[str], str]:
        """The domain of an uptake or a release, its open faces, and its description."""
        shape = self.state.data_shape
        if shape in ("cylinder", "sphere"):
            radius, description = self.length(shape, "radius")
            return sd.Interval(0, radius, geometry=shape), ["right"], description
        if shape == "sheet":
            thickness, description = self.length("two-sided slab", "thickness")
            return sd.Interval(0, thickness), ["left", "right"], description
        if self.has_positions and not self.size and (deepest := float(self.data.x.max())) > 0:
            return sd.Interval(0, DEPTH_FACTOR * deepest), ["left"], "deep slab"
        thickness, description = self.length("slab", "thickness")
        return sd.Interval(0, thickness), ["left"], description

    def surface(self, level: str) -> sd.Dirichlet | sd.Robin:
        """The condition at a surface that faces this value outside."""
        if self.state.data_surface != "exchange":
            return sd.Dirichlet(level)
        return sd.Robin(self.formula("data_transfer", "t", "h", h="transfer coefficient"), level)

    def model(self, description: str, measured: str, u0: Any, **inputs: Any) -> Model:
        """`measured` is the meaning of values with no position, and `inputs` go to the problem."""
        problem = sd.Problem(0.5, 1, u0, parameters=self.parameters, **inputs)
        free = ["alpha", "kappa", *self.parameters]
        measured = "value" if self.has_positions else measured
        return Model(problem, self.data, free, measured, description, self.unit, self.meanings)


def _uptake(fields: _Fields) -> Model:
    state, (domain, faces, description) = fields.state, fields.body()
    u0 = fields.formula("data_initial", "x", "c0", c0="initial value")
    condition: Any
    if state.data_surface == "inflow":
        condition = sd.Neumann(fields.formula("data_level", "t", "q", q="inflow"))
    else:
        meaning = "surface value" if state.data_surface == "held" else "value of the bath"
        condition = fields.surface(fields.formula("data_level", "t", "c", c=meaning))
    boundary = dict.fromkeys(faces, condition)
    return fields.model(description, state.data_measured, u0, boundary=boundary, domain=domain)


def _release(fields: _Fields) -> Model:
    state, (domain, faces, body) = fields.state, fields.body()
    if state.data_release == "released" and not fields.has_positions:
        amount = fields.formula("data_initial", "", "a", a="final amount")
        u0, level, measured = "1", "0", f"({amount}) * (1 - mean)"
    else:
        u0 = fields.formula("data_initial", "x", "c0", c0="initial value")
        level, measured = fields.formula("data_level", "t", "0"), state.data_measured
    boundary = dict.fromkeys(faces, fields.surface(level))
    return fields.model(f"release from a {body}", measured, u0, boundary=boundary, domain=domain)


def _couple(fields: _Fields) -> Model:
    data = fields.data
    extent = float(np.ptp(data.x)) if fields.has_positions else 0.0
    if extent and not fields.size:
        margin, description = (DEPTH_FACTOR - 1) * extent / 2, "long couple"
        domain = sd.Interval(float(data.x.min()) - margin, float(data.x.max()) + margin)
    else:
        length, description = fields.length("couple", "length")
        domain = sd.Interval(0, length)
    meanings = {"c1": "value on the left", "c2": "value on the right", "x0": "junction"}
    u0 = fields.formula("data_initial", "x", COUPLE_INITIAL, **meanings)
    if "x0" in fields.parameters and fields.has_positions:
        # The first mesh is finest at the junction, so start it where u is halfway up its range.
        middle = (data.u - (data.u.min() + data.u.max()) / 2).abs().to_numpy().argmin()
        fields.parameters["x0"] = float(data.x.iloc[middle])
    model = fields.model(description, fields.state.data_measured, u0, boundary={}, domain=domain)
    if extent and u0 == COUPLE_INITIAL:
        model = replace(model, bounds={"x0": (float(data.x.min()), float(data.x.max()))})
    return replace(model, length=extent / 2)


def _permeation(fields: _Fields) -> Model:
    thickness, description = fields.length("membrane", "thickness")
    upstream = fields.formula("data_level", "t", "c", c="value in the upstream face")
    boundary = {"left": sd.Dirichlet(upstream), "right": sd.Dirichlet(0)}
    u0, domain = fields.formula("data_initial", "x", "0"), sd.Interval(0, thickness)
    return fields.model(description, "-flux_right", u0, boundary=boundary, domain=domain)


def _bleaching(fields: _Fields) -> Model:
    radius, description = fields.length("bleached spot", "radius")
    inside = fields.formula("data_initial", "x", "c0", c0="value just after bleaching")
    outside = fields.formula("data_level", "", "c", c="value after full recovery")
    u0 = f"({inside}) * (x < {radius!r}) + ({outside}) * (x >= {radius!r})"
    pool = sd.Interval(0, POOL_FACTOR * radius, geometry="cylinder")
    model = fields.model(description, f"mean(x < {radius!r})", u0, boundary={}, domain=pool)
    return replace(model, length=radius)


def _column(fields: _Fields) -> Model:
    """R ∂ₜᵅu + v ∂u/∂x = κ ∂²u/∂x², in a column that goes on beyond its outlet."""
    state = fields.state
    if fields.has_positions and not fields.size and fields.data.x.max() > 0:
        length, description = float(fields.data.x.max()), "long column"
    else:
        length, description = fields.length("column", "length")
    inlet = fields.formula("data_level", "t", "c", c="value at the inlet")
    if state.data_pulse.strip():
        pulse = fields.constant("data_pulse", "", fields.data.attrs["units"].get("t", ""))
        inlet = f"({inlet}) * (t < {pulse})"
    velocity = fields.constant("data_velocity", "1")
    capacity = fields.constant("data_retardation", "R", R="retardation factor")
    fields.meanings["kappa"] = "dispersion coefficient"
    model = fields.model(
        description, "value", fields.formula("data_initial", "x", "0"),
        boundary={"left": sd.Dirichlet(inlet)}, domain=sd.Interval(0, COLUMN_FACTOR * length),
        velocity=velocity, capacity=capacity,
    )  # fmt: skip
    advection = 0 if velocity.isidentifier() else length * float(velocity)
    outlet = None if fields.has_positions else length
    return replace(model, length=length, position=outlet, advection=advection)


def _own_problem(state: DataSettings, data: pd.DataFrame) -> Model:
    """The Problem tab's problem. By default its parameters are free, and so is a numerical κ."""
    request = Request.of(state)
    problem, measured = request.problem, state.data_quantity.strip()
    measured = measured or ("value" if "x" in data else "mean")
    with typed.attribute_errors_to("data_quantity"):
        observable = Observable.of(measured)
        scales = observable.undefined_names(problem.parameters)
    problem = replace(problem, parameters={**problem.parameters, **dict.fromkeys(scales, 1.0)})
    uses_alpha = Experiment(problem, observable).uses_alpha
    has_one_kappa = isinstance(problem.kappa, str) and re.fullmatch(r"[\d.eE+\- ]+", problem.kappa)
    names = ["kappa"] * bool(has_one_kappa) + [*problem.parameters]
    with typed.attribute_errors_to("data_free"):
        if state.data_free.strip():
            names = free_names(state.data_free, problem.parameters)
        free = list(dict.fromkeys(["alpha"] * uses_alpha + [*names, *scales]))
        if not free:
            remedy = "Write a number on the Problem tab as a parameter, such as D."
            raise InputError("The problem has nothing to fit.", remedy, code="invalid-fit-names")
        if len(free) > MAX_NAMES + 2:
            cause = f"The page fits up to {MAX_NAMES + 1} names besides α, not {len(free) - 1}."
            raise InputError(cause, "List fewer under “Names to fit”.", code="invalid-fit-names")
    return Model(
        problem, data, free, measured, "problem as on the Problem tab",
        data.attrs["units"].get("x", ""), equation=request.equation(), scales=scales,
    )  # fmt: skip


BUILDERS: dict[str, Callable[[_Fields], Model]] = {
    "uptake": _uptake,
    "release": _release,
    "couple": _couple,
    "permeation": _permeation,
    "bleaching": _bleaching,
    "column": _column,
}


def _parse_size(text: str, unit: str) -> tuple[float, str]:
    """The size in a text such as "2 mm", and its unit. That is the data's `unit`, if any."""
    split = WITH_UNIT.fullmatch(text.strip()[:200])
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
