"""Given Radau steps for a linear problem in 1D whose operator is constant in time.

All that does not depend on the solution is done for all steps at once: the data, the memory's
weights and the factorisations. A fit takes hundreds of such solves.
"""

import numpy as np
from scipy.linalg.lapack import zgbtrf, zgbtrs

from subdiffusion.arrays import Array
from subdiffusion.equation.high_order.system import DENSE, factors
from subdiffusion.steppers.stages.adaptive import Trajectory
from subdiffusion.steppers.stages.direct import EPSILON, DirectSolver, transformation_error
from subdiffusion.time.kernel import Kernel
from subdiffusion.time.radau import RadauMemory

MAX_ENTRIES = 2**21  # of all factorisations


def solve_at_once(
    solver: DirectSolver, kernel: Kernel, stages: int, levels: Array, accuracy: float
) -> Trajectory | None:
    """None unless the problem is of that kind, small, and free of large rounding errors."""
    system, steps = solver.system, np.diff(levels)
    is_small = system.size <= 2 * DENSE and solver.banded
    if (
        not (is_small and system.steady_operator)
        or solver.mass_band.size * len(steps) > MAX_ENTRIES
    ):
        return None
    memory, free = RadauMemory(kernel, stages, steps.min(), levels[-1], accuracy), solver.free
    (eigenvalues, right, left), width = memory.tableau.inverse, system.space.degree
    shifts = kernel.symbol(eigenvalues / steps[:, None])
    stiffness = (factors(system.forms, levels[:1]) @ solver.form_bands).reshape(-1, 3 * width + 1)
    stiffest = abs(stiffness[:, 2 * width]).sum() / solver.volume / abs(shifts).min()
    if transformation_error(eigenvalues) + EPSILON * stiffest > 0.3 * accuracy:
        return None
    bands = shifts[..., None, None] * solver.mass_band + stiffness
    lu, pivots, _ = zgbtrf(bands.reshape(-1, 3 * width + 1).T, width, width, overwrite_ab=True)
    unknowns = bands[0].size // (3 * width + 1)
    pivots = (pivots % unknowns).reshape(len(steps), -1)

    # U is `known`, which has the Dirichlet values, plus what each step finds at the free nodes.
    times = (levels[1:, None] + np.outer(steps, memory.tableau.nodes - 1)).ravel()
    known = np.zeros((len(times), system.size))
    known[:, system.dirichlet] = system.dirichlet_values(times)
    loads = left @ system.right_side(times)(known)[:, free].reshape(len(steps), stages, -1)
    values, mass = np.vstack([system.start, known]), system.mass.toarray()[:, free].copy()
    rates, vectors = np.empty_like(known), memory.vectors(steps)
    matrices = ((right * shifts[:, None]) @ left).real
    weights = (memory.weights[:, None] * vectors[..., :stages]).swapaxes(1, 2)
    modes = np.zeros((len(memory.rates), system.size), vectors.dtype)
    for n in range(len(steps)):
        rows, last = values[1 + n * stages : 1 + (n + 1) * stages], values[n * stages]
        history = (weights[n] @ modes).real
        load = loads[n] - left @ ((matrices[n] @ (rows - last) + history) @ mass)
        block = lu[:, n * unknowns : (n + 1) * unknowns]
        found = zgbtrs(block, width, width, load.ravel(), pivots[n])[0]
        rows[:, free] = (right @ found.reshape(len(load), -1)).real
        increments = rows - last
        rates[n * stages : (n + 1) * stages] = matrices[n] @ increments + history
        modes *= vectors[n, :, stages - 1, None]
        modes += vectors[n, :, stages:] @ increments
    return Trajectory(levels, values, rates, None)
