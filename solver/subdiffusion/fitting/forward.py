"""The forward model: from values of the parameters to the solution where it was measured."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from subdiffusion.accuracy.computed import boundary_fluxes
from subdiffusion.accuracy.expansion import Expansion
from subdiffusion.accuracy.plan import Plan, Solved
from subdiffusion.accuracy.search import Budget, Search
from subdiffusion.arrays import Array
from subdiffusion.equation.high_order.assembly import product_load
from subdiffusion.errors import InputError
from subdiffusion.fitting.observable import Observable
from subdiffusion.formula.field import Field
from subdiffusion.formula.tree import Node
from subdiffusion.problem.derived.model import build_model
from subdiffusion.problem.memory import CAPUTO, symbol_tree
from subdiffusion.problem.model import Model
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.runtime.progress import ProgressCallback, ignore_progress
from subdiffusion.space.lagrange import LagrangeSpace

BUDGETS = {1: Budget(3000, 6, 1500), 2: Budget(30_000, 6, 300), 3: Budget(15_000, 4, 100)}
MAX_WANTED = 100  # of the data's times. The steps' own error control covers those between.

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

    def unchecked_model(self, values: Values) -> Model:
        """The model with these values, without the checks of a Problem."""
        model = model_of(self.problem)
        return build_model(model.kinds, {**model.values, **self.problem_arguments(values)})

    @cached_property
    def memory_tree(self) -> Node:
        """The symbol as it is written, even if the present values make it s^α."""
        return symbol_tree(self.problem.memory, self.problem.alpha, self.problem.parameters)

    @property
    def has_memory(self) -> bool:
        return self.problem.memory != CAPUTO

    @property
    def uses_alpha(self) -> bool:
        """Whether the memory depends on α."""
        return any(node.kind == "alpha" for node in self.memory_tree.walk())

    @property
    def kappa_parameter(self) -> str:
        """The parameter's name if κ is a single parameter, as in kappa="D". Otherwise ""."""
        tree = model_of(self.problem).kappa.tree
        return tree.name if tree and tree.kind == "parameter" else ""


class Sampler:
    """Evaluates the observable's quantity of solutions, once for each of the times `t` (P,).

    A value is taken at the matching point of `x` (P, d). The total is ∫cu, with the capacity c.
    """

    def __init__(self, observable: Observable, t: Array, x: Array) -> None:
        self.observable, self.t, self.x = observable, t, x
        self._points, self._column = np.empty((1, 0)), np.zeros(len(t), dtype=int)
        if observable.quantity == "value":
            self._points, column = np.unique(x, axis=0, return_inverse=True)
            self._column = column.ravel()
        self._functional = lru_cache(4)(self._functional_on)
        times = np.unique(t[t > 0])
        ranks = np.append(np.linspace(1, len(times), MAX_WANTED), np.geomspace(1, len(times), 20))
        self.wanted = times[np.unique(ranks.round().astype(int)) - 1] if len(times) else times

    def search(
        self, model: Model, tol: float, report: ProgressCallback = ignore_progress
    ) -> tuple[Plan, Array, Array, float]:
        """Solve to the tolerance, or as near as the BUDGETS allow.

        Returns the plan of the search's solve of the lower order, the samples of that solve and of
        the one of the higher order, and the estimated relative error.
        """
        search = Search(model, self.wanted, tol, budget=BUDGETS[model.domain.dimension])
        error, last = search.result(report, settle=True).error, search.last
        assert last is not None
        schedule = search.schedule._replace(stops=last.coarse.levels[1:])
        tolerance = min(search.step_tolerance / 10, 1e-5)
        plan = Plan(
            model, last.low.space, schedule, last.coarse.stages, tolerance, True, search.spacing
        )
        if model.is_nonlinear and last.coarse.basis is None:
            plan = replace(plan, guess=last.coarse)
        low, high = Solved(last.low, last.coarse), Solved(last.high, last.fine)
        return plan, self(low), self(high), error

    def __call__(self, solved: Solved) -> Array:
        """The samples (P,). The quantity is found at the stages, and interpolated in time."""
        (discretisation, trajectory), quantity = solved, self.observable.quantity
        model, space = discretisation.model, discretisation.space
        if quantity == "flux":
            stages = Expansion(space, trajectory.values[1:], trajectory.rates, trajectory.basis)
            fluxes = boundary_fluxes(discretisation, stages, trajectory.times, 3)
            at_stages = fluxes[self.observable.where][:, None]
        else:
            functional = self._functional(space, *self._weight(model))
            at_stages = Expansion(space, trajectory.values, None, trajectory.basis).apply(
                functional
            )
        rows, weights = trajectory.interpolation(self.t, stages_only=quantity == "flux")
        samples = (at_stages[rows, self._column[:, None]] * weights).sum(axis=1)
        if (at_start := self.t == 0).any():
            samples[at_start] = self._initial_samples(model, space)
        return samples

    def _weight(self, model: Model) -> tuple[Field | None, Field | None]:
        """The indicator of any region, and the capacity if that counts."""
        text = self.observable.region
        region = model.field("measured", text, time_dependent=False) if text else None
        return region, model.capacity if self.observable.quantity == "total" else None

    def _functional_on(self, space: LagrangeSpace, *factors: Field | None) -> Any:
        """The matrix (points or 1, nodes) that takes nodal values to the quantity."""
        if self.observable.quantity == "value":
            return space.interpolation(self._points)
        weights = product_load(space, *factors)
        if not weights.sum() > 0:
            cause = f"The region {self.observable.region} of measured lies outside the domain."
            raise InputError(cause, code="empty-region")
        return weights[None] / (weights.sum() if self.observable.quantity == "mean" else 1)

    def _initial_samples(self, model: Model, space: LagrangeSpace) -> Array | float:
        """Those of u₀ itself, since its L² projection overshoots at a jump."""
        if self.observable.quantity in ("value", "flux"):
            is_value = self.observable.quantity == "value"
            return model.u0(self.x[self.t == 0].T)[0] if is_value else np.nan
        factors = self._weight(model)
        total = product_load(space, model.u0, *factors).sum()
        for point, strength in model.point_masses:
            values = [f(np.array([point]).T)[0, 0] for f in (strength, *factors) if f]
            total += np.prod(values) * (space.mesh.radial_weight(np.array(point[:1]))[0] or 1)
        return total / (
            product_load(space, *factors).sum() if self.observable.quantity == "mean" else 1
        )
