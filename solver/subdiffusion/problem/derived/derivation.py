"""From a chosen solution u to the data that make it exact."""

from functools import cached_property, reduce

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.ranges import is_opaque
from subdiffusion.formula.field import DataError, Field
from subdiffusion.formula.symbolic.algebra import call, minus, number, over, plus, times
from subdiffusion.formula.symbolic.calculus import derivative, substitute
from subdiffusion.formula.symbolic.tidying import tidied
from subdiffusion.formula.tree import ZERO, Node
from subdiffusion.problem.derived.caputo import caputo, parted
from subdiffusion.problem.derived.caputo_quadrature import by_quadrature
from subdiffusion.problem.derived.normals import normal_of
from subdiffusion.problem.derived.smoothness import require_smooth
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import Part
from subdiffusion.problem.sampling import SAMPLE_TIMES

MOST_PARTS, MOST_DEPTH = 20_000, 150  # of a derived formula, which no parser has to read


class Derivation:
    """`model` gives the operator and the domain. Its own source and boundary values are unused."""

    def __init__(self, model: Model, u: str) -> None:
        self.model, self.axes = model, model.coordinates
        self.field = model.field("u", u)
        self.u = _formula(self.field)
        self.mesh = model.domain.mesh(model.domain.resolution(300))

    @cached_property
    def start(self) -> Node:
        start = tidied(_at_start(self.u))
        if not np.isfinite(self.field.part(start)(self.mesh.inner_points(64))).all():
            self.field.finite(self.mesh.inner_points(64), self.model.T * SAMPLE_TIMES)
            reason = "has no finite value at t = 0, and a Caputo derivative needs one."
            raise DataError("u", reason)
        return start

    @cached_property
    def gradient(self) -> list[Node]:
        return [_tidy(derivative(self.u, axis)) for axis in self.axes]

    @cached_property
    def flux(self) -> list[Node]:
        """κ∇u."""
        matrix, gradient = self.model.kappa_matrix, list(enumerate(self.gradient))
        if not matrix:
            return [_tidy(times(_formula(self.model.kappa), slope)) for _, slope in gradient]
        rows = (
            [times(_formula(matrix[i, j]), slope) for j, slope in gradient] for i, _ in gradient
        )
        return [_tidy(reduce(plus, row)) for row in rows]

    @cached_property
    def source(self) -> Node:
        """f = ∂ₜᵅu + b·∇u − div(κ∇u) − r(u)."""
        model, order = self.model, Node("alpha", value=self.model.alpha)
        self.field.finite(self.mesh.inner_points(256), model.T * SAMPLE_TIMES)
        f = caputo(self.u, order, lambda g: by_quadrature(g, _at_start(g), order, self._samples))
        for axis, component in model.velocity.items():
            f = plus(f, times(_formula(component), self.gradient[axis]))
        f = reduce(minus, map(derivative, self.flux, self.axes), f)
        f = minus(f, over(times(number(self.mesh.radial), self.flux[0]), Node("x")))
        if model.reaction:
            f = minus(f, substitute(_formula(model.reaction.field), "u", self.u))
        f = _tidy(f)
        require_smooth(model, self.u, self.flux)
        return f

    def on(self, part: Part) -> Node:
        """The part's datum: u, the flux, or the ambient value."""
        value = self.u
        if part.kind != "dirichlet":
            normal = normal_of(part, self.model.domain)
            value = reduce(plus, map(times, self.flux, normal))
        if part.h:
            if part.h.constant == 0:
                raise DataError(part.h.name, "must be positive here. With h = 0, give 'neumann'.")
            value = plus(self.u, over(value, _formula(part.h)))
        if not isinstance(part.where, int):
            return _tidy(value)
        axis, end = divmod(part.where, 2)
        return _tidy(substitute(value, "xyz"[axis], number(self.model.domain.bounds[end, axis])))

    def mismatch(self, part: Part) -> str:
        """What of u differs between a periodic side and the opposite one, if anything."""
        assert isinstance(part.where, int)
        axis, inside = part.where // 2, self.mesh.inner_points(64)
        times = self._samples["t"][:, 0]
        for name, tree in (("value", self.u), ("flux", self.flux[axis])):
            field, on_axis = self.field.part(tree), np.arange(len(inside))[:, None] == axis
            low, high = (
                field(np.where(on_axis, end, inside), times)
                for end in self.model.domain.bounds[:, axis]
            )
            if not abs(high - low).max() <= 1e-10 * abs(field(inside, times)).max():
                return name
        return ""

    @cached_property
    def _samples(self) -> dict[str, Array]:
        """Points and times that show what u does, as arrays that broadcast to (times, points)."""
        T = self.model.T
        edges = np.concatenate([[0], self.field.breaks("t", 0.0, T)[:40], [T]])
        times = np.union1d(T * np.linspace(0.03, 1, 14) ** 2, (edges[1:] + edges[:-1]) / 2)
        points = self.mesh.inner_points(24)
        return {**dict(zip(self.axes, points, strict=True)), "t": times[:, None]}


def _formula(field: Field) -> Node:
    if field.tree is None or any(map(is_opaque, field.tree.walk())):
        given = "measured data" if field.tree else "a Python function"
        raise DataError(field.name, f"must be a formula for the source to be derived, not {given}.")
    return field.tree


def _tidy(tree: Node) -> Node:
    if tree.size > MOST_PARTS or tree.depth > MOST_DEPTH:
        reason = f"is too long: a derived formula may have {MOST_PARTS:,} parts, {MOST_DEPTH} deep."
        raise DataError("u", reason)
    return tidied(tree)


def _at_start(node: Node) -> Node:
    """The limit as t falls to 0, which for t log t is not its value."""
    if "t" not in node.variables:
        return node
    if node.variables != {"t"}:
        steady, timed = parted(node)
        if timed.variables == {"t"}:
            return call("*", steady, _at_start(timed))
        return call(node.kind, *map(_at_start, node.operands))
    value, near, nearer = node({"t": np.array([0, 1e-100, 1e-150])})
    if np.isnan(value) and abs(near - nearer) <= 1e-14 * max(abs(nearer), 1):
        return number(round(nearer, 14))
    return substitute(node, "t", ZERO)
