"""Mass·∂ₜᵅU + Σ forms(U) = Σ loads + reaction(U): all that a march sees of a problem."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation import terms
from subdiffusion.equation.boundary import Boundary
from subdiffusion.equation.nonlinear import NonlinearReaction, NonlinearTerm
from subdiffusion.equation.point_data import PointData
from subdiffusion.equation.stability import require_slow_growth
from subdiffusion.equation.step import Batch
from subdiffusion.equation.step_data import Integrator, StepData
from subdiffusion.equation.terms import Form, Load
from subdiffusion.formula.field import Field
from subdiffusion.problem import validation
from subdiffusion.problem.model import Model
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.space.elements import Space
from subdiffusion.space.mesh import Mesh
from subdiffusion.space.projection import weighted
from subdiffusion.time.schemes import DG1, SCHEMES


class Equation:
    """A problem on one mesh, for one scheme and any time levels."""

    def __init__(self, model: Model, mesh: Mesh, scheme: str = "dg") -> None:
        self.model, self.scheme = model, SCHEMES[scheme](model.kernel)
        self.boundary = Boundary(model, mesh, self.scheme)
        self.space = self.boundary.space
        if not len(self.space.free):
            raise ValueError(
                "Every node of this mesh is held by the boundary condition, so nothing is left to "
                "solve. Raise M, or leave it out."
            )

    def _inner_terms(self) -> Iterator[Form | Load]:
        model, space = self.model, self.space
        for axes, entry in model.kappa_matrix.items():
            if entry.constant != 0:
                yield terms.Diffusion(space, self.in_cells(entry), axes)
        if not model.kappa_matrix:
            yield terms.Diffusion(space, self.in_cells(model.kappa))
        for axis, component in model.velocity.items():
            yield terms.Drift(space, self.in_cells(component), axis)
        if model.reaction and model.reaction.linear:
            rate, supply = model.reaction.linear
            yield terms.LinearReaction(space, self.in_cells(rate))
            if supply.constant != 0:
                yield terms.CellMeanSource(space, self.in_cells(supply))
        if model.source.constant != 0:
            yield Load(self.in_cells(model.source, nodal=True))
        for point, strength in model.point_sources:
            shares, weight = space.point_mass(point)
            yield Load(
                PointData(strength, np.array([point]).T, weight, model.T, self.scheme), shares
            )

    def in_cells(self, field: Field, nodal: bool = False) -> Integrator:
        mesh = self.space.mesh
        return Integrator(weighted(field, mesh), mesh, self.model.T, self.scheme, nodal)

    @cached_property
    def terms(self) -> list[tuple[str | None, Form | Load]]:
        """The linear terms, diffusion first, each with the name of its boundary part if any."""
        kappa = self.model.kappa
        if kappa.tree is None:  # a callable may have changed since the problem was made
            points = validation.sample_points(self.model.domain, kappa)
            validation.require_positive(kappa, points, self.model.T)
        return [*((None, term) for term in self._inner_terms()), *self.boundary.terms()]

    @cached_property
    def forms(self) -> list[Form]:
        return [term for _, term in self.terms if isinstance(term, Form)]

    @cached_property
    def nonlinear_terms(self) -> list[NonlinearTerm]:
        reaction = self.model.reaction
        if reaction is None or reaction.linear:
            return []
        return [NonlinearReaction(reaction, self.space, self.scheme)]

    @property
    def steps_at_once(self) -> int:
        """How many steps `over` can take within modest memory."""
        return min(term.data.steps_at_once for _, term in self.terms)

    def over(self, levels: Array) -> Batch:
        """The terms on the steps between `levels`."""
        sampled = levels - (1 - self.scheme.sigma) * np.diff(levels, prepend=levels[0])
        forms = [(form, form.data.over(sampled)) for form in self.forms]
        if not self.model.kappa_matrix:
            self._require_conductive(forms[0][1], levels)
        loads = [term.over(sampled) for _, term in self.terms if isinstance(term, Load)]
        scales = self.scheme.kernel.scale(np.diff(levels))
        batch = Batch(levels, scales, forms, loads, self.boundary.dirichlet_values(levels))
        require_slow_growth(self.space, batch, self.scheme)
        return batch

    def _require_conductive(self, kappa: StepData, levels: Array) -> None:
        """Catch a κ that dips below zero between the samples that the problem's own check took."""
        means, profiles = kappa.weights[:, :, 0].sum(axis=1), kappa.profiles
        if len(profiles) == 1:
            bounds = np.minimum(means * profiles[0].min(axis=1), means * profiles[0].max(axis=1))
            doubtful = np.flatnonzero(bounds.sum(axis=1) <= 0)
            integrals = means[doubtful] @ profiles[0]
        else:
            doubtful, integrals = np.arange(len(means)), np.einsum("nr,nrc->nc", means, profiles)
        if integrals.size and integrals.min() <= 0:
            step, cell = np.argwhere(integrals <= 0)[0]
            mesh, n = self.space.mesh, doubtful[step]
            mean = integrals[step, cell] / self.space.measures[cell]
            centre, time = mesh.points[mesh.cells[cell]].mean(0), levels[n : n + 2].mean()
            raise self.model.kappa.refusal(mean, centre, time, positive=True)


def space_of(problem: Problem, M: int) -> Space:
    model = model_of(problem)
    return Boundary(model, problem.domain.mesh(M), DG1(model.kernel)).space
