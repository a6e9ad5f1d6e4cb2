"""The linear system of one step, solved without a factorisation on each step.

With κ frozen in time, DG(1)'s two stages decouple into one complex system μ·Mass + Stiffness. Its
factorisation preconditions GMRES for as long as τ^α κ stays near the value it was made for.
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
from subdiffusion.steppers.linear.solvers import SparseLU, length, rounding
from subdiffusion.time.schemes import Scheme

# On the preconditioned residuals, which are about the errors, relative to U.
ALL_STEPS_TOLERANCE = 1e-7
STEP_TOLERANCES = (1e-10, 1e-9)
MAX_PASSES = 16
MAX_ROUNDING = 0.05  # of the inverse: beyond it, refinement need not converge
MAX_DRIFT = 1.5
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
        self.order: Array | None = None
        self.frozen: Array | None = None
        self.predictor = Predictor()

    def __call__(self, local: Array, step: Step, residual: Residual, u: Array) -> Array:
        means = step.frozen()
        strength = (
            sum(form.strength(mean) for form, mean in means) + self.space.lumped_mass * local[0, 0]
        )
        drift = np.inf if self.frozen is None else abs(np.log(strength / self.frozen)).max()
        conserves = not len(self.space.dirichlet) and all(
            isinstance(f, Diffusion) for f, _ in means
        )
        u = u[self.space.free]
        unknowns = None if drift > np.log(MAX_DRIFT) else self._refine(local, step, residual, u)
        if unknowns is None:
            self._freeze(local, sum(form.matrix(mean) for form, mean in means))
            self.frozen, unknowns = strength, self._refine(local, step, residual, u)
        if unknowns is None:
            raise ConvergenceError(
                f"A step's linear system did not reach the tolerance {self.tolerance:g}.",
                "If kappa changes fast in time, raise N.",
                code="linear-solver-failed",
            )
        if conserves:  # meet the equations for the total mass, which the stiffness drops out of
            missing = np.linalg.solve(local, residual(unknowns).sum(axis=1))
            unknowns += missing[:, None] / self.space.lumped_mass.sum()
        self.predictor.learn(unknowns, u)
        return unknowns

    def _refine(self, local: Array, step: Step, residual: Residual, u: Array) -> Array | None:
        """The unknowns, if GMRES finds them.

        One pass is enough, unless U collapses within the step, or rounding blurs the mean of a
        stiff part. A fresh residual then shows what is left.
        """
        space, unknowns = self.space, self.predictor.guess(len(local), u)

        def apply(vector: Array) -> Array:
            change = vector.reshape(unknowns.shape)
            inertia = np.array([self.mass @ row for row in local @ change])
            return self.precondition(inertia + space.restrict(step.apply(space.extend(change))))

        def allowed() -> float:
            noise = 1e-15 * length(unknowns) + 1e-290
            return self.tolerance * length(u + unknowns.sum(axis=0)) + noise

        for _ in range(MAX_PASSES):
            error = self.precondition(residual(unknowns))
            if not (size := length(error)) > allowed():
                return unknowns + error.reshape(unknowns.shape) if size < np.inf else None
            share = max(allowed() / size, self.tolerance, min(10 * self.rounding, 0.1))
            change, left = gmres(apply, error / size, share)
            if not left <= max(share, STALLED):
                return None
            unknowns = unknowns + size * change.reshape(unknowns.shape)
            if max(left, share) * size <= 4 * allowed():
                return unknowns
        return None

    def _inverse(self, matrix: sparse.csr_array) -> Callable[[Array], Array]:
        if needs_multigrid(self.space):
            return v_cycle(sparse.csr_array(matrix))
        factors = SparseLU(matrix, self.order)
        self.order = factors.elimination_order
        return factors.solve

    def _freeze(self, local: Array, matrix: sparse.csr_array) -> None:
        """Make `precondition`, and find the relative error that `rounding` gives it."""
        vars(self).pop("precondition", None)  # so that two are never in memory
        unmix = np.linalg.inv(self.scheme.mass_weights)
        shifts, vectors = np.linalg.eig(unmix @ local)
        # The stages do not mix in L1, nor for a tiny α.
        mixed = abs(shifts[0].imag) >= 1e-3 and not needs_multigrid(self.space)
        shift = shifts[0] if mixed else abs(shifts[0])
        matrix = shift * self.mass + self.space.restrict_matrix(matrix)
        try:
            solve = self._inverse(matrix)
            self.rounding = rounding(solve(matrix.diagonal()))
        except RuntimeError:  # singular in double precision
            self.rounding = np.inf
        if not self.rounding < MAX_ROUNDING:
            raise ConvergenceError(
                "kappa·τ^α/h² is beyond about 1e14 in a part that no Dirichlet boundary touches, "
                "so rounding hides that part's mean.",
                "Lower kappa there, which hardly changes u.",
                code="too-stiff",
            )
        into, out_of = np.linalg.inv(vectors)[0] @ unmix if mixed else unmix, 2 * vectors[:, :1]

        def precondition(rhs: Array) -> Array:
            if mixed:
                return (out_of * solve(into[0] * rhs[0] + into[1] * rhs[1])).real.ravel()
            return np.concatenate([solve(row) for row in into @ rhs])

        self.precondition = precondition
