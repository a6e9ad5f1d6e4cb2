"""The `Solution` that a solve returns, and `load` for a saved one."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.accuracy.estimate import ComputedSolution
from subdiffusion.arrays import Array, read_only
from subdiffusion.display import plots, reprs
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.flux import fluxes
from subdiffusion.errors import InputError
from subdiffusion.files import npz, paraview
from subdiffusion.problem.problem import Problem, input_remarks, model_of
from subdiffusion.problem.remarks import about_layers, about_mesh, about_steps
from subdiffusion.remarks import Remark, ordered, raises_warnings
from subdiffusion.runtime import cache
from subdiffusion.runtime.progress import Progress, split_progress, track_progress
from subdiffusion.space.elements import Space
from subdiffusion.space.mesh import Mesh
from subdiffusion.time.grids import GeneralGrid, GradedGrid, TimeGrid

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """`u[n, i]` is U(tₙ⁻) at node `x[i]`. The arrays are read-only, as the cache shares them.

    A solve to a tolerance has no `gamma`, and in 1D its M cells are of its own choice. `seconds`
    is the processor time that the stepping took. `problem` is None only in a loaded solution
    whose problem had a Python callable, which a file cannot keep.

    >>> import subdiffusion as sd
    >>> solution = sd.solve(sd.Problem(0.5, u0="sine"), M=32, N=50)
    >>> solution.u.shape, solution.at([0.5])[-1].round(3).tolist()
    ((51, 33), [0.057])
    """

    problem: Problem | None
    M: int
    N: int
    gamma: float | None
    projection: str
    scheme: str
    t: Array
    u: Array
    seconds: float
    _mesh: Mesh = field(repr=False)
    _levels: GeneralGrid | None = None  # the time grid, unless it is that of N and gamma
    _own_remarks: tuple[Remark, ...] = ()  # those that cannot be found again from the other fields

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
        """The total ∫u dx at each time; in a cylinder or sphere with the weight 2πx or 4πx²."""
        return self.u @ Space(self._mesh).lumped_mass

    @property
    def mean(self) -> Array:
        """The mass over the domain's volume, at each time."""
        return self.mass / Space(self._mesh).measures.sum()

    @property
    def flux(self) -> pd.DataFrame:
        """The inflow ∫(κ ∂u/∂n − b·n u) through each part of the boundary, indexed by t.

        With the source and the reaction it adds up to ∂ₜᵅ of the mass. At t = 0 it is NaN.

        >>> import subdiffusion as sd
        >>> ends = {"left": sd.Dirichlet(1), "right": sd.Dirichlet(0)}
        >>> sd.solve(sd.Problem(1, 2, u0=0, T=9, boundary=ends)).flux.iloc[-1].round(6).to_dict()
        {'left': 2.0, 'right': -2.0}
        """
        return self._flux.copy()

    @cached_property
    def _flux(self) -> pd.DataFrame:
        later = self.t > 0
        equation = Equation(self._computed("flux").model, self._mesh, self.scheme)
        found = fluxes(equation, self._time_grid, self.t[later], self.u[later])
        table = pd.DataFrame(np.nan, pd.Index(self.t, name="t", copy=True), list(found))
        table.loc[later] = np.column_stack(list(found.values()))
        return table.rename_axis(columns="part")

    @cached_property
    def remarks(self) -> tuple[Remark, ...]:
        """Warnings and notes on the problem's inputs, on this mesh and on these steps.

        Two checks take further work, and are made only here: whether given steps are too long,
        and whether a formula in 2D or 3D is too fine for the quadrature. `solve` has raised all
        other warnings already.
        """
        if self.problem is None:
            return self._known_remarks
        found = ordered(self._known_remarks, input_remarks(self.problem))
        if self.gamma is None:
            return found
        computed = self._computed("check")
        return ordered(found, cache.shared.get(computed.key("long steps"), computed.check_steps))

    @cached_property
    def _known_remarks(self) -> tuple[Remark, ...]:
        if self.problem is None:
            return ordered(self._own_remarks)
        found = list(input_remarks(self.problem, quick=True))
        if self.gamma is not None:  # a solve to a tolerance has controlled these errors
            model, graded = model_of(self.problem), GradedGrid(self.problem.T, self.N, self.gamma)
            found += about_mesh(model, self._mesh, self.M)
            found += about_layers(model, self._mesh, self.t.max(), self.u[self.t.argmax()])
            found += about_steps(model, graded, self.scheme)
        return ordered(found, self._own_remarks)

    @property
    def levels(self) -> Array:
        """Every time level of the solve, of which `t` holds those that were stored."""
        if self.problem is None and self._levels is None:
            return self.t
        return read_only(self._time_grid.times(np.arange(self._time_grid.N + 1)))

    def error_estimate(self, progress: Progress = None) -> pd.DataFrame:
        """The L² errors of `space` and of `time` at each stored time, in a table indexed by t.

        It solves twice more, with halved cells and with halved steps. `progress` is as in `solve`.

        >>> import subdiffusion as sd
        >>> errors = sd.solve(sd.Problem(0.5, u0="sine"), M=16, N=20).error_estimate()
        >>> [f"{error:.0e}" for error in errors.loc[1]]
        ['1e-04', '2e-05']
        """
        solved = self._computed("error estimate")
        with track_progress(progress, "error estimate") as report:
            first, second = split_progress(report, [2**self._mesh.dimension, 2])
            space, time = cache.shared.get(
                solved.key("error estimate"),
                lambda: (solved.space_error(first), solved.time_error(second)),
                report,
            )
        index = pd.Index(self.t, name="t", copy=True)
        return pd.DataFrame({"space": space, "time": time}, index, copy=True)

    @property
    def nbytes(self) -> int:
        return self.t.nbytes + self.u.nbytes + self._mesh.nbytes

    def at(self, x: ArrayLike) -> Array:
        """Values (times, P) at the points x, which are (P,) in 1D, else (P, d). NaN outside.

        >>> import subdiffusion as sd
        >>> sd.solve(sd.Problem(0.5, u0="hat"), M=8, N=4).at([0.25, 2])[0].round(9).tolist()
        [0.5, nan]
        """
        points, dimension = np.asarray(x, dtype=float), self._mesh.dimension
        if not np.isfinite(points).all() or (dimension > 1 and points.shape[-1:] != (dimension,)):
            raise checks.refusal("x", x, f"finite points in {dimension}D")
        return (self._mesh.interpolation(points.reshape(-1, dimension)) @ self.u.T).T

    def plot(
        self,
        times: ArrayLike | None = None,
        *,
        at: ArrayLike | None = None,
        kind: str | None = None,
    ) -> Any:
        """The solution as a HoloViews object.

        Args:
            times: Draw the stored times nearest to these: by default six profiles in 1D, and else
                the last field. A field in 3D is a slice half way along z.
            at: Draw the history at these points instead.
            kind: "profiles", "field", "history", or in 1D "map" for space against time.

        >>> import subdiffusion as sd
        >>> len(sd.solve(sd.Problem(0.5)).plot([0.01, 1]))
        2
        """
        title = f"α = {self.problem.alpha:g}" if self.problem else "Solution"
        return plots.plot_solution(self._mesh, self.t, self.u, self.at, title, times, at, kind)

    def to_frame(self) -> pd.DataFrame:
        """A long table with a row for each time and node: t, the coordinates, and u.

        >>> import subdiffusion as sd
        >>> list(sd.solve(sd.Problem(0.5, domain="square"), M=4, N=2).to_frame())
        ['t', 'x', 'y', 'u']
        """
        positions = zip("xyz", np.tile(self._mesh.points.T, len(self.t)), strict=False)
        return pd.DataFrame(
            {"t": self.t.repeat(len(self.x)), **dict(positions), "u": self.u.ravel()}
        )

    def to_xarray(self) -> "xarray.DataArray":
        """u with the dimensions t and x, or in 2D and 3D t and node, with the nodes' coordinates.

        >>> import subdiffusion as sd
        >>> u = sd.solve(sd.Problem(0.5, u0="sine")).to_xarray()
        >>> print(f"{u.sel(t=1, x=0.5).item():.3f}")
        0.057
        """
        import xarray

        along = "x" if self._mesh.dimension == 1 else "node"
        positions = {
            name: (along, axis) for name, axis in zip("xyz", self._mesh.points.T, strict=False)
        }
        attributes = {"alpha": self.problem.alpha} if self.problem else {}
        coordinates = {"t": self.t, **positions}
        return xarray.DataArray(np.array(self.u), coordinates, ("t", along), "u", attributes)

    def save(self, file: npz.File) -> None:
        """Write an NPZ `file`, a path or a binary stream, that `subdiffusion.load` reads back.

        >>> import io, subdiffusion as sd
        >>> sd.solve(sd.Problem(0.5), M=8, N=4).save(io.BytesIO())
        """
        npz.write(file, {name: getattr(self, name) for name in self.__dataclass_fields__})

    def to_paraview(self, path: str | os.PathLike[str]) -> Path:
        """Write `path` as a .pvd time series, with its .vtu files in a folder beside it.

        Returns the path of the .pvd file.

        >>> import subdiffusion as sd
        >>> sd.solve(sd.Problem(0.5, domain="square"), M=4, N=2).to_paraview("field").name
        'field.pvd'
        """
        return paraview.write(Path(path), self._mesh, self.t, self.u)

    @property
    def _time_grid(self) -> TimeGrid:
        if self._levels:
            return self._levels
        assert self.problem is not None and self.gamma is not None
        return GradedGrid(self.problem.T, self.N, self.gamma)

    def _computed(self, wanted: str) -> ComputedSolution:
        """This solve as the error estimates take it. `wanted` names the request in an error."""
        if self.problem is None:
            raise InputError(
                f"The {wanted} needs the problem, which this file could not keep.",
                code="problem-not-saved",
            )
        method = (self.M, self._mesh, self._time_grid, self.scheme, self.projection)
        return ComputedSolution(model_of(self.problem), *method, self.t, self.u)

    def __repr__(self) -> str:
        alpha = f"α = {self.problem.alpha:g}, " if self.problem else ""
        steps = "adapted" if self.gamma is None else f"γ = {self.gamma:g}"
        return (
            f"Solution({alpha}M = {self.M}, N = {self.N}, {steps}, {self.scheme}: "
            f"{len(self.t)} times × {len(self.x)} nodes)"
        )

    def _repr_html_(self) -> str:
        rows = np.unique(np.linspace(0, len(self.t) - 1, 5).astype(int))
        u = self.u[rows]
        columns = {"t": self.t[rows], "min u": u.min(1), "max u": u.max(1), "∫u": self.mass[rows]}
        return reprs.as_html(repr(self), self.remarks, pd.DataFrame(columns, index=rows))


def known_remarks(solution: Solution) -> tuple[Remark, ...]:
    """The solution's remarks, except those that take further work."""
    return solution._known_remarks


@raises_warnings(known_remarks)
def load(file: npz.File) -> Solution:
    """The Solution in a `file` that this or any earlier release saved. Nothing is unpickled.

    >>> import subdiffusion as sd
    >>> sd.solve(sd.Problem(0.5), M=8, N=4).save("result.npz")
    >>> sd.load("result.npz")
    Solution(α = 0.5, M = 8, N = 4, γ = 2, dg: 5 times × 9 nodes)
    """
    return Solution(**npz.read(file))
