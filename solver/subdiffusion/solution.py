"""What a solve returns."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.display import cards
from subdiffusion.files import npz, paraview
from subdiffusion.problem.problem import Problem
from subdiffusion.space.mesh import Mesh


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """`u[n, i]` is U(tₙ⁻) at node `x[i]`. The arrays are read-only, as the cache shares them.

    `seconds` is the processor time that the stepping took. `problem` is None only in a loaded
    solution whose problem held a Python callable, which a file cannot keep.
    """

    problem: Problem | None
    M: int
    N: int
    gamma: float
    projection: str
    scheme: str
    t: Array
    u: Array
    seconds: float
    _mesh: Mesh = field(repr=False)

    @property
    def x(self) -> Array:
        """The nodes, boundary included: (nodes,) in 1D, ascending, and (nodes, d) otherwise."""
        return self._mesh.points[:, 0] if self._mesh.dimension == 1 else self._mesh.points

    @property
    def cells(self) -> Array:
        """The nodes of each element, (cells, d + 1)."""
        return self._mesh.cells

    @property
    def mass(self) -> Array:
        """∫u dx at each time."""
        corners = self._mesh.dimension + 1
        return self.u @ self._mesh.gathered(np.tile(self._mesh.volumes / corners, (corners, 1)))

    @property
    def remarks(self) -> tuple[str, ...]:
        return self.problem.remarks if self.problem else ()

    @property
    def nbytes(self) -> int:
        return self.t.nbytes + self.u.nbytes + self._mesh.nbytes

    def at(self, x: ArrayLike) -> Array:
        """Values (times, P) at the points x, which are (P,) in 1D, else (P, d). NaN outside."""
        points, dimension = np.asarray(x, dtype=float), self._mesh.dimension
        if not np.isfinite(points).all() or (dimension > 1 and points.shape[-1:] != (dimension,)):
            raise checks.refusal("x", x, f"finite points in {dimension}D")
        return (self._mesh.interpolation(points.reshape(-1, dimension)) @ self.u.T).T

    def save(self, file: npz.File) -> None:
        """Write an NPZ file that `subdiffusion.load` reads back."""
        settings = {name: getattr(self, name) for name in npz.SETTINGS}
        npz.write(file, self.problem, settings, self.t, self.u, self._mesh)

    def to_paraview(self, path: str | os.PathLike[str]) -> Path:
        """Write `path` as a .pvd time series, with its .vtu files in a folder beside it."""
        return paraview.write(Path(path), self._mesh, self.t, self.u)

    def __repr__(self) -> str:
        alpha = f"α = {self.problem.alpha:g}, " if self.problem else ""
        return (
            f"Solution({alpha}M = {self.M}, N = {self.N}, γ = {self.gamma:g}, {self.scheme}: "
            f"{len(self.t)} times × {len(self.x)} nodes)"
        )

    def _repr_html_(self) -> str:
        import pandas as pd

        rows = np.unique(np.linspace(0, len(self.t) - 1, 5).astype(int))
        u = self.u[rows]
        columns = {"t": self.t[rows], "min u": u.min(1), "max u": u.max(1), "∫u": self.mass[rows]}
        return cards.card(repr(self), self.remarks, pd.DataFrame(columns, index=rows))


def load(file: npz.File) -> Solution:
    """Read what `Solution.save` wrote, with this or any earlier release. Nothing is unpickled."""
    problem, settings, t, u, mesh = npz.read(file)
    return Solution(problem, **settings, t=t, u=u, _mesh=mesh)
