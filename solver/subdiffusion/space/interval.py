"""The domain `Interval`, with a uniform mesh, a graded one, or the user's own nodes."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.errors import ArgumentError, InputError
from subdiffusion.space.domain import (
    Domain,
    checked_coordinates,
    checked_grading,
    set_frozen_fields,
)
from subdiffusion.space.mesh import Mesh

# The index is the power of x in the weight of integrals.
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
        set_frozen_fields(self, grading=checked_grading(self.grading))
        if self.nodes is not None:
            self._use_given_nodes()
        a = checks.number("The interval's start a", self.a)
        b = checks.number("The interval's end b", self.b, f"a finite number above {a:g}", above=a)
        set_frozen_fields(
            self, a=a, b=b, geometry=checks.choice("geometry", self.geometry, GEOMETRIES)
        )
        if self.geometry != "slab" and a < 0:
            raise checks.refusal(f"A {self.geometry}'s inner radius a", a, "at least 0")
        if self.towards is not None:
            wanted = f"a point of the interval [{a:g}, {b:g}]"
            set_frozen_fields(
                self, towards=checks.number("towards", self.towards, wanted, least=a, most=b)
            )

    def _use_given_nodes(self) -> None:
        """Check the user's nodes, and take a and b from them."""
        nodes = checked_coordinates("nodes", self.nodes, "a list of finite numbers", axes=1)
        if len(nodes) < 3:
            raise checks.refusal("nodes", self.nodes, "at least three numbers, both ends included")
        gaps = np.diff(nodes)
        if (gaps <= 0).any():
            i = np.argmax(gaps <= 0)
            reason = f"must ascend, but {nodes[i + 1]:g} follows {nodes[i]:g}."
            raise ArgumentError("nodes", reason, code="invalid-nodes")
        too_close = gaps < 2**13 * np.spacing(abs(nodes[1:]))
        if too_close.any():
            i = np.argmax(too_close)
            neighbours = " and ".join(map(repr, nodes[i : i + 2].tolist()))
            reason = f"{neighbours} differ by little more than rounding."
            raise ArgumentError("nodes", reason, "Leave one out.", code="invalid-nodes")
        if (self.a, self.b) not in ((0, 1), (nodes[0], nodes[-1])):  # (0, 1) is the default
            reason = f"must run from a = {self.a} to b = {self.b}, ends included."
            raise ArgumentError("nodes", reason, code="invalid-nodes")
        if self.grading != 1:
            raise InputError("Give nodes or a grading, not both.", code="nodes-and-grading")
        set_frozen_fields(self, nodes=tuple(nodes.tolist()), a=nodes[0], b=nodes[-1])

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
            raise InputError(
                f"On ({self.a:.12g}, {self.b:.12g}), {M} cells are too small for double precision.",
                "Lower the grading or M, or move the interval nearer to 0.",
                code="cells-too-small",
            )
        return line_mesh(x, GEOMETRIES.index(self.geometry))

    def _positions(self, fraction: Array) -> Array:
        """Node i of M lies at `_positions(i/M)`. This one map for every M makes the meshes nest."""
        if self.nodes:
            return np.interp(fraction, np.linspace(0, 1, len(self.nodes)), self.nodes)
        focus = self.a if self.towards is None or self.grading == 1 else self.towards
        # `split` is the fraction of the cells that lie to the left of the focus.
        if focus == self.a:
            split = 0.0
        elif focus == self.b:
            split = 1.0
        else:
            split = 0.5
        to_end = np.where(fraction < split, self.a - focus, self.b - focus)
        return focus + to_end * (abs(fraction - split) / max(split, 1 - split)) ** self.grading


def line_mesh(x: Array, radial: int) -> Mesh:
    """The mesh with the ascending nodes x, whose integrals have the weight x^radial."""
    cells = np.column_stack([np.arange(len(x) - 1), np.arange(1, len(x))])
    return Mesh.of(x[:, None], cells, np.array([0, len(x) - 1]), radial)
