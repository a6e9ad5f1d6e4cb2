"""From values of the parameters to what an instrument would show."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.initial_values import initial_values
from subdiffusion.fitting.gauge import Gauge
from subdiffusion.fitting.grid import Grid
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.space.projection import moments
from subdiffusion.steppers.run import run

Values = Mapping[str, float]


@dataclass(frozen=True)
class Experiment:
    """A problem, and how it is observed."""

    problem: Problem
    gauge: Gauge

    def changes(self, values: Values) -> dict[str, Any]:
        """The problem's arguments for `values` of "alpha", "kappa" and named parameters."""
        given, named = self.problem.parameters, dict(values)
        found: dict[str, Any] = {"alpha": named.pop("alpha", self.problem.alpha)}
        if "kappa" in named and "kappa" not in given:
            kappa = named.pop("kappa")
            if self.kappa_name:
                named[self.kappa_name] = kappa
            else:
                found["kappa"] = kappa
        return {**found, "parameters": {**given, **named}}

    def at(self, values: Values) -> Problem:
        return replace(self.problem, **self.changes(values))

    @property
    def kappa_name(self) -> str:
        """The parameter that κ is, if it is one."""
        tree = model_of(self.problem).kappa.tree
        return tree.name if tree and tree.kind == "parameter" else ""


class Probes:
    """Reads solutions on one grid at the times `t` and the points `x` (P, d)."""

    def __init__(self, grid: Grid, quantity: str, t: Array, x: Array) -> None:
        self.grid, self._quantity, self._x, self._initial = grid, quantity, x, t == 0
        self._levels, self._weights = grid.between_levels(t)
        if quantity == "value":
            cell, self._hats = grid.mesh.locate(x)
            self._nodes = grid.mesh.cells[cell]

    def __call__(self, problem: Problem) -> Array:
        model, time_grid = model_of(problem), self.grid.time_grid
        equation = Equation(model, self.grid.mesh)
        u, _ = run(equation, initial_values(equation, "l2"), time_grid, np.arange(time_grid.N + 1))
        if self._quantity == "value":
            near = (u[self._levels[..., None], self._nodes] * self._hats).sum(axis=2)
        else:
            near = (u @ equation.space.lumped_mass)[self._levels]
        found = (near * self._weights).sum(axis=0)
        if self._initial.any():
            found[self._initial] = self._at_start(equation)
        return found / equation.space.lumped_mass.sum() if self._quantity == "mean" else found

    def _at_start(self, equation: Equation) -> Array | float:
        """From u₀ itself, as its projection overshoots at a jump."""
        model, space = equation.model, equation.space
        if self._quantity == "value":
            return model.u0(self._x[self._initial].T)[0]
        return moments(space, model.u0).sum() + sum(
            space.point_mass(point)[1] * strength(np.array([point]).T)[0, 0]
            for point, strength in model.point_masses
        )
