"""The base class of all domains, and checks that their constructors share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.remarks import Remark
from subdiffusion.runtime import cache, limits
from subdiffusion.space.mesh import Mesh

MAX_GRADING = 4  # the largest exponent of a graded mesh
DEFAULT_M = {1: 64, 2: 32, 3: 8}  # by dimension


class Domain(ABC):
    """A region with a family of meshes, one for each M. They are nested if one M divides another.

    Domains are immutable and compare by value, so they can be keys of the cache.
    """

    @property
    @abstractmethod
    def dimension(self) -> int: ...

    @property
    @abstractmethod
    def bounds(self) -> Array:
        """The lower and the upper corner of the bounding box, (2, d)."""

    @abstractmethod
    def node_estimate(self, M: int) -> float:
        """About how many nodes `mesh(M)` has, found without building it."""

    @abstractmethod
    def _build(self, M: int) -> Mesh:
        """The mesh for a valid M. `mesh` adds the checks and the cache."""

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """The constructor's arguments as plain data. Saved files hold them under these names."""

    @property
    def convex(self) -> bool:
        return True

    @property
    def remarks(self) -> tuple[Remark, ...]:
        """Remarks on a user's mesh: what was repaired, and what may be wrong with it."""
        return ()

    @property
    def groups(self) -> tuple[str, ...]:
        """The names that a given mesh has for parts of its boundary."""
        return ()

    def in_group(self, name: str, points: Array) -> Array:
        """Which of `points` (P, d), the centres of boundary facets, belong to the group `name`."""
        known = " or ".join(map(repr, self.groups)) or "a group of a mesh, but this domain has none"
        raise checks.refusal("The boundary group", name, known)

    @property
    def coarsest(self) -> int:
        """The least valid M. Multiplying it by a power of two always gives a valid M."""
        return 2

    @property
    def usual(self) -> int:
        """The default M of a solve."""
        return DEFAULT_M[self.dimension] if self.coarsest == 2 else self.coarsest

    def checked(self, M: Any, name: str = "M") -> int:
        """M as an int. If the domain has no such mesh, the error calls the argument `name`."""
        return checks.whole(name, M, self.coarsest)

    def mesh(self, M: int) -> Mesh:
        """The mesh for M. Each kind of domain says what M counts."""
        M = self.checked(M)
        limits.check_mesh(self.node_estimate(M), self.dimension, M)
        return cache.shared.get(("mesh", self, M), lambda: self._build(M))

    def resolution(self, nodes: float) -> int:
        """The largest M = coarsest·2^k with at most about so many nodes, or else `coarsest`."""
        M = self.coarsest
        while self.node_estimate(2 * M) <= nodes:
            M *= 2
        return M


def set_frozen_fields(instance: object, **values: Any) -> None:
    """Set attributes of a frozen dataclass, as its `__post_init__` must for checked values."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


def checked_grading(grading: Any) -> float:
    wanted = f"a number from 1 to {MAX_GRADING}"
    return checks.number("grading", grading, wanted, least=1, most=MAX_GRADING)


def checked_coordinates(name: str, values: Any, wanted: str, axes: int) -> Array:
    """`values` as a finite float array with so many axes. The error says what is `wanted`."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise checks.refusal(name, values, wanted) from None
    if array.ndim != axes or not array.size or not (abs(array) <= 1e100).all():
        raise checks.refusal(name, values, wanted)
    return array
