"""Puts a problem on a space of Lagrange elements, as a `System`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg, spsolve

from subdiffusion.arrays import Array, finite_or_zero
from subdiffusion.equation.boundary import parts_with_facets
from subdiffusion.equation.equation import require_positive_callable, require_unknowns
from subdiffusion.equation.high_order import terms
from subdiffusion.equation.high_order.integration import VALUE, Assembler, Quadrature
from subdiffusion.equation.high_order.nonlinear import KirchhoffIntegral, NonlinearIntegral
from subdiffusion.equation.high_order.rules import Rules
from subdiffusion.equation.high_order.system import FixedForm, FixedLoad, System
from subdiffusion.formula.features.structure import separate
from subdiffusion.formula.field import TIME_ZERO, Field
from subdiffusion.formula.tree import ONE, Node
from subdiffusion.problem.function_of_u import FunctionOfU
from subdiffusion.problem.inputs import PointMass
from subdiffusion.problem.model import Model
from subdiffusion.problem.restriction import restricted, value_table
from subdiffusion.quadrature.rule import Rule
from subdiffusion.space.constraints import periodic_map
from subdiffusion.space.lagrange import LagrangeSpace

RuleChoice = Callable[[Field], list[Quadrature] | None]


def constrained_system(model: Model, space: LagrangeSpace, gram: sparse.csr_array) -> System:
    """The system with its Dirichlet and periodic conditions, and as yet without terms.

    A node where Dirichlet parts meet gets the mean of their values.
    """
    nodes = [
        (part, np.unique(space.facet_nodes(facets)))
        for part, facets in parts_with_facets(model, space.mesh)
        if part.kind == "dirichlet"
    ]
    listed = np.concatenate([np.empty(0, dtype=int), *(own for _, own in nodes)])
    dirichlet, shared_by = np.unique(listed, return_counts=True)
    periodic = periodic_map(space.points, model.periodic_axes, dirichlet)
    system = System(
        space, dirichlet, periodic, gram, gram, np.zeros(space.size), [], [], [], [], []
    )
    require_unknowns(system)

    def lifting(field: Field, own: Array, times: Array = TIME_ZERO) -> Array:
        rows, values = dirichlet.searchsorted(own), np.zeros((len(times), len(dirichlet)))
        values[:, rows] = field.finite_values(space.points[own].T, times) / shared_by[rows]
        return values

    for part, own in nodes:
        if (pairs := products(part.value)) is None:
            system.varying_liftings.append(partial(lifting, part.value, own))
        for in_space, factor in pairs or ():
            _add_load(system.liftings, FixedLoad(factor, lifting(in_space, own)[0]))
    return system


def products(field: Field) -> list[tuple[Field, Field | None]] | None:
    """The field as a sum of products g(x)·k(t), with None for k = 1. None if it is no such sum."""
    if field.constant is not None:
        return [(field, None)] if field.constant else []
    if not (pairs := field.tree and separate(field.tree)):
        return None
    return [(field.with_formula(g), None if k == ONE else field.with_formula(k)) for g, k in pairs]


def _tree(factor: Field | None) -> Node | None:
    return None if factor is None else factor.tree


def _add_load(loads: list[FixedLoad], new: FixedLoad) -> None:
    """Append the load, or add it to one with the same factor and part."""
    for index, load in enumerate(loads):
        if (_tree(load.factor), load.part) == (_tree(new.factor), new.part):
            loads[index] = load._replace(vector=load.vector + new.vector)
            return
    loads.append(new)


def assemble(model: Model, rules: Rules, spacing: float | None = None) -> System:
    """The problem on the space of these quadrature rules. `spacing` is that of `restricted`."""
    require_positive_callable(model)
    assembler, system = rules.assembler, constrained_system(model, rules.space, rules.gram)
    if capacity := model.capacity:
        weighted = terms.Integral(capacity, -1, VALUE)
        system.mass = assembler(
            terms.cell_matrices(weighted, rules.fixed(capacity) or [], TIME_ZERO)
        )
    # The cell matrices, by their factor k(t), their part, and whether they map constants to zero.
    forms: dict[tuple[Node | None, str | None, bool], tuple[Field | None, Array]] = {}
    for integral, choose, part in _integrals(model, rules):
        field = integral.coefficient
        if (pairs := products(field)) is None:
            fixed = choose(field)
            at_times = partial(rules.adapted, field) if fixed is None else partial(_same, fixed)
            system.varying.append(terms.SampledIntegral(integral, at_times, assembler, part))
        for in_space, factor in pairs or ():
            chosen = choose(in_space) or []
            if integral.trial is None:
                _add_load(system.loads, FixedLoad(factor, _load(in_space, chosen), part))
                continue
            key = (_tree(factor), part, integral.trial != VALUE)
            matrices = terms.cell_matrices(
                integral._replace(coefficient=in_space), chosen, TIME_ZERO
            )
            forms[key] = (factor, matrices + forms[key][1] if key in forms else matrices)
    for (_, part, differentiates), (factor, matrices) in forms.items():
        matrix = assembler(matrices)
        apply = partial(assembler.apply_to_differences, matrices)
        system.forms.append(
            FixedForm(factor, matrix, apply if differentiates else partial(_times, matrix), part)
        )
    system.varying += _nonlinear_integrals(model, rules, assembler, spacing)
    system.start = _initial_values(model, rules, system)
    return system


def _same(rules: list[Quadrature], argument: object) -> list[Quadrature]:
    return rules


def _times(matrix: sparse.csr_array, rows: Array) -> Array:
    return (matrix @ rows.T).T


def _integrals(
    model: Model, rules: Rules
) -> Iterator[tuple[terms.Integral, RuleChoice, str | None]]:
    """Each linear term, with the choice of its rules and the name of its part of the boundary."""
    for integral in terms.domain_integrals(model):
        yield integral, rules.fixed, None
    for source in model.point_sources:
        yield terms.Integral(source.strength), partial(_same, [_delta(rules, source)]), None
    if model.homogeneous_boundary and not model.conservative:
        return
    for part, facets in parts_with_facets(model, rules.mesh):
        for axis, component in (
            model.velocity.items() if model.conservative and part.outflow else ()
        ):
            rule = rules.on_facets(facets)
            assert rule.normals is not None
            rule.weights = rule.weights * rule.normals[:, axis, None]
            yield terms.Integral(component, -1, VALUE), partial(_same, [rule]), part.name
        for integral in terms.boundary_integrals(part):
            rule = rules.on_facets(facets, may_jump=integral.coefficient.tree is None)
            yield integral, partial(_same, [rule]), part.name


def _nonlinear_integrals(
    model: Model, rules: Rules, assembler: Assembler, spacing: float | None
) -> Iterator[NonlinearIntegral]:
    if not model.is_nonlinear:
        return
    in_cells = rules.lobatto if rules.inset and rules.fitted else rules.gauss
    if model.reaction and not model.reaction.linear:
        term = NonlinearIntegral(
            restricted(model, model.reaction, None, spacing), in_cells, assembler
        )
        if model.capacity:
            term.capacities = model.capacity(in_cells.points).clip(1e-300)
        yield term
    for axes, entry in model.kappa_entries.items():
        if not isinstance(entry, FunctionOfU):
            continue
        kappa, operators = restricted(model, entry, None, spacing), terms.diffusion_operators(*axes)
        product = entry.as_product() if kappa.is_rough and axes[0] == axes[1] else None
        if product and product[0](rules.gauss.points).min() >= 0:
            form = terms.Integral(product[0], -1, *operators)
            matrices = terms.cell_matrices(form, rules.fixed(product[0]) or [], TIME_ZERO)
            kappa, table = replace(kappa, function=product[1]), value_table(model, product[1])
            yield KirchhoffIntegral(kappa, table, rules.gauss, assembler, matrices)
            continue
        # A thin layer of κ inside a cell needs the adaptive rule for its dependence on x.
        for rule in rules.fixed(entry.at_fixed_u(model.typical_u)) or [in_cells]:
            yield NonlinearIntegral(kappa, rule, assembler, None, *operators)
    for part, facets in parts_with_facets(model, rules.mesh):
        if part.nonlinear:
            flux = restricted(model, part.nonlinear, part, spacing)
            yield NonlinearIntegral(flux, rules.on_facets(facets), assembler, part.name)


def _delta(rules: Rules, mass: PointMass) -> Quadrature:
    """The rule for a Dirac delta, with the weight of `Space.point_mass`."""
    point = np.array([mass.point])
    cell, hats = rules.space.locate(point)
    weight = rules.mesh.radial_weight(point[:, 0])
    rule = rules.at_points(Rule(cell, point.T, hats.T, weight))
    rule.weights = np.where(weight, weight, 1.0)[:, None]
    return rule


def _load(field: Field, rules: list[Quadrature]) -> Array:
    return np.sum([rule.test(rule.weighted(field)[:, :, None])[0] for rule in rules], axis=0)


def load_of(field: Field, rules: Rules) -> Array:
    """The integral of a field without t against each basis function."""
    return _load(field, rules.fixed(field) or [])


def product_load(space: LagrangeSpace, *factors: Field | None) -> Array:
    """The integral of the product of these fields against each basis function."""
    product = Field("weight", tuple("xyz"[: space.mesh.dimension]), ONE)
    for factor in filter(None, factors):
        product = factor if product.tree == ONE else product.combined("*", factor)
    return load_of(product, Rules(space, 1.0, fitted=False))


def _initial_values(model: Model, rules: Rules, system: System) -> Array:
    """The L² projection of u₀, with the capacity as its weight.

    On a given mesh, it has the boundary values of `Boundary.initial_dirichlet_values`. On a fitted
    mesh it obeys no boundary condition, so that its integrals against all test functions are exact.
    """
    u0, space = model.u0, rules.space
    if rules.fitted and u0.constant is not None and not model.point_masses:
        return np.full(space.size, u0.constant)

    def stored(field: Field) -> Field:
        return field.combined("*", model.capacity) if model.capacity else field

    load = load_of(stored(u0), rules)
    for mass in model.point_masses:
        load += _load(stored(mass.strength), [_delta(rules, mass)])
    if rules.fitted:
        return solve_mass(system.mass, load)
    lifting = np.zeros(space.size)
    for part, facets in parts_with_facets(model, space.mesh):
        if part.kind == "dirichlet" and not part.homogeneous:
            nodes = np.unique(space.facet_nodes(facets))
            lifting[nodes] = finite_or_zero(u0(space.points[nodes].T)[0])
    load = system.restrict(load - system.mass @ lifting)
    return lifting + system.extend(solve_mass(system.restrict_matrix(system.mass), load))


def solve_mass(mass: sparse.csr_array, load: Array) -> Array:
    """M⁻¹ load. Scaled by its diagonal, M is well conditioned on any mesh."""
    if len(load) < 1000 or not load.any():
        return spsolve(mass, load) if load.any() else load
    scaling = mass.diagonal() ** -0.5
    scaled = mass * scaling[:, None] * scaling
    size = abs(scaling * load).max()  # CG squares its vectors, which could overflow
    return size * scaling * cg(scaled.tocsr(), scaling * load / size, rtol=1e-14, maxiter=2000)[0]
