"""Assembles the block tridiagonal system of one step, as in `ReferenceStepper._solve_linear`.

Cell c lies between the nodes c − 1 and c, and there is an empty cell beyond each end. With x the
unknowns and Δ the difference across a cell, the equation of node i is written as

    (r_i + e_i) x_i + (k_i − w_i)(Δx + Δu)_i − (k_(i+1) + w_(i+1))(Δx + Δu)_(i+1) = g_i.

Here u is Uⁿ⁻¹, which adds to the first stage only. r, e, k and w are blocks of stages × stages.
With L, H and F as in the reference stepper, the lumped mass m_i and a cell's off-diagonal mass o_c,

    r_i = L m_i,    k_c = τ^α mean(ψ φ ∫_c κ dx) / h_c² − L o_c.

The other forms add their row sums to e, their symmetric part to k, and their skew part to w. The
right side is g = τ^α F − M H − e u, plus the terms that undo the mass part of k Δu.

The old flux k Δu is not moved into g, because with a large κ its rounding error could exceed the
mass term.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.equation.terms import Form
from subdiffusion.runtime.jit import compiled_internal
from subdiffusion.space.elements import Space


class System(NamedTuple):
    """The constants of all steps, and the arrays for one step's system.

    A block of stages × stages entries is stored as one row for each entry.
    """

    local: Array  # the scheme's local weights
    has_skew: bool  # whether w is needed
    # (2 + stages, 2), with a column for each end. Row 0 is 1 if its unknowns are given, as at a
    # Dirichlet or periodic end. Row 1 is the sign of the way inwards. The rest are those unknowns.
    ends: Array
    lumped: Array  # m, for each node
    off_diagonal: Array  # o, for each cell with the two empty ones
    inverse_squares: Array  # 1/h², for each cell without the empty ones
    folded: Array  # m and o for the two sweeps of the elimination, side by side, (nodes, 4)
    coupling: Array  # k without its mass part
    excess: Array  # e
    skew: Array  # w
    rhs: Array  # g
    differences: Array  # u at the next node towards the middle, less u at this one
    sweep: Array  # the multipliers that the elimination keeps for the back substitution


def empty_system(space: Space, local: Array, has_skew: bool) -> System:
    stages, nodes, periodic = len(local), len(space.mesh.points), space.periodic_map is not None
    lumped, off_diagonal = np.array(space.lumped_mass), np.pad(space.mass_off_diagonal, 1)
    ends = np.zeros((2 + stages, 2))
    ends[0, np.minimum(space.dirichlet, 1)] = 1
    ends[0] += periodic
    ends[1] = 1, -1
    blocks = np.zeros((3, stages * stages, nodes + 1))
    return System(
        local, has_skew, ends, lumped, off_diagonal, 1 / space.mesh.volumes**2,
        np.column_stack([lumped, lumped[::-1], off_diagonal[1:], off_diagonal[-2::-1]]),
        blocks[0], blocks[1], blocks[2],
        np.zeros((stages, nodes)),
        np.zeros((1, nodes)),
        np.zeros((nodes // 2 + 1, 2 * stages * (stages + 1))),
    )  # fmt: skip


def band_matrix(form: Form) -> sparse.csr_array:
    """The matrix from a form's coefficients to what it adds to e, k and w, joined in one row."""
    count, size = form.nodes.shape
    local = np.einsum("qci,qcj->cij", *np.broadcast_arrays(form.test, form.trial))
    local, length = np.broadcast_to(local, (count, size, size)), len(form.space.mesh.points) + 1
    columns, values = [form.nodes], [local.sum(axis=2)]
    if size == 2:
        upper, lower = local[:, 0, 1], local[:, 1, 0]
        columns.append(form.nodes[:, 1:] + np.array([length, 2 * length]))
        values.append(np.column_stack([-upper - lower, lower - upper]) / 2)
    starts = np.arange(count + 1) * (3 * size - 2)
    entries = (np.hstack(values).ravel(), np.hstack(columns).ravel(), starts)
    return sparse.csr_array(entries, (count, 3 * length))


