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
from subdiffusion.problem.derived.singularities import with_limits
from subdiffusion.problem.derived.smoothness import require_smooth
from subdiffusion.problem.function_of_u import FunctionOfU
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import Part, facet_masks
from subdiffusion.problem.sampling import SAMPLE_TIMES

# The limits on the tree of a derived formula. It is never parsed, so it may exceed a typed one.
MAX_NODES, MAX_DEPTH = 20_000, 150


class Derivation:
    """The formulas for the data that make the formula `u` an exact solution.

    `model` gives the operator and the domain. Its own u₀, source and boundary values are not used.
    `typed` is u as it was given. `field` is u with the limits at its removable singularities, and
    the attribute `u` is the tree of that.
    """

    def __init__(self, model: Model, u: str) -> None:
        self.model, self.axes = model, model.coordinates
        self.typed = model.field("u", u)
        self.mesh = model.domain.mesh(model.domain.resolution(300))
        self.u = with_limits(_formula(self.typed), model.domain.bounds, self._samples)
        self.field = self.typed.with_formula(self.u)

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
    def diffusive_flux(self) -> list[Node]:
        """The components of κ∇u."""
        kappa = {axes: self._at_u(entry) for axes, entry in self.model.kappa_entries.items()}
        gradient = list(enumerate(self.gradient))
        if (None, None) in kappa:
            return [_simplify_or_raise(times(kappa[None, None], du)) for _, du in gradient]
        rows = ([times(kappa[i, j], du) for j, du in gradient] for i, _ in gradient)
        return [_simplify_or_raise(reduce(plus, row)) for row in rows]

    @cached_property
    def flux(self) -> list[Node]:
        """The components of κ∇u, or with a conservative drift those of κ∇u − bu."""
        flux = list(self.diffusive_flux)
        for axis, b in self.model.velocity.items() if self.model.conservative else ():
            flux[axis] = _simplify_or_raise(minus(flux[axis], times(_formula(b), self.u)))
        return flux

    @cached_property
    def source(self) -> Node:
        """f = c ∂ₜᵅu + b·∇u − div(flux) − r(u), without b·∇u if the drift is conservative."""
        model, order = self.model, Node("alpha", value=self.model.alpha)
        self.field.finite_values(self.mesh.inner_points(256), model.T * SAMPLE_TIMES)
        f = caputo(
            self.u,
            None if model.memory else order,
            lambda g: by_quadrature(g, _limit_at_zero(g), order, self._samples, model.memory),
        )
        if model.capacity:
            f = times(_formula(model.capacity), f)
        for axis, component in () if model.conservative else model.velocity.items():
            f = plus(f, times(_formula(component), self.gradient[axis]))
        f = reduce(minus, map(derivative, self.flux, self.axes), f)
        if self.mesh.radial:
            f = minus(f, self._radial_term())
        if model.reaction:
            f = minus(f, self._at_u(model.reaction))
        f = _simplify_or_raise(f)
        drift = model.velocity.values() if model.conservative else ()
        in_flux = [*model.kappa_entries.values(), *drift]
        require_smooth(model, self.u, self.flux, list(map(self._at_u, in_flux)))
        return f

    def _radial_term(self) -> Node:
        """The further term m·flux/x of the divergence: m is 1 in a cylinder and 2 in a sphere."""
        x, flux = Node("x"), times(number(self.mesh.radial), self.flux[0])
        term = _simplify_or_raise(over(flux, x))
        at_centre = {**self._samples, "x": np.zeros(1)}
        if self.model.domain.bounds[0, 0] > 0 or not np.isnan(term(at_centre)).all():
            return term
        limit = _simplify_or_raise(substitute(derivative(flux, "x"), "x", ZERO))
        if np.any(flux(at_centre)) or not np.isfinite(limit(at_centre)).all():
            return term
        return plus(times(call(">", x, ZERO), term), times(call("<=", x, ZERO), limit))

    def _at_u(self, coefficient: Field | FunctionOfU) -> Node:
        """The formula of a coefficient, with the solution in place of the variable u."""
        if isinstance(coefficient, Field):
            return _formula(coefficient)
        return substitute(_formula(coefficient.field), "u", self.u)

    def _normal_component(self, vector: list[Node], part: Part) -> Node:
        return reduce(plus, map(times, vector, normal_of(part, self.model.domain)))

    def boundary_value(self, part: Part) -> Node:
        """The value for the part's condition: u, the normal flux, or the ambient u + flux/h.

        Of a flux that depends on u, it is what must be added to the part's own formula.
        """
        value = self.u if part.kind == "dirichlet" else self._normal_component(self.flux, part)
        if part.nonlinear:
            value = minus(value, self._at_u(part.nonlinear))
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

    def meets_outflow(self, part: Part) -> bool:
        """Whether κ ∂u/∂n = 0 on this part."""
        mesh, times = self.mesh, self._samples["t"][:, 0]
        corners = mesh.points[mesh.facets.nodes[facet_masks([part], self.model.domain, mesh)[0]]]
        # Not the midpoints of the facets, which a wave could vanish at.
        weights = np.sqrt(np.arange(1, corners.shape[1] + 1))
        points = np.average(corners, axis=1, weights=weights).T
        normal = self.field.with_formula(self._normal_component(self.diffusive_flux, part))
        size = max(np.max(abs(component(self._samples))) for component in self.diffusive_flux)
        return bool(abs(normal(points, times)).max(initial=0) <= 1e-10 * size)

    @cached_property
    def _samples(self) -> dict[str, Array]:
        """Sample values of each variable, as arrays that broadcast to (times, points)."""
        T = self.model.T
        edges = np.concatenate([[0], self.typed.breakpoints("t", 0.0, T)[:40], [T]])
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
