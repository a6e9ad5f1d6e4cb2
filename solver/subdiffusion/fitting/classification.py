"""Reads the arguments `free` and `bounds`, and finds each parameter's kind from the formulas.

The kind decides how the parameter is sought, as `FreeParameter` describes.
"""

import difflib
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.errors import ArgumentError
from subdiffusion.files.sheets.tables import quote
from subdiffusion.fitting.forward import Experiment, Values
from subdiffusion.fitting.free_parameter import MIN_ALPHA, FreeParameter, Kind
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.formula import Node
from subdiffusion.formula.field import Field
from subdiffusion.formula.parameters import spellings
from subdiffusion.formula.tree import ZERO
from subdiffusion.problem.function_of_u import FunctionOfU
from subdiffusion.problem.model import Model
from subdiffusion.problem.problem import model_of

BUILT_IN_NAMES = {"alpha": "alpha", "α": "alpha", "kappa": "kappa", "κ": "kappa"}


class RateTerm(NamedTuple):
    """A coefficient that sets a time scale. Its unit is length^`length_power`/time^α.

    The capacity is the exception, as all others are relative to it.
    """

    length_power: int
    positive: bool


RATE_TERMS = {
    "kappa": RateTerm(2, positive=True),
    "h": RateTerm(1, positive=True),
    "velocity": RateTerm(1, positive=False),
    "reaction": RateTerm(0, positive=False),
    "flux": RateTerm(1, positive=False),
    "capacity": RateTerm(0, positive=True),
}


def free_names(free: Any, parameters: Collection[str]) -> list[str]:
    """The distinct names in `free`, a list or a string, each spelled as the problem spells it."""
    given = re.findall(r"[^\s,]+", free) if isinstance(free, str) else free
    if not np.iterable(given) or isinstance(given, Mapping) or not (given := list(given)):
        raise checks.refusal("free", free, "a list of names, such as ['alpha', 'kappa']")
    return list(dict.fromkeys(_canonical_name("free", name, parameters) for name in given))


def _canonical_name(argument: str, name: Any, parameters: Collection[str]) -> str:
    """The problem's own spelling of a `name` that was given in this `argument`."""
    known = BUILT_IN_NAMES | spellings(parameters)
    if not isinstance(name, str) or name not in known:
        close = difflib.get_close_matches(str(name).lower(), known, 1)
        suggestion = f"Did you mean {known[close[0]]!r}? " if close else ""
        names = quote(list(dict.fromkeys(known.values())))
        raise ArgumentError(
            argument,
            f"has the unknown name {name!r}.",
            f"{suggestion}The names are {names}; more can be given in the problem's parameters.",
            code="unknown-parameter",
        )
    return known[name]


def _checked_bounds(
    bounds: Any, names: list[str], known: Collection[str]
) -> dict[str, tuple[float, float]]:
    """The argument `bounds` by canonical name, with ±∞ for an open end."""
    if not isinstance(bounds, Mapping | None):
        raise checks.refusal("bounds", bounds, "a dict such as {'c0': (0, None)}")
    expected = "(low, high) with low < high; None leaves an end open"
    result = {}
    for given, pair in (bounds or {}).items():
        if (name := _canonical_name("bounds", given, known)) not in names:
            raise ArgumentError(
                "bounds",
                f"has {given!r}, which is not in free.",
                "Add it to free, or leave out its bounds.",
                code="bound-on-fixed-parameter",
            )
        label = f"bounds[{given!r}]"
        if isinstance(pair, str) or not np.iterable(pair) or len(ends := list(pair)) != 2:
            raise checks.refusal(label, pair, expected)
        low, high = (
            infinity if end is None or end == infinity else checks.number(label, end, expected)
            for end, infinity in zip(ends, (-math.inf, math.inf), strict=True)
        )
        if not low < high:
            raise checks.refusal(label, pair, expected)
        result[name] = low, high
    return result


def free_parameters(
    experiment: Experiment, data: Measurements, names: list[str], bounds: Any
) -> list[FreeParameter]:
    """A FreeParameter for each of the `names`, with its kind, its scale and the user's `bounds`."""
    bounds_by_name = _checked_bounds(bounds, names, experiment.problem.parameters)
    classifier = _Classifier(experiment, data, names)
    parameters = []
    for name in names:
        parameter = classifier.classify(name)
        low, high = bounds_by_name.get(name, parameter.bounds)
        parameter = replace(parameter, bounds=(low, high))
        if not parameter.limit(-1) < parameter.limit(1):
            expected = "a range within (0, 1]" if name == "alpha" else "a range of positive numbers"
            raise checks.refusal(f"bounds[{name!r}]", (low, high), expected)
        if any(bound not in (0, math.inf, -math.inf) for bound in (low, high)):
            # The optimiser needs constant bounds on the coordinate. So the factor time^α is frozen
            # at a typical α, unless the bounds only fix the sign.
            parameter = replace(parameter, scale=parameter.scale / parameter.time**0.75, time=1.0)
        parameters.append(parameter)
    return parameters


