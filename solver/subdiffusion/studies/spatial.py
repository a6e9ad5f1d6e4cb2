"""Convergence in space, as in the paper's tables and figure."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import lcm
from typing import Any

import numpy as np
import pandas as pd

from subdiffusion import checks
from subdiffusion.arrays import Array, read_only
from subdiffusion.display import plots
from subdiffusion.equation.equation import space_of
from subdiffusion.equation.initial_values import PROJECTIONS
from subdiffusion.exact.known import Exact
from subdiffusion.formula.field import Coefficient, Field
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.problem.remarks import about_mesh, about_steps
from subdiffusion.remarks import Remark, ordered, raises_warnings, warning
from subdiffusion.runtime import cache, limits
from subdiffusion.runtime.progress import Progress, Report, reporting, shares
from subdiffusion.solve import solve
from subdiffusion.space.norms import norms
from subdiffusion.studies import rates
from subdiffusion.studies.errors import against_exact, against_fine_mesh
from subdiffusion.studies.references import chosen_reference, exact_sampler, reference_key
from subdiffusion.studies.result import Result, stacked
from subdiffusion.time.grids import GradedGrid
from subdiffusion.time.schemes import SCHEMES

NORMS = ("L2", "H1")
H1_NORMS = ("gradient", "kappa")
FINEST_NODES = {1: 300, 2: 1200, 3: 130}  # of the default meshes


@dataclass(frozen=True, eq=False, repr=False)
class SpatialStudy(Result):
    """Errors on several meshes. Each DataFrame is the caller's own copy."""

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

    @property
    def weight(self) -> Array:
        """t^(α(2−δ)/2) at each level, over √log(e² + 1/t) with the log factor."""
        power = self.t ** (self.problem.alpha * (2 - self.delta) / 2)
        return power / np.sqrt(np.log(np.exp(2) + 1 / self.t)) if self.log_factor else power

    @property
    def errors(self) -> pd.DataFrame:
        """The errors, indexed by t > 0, with the columns (norm, M)."""
        norm, mesh = np.indices((len(NORMS), len(self.M))).reshape(2, -1)
        columns = pd.MultiIndex(  # as `from_product` makes it, but a millisecond sooner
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
            the number of `points` in it. With fewer than three, `fitted` is NaN.

        >>> import subdiffusion as sd
        >>> sd.spatial_study(sd.Problem(0.5), M=[8, 16], N=20).slope().predicted
        -0.375
        """
        M = self.M[-1] if M is None else M
        if M not in self.M:
            raise checks.refusal("M", M, f"one of the study's meshes {list(self.M)}")
        row = ("l2", "h1").index(checks.choice("norm", norm, ("l2", "h1")))
        values, predicted = (
            self._errors[row, self.M.index(M)],
            self.problem.alpha * (self.delta / 2 - 1),
        )
        bounds = rates.window(self.problem, M)
        return rates.slope_in_window(self.problem, bounds, self.t, values, predicted)

    @property
    def _title(self) -> str:
        reference = f"M_ref = {self.M_ref}" if self.M_ref else "exact reference"
        return (
            f"Spatial study: α = {self.problem.alpha:g}, δ = {self.delta:g}, N = {self.N}, "
            f"γ = {self.gamma:g}, {reference}"
        )

    def plot(self, norm: str = "L2") -> Any:
        """The error in that `norm`, "L2" or "H1", against t on each mesh, as a HoloViews object.

        >>> import subdiffusion as sd
        >>> len(sd.spatial_study(sd.Problem(0.5), M=[8, 16], N=20).plot("H1"))
        2
        """
        norm = checks.choice("norm", norm, ("l2", "h1")).upper()
        lines = {f"M = {M}": (self.t, row.to_numpy()) for M, row in self.errors[norm].items()}
        return plots.curves(lines, "t", f"{norm} error", f"α = {self.problem.alpha:g}", "xy")

    def _labelled(self) -> "pd.Series[float]":
        return stacked(self.errors, "error")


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
) -> SpatialStudy:
    """Solve on each mesh of M and measure the L² and H¹ errors at each time level.

    Args:
        problem: What to solve.
        M, M_ref: The meshes, and that of a "fine" reference: by default four times the finest.
        N, gamma, projection, scheme, progress: As in `solve`.
        delta: The δ of the weight t^(α(2−δ)/2). By default the catalogue's, and 0 for other data.
        log_factor: Divide the weight by √log(e² + 1/t).
        reference: "fine" (M_ref, with the same steps), "exact" or what `exact_solution` returns
            (a manufactured solution, or the series), or your own as a formula or a callable.
        h1_norm: "gradient" for ‖∇e‖, or "kappa" for ‖√κ ∇e‖.

    Returns:
        The study, with the `errors` at each time and a `table` of rates.

    >>> import subdiffusion as sd
    >>> study = sd.spatial_study(sd.Problem(0.5, u0="sine"), M=[8, 16], N=20)
    >>> print(f"{study.table['H1_rate'][16]:.1f}")
    1.0
    """
    model = model_of(problem)
    time_grid = GradedGrid.of(problem.T, N, gamma)
    delta, remarks = rates.chosen_delta(problem, delta)
    weighted = checks.choice("h1_norm", h1_norm, H1_NORMS) == "kappa"
    if weighted and model.kappa_matrix:
        raise ValueError("h1_norm = 'kappa' cannot take a matrix κ. Use 'gradient'.")
    projection = checks.choice("projection", projection, PROJECTIONS)
    scheme = checks.choice("scheme", scheme, SCHEMES)
    if log_factor not in (True, False):
        raise checks.refusal("log_factor", log_factor, "True or False")
    against = chosen_reference(problem, reference)
    meshes, M_ref = checked_meshes(problem, M, M_ref, time_grid.N, against == "fine")
    solver = partial(
        solve, problem, N=time_grid.N, gamma=time_grid.gamma, projection=projection, scheme=scheme
    )

    def measure(report: Report) -> tuple[Array, Array]:
        """The errors, and the part of the finest mesh's L² error that the time steps cause."""
        sizes = [*meshes, M_ref] if M_ref else meshes
        costs = [problem.domain.node_estimate(size) for size in sizes]
        *solving, measuring = shares(report, [*costs, costs[-1] * (0.2 if M_ref else 4)])
        sampler = None if M_ref else exact_sampler(problem, against, meshes[-1])
        solutions = [solver(size, progress=part) for size, part in zip(sizes, solving, strict=True)]
        if sampler is None:
            errors = against_fine_mesh(problem, solutions[:-1], solutions[-1], weighted, measuring)
            return read_only(errors), np.zeros(
                time_grid.N
            )  # both share the time mesh and its error

        groups = [solutions] if lcm(*meshes) == meshes[-1] else [[one] for one in solutions]
        halving, *parts = shares(measuring, [1.0] * (1 + len(groups)))
        finest = solutions[-1]
        halved = solver(finest.M, N=2 * time_grid.N, keep=finest.t, progress=halving)
        found = [
            against_exact(problem, g, sampler, weighted, p)
            for g, p in zip(groups, parts, strict=True)
        ]
        stepping = norms(space_of(problem, finest.M), finest.u[1:] - halved.u[1:])[0]
        return read_only(np.concatenate(found, axis=1)), stepping

    parts = (model.key(), reference_key(against))
    key = (
        None
        if None in parts
        else ("errors", parts, meshes, M_ref, time_grid, weighted, projection, scheme)
    )
    with reporting(progress, "spatial study") as report:
        errors, stepping = cache.shared.get(key, lambda: measure(report), report)
    t = read_only(time_grid.times(np.arange(1, time_grid.N + 1)))
    study = SpatialStudy(
        problem, meshes, M_ref, time_grid.N, time_grid.gamma, delta, bool(log_factor), t, (), errors
    )
    on_mesh = about_mesh(model, problem.domain.mesh(meshes[0]), meshes[0])
    on_steps = about_steps(model, time_grid, scheme)
    on_reference = _about_reference(study, stepping, isinstance(against, Field))
    return replace(
        study, remarks=ordered(problem.remarks, on_mesh, on_steps, remarks, on_reference)
    )


def _about_reference(study: SpatialStudy, stepping: Array, typed_in: bool) -> Iterator[Remark]:
    if (unknown := np.isnan(study._errors).any(axis=(0, 1))).any():
        yield warning(
            f"Up to t = {study.t[unknown].max():.3g} the exact series is not accurate enough for "
            "some of the errors. They are left out, as NaN.",
            code="series-inaccurate",
        )
    if (stepping * study.weight).max() > 0.1 * np.fmax.reduce(study._errors[0, -1] * study.weight):
        yield warning(
            "An exact reference also shows the error of the time steps, and here that is more than "
            f"a tenth of the error for M = {study.M[-1]}.",
            "Raise N or gamma to see the rates in space.",
            code="time-error-in-rates",
        )
    elif typed_in and study.table["L2_rate"].iloc[-1] < 0.25:
        yield warning(
            "The errors do not fall with h.",
            "Check that the exact solution solves this problem.",
            code="errors-do-not-fall",
        )


def checked_meshes(
    problem: Problem, M: Iterable[int] | None, M_ref: int | None, N: int, fine: bool
) -> tuple[tuple[int, ...], int | None]:
    """The meshes in ascending order, and that of the reference if it is a `fine` mesh."""
    domain = problem.domain
    if M is None:
        finest = max(domain.resolution(FINEST_NODES[domain.dimension]), 2 * domain.coarsest)
        count = 5 if domain.dimension == 1 else 4
        M = [finest >> k for k in range(count) if finest >> k >= domain.coarsest]
        M = [size for size in M if size > 1 or len(space_of(problem, size).free)]
    meshes = tuple(map(domain.checked, checks.ascending("M", M, min(domain.coarsest, 2))))
    if not fine and M_ref is not None:
        raise ValueError(f"M_ref = {M_ref} has no use with an exact reference. Leave it out.")
    if fine:
        common = lcm(*meshes)
        usual = common * -(-4 * meshes[-1] // common)
        M_ref = domain.checked(usual if M_ref is None else M_ref, "M_ref")
        if M_ref % common or M_ref == meshes[-1]:
            wanted = f"a multiple of each M in {list(meshes)}, and above them, such as {usual}"
            raise checks.refusal("M_ref", M_ref, wanted)
    largest, name = (M_ref, "M_ref") if M_ref else (meshes[-1], "the finest M")
    limits.check_solve(domain.node_estimate(largest), domain.dimension, largest, N, N + 1, name)
    return meshes, M_ref
