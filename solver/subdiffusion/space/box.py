"""The domain `Box`: a rectangle or a cuboid."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.space.domain import checked_coordinates, set_frozen_fields
from subdiffusion.space.lattice import Lattice
from subdiffusion.space.mesh import Mesh
from subdiffusion.space.refinement import Points, RefinableDomain, to_skfem


@dataclass(frozen=True)
class Box(RefinableDomain):
    """The box between the corners `lower` and `upper`, with M cells along each edge.

    It is a `domain` for a `Problem`. `Box()` is the unit square.

    Args:
        lower, upper: Opposite corners, with 2 or 3 coordinates each.
        grading: From 1, a uniform mesh, to 4. At a distance r from `towards`, the cells have about
            the size h·r^(1 − 1/grading). M must then be a power of two.
        towards: The point or points that a graded mesh refines towards. By default `lower`.

    >>> import subdiffusion as sd
    >>> brick = sd.Box((0, 0, 0), (2, 1, 1))
    >>> sd.solve(sd.Problem(0.5, u0="sine", domain=brick), M=4, N=5).x.shape
    (125, 3)
    """

    lower: Sequence[float] = (0.0, 0.0)
    upper: Sequence[float] = (1.0, 1.0)
    grading: float = 1.0
    towards: Points | None = None

    def __post_init__(self) -> None:
        wanted = "a corner of the box, with 2 or 3 finite coordinates"
        lower = checked_coordinates("lower", self.lower, wanted, axes=1)
        upper = checked_coordinates("upper", self.upper, wanted, axes=1)
        if len(lower) not in (2, 3) or len(lower) != len(upper) or (lower >= upper).any():
            raise InputError(
                "A Box needs corners lower < upper with 2 or 3 coordinates each, as in "
                f"Box((0, 0), (1, 1)), not lower = {self.lower} and upper = {self.upper}.",
                code="invalid-box",
            )
        set_frozen_fields(self, lower=tuple(lower.tolist()), upper=tuple(upper.tolist()))
        self._set_grading(default_towards=lower[None])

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

    def _coarse_mesh(self) -> Any:
        return to_skfem(*self._lattice(1).arrays()[:2])

    def _build(self, M: int) -> Mesh:
        if self.grading > 1:
            return super()._build(M)
        lattice = self._lattice(M)
        return replace(Mesh.of(*lattice.arrays()), lattice=lattice)
