"""With a reaction, a study's coarsest mesh can blow up where the finer ones do not."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from subdiffusion import ConvergenceError
from subdiffusion.remarks import Remark, note

Result = TypeVar("Result")


def without_failures(
    study: Callable[[list[int]], Result], name: str, sizes: Sequence[int]
) -> tuple[Result, tuple[Remark, ...]]:
    """`study(sizes)` less as few of the smallest as it takes, and a remark if any are left out."""
    kept = list(sizes)
    while True:
        try:
            result = study(kept)
            break
        except ConvergenceError:
            if len(kept) <= 2:
                raise
            kept = kept[1:]
    remark = note(
        f"Below {name} = {kept[0]} the solve fails on this problem, so those rows are left out.",
        code="coarsest-left-out",
    )
    return result, (remark,) * (len(kept) < len(sizes))
