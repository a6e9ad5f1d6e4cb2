"""One step's block tridiagonal system. It stands for these lines of `ReferenceStepper._solve`:

    inertia = mass @ (past + local @ known)
    rhs = step.load - inertia - step.apply(u)

Cell c lies between the nodes c − 1 and c, with an empty cell at each end. With x the unknowns and Δ
the difference across a cell, the equation of node i is

    (r_i + e_i) x_i + (k_i − w_i)(Δx + Δu)_i − (k_(i+1) + w_(i+1))(Δx + Δu)_(i+1) = g_i,

where r is the lumped mass, k a cell's stiffness less its overlap of mass, and u adds to the first
stage only. Other terms add their row sums to e, their symmetric part to k, and the rest to w. The
old flux k Δu stays out of g: on a stiff cell its rounding can outweigh the mass.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.equation.terms import Form
from subdiffusion.runtime.jit import inner
from subdiffusion.space.elements import Space


class System(NamedTuple):
    """What all steps share, and room for one step's numbers. Blocks are stored entry by entry."""

    local: Array
    has_skew: bool
    ends: Array  # for each end, in rows: 1 if it is held, the way inwards, and its unknowns
    masses: Array  # in rows: r, each cell's overlap, and 1/h² of those that are not empty
    folded: Array  # inwards from both ends: r, and the overlaps of the next cells
    coupling: Array  # k, but for the mass
    excess: Array  # e
    skew: Array  # w
    rhs: Array
    rises: Array  # of u, from each node to the next towards the middle
    sweep: Array  # what the elimination leaves for the way back


def empty_system(space: Space, local: Array, has_skew: bool) -> System:
    stages, nodes, periodic = len(local), len(space.mesh.points), space.periodic_map is not None
    masses, ends = np.zeros((3, nodes + 1)), np.zeros((2 + stages, 2))
    masses[0, :-1], masses[1, 1:-1] = space.lumped_mass, space.mass_off_diagonal
    masses[2, :-2] = 1 / space.mesh.volumes**2
    ends[0, np.minimum(space.dirichlet, 1)] = 1
    ends[0] += periodic
    ends[1] = 1, -1
    blocks = np.zeros((3, stages * stages, nodes + 1))
    return System(
        local, has_skew, ends, masses,
        np.column_stack([space.lumped_mass, space.lumped_mass[::-1],
                         masses[1, 1:], masses[1, -2::-1]]),
        blocks[0], blocks[1], blocks[2],
        np.zeros((stages, nodes)),
        np.zeros((1, nodes)),
        np.zeros((nodes // 2 + 1, 2 * stages * (stages + 1))),
    )  # fmt: skip


def band_shares(form: Form) -> sparse.csr_array:
    """The matrix from a form's coefficients to what it adds to e, k and w, one after another."""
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


@inner
def couple(system: System, scale: float, weights: Array, kappa: Array) -> None:
    """Fill in the stiffness blocks. Most κ have one or two terms, which take a single pass."""
    stages, inverse_squares, cells = len(weights), system.masses[2], kappa.shape[1]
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


@inner
def add_forms(system: System, scale: float, weights: Array, bands: Array) -> None:
    """Set e and w, and add to k. `bands` has a row of `band_shares` for each term."""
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


@inner
def right_hand_side(
    system: System, u: Array, history: Array, row: int,
    scale: float, load_weights: Array, loads: Array,
) -> None:  # fmt: skip
    lumped, overlaps, rhs, rises = system.masses[0], system.masses[1], system.rhs, system.rises[0]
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
        g[0] = overlaps[1] * (own * (u[1] - u[0]) + past[0] - past[1]) - lumped[0] * past[0]
        for i in range(last - 1):
            left = own * (u[i] - u[i + 1]) + past[i + 1] - past[i]
            right = own * (u[i + 2] - u[i + 1]) + past[i + 1] - past[i + 2]
            g[i + 1] = (
                overlaps[i + 1] * left + overlaps[i + 2] * right - lumped[i + 1] * past[i + 1]
            )
        left = own * (u[last - 1] - u[last]) + past[last] - past[last - 1]
        g[last] = overlaps[last] * left - lumped[last] * past[last]
        for term in range(len(loads)):
            weight = scale * load_weights[test, 0, term]
            for i in range(nodes):
                g[i] += weight * loads[term, i]


@inner
def move_excess(system: System, u: Array) -> None:
    """e acts on u too, which belongs in g."""
    stages = len(system.rhs)
    for test in range(stages):
        g, e = system.rhs[test], system.excess[test * stages]
        for i in range(len(u)):
            g[i] -= e[i] * u[i]
