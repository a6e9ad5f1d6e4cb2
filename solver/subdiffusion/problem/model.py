"""A problem as the solver sees it, with each input parsed."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cached_property
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.formula import Node
from subdiffusion.formula.field import Field
from subdiffusion.problem.function_of_u import SOME_U, FunctionOfU
from subdiffusion.problem.inputs import Diffusivity, Input, PointMass
from subdiffusion.problem.memory import Memory
from subdiffusion.problem.parts import Part, facet_masks
from subdiffusion.problem.reader import FieldReader
from subdiffusion.problem.validation import require_nonnegative_kappa
from subdiffusion.problem.value_ranges import data_range
from subdiffusion.space.domain import Domain
from subdiffusion.time.kernel import CaputoKernel, Kernel


class Model(FieldReader):
    """The parsed inputs of a Problem.

    Three dicts have the name of each argument as their key: `kinds` holds its declaration, `values`
    its value as the Problem holds it, and `parsed` its parsed form. The properties give the parsed
    inputs their usual names and types.
    """

    def __init__(self, kinds: Mapping[str, Input], values: Mapping[str, Any]) -> None:
        super().__init__(values["alpha"], values["T"], values["domain"], values["parameters"])
        self.kinds, self.values = kinds, values
        self.parsed = {name: kind.parse(name, values[name], self) for name, kind in kinds.items()}

    def check(self) -> None:
        """Raise a DataError if an input takes an invalid value, such as a negative κ."""
        for name, kind in self.kinds.items():
            kind.check(self.at_typical_u(name), self)
        for (i, j), kappa in self.kappa_entries.items():
            if isinstance(kappa, FunctionOfU) and i == j:
                require_nonnegative_kappa(kappa, self.domain, self.T, self._data_samples)

    def at_typical_u(self, name: str) -> Any:
        """The parsed input, where a κ that depends on u is taken at a typical value of it."""
        return self._typical_kappa if name == "kappa" else self.parsed[name]

    def fields(self) -> Iterator[Field]:
        """Every function of the coordinates and t among the inputs."""
        for name, kind in self.kinds.items():
            yield from kind.fields(self.at_typical_u(name))

    def varying_fields(self) -> list[Field]:
        """Those functions among the inputs that may depend on t, including the functions of u."""
        of_u = [self.reaction, *(part.nonlinear for part in self.parts)]
        fields = [*self.fields(), *(function.field for function in of_u if function)]
        return [field for field in fields if "t" in field.variables and not field.steady]

    def key(self, start: Hashable | None = None) -> Hashable | None:
        """A cache key made of all inputs. None if one is a callable, whose values may change.

        A callable u₀ affects a solve only through its projection onto the finite element space.
        If `start` is a digest of that projection, it takes the place of u₀ in the key.
        """
        keys = self._keys if start is None else {"u0": start, **self._keys}
        return tuple(keys.items()) if len(keys) == len(self.kinds) else None

    @cached_property
    def _keys(self) -> dict[str, Hashable]:
        """The hashable form of each input that contains no callable."""
        keys = {}
        for name, parsed in self.parsed.items():
            with suppress(_ContainsCallable):
                keys[name] = _hashable(parsed)
        return keys

    @property
    def memory(self) -> Memory | None:
        """None for the Caputo derivative of the order α."""
        return self.parsed["memory"]

    @cached_property
    def kernel(self) -> Kernel:
        return self.memory.kernel if self.memory else CaputoKernel(self.alpha)

    @cached_property
    def kappa(self) -> Field:
        """The scalar κ, or the mean of the diagonal of `kappa_matrix`, at a typical u."""
        return Diffusivity.scalar(self._typical_kappa)

    @property
    def kappa_matrix(self) -> dict[tuple[int, int], Field]:
        """The entries of a matrix κ, by (row, column). It is empty for a scalar κ."""
        return self._typical_kappa if isinstance(self._typical_kappa, dict) else {}

    @property
    def kappa_entries(self) -> dict[tuple[int | None, int | None], Field | FunctionOfU]:
        """κ with any dependence on u, by (row, column). A scalar has the key (None, None)."""
        kappa = self.parsed["kappa"]
        return kappa if isinstance(kappa, dict) else {(None, None): kappa}

    @property
    def nonlinear_kappa(self) -> list[FunctionOfU]:
        """The entries of κ that depend on u."""
        return [entry for entry in self.kappa_entries.values() if isinstance(entry, FunctionOfU)]

    @cached_property
    def _typical_kappa(self) -> Any:
        if not self.nonlinear_kappa:
            return self.parsed["kappa"]
        fixed = {
            key: entry.at_fixed_u(self.typical_u) if isinstance(entry, FunctionOfU) else entry
            for key, entry in self.kappa_entries.items()
        }
        return fixed.get((None, None), fixed)

    @cached_property
    def typical_u(self) -> float:
        """A value within or near those of the data, at which a κ that depends on u is positive."""
        (low, high), centre = self._data_samples[[0, -1]], self.domain.bounds.mean(axis=0)[:, None]
        step = SOME_U * (high - low or abs(low) or 1.0)
        for u in (low + step, low, low - step, high):
            if all(
                k.at_fixed_u(u)(centre, np.array([self.T])) > 0 for k in self.nonlinear_kappa[:1]
            ):
                return float(u)
        return float(low)

    @cached_property
    def data_range(self) -> Array:
        """The least and the largest of u₀, the Dirichlet values and the ambient values."""
        return data_range(self.u0, self.parts, self.domain, self.T)

    @property
    def _data_samples(self) -> Array:
        """Some ascending values of u that the data take."""
        u0 = self.u0(self.domain.mesh(self.domain.resolution(300)).inner_points(64))[0]
        given = [p.value.constant for p in self.parts if p.kind == "dirichlet"]
        values = np.array([*u0, *given], dtype=float)
        values = values[np.isfinite(values)]
        return np.linspace(values.min(), values.max(), 33) if len(values) else np.zeros(1)

    @property
    def capacity(self) -> Field | None:
        """c(x), or None if it is 1."""
        return self.parsed["capacity"]

    @property
    def conservative(self) -> bool:
        """Whether there is a drift of the form div(bu)."""
        return self.parsed["conservative"] and bool(self.velocity)

    @property
    def is_nonlinear(self) -> bool:
        reaction = self.reaction and not self.reaction.linear
        return bool(reaction or self.nonlinear_kappa or any(p.nonlinear for p in self.parts))

    @property
    def can_grow(self) -> bool:
        """Whether a reaction or a boundary flux depends on u, and so may amplify it."""
        return self.reaction is not None or any(part.nonlinear for part in self.parts)

    @cached_property
    def general_terms(self) -> tuple[str, ...]:
        """The names of those terms that only a `System` has, and an `Equation` lacks."""
        present = {
            "a κ that depends on u": self.nonlinear_kappa,
            "a flux that depends on u": any(part.nonlinear for part in self.parts),
            "a capacity": self.capacity,
            "a conservative drift": self.conservative,
            "a memory other than s^α": self.memory,
        }
        return tuple(term for term, is_present in present.items() if is_present)

    @property
    def u0(self) -> Field:
        """u₀ without its deltas, which are the `point_masses`."""
        return self.parsed["u0"].regular

    @property
    def point_masses(self) -> tuple[PointMass, ...]:
        return self.parsed["u0"].point_masses

    @property
    def source(self) -> Field:
        """f without its deltas, which are the `point_sources`."""
        return self.parsed["source"].regular

    @property
    def point_sources(self) -> tuple[PointMass, ...]:
        return self.parsed["source"].point_masses

    @property
    def parts(self) -> tuple[Part, ...]:
        """The parts of the boundary, each with its condition."""
        return self.parsed["boundary"]

    @property
    def periodic_axes(self) -> set[int]:
        sides = (part.where for part in self.parts if part.kind == "periodic")
        return {side // 2 for side in sides if isinstance(side, int)}

    @property
    def reaction(self) -> FunctionOfU | None:
        return self.parsed["reaction"]

    @property
    def velocity(self) -> dict[int, Field]:
        """The components that are not zero, by axis."""
        return self.parsed["velocity"]

    @cached_property
    def homogeneous_boundary(self) -> str | None:
        """The condition "dirichlet" if u = 0 on the whole boundary, "neumann" if the flux is 0 on
        the whole boundary, and None otherwise."""
        kinds = {part.kind for part in self.parts} or {"neumann"}
        if len(kinds) > 1 or not all(part.homogeneous for part in self.parts):
            return None
        if kinds == {"dirichlet"}:
            return None if self.has_unassigned_boundary else "dirichlet"
        return "neumann" if kinds == {"neumann"} else None

    @cached_property
    def has_unassigned_boundary(self) -> bool:
        """Whether some of the boundary belongs to no part. The flux is zero there."""
        if not isinstance(self.values["boundary"], Mapping):
            return False
        mesh = self.domain.mesh(self.domain.resolution(1200))
        # The centre of a cylinder or a sphere is an end of the mesh, but is not a boundary.
        centre = mesh.radial_weight(mesh.points[mesh.facets.nodes[:, 0], 0]) == 0
        return not np.any([centre, *facet_masks(self.parts, self.domain, mesh)], axis=0).all()

    @cached_property
    def extra_terms(self) -> tuple[str, ...]:
        """The names of the terms and conditions that this problem has and the paper's lacks."""
        kinds = {part.kind for part in self.parts}
        inhomogeneous = not all(part.homogeneous for part in self.parts)
        mixed = self.homogeneous_boundary is None and not inhomogeneous
        on_boundary = {
            "boundary data": inhomogeneous,
            "a Robin condition": "robin" in kinds,
            "a periodic boundary": "periodic" in kinds,
            "mixed conditions": mixed and not kinds & {"robin", "periodic"},
        }
        found = [term for term, present in on_boundary.items() if present]
        for name, kind in self.kinds.items():
            found += kind.extra_terms(self.parsed[name])
        return tuple(dict.fromkeys([*found, *self.general_terms]))

    def require_basic_equation(self, method: str, remedy: str = "") -> None:
        """Raise an InputError if there are `extra_terms`. `method` names what cannot take them."""
        if self.extra_terms:
            cause = f"{method} cannot take {' or '.join(self.extra_terms)}."
            raise InputError(cause, remedy, code="unsupported-term")


class _ContainsCallable(Exception):
    """The input contains a Python callable, so it cannot be part of a cache key."""


def _hashable(parsed: Any) -> Hashable:
    """A parsed input with each Field replaced by its formula."""
    if isinstance(parsed, Field):
        if parsed.tree is None:
            raise _ContainsCallable
        return parsed.tree
    if isinstance(parsed, Mapping):
        return _hashable(tuple(parsed.items()))
    if isinstance(parsed, tuple):
        return tuple(map(_hashable, parsed))
    if is_dataclass(parsed) and not isinstance(parsed, Node | Domain):
        return tuple(_hashable(getattr(parsed, member.name)) for member in fields(parsed))
    return parsed
