"""The kinds of input that a `Problem` has.

`Problem` declares each of its arguments once, with one of these kinds. The model, the cache key,
the saved file, the typeset problem and the remarks all loop over those declarations.
"""

from collections.abc import Callable, Iterable
from dataclasses import MISSING, dataclass, field, fields
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from subdiffusion import checks
from subdiffusion.formula.field import DataError, Field
from subdiffusion.formula.symbolic.deltas import has_delta, split_deltas
from subdiffusion.formula.symbolic.latex import latex
from subdiffusion.problem import validation
from subdiffusion.problem.boundary import Boundary, checked_boundary
from subdiffusion.problem.catalogue import INITIAL_DATA
from subdiffusion.problem.function_of_u import FunctionOfU
from subdiffusion.problem.measured import Measured
from subdiffusion.problem.memory import Memory, parse_memory
from subdiffusion.problem.parameters import checked_parameters
from subdiffusion.problem.parts import Part, boundary_parts, format_point, require_valid_values
from subdiffusion.problem.reader import FieldReader
from subdiffusion.remarks import from_error
from subdiffusion.space.domain import Domain


@dataclass(frozen=True)
class Input:
    """How one argument is treated. This base class keeps the value as it is given.

    An argument has three forms: as `given` by the user, as the `value` that the Problem holds, and
    as it is `parsed` for the solver.
    """

    symbol: str = ""  # in LaTeX. With one, the input gets a line in the typeset problem.
    term: str = ""  # its name in messages, such as "drift", if the paper's equation lacks it

    def normalise(self, name: str, given: Any, domain: Domain) -> Any:
        """The value, in a form that can be compared and hashed."""
        return given

    def parse(self, name: str, value: Any, reader: FieldReader) -> Any:
        """The value in the form that the solver uses, with each function as a Field."""
        return value

    def fields(self, parsed: Any) -> Iterable[Field]:
        """The functions of the coordinates and t that the input consists of."""
        return ()

    def check(self, parsed: Any, reader: FieldReader) -> None:
        """Raise a DataError for an invalid value. By default, values need only be finite."""
        for function in self.fields(parsed):
            validation.require_finite(function, reader.domain, reader.T)

    def is_present(self, parsed: Any) -> bool:
        """False for a value that drops out of the equation."""
        return bool(parsed)

    def extra_terms(self, parsed: Any) -> Iterable[str]:
        """The names of the terms that the input adds to the paper's equation."""
        return [self.term] if self.term and self.is_present(parsed) else []

    def latex(self, parsed: Any, reader: FieldReader) -> str:
        """The right-hand side of the typeset line `symbol = …`."""
        return parsed.latex


def declare(kind: Input, default: Any = MISSING) -> Any:
    """A field of the dataclass `Problem` that is treated as this `kind` of input."""
    return field(default=default, metadata={"input": kind})


def declared(problem: Any) -> dict[str, Input]:
    """The kind of each argument of a Problem, or of its class."""
    return {argument.name: argument.metadata["input"] for argument in fields(problem)}


@dataclass(frozen=True)
class PositiveNumber(Input):
    """A number in (0, `maximum`]. `wanted` describes that range in the error message."""

    wanted: str = "a positive, finite number"
    maximum: float = 1e300

    def normalise(self, name: str, given: Any, domain: Domain) -> float:
        return checks.number(name, given, self.wanted, above=0, most=self.maximum)


class Region(Input):
    """The domain. `Problem` resolves it first, since the other inputs depend on it."""

    def normalise(self, name: str, given: Any, domain: Domain) -> Domain:
        return domain

    def extra_terms(self, parsed: Domain) -> Iterable[str]:
        geometry = getattr(parsed, "geometry", "slab")
        return [] if geometry == "slab" else [f"a {geometry}"]


class Parameters(Input):
    """The named constants that the formulas may use."""

    def normalise(self, name: str, given: Any, domain: Domain) -> Any:
        return checked_parameters(given)