class _Classifier:
    """Finds out in which terms the free parameters occur. Raises if one cannot be fitted."""

    def __init__(self, experiment: Experiment, data: Measurements, names: list[str]) -> None:
        self._experiment, self._data = experiment, data
        problem = experiment.problem
        named = [name for name in names if name in problem.parameters]
        # The parser drops a term whose factor is 0, so inspect the problem with nonzero values.
        self._nonzero_values = {name: problem.parameters[name] or 1.0 for name in named}
        self._model = model = self._model_with({})
        self._observable = experiment.observable.tree(problem.alpha, model.parameters)
        # The inputs, on which the solution of a linear equation depends linearly.
        inputs = [
            model.parsed["u0"].whole,
            model.parsed["source"].whole,
            *(part.value for part in model.parts),
        ]
        self._inputs = [field.tree for field in inputs if field.tree]
        self._names_by_term = {term: _names_in(_formulas_of(model, term)) for term in RATE_TERMS}
        in_observable = _names_in([self._observable])
        # These change the solution or its samples in a way that no rule below describes.
        region = experiment.observable.region
        self._in_memory = _names_in([experiment.memory_tree])
        self._nonlinear = self._in_memory | _names_in(
            [model.field("measured", region or 0).tree or ZERO]
        )
        # The predictions must be linear in these jointly: of a and c in a·c, only one qualifies.
        # Those of the observable are preferred, since they cost no solve.
        self._linear: set[str] = set()
        for name in sorted(named, key=lambda name: name not in in_observable):
            if self._degree_of_predictions(self._linear | {name}) == 1:
                self._linear.add(name)
        self._in_problem = _names_in(self._inputs).union(
            self._nonlinear, *self._names_by_term.values()
        )
        if unused := set(named) - self._in_problem - in_observable:
            raise ArgumentError(
                "free",
                f"has {min(unused)!r}, which no formula of the problem or measured uses.",
                "Leave it out.",
                code="unused-free-parameter",
            )
        if "alpha" in names and not experiment.uses_alpha:
            reason = "has 'alpha', which the problem's memory does not use."
            raise ArgumentError("free", reason, "Leave it out.", code="unused-free-parameter")
        if "kappa" in names and "kappa" not in named:
            self._require_constant_kappa(named)

    def _require_constant_kappa(self, named: list[str]) -> None:
        model = self._model
        if model.kappa_matrix or model.nonlinear_kappa or model.kappa.constant is None:
            raise ArgumentError(
                "free",
                "has 'kappa', but the problem's kappa is not a constant.",
                "Write it with a parameter, as in 'D (1 + x)', and free that.",
                code="free-kappa-not-constant",
            )
        if in_kappa := self._names_by_term["kappa"] & set(named):
            raise ArgumentError(
                "free",
                f"has both 'kappa' and {min(in_kappa)!r}, which sets it.",
                "Leave one out.",
                code="kappa-freed-twice",
            )

    def _model_with(self, values: Values) -> Model:
        """The model with these values. It skips the checks of a Problem, since its κ may be 0."""
        return self._experiment.unchecked_model({**self._nonzero_values, **values})

    def _degree_of_predictions(self, names: set[str]) -> float:
        """Their degree as a polynomial in these parameters, or ∞ if they are not a polynomial."""
        degree_of_u = max((_degree(tree, names, 0) for tree in self._inputs), default=0)
        in_rate_term = any(names & used for used in self._names_by_term.values())
        if in_rate_term or names & self._nonlinear or (degree_of_u and self._model.is_nonlinear):
            return math.inf
        return _degree(self._observable, names, degree_of_u)

    def classify(self, name: str) -> FreeParameter:
        """The parameter with its kind and its scale, but with no bounds.

        A rate is scaled so that, at a coordinate of about 1, its term acts over the length scale of
        the data within their typical time.
        """
        problem, time = self._experiment.problem, self._data.typical_time
        length = self._data.length(problem.domain)
        if name == "alpha":
            return FreeParameter(name, "order", problem.alpha)
        capacity = self._sample_term("capacity", {}).mean() if self._model.capacity else 1.0
        if self._experiment.has_memory:  # its symbol takes the place of 1/time^α
            capacity, time = capacity * float(self._model.kernel.symbol(1 / time)), 1.0
        if name not in self._nonzero_values:  # "kappa", for a κ that is a constant
            kappa = model_of(problem).kappa.constant or 1.0
            return FreeParameter(name, "rate", kappa, capacity * length**2, time)
        start, nonzero = problem.parameters[name], self._nonzero_values[name]
        if name in self._in_memory:
            return self._of_memory(name, start, nonzero)
        for term, (length_power, positive) in RATE_TERMS.items():
            if name not in self._names_by_term[term]:
                continue
            if max(_degree(tree, {name}, 0) for tree in _formulas_of(self._model, term)) != 1:
                continue
            at_zero, at_nonzero = (self._sample_term(term, {name: k}) for k in (0, nonzero))
            derivative = (at_nonzero - at_zero) / nonzero
            # The parameter is a factor of the term wherever the term vanishes without it.
            factors = derivative[(at_zero == 0) & (derivative > 0 if positive else derivative != 0)]
            if len(factors) and term == "capacity":
                return FreeParameter(name, "rate", start, nonzero)
            if len(factors):
                kind: Kind = "rate" if positive else "signed rate"
                scale = capacity * length**length_power / abs(factors).mean()
                return FreeParameter(name, kind, start, scale, time)
        kind = "linear" if name in self._linear else "other"
        return FreeParameter(
            name, kind, start, abs(start) or 1.0, affects_solution=name in self._in_problem
        )

    def _of_memory(self, name: str, start: float, nonzero: float) -> FreeParameter:
        """An exponent is an order. Any other parameter of a memory is positive."""
        powers = (node for node in self._experiment.memory_tree.walk() if node.kind == "^")
        if name in _names_in([node.operands[1] for node in powers]) or start < 0:
            bounds = (MIN_ALPHA, 1.0) if start > 0 else (-math.inf, math.inf)
            return FreeParameter(name, "other", start, abs(nonzero), bounds=bounds)
        return FreeParameter(name, "rate", start, math.e * nonzero)

    def _sample_term(self, term: str, values: Values) -> Array:
        """A rate term at points all over the domain, for a typical t and u.

        A reaction or a flux is divided by that u, which turns it into a rate.
        """
        model, data = self._model_with(values), self._data
        points = model.domain.mesh(model.domain.resolution(300)).inner_points(256)
        in_units_of_u = self._experiment.observable.text in ("value", "mean")
        u = 0.4 * abs(data.u).max() if in_units_of_u else 0.4
        variables = {**dict(zip("xyz", points, strict=False)), "t": data.typical_time, "u": u}
        count = points.shape[1]
        samples = [np.broadcast_to(tree(variables), count) for tree in _formulas_of(model, term)]
        if term in ("velocity", "reaction"):
            # The model drops those that are 0. Their sum has the same length whatever is left.
            return sum(samples, np.zeros(count)) / (u if term == "reaction" else 1)
        return np.concatenate(samples) / (u if term == "flux" else 1)


