"""The linear system of one step, solved without a factorisation on each step.

With κ frozen in time, DG(1)'s two stages decouple into one complex system μ·Mass + Stiffness. Its
factorisation preconditions GMRES for as long as τ^α κ stays near the value it was made for.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, gmres, splu

from subdiffusion.arrays import Array
from subdiffusion.space.elements import Space
from subdiffusion.time.multigrid import multigrid
from subdiffusion.time.schemes import plain_weights

TOLERANCE = 1e-10  # on the preconditioned residual, which is about the error, relative to U
MAX_DRIFT = 1.5
MAX_ITERATIONS = 200
LARGEST_LU_IN_3D = 4000


class ConvergenceError(ArithmeticError):
    """An iterative solve that did not reach its tolerance."""


class StepSolver:
    def __init__(self, space: Space, local: Array) -> None:
        self.space, self.local = space, local
        self.mass = space.restricted(space.mass)
        self.gradient = space.gradient[:, space.free]
        self.divergence = self.gradient.T.tocsr()
        self.plain = plain_weights("dg" if len(local) == 2 else "l1")
        self.frozen: Array | None = None
        self.last = np.zeros((len(local), len(space.free)))

    def __call__(self, kappa: Array, rhs: Array, u: Array) -> Array:
        if not rhs.any():
            return np.zeros_like(rhs)
        mean = kappa[:, 0].sum(axis=0)
        drift = np.inf if self.frozen is None else abs(np.log(mean / self.frozen)).max()
        if drift > np.log(MAX_DRIFT):
            self.precondition, self.frozen = self._preconditioner(mean), mean

        def apply(vector: Array) -> Array:
            return self.precondition(self._system(kappa, vector.reshape(rhs.shape))).ravel()

        # The last step's unknowns are a good guess, unless the solution has all but died out.
        guess = self.last if abs(self.last).max() < 10 * abs(u).max() else np.zeros_like(rhs)
        residual = self.precondition(rhs - self._system(kappa, guess)).ravel()
        size = max(abs(u).max(), abs(residual).max())
        correction, failed = gmres(
            LinearOperator((rhs.size, rhs.size), apply, dtype=float),
            residual / size,
            rtol=TOLERANCE,
            atol=TOLERANCE * np.linalg.norm(u / size),
            restart=40,
            maxiter=MAX_ITERATIONS // 40,
        )
        if failed:
            raise ConvergenceError(
                f"A step's linear system did not reach the tolerance {TOLERANCE:g} in "
                f"{MAX_ITERATIONS} iterations. If kappa changes fast in time, raise N. If it is "
                "huge in a part that no Dirichlet boundary touches, lower it: rounding then hides "
                "that part's mean."
            )
        self.last = guess + size * correction.reshape(rhs.shape)
        if not self.space.dirichlet:
            self._conserve(rhs)
        return self.last

    def _system(self, kappa: Array, unknowns: Array) -> Array:
        slopes = np.array([self.gradient @ row for row in unknowns])
        slopes = slopes.reshape(len(unknowns), self.space.mesh.dimension, -1)
        fluxes = np.einsum("ijc,jdc->idc", kappa, slopes)
        inertia = self.local @ unknowns
        return np.array(
            [
                self.mass @ row + self.divergence @ flux.ravel()
                for row, flux in zip(inertia, fluxes, strict=True)
            ]
        )

    def _conserve(self, rhs: Array) -> None:
        """Meet the equations for the total mass exactly: the stiffness drops out of them."""
        lumped = self.mass.sum(axis=0)
        missing = np.linalg.solve(self.local, rhs.sum(axis=1)) - self.last @ lumped
        self.last += missing[:, None] / lumped.sum()

    def _preconditioner(self, kappa: Array) -> Callable[[Array], Array]:
        stiffness = self.space.restricted(self.space.stiffness(kappa))
        unmix = np.linalg.inv(self.plain)
        shifts, vectors = np.linalg.eig(unmix @ self.local)
        if self.space.mesh.dimension == 3 and len(self.space.free) > LARGEST_LU_IN_3D:
            solve = multigrid(abs(shifts[0]) * self.mass + stiffness)
        elif abs(shifts[0].imag) < 1e-3:  # L1, or an α so small that the stages do not mix
            solve = _factorised(shifts[0].real * self.mass + stiffness)
        else:
            solve_complex = _factorised(shifts[0] * self.mass + stiffness)
            into, out_of = np.linalg.inv(vectors)[0] @ unmix, 2 * vectors[:, :1]
            return lambda rhs: (out_of * solve_complex(into[0] * rhs[0] + into[1] * rhs[1])).real
        return lambda rhs: np.array([solve(row) for row in unmix @ rhs])


def _factorised(matrix: sparse.csr_array) -> Callable[[Array], Array]:
    # Minimum degree does up to twice as well from a banded order as from that of a refined mesh.
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    back = np.argsort(order)
    factors = splu(
        matrix[order][:, order].tocsc(),
        "MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        relax=2,
        panel_size=4,
        options={"SymmetricMode": True},
    )
    return lambda rhs: factors.solve(rhs[order])[back]
