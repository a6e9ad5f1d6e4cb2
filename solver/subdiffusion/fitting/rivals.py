"""The rival explanations that `compare` fits, each as a variant of the ordinary problem."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import count, product
from typing import Any, NamedTuple

import numpy as np

from subdiffusion.errors import InputError
from subdiffusion.fitting.forward import Experiment, Values
from subdiffusion.fitting.free_parameter import FreeParameter
from subdiffusion.fitting.objective import Objective
from subdiffusion.problem.problem import Problem, model_of

LARGEST_EXPONENT = 7.0  # of βu over the range of u


class Rival(NamedTuple):
    """A problem with its `free` names, and the values from which minimisations may start.

    `own` describes those of its parameters that the formulas alone would not classify well.
    """

    problem: Problem
    free: list[str]
    starts: list[Values]
    own: tuple[FreeParameter, ...] = ()


class Ordinary:
    """The fit of ordinary diffusion, with these `values`. Each method makes one rival from it."""

    def __init__(self, objective: Objective, values: Values) -> None:
        self.objective, self.values = objective, dict(values)
        self.problem = objective.experiment.problem_with(values)
        self.free = [parameter.name for parameter in objective.parameters]
        self.time = objective.data.typical_time

    def _unused(self, name: str) -> str:
        names = (f"{name}{number if number > 1 else ''}" for number in count(1))
        return next(each for each in names if each not in self.problem.parameters)

    def _with(self, added: Values, **changes: Any) -> Problem:
        return replace(self.problem, parameters={**self.problem.parameters, **added}, **changes)

    def _slowed(self, factor: float) -> dict[str, float]:
        """The values that make up for a time operator which is this many times larger."""
        model = model_of(self.problem)
        capacity = model.field("capacity", model.values["capacity"], time_dependent=False).tree
        in_capacity = {node.name for node in capacity.walk()} if capacity else set()
        rates = [p.name for p in self.objective.parameters if p.kind.endswith("rate")]
        if stored := in_capacity.intersection(rates):
            return self.values | {name: self.values[name] / factor for name in stored}
        return self.values | {name: self.values[name] * factor for name in rates}

    def _kappa_times(
        self, factor: str, added: Values
    ) -> tuple[Problem, list[str], dict[str, float]]:
        """The problem whose κ has this factor, its shared free names, and their values."""
        kappa, free, values = self.problem.kappa, self.free, self.values
        if "kappa" in free and "kappa" not in self.problem.parameters:
            name = Experiment(self.problem, self.objective.experiment.observable).kappa_parameter
            kappa, free = name or "kappa", [name or n if n == "kappa" else n for n in free]
            values = {name or n if n == "kappa" else n: value for n, value in values.items()}
            added = {**added, kappa: self.values["kappa"]}

        def multiplied(entry: Any) -> Any:
            if isinstance(entry, tuple):
                return tuple(map(multiplied, entry))
            if not isinstance(entry, str | float | int):
                raise InputError("It needs κ as a number or a formula.", code="formula-required")
            return f"({entry}) * {factor}"

        return self._with(added, kappa=multiplied(kappa)), free, values

    def subdiffusion(self) -> Rival:
        starts = [self._slowed(self.time ** (1 - a)) | {"alpha": a} for a in (0.3, 0.6, 0.85, 1)]
        return Rival(self.problem, ["alpha", *self.free], [*starts])

    def ageing(self) -> Rival:
        """κ · (t/t̄)^(m − 1), where t̄ is a round time near the middle of the data's.

        That is infinite at 0. Up to a time far before the data, its mean value takes its place.
        """
        m, time, t = self._unused("m"), float(f"{self.time:.0e}"), self.objective.data.t
        early = float(f"{t[t > 0].min() / 100:.0e}")
        factor = f"(max(t, {early:g})/{time:g})^({m} - 1) / where(t < {early:g}, {m}, 1)"
        problem, free, values = self._kappa_times(factor, {m: 0.9})
        starts: list[Values] = [values | {m: each} for each in (0.5, 0.8, 1)]
        return Rival(problem, [*free, m], starts, (FreeParameter(m, "order", 0.9),))

    def traps(self) -> Rival:
        """The traps hold b times as much as the mobile phase, and release it at the rate k."""
        b, k = self._unused("b"), self._unused("k")
        problem = self._with({b: 1, k: 1 / self.time}, memory=f"s + {b} * {k} * s/(s + {k})")
        starts: list[Values] = [
            self._slowed(1 + ratio * rate / (1 + rate)) | {b: ratio, k: rate / self.time}
            for ratio, rate in product((0.2, 1.5, 10), (0.03, 0.3, 3, 30))
        ]
        return Rival(problem, [*self.free, b, k], starts)

    def mobile_immobile(self) -> Rival:
        b = self._unused("b")
        problem = self._with({b: self.time**-0.5}, alpha=0.5, memory=f"s + {b} * s^α")
        starts: list[Values] = [
            self._slowed(1 + share) | {"alpha": alpha, b: share * self.time ** (alpha - 1)}
            for alpha, share in product((0.3, 0.6, 0.85), (0.1, 1, 30))
        ]
        return Rival(problem, ["alpha", *self.free, b], starts)

    def concentration(self) -> Rival:
        """κ · e^(βu). If u stays far from 0, it is counted from a round value within its range."""
        beta, (low, high) = self._unused("beta"), model_of(self.problem).data_range
        if not 0 < high - low < np.inf:  # u then comes from a source, a flux or a delta
            low, high = 0.0, abs(self.objective.samples(self.values)).max() or 1.0
        origin = float(f"{(low + high) / 2:.3g}") if max(low, -high) > 0.3 * (high - low) else 0.0
        u = f"(u - {origin!r})" if origin else "u"
        problem, free, values = self._kappa_times(f"exp({beta} * {u})", {beta: 0.1 / (high - low)})
        in_kappa = {node.name for node in _kappa_nodes(problem)}.intersection(free)
        starts: list[Values] = []
        for exponent in np.array([-4, -1.5, 0, 1.5, 4]) / (high - low):
            factor = np.exp(exponent * (origin - (low + high) / 2)) if len(in_kappa) == 1 else 1
            starts.append(values | {n: values[n] * factor for n in in_kappa} | {beta: exponent})
        limit = LARGEST_EXPONENT / (high - low)
        own = FreeParameter(beta, "signed rate", 0.0, 1 / (high - low), bounds=(-limit, limit))
        return Rival(problem, [*free, beta], starts, (own,))


def _kappa_nodes(problem: Problem) -> list[Any]:
    trees = (each.field.tree for each in model_of(problem).nonlinear_kappa)
    return [node for tree in trees if tree for node in tree.walk()]


RIVALS: Mapping[str, Callable[[Ordinary], Rival]] = {
    "subdiffusion": Ordinary.subdiffusion,
    "ageing": Ordinary.ageing,
    "traps": Ordinary.traps,
    "mobile-immobile": Ordinary.mobile_immobile,
    "concentration": Ordinary.concentration,
}
MODELS = ("ordinary", *RIVALS)
