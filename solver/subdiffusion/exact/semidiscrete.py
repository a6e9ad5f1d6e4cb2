"""The semidiscrete solution: that of the P1 finite element system, with no error in time.

With the stiffness matrix K, the mass matrix M and the M-orthonormal eigenvectors K v_k = λ_k M v_k,

    uₕ(t) = Σ_k E_α(−λ_k t^α) (v_kᵀ M uₕ(0)) v_k.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from subdiffusion.arrays import Array, read_only
from subdiffusion.problem.model import Model
from subdiffusion.quadrature.cells import space_integrand
from subdiffusion.runtime import cache
from subdiffusion.space.elements import Space
from subdiffusion.special import mittag_leffler

MAX_NODES = 1200  # the largest mesh for which the dense eigenproblem is solved
MAX_CONDITION = 1e8  # beyond this λ_max/λ_min, rounding spoils the smallest eigenvalues


def semidiscrete(model: Model, space: Space, start: Array) -> Callable[[Array], Array] | None:
    """A function that maps times (K,) to the nodal values (K, nodes) of uₕ, given uₕ(0) = `start`.

    It is None unless the problem is the paper's, with a steady κ and no source, and the
    eigenproblem is small and well conditioned.
    """
    kappa, mesh = model.kappa, space.mesh
    if (
        model.extra_terms
        or not kappa.steady
        or model.source.constant != 0
        or len(start) > MAX_NODES
    ):
        return None
    if len(space.free) < 2:
        return None

    def decompose() -> tuple[Array, Array]:
        stiffness = space.stiffness(
            space_integrand(kappa, mesh.corners, mesh.volumes).cell_integrals()[0]
        )
        eigenvalues, vectors = eigh(
            *(space.restrict_matrix(m).toarray() for m in (stiffness, space.mass))
        )
        if not len(space.dirichlet):
            eigenvalues[0] = 0.0  # the constant function, whose eigenvalue is zero but for rounding
        return read_only(eigenvalues), read_only(vectors)

    eigenvalues, vectors = cache.shared.get(
        ("modes", kappa.tree, mesh.digest, len(space.dirichlet)), decompose
    )
    smallest_positive = eigenvalues[0] if len(space.dirichlet) else eigenvalues[1]
    if not eigenvalues[-1] < MAX_CONDITION * smallest_positive:
        return None
    amplitudes = (space.mass @ start)[space.free] @ vectors
    significant = abs(amplitudes) > 1e-13 * abs(amplitudes).max()

    def evaluate(times: Array) -> Array:
        decay = mittag_leffler(-np.outer(times**model.alpha, eigenvalues[significant]), model.alpha)
        rows = np.zeros((len(times), len(start)))
        rows[:, space.free] = (decay * amplitudes[significant]) @ vectors[:, significant].T
        return rows

    return evaluate
