"""An interval, with a uniform mesh, a graded one, or the user's own nodes."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.space.domain import Domain, checked_grading, coordinates, settle
from subdiffusion.space.mesh import Mesh

GEOMETRIES = ("slab", "cylinder", "sphere")


@dataclass(frozen=True)
class Interval(Domain):
    """The interval (a, b), cut into M cells.

    With `grading` g > 1, node i lies at a distance ∝ i^g from `towards` (by default a); an inner
    point gets half of the cells on each side. With `nodes`, these are the mesh and set a and b;
    M is then their number of cells, or a multiple of it, which splits each cell equally.

    With the `geometry` "cylinder" or "sphere", x is the radius, and each integral has the weight
    2πx or 4πx². A start a > 0 makes it hollow.

    >>> Interval(0, 2, grading=2).mesh(4).points.ravel().tolist()
    [0.0, 0.125, 0.5, 1.125, 2.0]
    """

    a: float = 0.0
    b: float = 1.0
    grading: float = 1.0
    towards: float | None = None
    nodes: Sequence[float] | None = None
    geometry: str = "slab"

    def __post_init__(self) -> None:
        settle(self, grading=checked_grading(self.grading))
        if self.nodes is not None:
            self._adopt_nodes()
        a = checks.number("The interval's start a", self.a)
        b = checks.number("The interval's end b", self.b, f"a finite number above {a:g}", above=a)
        settle(self, a=a, b=b, geometry=checks.choice("geometry", self.geometry, GEOMETRIES))
        if self.geometry != "slab" and a < 0:
            raise checks.refusal(f"A {self.geometry}'s inner radius a", a, "at least 0")
        if self.towards is not None:
            wanted = f"a point of the interval [{a:g}, {b:g}]"
            settle(self, towards=checks.number("towards", self.towards, wanted, least=a, most=b))

    def _adopt_nodes(self) -> None:
        nodes = coordinates("nodes", self.nodes, "a list of finite numbers", axes=1)
        if len(nodes) < 3:
            raise checks.refusal("nodes", self.nodes, "at least three numbers, both ends included")
        for i in np.flatnonzero(np.diff(nodes) <= 0)[:1]:
            raise ValueError(f"nodes must ascend, but {nodes[i + 1]:g} follows {nodes[i]:g}.")
        for i in np.flatnonzero(np.diff(nodes) < 2**13 * np.spacing(abs(nodes[1:])))[:1]:
            neighbours = " and ".join(map(repr, nodes[i : i + 2].tolist()))
            raise ValueError(
                f"nodes {neighbours} differ by little more than rounding. Leave one out."
            )
        if (self.a, self.b) not in ((0, 1), (nodes[0], nodes[-1])):
            raise ValueError(f"nodes must run from a = {self.a} to b = {self.b}, ends included.")
        if self.grading != 1:
            raise ValueError("Give nodes or a grading, not both.")
        settle(self, nodes=tuple(nodes.tolist()), a=nodes[0], b=nodes[-1])

    @property
    def dimension(self) -> int:
        return 1

    @property
    def bounds(self) -> Array:
        return np.array([[self.a], [self.b]])

    @property
    def coarsest(self) -> int:
        return len(self.nodes) - 1 if self.nodes else 2

    @property
    def usual(self) -> int:
        return self.coarsest if self.nodes else super().usual

    def checked(self, M: Any, name: str = "M") -> int:
        if self.nodes and checks.whole(name, M, 2) % self.coarsest:
            raise checks.refusal(name, M, f"a multiple of the nodes' {self.coarsest} cells")
        return super().checked(M, name)

    def node_estimate(self, M: int) -> float:
        return M + 1

    def _arguments(self) -> dict[str, Any]:
        return asdict(self)

    def _build(self, M: int) -> Mesh:
        x = self._positions(np.arange(M + 1) / M)
        x[[0, -1]] = self.a, self.b
        if (np.diff(x) < 16 * np.spacing(abs(x[1:]))).any():
            raise ValueError(
                f"On ({self.a:.12g}, {self.b:.12g}), {M} cells are too small for double precision. "
                "Lower the grading or M, or move the interval nearer to 0."
            )
        return line_mesh(x, GEOMETRIES.index(self.geometry))

    def _positions(self, share: Array) -> Array:
        """One map for every M, which is what nests the meshes."""
        if self.nodes:
            return np.interp(share, np.linspace(0, 1, len(self.nodes)), self.nodes)
        focus = self.a if self.towards is None or self.grading == 1 else self.towards
        split = 0.0 if focus == self.a else 1.0 if focus == self.b else 0.5
        before = share < split
        reach = np.where(before, self.a - focus, self.b - focus)
        return focus + reach * (abs(share - split) / max(split, 1 - split)) ** self.grading


def line_mesh(x: Array, radial: int) -> Mesh:
    """The mesh with the ascending nodes x."""
    cells = np.column_stack([np.arange(len(x) - 1), np.arange(1, len(x))])
    return Mesh.of(x[:, None], cells, np.array([0, len(x) - 1]), radial)
