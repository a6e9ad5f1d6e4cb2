"""Reads `free` and `bounds`, and finds from the formulas what part each parameter plays."""

import difflib
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.files.sheets.tables import listed
from subdiffusion.fitting.forward import Experiment, Values
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.fitting.unknowns import Shape, Unknown
from subdiffusion.formula import Node
from subdiffusion.formula.parameters import spellings
from subdiffusion.problem.model import Model
from subdiffusion.problem.problem import model_of

OWN = {"alpha": "alpha", "α": "alpha", "kappa": "kappa", "κ": "kappa"}
# The terms that set a pace: the power of the length in their unit, and whether they are positive.
PACES = {"kappa": (2, True), "h": (1, True), "velocity": (1, False), "reaction": (0, False)}


def free_names(free: Any, parameters: Collection[str]) -> list[str]:
    """Each as the problem spells it."""
    given = re.findall(r"[^\s,]+", free) if isinstance(free, str) else free
    if not np.iterable(given) or isinstance(given, Mapping) or not (given := list(given)):
        raise checks.refusal("free", free, "a list of names, such as ['alpha', 'kappa']")
    return list(dict.fromkeys(_name("free", name, parameters) for name in given))


def _name(argument: str, name: Any, parameters: Collection[str]) -> str:
    known = OWN | spellings(parameters)
    if not isinstance(name, str) or name not in known:
        close = difflib.get_close_matches(str(name).lower(), known, 1)
        raise ValueError(
            f"{argument} has the unknown name {name!r}."
            + (f" Did you mean {known[close[0]]!r}?" if close else "")
            + f" The names are {listed(list(dict.fromkeys(known.values())))}; more can be given "
            "in the problem's parameters."
        )
    return known[name]


def _bounds(
    bounds: Any, names: list[str], known: Collection[str]
) -> dict[str, tuple[float, float]]:
    if not isinstance(bounds, Mapping | None):
        raise checks.refusal("bounds", bounds, "a dict such as {'c0': (0, None)}")
    found = {}
    for given, pair in (bounds or {}).items():
        if (name := _name("bounds", given, known)) not in names:
            raise ValueError(f"bounds has {given!r}, which is not in free.")
        label, wanted = f"bounds[{given!r}]", "(low, high) with low < high; None leaves an end open"
        if isinstance(pair, str) or not np.iterable(pair) or len(ends := list(pair)) != 2:
            raise checks.refusal(label, pair, wanted)
        low, high = (
            open_ if end is None or end == open_ else checks.number(label, end, wanted)
            for end, open_ in zip(ends, (-math.inf, math.inf), strict=True)
        )
        if not low < high:
            raise checks.refusal(label, pair, wanted)
        found[name] = low, high
    return found


def unknowns_of(
    experiment: Experiment, data: Measurements, names: list[str], bounds: Any
) -> list[Unknown]:
    problem = experiment.problem
    limits = _bounds(bounds, names, problem.parameters)
    roles = _Roles(experiment, data, names)
    found = []
    for name in names:
        unknown = roles.unknown(name)
        low, high = limits.get(name, unknown.bounds)
        unknown = replace(unknown, bounds=(low, high))
        if not unknown.limit(-1) < unknown.limit(1):
            wanted = "a range within (0, 1]" if name == "alpha" else "a range of positive numbers"
            raise checks.refusal(f"bounds[{name!r}]", (low, high), wanted)
        signs_only = all(bound in (0, math.inf, -math.inf) for bound in (low, high))
        if not signs_only:  # a bound on the value must not move with α
            unknown = replace(unknown, scale=unknown.scale / unknown.time**0.75, time=1.0)
        found.append(unknown)
    return found