class Diffusivity(Input):
    """κ. It is parsed into one entry, or if it is a matrix into {(i, j): entry}.

    An entry is a Field or a FunctionOfU. `fields` and `check` get the model's `at_typical_u`.
    """

    def normalise(self, name: str, given: Any, domain: Domain) -> Any:
        if not _is_sequence(given):
            return given
        rows, size = _rows(given), domain.dimension
        if size > 1 and len(rows) == size and all(_is_sequence(r) and len(r) == size for r in rows):
            return tuple(map(tuple, rows))
        return Measured.of(name, rows, size)

    def parse(self, name: str, value: Any, reader: FieldReader) -> Any:
        if not isinstance(value, tuple):
            return reader.field_or_function(name, value)
        axes = range(reader.domain.dimension)
        return {(i, j): reader.field_or_function(name, value[i][j]) for i, j in product(axes, axes)}

    def fields(self, parsed: Any) -> Iterable[Field]:
        return parsed.values() if isinstance(parsed, dict) else [parsed]

    def check(self, parsed: Any, reader: FieldReader) -> None:
        mean = self.scalar(parsed)
        if isinstance(parsed, dict):
            validation.require_positive_definite(parsed, mean, reader.domain, reader.T)
        validation.require_positive_inside(mean, reader.domain, reader.T)

    def extra_terms(self, parsed: Any) -> Iterable[str]:
        return ["a matrix κ"] if isinstance(parsed, dict) else []

    def latex(self, parsed: Any, reader: FieldReader) -> str:
        if not isinstance(parsed, dict):
            return parsed.latex
        axes = range(reader.domain.dimension)
        rows = (" & ".join(parsed[i, j].latex for j in axes) for i in axes)
        return r"\begin{pmatrix}" + r" \\ ".join(rows) + r"\end{pmatrix}"

    @staticmethod
    def scalar(parsed: Any) -> Field:
        """κ itself, or the mean of a matrix's diagonal."""
        if not isinstance(parsed, dict):
            return parsed
        total, *others = (entry for (i, j), entry in parsed.items() if i == j)
        for entry in others:
            total = total.combined("+", entry)
        return total.scaled(1 / (1 + len(others)))


class Capacity(Input):
    """c(x), parsed into a Field, or None if it is 1."""

    def normalise(self, name: str, given: Any, domain: Domain) -> Any:
        return Measured.of(name, _rows(given), domain.dimension) if _is_sequence(given) else given

    def parse(self, name: str, value: Any, reader: FieldReader) -> Field | None:
        capacity = reader.field(name, value, time_dependent=False)
        return None if capacity.constant == 1 else capacity

    def fields(self, parsed: Field | None) -> Iterable[Field]:
        return [parsed] if parsed else []

    def check(self, parsed: Field | None, reader: FieldReader) -> None:
        if parsed:
            validation.require_positive_inside(parsed, reader.domain, reader.T)


class Flag(Input):
    """True or False."""

    def normalise(self, name: str, given: Any, domain: Domain) -> bool:
        return checks.flag(name, given)


class MemorySymbol(Input):
    """φ(s), parsed into a `Memory`, or None if it is s^α."""

    def normalise(self, name: str, given: Any, domain: Domain) -> str:
        if not isinstance(given, str):
            raise checks.refusal(name, given, "a formula in s, such as 's + 0.5 s^α'")
        return given

    def parse(self, name: str, value: str, reader: FieldReader) -> Memory | None:
        return parse_memory(value, reader.alpha, reader.T, reader.parameters)

    def latex(self, parsed: Memory, reader: FieldReader) -> str:
        return latex(parsed.tree)


class PointMass(NamedTuple):
    """The term `strength` · δ(x − `point`). In a source, the strength may depend on t."""

    point: tuple[float, ...]
    strength: Field


class Distribution(NamedTuple):
    """A function that may contain Dirac deltas: `whole` = `regular` + the `point_masses`."""

    whole: Field
    regular: Field
    point_masses: tuple[PointMass, ...] = ()


class Source(Input):
    """f, parsed into a `Distribution`. `term` is what one of its deltas is called."""

    def parse(self, name: str, value: Any, reader: FieldReader) -> Distribution:
        return _as_distribution(reader.field(name, value), reader)

    def fields(self, parsed: Distribution) -> Iterable[Field]:
        return [parsed.regular, *(mass.strength for mass in parsed.point_masses)]

    def check(self, parsed: Distribution, reader: FieldReader) -> None:
        if parsed.regular.constant is None:
            validation.require_finite(parsed.regular, reader.domain, reader.T)
            validation.require_few_breakpoints(parsed.regular, reader.domain, reader.T)

    def is_present(self, parsed: Distribution) -> bool:
        return parsed.whole.constant != 0

    def extra_terms(self, parsed: Distribution) -> Iterable[str]:
        return [self.term] if parsed.point_masses else []

    def latex(self, parsed: Distribution, reader: FieldReader) -> str:
        return parsed.whole.latex


