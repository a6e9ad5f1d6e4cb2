"""Measures the convergence in space, as in the tables and the figure of the paper (`paper.py`).

For u₀ of regularity δ, the paper bounds the errors by

    ‖e(t)‖ + h‖∇e(t)‖ ≤ C h² t^(−α(2−δ)/2).

So the errors are weighted by t^(α(2−δ)/2), and their maxima over t should have the rates 2 and 1.

For elements of a degree p above 1, the weight is t^(α(p+1−δ)/2). That leaves the rates p + 1 and p
wherever the solution is smooth enough for them. With α < 1 it lies only in Ḣ^(δ+2), so the rates
stop at δ + 2 and δ + 1 unless the mesh follows the singularities of u₀.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import lcm
from typing import Any

import numpy as np
import pandas as pd

from subdiffusion import checks
from subdiffusion.accuracy.computed import usable_scheme
from subdiffusion.arrays import Array, read_only
from subdiffusion.display import plots
from subdiffusion.equation.equation import space_of
from subdiffusion.equation.initial_values import PROJECTIONS
from subdiffusion.errors import InputError
from subdiffusion.exact.base import Exact
from subdiffusion.formula.field import Coefficient, Field
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.problem.remarks import about_mesh, about_steps
from subdiffusion.remarks import Remark, note, ordered, raises_warnings, warning
from subdiffusion.runtime import cache, limits
from subdiffusion.runtime.progress import Progress, ProgressCallback, split_progress, track_progress
from subdiffusion.solve import ALL_SCHEMES, checked_degree, solve
from subdiffusion.space.norms import norms
from subdiffusion.studies import error_norms, high_degree_norms, rates
from subdiffusion.studies.references import exact_sampler, reference_key, resolve_reference
from subdiffusion.studies.result import StudyResult, stack_columns
from subdiffusion.time.grids import GradedGrid

NORMS = ("L2", "H1")
H1_NORMS = ("gradient", "kappa")
FINEST_NODES = {1: 300, 2: 1200, 3: 130}  # by dimension: nodes of the finest default mesh
MAX_RATE_SHIFT = 0.1  # that the first time level may cause without a warning
HIGH_DEGREE = note(
    "The theorem covers only the degree 1. A degree p reaches the rates p + 1 and p only if u is "
    "smooth within each cell.",
    code="theorem-degree",
)


@dataclass(frozen=True, eq=False, repr=False)
class SpatialStudy(StudyResult):
    """The errors on several meshes, from `spatial_study`. Each DataFrame is a fresh copy."""

    problem: Problem
    M: tuple[int, ...]
    M_ref: int | None  # None if the reference is an exact solution
    N: int
    gamma: float
    delta: float
    log_factor: bool
    t: Array  # t₁ … t_N
    remarks: tuple[Remark, ...]
    _errors: Array  # (norm, mesh, time)
    degree: int = 1

    @property
    def weight(self) -> Array:
        """t^(α(degree+1−δ)/2) at each level, divided by √log(e² + 1/t) if `log_factor` is set."""
        power = self.t ** (self.problem.alpha * (self.degree + 1 - self.delta) / 2)
        return power / np.sqrt(np.log(np.exp(2) + 1 / self.t)) if self.log_factor else power

    @property
    def errors(self) -> pd.DataFrame:
        """The errors, indexed by t > 0, with the columns (norm, M)."""
        norm, mesh = np.indices((len(NORMS), len(self.M))).reshape(2, -1)
        columns = pd.MultiIndex(  # the same as `from_product`, but a millisecond faster
            [NORMS[::-1], self.M], [1 - norm, mesh], names=["norm", "M"], verify_integrity=False
        )
        values = self._errors.reshape(-1, self.N).T
        return pd.DataFrame(values, pd.Index(self.t, name="t", copy=True), columns, copy=True)

    @property
    def weighted_errors(self) -> pd.DataFrame:
        return self.errors.mul(self.weight, axis=0)

    @property
    def table(self) -> pd.DataFrame:
        """The largest weighted errors and their rates, indexed by M."""
        largest = np.fmax.reduce(self._errors * self.weight, axis=2)
        return rates.rate_table("M", self.M, dict(zip(NORMS, largest, strict=True)))

    def slope(self, M: int | None = None, norm: str = "L2") -> rates.Slope:
        """The slope of the error against t on log-log axes, beside −α(2−δ)/2.

        Args:
            M: One of the study's meshes. By default the finest.
            norm: "L2" or "H1".

        Returns:
            The `fitted` and the `predicted` slope, the `window` of times that the fit covers, and
            the number of `points` in it. With fewer than three, `fitted` is NaN. Above the degree
            1 `predicted` is NaN, as the slope then depends on where the jumps of u₀ lie, and
            the fit leaves out the first two levels.

        >>> import subdiffusion as sd
        >>> sd.spatial_study(sd.Problem(0.5), M=[8, 16], N=20).slope().predicted
        -0.375
        """
        M = self.M[-1] if M is None else M
        if M not in self.M:
            raise checks.refusal("M", M, f"one of the study's meshes {list(self.M)}")
        row = ("l2", "h1").index(checks.choice("norm", norm, ("l2", "h1")))
        values = self._errors[row, self.M.index(M)]
        predicted = self.problem.alpha * (self.delta / 2 - 1)
        if self.degree > 1 or model_of(self.problem).memory:
            predicted = np.nan
        bounds = rates.window(self.problem, M)
        skipped = 0 if self.degree == 1 else 2  # see `_first_step_warning`
        return rates.slope_in_window(self.problem, bounds, self.t, values, predicted, skipped)

    @property
    def _title(self) -> str:
        reference = f"M_ref = {self.M_ref}" if self.M_ref else "exact reference"
        return (
            f"Spatial study: α = {self.problem.alpha:g}, δ = {self.delta:g}, N = {self.N}, "
            f"γ = {self.gamma:g}, {reference}"
        ) + f", degree {self.degree}" * (self.degree > 1)

    def plot(self, norm: str = "L2") -> Any:
        """The error in that `norm`, "L2" or "H1", against t on each mesh, as a HoloViews object.

        >>> import subdiffusion as sd
        >>> len(sd.spatial_study(sd.Problem(0.5), M=[8, 16], N=20).plot("H1"))
        2
        """
        norm = checks.choice("norm", norm, ("l2", "h1")).upper()
        lines = {f"M = {M}": (self.t, row.to_numpy()) for M, row in self.errors[norm].items()}
        return plots.curves(lines, "t", f"{norm} error", f"α = {self.problem.alpha:g}", "xy")

    def _long_series(self) -> "pd.Series[float]":
        return stack_columns(self.errors, "error")


@raises_warnings()
def spatial_study(
    problem: Problem,
    M: Iterable[int] | None = None,
    M_ref: int | None = None,
    N: int = 200,
    gamma: float = 2,
    delta: float | None = None,
    log_factor: bool = False,
    *,
    reference: Coefficient | Exact = "fine",
    h1_norm: str = "gradient",
    projection: str = "l2",
    scheme: str = "dg",
    progress: Progress = None,
    degree: int = 1,
) -> SpatialStudy:
    """Solve on each mesh of M and measure the L² and H¹ errors at each time level.

    Args:
        problem: What to solve.
        M, M_ref: The meshes, and that of a "fine" reference: by default four times the finest,
            or twice in 3D with a degree above 1.
        N, gamma, projection, scheme, progress: As in `solve`.
        delta: The δ of the weight t^(α(2−δ)/2). By default the problem's own, or else 0.
        log_factor: Divide the weight by √log(e² + 1/t).
        reference: "fine" (M_ref, with the same steps), "exact" or what `exact_solution` returns
            (a manufactured solution, or the series), or your own as a formula or a callable.
        h1_norm: "gradient" for ‖∇e‖, or "kappa" for ‖√κ ∇e‖.
        degree: That of the elements, from 1 to 3. The weight becomes t^(α(degree+1−δ)/2).

    Returns:
        The study, with the `errors` at each time and a `table` of rates.

    >>> import subdiffusion as sd
    >>> study = sd.spatial_study(sd.Problem(0.5, u0="sine"), M=[8, 16], N=20)
    >>> print(f"{study.table['H1_rate'][16]:.1f}")
    1.0
    """
    model = model_of(problem)
    time_grid = GradedGrid.of(problem.T, N, gamma)
    delta, remarks = rates.resolve_delta(problem, delta)
    weighted = checks.choice("h1_norm", h1_norm, H1_NORMS) == "kappa"
    if weighted and (model.kappa_matrix or model.nonlinear_kappa):
        kind = "a matrix κ" if model.kappa_matrix else "a κ that depends on u"
        raise InputError(
            f"h1_norm = 'kappa' cannot take {kind}.",
            "Use 'gradient'.",
            code="kappa-norm-of-matrix" if model.kappa_matrix else "kappa-norm-nonlinear",
        )
    projection = checks.choice("projection", projection, PROJECTIONS)
    scheme, replaced = usable_scheme(model, checks.choice("scheme", scheme, ALL_SCHEMES))
    degree = checked_degree(degree, projection)
    if log_factor not in (True, False):
        raise checks.refusal("log_factor", log_factor, "True or False")
    chosen = resolve_reference(problem, reference)
    meshes, M_ref = checked_meshes(problem, M, M_ref, time_grid.N, chosen == "fine", degree)
    solver = partial(
        solve, problem, N=time_grid.N, gamma=time_grid.gamma,
        projection=projection, scheme=scheme, degree=degree,
    )  # fmt: skip
    measuring = error_norms if degree == 1 else high_degree_norms

    def measure(report: ProgressCallback) -> tuple[Array, Array]:
        """The errors (2, meshes, N), and the time stepping's L² error (N,) on the finest mesh."""
        sizes = [*meshes, M_ref] if M_ref else meshes
        costs = [problem.domain.node_estimate(size) for size in sizes]
        *solve_reports, error_report = split_progress(
            report, [*costs, costs[-1] * (0.2 if M_ref else 4)]
        )
        sampler = None if M_ref else exact_sampler(problem, chosen, meshes[-1] * degree**2)
        solutions = [
            solver(size, progress=part) for size, part in zip(sizes, solve_reports, strict=True)
        ]
        if sampler is None:
            errors = measuring.errors_against_fine_mesh(
                problem, solutions[:-1], solutions[-1], weighted, error_report
            )
            # The reference has the same time grid, so the error of the time stepping cancels.
            return read_only(errors), np.zeros(time_grid.N)

        # Meshes that all nest in the finest share one quadrature rule.
        groups = [solutions] if lcm(*meshes) == meshes[-1] else [[one] for one in solutions]
        halved_report, *parts = split_progress(error_report, [1.0] * (1 + len(groups)))
        finest = solutions[-1]
        halved = solver(finest.M, N=2 * time_grid.N, keep=finest.t, progress=halved_report)
        by_group = [
            measuring.errors_against_exact(problem, group, sampler, weighted, part)
            for group, part in zip(groups, parts, strict=True)
        ]
        if degree == 1:
            time_errors = norms(space_of(problem, finest.M), finest.u[1:] - halved.u[1:])[0]
        else:
            same_space = replace(halved._expansion, space=finest._expansion.space)
            time_errors = finest._expansion.distances(same_space)[1:]
        return read_only(np.concatenate(by_group, axis=1)), time_errors

    inputs = (model.key(), reference_key(chosen))
    key = None
    if None not in inputs:
        key = ("errors", inputs, meshes, M_ref, time_grid, weighted, projection, scheme, degree)
    with track_progress(progress, "spatial study") as report:
        errors, time_errors = cache.shared.get(key, lambda: measure(report), report)
    t = read_only(time_grid.times(np.arange(1, time_grid.N + 1)))
    study = SpatialStudy(
        problem, meshes, M_ref, time_grid.N, time_grid.gamma,
        delta, bool(log_factor), t, (), errors, degree,
    )  # fmt: skip
    problem_remarks = problem.remarks
    if degree > 1:  # the note on extra terms would promise the rates 2 and 1
        kept = (remark for remark in problem_remarks if remark.code != "theorem-extra-terms")
        problem_remarks = (HIGH_DEGREE, *kept, *_first_step_warning(study))
    mesh_remarks = about_mesh(model, problem.domain.mesh(meshes[0]), meshes[0])
    step_remarks = (*about_steps(model, time_grid, scheme, degree), *replaced)
    reference_remarks = _reference_warnings(study, time_errors, isinstance(chosen, Field))
    return replace(
        study,
        remarks=ordered(problem_remarks, mesh_remarks, step_remarks, remarks, reference_remarks),
    )