class _Roles:
    def __init__(self, experiment: Experiment, data: Measurements, names: list[str]) -> None:
        self._experiment, self._data = experiment, data
        problem = experiment.problem
        named = [name for name in names if name in problem.parameters]
        # A term whose factor is 0 is dropped, so look at a problem in which none is.
        self._probe = {name: problem.parameters[name] or 1.0 for name in named}
        self._model = model = self._model_at({})
        self._gauge = experiment.gauge.tree(problem.alpha, model.parameters)
        fields = [
            model.parsed["u0"].whole,
            model.parsed["source"].whole,
            *(part.value for part in model.parts),
        ]
        self._supplies = [field.tree for field in fields if field.tree]
        self._paces = {pace: _names_in(_trees(model, pace)) for pace in PACES}
        self._linear: set[str] = set()
        for name in sorted(named, key=lambda name: name not in _names_in([self._gauge])):
            if self._degree_in(self._linear | {name}) == 1:
                self._linear.add(name)
        self._solved = _names_in(self._supplies).union(*self._paces.values())
        for name in sorted(set(named) - self._solved - _names_in([self._gauge]))[:1]:
            raise ValueError(
                f"free has {name!r}, which no formula of the problem or measured uses."
            )
        if "kappa" in names and "kappa" not in named:
            self._require_constant_kappa(named)

    def _require_constant_kappa(self, named: list[str]) -> None:
        if self._model.kappa_matrix or self._model.kappa.constant is None:
            raise ValueError(
                "free has 'kappa', but the problem's kappa is no constant. Write it with a "
                "parameter, as in 'D (1 + x)', and free that."
            )
        for name in sorted(self._paces["kappa"] & set(named))[:1]:
            raise ValueError(f"free has both 'kappa' and {name!r}, which sets it. Leave one out.")

    def _model_at(self, values: Values) -> Model:
        """Unchecked, as it may have a κ of 0."""
        changes = self._experiment.changes({**self._probe, **values})
        model = model_of(self._experiment.problem)
        return Model(model.kinds, {**model.values, **changes})

    def _degree_in(self, names: set[str]) -> float:
        """Of the readings, as a polynomial in these parameters."""
        of_u = max((_degree(tree, names, 0) for tree in self._supplies), default=0)
        nonlinear = self._model.reaction and not self._model.reaction.linear
        if any(names & used for used in self._paces.values()) or (of_u and nonlinear):
            return math.inf
        return _degree(self._gauge, names, of_u)

    def unknown(self, name: str) -> Unknown:
        problem, time = self._experiment.problem, self._data.typical_time
        length = self._data.length(problem.domain)
        if name == "alpha":
            return Unknown(name, "order", problem.alpha)
        if name not in self._probe:
            return Unknown(name, "rate", model_of(problem).kappa.constant or 1.0, length**2, time)
        start = problem.parameters[name]
        for pace, (power, positive) in PACES.items():
            trees = _trees(self._model, pace)
            if name in self._paces[pace] and max(_degree(t, {name}, 0) for t in trees) == 1:
                without, once = (self._sampled(pace, {name: k}) for k in (0, self._probe[name]))
                slope = (once - without) / self._probe[name]
                # If the term vanishes somewhere without it, it is a factor there.
                sizes = slope[(without == 0) & (slope > 0 if positive else slope != 0)]
                if len(sizes):
                    shape: Shape = "rate" if positive else "signed rate"
                    return Unknown(name, shape, start, length**power / abs(sizes).mean(), time)
        shape = "linear" if name in self._linear else "other"
        return Unknown(name, shape, start, abs(start) or 1.0, solved=name in self._solved)

    def _sampled(self, pace: str, values: Values) -> Array:
        """The terms of this kind all over the domain, and a reaction per unit of u."""
        model, data = self._model_at(values), self._data
        points = model.domain.mesh(model.domain.resolution(300)).inner_points(256)
        u = 0.4 * abs(data.u).max() if self._experiment.gauge.text in ("value", "mean") else 0.4
        place = {**dict(zip("xyz", points, strict=False)), "t": data.typical_time, "u": u}
        terms = [np.broadcast_to(tree(place), points.shape[1]) for tree in _trees(model, pace)]
        if pace in ("velocity", "reaction"):  # those that are 0 have been dropped
            return sum(terms, np.zeros(points.shape[1])) / (u if pace == "reaction" else 1)
        return np.concatenate(terms)


def _trees(model: Model, pace: str) -> list[Node]:
    fields = {
        "kappa": list(model.kappa_matrix.values()) or [model.kappa],
        "h": [part.h for part in model.parts if part.h],
        "velocity": list(model.velocity.values()),
        "reaction": [model.reaction.field] if model.reaction else [],
    }[pace]
    return [field.tree for field in fields if field.tree]


def _names_in(trees: list[Node]) -> set[str]:
    nodes: Iterator[Node] = (node for tree in trees for node in tree.walk())
    return {node.name for node in nodes if node.kind == "parameter"}


def _degree(node: Node, names: set[str], of_u: float) -> float:
    """As a polynomial in these parameters, if u has the degree `of_u`; infinite if it is none."""
    if not node.operands:
        return of_u if node.kind == "u" else float(node.kind == "parameter" and node.name in names)
    degrees = [_degree(operand, names, of_u) for operand in node.operands]
    if node.kind in ("+", "-", "neg") or (node.kind == "/" and not degrees[1]):
        return max(degrees)
    return sum(degrees) if node.kind == "*" or not any(degrees) else math.inf
