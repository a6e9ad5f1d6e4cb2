"""The semidiscrete equation, which is all that a time stepper sees of a problem.

The Galerkin method with P1 elements turns the problem into a system for the nodal values U(t):

    M ∂ₜᵅU + Σ forms(U) = Σ loads + Σ nonlinear terms(U).

M is the mass matrix. A form is bilinear, such as (κ∇u, ∇v). A load is linear, such as (f, v).
"""

from collections.abc import Iterator
from copy import copy
from functools import cached_property

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation import terms
from subdiffusion.equation.boundary import Boundary
from subdiffusion.equation.cell_integrals import Integrator, StepMeans
from subdiffusion.equation.nonlinear import NonlinearReaction, NonlinearTerm
from subdiffusion.equation.point_values import PointValues
from subdiffusion.equation.stability import require_slow_growth
from subdiffusion.equation.step import Batch
from subdiffusion.equation.terms import Form, Load
from subdiffusion.errors import InputError
from subdiffusion.formula.field import Field
from subdiffusion.problem import validation
from subdiffusion.problem.model import Model
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.problem.restriction import Restricted, is_harmless, restricted
from subdiffusion.space.constraints import Constraints
from subdiffusion.space.elements import Space
from subdiffusion.space.mesh import Mesh
from subdiffusion.space.projection import with_radial_weight
from subdiffusion.time.kernel import CaputoKernel
from subdiffusion.time.schemes import DG1, SCHEMES


class Equation:
    """A problem on one mesh, for the scheme with the given name and any time grid.

    Its terms are built when they are first used. `over_steps` averages them in time. It lacks the
    model's `general_terms`. A smooth reaction is taken as it is written, until `with_restriction`.
    """

    def __init__(self, model: Model, mesh: Mesh, scheme: str = "dg") -> None:
        if model.general_terms:
            cause = f"This method cannot take {' or '.join(model.general_terms)}."
            raise InputError(cause, code="unsupported-term")
        reaction = model.reaction if model.is_nonlinear else None
        self.restricts = not (reaction is None or is_harmless(model, reaction))
        self.model, self.scheme = model, SCHEMES[scheme](CaputoKernel(model.alpha))
        self.boundary = Boundary(model, mesh, self.scheme)
        self.space = self.boundary.space
        require_unknowns(self.space)

    def with_restriction(self) -> "Equation":
        """The same equation, with its reaction restricted to the solution's bounds."""
        twin = copy(self)
        twin.restricts = True
        vars(twin).pop("nonlinear_terms", None)
        return twin

    def _domain_terms(self) -> Iterator[Form | Load]:
        """The linear terms that are integrals over the domain, as opposed to its boundary."""
        model, space = self.model, self.space
        for axes, entry in model.kappa_matrix.items():
            if entry.constant != 0:
                yield terms.Diffusion(space, self.in_cells(entry), axes)
        if not model.kappa_matrix:
            yield terms.Diffusion(space, self.in_cells(model.kappa))
        for axis, component in model.velocity.items():
            yield terms.Drift(space, self.in_cells(component), axis)
        if model.reaction and model.reaction.linear:
            rate, source = model.reaction.linear
            yield terms.LinearReaction(space, self.in_cells(rate))
            if source.constant != 0:
                yield terms.CellMeanSource(space, self.in_cells(source))
        if model.source.constant != 0:
            yield Load(self.in_cells(model.source, nodal=True))
        for point, strength in model.point_sources:
            basis_values, weight = space.point_mass(point)
            yield Load(
                PointValues(strength, np.array([point]).T, weight, model.T, self.scheme),
                basis_values,
            )

    def in_cells(self, field: Field, nodal: bool = False) -> Integrator:
        """The field's integrals over each cell, or if `nodal` against each node's hat function."""
        mesh = self.space.mesh
        return Integrator(with_radial_weight(field, mesh), mesh, self.model.T, self.scheme, nodal)

    @cached_property
    def terms(self) -> list[tuple[str | None, Form | Load]]:
        """The linear terms, diffusion first, each with the name of its boundary part if any."""
        require_positive_callable(self.model)
        return [*((None, term) for term in self._domain_terms()), *self.boundary.terms()]

    @cached_property
    def forms(self) -> list[Form]:
        return [term for _, term in self.terms if isinstance(term, Form)]

    @cached_property
    def nonlinear_terms(self) -> list[NonlinearTerm]:
        reaction = self.model.reaction
        if reaction is None or reaction.linear:
            return []
        function = restricted(self.model, reaction) if self.restricts else Restricted(reaction)
        return [NonlinearReaction(function, self.space, self.scheme)]

    @property
    def max_batch_size(self) -> int:
        """How many steps `over_steps` can take at once within modest memory."""
        return min(term.coefficient.max_batch_size for _, term in self.terms)

    def over_steps(self, levels: Array) -> Batch:
        """The linear terms as `StepMeans`, for each of the steps between these times."""
        # A scheme that samples the coefficients does so at s = σ, which for L2-1σ is not a level.
        sampled = levels - (1 - self.scheme.sigma) * np.diff(levels, prepend=levels[0])
        forms = [(form, form.coefficient.over_steps(sampled)) for form in self.forms]
        if not self.model.kappa_matrix:
            self._require_positive_kappa(forms[0][1], levels)
        loads = [term.over_steps(sampled) for _, term in self.terms if isinstance(term, Load)]
        scales = self.scheme.kernel.scale(np.diff(levels))
        batch = Batch(levels, scales, forms, loads, self.boundary.dirichlet_values(levels))
        require_slow_growth(self.space, batch, self.scheme)
        return batch

    def _require_positive_kappa(self, kappa: StepMeans, levels: Array) -> None:
        """Catch a κ that dips below zero between the samples that the problem's own check took."""
        means, space_factors = kappa.weights[:, :, 0].sum(axis=1), kappa.space_factors
        if len(space_factors) == 1:
            bounds = np.minimum(
                means * space_factors[0].min(axis=1), means * space_factors[0].max(axis=1)
            )
            suspect = np.flatnonzero(bounds.sum(axis=1) <= 0)
            integrals = means[suspect] @ space_factors[0]
        else:
            suspect, integrals = (
                np.arange(len(means)),
                np.einsum("nr,nrc->nc", means, space_factors),
            )
        if integrals.size and integrals.min() <= 0:
            step, cell = np.argwhere(integrals <= 0)[0]
            mesh, n = self.space.mesh, suspect[step]
            mean = integrals[step, cell] / self.space.measures[cell]
            centre, time = mesh.points[mesh.cells[cell]].mean(0), levels[n : n + 2].mean()
            raise self.model.kappa.value_error(mean, centre, time, positive=True)


def require_unknowns(space: Constraints) -> None:
    if not len(space.free):
        raise InputError(
            "Every node of this mesh is on the Dirichlet boundary, so there is no unknown.",
            "Raise M, or leave it out.",
            code="no-free-node",
        )


def require_positive_callable(model: Model) -> None:
    """Check κ again if it is a callable, which may have changed since the problem was made."""
    if model.kappa.tree is None:
        points = validation.sample_points(model.domain, model.kappa)
        validation.require_positive(model.kappa, points, model.T)


def space_of(problem: Problem, M: int) -> Space:
    """The finite element space of the problem on the domain's mesh with this M."""
    model = model_of(problem)
    return Boundary(model, problem.domain.mesh(M), DG1(CaputoKernel(model.alpha))).space