@compiled_internal
def assemble_stiffness(system: System, scale: float, weights: Array, kappa: Array) -> None:
    """Fill in the stiffness blocks. Most κ have one or two terms, which take a single pass."""
    stages, inverse_squares, cells = len(weights), system.inverse_squares, kappa.shape[1]
    second = min(1, len(kappa) - 1)
    for entry in range(stages * stages):
        k, weight = system.coupling[entry, 1:], weights[entry // stages, entry % stages]
        a, b = scale * weight[0], scale * weight[second] * second
        for c in range(cells):
            k[c] = (a * kappa[0, c] + b * kappa[second, c]) * inverse_squares[c]
        for term in range(2, len(kappa)):
            a = scale * weight[term]
            for c in range(cells if a else 0):
                k[c] += a * kappa[term, c] * inverse_squares[c]


@compiled_internal
def add_forms(system: System, scale: float, weights: Array, bands: Array) -> None:
    """Set e and w, and add to k. `bands` has a row of `band_matrix` for each term."""
    stages, length = len(weights), system.excess.shape[1]
    for entry in range(stages * stages):
        k, e, w = system.coupling[entry], system.excess[entry], system.skew[entry]
        for i in range(0 if len(bands) else length):
            e[i] = 0.0
        for term in range(len(bands)):
            a, kept = scale * weights[entry // stages, entry % stages, term], 1.0 * (term > 0)
            sums, even, odd = bands[term], bands[term, length:], bands[term, 2 * length :]
            for i in range(length):
                e[i] = kept * e[i] + a * sums[i]
                k[i] += a * even[i]
            for i in range(length if system.has_skew else 0):
                w[i] = kept * w[i] + a * odd[i]


@compiled_internal
def right_hand_side(
    system: System, u: Array, history: Array, row: int,
    scale: float, load_weights: Array, loads: Array,
) -> None:  # fmt: skip
    """Set g from the history term and the loads, and store the differences of u."""
    lumped, off_diagonal, rhs, differences = (
        system.lumped,
        system.off_diagonal,
        system.rhs,
        system.differences[0],
    )
    stages, nodes = rhs.shape
    last, half = nodes - 1, nodes // 2
    for i in range(half):
        differences[i] = u[i + 1] - u[i]
    # Unsigned indices need no test for a negative value, which lets the loop use vectors.
    for i in range(np.uint64(half), np.uint64(nodes)):
        differences[i] = u[i - np.uint64(1)] - u[i]
    for test in range(stages):
        # k Δu includes a mass part, but M must not act on u. The terms in u cancel that.
        own, past, g = system.local[test, 0], history[row + test], rhs[test]
        g[0] = off_diagonal[1] * (own * (u[1] - u[0]) + past[0] - past[1]) - lumped[0] * past[0]
        for i in range(last - 1):
            left = own * (u[i] - u[i + 1]) + past[i + 1] - past[i]
            right = own * (u[i + 2] - u[i + 1]) + past[i + 1] - past[i + 2]
            g[i + 1] = (
                off_diagonal[i + 1] * left
                + off_diagonal[i + 2] * right
                - lumped[i + 1] * past[i + 1]
            )
        left = own * (u[last - 1] - u[last]) + past[last] - past[last - 1]
        g[last] = off_diagonal[last] * left - lumped[last] * past[last]
        for term in range(len(loads)):
            weight = scale * load_weights[test, 0, term]
            for i in range(nodes):
                g[i] += weight * loads[term, i]


@compiled_internal
def move_excess(system: System, u: Array) -> None:
    """Subtract e·u from g, since the other forms also act on Uⁿ⁻¹."""
    stages = len(system.rhs)
    for test in range(stages):
        g, e = system.rhs[test], system.excess[test * stages]
        for i in range(len(u)):
            g[i] -= e[i] * u[i]