def _first_step_warning(study: SpatialStudy) -> Iterator[Remark]:
    """A warning if the first time level alone moves the last rates against a fine mesh.

    One step leaves a thinner layer than the equation does, which a high degree notices.
    """
    if not study.M_ref or len(study.M) < 2 or study.N < 2:
        return
    weighted = study._errors[:, -2:] * study.weight
    with np.errstate(all="ignore"):
        excess = np.log(weighted.max(axis=2) / weighted[..., 1:].max(axis=2))
        shifts = np.diff(excess) / np.log(study.M[-1] / study.M[-2])
    if (abs(shifts) > MAX_RATE_SHIFT).any():
        yield warning(
            "The error at the first time level distorts the last rates.",
            "Raise gamma or N, so that the first step is shorter.",
            code="time-error-in-rates",
        )


def _reference_warnings(
    study: SpatialStudy, time_errors: Array, user_supplied: bool
) -> Iterator[Remark]:
    """Warnings that an exact reference is inaccurate, wrong, or shows the time error as well."""
    if (unknown := np.isnan(study._errors).any(axis=(0, 1))).any():
        yield warning(
            f"Up to t = {study.t[unknown].max():.3g} the exact series is not accurate enough for "
            "some of the errors. They are left out, as NaN.",
            code="series-inaccurate",
        )
    if (time_errors * study.weight).max() > 0.1 * np.fmax.reduce(
        study._errors[0, -1] * study.weight
    ):
        yield warning(
            "An exact reference also shows the error of the time steps, and here that is more than "
            f"a tenth of the error for M = {study.M[-1]}.",
            "Raise N or gamma to see the rates in space.",
            code="time-error-in-rates",
        )
    elif user_supplied and study.table["L2_rate"].iloc[-1] < 0.25:
        yield warning(
            "The errors do not fall with h.",
            "Check that the exact solution solves this problem.",
            code="errors-do-not-fall",
        )


