"""The forward model: from values of the parameters to the solution where it was measured."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.initial_values import initial_values
from subdiffusion.fitting.grid import Grid
from subdiffusion.fitting.observable import Observable
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.space.projection import load_vector
from subdiffusion.steppers.run import run

Values = Mapping[str, float]
"""Values by name, of "alpha", "kappa" and the problem's named parameters."""


@dataclass(frozen=True)
class Experiment:
    """A problem, and what is measured of its solution."""

    problem: Problem
    observable: Observable

    def problem_arguments(self, values: Values) -> dict[str, Any]:
        """The arguments of `Problem` that must change to give it these `values`."""
        given, named = self.problem.parameters, dict(values)
        arguments: dict[str, Any] = {"alpha": named.pop("alpha", self.problem.alpha)}
        if "kappa" in named and "kappa" not in given:
            kappa = named.pop("kappa")
            if self.kappa_parameter:
                named[self.kappa_parameter] = kappa
            else:
                arguments["kappa"] = kappa
        return {**arguments, "parameters": {**given, **named}}

    def problem_with(self, values: Values) -> Problem:
        return replace(self.problem, **self.problem_arguments(values))

    @property
    def kappa_parameter(self) -> str:
        """The parameter's name if κ is a single parameter, as in kappa="D". Otherwise ""."""
        tree = model_of(self.problem).kappa.tree
        return tree.name if tree and tree.kind == "parameter" else ""


class Sampler:
    """Solves problems on one grid, and evaluates the "value", "mean" or "total" of the solution.

    There is one sample for each of the times `t` (P,). A value is taken at the matching point of
    `x` (P, d). The interpolation weights are computed once, since a fit needs hundreds of solves.
    """

    def __init__(self, grid: Grid, quantity: str, t: Array, x: Array) -> None:
        self.grid, self._quantity, self._x, self._at_time_zero = grid, quantity, x, t == 0
        self._levels, self._time_weights = grid.time_interpolation(t)
        if quantity == "value":
            cell, self._hats = grid.mesh.locate(x)
            self._nodes = grid.mesh.cells[cell]

    def __call__(self, problem: Problem) -> Array:
        """The samples (P,) of this problem's solution."""
        model, time_grid = model_of(problem), self.grid.time_grid
        equation = Equation(model, self.grid.mesh)
        u, _ = run(equation, initial_values(equation, "l2"), time_grid, np.arange(time_grid.N + 1))
        if self._quantity == "value":
            at_levels = (u[self._levels[..., None], self._nodes] * self._hats).sum(axis=2)
        else:
            at_levels = (u @ equation.space.lumped_mass)[self._levels]
        samples = (at_levels * self._time_weights).sum(axis=0)
        if self._at_time_zero.any():
            samples[self._at_time_zero] = self._initial_samples(equation)
        return samples / equation.space.lumped_mass.sum() if self._quantity == "mean" else samples

    def _initial_samples(self, equation: Equation) -> Array | float:
        """The values or the total of u₀ itself, since its L² projection overshoots at a jump."""
        model, space = equation.model, equation.space
        if self._quantity == "value":
            return model.u0(self._x[self._at_time_zero].T)[0]
        return load_vector(space, model.u0).sum() + sum(
            space.point_mass(point)[1] * strength(np.array([point]).T)[0, 0]
            for point, strength in model.point_masses
        )
