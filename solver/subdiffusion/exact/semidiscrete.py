"""The solution with no error in time: the series in the eigenvectors of the P1 system."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from subdiffusion.arrays import Array, read_only
from subdiffusion.problem.model import Model
from subdiffusion.quadrature.cells import in_space
from subdiffusion.runtime import cache
from subdiffusion.space.elements import Space
from subdiffusion.special import mittag_leffler

MOST_NODES = 1200
WIDEST_SPECTRUM = 1e8  # beyond this, rounding spoils the smallest eigenvalues


def semidiscrete(model: Model, space: Space, start: Array) -> Callable[[Array], Array] | None:
    """times → rows of uₕ. None unless this is plain diffusion with a steady κ, on few nodes."""
    kappa, mesh = model.kappa, space.mesh
    if (
        model.extra_terms
        or not kappa.steady
        or model.source.constant != 0
        or len(start) > MOST_NODES
    ):
        return None
    if len(space.free) < 2:
        return None

    def decompose() -> tuple[Array, Array]:
        stiffness = space.stiffness(in_space(kappa, mesh.corners, mesh.volumes).totals()[0])
        rates, vectors = eigh(
            *(space.restrict_matrix(m).toarray() for m in (stiffness, space.mass))
        )
        if not len(space.dirichlet):
            rates[0] = 0.0
        return read_only(rates), read_only(vectors)

    rates, vectors = cache.shared.get(
        ("modes", kappa.tree, mesh.digest, len(space.dirichlet)), decompose
    )
    if not rates[-1] < WIDEST_SPECTRUM * rates[0 if len(space.dirichlet) else 1]:
        return None
    amplitudes = (space.mass @ start)[space.free] @ vectors
    present = abs(amplitudes) > 1e-13 * abs(amplitudes).max()

    def evaluate(times: Array) -> Array:
        decay = mittag_leffler(-np.outer(times**model.alpha, rates[present]), model.alpha)
        rows = np.zeros((len(times), len(start)))
        rows[:, space.free] = (decay * amplitudes[present]) @ vectors[:, present].T
        return rows

    return evaluate
