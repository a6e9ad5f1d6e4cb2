"""Solves one step's `System` by block Gaussian elimination (the Thomas algorithm), without
cancellation.

In the notation of `system.py`, and with no skew part, the pivot of a node is P = E + k, where k is
that of the next cell. E starts as the node's own r + e. Eliminating a node adds E P⁻¹ k to the E of
the next one. That has no subtraction, so the mass is not lost beside a far larger stiffness.

With y the load after elimination, G = P⁻¹ k and v = P⁻¹ y, the back substitution is

    x = v + G (x at the next node + Δu).

Each pivot depends on the one before, so one sweep would leave the processor waiting. Two sweeps run
at once, from both ends, as the two entries of a `Pair`. They meet in the middle.
"""

from typing import Any

from subdiffusion.arrays import Array
from subdiffusion.runtime.jit import compiled_internal
from subdiffusion.steppers.compiled.simd import gather, load_pair, scatter, store, swapped
from subdiffusion.steppers.compiled.system import System

Pair = Any  # two doubles: one for the sweep from each end

# A tiny load keeps the sweeps from decaying into denormal numbers, which are slow. `take_step` then
# drops every change below NEGLIGIBLE, and so removes its effect.
TINY_LOAD = 1e-250
NEGLIGIBLE = 1e-240


@compiled_internal
def eliminate(system: System, has_other_terms: bool | None, out: Array, row: int) -> None:
    """Write the unknowns to `out`, from `row` on. `has_other_terms` is None if e and w are zero."""
    if len(system.local) == 2:
        _solve_blocks(system, has_other_terms, out, row)
    else:
        _solve_scalars(system, has_other_terms, out, row)


@compiled_internal
def _solve_blocks(system: System, has_other_terms: bool | None, out: Array, row: int) -> None:
    """Two stages. A 2×2 block such as E is written out as [[ea, eb], [ec, ed]].

    The same holds for L, k, w, P and G. The vectors y, v and x are (y0, y1) and so on, and (h0, h1)
    are the unknowns of a Dirichlet end.
    """
    local, _, ends, _, _, _, folded, coupling, excess, skew, rhs, differences, sweep = system
    la, lb, lc, ld = local[0, 0], local[0, 1], local[1, 0], local[1, 1]
    has_excess, has_skew = (
        has_other_terms is not None,
        has_other_terms is not None and system.has_skew,
    )
    dirichlet, inwards = load_pair(ends, 0, 0), load_pair(ends, 1, 0)
    last = len(folded) - 1
    middle = last // 2

    def block(entries: Array, left: int, right: int) -> tuple[Pair, ...]:
        return (
            gather(entries, 0, left, right), gather(entries, 1, left, right),
            gather(entries, 2, left, right), gather(entries, 3, left, right),
        )  # fmt: skip

    def stiffness(i: int, way: Pair) -> tuple[Pair, ...]:
        """k ± w of the cells on the inner side of the nodes i and last − i."""
        overlap = load_pair(folded, i, 2)
        ka, kb, kc, kd = block(coupling, i + 1, last - i)
        if has_skew:
            wa, wb, wc, wd = block(skew, i + 1, last - i)
            ka, kb, kc, kd = ka + way * wa, kb + way * wb, kc + way * wc, kd + way * wd
        return ka - la * overlap, kb - lb * overlap, kc - lc * overlap, kd - ld * overlap

    def with_node(i: int, passed: tuple[Pair, ...]) -> tuple[Pair, ...]:
        """Add these nodes' own excess and load to what the elimination has `passed` on to them."""
        ea, eb, ec, ed, y0, y1 = passed
        lumped = load_pair(folded, i, 0)
        if has_excess:
            a, b, c, d = block(excess, i, last - i)
            ea, eb, ec, ed = ea + a, eb + b, ec + c, ed + d
        return (
            ea + la * lumped, eb + lb * lumped, ec + lc * lumped, ed + ld * lumped,
            y0 + (gather(rhs, 0, i, last - i) + TINY_LOAD * lumped),
            y1 + gather(rhs, 1, i, last - i),
        )  # fmt: skip

    def eliminate_node(i: int, own: tuple[Pair, ...]) -> tuple[Pair, ...]:
        """Store these nodes' multipliers, and return the excess and load for the next nodes."""
        ea, eb, ec, ed, y0, y1 = own
        ka, kb, kc, kd = stiffness(i, inwards)
        pa, pb, pc, pd = ea + ka, eb + kb, ec + kc, ed + kd
        inverse = 1.0 / (pa * pd - pb * pc)
        ga, gb, gc, gd = pd * ka - pb * kc, pd * kb - pb * kd, pa * kc - pc * ka, pa * kd - pc * kb
        v0, v1 = (pd * y0 - pb * y1) * inverse, (pa * y1 - pc * y0) * inverse
        store(sweep, i, 0, ga * inverse)
        store(sweep, i, 2, gb * inverse)
        store(sweep, i, 4, gc * inverse)
        store(sweep, i, 6, gd * inverse)
        store(sweep, i, 8, v0)
        store(sweep, i, 10, v1)
        if has_skew:  # in the next node's equation, the cell has k ∓ w in place of k ± w
            ga, gb = pd * ea - pb * ec, pd * eb - pb * ed
            gc, gd = pa * ec - pc * ea, pa * ed - pc * eb
            ea, eb, ec, ed = ka, kb, kc, kd = stiffness(i, -1.0 * inwards)
        ea, eb = (ea * ga + eb * gc) * inverse, (ea * gb + eb * gd) * inverse
        ec, ed = (ec * ga + ed * gc) * inverse, (ec * gb + ed * gd) * inverse
        difference = gather(differences, 0, i, last - i)
        return (
            ea,
            eb,
            ec,
            ed,
            ka * v0 + kb * v1 - ea * difference,
            kc * v0 + kd * v1 - ec * difference,
        )

    def back_substitute(i: int, x0: Pair, x1: Pair) -> tuple[Pair, Pair]:
        ga, gb = load_pair(sweep, i, 0), load_pair(sweep, i, 2)
        gc, gd = load_pair(sweep, i, 4), load_pair(sweep, i, 6)
        difference = gather(differences, 0, i, last - i)
        return (
            load_pair(sweep, i, 8) + ga * difference + ga * x0 + gb * x1,
            load_pair(sweep, i, 10) + gc * difference + gc * x0 + gd * x1,
        )

    # A Dirichlet end passes on the whole stiffness of its cell. `free` and `dirichlet` are 0 or 1.
    free, zero = 1.0 - dirichlet, 0.0 * dirichlet
    h0, h1 = dirichlet * load_pair(ends, 2, 0), dirichlet * load_pair(ends, 3, 0)
    ea, eb, ec, ed, y0, y1 = eliminate_node(0, with_node(0, (zero, zero, zero, zero, zero, zero)))
    ka, kb, kc, kd = stiffness(0, -1.0 * inwards)
    # The end's given value, less the old difference of u across its cell.
    fall = h0 - dirichlet * gather(differences, 0, 0, last)
    passed = (
        free * ea + dirichlet * ka, free * eb + dirichlet * kb,
        free * ec + dirichlet * kc, free * ed + dirichlet * kd,
        free * y0 + ka * fall + kb * h1, free * y1 + kc * fall + kd * h1,
    )  # fmt: skip
    for i in range(1, middle):
        passed = eliminate_node(i, with_node(i, passed))
    own = with_node(middle, passed)
    if last % 2:
        passed = eliminate_node(middle, own)
    pa, pb = own[0] + swapped(passed[0]), own[1] + swapped(passed[1])
    pc, pd = own[2] + swapped(passed[2]), own[3] + swapped(passed[3])
    y0, y1 = own[4] + swapped(passed[4]), own[5] + swapped(passed[5])
    inverse = 1.0 / (pa * pd - pb * pc)
    x0, x1 = (pd * y0 - pb * y1) * inverse, (pa * y1 - pc * y0) * inverse
    for i in range(middle, 0, -1):
        scatter(out, row, i, last - i, x0)
        scatter(out, row + 1, i, last - i, x1)
        x0, x1 = back_substitute(i - 1, x0, x1)
    scatter(out, row, 0, last, free * x0 + h0)
    scatter(out, row + 1, 0, last, free * x1 + h1)


