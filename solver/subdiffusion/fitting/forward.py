"""The forward model: from values of the parameters to the solution where it was measured."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from subdiffusion.accuracy.computed import Method
from subdiffusion.arrays import Array
from subdiffusion.fitting.grid import Grid
from subdiffusion.fitting.observable import Observable
from subdiffusion.formula.field import Field
from subdiffusion.problem.model import Model
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.runtime.progress import ignore_progress
from subdiffusion.space.elements import Space
from subdiffusion.space.lagrange import LagrangeSpace
from subdiffusion.space.projection import load_vector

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
    `x` (P, d). The total is ∫cu, with the capacity c. The interpolation weights are computed once,
    since a fit needs hundreds of solves.
    """

    def __init__(self, grid: Grid, quantity: str, t: Array, x: Array) -> None:
        self.grid, self._quantity, self._x, self._at_time_zero = grid, quantity, x, t == 0
        self._levels, self._time_weights = grid.time_interpolation(t)
        self._space, self._elements = Space(grid.mesh), LagrangeSpace(grid.mesh, 1)
        if quantity == "value":
            cell, self._hats = grid.mesh.locate(x)
            self._nodes = grid.mesh.cells[cell]

    def __call__(self, problem: Problem) -> Array:
        """The samples (P,) of this problem's solution."""
        model, time_grid = model_of(problem), self.grid.time_grid
        method, levels = Method(model, self._elements), np.arange(time_grid.N + 1)
        u = method.on_grid("dg", time_grid, levels, ignore_progress).nodal()
        capacity = model.capacity if self._quantity == "total" else None
        if self._quantity == "value":
            at_levels = (u[self._levels[..., None], self._nodes] * self._hats).sum(axis=2)
        else:
            weights = load_vector(self._space, capacity) if capacity else self._space.lumped_mass
            at_levels = (u @ weights)[self._levels]
        samples = (at_levels * self._time_weights).sum(axis=0)
        if self._at_time_zero.any():
            samples[self._at_time_zero] = self._initial_samples(model, capacity)
        return samples / self._space.lumped_mass.sum() if self._quantity == "mean" else samples

    def _initial_samples(self, model: Model, capacity: Field | None) -> Array | float:
        """The values or the total of u₀ itself, since its L² projection overshoots at a jump."""
        if self._quantity == "value":
            return model.u0(self._x[self._at_time_zero].T)[0]

        def stored(field: Field) -> Field:
            return field.combined("*", capacity) if capacity else field

        return load_vector(self._space, stored(model.u0)).sum() + sum(
            self._space.point_mass(point)[1] * stored(strength)(np.array([point]).T)[0, 0]
            for point, strength in model.point_masses
        )