def checked_meshes(
    problem: Problem,
    M: Iterable[int] | None,
    M_ref: int | None,
    N: int,
    fine: bool,
    degree: int = 1,
) -> tuple[tuple[int, ...], int | None]:
    """Check M and M_ref, and fill in their defaults.

    Returns the values of M in ascending order, and M_ref, which is None unless the reference is a
    `fine` mesh.
    """
    domain = problem.domain
    if M is None:
        nodes = FINEST_NODES[domain.dimension] / degree**domain.dimension
        finest = max(domain.resolution(nodes), 2 * domain.coarsest)
        count = 5 if domain.dimension == 1 else 4
        M = [finest >> k for k in range(count) if finest >> k >= domain.coarsest]
        # Leave out M = 1 if all its nodes are Dirichlet nodes.
        M = [size for size in M if size * degree > 1 or len(space_of(problem, size).free)]
    meshes = tuple(map(domain.checked, checks.ascending("M", M, min(domain.coarsest, 2))))
    if not fine and M_ref is not None:
        raise InputError(
            f"M_ref = {M_ref} has no use with an exact reference.",
            "Leave it out.",
            code="conflicting-arguments",
        )
    if fine:
        common = lcm(*meshes)
        # The smallest common multiple of the meshes that is at least `factor` times the finest.
        factor = 2 if degree > 1 and domain.dimension == 3 else 4
        default = common * -(-factor * meshes[-1] // common)
        M_ref = domain.checked(default if M_ref is None else M_ref, "M_ref")
        if M_ref % common or M_ref == meshes[-1]:
            wanted = f"a multiple of each M in {list(meshes)}, and above them, such as {default}"
            raise checks.refusal("M_ref", M_ref, wanted)
    largest, name = (M_ref, "M_ref") if M_ref else (meshes[-1], "the finest M")
    limits.check_solve(domain.node_estimate(largest), domain.dimension, largest, N, N + 1, name)
    limits.check_degree(domain.node_estimate(largest), domain.dimension, largest, degree)
    return meshes, M_ref
