"""Solves the linear system of each step by preconditioned GMRES, with few factorisations.

The system is Σ_j (L_ij M + τ^α A_ij) X_j = b_i, as in `steppers/reference.py`. If A is replaced by
its mean Ā over the step, it becomes

    (L ⊗ M + W ⊗ τ^α Ā) X = b,

with the scheme's mass weights W. Diagonalising W⁻¹L decouples the stages. For DG(1) its eigenvalues
are a complex pair, so one complex system μ M + τ^α Ā remains. The inverse of that, by a sparse LU
or by multigrid, is the preconditioner. It is kept for later steps until the matrix has changed too
much.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.equation.step import Step
from subdiffusion.equation.terms import Diffusion
from subdiffusion.errors import ConvergenceError
from subdiffusion.space.elements import Space
from subdiffusion.steppers.linear.gmres import gmres
from subdiffusion.steppers.linear.multigrid import v_cycle
from subdiffusion.steppers.linear.predictor import Predictor
from subdiffusion.steppers.linear.solvers import SparseLU, norm, rounding_error
from subdiffusion.time.schemes import Scheme

# On the preconditioned residuals, which are about the errors, relative to U.
ALL_STEPS_TOLERANCE = 1e-7
STEP_TOLERANCES = (1e-10, 1e-9)
MAX_PASSES = 16
MAX_ROUNDING = 0.05  # of the inverse: beyond it, refinement need not converge
MAX_CHANGE = 1.5
STALLED = 0.5  # of the residual, if a whole pass of GMRES leaves so much
LARGEST_LU_IN_3D = 4000

Residual = Callable[[Array], Array]
"""The unknowns (stages, free) → what a step's equations lack with them, alike."""


def needs_multigrid(space: Space) -> bool:
    return space.mesh.dimension == 3 and len(space.free) > LARGEST_LU_IN_3D


class StepSolver:
    def __init__(self, space: Space, scheme: Scheme, steps: int) -> None:
        self.scheme = scheme
        self.space, self.mass = space, space.restrict_matrix(space.mass)
        self.tolerance = float(np.clip(ALL_STEPS_TOLERANCE / steps, *STEP_TOLERANCES))
        self.precondition: Callable[[Array], Array] = np.ravel  # until the first step
        self.order: Array | None = None
        self.mean_forms: Array | None = None
        self.predictor = Predictor()

    def __call__(self, local_weights: Array, step: Step, residual: Residual, u: Array) -> Array:
        means = step.mean_forms()
        row_bounds = (
            sum(form.row_bounds(mean) for form, mean in means)
            + self.space.lumped_mass * local_weights[0, 0]
        )
        change_since = (
            np.inf if self.mean_forms is None else abs(np.log(row_bounds / self.mean_forms)).max()
        )
        conserves_mass = not len(self.space.dirichlet) and all(
            isinstance(f, Diffusion) for f, _ in means
        )
        u = u[self.space.free]
        unknowns = (
            None
            if change_since > np.log(MAX_CHANGE)
            else self._iterate(local_weights, step, residual, u)
        )
        if unknowns is None:
            self._build_preconditioner(
                local_weights, sum(form.matrix(mean) for form, mean in means)
            )
            self.mean_forms, unknowns = row_bounds, self._iterate(local_weights, step, residual, u)
        if unknowns is None:
            raise ConvergenceError(
                f"A step's linear system did not reach the tolerance {self.tolerance:g}.",
                "If kappa changes fast in time, raise N.",
                code="linear-solver-failed",
            )
        if conserves_mass:
            # Add the constant that conserves the mass exactly. Diffusion does not act on it.
            missing = np.linalg.solve(local_weights, residual(unknowns).sum(axis=1))
            unknowns += missing[:, None] / self.space.lumped_mass.sum()
        self.predictor.record(unknowns, u)
        return unknowns

    def _iterate(
        self, local_weights: Array, step: Step, residual: Residual, u: Array
    ) -> Array | None:
        """The unknowns, or None if GMRES fails with the present preconditioner.

        One pass is mostly enough. A restart with a fresh residual is needed if U decays by a large
        factor within the step, or if rounding spoils the mean of U over a region of very large κ.
        """
        space, unknowns = self.space, self.predictor.guess(len(local_weights), u)

        def apply(vector: Array) -> Array:
            change = vector.reshape(unknowns.shape)
            mass_term = np.array([self.mass @ row for row in local_weights @ change])
            return self.precondition(mass_term + space.restrict(step.apply(space.extend(change))))

        def allowed() -> float:
            noise = 1e-15 * norm(unknowns) + 1e-290
            return self.tolerance * norm(u + unknowns.sum(axis=0)) + noise

        for _ in range(MAX_PASSES):
            error = self.precondition(residual(unknowns))
            if not (size := norm(error)) > allowed():
                return unknowns + error.reshape(unknowns.shape) if size < np.inf else None
            reduction = max(allowed() / size, self.tolerance, min(10 * self.rounding_error, 0.1))
            change, remaining = gmres(apply, error / size, reduction)
            if not remaining <= max(reduction, STALLED):
                return None
            unknowns = unknowns + size * change.reshape(unknowns.shape)
            if max(remaining, reduction) * size <= 4 * allowed():
                return unknowns
        return None

    def _inverse(self, matrix: sparse.csr_array) -> Callable[[Array], Array]:
        if needs_multigrid(self.space):
            return v_cycle(sparse.csr_array(matrix))
        factors = SparseLU(matrix, self.order)
        self.order = factors.elimination_order
        return factors.solve

    def _build_preconditioner(self, local_weights: Array, matrix: sparse.csr_array) -> None:
        """Set `precondition` for the mean `matrix` τ^α Ā, and estimate its `rounding_error`."""
        self.precondition = np.ravel  # free the old one first, so that two are never in memory
        inverse_weights = np.linalg.inv(self.scheme.mass_weights)
        shifts, vectors = np.linalg.eig(inverse_weights @ local_weights)
        # With one stage or a tiny α the eigenvalues are real. Multigrid also needs a real shift.
        coupled = abs(shifts[0].imag) >= 1e-3 and not needs_multigrid(self.space)
        shift = shifts[0] if coupled else abs(shifts[0])
        matrix = shift * self.mass + self.space.restrict_matrix(matrix)
        try:
            solve = self._inverse(matrix)
            self.rounding_error = rounding_error(solve(matrix.diagonal()))
        except RuntimeError:  # singular in double precision
            self.rounding_error = np.inf
        if not self.rounding_error < MAX_ROUNDING:
            raise ConvergenceError(
                "kappa·τ^α/h² is beyond about 1e14 in a part that no Dirichlet boundary touches, "
                "so rounding hides the mean of u there.",
                "Lower kappa there, which hardly changes u.",
                code="too-stiff",
            )
        into, out_of = (
            np.linalg.inv(vectors)[0] @ inverse_weights if coupled else inverse_weights,
            2 * vectors[:, :1],
        )

        def precondition(rhs: Array) -> Array:
            if coupled:
                return (out_of * solve(into[0] * rhs[0] + into[1] * rhs[1])).real.ravel()
            return np.concatenate([solve(row) for row in into @ rhs])

        self.precondition = precondition
