"""Measured data as u₀ or κ: values at given points, or at the nodes or cells of a given mesh."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

import numpy as np

from subdiffusion.arrays import Array, read_only
from subdiffusion.formula.field import DataError
from subdiffusion.formula.tree import Node
from subdiffusion.remarks import Remark, warning
from subdiffusion.space.domain import Domain, settle
from subdiffusion.space.interval import Interval

FORMS = "a pair (x, values), or on a given mesh one value for each node or cell"
MOST_EXTENDED = 0.1  # of the domain's width, beyond which the data's reach gets a remark


@dataclass(frozen=True, repr=False)
class Measured:
    """`x` is (P, d), or None for values that belong to the domain's own nodes or cells."""

    x: Any = field(compare=False)
    values: Any = field(compare=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        arrays = [part for part in (self.x, self.values) if part is not None]
        settle(self, digest=sha256(b"".join(part.tobytes() for part in arrays)).hexdigest())

    def __repr__(self) -> str:
        return f"<{len(self.values)} measured values>"

    @classmethod
    def of(cls, name: str, given: Any, dimension: int) -> "Measured":
        paired = len(given) == 2 and all(np.ndim(part) for part in given)
        try:
            arrays = [np.array(part, dtype=float) for part in (given if paired else [given])]
        except (TypeError, ValueError) as error:
            raise DataError(name, f"must be {FORMS}, all numbers: {error}.") from None
        *places, values = arrays
        if values.ndim != 1 or len(values) < 2:
            raise DataError(name, f"must be {FORMS}, not values of the shape {values.shape}.")
        x = places[0].reshape(len(places[0]), -1) if paired else None
        if x is not None and x.shape != (len(values), dimension):
            reason = f"has {len(values)} values in {dimension}D, but x of the shape {x.shape}."
            raise DataError(name, reason)
        for row in np.flatnonzero(~np.isfinite(np.column_stack(arrays)).all(axis=1))[:1]:
            raise DataError(name, f"has no finite number at the index {row}. Leave that row out.")
        return cls(None if x is None else read_only(x), read_only(values))

    def tree(self, name: str, domain: Domain) -> "Lookup":
        """Linear between the points, and constant beyond them or within a cell."""
        x, values = (self.x, self.values) if self.x is not None else self._on_mesh(name, domain)
        coordinates = tuple(map(Node, "xyz"[: domain.dimension]))
        digest = Measured(x, values).digest
        if x is None:
            return Lookup("measured", coordinates, None, digest, _in_mesh(domain, values))
        if not (np.ptp(x, axis=0) > 0).all() or self.reach(domain) <= 0:
            raise DataError(
                name, f"has points that span no part of the domain. {_spans(x, domain)}"
            )
        if domain.dimension > 1:
            return Lookup("measured", coordinates, None, digest, _scattered(name, x, values))
        order = np.argsort(x[::-1, 0] if x[0, 0] > x[-1, 0] else x[:, 0], kind="stable")
        order = len(x) - 1 - order if x[0, 0] > x[-1, 0] else order
        knots, values = x[order, 0], values[order]
        for i in np.flatnonzero(knots[2:] == knots[:-2])[:1]:
            raise DataError(
                name,
                f"has three values at x = {knots[i]:g}. Two make a jump; average any replicates.",
            )
        return Lookup(
            "measured",
            coordinates,
            None,
            digest,
            lambda p: np.interp(p[:, 0], knots, values),
            knots,
        )

    def reach(self, domain: Domain) -> float:
        """The least share of the domain's width that the points cover along an axis."""
        if self.x is None:
            return 1.0
        low, high = domain.bounds
        covered = np.minimum(self.x.max(axis=0), high) - np.maximum(self.x.min(axis=0), low)
        return float((covered / (high - low)).min())

    def remarks(self, name: str, domain: Domain) -> tuple[Remark, ...]:
        if self.reach(domain) >= 1 - MOST_EXTENDED:
            return ()
        spans = _spans(self.x, domain)
        cause = f"The data for {name} are continued by their outermost values. {spans}"
        return (warning(cause, code="data-extrapolated"),)

    def _on_mesh(self, name: str, domain: Any) -> tuple[Array | None, Array]:
        """The values in the order of the domain's own mesh, in 1D as points on a line."""
        if not hasattr(domain, "given_counts") and not getattr(domain, "nodes", None):
            raise DataError(name, f"must be {FORMS}, but this domain has no mesh of its own.")
        mesh = domain.mesh(domain.coarsest)
        nodes, cells = getattr(domain, "given_counts", (len(mesh.points), len(mesh.cells)))
        if (len(self.values) == nodes) == (len(self.values) == cells):
            raise DataError(
                name,
                f"has {len(self.values)} values, and the mesh {nodes} nodes and {cells} cells. "
                "Give one for each node or for each cell, or else a pair (x, values).",
            )
        nodal = len(self.values) == nodes
        origin = getattr(domain, "node_origin" if nodal else "cell_origin", None)
        values = self.values if origin is None else self.values[np.array(origin)]
        if isinstance(domain, Interval):
            x = mesh.points if nodal else mesh.corners.reshape(-1, 1)
            return x, values if nodal else values.repeat(2)
        return None, values[mesh.cells] if nodal else values[:, None]


@dataclass(frozen=True)
class Lookup(Node):
    """Measured data in the place of a formula. Its `name` is their digest."""

    function: Any = field(default=None, compare=False, repr=False)
    knots: Any = field(default=(), compare=False, repr=False)

    def _evaluate(self, values: Mapping[str, Any]) -> Any:
        coordinates = np.broadcast_arrays(*(values[node.kind] for node in self.operands))
        points = np.column_stack([part.ravel() for part in coordinates])
        return self.function(points).reshape(coordinates[0].shape)


def _spans(x: Array, domain: Domain) -> str:
    ours, theirs = (
        " × ".join(f"[{low:g}, {high:g}]" for low, high in box.T)
        for box in (np.array([x.min(axis=0), x.max(axis=0)]), domain.bounds)
    )
    return f"They lie in {ours}, and the domain in {theirs}."


def _in_mesh(domain: Domain, at_corners: Array) -> Callable[[Array], Array]:
    def values(points: Array) -> Array:
        cell, hats = domain.mesh(1).locate(points)
        return (at_corners[cell] * hats).sum(axis=1)

    return values


def _scattered(name: str, x: Array, values: Array) -> Callable[[Array], Array]:
    from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
    from scipy.spatial import QhullError

    try:
        linear, nearest = LinearNDInterpolator(x, values), NearestNDInterpolator(x, values)
    except QhullError:
        raise DataError(name, "has points that all lie in one line or plane.") from None

    def at(points: Array) -> Array:
        found = linear(points)
        outside = np.isnan(found)
        found[outside] = nearest(points[outside])
        return found

    return at
