"""One step's block tridiagonal system.

Cell c lies between the nodes c − 1 and c, with an empty cell at each end. With x the unknowns and Δ
the difference across a cell, the equation of node i is

    r_i x_i + F_i − F_(i+1) = g_i,    F_c = k_c (Δx + Δu),

where r is the lumped mass, k a cell's stiffness less a sixth of its mass, and u adds to the first
stage only. The old flux k Δu stays out of g: on a stiff cell its rounding can outweigh the mass.
"""

from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.runtime.jit import compiled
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
    rises: Array  # of u, from each node to the next towards the middle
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
        np.zeros((1, nodes)),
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
    sizes, rhs, rises = system.sizes, system.rhs, system.rises[0]
    stages, nodes = rhs.shape
    last, half = nodes - 1, nodes // 2
    for i in range(half):
        rises[i] = u[i + 1] - u[i]
    # Unsigned indices need no test for a negative value, which lets the loop use vectors.
    for i in range(np.uint64(half), np.uint64(nodes)):
        rises[i] = u[i - np.uint64(1)] - u[i]
    for test in range(stages):
        # The terms in u make up for the mass in k, which is not meant to act on u.
        own, past, g = system.local[test, 0], history[row + test], rhs[test]
        g[0] = sizes[1] * (own * (u[1] - u[0]) - 2 * past[0] - past[1]) / 6
        for i in range(last - 1):
            left = own * (u[i] - u[i + 1]) - 2 * past[i + 1] - past[i]
            right = own * (u[i + 2] - u[i + 1]) - 2 * past[i + 1] - past[i + 2]
            g[i + 1] = (sizes[i + 1] * left + sizes[i + 2] * right) * (1 / 6)
        left = own * (u[last - 1] - u[last]) - 2 * past[last] - past[last - 1]
        g[last] = sizes[last] * left / 6
        for term in range(len(source)):
            weight = scale * source_weights[test, 0, term]
            for i in range(nodes):
                g[i] += weight * source[term, i]
