"""Measured data: values at given points or on a given mesh, or a series of values in time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from hashlib import sha256
from typing import Any

import numpy as np

from subdiffusion.arrays import Array, read_only
from subdiffusion.formula.field import DataError
from subdiffusion.formula.tree import Node
from subdiffusion.remarks import Remark, warning
from subdiffusion.space.domain import Domain, set_frozen_fields
from subdiffusion.space.interval import Interval

VALID_FORMS = "a pair (x, values), or on a given mesh one value for each node or cell"
MAX_EXTRAPOLATED = 0.1  # the fraction of the domain's width without data that needs no warning


@dataclass(frozen=True, repr=False)
class Measured:
    """Measured `values` (P,) at the points `x` (P, d). Two are equal if their `digest` is.

    `x` is None if the values belong to the nodes or cells of the domain's own mesh.
    """

    x: Any = field(compare=False)
    values: Any = field(compare=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        arrays = [part for part in (self.x, self.values) if part is not None]
        set_frozen_fields(
            self, digest=sha256(b"".join(part.tobytes() for part in arrays)).hexdigest()
        )

    def __repr__(self) -> str:
        return f"<{len(self.values)} measured values>"

    @classmethod
    def of(cls, name: str, given: Any, dimension: int) -> "Measured":
        """Check what the user gave as the argument `name`: (x, values), or the values alone."""
        has_x = len(given) == 2 and all(np.ndim(part) for part in given)
        try:
            arrays = [np.array(part, dtype=float) for part in (given if has_x else [given])]
        except (TypeError, ValueError) as error:
            reason = f"must be {VALID_FORMS}, all numbers: {error}."
            raise DataError(name, reason, code="measured-not-numbers") from None
        values = arrays[-1]
        if values.ndim != 1 or len(values) < 2:
            reason = f"must be {VALID_FORMS}, not values of the shape {values.shape}."
            raise DataError(name, reason, code="measured-wrong-shape")
        x = arrays[0].reshape(len(arrays[0]), -1) if has_x else None
        if x is not None and x.shape != (len(values), dimension):
            reason = f"has {len(values)} values in {dimension}D, but x of the shape {x.shape}."
            remedy = "Give one point for each value."
            raise DataError(name, reason, remedy, code="measured-wrong-shape")
        bad_rows = np.flatnonzero(~np.isfinite(np.column_stack(arrays)).all(axis=1))
        if len(bad_rows):
            reason = f"has no finite number at the index {bad_rows[0]}."
            raise DataError(name, reason, "Leave that row out.", code="measured-not-finite")
        return cls(None if x is None else read_only(x), read_only(values))

    def interpolant(self, name: str, domain: Domain) -> "Interpolant":
        """The data as a function on the domain.

        It is piecewise linear between the points, and takes the nearest value beyond them. Values
        that belong to cells give a function that is constant on each cell.
        """
        x, values = (self.x, self.values) if self.x is not None else self._on_mesh(name, domain)
        coordinates = tuple(map(Node, "xyz"[: domain.dimension]))
        node = Interpolant("measured", coordinates, None, Measured(x, values).digest)
        if x is None:
            return replace(node, function=_mesh_interpolant(domain, values))
        if not (np.ptp(x, axis=0) > 0).all() or self.coverage(domain) <= 0:
            reason = f"has points that span no part of the domain. {_describe_extents(x, domain)}"
            raise DataError(name, reason, code="measured-outside-domain")
        if domain.dimension > 1:
            return replace(node, function=_scattered_interpolant(name, x, values))
        return _broken_line(name, node, x[:, 0], values)

    def coverage(self, domain: Domain) -> float:
        """The fraction of the domain's width that the points span, on the worst axis."""
        if self.x is None:
            return 1.0
        low, high = domain.bounds
        covered = np.minimum(self.x.max(axis=0), high) - np.maximum(self.x.min(axis=0), low)
        return float((covered / (high - low)).min())

    def remarks(self, name: str, domain: Domain) -> tuple[Remark, ...]:
        """A warning if the data must be extrapolated over much of the domain."""
        if self.coverage(domain) >= 1 - MAX_EXTRAPOLATED:
            return ()
        extents = _describe_extents(self.x, domain)
        cause = f"The data for {name} are continued by their outermost values. {extents}"
        return (warning(cause, code="data-extrapolated"),)

    def _on_mesh(self, name: str, domain: Any) -> tuple[Array | None, Array]:
        """(x, values) for data that belong to the nodes or cells of the domain's own mesh.

        On an interval, x holds the nodes, or both ends of each cell. Otherwise x is None, and the
        values are those at each cell's corners, (cells, d + 1), or in each cell, (cells, 1).
        """
        if not hasattr(domain, "given_counts") and not getattr(domain, "nodes", None):
            reason = f"must be {VALID_FORMS}, but this domain has no mesh of its own."
            raise DataError(name, reason, code="measured-without-mesh")
        mesh = domain.mesh(domain.coarsest)
        nodes, cells = getattr(domain, "given_counts", (len(mesh.points), len(mesh.cells)))
        if (len(self.values) == nodes) == (len(self.values) == cells):
            raise DataError(
                name,
                f"has {len(self.values)} values, and the mesh {nodes} nodes and {cells} cells.",
                "Give one for each node or for each cell, or else a pair (x, values).",
                code="measured-wrong-shape",
            )
        nodal = len(self.values) == nodes
        # The domain may number the nodes and cells differently from the mesh that the user gave.
        origin = getattr(domain, "node_origin" if nodal else "cell_origin", None)
        values = self.values if origin is None else self.values[np.array(origin)]
        if isinstance(domain, Interval):
            x = mesh.points if nodal else mesh.corners.reshape(-1, 1)
            return x, values if nodal else values.repeat(2)
        return None, values[mesh.cells] if nodal else values[:, None]


