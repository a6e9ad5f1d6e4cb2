"""The `Solution` that a solve returns."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.accuracy import estimate
from subdiffusion.accuracy.computed import ComputedSolution, Method
from subdiffusion.accuracy.expansion import Expansion
from subdiffusion.accuracy.picture import Picture
from subdiffusion.arrays import Array, read_only
from subdiffusion.display import plots, reprs
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.flux import fluxes
from subdiffusion.equation.high_order.assembly import product_load
from subdiffusion.errors import InputError
from subdiffusion.files import npz, paraview
from subdiffusion.problem.model import Model
from subdiffusion.problem.problem import Problem, input_remarks, model_of
from subdiffusion.problem.remarks import about_mesh, about_steps
from subdiffusion.remarks import Remark, ordered
from subdiffusion.runtime import cache
from subdiffusion.runtime.progress import Progress, track_progress
from subdiffusion.space.lagrange import LagrangeSpace
from subdiffusion.space.mesh import Mesh
from subdiffusion.time.grids import GeneralGrid, GradedGrid, TimeGrid

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """`u[n, i]` is U(tₙ⁻) at node `x[i]`. The arrays are read-only, as the cache shares them.

    A solve to a tolerance has no `gamma`, and unless M was given, M counts the cells that it chose.
    With a `degree` above 1, `x`, `u` and `cells` are a piecewise linear picture of the solution on
    a finer mesh, and `at`, `mass` and `flux` come from the solution itself.

    `seconds` is the processor time that the stepping took. `problem` is None only in a loaded
    solution whose problem had a Python callable, which a file cannot keep.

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
    def degree(self) -> int:
        """The polynomial degree of the finite elements."""
        return 1

    @cached_property
    def _expansion(self) -> Expansion:
        return Expansion(LagrangeSpace(self._mesh, 1), self.u, None, None)

    @property
    def _sketch(self) -> Picture:
        """A piecewise linear picture that is fine enough for a plot."""
        return Picture(self._mesh, self.u)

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
        """The total ∫cu dx at each time; in a cylinder or sphere with the weight 2πx or 4πx²."""
        return self.mean * self._expansion.integrals.sum()

    @property
    def mean(self) -> Array:
        """∫u dx over the domain's volume, at each time."""
        integrals = self._expansion.integrals
        return self._expansion.apply(integrals[None])[:, 0] / integrals.sum()

    def mean_over(self, region: str) -> Array:
        """The mean of u at each time over a `region`, which is a condition such as "x < 0.2".

        >>> import subdiffusion as sd
        >>> solution = sd.solve(sd.Problem(0.5, u0="x", boundary="neumann"), M=8, N=4)
        >>> print(f"{solution.mean_over('x < 0.2')[0]:.6f}")
        0.100000
        """
        indicator = self._model("mean over a region").field("region", region, time_dependent=False)
        if not np.isin(indicator(self._expansion.space.points.T), (0, 1)).all():
            cause = "The region must be a condition, such as x < 0.2."
            raise InputError(cause, code="invalid-region")
        weights = product_load(self._expansion.space, indicator)
        if not weights.sum() > 0:
            raise InputError("The region lies outside the domain.", code="empty-region")
        return self._expansion.apply(weights[None])[:, 0] / weights.sum()

    @property
    def variance(self) -> Array:
        """∫|x − x̄|² u dx / ∫u dx at each time, where x̄ is the centroid of u.

        After a point release without drift, this is the mean squared displacement. In a cylinder or
        a sphere x̄ is the centre. It is NaN where the integral of u vanishes.

        >>> import subdiffusion as sd
        >>> release = sd.Problem(1, u0="delta(x)", domain=sd.Interval(-20, 20))
        >>> sd.solve(release, tol=1e-6, times=[0.5, 1]).variance.round(4).tolist()
        [1.0, 2.0]
        """
        expansion = self._expansion
        gauss, points = expansion.rules.gauss, expansion.space.mesh.points
        is_radial = np.ptp(expansion.space.mesh.radial_weight(points[:, 0])) > 0
        # Measuring from the middle of the domain limits the cancellation below.
        middle = np.zeros(1) if is_radial else (points.min(axis=0) + points.max(axis=0)) / 2
        x = [axis - origin for axis, origin in zip(gauss.points, middle, strict=True)]
        weights = (
            gauss.weights * np.reshape(factor, gauss.weights.shape)
            for factor in (sum(axis**2 for axis in x), *x)
        )
        rows = [expansion.integrals, *(gauss.test(each[..., None, None])[0] for each in weights)]
        total, *moments = expansion.apply(np.array(rows)).T
        with np.errstate(all="ignore"):
            second, *first = moments / np.where(total == 0, np.nan, total)
        return second if is_radial else second - np.square(first).sum(axis=0)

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
        return self._by_part(self._fluxes())

    def _by_part(self, columns: dict[str, Array]) -> pd.DataFrame:
        table = pd.DataFrame(columns, pd.Index(self.t, name="t", copy=True), copy=True)
        return table.rename_axis(columns="part")

    def _fluxes(self) -> dict[str, Array]:
        later, equation = self.t > 0, Equation(self._model("flux"), self._mesh, self.scheme)
        columns = {}
        for name, values in fluxes(equation, self._time_grid, self.t[later], self.u[later]).items():
            columns[name] = np.full(len(self.t), np.nan)
            columns[name][later] = values
        return columns

    def flux_error(self, progress: Progress = None) -> pd.DataFrame:
        """An estimate of the absolute error of each entry of `flux`, in a table of the same form.

        It is the difference from a more accurate solve. `progress` is as in `solve`.

        >>> import subdiffusion as sd
        >>> solution = sd.solve(sd.Problem(0.5, u0="sine"), M=16, N=20)
        >>> f"{solution.flux['left'][1]:.4f} ± {solution.flux_error()['left'][1]:.0e}"
        '-0.1786 ± 8e-05'
        """
        solved = self._computed("flux error")
        with track_progress(progress, "flux error") as report:
            better = cache.shared.get(
                solved.key("flux error"), lambda: estimate.reference_fluxes(solved, report), report
            )
        own = self._flux
        return self._by_part(
            {name: abs(own[name].to_numpy() - better.get(name, np.nan)) for name in own}
        )

    @cached_property
    def remarks(self) -> tuple[Remark, ...]:
        """Warnings and notes on the problem's inputs, on this mesh and on these steps.

        A given mesh and given steps are checked by quick solves to a tolerance, and get a warning
        if their error is above a tenth of the solution.
        """
        if self.problem is None:
            return self._known_remarks
        found = ordered(self._known_remarks, self._about_inputs(quick=False))
        return ordered(found, self._large_errors())

    @property
    def _has_given_mesh(self) -> bool:
        return True

    def _about_inputs(self, quick: bool) -> list[Remark]:
        assert self.problem is not None
        found = input_remarks(self.problem, quick)
        # A mesh and steps that `tol` chose lie on a reaction's switches.
        return [r for r in found if self._has_given_mesh or r.code != "switching-reaction"]

    def _large_errors(self) -> tuple[Remark, ...]:
        if self.problem is None or not self._has_given_mesh:
            return ()
        solved, all_levels = self._computed("check"), len(self.t) == self.N + 1
        found = cache.shared.get(
            solved.key("large errors"), lambda: estimate.large_errors(solved, all_levels)
        )
        # The Péclet number names the same fault of the mesh, and with a better remedy.
        is_named = any(remark.code == "cell-peclet" for remark in self._known_remarks)
        return tuple(r for r in found if not (is_named and r.code == "unresolved-layer"))

    @cached_property
    def _known_remarks(self) -> tuple[Remark, ...]:
        if self.problem is None:
            return ordered(self._own_remarks)
        found, model = self._about_inputs(quick=True), model_of(self.problem)
        if self._has_given_mesh and self.degree == 1:
            found += about_mesh(model, self._expansion.space.mesh, self.M)
        if self.gamma is not None:
            graded = GradedGrid(self.problem.T, self.N, self.gamma)
            found += about_steps(model, graded, self.scheme, self.degree)
        return ordered(found, self._own_remarks)

    @property
    def levels(self) -> Array:
        """Every time level of the solve. With `tol`, the times `t` lie between them."""
        if self.problem is None and self._levels is None:
            return self.t
        return read_only(self._time_grid.times(np.arange(self._time_grid.N + 1)))

    def error_estimate(self, progress: Progress = None) -> pd.DataFrame:
        """The L² errors of `space` and of `time` at each stored time, in a table indexed by t.

        They are the distances from solves to a tolerance: one on the same mesh, and one on a mesh
        that is adapted. `progress` is as in `solve`.

        >>> import subdiffusion as sd
        >>> errors = sd.solve(sd.Problem(0.5, u0="sine"), M=16, N=20).error_estimate()
        >>> [f"{error:.0e}" for error in errors.loc[1]]
        ['1e-04', '2e-05']
        """
        solved = self._computed("error estimate")
        with track_progress(progress, "error estimate") as report:
            space, time = cache.shared.get(
                solved.key("error estimate"), lambda: estimate.errors(solved, report), report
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
        points, dimension = np.asarray(x, dtype=float), self._expansion.space.mesh.dimension
        if not np.isfinite(points).all() or (dimension > 1 and points.shape[-1:] != (dimension,)):
            raise checks.refusal("x", x, f"finite points in {dimension}D")
        return self._values_at(points.reshape(-1, dimension))

    def _values_at(self, points: Array) -> Array:
        return self._expansion.apply(self._mesh.interpolation(points))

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
        mesh, u = self._sketch
        return plots.plot_solution(mesh, self.t, u, self.at, title, times, at, kind)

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

    def _model(self, wanted: str) -> Model:
        """`wanted` names the request in an error."""
        if self.problem is None:
            raise InputError(
                f"The {wanted} needs the problem, which this file could not keep.",
                code="problem-not-saved",
            )
        return model_of(self.problem)

    def _computed(self, wanted: str) -> ComputedSolution:
        """This solve as the error estimates take it."""
        method = Method(self._model(wanted), self._expansion.space, self.projection)
        return ComputedSolution(method, self.scheme, self._time_grid, self.t, self._expansion)

    def _with_problem(self, problem: Problem) -> "Solution":
        return replace(self, problem=problem)

    def __repr__(self) -> str:
        alpha = f"α = {self.problem.alpha:g}, " if self.problem else ""
        steps = "adapted" if self.gamma is None else f"γ = {self.gamma:g}"
        degree = f" of degree {self.degree}" * (self.degree > 1)
        return (
            f"Solution({alpha}M = {self.M}, N = {self.N}, {steps}, {self.scheme}: "
            f"{len(self.t)} times × {self._expansion.space.size} nodes{degree})"
        )

    def _repr_html_(self) -> str:
        rows = np.unique(np.linspace(0, len(self.t) - 1, 5).astype(int))
        u = self._sketch.u[rows]
        columns = {"t": self.t[rows], "min u": u.min(1), "max u": u.max(1), "mass": self.mass[rows]}
        return reprs.as_html(repr(self), self.remarks, pd.DataFrame(columns, index=rows))


def known_remarks(solution: Solution) -> tuple[Remark, ...]:
    """The solution's remarks that take no further work."""
    return solution._known_remarks


def checked_remarks(solution: Solution) -> tuple[Remark, ...]:
    """Those remarks, and the result of checking a given mesh and given steps."""
    return ordered(solution._known_remarks, solution._large_errors())


def sketch_of(solution: Solution) -> Picture:
    """A piecewise linear picture that is fine enough for a plot, and quicker than `x` and `u`."""
    return solution._sketch


def expansion_of(solution: Solution) -> Expansion:
    """The finite element solution itself."""
    return solution._expansion
