"""Runs a convergence study without its coarsest resolutions, if the solver fails on those.

With a reaction, the solution on a coarse mesh can blow up where those on finer meshes do not.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from subdiffusion import ConvergenceError
from subdiffusion.remarks import Remark, note

Result = TypeVar("Result")


def drop_failing_sizes(
    study: Callable[[list[int]], Result], name: str, sizes: Sequence[int]
) -> tuple[Result, tuple[Remark, ...]]:
    """Run `study(sizes)`, and drop the smallest size for as long as it fails to converge.

    At least two sizes are kept. Returns the result, and a remark if any size was dropped. `name` is
    the variable that the sizes are values of, such as "M".
    """
    kept = list(sizes)
    while True:
        try:
            result = study(kept)
            break
        except ConvergenceError:
            if len(kept) <= 2:
                raise
            kept = kept[1:]
    if len(kept) == len(sizes):
        return result, ()
    remark = note(
        f"Below {name} = {kept[0]} the solve fails on this problem, so those rows are left out.",
        code="coarsest-left-out",
    )
    return result, (remark,)
