"""Solves the linear system of each step by preconditioned GMRES, with few factorisations.

The system is Σ_j (L_ij M + τ^α A_ij) X_j = b_i, as in `steppers/reference.py`. If A is replaced by
its mean Ā over the step, it becomes

    (L ⊗ M + W ⊗ τ^α Ā) X = b,

with the scheme's mass weights W. Diagonalising W⁻¹L decouples the stages. For DG(1) its eigenvalues
are a complex pair, so one complex system μ M + τ^α Ā remains. Its sparse LU is the preconditioner,
and is kept for later steps until the matrix has changed too much. Where an LU is too large,
a multigrid cycle for the real matrix |μ| M + τ^α Ā is applied to each stage in its place.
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

# The tolerances are on the preconditioned residual, which is about the error, relative to ‖U‖.
ALL_STEPS_TOLERANCE = 1e-7  # divided by N for one step
STEP_TOLERANCES = (1e-10, 1e-9)  # the bounds on that quotient
MAX_PASSES = 16  # restarts of GMRES
MAX_ROUNDING = 0.05  # the preconditioner's relative rounding error, beyond which restarts may fail
MAX_CHANGE = 1.5  # factorise again once the size of a row of the matrix has changed by this factor
STALLED = 0.5  # GMRES has stalled if a whole pass leaves this fraction of the residual
LARGEST_LU_IN_3D = 4000  # unknowns

Residual = Callable[[Array], Array]
"""Takes the unknowns X (stages, free nodes), and returns b less the left side in the same shape."""


def needs_multigrid(space: Space) -> bool:
    return space.mesh.dimension == 3 and len(space.free) > LARGEST_LU_IN_3D


class StepSolver:
    """The default `Solver` of the reference stepper, for a time grid with so many `steps`."""

    def __init__(self, space: Space, scheme: Scheme, steps: int) -> None:
        self.scheme = scheme
        self.space, self.mass = space, space.restrict_matrix(space.mass)
        self.tolerance = float(np.clip(ALL_STEPS_TOLERANCE / steps, *STEP_TOLERANCES))
        self.precondition: Callable[[Array], Array] = np.ravel  # until the first step
        self.order: Array | None = None  # the elimination order of the last LU, for the next one
        self.factorised_bounds: Array | None = None  # the row bounds of the matrix of that LU
        self.predictor = Predictor()

    def __call__(self, local_weights: Array, step: Step, residual: Residual, u: Array) -> Array:
        means, u = step.mean_forms(), u[self.space.free]
        mass_bounds = self.space.lumped_mass * local_weights[0, 0]
        bounds = sum(form.row_bounds(mean) for form, mean in means) + mass_bounds
        unknowns = None
        if self._preconditioner_suits(bounds):
            unknowns = self._iterate(local_weights, step, residual, u)
        if unknowns is None:
            matrix = sum(form.matrix(mean) for form, mean in means)
            self._build_preconditioner(local_weights, matrix)
            self.factorised_bounds = bounds
            unknowns = self._iterate(local_weights, step, residual, u)
        if unknowns is None:
            raise ConvergenceError(
                f"A step's linear system did not reach the tolerance {self.tolerance:g}.",
                "If kappa changes fast in time, raise N.",
                code="linear-solver-failed",
            )
        if not len(self.space.dirichlet) and all(isinstance(form, Diffusion) for form, _ in means):
            # Add the constant that conserves the mass exactly. Diffusion does not act on it.
            missing = np.linalg.solve(local_weights, residual(unknowns).sum(axis=1))
            unknowns += missing[:, None] / self.space.lumped_mass.sum()
        self.predictor.record(unknowns, u)
        return unknowns

    def _preconditioner_suits(self, bounds: Array) -> bool:
        if self.factorised_bounds is None:
            return False
        return not abs(np.log(bounds / self.factorised_bounds)).max() > np.log(MAX_CHANGE)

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
            # Ask one pass for no more than rounding lets the preconditioner give.
            reduction = max(allowed() / size, self.tolerance, min(10 * self.rounding_error, 0.1))
            change, remaining = gmres(apply, error / size, reduction)
            if not remaining <= max(reduction, STALLED):
                return None
            unknowns = unknowns + size * change.reshape(unknowns.shape)
            # The allowance has changed with the unknowns. A near miss is not worth another pass.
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
        # With the eigenvectors V of W⁻¹L, X = 2 Re(V[:, 0] (μ M + τ^α Ā)⁻¹ (V⁻¹ W⁻¹ b)[0]).
        into, out_of = (
            np.linalg.inv(vectors)[0] @ inverse_weights if coupled else inverse_weights,
            2 * vectors[:, :1],
        )

        def precondition(rhs: Array) -> Array:
            if coupled:
                return (out_of * solve(into[0] * rhs[0] + into[1] * rhs[1])).real.ravel()
            return np.concatenate([solve(row) for row in into @ rhs])

        self.precondition = precondition