@compiled_internal
def _solve_scalars(system: System, has_other_terms: bool | None, out: Array, row: int) -> None:
    """One stage: the same elimination, with numbers in place of blocks."""
    _, _, ends, _, _, _, folded, coupling, excess, skew, rhs, differences, sweep = system
    local = system.local[0, 0]
    has_excess, has_skew = (
        has_other_terms is not None,
        has_other_terms is not None and system.has_skew,
    )
    dirichlet, inwards = load_pair(ends, 0, 0), load_pair(ends, 1, 0)
    last = len(folded) - 1
    middle = last // 2

    def stiffness(i: int, way: Pair) -> Pair:
        k = gather(coupling, 0, i + 1, last - i) - local * load_pair(folded, i, 2)
        return k + way * gather(skew, 0, i + 1, last - i) if has_skew else k

    def with_node(i: int, passed: tuple[Pair, ...]) -> tuple[Pair, ...]:
        lumped = load_pair(folded, i, 0)
        own = local * lumped + gather(excess, 0, i, last - i) if has_excess else local * lumped
        return passed[0] + own, passed[1] + (gather(rhs, 0, i, last - i) + TINY_LOAD * lumped)

    def eliminate_node(i: int, own: tuple[Pair, ...]) -> tuple[Pair, ...]:
        (e, y), k, back = own, stiffness(i, inwards), stiffness(i, -1.0 * inwards)
        inverse = 1.0 / (e + k)
        multiplier, difference = k * inverse, gather(differences, 0, i, last - i)
        store(sweep, i, 0, multiplier)
        store(sweep, i, 2, y * inverse + multiplier * difference)
        return e * back * inverse, back * inverse * (y - e * difference)

    free, given = 1.0 - dirichlet, dirichlet * load_pair(ends, 2, 0)
    e, y = eliminate_node(0, with_node(0, (0.0 * dirichlet, 0.0 * dirichlet)))
    k = dirichlet * stiffness(0, -1.0 * inwards)
    passed = free * e + k, free * y + k * (given - gather(differences, 0, 0, last))
    for i in range(1, middle):
        passed = eliminate_node(i, with_node(i, passed))
    own = with_node(middle, passed)
    if last % 2:
        passed = eliminate_node(middle, own)
    x = (own[1] + swapped(passed[1])) / (own[0] + swapped(passed[0]))
    for i in range(middle, 0, -1):
        scatter(out, row, i, last - i, x)
        x = load_pair(sweep, i - 1, 2) + load_pair(sweep, i - 1, 0) * x
    scatter(out, row, 0, last, free * x + given)
