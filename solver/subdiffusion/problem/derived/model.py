"""Data that are derived from a chosen solution, and the model of a problem that has some.

A problem keeps only the chosen u, and each variant of it derives its data anew. So no change of α,
κ or the domain can leave a source behind that belongs to another problem.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.field import DataError, Field
from subdiffusion.problem.boundary import Condition
from subdiffusion.problem.derived.derivation import Derivation
from subdiffusion.problem.inputs import Distribution, Input
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import Part
from subdiffusion.space.domain import Domain

REST = "the rest"  # names all of the boundary that the other parts leave


@dataclass(frozen=True)
class Derived:
    """In the place of u₀, the source or a boundary value: whatever the solution `u` needs there."""

    u: str


@dataclass(frozen=True)
class Rest(Part):
    others: tuple[Part, ...] = ()

    def covers(self, domain: Domain, points: Array) -> Array:
        taken = [part.covers(domain, points) for part in self.others]
        return ~np.any([np.zeros(len(points), dtype=bool), *taken], axis=0)


class DerivedModel(Model):
    """`exact` is the derivation that all the data share. If there is none, `doubt` says why."""

    def __init__(self, kinds: Mapping[str, Input], values: Mapping[str, Any]) -> None:
        u0, source, boundary = values["u0"], values["source"], values["boundary"]
        by_part = isinstance(boundary, Mapping)
        conditions = dict(boundary) if by_part else {"": boundary}
        blank = {name: with_value(c, 0) if _derived(c) else c for name, c in conditions.items()}
        has_rest = bool(_derived(conditions.get(REST))) and bool(blank.pop(REST))
        without_derived = {
            "u0": 0 if isinstance(u0, Derived) else u0,
            "source": 0 if isinstance(source, Derived) else source,
            "boundary": blank if by_part else blank[""],
        }
        super().__init__(kinds, {**values, **without_derived})
        self.values = values
        derivation = cache(lambda datum: Derivation(self, datum.u))
        if isinstance(u0, Derived):
            start = Field("u", self.u0.variables, derivation(u0).start)
            self.parsed["u0"] = Distribution(start, start)
        if isinstance(source, Derived):
            forcing = self.source.part(derivation(source).source)
            self.parsed["source"] = Distribution(forcing, forcing)
        if has_rest and self.has_rest:
            rest = Rest(REST, None, "neumann", self.field("boundary", 0), None, self.parts)
            self.parsed["boundary"], self.has_rest = (*self.parts, rest), False
        data = [_derived(conditions[part.name if by_part else ""]) for part in self.parts]
        self.parsed["boundary"] = tuple(
            replace(part, value=part.value.part(derivation(datum).on(part))) if datum else part
            for part, datum in zip(self.parts, data, strict=True)
        )
        self.doubt = self._doubt(u0, source, data, derivation)
        self.exact = None if self.doubt else derivation(source)

    def _doubt(self, u0: Any, source: Any, data: list[Derived | None], derivation: Any) -> str:
        if not isinstance(source, Derived) or u0 != source:
            return "its source or its u0 was replaced"
        for part, datum in zip(self.parts, data, strict=True):
            if part.kind == "periodic" and (fault := derivation(source).mismatch(part)):
                return f"u is not periodic: its {fault} at {part.name!r} differs from that opposite"
            if part.kind != "periodic" and datum != source:
                return "its boundary was replaced"
        return "a part of its boundary has no derived data" if self.has_rest else ""


def build_model(kinds: Mapping[str, Input], arguments: Mapping[str, Any]) -> Model:
    """The model of a problem with these arguments."""
    boundary = arguments["boundary"]
    conditions = boundary.values() if isinstance(boundary, Mapping) else [boundary]
    data = [arguments["u0"], arguments["source"], *map(_derived, conditions)]
    if not any(isinstance(datum, Derived) for datum in data):
        return Model(kinds, arguments)
    try:
        return DerivedModel(kinds, arguments)
    except RecursionError:
        raise DataError("u", "is nested too deeply for its derivatives to be taken.") from None


def derivation_of(model: Model) -> Derivation | None:
    """What is known of a manufactured problem's exact solution."""
    return model.exact if isinstance(model, DerivedModel) else None


def value_of(condition: Condition) -> Any:
    """The value, the flux or the ambient value."""
    return getattr(condition, fields(condition)[-1].name)


def with_value(condition: Condition, value: Any) -> Condition:
    return replace(condition, **{fields(condition)[-1].name: value})


def _derived(condition: Any) -> Derived | None:
    value = value_of(condition) if isinstance(condition, Condition) else None
    return value if isinstance(value, Derived) else None
