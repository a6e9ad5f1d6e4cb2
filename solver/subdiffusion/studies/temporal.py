"""Measures the convergence in time, on one mesh in space."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd

from subdiffusion import checks
from subdiffusion.accuracy import estimate
from subdiffusion.accuracy.computed import usable_scheme
from subdiffusion.arrays import Array, batches, read_only
from subdiffusion.display import plots
from subdiffusion.equation.equation import Equation, space_of
from subdiffusion.equation.initial_values import PROJECTIONS, initial_values
from subdiffusion.exact.base import Exact
from subdiffusion.exact.semidiscrete import MAX_CONDITION, semidiscrete
from subdiffusion.formula.field import Coefficient
from subdiffusion.problem.derived.model import derivation_of
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.problem.remarks import about_mesh
from subdiffusion.remarks import Remark, note, ordered, raises_warnings, warning
from subdiffusion.runtime import cache, limits
from subdiffusion.runtime.progress import (
    Progress,
    ProgressCallback,
    ignore_progress,
    split_progress,
    track_progress,
)
from subdiffusion.solve import ALL_SCHEMES, solve
from subdiffusion.space.norms import l2_norms, norms
from subdiffusion.studies.error_norms import errors_against_exact, zero_below_noise
from subdiffusion.studies.rates import rate_table
from subdiffusion.studies.references import exact_sampler, reference_key, resolve_reference
from subdiffusion.studies.result import StudyResult, stack_columns
from subdiffusion.time.grids import GradedGrid

REFERENCE_REFINEMENT = 8  # a "fine" reference has this many times the steps
RADAU_REFINEMENT = 4  # for Radau it takes Radau steps, this many times the largest N
ERROR_KINDS = ("largest", "final")
ASSUMES_SMOOTH_DATA = note(
    "The predicted order is for data with δ = 2. Rougher data give about γαδ/2, until the first "
    "step is too short for the mesh to see the roughness.",
    code="order-assumes-smooth-data",
)
ASSUMES_SINGULAR_START = note(
    "The predicted order is for a u that starts like t^α. A smoother one does better.",
    code="order-assumes-singular-start",
)
ORDER_REDUCTION = note(
    "Data that change in time can lower the order of Radau steps from 5 towards 4, which is one "
    "more than their stage order.",
    code="order-reduction",
)
# By dimension: the nodes of the default mesh, if the measured error includes the error in space.
MESH_NODES = {1: 2100, 2: 1100, 3: 730}


@dataclass(frozen=True, eq=False, repr=False)
class TemporalStudy(StudyResult):
    """The errors for several numbers of time steps, from `temporal_study`.

    `reference` is "exact" (the semidiscrete solution, or the true one) or "fine" (more steps on the
    same mesh).
    """

    problem: Problem
    M: int
    N: tuple[int, ...]
    gamma: float
    scheme: str
    reference: str
    _measured: Array  # (len(N), 3): the largest error, the final error, and the seconds
    _warnings: tuple[Remark, ...] = ()

    @property
    def predicted_order(self) -> float:
        """The order of the largest error for smooth data: min(γα, 2), or min(γα, 2 − α) for L1.

        For Radau it is min(γα, 5), with 4 in place of 5 if the data change in time. At α = 1 there
        is no singularity, so γ does not matter, and the other classical orders are 3 for DG, 1 for
        L1 and 2 for L2-1σ, which is then the Crank–Nicolson method. For another memory it is NaN.
        """
        alpha = self.problem.alpha
        if model_of(self.problem).memory:
            return np.nan
        if self.scheme == "radau":
            highest = 4.0 if self._order_reduction else 5.0
            return highest if alpha == 1 else min(self.gamma * alpha, highest)
        if alpha == 1:
            return {"dg": 3.0, "l1": 1.0, "l2-1sigma": 2.0}[self.scheme]
        return min(self.gamma * alpha, 2 - alpha if self.scheme == "l1" else 2.0)

    @property
    def _order_reduction(self) -> tuple[Remark, ...]:
        varies = model_of(self.problem).varying_fields()
        return (ORDER_REDUCTION,) if varies and self.scheme == "radau" else ()

    @property
    def remarks(self) -> tuple[Remark, ...]:
        mesh = self.problem.domain.mesh(self.M)
        mesh_remarks = about_mesh(model_of(self.problem), mesh, self.M)
        assumed = [] if self.problem.delta == 2 else [ASSUMES_SMOOTH_DATA]
        if derivation_of(model_of(self.problem)):
            assumed = [ASSUMES_SINGULAR_START]
        return ordered(
            self.problem.remarks, mesh_remarks, assumed, self._order_reduction, self._warnings
        )

    @property
    def table(self) -> pd.DataFrame:
        """The errors and their rates, indexed by N.

        `largest` is the largest L² error over all tₙ, `final` is the error at T, and `seconds` is
        the computing time of the time stepping. An error that rounding would hide is given as 0.
        """
        largest, final, seconds = self._measured.T
        table = rate_table("N", self.N, {"largest": largest, "final": final})
        return table.assign(seconds=np.array(seconds))

    @property
    def _title(self) -> str:
        return (
            f"Temporal study: α = {self.problem.alpha:g}, γ = {self.gamma:g}, M = {self.M}, "
            f"{self.scheme}, {self.reference} reference, predicted order {self.predicted_order:g}"
        )

    def plot(self) -> Any:
        """The largest and the final error against N, as a HoloViews object.

        >>> import subdiffusion as sd
        >>> sd.temporal_study(sd.Problem(0.5), N=[8, 16]).plot().Curve.Final.data.shape
        (2, 2)
        """
        lines = {name: (np.array(self.N), self.table[name].to_numpy()) for name in ERROR_KINDS}
        title = f"α = {self.problem.alpha:g}, γ = {self.gamma:g}, {self.scheme}"
        return plots.curves(lines, "N", "L2 error", title, "xy", ordered=False, dots=True)

    def _long_series(self) -> "pd.Series[float]":
        return stack_columns(self.table[list(ERROR_KINDS)].rename_axis(columns="kind"), "error")


@raises_warnings()
def temporal_study(
    problem: Problem,
    N: Iterable[int] = (20, 40, 80, 160, 320, 640),
    *,
    M: int | None = None,
    gamma: float = 2,
    scheme: str = "dg",
    projection: str = "l2",
    reference: Coefficient | Exact | None = None,
    progress: Progress = None,
) -> TemporalStudy:
    """Solve `problem` with each number of steps in `N`, and measure the error in time.

    Args:
        problem: What to solve.
        N: The numbers of time steps, ascending.
        M: The mesh of all runs. The default is finer if the reference is a true solution, since
            the error in space is then measured too.
        gamma, scheme, projection, progress: As in `solve`.
        reference: What the errors are measured against.
            None: the semidiscrete solution, which has no error in time, if known, else "fine".
            "fine": DG with 8 times the steps, on the same mesh. For Radau it is Radau with 4 times
                the largest N.
            "exact": a manufactured solution, else the semidiscrete one, else the series.
            Or your own exact solution: a formula, a callable, or what `exact_solution` returns.

    Returns:
        A study with a `table` of errors and rates by N, `predicted_order`, `remarks` and `plot`.

    >>> import subdiffusion as sd
    >>> problem = sd.manufactured("t^2 x", 0.5)
    >>> study = sd.temporal_study(problem, [40, 80], M=4, gamma=1, scheme="l1", reference="exact")
    >>> print(f"{study.table['final_rate'][80]:.1f}")
    1.5
    """
    model = model_of(problem)
    domain = problem.domain
    counts = checks.ascending("N", N, 1)
    chosen = None if reference is None else resolve_reference(problem, reference)
    user_supplied = chosen not in (None, "fine", "exact")
    includes_space_error = user_supplied or (chosen == "exact" and derivation_of(model))
    default_M = domain.usual
    if includes_space_error:
        default_M = max(default_M, domain.resolution(MESH_NODES[domain.dimension]))
    M = domain.checked(default_M if M is None else M)
    gamma = GradedGrid.of(problem.T, counts[-1], gamma).gamma
    scheme = usable_scheme(model, checks.choice("scheme", scheme, ALL_SCHEMES))[0]
    projection = checks.choice("projection", projection, PROJECTIONS)
    nodes = domain.node_estimate(M)
    limits.check_solve(
        nodes,
        domain.dimension,
        M,
        REFERENCE_REFINEMENT * counts[-1],
        counts[-1] + 1,
        "the study's M",
    )
    space, key = space_of(problem, M), model.key()
    # The reference is `semidiscrete_u` or `sampler`. If both are None, it is a finer time grid.
    semidiscrete_u, sampler = None, None
    if not model.general_terms:
        equation = Equation(model, domain.mesh(M))
        space, start = equation.space, initial_values(equation, projection, problem.delta)
        key = model.key(sha256(start.tobytes()).digest())
        if chosen != "fine" and not includes_space_error:
            semidiscrete_u = semidiscrete(model, space, start)
    if chosen and chosen != "fine" and not semidiscrete_u:
        sampler = exact_sampler(problem, chosen, M)
    solver = partial(solve, problem, M, gamma=gamma, projection=projection)

    radau_steps = RADAU_REFINEMENT * counts[-1] if scheme == "radau" else None
    noise = _rounding_of_modes(equation) if radau_steps and semidiscrete_u else 0.0
    fine_radau: dict[int, Array] = {}  # by its steps. Most studies need only one such solve.

    def finer_steps(t: Array, report: ProgressCallback) -> Array:
        """The "fine" reference at the levels `t`, which are t₁ … t_N."""
        if not radau_steps:
            return solver(REFERENCE_REFINEMENT * len(t), keep=t, progress=report).u
        stride = -(-radau_steps // len(t))
        if (steps := stride * len(t)) not in fine_radau:
            fine_radau[steps] = solver(steps, scheme="radau", progress=report).u
        return fine_radau[steps][stride::stride]

    def measure(count: int, report: ProgressCallback) -> Array:
        """The largest error, the final error and the seconds of a solve with `count` steps."""
        coarse_part, fine_part = split_progress(report, [1, REFERENCE_REFINEMENT])
        solution = solver(count, scheme=scheme, progress=coarse_part)
        if sampler:
            errors = errors_against_exact(problem, [solution], sampler, False, fine_part)[0, 0]
            return read_only(np.array([np.fmax.reduce(errors), errors[-1], solution.seconds]))
        t, u = solution.t[1:], solution.u[1:]
        if not semidiscrete_u:
            fine = finer_steps(t, fine_part)
        errors = np.empty(count)
        for batch in batches(count, 2**16 // u.shape[1]):
            expected = semidiscrete_u(t[batch]) if semidiscrete_u else fine[batch]
            errors[batch] = norms(space, u[batch] - expected)[0]
            if noise:
                errors[batch] *= errors[batch] > noise * l2_norms(space, expected)
            fine_part(batch.stop / count if semidiscrete_u else 1.0)
        (errors,) = zero_below_noise(errors[None], solution)
        return read_only(np.array([errors.max(), errors[-1], solution.seconds]))

    same_mesh = ("same mesh", "exact" if semidiscrete_u else radau_steps)
    reference_id = reference_key(chosen) if sampler and chosen else same_mesh
    # The key is None, and nothing is cached, if the reference or the problem has no key.
    key = reference_id and key
    with track_progress(progress, "temporal study") as report:
        measured = [
            cache.shared.get(
                key and ("temporal", key, reference_id, M, count, gamma, scheme, projection),
                partial(measure, count, part),
                part,
            )
            for count, part in zip(counts, split_progress(report, counts), strict=True)
        ]
    study = TemporalStudy(
        problem, M, counts, gamma, scheme, "exact" if semidiscrete_u or sampler else "fine",
        read_only(np.array(measured)),
    )  # fmt: skip
    if not sampler:
        return study
    finest = solver(counts[-1], scheme=scheme, progress=False)
    at_end = finest._computed("study").at_rows(np.array([-1]))
    space_error = estimate.errors(at_end, ignore_progress)[0][0]
    return replace(study, _warnings=_reference_warnings(study, space_error))


def _rounding_of_modes(equation: Equation) -> float:
    """A relative error below which the semidiscrete solution cannot measure that of a solve.

    Its eigenvalues have an error of about ε λ_max. Only Radau steps come near that.
    """
    mesh = equation.space.mesh
    kappa = equation.in_cells(equation.model.kappa).at(np.zeros(1))[0] / mesh.volumes
    cells_across = (mesh.volumes.sum() / mesh.volumes) ** (1 / mesh.dimension)
    condition = (kappa * cells_across**2).max() / kappa.min()
    return float(4 * np.finfo(float).eps * min(condition, MAX_CONDITION))


def _reference_warnings(study: TemporalStudy, space_error: float) -> tuple[Remark, ...]:
    """A warning if an exact reference seems wrong, or if the error in space hides the rates.

    `space_error` is the estimated error in space at T.
    """
    largest, final, _ = study._measured[-1]
    if space_error > 0.1 * final > 0:
        return (
            warning(
                "An exact reference also shows the error of the mesh, and here that is more than a "
                f"tenth of the final error for N = {study.N[-1]}.",
                "Raise M to see the rates in time.",
                code="space-error-in-rates",
            ),
        )
    if len(study.N) > 1 and largest < 2 * final and study.table["final_rate"].iloc[-1] < 0.1:
        return (
            warning(
                "The errors do not fall.",
                "Check that the exact solution solves this problem.",
                code="errors-do-not-fall",
            ),
        )
    return ()
