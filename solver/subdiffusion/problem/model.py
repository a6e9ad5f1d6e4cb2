"""A problem as it was understood: each datum read into a field, and checked."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cached_property, partial, reduce
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.field import DataError, Datum, Field
from subdiffusion.formula.symbolic.deltas import has_delta, split_deltas
from subdiffusion.problem import diagnosis, sampling
from subdiffusion.problem.boundary import Boundary
from subdiffusion.problem.catalogue import INITIAL_DATA
from subdiffusion.problem.measured import Measured
from subdiffusion.problem.parts import facet_masks, parts_of
from subdiffusion.problem.reaction import Reaction
from subdiffusion.space.domain import Domain

SAMPLE_TIMES = np.sqrt([0.0003, 0.03, 0.3, 0.999])


class PointMass(NamedTuple):
    point: tuple[float, ...]
    strength: Field


class Model:
    """`kappa` is the scalar κ, or the mean of the diagonal of `kappa_matrix`.

    `u0` and `source` leave out their deltas, which are `point_masses` and `point_sources`.
    `velocity` has the components that are not zero, by axis.
    """

    def __init__(
        self,
        alpha: float,
        kappa: Any,
        u0: Any,
        source: Datum,
        T: float,
        boundary: Boundary,
        domain: Domain,
        reaction: Datum,
        velocity: Any,
        parameters: Mapping[str, float],
    ) -> None:
        self.alpha, self.T, self.domain, self.parameters = alpha, T, domain, parameters
        self.coordinates = "xyz"[: domain.dimension]
        self.kappa_matrix = self._matrix(kappa) if isinstance(kappa, tuple) else {}
        diagonal = [entry for (i, j), entry in self.kappa_matrix.items() if i == j]
        self.kappa = (
            reduce(lambda a, b: a.combined("+", b), diagonal).scaled(1 / len(diagonal))
            if diagonal
            else self.field("kappa", kappa)
        )
        self.whole_u0 = self.field("u0", self._from_catalogue(u0), timed=False)
        self.whole_source = self.field("source", source)
        self.u0, self.point_masses = self._without_deltas(self.whole_u0)
        self.source, self.point_sources = self._without_deltas(self.whole_source)
        self.parts = parts_of(boundary, domain, self.field)
        self._one_condition = not isinstance(boundary, Mapping)
        self.velocity = self._components(velocity)
        rate = Reaction.of(reaction, domain, T, alpha, parameters)
        self.reaction = None if rate.field.constant == 0 else rate

    def field(self, name: str, datum: Datum | Measured, timed: bool = True) -> Field:
        """A function of space, and of time if `timed`, for this problem."""
        variables = tuple(self.coordinates + "t" * timed)
        if isinstance(datum, Measured):
            return Field(name, variables, datum.tree(name, self.domain))
        if name.startswith("boundary") and isinstance(datum, np.ufunc) and datum.nin == 1:
            # It would get x, with t as the array for its result, where mostly t is meant.
            wanted = f"a callable of ({', '.join(variables)}), or a formula such as 'sin(t)'"
            raise DataError(name, f"must be {wanted}, not NumPy's {datum.__name__}.")
        field = Field.of(name, datum, variables, self.alpha, self.parameters)
        return sampling.tried(field, self.domain, self.T)

    def fields(self) -> Iterator[Field]:
        """Every datum that is a function of the coordinates and t alone."""
        yield from self.kappa_matrix.values() or [self.kappa]
        yield from (self.u0, self.source, *self.velocity.values())
        yield from (mass.strength for mass in (*self.point_masses, *self.point_sources))
        yield from (field for part in self.parts for field in (part.value, part.h) if field)
        yield from (self.reaction and self.reaction.linear) or ()

    @cached_property
    def plain_boundary(self) -> str | None:
        """Whether u ("dirichlet") or its flux ("neumann") is 0 on all of the boundary."""
        kinds = {part.kind for part in self.parts} or {"neumann"}
        if len(kinds) > 1 or not all(part.homogeneous for part in self.parts):
            return None
        if kinds == {"dirichlet"}:
            return None if self.has_rest else "dirichlet"
        return "neumann" if kinds == {"neumann"} else None

    @cached_property
    def has_rest(self) -> bool:
        """Whether some of the boundary is in no part, and so has no flux."""
        if self._one_condition:
            return False
        mesh = self.domain.mesh(self.domain.resolution(1200))
        centre = mesh.shell(mesh.points[mesh.facets.nodes[:, 0], 0]) == 0
        return not np.any([centre, *facet_masks(self.parts, self.domain, mesh)], axis=0).all()

    @cached_property
    def extras(self) -> tuple[str, ...]:
        """In words, what this problem has and the paper's does not."""
        geometry = getattr(self.domain, "geometry", "slab")
        kinds = {part.kind for part in self.parts}
        valued = not all(part.homogeneous for part in self.parts)
        mixed = self.plain_boundary is None and not valued
        found = {
            "boundary data": valued,
            "a Robin condition": "robin" in kinds,
            "a periodic boundary": "periodic" in kinds,
            "mixed conditions": mixed and not kinds & {"robin", "periodic"},
            "a reaction": self.reaction is not None,
            "drift": bool(self.velocity),
            "a matrix κ": bool(self.kappa_matrix),
            f"a {geometry}": geometry != "slab",
            "a point mass": bool(self.point_masses),
            "a point source": bool(self.point_sources),
        }
        return tuple(name for name, present in found.items() if present)

    def require_plain(self, work: str, way_out: str = "") -> None:
        if self.extras:
            raise ValueError(f"{work} cannot take {' or '.join(self.extras)}. {way_out}".strip())

    def key(self, start: Hashable | None = None) -> Hashable | None:
        """The problem by value, or None if a callable leaves that open.

        A callable u₀ acts only through its projection, so a digest `start` can stand in for it.
        """
        trees = [
            self.whole_u0.tree or start,
            self.whole_source.tree,
            *(field.tree for field in self.fields() if field is not self.u0),
            *([self.reaction.field.tree] if self.reaction else []),
        ]
        parts = tuple((part.where, part.kind) for part in self.parts)
        layout = (tuple(self.velocity), tuple(self.kappa_matrix), parts)
        return None if None in trees else (self.alpha, self.T, self.domain, layout, *trees)

    def check(self) -> None:
        """Refuse data that take a value which they must not."""
        domain, times = self.domain, self.T * SAMPLE_TIMES
        if self.kappa_matrix:
            self._require_definite(diagnosis.sample_points(domain, self.kappa), times)
        diagnosis.require_valid(self.kappa, self.u0, self.source, domain, self.T)
        for field in (*self.velocity.values(), *((self.reaction and self.reaction.linear) or ())):
            field.finite(domain.mesh(domain.resolution(300)).inner_points(256), times)
        for part in self.parts:
            if part.h or part.value.constant is None:
                mesh = domain.mesh(domain.resolution(1200))
                (mask,) = facet_masks([part], domain, mesh)
                points = mesh.points[mesh.facets.nodes[mask]].mean(axis=1).T
                part.value.finite(points, times)
                if part.h:
                    part.h.nonnegative(points, self.T * np.linspace(0.003, 1, 65))

    def _from_catalogue(self, u0: Any) -> Any:
        if not isinstance(u0, str) or u0.strip() in self.parameters:
            return u0
        named = INITIAL_DATA.get(u0.strip().lower())
        if named and named.formula(self.domain) is None:
            names = [n for n, data in INITIAL_DATA.items() if data.formula(self.domain)]
            reason = f"= {u0!r} does not exist on this domain, which has {', '.join(names)}."
            raise DataError("u0", reason)
        return named.formula(self.domain) if named else u0

    def _without_deltas(self, field: Field) -> tuple[Field, tuple[PointMass, ...]]:
        if not field.tree or not has_delta(field.tree):
            return field, ()
        try:
            rest, masses = split_deltas(field.tree, self.coordinates)
        except ValueError as error:
            raise DataError(field.name, f"has a delta that cannot be used. {error}") from None
        mesh = self.domain.mesh(self.domain.coarsest)
        for point, _ in masses:
            if mesh.locate(np.array([point]))[0][0] < 0:
                place = field.place(np.array(point), 0).partition(", t")[0]
                raise DataError(field.name, f"has a delta at {place}, outside the domain.")
        return field.part(rest), tuple(PointMass(p, field.part(size)) for p, size in masses)

    def _components(self, velocity: Any) -> dict[int, Field]:
        axes = range(self.domain.dimension)
        if isinstance(velocity, tuple):
            given = list(velocity)
        elif callable(velocity) and len(axes) > 1:
            given = [partial(_component, velocity, len(axes), axis) for axis in axes]
        else:
            given = [velocity] * (len(axes) if velocity in (0, "0") else 1)
        if len(given) != len(axes):
            reason = f"must have {len(axes)} components in {len(axes)}D, not {len(given)}."
            raise DataError("velocity", f"{reason} Give a tuple with a datum for each axis.")
        components = (self.field("velocity", datum) for datum in given)
        return {axis: field for axis, field in enumerate(components) if field.constant != 0}

    def _matrix(self, rows: tuple[Any, ...]) -> dict[tuple[int, int], Field]:
        axes = range(self.domain.dimension)
        return {(i, j): self.field("kappa", rows[i][j]) for i, j in product(axes, axes)}

    def _require_definite(self, points: Array, times: Array) -> None:
        size = self.domain.dimension
        values = np.stack([f.finite(points, times) for f in self.kappa_matrix.values()], axis=-1)
        values = values.reshape(len(times), -1, size, size)
        scale = abs(values).max()
        for i, j in combinations(range(size), 2):
            if abs(values[..., i, j] - values[..., j, i]).max() > 1e-12 * scale:
                raise DataError("kappa", f"must be symmetric, but [{i}][{j}] is not [{j}][{i}].")
        least = np.linalg.eigvalsh(values)[..., 0]
        # Like a scalar κ, it may vanish on the boundary.
        if least.min() < -1e-14 * scale or np.median(least) <= 1e-14 * scale:
            k, p = np.unravel_index(least.argmin(), least.shape)
            place = self.kappa.place(points[:, p], times[k])
            reason = (
                f"must be positive definite, but has the eigenvalue {least[k, p]:.4g} at {place}."
            )
            raise DataError("kappa", reason)


def _component(velocity: Callable[..., Any], count: int, axis: int, *place: Any) -> Any:
    components = velocity(*place)
    components = list(components) if np.iterable(components) else []
    if len(components) != count:
        raise TypeError(f"it must return {count} components")
    return components[axis]