@dataclass(frozen=True, repr=False)
class Series(Measured):
    """Measured `values` at the times `x` (P, 1), as a boundary value."""

    @classmethod
    def of_times(cls, name: str, given: Any) -> "Series":
        """Check a pair (t, values), a table of two columns, or a pandas Series indexed by t."""
        if hasattr(given, "columns"):
            given = [given.iloc[:, i] for i in range(given.shape[1])]
        elif hasattr(given, "index") and hasattr(given, "to_numpy"):
            given = [given.index, given]
        elif getattr(given, "shape", ())[1:] == (2,) and len(given) > 2:
            given = given.T
        if len(given) != 2 or not all(np.ndim(part) == 1 for part in given):
            reason = "must be a number, a formula, a callable or a pair of arrays (t, values)."
            raise DataError(name, reason, code="measured-wrong-shape")
        if len(given[0]) != len(given[1]):
            reason = f"has {len(given[0])} times and {len(given[1])} values."
            raise DataError(name, reason, code="measured-wrong-shape")
        if np.asarray(given[0]).dtype.kind in "mM":
            remedy = "Give the time since the start as numbers, in the unit of T."
            raise DataError(
                name, "has dates or durations as t.", remedy, code="measured-not-numbers"
            )
        checked = Measured.of(name, given, 1)
        if (steps := np.diff(checked.x[:, 0])).min() < 0 or not steps.any():
            reason = f"has times that do not ascend, at the index {steps.argmin() + 1}."
            remedy = "The pair is (t, values), in that order."
            raise DataError(name, reason, remedy, code="measured-not-ascending")
        return cls(checked.x, checked.values)

    def in_time(self, name: str, T: float) -> "Interpolant":
        """The values joined by straight lines, and continued by the first and the last."""
        if self.x[0, 0] >= T or self.x[-1, 0] <= 0:
            reason = f"has no time between 0 and T. {self._extent(T)}"
            raise DataError(name, reason, code="measured-outside-domain")
        node = Interpolant("measured", (Node("t"),), None, self.digest)
        return _broken_line(name, node, self.x[:, 0], self.values)

    def remarks_until(self, T: float) -> tuple[Remark, ...]:
        """A warning if the series leaves out more than a typical gap between its times."""
        t = self.x[:, 0]
        if max(t[0], T - t[-1]) <= min(np.diff(t).max(), MAX_EXTRAPOLATED * T):
            return ()
        cause = f"A measured series is continued by its first and last values. {self._extent(T)}"
        return (warning(cause, code="data-extrapolated"),)

    def _extent(self, T: float) -> str:
        return f"It runs from t = {self.x[0, 0]:g} to {self.x[-1, 0]:g}, and T is {T:g}."


@dataclass(frozen=True)
class Interpolant(Node):
    """A node of a formula tree that interpolates measured data. Its `name` is their digest.

    `function` maps points (P, d) to values (P,). In 1D, `knots` are the sorted points of the data.
    """

    function: Any = field(default=None, compare=False, repr=False)
    knots: Any = field(default=(), compare=False, repr=False)

    def _evaluate(self, values: Mapping[str, Any]) -> Any:
        coordinates = np.broadcast_arrays(*(values[node.kind] for node in self.operands))
        points = np.column_stack([part.ravel() for part in coordinates])
        return self.function(points).reshape(coordinates[0].shape)


def _broken_line(name: str, node: Interpolant, knots: Array, values: Array) -> Interpolant:
    """The `node` of one variable, with straight lines between these values."""
    # Two values at one knot are a jump. If they descend, the one after the jump is listed first.
    if knots[0] > knots[-1]:
        knots, values = knots[::-1], values[::-1]
    order, variable = np.argsort(knots, kind="stable"), node.operands[0].kind
    knots, values = knots[order], values[order]
    if len(triples := np.flatnonzero(knots[2:] == knots[:-2])):
        reason = f"has three values at {variable} = {knots[triples[0]]:g}."
        remedy = f"Two values at one {variable} make a jump. Average any replicates."
        raise DataError(name, reason, remedy, code="measured-repeated-point")
    return replace(node, function=lambda p: np.interp(p[:, 0], knots, values), knots=knots)


def _describe_extents(x: Array, domain: Domain) -> str:
    """A sentence that gives the bounding boxes of the points x and of the domain."""
    data_box, domain_box = (
        " × ".join(f"[{low:g}, {high:g}]" for low, high in box.T)
        for box in (np.array([x.min(axis=0), x.max(axis=0)]), domain.bounds)
    )
    return f"They lie in {data_box}, and the domain in {domain_box}."


def _mesh_interpolant(domain: Domain, at_corners: Array) -> Callable[[Array], Array]:
    """The function that is linear on each cell and has these values at the cell's corners."""

    def values(points: Array) -> Array:
        cell, hats = domain.mesh(1).locate(points)
        return (at_corners[cell] * hats).sum(axis=1)

    return values


def _scattered_interpolant(name: str, x: Array, values: Array) -> Callable[[Array], Array]:
    """Linear on the Delaunay triangulation of x, and the nearest value outside its convex hull."""
    from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
    from scipy.spatial import QhullError

    try:
        linear, nearest = LinearNDInterpolator(x, values), NearestNDInterpolator(x, values)
    except QhullError:
        reason = "has points that all lie in one line or plane."
        remedy = "Give points that are spread over the domain."
        raise DataError(name, reason, remedy, code="measured-degenerate-points") from None

    def interpolate(points: Array) -> Array:
        found = linear(points)
        outside = np.isnan(found)
        found[outside] = nearest(points[outside])
        return found

    return interpolate
