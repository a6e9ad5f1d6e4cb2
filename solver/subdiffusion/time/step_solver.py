"""The linear system of one step, solved without a factorisation on each step.

With κ frozen in time, DG(1)'s two stages decouple into one complex system μ·Mass + Stiffness. Its
factorisation preconditions GMRES for as long as τ^α κ stays near the value it was made for.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from subdiffusion.arrays import Array
from subdiffusion.equation.step import Step
from subdiffusion.equation.terms import Diffusion
from subdiffusion.space.elements import Space
from subdiffusion.time.inverses import Factors
from subdiffusion.time.multigrid import multigrid
from subdiffusion.time.schemes import plain_weights

TOLERANCE = 1e-10  # on the preconditioned residual, which is about the error, relative to U
MAX_DRIFT = 1.5
MAX_ITERATIONS = 200
LARGEST_LU_IN_3D = 4000


class ConvergenceError(ArithmeticError):
    """An iterative solve that did not reach its tolerance."""


def needs_multigrid(space: Space) -> bool:
    return space.mesh.dimension == 3 and len(space.free) > LARGEST_LU_IN_3D


def caution(alpha: float) -> float:
    """A factor for tolerances. Near α = 1 a solution can decay much faster than its errors do."""
    return min(max(4 * (1 - alpha), 1e-4), 1.0)


class StepSolver:
    def __init__(self, space: Space) -> None:
        self.space = space
        self.mass = space.restricted(space.mass)
        self.frozen: Array | None = None
        self.last = np.zeros((1, len(space.free)))

    def __call__(self, local: Array, step: Step, rhs: Array, u: Array) -> Array:
        if not rhs.any():
            return np.zeros_like(rhs)
        means = step.frozen()
        strength = (
            sum(form.strength(mean) for form, mean in means) + self.space.lumped * local[0, 0]
        )
        drift = np.inf if self.frozen is None else abs(np.log(strength / self.frozen)).max()
        for fresh in (drift > np.log(MAX_DRIFT), True):
            if fresh:
                matrix = sum(form.matrix(mean) for form, mean in means)
                self.precondition, self.frozen = self._preconditioner(local, matrix), strength
            if self._iterate(local, step, rhs, u):
                break
            if fresh:
                raise ConvergenceError(
                    f"A step's linear system did not reach the tolerance {TOLERANCE:g} in "
                    f"{MAX_ITERATIONS} iterations. If kappa changes fast in time, raise N. If it "
                    "is huge in a part that no Dirichlet boundary touches, lower it: rounding then "
                    "hides that part's mean."
                )
        if not len(self.space.held) and all(isinstance(form, Diffusion) for form, _ in means):
            self._conserve(local, rhs)
        return self.last

    def _iterate(self, local: Array, step: Step, rhs: Array, u: Array) -> bool:
        """Leave the unknowns in `last`, if GMRES finds them."""
        space = self.space

        def system(unknowns: Array) -> Array:
            inertia = np.array([self.mass @ row for row in local @ unknowns])
            return inertia + space.collected(step.apply(space.spread(unknowns)))

        def apply(vector: Array) -> Array:
            return self.precondition(system(vector.reshape(rhs.shape))).ravel()

        # The last step's unknowns are a good guess, unless the solution has all but died out.
        usable = self.last.shape == rhs.shape and abs(self.last).max() < 10 * abs(u).max()
        guess = self.last if usable else np.zeros_like(rhs)
        residual = self.precondition(rhs - system(guess)).ravel()
        size = max(abs(u).max(), abs(residual).max())
        correction, failed = gmres(
            LinearOperator((rhs.size, rhs.size), apply, dtype=float),
            residual / size,
            rtol=TOLERANCE,
            atol=TOLERANCE * np.linalg.norm(u / size),
            restart=40,
            maxiter=MAX_ITERATIONS // 40,
        )
        self.last = guess + size * correction.reshape(rhs.shape)
        return not failed

    def _conserve(self, local: Array, rhs: Array) -> None:
        """Meet the equations for the total mass exactly: the stiffness drops out of them."""
        lumped = self.mass.sum(axis=0)
        missing = np.linalg.solve(local, rhs.sum(axis=1)) - self.last @ lumped
        self.last += missing[:, None] / lumped.sum()

    def _preconditioner(self, local: Array, matrix: sparse.csr_array) -> Callable[[Array], Array]:
        stiffness = self.space.restricted(matrix)
        unmix = np.linalg.inv(plain_weights("dg" if len(local) == 2 else "l1"))
        shifts, vectors = np.linalg.eig(unmix @ local)
        if needs_multigrid(self.space):
            solve = multigrid(abs(shifts[0]) * self.mass + stiffness)
        elif abs(shifts[0].imag) < 1e-3:  # L1, or an α so small that the stages do not mix
            solve = Factors(shifts[0].real * self.mass + stiffness).solve
        else:
            solve_complex = Factors(shifts[0] * self.mass + stiffness).solve
            into, out_of = np.linalg.inv(vectors)[0] @ unmix, 2 * vectors[:, :1]
            return lambda rhs: (out_of * solve_complex(into[0] * rhs[0] + into[1] * rhs[1])).real
        return lambda rhs: np.array([solve(row) for row in unmix @ rhs])
