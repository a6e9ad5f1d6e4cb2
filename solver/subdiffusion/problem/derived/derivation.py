"""Derives the initial value, the source and the boundary values from a chosen solution u."""

from functools import cached_property, reduce

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.ranges import is_opaque
from subdiffusion.formula.field import DataError, Field
from subdiffusion.formula.symbolic.algebra import call, minus, number, over, plus, times
from subdiffusion.formula.symbolic.calculus import derivative, substitute
from subdiffusion.formula.symbolic.simplification import simplify
from subdiffusion.formula.tree import ZERO, Node
from subdiffusion.problem.derived.caputo import caputo, split_off_time
from subdiffusion.problem.derived.caputo_quadrature import by_quadrature
from subdiffusion.problem.derived.normals import normal_of
from subdiffusion.problem.derived.smoothness import require_smooth
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import Part
from subdiffusion.problem.sampling import SAMPLE_TIMES

# The limits on the tree of a derived formula. It is never parsed, so it may exceed a typed one.
MAX_NODES, MAX_DEPTH = 20_000, 150


class Derivation:
    """The formulas for the data that make the formula `u` an exact solution.

    `model` gives the operator and the domain. Its own u₀, source and boundary values are not used.
    `field` is u as a Field, and the attribute `u` is its tree.
    """

    def __init__(self, model: Model, u: str) -> None:
        self.model, self.axes = model, model.coordinates
        self.field = model.field("u", u)
        self.u = _formula(self.field)
        self.mesh = model.domain.mesh(model.domain.resolution(300))

    @cached_property
    def initial_value(self) -> Node:
        """u₀, the limit of u as t falls to 0."""
        u0 = simplify(_limit_at_zero(self.u))
        if not np.isfinite(self.field.with_formula(u0)(self.mesh.inner_points(64))).all():
            # If u is not finite at later times either, that is the error to report.
            self.field.finite_values(self.mesh.inner_points(64), self.model.T * SAMPLE_TIMES)
            reason = "has no finite value at t = 0, and a Caputo derivative needs one."
            remedy = "Choose a u that is finite at t = 0."
            raise DataError("u", reason, remedy, code="infinite-initial-value")
        return u0

    @cached_property
    def gradient(self) -> list[Node]:
        return [_simplify_or_raise(derivative(self.u, axis)) for axis in self.axes]

    @cached_property
    def flux(self) -> list[Node]:
        """The components of κ∇u."""
        matrix, gradient = self.model.kappa_matrix, list(enumerate(self.gradient))
        if not matrix:
            return [_simplify_or_raise(times(_formula(self.model.kappa), du)) for _, du in gradient]
        rows = ([times(_formula(matrix[i, j]), du) for j, du in gradient] for i, _ in gradient)
        return [_simplify_or_raise(reduce(plus, row)) for row in rows]

    @cached_property
    def source(self) -> Node:
        """f = ∂ₜᵅu + b·∇u − div(κ∇u) − r(u)."""
        model, order = self.model, Node("alpha", value=self.model.alpha)
        self.field.finite_values(self.mesh.inner_points(256), model.T * SAMPLE_TIMES)
        f = caputo(
            self.u,
            None if model.memory else order,
            lambda g: by_quadrature(g, _limit_at_zero(g), order, self._samples, model.memory),
        )
        for axis, component in model.velocity.items():
            f = plus(f, times(_formula(component), self.gradient[axis]))
        f = reduce(minus, map(derivative, self.flux, self.axes), f)
        # The divergence has the further term m κ ∂ₓu / x, with m = 1 in a cylinder, 2 in a sphere.
        f = minus(f, over(times(number(self.mesh.radial), self.flux[0]), Node("x")))
        if model.reaction:
            f = minus(f, substitute(_formula(model.reaction.field), "u", self.u))
        f = _simplify_or_raise(f)
        require_smooth(model, self.u, self.flux)
        return f

    def boundary_value(self, part: Part) -> Node:
        """The value for the part's condition: u, the flux κ ∂u/∂n, or the ambient u + flux/h."""
        value = self.u
        if part.kind != "dirichlet":
            normal = normal_of(part, self.model.domain)
            value = reduce(plus, map(times, self.flux, normal))
        if part.h:
            if part.h.constant == 0:
                reason, remedy = "must be positive here.", "With h = 0, give 'neumann'."
                raise DataError(part.h.name, reason, remedy, code="zero-robin-coefficient")
            value = plus(self.u, over(value, _formula(part.h)))
        if not isinstance(part.where, int):
            return _simplify_or_raise(value)
        axis, end = divmod(part.where, 2)
        return _simplify_or_raise(
            substitute(value, "xyz"[axis], number(self.model.domain.bounds[end, axis]))
        )

    def periodic_mismatch(self, part: Part) -> str:
        """Which of "value" and "flux" differs between this side and the opposite one, if either."""
        assert isinstance(part.where, int)
        axis, inside = part.where // 2, self.mesh.inner_points(64)
        times = self._samples["t"][:, 0]
        for name, tree in (("value", self.u), ("flux", self.flux[axis])):
            field, on_axis = self.field.with_formula(tree), np.arange(len(inside))[:, None] == axis
            low, high = (
                field(np.where(on_axis, end, inside), times)
                for end in self.model.domain.bounds[:, axis]
            )
            if not abs(high - low).max() <= 1e-10 * abs(field(inside, times)).max():
                return name
        return ""

    @cached_property
    def _samples(self) -> dict[str, Array]:
        """Sample values of each variable, as arrays that broadcast to (times, points)."""
        T = self.model.T
        edges = np.concatenate([[0], self.field.breakpoints("t", 0.0, T)[:40], [T]])
        times = np.union1d(T * np.linspace(0.03, 1, 14) ** 2, (edges[1:] + edges[:-1]) / 2)
        points = self.mesh.inner_points(24)
        return {**dict(zip(self.axes, points, strict=True)), "t": times[:, None]}


def _formula(field: Field) -> Node:
    """The field's tree. A callable or measured data raise a DataError."""
    if field.tree is None or any(map(is_opaque, field.tree.walk())):
        given = "measured data" if field.tree else "a Python function"
        reason = f"must be a formula for the source to be derived, not {given}."
        raise DataError(field.name, reason, code="formula-required")
    return field.tree


def _simplify_or_raise(tree: Node) -> Node:
    """The simplified formula, or a DataError if it is too large to work with."""
    if tree.size > MAX_NODES or tree.depth > MAX_DEPTH:
        reason = f"is too long: a derived formula may have {MAX_NODES:,} parts, {MAX_DEPTH} deep."
        raise DataError("u", reason, "Choose a simpler u.", code="derived-formula-too-large")
    return simplify(tree)


def _limit_at_zero(node: Node) -> Node:
    """The limit as t falls to 0. It may exist where the value at 0 does not, as for t log t."""
    if "t" not in node.variables:
        return node
    if node.variables != {"t"}:
        steady, unsteady = split_off_time(node)
        if unsteady.variables == {"t"}:
            return call("*", steady, _limit_at_zero(unsteady))
        return call(node.kind, *map(_limit_at_zero, node.operands))
    value, near, nearer = node({"t": np.array([0, 1e-100, 1e-150])})
    if np.isnan(value) and abs(near - nearer) <= 1e-14 * max(abs(nearer), 1):
        return number(round(nearer, 14))
    return substitute(node, "t", ZERO)
