"""A rectangle or a cuboid."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.space.domain import coordinates, settle
from subdiffusion.space.lattice import Lattice
from subdiffusion.space.mesh import Mesh
from subdiffusion.space.refinement import Meshed, Points, to_skfem


@dataclass(frozen=True)
class Box(Meshed):
    """The box between the corners `lower` and `upper`, with M cells along each edge.

    `Box()` is the unit square and `Box((0, 0, 0), (1, 1, 1))` the unit cube. A graded mesh
    refines towards the lower corner unless `towards` says otherwise.
    """

    lower: Sequence[float] = (0.0, 0.0)
    upper: Sequence[float] = (1.0, 1.0)
    grading: float = 1.0
    towards: Points | None = None

    def __post_init__(self) -> None:
        wanted = "a corner of the box, with 2 or 3 finite coordinates"
        lower = coordinates("lower", self.lower, wanted, axes=1)
        upper = coordinates("upper", self.upper, wanted, axes=1)
        if len(lower) not in (2, 3) or len(lower) != len(upper) or (lower >= upper).any():
            raise ValueError(
                "A Box needs corners lower < upper with 2 or 3 coordinates each, as in "
                f"Box((0, 0), (1, 1)), not lower = {self.lower} and upper = {self.upper}."
            )
        settle(self, lower=tuple(lower.tolist()), upper=tuple(upper.tolist()))
        self._check_grading(lower[None])

    @property
    def dimension(self) -> int:
        return len(self.lower)

    @property
    def bounds(self) -> Array:
        return np.array([self.lower, self.upper])

    def node_estimate(self, M: int) -> float:
        return (M + 1) ** self.dimension * int(np.ceil(self.grading))

    def _arguments(self) -> dict[str, Any]:
        return asdict(self)

    def _lattice(self, M: int) -> Lattice:
        return Lattice(np.array(self.lower), np.array(self.upper), M)

    def _coarse(self) -> Any:
        return to_skfem(*self._lattice(1).arrays()[:2])

    def _build(self, M: int) -> Mesh:
        if self.grading > 1:
            return super()._build(M)
        lattice = self._lattice(M)
        return replace(Mesh.of(*lattice.arrays()), lattice=lattice)