def _formulas_of(model: Model, term: str) -> list[Node]:
    """The parsed formulas of one of the RATE_TERMS, such as the components of the velocity."""
    coefficients: dict[str, Iterable[Field | FunctionOfU | None]] = {
        "kappa": model.kappa_entries.values(),
        "h": [part.h for part in model.parts],
        "velocity": model.velocity.values(),
        "reaction": [model.reaction],
        "flux": [part.nonlinear for part in model.parts],
        # The model drops a capacity whose value is 1, even if that is the value of a parameter.
        "capacity": [model.field("capacity", model.values["capacity"], time_dependent=False)],
    }
    fields = (each.field if isinstance(each, FunctionOfU) else each for each in coefficients[term])
    return [field.tree for field in fields if field and field.tree]


def _names_in(trees: list[Node]) -> set[str]:
    """The names of the parameters that these formulas use."""
    nodes: Iterator[Node] = (node for tree in trees for node in tree.walk())
    return {node.name for node in nodes if node.kind == "parameter"}


def _degree(node: Node, names: set[str], degree_of_u: float) -> float:
    """The degree of a formula as a polynomial in these parameters, given that of the variable u.

    It is ∞ unless they occur only in sums, products and numerators.
    """
    if not node.operands:
        if node.kind == "u":
            return degree_of_u
        return 1.0 if node.kind == "parameter" and node.name in names else 0.0
    degrees = [_degree(operand, names, degree_of_u) for operand in node.operands]
    if node.kind in ("+", "-", "neg") or (node.kind == "/" and not degrees[1]):
        return max(degrees)
    return sum(degrees) if node.kind == "*" or not any(degrees) else math.inf