class InitialValue(Source):
    """u₀. It does not depend on t, and may be measured data or a name from the catalogue."""

    def normalise(self, name: str, given: Any, domain: Domain) -> Any:
        return Measured.of(name, _rows(given), domain.dimension) if _is_sequence(given) else given

    def parse(self, name: str, value: Any, reader: FieldReader) -> Distribution:
        may_be_named = isinstance(value, str) and value.strip() not in reader.parameters
        if may_be_named and (named := INITIAL_DATA.get(value.strip().lower())):
            if (formula := named.formula(reader.domain)) is None:
                names = [n for n, data in INITIAL_DATA.items() if data.formula(reader.domain)]
                reason = f"= {value!r} does not exist on this domain, which has {', '.join(names)}."
                remedy = "Choose one of these, or give a formula."
                raise DataError(name, reason, remedy, code="initial-data-not-on-domain")
            value = formula
        return _as_distribution(reader.field(name, value, time_dependent=False), reader)

    def is_present(self, parsed: Distribution) -> bool:
        return True


class BoundaryConditions(Input):
    """They are parsed into a `Part` for each part of the boundary."""

    def normalise(self, name: str, given: Any, domain: Domain) -> Boundary:
        return checked_boundary(given)

    def parse(self, name: str, value: Boundary, reader: FieldReader) -> tuple[Part, ...]:
        return boundary_parts(value, reader)

    def fields(self, parsed: tuple[Part, ...]) -> Iterable[Field]:
        return [function for part in parsed for function in (part.value, part.h) if function]

    def check(self, parsed: tuple[Part, ...], reader: FieldReader) -> None:
        for part in parsed:
            require_valid_values(part, reader.domain, reader.T)


class ReactionRate(Input):
    """r(x, t, u), parsed into a `FunctionOfU`, or None if it is zero."""

    def parse(self, name: str, value: Any, reader: FieldReader) -> FunctionOfU | None:
        reaction = reader.function_of_u(name, value)
        return None if reaction.field.constant == 0 else reaction

    def fields(self, parsed: FunctionOfU | None) -> Iterable[Field]:
        return (parsed and parsed.linear) or ()


class Vector(Input):
    """A function for each axis, parsed into {axis: Field} without the components that are zero."""

    def normalise(self, name: str, given: Any, domain: Domain) -> Any:
        return tuple(given) if _is_sequence(given) else given

    def parse(self, name: str, value: Any, reader: FieldReader) -> dict[int, Field]:
        size = reader.domain.dimension
        if isinstance(value, tuple):
            given = list(value)
        elif callable(value) and size > 1:
            given = [partial(_component, value, size, axis) for axis in range(size)]
        elif value in (0, "0"):  # the zero vector, in any dimension
            given = [value] * size
        else:
            given = [value]
        if len(given) != size:
            reason = f"must have {size} components in {size}D, not {len(given)}."
            remedy = "Give a number or a formula for each axis."
            raise DataError(name, reason, remedy, code="wrong-component-count")
        components = (reader.field(name, component) for component in given)
        return {axis: each for axis, each in enumerate(components) if each.constant != 0}

    def fields(self, parsed: dict[int, Field]) -> Iterable[Field]:
        return parsed.values()

    def latex(self, parsed: dict[int, Field], reader: FieldReader) -> str:
        axes = range(reader.domain.dimension)
        components = ", ".join(parsed[i].latex if i in parsed else "0" for i in axes)
        return components if len(axes) == 1 else rf"\left({components}\right)"


def _is_sequence(given: Any) -> bool:
    return isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0


def _rows(given: Any) -> list[Any]:
    """A sequence's items, or a DataFrame's columns."""
    return list(given.to_numpy().T if hasattr(given, "columns") else given)


def _as_distribution(function: Field, reader: FieldReader) -> Distribution:
    """Separate the Dirac deltas of a formula from its regular part."""
    if not function.tree or not has_delta(function.tree):
        return Distribution(function, function)
    try:
        regular, masses = split_deltas(function.tree, reader.coordinates)
    except ValueError as error:
        found = from_error(error, "has a delta that cannot be used.")
        raise DataError(function.name, found.cause, found.remedy, code="invalid-delta") from None
    mesh = reader.domain.mesh(reader.domain.coarsest)
    for point, _ in masses:
        if mesh.locate(np.array([point]))[0][0] < 0:
            reason = f"has a delta at {format_point(point)}, outside the domain."
            remedy = "Move it into the domain."
            raise DataError(function.name, reason, remedy, code="delta-outside-domain")
    point_masses = tuple(PointMass(point, function.with_formula(size)) for point, size in masses)
    return Distribution(function, function.with_formula(regular), point_masses)


def _component(vector: Callable[..., Any], count: int, axis: int, *arguments: Any) -> Any:
    """One component of a callable that returns a vector of `count` components."""
    components = vector(*arguments)
    components = list(components) if np.iterable(components) else []
    if len(components) != count:
        raise TypeError(f"it must return {count} components")
    return components[axis]
