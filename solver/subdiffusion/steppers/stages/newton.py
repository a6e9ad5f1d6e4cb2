"""The equations of one step with s stages, and their solution by a simplified Newton method.

The stage values U_i solve

    M (Σ_j D_ij (U_j − Uⁿ⁻¹) + history_i) = right side(t_i, U_i).

All stages share one Jacobian J. In the eigenvectors of D, an iteration then needs one solve with
d M + J for each conjugate pair of eigenvalues d, as in Hairer and Wanner, "Solving Ordinary
Differential Equations II", section IV.8. If J changes within the step, Anderson's acceleration
keeps the convergence fast.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.high_order.system import RightSide, System
from subdiffusion.steppers.newton import no_convergence
from subdiffusion.time.radau import StageDerivative

ANDERSON_DEPTH = 8  # earlier iterates that are combined
ITERATIONS_PER_JACOBIAN = 14


class Demands(NamedTuple):
    """How well a step must be solved."""

    accuracy: float  # relative to the norm of U
    least_norm: float = 0.0  # a smaller norm of U counts as this
    influence: float = 1.0  # the share of this step's error that reaches a time wanted
    jacobians: int = 1  # how many may be tried before the step fails
    can_shorten: bool = False  # whether a step that fails is tried again with less length


class StageSolver(Protocol):
    """A `System` in some coordinates. A function is a row of them, and `start` is U⁰.

    The number of coordinates may grow in a step. Shorter rows continue with zeros.
    """

    system: System
    start: Array

    @property
    def basis(self) -> Array | None:
        """The nodal values (coordinates, nodes) of each coordinate, or None for the identity."""

    def norms(self, rows: Array) -> Array: ...

    def apply_mass(self, rows: Array) -> Array: ...

    def right_side(self, times: Array) -> RightSide: ...

    def inverse(
        self, shifts: Array, time: float, u: Array
    ) -> tuple[Callable[[Array], Array], float]:
        """A function that solves with shift · M + J for each shift and its row of loads.

        The solutions are 0 where U is prescribed. The number bounds their relative rounding error.
        """

    def step(
        self, start: float, derivative: StageDerivative, u: Array, guess: Array, demands: Demands
    ) -> Array:
        """The stage values of the step from U(`start`) = `u`. It may raise a StepFailure."""


def widened(rows: Array, width: int) -> Array:
    """The rows, continued with zeros."""
    if rows.shape[-1] == width:
        return rows
    result = np.zeros((*rows.shape[:-1], width))
    result[..., : rows.shape[-1]] = rows
    return result


def solve_stages(
    solver: StageSolver,
    start: float,
    derivative: StageDerivative,
    u: Array,
    stages: Array,
    demands: Demands,
) -> Array:
    """The stage values, from the guess `stages`, which has the prescribed values already."""
    times, matrix, (shifts, right, left), history = derivative
    right_side, middle = solver.right_side(times), len(times) // 2
    exact = solver.system.steady_operator
    for _ in range(demands.jacobians):
        solve, rounding = solver.inverse(shifts, times[middle], stages[middle])
        changes: list[Array] = []
        iterates: list[Array] = []
        sizes = [np.inf]
        for _ in range(ITERATIONS_PER_JACOBIAN):
            residual = right_side(stages) - solver.apply_mass(matrix @ (stages - u) + history)
            change = (right @ solve(left @ residual)).real
            stages = stages + change
            if exact and rounding < 0.1 * demands.accuracy:
                return stages
            norms = solver.norms(np.concatenate([change, stages[-1:], u[None]]))
            size, allowed = (
                norms[:-2].max(),
                demands.accuracy * max(*norms[-2:], demands.least_norm),
            )
            rate = size / sizes[-1] if len(sizes) > 1 else rounding if exact else 1.0
            if size * min(3 * rate, 1) <= allowed or (
                rate > 0.5 and size < 1e-13 * norms[-2:].max()
            ):
                return stages
            if not size <= 10 * min(sizes):
                raise no_convergence(start, times[-1])
            sizes.append(size)
            changes = [*changes[-ANDERSON_DEPTH:], change.ravel()]
            iterates = [*iterates[-ANDERSON_DEPTH:], stages.ravel()]
            if len(changes) > 1 and rate > 0.03:
                stages = _accelerated(np.array(changes), np.array(iterates)).reshape(stages.shape)
    raise no_convergence(start, times[-1])


def _accelerated(changes: Array, iterates: Array) -> Array:
    """The affine combination of the `iterates` whose combination of `changes` is least."""
    differences = changes[:-1] - changes[-1]
    lengths = np.sqrt((differences**2).sum(axis=1)) + 1e-300
    differences /= lengths[:, None]
    gram = differences @ differences.T + 1e-12 * np.eye(len(lengths))
    weights = np.linalg.solve(gram, differences @ changes[-1]) / lengths
    return iterates[-1] - weights @ (iterates[:-1] - iterates[-1])
