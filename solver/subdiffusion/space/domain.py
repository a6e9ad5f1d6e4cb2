"""What every domain offers: a family of meshes that are nested whenever one M divides another."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.remarks import Remark
from subdiffusion.runtime import cache, limits
from subdiffusion.space.mesh import Mesh

MAX_GRADING = 4


class Domain(ABC):
    """Domains are immutable and compare by value, so they can key the cache."""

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
    def _build(self, M: int) -> Mesh: ...

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """The constructor's arguments as plain data, for storing."""

    @property
    def convex(self) -> bool:
        return True

    @property
    def remarks(self) -> tuple[Remark, ...]:
        """What a user should know about how this domain was understood."""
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
        """The least M. Multiplying it by a power of two always gives a valid one."""
        return 2

    @property
    def usual(self) -> int:
        """The M of a solve that names none."""
        return {1: 64, 2: 32, 3: 8}[self.dimension] if self.coarsest == 2 else self.coarsest

    def checked(self, M: Any, name: str = "M") -> int:
        """M as an int, if this domain has such a mesh."""
        return checks.whole(name, M, self.coarsest)

    def mesh(self, M: int) -> Mesh:
        M = self.checked(M)
        limits.check_mesh(self.node_estimate(M), self.dimension, M)
        return cache.shared.get(("mesh", self, M), lambda: self._build(M))

    def resolution(self, nodes: float) -> int:
        """The finest M of the doubling family with at most so many nodes, or else the coarsest."""
        M = self.coarsest
        while self.node_estimate(2 * M) <= nodes:
            M *= 2
        return M


def settle(instance: object, **values: Any) -> None:
    """Store checked values on a frozen dataclass."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


def checked_grading(grading: Any) -> float:
    wanted = f"a number from 1 to {MAX_GRADING}"
    return checks.number("grading", grading, wanted, least=1, most=MAX_GRADING)


def coordinates(name: str, values: Any, wanted: str, axes: int) -> Array:
    """`values` as a finite float array with so many axes."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise checks.refusal(name, values, wanted) from None
    if array.ndim != axes or not array.size or not (abs(array) <= 1e100).all():
        raise checks.refusal(name, values, wanted)
    return array
