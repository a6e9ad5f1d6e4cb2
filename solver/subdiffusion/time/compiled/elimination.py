"""Solves one step's `System`.

Elimination tracks what each pivot has in excess of k, and k Δu only ever enters scaled down to that
excess. So nothing cancels, and the mass is not lost beside a far larger stiffness.

Each pivot must wait for the one before, so we eliminate from both ends at once, as pairs, and meet
at the middle node, or at the middle two.
"""

from typing import Any

from subdiffusion.arrays import Array
from subdiffusion.runtime.jit import compiled
from subdiffusion.time.compiled.lanes import gather, load_pair, scatter, store, swapped
from subdiffusion.time.compiled.system import System

Pair = Any  # two lanes: one for the sweep from each end

# A faint load keeps the sweeps from decaying into denormal numbers, which are slow. The march then
# drops every change below NEGLIGIBLE, and this load's with it.
FAINT = 1e-250
NEGLIGIBLE = 1e-240


@compiled
def solve_blocks(system: System, out: Array, row: int) -> None:
    """DG(1): 2×2 blocks, named [[a, b], [c, d]]. The unknowns go to `out`, from `row` on."""
    local, first, _, _, folded, coupling, rhs, rises, sweep = system
    la, lb, lc, ld = local[0, 0], local[0, 1], local[1, 0], local[1, 1]
    last = len(folded) - 1
    middle = last // 2

    def stiffness(i: int) -> tuple[Pair, ...]:
        """k of the cells that follow the nodes i and last − i, on the way in."""
        sixth = load_pair(folded, i, 2)
        return (
            gather(coupling, 0, i + 1, last - i) - la * sixth,
            gather(coupling, 1, i + 1, last - i) - lb * sixth,
            gather(coupling, 2, i + 1, last - i) - lc * sixth,
            gather(coupling, 3, i + 1, last - i) - ld * sixth,
        )

    def arrive(i: int, passed: tuple[Pair, ...]) -> tuple[Pair, ...]:
        """The excess and the load of these nodes, with what elimination has passed on to them."""
        ea, eb, ec, ed, y0, y1 = passed
        lumped = load_pair(folded, i, 0)
        return (
            ea + la * lumped, eb + lb * lumped, ec + lc * lumped, ed + ld * lumped,
            y0 + (gather(rhs, 0, i, last - i) + FAINT * lumped), y1 + gather(rhs, 1, i, last - i),
        )  # fmt: skip

    def eliminate(i: int, own: tuple[Pair, ...]) -> tuple[Pair, ...]:
        ea, eb, ec, ed, y0, y1 = own
        ka, kb, kc, kd = stiffness(i)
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
        ea, eb = (ea * ga + eb * gc) * inverse, (ea * gb + eb * gd) * inverse
        ec, ed = (ec * ga + ed * gc) * inverse, (ec * gb + ed * gd) * inverse
        rise = gather(rises, 0, i, last - i)
        return ea, eb, ec, ed, ka * v0 + kb * v1 - ea * rise, kc * v0 + kd * v1 - ec * rise

    # A node that is held passes on the whole stiffness of its cell.
    ka, kb, kc, kd = stiffness(0)
    held = float(first)
    fall = -held * gather(rises, 0, 0, last)
    passed = (held * ka, held * kb, held * kc, held * kd, ka * fall, kc * fall)
    for i in range(first, middle):
        passed = eliminate(i, arrive(i, passed))
    own = arrive(middle, passed)
    if last % 2:
        passed = eliminate(middle, own)
    pa, pb = own[0] + swapped(passed[0]), own[1] + swapped(passed[1])
    pc, pd = own[2] + swapped(passed[2]), own[3] + swapped(passed[3])
    y0, y1 = own[4] + swapped(passed[4]), own[5] + swapped(passed[5])
    inverse = 1.0 / (pa * pd - pb * pc)
    x0, x1 = (pd * y0 - pb * y1) * inverse, (pa * y1 - pc * y0) * inverse
    scatter(out, row, middle, last - middle, x0)
    scatter(out, row + 1, middle, last - middle, x1)
    for i in range(middle - 1, first - 1, -1):
        ga, gb = load_pair(sweep, i, 0), load_pair(sweep, i, 2)
        gc, gd = load_pair(sweep, i, 4), load_pair(sweep, i, 6)
        rise = gather(rises, 0, i, last - i)
        x0, x1 = (
            load_pair(sweep, i, 8) + ga * rise + ga * x0 + gb * x1,
            load_pair(sweep, i, 10) + gc * rise + gc * x0 + gd * x1,
        )
        scatter(out, row, i, last - i, x0)
        scatter(out, row + 1, i, last - i, x1)


@compiled
def solve_numbers(system: System, out: Array, row: int) -> None:
    """L1: the same elimination, with numbers in place of blocks."""
    _, first, _, _, folded, coupling, rhs, rises, sweep = system
    local = system.local[0, 0]
    last = len(folded) - 1
    middle = last // 2

    def stiffness(i: int) -> Pair:
        return gather(coupling, 0, i + 1, last - i) - local * load_pair(folded, i, 2)

    def arrive(i: int, passed: tuple[Pair, ...]) -> tuple[Pair, ...]:
        lumped = load_pair(folded, i, 0)
        load = gather(rhs, 0, i, last - i) + FAINT * lumped
        return passed[0] + local * lumped, passed[1] + load

    def eliminate(i: int, own: tuple[Pair, ...]) -> tuple[Pair, ...]:
        (excess, y), k = own, stiffness(i)
        inverse = 1.0 / (excess + k)
        share, rise = k * inverse, gather(rises, 0, i, last - i)
        store(sweep, i, 0, share)
        store(sweep, i, 2, y * inverse + share * rise)
        return excess * k * inverse, share * (y - excess * rise)

    held = float(first) * stiffness(0)
    passed = held, -1.0 * held * gather(rises, 0, 0, last)
    for i in range(first, middle):
        passed = eliminate(i, arrive(i, passed))
    own = arrive(middle, passed)
    if last % 2:
        passed = eliminate(middle, own)
    x = (own[1] + swapped(passed[1])) / (own[0] + swapped(passed[0]))
    scatter(out, row, middle, last - middle, x)
    for i in range(middle - 1, first - 1, -1):
        x = load_pair(sweep, i, 2) + load_pair(sweep, i, 0) * x
        scatter(out, row, i, last - i, x)
