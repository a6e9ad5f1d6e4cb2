"""The model of a manufactured problem, whose data are derived from a chosen solution.

A problem keeps only the chosen u, and each variant of it derives its data anew. So no change of α,
κ or the domain can leave a source behind that belongs to another problem.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.field import DataError, Field
from subdiffusion.problem.boundary import Condition, Outflow
from subdiffusion.problem.derived.derivation import Derivation
from subdiffusion.problem.inputs import Distribution, Input
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import Part
from subdiffusion.space.domain import Domain

REST = "the rest"  # the name of the part that holds all of the boundary outside the other parts


@dataclass(frozen=True)
class Derived:
    """A placeholder for u₀, the source or a boundary value, to be derived from the formula `u`.

    `flux` is the formula of a flux that depends on u, to which the derived value is added.
    """

    u: str
    flux: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class RemainingPart(Part):
    """The part of the boundary that none of the `others` covers."""

    others: tuple[Part, ...] = ()

    def covers(self, domain: Domain, points: Array) -> Array:
        taken = [part.covers(domain, points) for part in self.others]
        return ~np.any([np.zeros(len(points), dtype=bool), *taken], axis=0)


class DerivedModel(Model):
    """A model with `Derived` inputs.

    If all data are derived from one u, and u solves the problem, `exact` is that derivation.
    Otherwise `exact` is None, and `why_not_exact` gives the reason as a clause for a message.
    """

    def __init__(self, kinds: Mapping[str, Input], values: Mapping[str, Any]) -> None:
        # First parse the problem with 0 for each placeholder, as a derivation needs the operator.
        u0, source, boundary = values["u0"], values["source"], values["boundary"]
        by_part = isinstance(boundary, Mapping)
        conditions = dict(boundary) if by_part else {"": boundary}
        zeroed = {
            name: with_value(condition, own.flux or 0)
            if (own := _placeholder(condition))
            else condition
            for name, condition in conditions.items()
        }
        derives_rest = _placeholder(conditions.get(REST)) is not None
        if derives_rest:
            del zeroed[REST]
        without_derived = {
            "u0": 0 if isinstance(u0, Derived) else u0,
            "source": 0 if isinstance(source, Derived) else source,
            "boundary": zeroed if by_part else zeroed[""],
        }
        super().__init__(kinds, {**values, **without_derived})
        self.values = values

        # Then replace each of those zeros by its derived formula.
        by_formula = cache(lambda u: Derivation(self, u))

        def derivation(placeholder: Derived) -> Derivation:
            return by_formula(placeholder.u)

        if isinstance(u0, Derived):
            initial = Field("u", self.u0.variables, derivation(u0).initial_value)
            self.parsed["u0"] = Distribution(initial, initial)
        if isinstance(source, Derived):
            forcing = self.source.with_formula(derivation(source).source)
            self.parsed["source"] = Distribution(forcing, forcing)
        if derives_rest and self.has_unassigned_boundary:
            rest = RemainingPart(REST, None, "neumann", self.field("boundary", 0), None, self.parts)
            self.parsed["boundary"] = (*self.parts, rest)
            self.has_unassigned_boundary = False
        placeholders = [
            _placeholder(conditions[part.name if by_part else ""]) for part in self.parts
        ]
        parts = []
        for part, placeholder in zip(self.parts, placeholders, strict=True):
            if placeholder:
                formula = derivation(placeholder).boundary_value(part)
                part = replace(part, value=part.value.with_formula(formula))
            parts.append(part)
        self.parsed["boundary"] = tuple(parts)
        self.why_not_exact = self._why_not_exact(u0, source, placeholders, derivation)
        self.exact = None if self.why_not_exact else derivation(source)

    def _why_not_exact(
        self,
        u0: Any,
        source: Any,
        placeholders: list[Derived | None],
        derivation: Callable[[Derived], Derivation],
    ) -> str:
        """Empty if u is exact. `placeholders` has an entry for each part of the boundary."""
        if not isinstance(source, Derived) or u0 != source:
            return "its source or its u0 was replaced"
        for part, placeholder in zip(self.parts, placeholders, strict=True):
            if part.kind == "periodic":
                if quantity := derivation(source).periodic_mismatch(part):
                    return (
                        f"u is not periodic: its {quantity} at {part.name!r} differs from that on "
                        "the opposite side"
                    )
            elif part.outflow:
                if not derivation(source).meets_outflow(part):
                    return f"u does not have κ ∂u/∂n = 0 at the outflow {part.name!r}"
            elif not placeholder or placeholder.u != source.u:
                return "its boundary was replaced"
        return "a part of its boundary has no derived data" if self.has_unassigned_boundary else ""


def build_model(kinds: Mapping[str, Input], arguments: Mapping[str, Any]) -> Model:
    """The model of a problem with these arguments: a DerivedModel if any of them is `Derived`."""
    boundary = arguments["boundary"]
    conditions = boundary.values() if isinstance(boundary, Mapping) else [boundary]
    inputs = [arguments["u0"], arguments["source"], *map(_placeholder, conditions)]
    if not any(isinstance(value, Derived) for value in inputs):
        return Model(kinds, arguments)
    try:
        return DerivedModel(kinds, arguments)
    except RecursionError:
        reason = "is nested too deeply for its derivatives to be taken."
        remedy = "Choose a simpler u."
        raise DataError("u", reason, remedy, code="derived-formula-too-large") from None


def derivation_of(model: Model) -> Derivation | None:
    """The derivation of a manufactured problem whose u is exact, and None for any other."""
    return model.exact if isinstance(model, DerivedModel) else None


def value_of(condition: Condition) -> Any:
    """A Dirichlet condition's value, a Neumann one's flux, or a Robin one's ambient value."""
    return (
        None if isinstance(condition, Outflow) else getattr(condition, fields(condition)[-1].name)
    )


def with_value(condition: Condition, value: Any) -> Condition:
    """A copy of the condition in which `value` replaces what `value_of` returns."""
    if isinstance(condition, Outflow):
        return condition
    return replace(condition, **{fields(condition)[-1].name: value})


def _placeholder(condition: Any) -> Derived | None:
    """The condition's value if that is to be derived, and otherwise None."""
    value = value_of(condition) if isinstance(condition, Condition) else None
    return value if isinstance(value, Derived) else None
