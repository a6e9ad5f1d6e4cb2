"""The `Solution` of a solve with a tolerance, a higher degree or Radau steps, and `load`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from subdiffusion.accuracy.computed import ComputedSolution, Method
from subdiffusion.accuracy.expansion import Expansion
from subdiffusion.accuracy.partition import min_width
from subdiffusion.accuracy.picture import Picture, PicturePlan
from subdiffusion.arrays import Array, finite_or_zero, read_only
from subdiffusion.equation.high_order.assembly import load_of
from subdiffusion.equation.high_order.rules import Rules
from subdiffusion.files import npz
from subdiffusion.formula.features.structure import surely_continuous
from subdiffusion.formula.field import Field
from subdiffusion.problem.model import Model
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.remarks import Remark, note, ordered, raises_warnings, warn_caller, warning
from subdiffusion.runtime import limits
from subdiffusion.solution import Solution, known_remarks
from subdiffusion.space.mesh import Mesh

PICTURE_SHARE = 0.6  # of tol, for the error of the piecewise linear picture
GIVEN_MESH_PICTURE = 1e-6  # that error without tol
SKETCH = (3e-4, 30_000)  # the error and the most nodes of the picture in a plot
MAX_SAVED_PICTURE = 2_000_000  # values


@dataclass(frozen=True, eq=False)
class HighOrder:
    """What the solve computed.

    With `tol`, `error` is the estimated relative error. `fitted` says that `tol` chose the mesh.
    With a capacity c, `masses` holds ∫cU at each time.
    """

    expansion: Expansion
    tol: float | None
    error: float | None
    fitted: bool
    masses: Array | None = None

    @classmethod
    def of(
        cls,
        model: Model,
        expansion: Expansion,
        tol: float | None = None,
        error: float | None = None,
        fitted: bool = False,
    ) -> "HighOrder":
        masses = None
        if model.capacity:
            weights = load_of(model.capacity, Rules(expansion.space, model.T, fitted))
            masses = read_only(expansion.apply(weights[None])[:, 0])
        return cls(expansion, tol, error, fitted, masses)


class HighOrderSolution(Solution):
    """A Solution whose `x`, `u` and `cells` are a piecewise linear picture, made when first read.

    `at`, `mass`, `mean` and `flux` come from the finite element solution itself.
    """

    _solved: HighOrder

    def __init__(self, **fields: Any) -> None:
        """It takes the fields of a Solution, with `_solved` in place of `u` and `_mesh`."""
        vars(self).update({"_levels": None, "_own_remarks": (), **fields})

    def _fields(self) -> dict[str, Any]:
        names = {*self.__dataclass_fields__, "_solved"} - {"u", "_mesh"}
        return {name: getattr(self, name) for name in names}

    @property
    def degree(self) -> int:
        return self._expansion.space.degree

    @property
    def _expansion(self) -> Expansion:
        return self._solved.expansion

    @property
    def _initial(self) -> Field | None:
        """u₀, if it stands for the solution at t = 0. No fitted mesh is made to resolve it."""
        if not (self._solved.fitted and self.problem and (self.t == 0).any()):
            return None
        model = model_of(self.problem)
        return None if model.point_masses else model.u0

    # The piecewise linear picture.

    def _plan(self, accuracy: float, max_nodes: float) -> PicturePlan:
        rows = np.argsort(self.t)
        if self._solved.fitted and self._initial is None:
            rows = rows[self.t[rows] > 0]
        return PicturePlan(self._expansion, rows, accuracy, max_nodes)

    @property
    def _accuracy(self) -> float:
        tol, error = self._solved.tol, self._solved.error or 0.0
        return max(PICTURE_SHARE * tol - 0.5 * error, 0.3 * tol) if tol else GIVEN_MESH_PICTURE

    @cached_property
    def _full_plan(self) -> PicturePlan:
        most = limits.MAX_NODES[self._expansion.space.mesh.dimension]
        if not self._solved.tol:
            most = 30 * self._expansion.space.size
        return self._plan(self._accuracy, min(most, limits.MAX_STORED / 5 / len(self.t)))

    def _drawn(self, plan: PicturePlan) -> Picture:
        initial, mesh, extra = self._initial, self._expansion.space.mesh, np.empty(0)
        if initial and mesh.dimension == 1:
            inner = mesh.points[1:-1, 0]
            beside = inner + np.outer([-2, 2], min_width(abs(inner) + 1e-3 * np.ptp(mesh.points)))
            values = finite_or_zero(initial(beside.reshape(1, -1)))
            jumps = np.ptp(values.reshape(2, -1), axis=0) > 1e-6 * abs(values).max(initial=0)
            extra = beside[:, jumps].ravel()
        fine, u = plan.build(extra)
        if initial:
            u = self._with_initial(np.array(u), fine.points)
        return Picture(fine, read_only(u))

    def _with_initial(self, values: Array, points: Array) -> Array:
        """The `values` (times, P) with u₀ at t = 0, wherever both are finite."""
        if initial := self._initial:
            rows, exact = self.t == 0, initial(points.T)
            values[rows] = np.where(np.isfinite(exact + values[rows]), exact, values[rows])
        return values

    @cached_property
    def _picture(self) -> Picture:
        warn_caller([warning(r.cause, r.remedy, code=r.code) for r in self._picture_remarks])
        return self._drawn(self._full_plan)

    @property
    def u(self) -> Array:  # type: ignore[override]
        return self._picture.u

    @property
    def _mesh(self) -> Mesh:  # type: ignore[override]
        return self._picture.mesh

    @cached_property
    def _sketch(self) -> Picture:
        most = min(SKETCH[1], limits.MAX_STORED / 10 / len(self.t))
        return self._drawn(self._plan(max(SKETCH[0], self._accuracy / 30), most))

    @property
    def _picture_remarks(self) -> tuple[Remark, ...]:
        found, tol = [], self._solved.tol
        remedy = "at(points), mass and flux have the full accuracy."
        if tol and self._full_plan.error > 1.01 * self._accuracy:
            cause = (
                "At their size limit, x, u and cells are a piecewise linear picture with an error "
                f"of about {self._full_plan.error:.0e}, and do not meet tol."
            )
            found.append(note(cause, remedy, code="picture-too-coarse"))
        initial = self._initial
        may_jump = initial and not (initial.tree and surely_continuous(initial.tree))
        if may_jump and self._expansion.space.mesh.dimension > 1:
            cause = "If u₀ jumps, the piecewise linear u does not meet tol at the time 0."
            found.append(note(cause, remedy, code="initial-value-unresolved"))
        return tuple(found)

    # What comes from the finite element solution.

    @cached_property
    def remarks(self) -> tuple[Remark, ...]:
        return ordered(super().remarks, self._picture_remarks)

    @property
    def _has_given_mesh(self) -> bool:
        return not self._solved.fitted

    @property
    def mass(self) -> Array:
        return super().mass if self._solved.masses is None else self._solved.masses.copy()

    def _values_at(self, points: Array) -> Array:
        matrix: sparse.csr_array = self._expansion.space.interpolation(points)
        return self._with_initial(self._expansion.apply(matrix), points)

    def _fluxes(self) -> dict[str, Array]:
        return self._computed("flux").fluxes()

    def _computed(self, wanted: str) -> ComputedSolution:
        solved = self._solved
        method = Method(self._model(wanted), self._expansion.space, self.projection, solved.fitted)
        grid = self._time_grid
        return ComputedSolution(method, self.scheme, grid, self.t, solved.expansion, solved.error)

    @property
    def nbytes(self) -> int:
        return self.t.nbytes + self._expansion.nbytes

    def save(self, file: npz.File) -> None:
        most = min(MAX_SAVED_PICTURE / len(self.t), self._full_plan.max_nodes)
        mesh, u = self._drawn(self._plan(self._accuracy, most))
        npz.write(file, {**self._fields(), "u": u, "_mesh": mesh}, vars(self._solved))

    def _with_problem(self, problem: Problem) -> "HighOrderSolution":
        return HighOrderSolution(**{**self._fields(), "problem": problem})


def estimated_error(solution: Solution) -> float | None:
    """The relative error that a solve to a tolerance reached, or None for any other solve."""
    return solution._solved.error if isinstance(solution, HighOrderSolution) else None


@raises_warnings(known_remarks)
def load(file: npz.File) -> Solution:
    """The Solution in a `file` that this or any earlier release saved. Nothing is unpickled.

    >>> import subdiffusion as sd
    >>> sd.solve(sd.Problem(0.5), M=8, N=4).save("result.npz")
    >>> sd.load("result.npz")
    Solution(α = 0.5, M = 8, N = 4, γ = 2, dg: 5 times × 9 nodes)
    """
    fields, high_order = npz.read(file)
    if high_order is None:
        return Solution(**fields)
    del fields["u"], fields["_mesh"]
    return HighOrderSolution(**fields, _solved=HighOrder(**high_order))
