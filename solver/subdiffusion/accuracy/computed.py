"""A finished solve, of any degree and with any scheme, and what can be computed from it."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256

import numpy as np

from subdiffusion.accuracy.expansion import Expansion
from subdiffusion.accuracy.solvers import Discretisation
from subdiffusion.arrays import Array, batches
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.high_order.assembly import assemble
from subdiffusion.equation.high_order.flux import Fluxes
from subdiffusion.equation.high_order.linear_elements import system_of
from subdiffusion.equation.high_order.rules import Rules
from subdiffusion.equation.initial_values import initial_values
from subdiffusion.equation.stability import explaining_failures
from subdiffusion.errors import InputError
from subdiffusion.problem.model import Model
from subdiffusion.remarks import Remark, note
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion.space.lagrange import LagrangeSpace
from subdiffusion.steppers.run import run
from subdiffusion.steppers.stages.fixed import march
from subdiffusion.time.grids import TimeGrid
from subdiffusion.time.schemes import SCHEMES

VALUES_AT_ONCE = 2**19


def is_papers_method(model: Model, degree: int, scheme: str) -> bool:
    """Whether an `Equation` and its fast steppers serve. Otherwise a `System` does."""
    return degree == 1 and scheme in SCHEMES and not model.general_terms


def usable_scheme(model: Model, scheme: str) -> tuple[str, tuple[Remark, ...]]:
    """The scheme that takes the model's memory, with a note if it replaces the default."""
    if not model.memory or scheme == "radau":
        return scheme, ()
    cause = f"The scheme {scheme!r} cannot take a memory other than s^α"
    if scheme != "dg":
        raise InputError(f"{cause}.", "Use Radau steps.", code="unsupported-term")
    return "radau", (note(f"{cause}, so these are Radau steps.", code="radau-instead"),)


@dataclass(frozen=True)
class Method:
    """The semidiscrete problem: a model on a space. `fitted` says that `tol` chose the mesh."""

    model: Model
    space: LagrangeSpace
    projection: str = "l2"
    fitted: bool = False

    def discretisation(self, spacing: float | None = None) -> Discretisation:
        """`spacing` is that of `restricted`."""
        if self.space.degree == 1 and not self.fitted and not self.model.general_terms:
            equation = Equation(self.model, self.space.mesh)
            system = system_of(equation, initial_values(equation, self.projection), spacing)
        else:
            system = assemble(self.model, Rules(self.space, self.model.T, self.fitted), spacing)
        return Discretisation(self.model, system)

    def on_grid(
        self, scheme: str, time_grid: TimeGrid, kept: Array, report: ProgressCallback
    ) -> Expansion:
        """The solution at the levels with the ascending indices `kept`."""
        if is_papers_method(self.model, self.space.degree, scheme):
            equation = Equation(self.model, self.space.mesh, scheme)
            u = run(equation, initial_values(equation, self.projection), time_grid, kept, report)[0]
            return Expansion(self.space, u, None, None)
        arguments = (self.model.kernel, scheme, time_grid, kept, self.model.can_grow)
        with explaining_failures(self.model, adaptive=False):
            return self.discretisation().with_solver(
                lambda solver: Expansion.of(
                    self.space, *march(solver, *arguments, report), solver.basis
                ),
                report,
            )


@dataclass(frozen=True)
class ComputedSolution:
    """How a solve was made, and its `expansion` at the times `t`.

    `error` is the estimated relative error of a solve to a tolerance, and None for given steps.
    """

    method: Method
    scheme: str
    time_grid: TimeGrid
    t: Array
    expansion: Expansion
    error: float | None = None

    def key(self, purpose: str) -> Hashable | None:
        """A cache key for results derived from this solve. None if the problem has a callable."""
        method, u = self.method, self.expansion.amplitudes
        if (problem := method.model.key()) is None:
            return None
        how = (method.space.mesh.digest, method.space.degree, method.projection, self.scheme)
        # These determine u. A sample of it is still needed, as a loaded file may have been edited.
        sample = u[:: 1 + len(u) // 1024, :: 1 + u.shape[1] // 128]
        values = (sha256(np.ascontiguousarray(array).data).digest() for array in (self.t, sample))
        return purpose, problem, how, self.time_grid, *values

    def at_rows(self, rows: Array) -> "ComputedSolution":
        return replace(self, t=self.t[rows], expansion=self.expansion.at_rows(rows))

    @property
    def nbytes(self) -> int:
        return self.expansion.nbytes

    @cached_property
    def norms(self) -> Array:
        """The L² norm of U at each time."""
        return self.expansion.distances(None)

    def fluxes(self) -> dict[str, Array]:
        """The inflow through each part of the boundary at each time, and NaN at t = 0."""
        # With given steps, ∂ₜᵅU at the free nodes is to follow from the equation alone. A large
        # shift does that.
        scale = 3 if self.error is not None else 1e12
        return boundary_fluxes(self.method.discretisation(), self.expansion, self.t, scale)


def boundary_fluxes(
    discretisation: Discretisation, expansion: Expansion, times: Array, scale: float
) -> dict[str, Array]:
    """As for `ComputedSolution`. The residuals are corrected with the shift `scale` · t^(−α)."""
    fluxes = Fluxes(discretisation.model, discretisation.system)
    found, order = np.full((len(times), len(fluxes.names)), np.nan), np.argsort(times)
    order = order[times[order] > 0]
    shifts = discretisation.model.kernel.symbol(1 / times[order]) * scale
    starts = np.flatnonzero(np.diff(np.floor(np.log10(shifts) / 2))) + 1
    for group, own_shifts in zip(np.split(order, starts), np.split(shifts, starts), strict=True):
        for part in batches(len(group), VALUES_AT_ONCE // expansion.space.size):
            rows = group[part]
            t, u, rates = times[rows], expansion.nodal(rows), expansion.nodal(rows, True)
            resolvent = discretisation.resolvent_near(own_shifts[part][0], t[0], u[0])
            found[rows] = fluxes(t, u, rates, resolvent.corrected)
    return dict(zip(fluxes.names, found.T, strict=True))
