"""One step's system in 1D, for the compiled march.

Cell c lies between the nodes c − 1 and c, with an empty cell at each end. The system is

    r_i x_i + k_i (x_i − x_(i−1)) + k_(i+1) (x_i − x_(i+1)) = g_i,

with r the lumped mass and k a cell's stiffness less a sixth of its mass. Elimination tracks what
each pivot has in excess of k. That avoids the cancellation which would lose the mass beside a far
larger stiffness, on a fine mesh or after a long time.
"""

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.jit import compiled

# A faint load keeps the sweeps from decaying into denormal numbers, which are slow. The march then
# drops every change below NEGLIGIBLE, and this load's with it.
FAINT = 1e-250
NEGLIGIBLE = 1e-240


@compiled
def right_hand_side(
    rhs: Array, coupling: Array, u: Array, history: Array, row: int, sizes: Array,
    inverse_squares: Array, scale: float,
    kappa_weights: Array, kappa: Array, source_weights: Array, source: Array,
) -> None:  # fmt: skip
    """Fill `coupling` with each cell's stiffness block, row by row, and `rhs` with g."""
    stages, nodes = rhs.shape
    last = nodes - 1
    for test in range(stages):
        for trial in range(stages):
            entry = stages * test + trial
            for term in range(len(kappa)):
                weight, kept = scale * kappa_weights[test, trial, term], 1.0 if term else 0.0
                for c in range(last):
                    added = weight * kappa[term, c] * inverse_squares[c]
                    coupling[entry, c + 1] = kept * coupling[entry, c + 1] + added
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


@compiled
def solve_pairs(
    out: Array,
    row: int,
    rhs: Array,
    coupling: Array,
    sizes: Array,
    local: Array,
    first: int,
    sweep: Array,
) -> None:
    """DG(1): 2×2 blocks, named [[a, b], [c, d]]. `first` is 1 if the end nodes are held at zero."""
    la, lb, lc, ld = local[0, 0], local[0, 1], local[1, 0], local[1, 1]
    one, start, stop = np.uint64(1), np.uint64(first), np.uint64(rhs.shape[1] - first)
    sixth = sizes[first] / 6
    ea, eb = coupling[0, first] - la * sixth, coupling[1, first] - lb * sixth
    ec, ed = coupling[2, first] - lc * sixth, coupling[3, first] - ld * sixth
    y0 = y1 = 0.0
    for i in range(start, stop):
        cell = i + one
        lumped, sixth = (sizes[i] + sizes[cell]) * 0.5, sizes[cell] * (1 / 6)
        ka, kb = coupling[0, cell] - la * sixth, coupling[1, cell] - lb * sixth
        kc, kd = coupling[2, cell] - lc * sixth, coupling[3, cell] - ld * sixth
        ea, eb, ec, ed = ea + la * lumped, eb + lb * lumped, ec + lc * lumped, ed + ld * lumped
        pa, pb, pc, pd = ea + ka, eb + kb, ec + kc, ed + kd
        inverse = 1 / (pa * pd - pb * pc)
        ga, gb, gc, gd = pd * ka - pb * kc, pd * kb - pb * kd, pa * kc - pc * ka, pa * kd - pc * kb
        y0, y1 = y0 + (rhs[0, i] + FAINT * lumped), y1 + rhs[1, i]
        v0, v1 = (pd * y0 - pb * y1) * inverse, (pa * y1 - pc * y0) * inverse
        sweep[i, 0], sweep[i, 1] = ga * inverse, gb * inverse
        sweep[i, 2], sweep[i, 3] = gc * inverse, gd * inverse
        sweep[i, 4], sweep[i, 5] = v0, v1
        y0, y1 = ka * v0 + kb * v1, kc * v0 + kd * v1
        ea, eb = (ea * ga + eb * gc) * inverse, (ea * gb + eb * gd) * inverse
        ec, ed = (ec * ga + ed * gc) * inverse, (ec * gb + ed * gd) * inverse
    x0 = x1 = 0.0
    for back in range(stop - start):
        i = stop - one - back  # type: ignore[assignment]
        x0, x1 = (
            sweep[i, 4] + sweep[i, 0] * x0 + sweep[i, 1] * x1,
            sweep[i, 5] + sweep[i, 2] * x0 + sweep[i, 3] * x1,
        )
        out[row, i], out[row + 1, i] = x0, x1


@compiled
def solve_singles(
    out: Array,
    row: int,
    rhs: Array,
    coupling: Array,
    sizes: Array,
    local: float,
    first: int,
    sweep: Array,
) -> None:
    """L1: the same elimination, with numbers in place of blocks."""
    one, start, stop = np.uint64(1), np.uint64(first), np.uint64(rhs.shape[1] - first)
    excess, y = coupling[0, first] - local * sizes[first] / 6, 0.0
    for i in range(start, stop):
        k = coupling[0, i + one] - local * sizes[i + one] * (1 / 6)
        excess += local * (sizes[i] + sizes[i + one]) * 0.5
        inverse = 1 / (excess + k)
        sweep[i, 0], sweep[i, 1] = k * inverse, (y + (rhs[0, i] + FAINT * sizes[i])) * inverse
        excess, y = excess * k * inverse, k * sweep[i, 1]
    x = 0.0
    for back in range(stop - start):
        i = stop - one - back  # type: ignore[assignment]
        x = sweep[i, 1] + sweep[i, 0] * x
        out[row, i] = x
