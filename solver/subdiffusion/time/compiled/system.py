"""One step's block tridiagonal system. Cell c lies between the nodes c − 1 and c, with an empty
cell at each end.
"""

from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.jit import compiled
from subdiffusion.space.elements import Space


class System(NamedTuple):
    """What all steps share, and room for one step's numbers."""

    local: Array
    first: int  # the first free node: 1 if the ends are held at zero
    sizes: Array  # of the cells, the empty ones included
    inverse_squares: Array  # of the others
    folded: Array  # inwards from both ends: the lumped masses, and a sixth of the next cells
    coupling: Array  # each cell's stiffness block, row by row
    rhs: Array
    sweep: Array  # what the elimination leaves for the way back


def empty_system(space: Space, local: Array) -> System:
    volumes, stages = space.mesh.volumes, len(local)
    sizes, nodes = np.concatenate([[0.0], volumes, [0.0]]), len(volumes) + 1
    lumped = (sizes[:-1] + sizes[1:]) / 2
    return System(
        local,
        int(space.dirichlet),
        sizes,
        1 / volumes**2,
        np.column_stack([lumped, lumped[::-1], sizes[1:] / 6, sizes[-2::-1] / 6]),
        np.zeros((stages * stages, nodes + 1)),
        np.zeros((stages, nodes)),
        np.zeros((nodes // 2 + 1, 2 * stages * (stages + 1))),
    )


@compiled
def couple(system: System, scale: float, weights: Array, kappa: Array) -> None:
    """Fill in the stiffness blocks. Most κ have one or two terms, which take a single pass."""
    stages, inverse_squares = len(weights), system.inverse_squares
    second = min(1, len(kappa) - 1)
    for entry in range(stages * stages):
        k, weight = system.coupling[entry, 1:], weights[entry // stages, entry % stages]
        a, b = scale * weight[0], scale * weight[second] * second
        for c in range(len(inverse_squares)):
            k[c] = (a * kappa[0, c] + b * kappa[second, c]) * inverse_squares[c]
        for term in range(2, len(kappa)):
            a = scale * weight[term]
            for c in range(len(inverse_squares) if a else 0):
                k[c] += a * kappa[term, c] * inverse_squares[c]


@compiled
def right_hand_side(
    system: System, u: Array, history: Array, row: int,
    scale: float, source_weights: Array, source: Array,
) -> None:  # fmt: skip
    sizes, coupling, rhs = system.sizes, system.coupling, system.rhs
    stages, nodes = rhs.shape
    last = nodes - 1
    for test in range(stages):
        k, past, g = coupling[stages * test], history[row + test], rhs[test]
        g[0] = k[1] * (u[1] - u[0]) - sizes[1] * (2 * past[0] + past[1]) / 6
        for i in range(last - 1):
            flux = k[i + 2] * (u[i + 2] - u[i + 1]) - k[i + 1] * (u[i + 1] - u[i])
            left = sizes[i + 1] * (2 * past[i + 1] + past[i])
            right = sizes[i + 2] * (2 * past[i + 1] + past[i + 2])
            g[i + 1] = flux - (left + right) * (1 / 6)
        g[last] = (
            k[last] * (u[last - 1] - u[last]) - sizes[last] * (2 * past[last] + past[last - 1]) / 6
        )
        for term in range(len(source)):
            weight = scale * source_weights[test, 0, term]
            for i in range(nodes):
                g[i] += weight * source[term, i]
