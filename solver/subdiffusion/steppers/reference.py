"""The reference time stepper. It follows the method as it is written, in any dimension.

With M the mass matrix, A the sum of the forms and F the sum of the loads, the equation is
M ∂ₜᵅU + A U = F + nonlinear terms. On a step, U = Uⁿ⁻¹ + Σ_j X_j φ_j(s) with the scheme's trial
functions φ_j. Each of its test functions ψ_i then gives one equation for the unknowns X_j:

    Σ_j (L_ij M + τ^α A_ij) X_j = τ^α (F_i − A_i0 Uⁿ⁻¹) − M H_i.

L holds the scheme's local weights and H is the history term (see `time/schemes.py`).

For DG(1), X = (J, D), φ = (1, s) and ψ = (1 − s, s). A_ij is the mean of ψ_i φ_j A over the step,
and F_i that of ψ_i F. As φ_0 = 1, A_i0 is also what acts on Uⁿ⁻¹. L1 and L2-1σ have one unknown,
with φ_0 = s/σ. They collocate at s = σ, so A_00 and F_0 are the values of A and F there.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.nonlinear import Linearisation
from subdiffusion.equation.step import Batch, Step
from subdiffusion.steppers.linear.step_solver import Residual, StepSolver
from subdiffusion.steppers.newton import newton
from subdiffusion.time.grids import TimeGrid
from subdiffusion.time.history import History

Solver = Callable[[Array, Step, Residual, Array], Array]
"""Takes L, the step's terms, its residual and Uⁿ⁻¹, and returns X at the free nodes."""


class ReferenceStepper:
    """Advances `u`, the values of U at all nodes, from `u0`. `solver` replaces `StepSolver`."""

    def __init__(
        self, equation: Equation, u0: Array, time_grid: TimeGrid, solver: Solver | None = None
    ) -> None:
        self.space, self.scheme = equation.space, equation.scheme
        self.nonlinear_terms = equation.nonlinear_terms
        self.solver = solver or StepSolver(self.space, self.scheme, time_grid.N)
        self.history = History(self.scheme, time_grid, len(u0))
        self.u = u0.copy()

    def advance(self, batch: Batch, first: int = 0) -> Iterator[Array]:
        """Take the batch's steps from the `first` on, and yield each new level as (1, nodes)."""
        sigma = self.scheme.sigma
        for n in range(first, len(batch.scales)):
            history = self.history.history_term()
            # At the Dirichlet nodes, the unknowns are differences of the boundary values.
            # For DG(1), J = U(tₙ₋₁⁺) − Uⁿ⁻¹ and D = Uⁿ − U(tₙ₋₁⁺).
            before = self.u[None, self.space.dirichlet]
            prescribed = sigma * np.diff(batch.dirichlet[n], axis=0, prepend=before)
            if self.nonlinear_terms:
                unknowns = self._solve_nonlinear(batch, n, history, prescribed)
            else:
                unknowns = self._solve_linear(batch.step(n), history, prescribed)
            self.history.update(unknowns)
            self.u += unknowns.sum(axis=0) / sigma  # Uⁿ
            yield self.u[None]

    def _solve_linear(self, step: Step, history: Array, prescribed: Array) -> Array:
        """X at all nodes, (stages, nodes), given its `prescribed` values at the Dirichlet nodes."""
        space, local_weights = self.space, self.history.local_weights
        lifting = np.zeros_like(history)
        lifting[:, space.dirichlet] = prescribed

        def residual(free: Array) -> Array:
            """The right side less the left side, for these values of X at the free nodes."""
            unknowns = lifting + space.extend(free)
            derivative = history + local_weights @ unknowns  # τ^α ∂ₜᵅU
            mass_term = np.array([space.mass @ row for row in derivative])
            # Add Uⁿ⁻¹ before A acts: the two may cancel, and a large κ would magnify the rounding.
            unknowns[0] += self.u
            return space.restrict(step.load - mass_term - step.apply(unknowns))

        return lifting + space.extend(self.solver(local_weights, step, residual, self.u))

    def _solve_nonlinear(self, batch: Batch, n: int, history: Array, prescribed: Array) -> Array:
        """The same with nonlinear terms, by Newton's method from the guess X = 0."""
        terms, step, unknowns = self.nonlinear_terms, batch.step(n), np.zeros_like(history)

        def solve(tangents: Sequence[Linearisation]) -> list[Array]:
            linear = step
            for term, tangent in zip(terms, tangents, strict=True):
                linear = term.added_to(linear, batch.scales[n], tangent)
            unknowns[:] = self._solve_linear(linear, history, prescribed)
            return [term.sample(self.u, unknowns) for term in terms]

        start, end = batch.levels[n : n + 2]
        guess = [term.sample(self.u, unknowns) for term in terms]
        tangents = newton(terms, self.scheme, start, end, guess, solve)
        for term, tangent in zip(terms, tangents, strict=True):
            term.require_stable(start, end, tangent, unknowns, lambda: step)
        return unknowns
