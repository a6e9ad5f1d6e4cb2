"""Simulates the continuous-time random walk whose density solves the subdiffusion equation.

A walker waits, jumps by a Gaussian step of standard deviation σ, and waits again. A waiting time
exceeds t with the probability E_α(−νt^α), where E_α is the Mittag-Leffler function and ν = 2/σ².
So the mean number of jumps is νt^α/Γ(1+α), the mean squared displacement is 2t^α/Γ(1+α), and as
σ → 0 the density solves ∂ₜᵅu = u_xx.

See Fulger, Scalas and Germano, "Monte Carlo simulation of uncoupled continuous-time random walks
yielding a stochastic solution of the space-time fractional diffusion equation" (2008).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import ceil, gamma, pi, sqrt
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.arrays import Array, read_only
from subdiffusion.display import plots
from subdiffusion.errors import TooLargeError
from subdiffusion.problem.problem import Problem
from subdiffusion.remarks import raises_warnings
from subdiffusion.runtime import cache
from subdiffusion.runtime.progress import Progress, ProgressCallback, split_progress, track_progress
from subdiffusion.solution import Solution
from subdiffusion.solve import solve
from subdiffusion.space.interval import Interval
from subdiffusion.studies.result import StudyResult, stack_columns
from subdiffusion.studies.spreading import second_moment

T, FRAMES = 100.0, 200  # positions are stored at 0 and at FRAMES equally spaced times up to T
# The first walkers, this many, make the same jumps for every α. Only their waiting times differ.
TRACKED_WALKERS = 100
JUMPS_PER_BLOCK = 32  # each walker draws the random numbers for this many jumps at a time
MAX_WALKERS = 200_000
MAX_JUMPS = 2e9  # the expected number of jumps of all walkers together
HALF_WIDTH = 12  # of the solver's interval, in standard deviations of the positions at T
M, N, GAMMA = 512, 200, 3  # the solver's mesh and time grid


@dataclass(frozen=True, eq=False, repr=False)
class Walks(StudyResult):
    """The result of `random_walks`.

    `x[n, i]` is the position of walker i at `t[n]`, and `solution` is the finite element solution
    for their density at those times.
    """

    alpha: float
    jump: float
    seed: int
    t: Array
    x: Array
    solution: Solution

    remarks = ()

    @property
    def table(self) -> pd.DataFrame:
        """The mean squared displacement, indexed by t.

        The columns are that of the `walkers`, its `standard_error`, and that of the `solver`.
        """
        squares, moments = self.x**2, second_moment(self.solution)
        columns = {
            "walkers": squares.mean(axis=1, dtype=float),
            "standard_error": squares.std(axis=1, ddof=1) / sqrt(self.x.shape[1]),
            "solver": moments - moments[0],
        }
        return pd.DataFrame(columns, pd.Index(self.t, name="t", copy=True), dtype=float)

    def histogram(self, edges: ArrayLike, n: int = -1) -> pd.DataFrame:
        """The density of the `walkers` and of the `solver` in the bins between `edges`, at `t[n]`.

        The table is indexed by the middles of the bins.

        >>> import subdiffusion as sd
        >>> sd.random_walks(0.5).histogram([-5, 5]).round(2).to_numpy().tolist()
        [[0.08, 0.08]]
        """
        ends = np.asarray(edges, dtype=float)
        widths = np.diff(ends.ravel())
        if ends.ndim != 1 or not (len(widths) and np.isfinite(ends).all() and widths.min() > 0):
            raise checks.refusal("edges", edges, "two or more ascending numbers")
        if checks.whole("n", n, -len(self.t)) >= len(self.t):
            raise checks.refusal("n", n, f"the index of a time, up to {len(self.t) - 1}")
        counts = np.histogram(self.x[int(n)], ends)[0]
        x = np.union1d(self.solution.x, ends)
        u = np.interp(x, self.solution.x, self.solution.u[int(n)])
        cumulative_mass = np.append(0, np.cumsum(np.diff(x) * (u[1:] + u[:-1]) / 2))[
            np.searchsorted(x, ends)
        ]
        found = {
            "walkers": counts / self.x.shape[1] / widths,
            "solver": np.diff(cumulative_mass) / widths,
        }
        return pd.DataFrame(found, pd.Index(ends[:-1] + widths / 2, name="x"))

    def path(self, walker: int) -> tuple[Array, Array]:
        """The times at which one of the first 100 walkers jumps, and where it lands.

        Both arrays begin with 0, for the start.

        >>> import subdiffusion as sd
        >>> walks = sd.random_walks(0.5)
        >>> t, x = walks.path(3)
        >>> bool(abs(x[-1] - walks.x[-1, 3]) < 1e-5)
        True
        """
        tracked_count = min(TRACKED_WALKERS, self.x.shape[1])
        if checks.whole("walker", walker, 0) >= tracked_count:
            raise checks.refusal("walker", walker, f"below {tracked_count}")
        times, steps = [np.zeros(1)], [np.zeros(1)]
        for who, when, step in _jumps(self.alpha, int(walker) + 1, self.jump, self.seed):
            times.append(when[who == walker])
            steps.append(step[who == walker])
        return np.concatenate(times), np.concatenate(steps).cumsum()

    def plot(self) -> Any:
        """The walkers' histogram at the last time, with the solver's, as a HoloViews object.

        >>> import subdiffusion as sd
        >>> len(sd.random_walks(0.5).plot().Curve)
        2
        """
        found = self.histogram(4 * self.x[-1].std() * np.linspace(-1, 1, 42))
        lines = {name: (found.index.to_numpy(), found[name].to_numpy()) for name in found}
        return plots.curves(lines, "x", "density", self._title, ordered=False, dots=True)

    @property
    def _title(self) -> str:
        return f"{self.x.shape[1]:,} random walks: α = {self.alpha:g}, seed {self.seed}"

    def _long_series(self) -> "pd.Series[float]":
        positions = pd.DataFrame(self.x, pd.Index(self.t, name="t", copy=True), copy=True)
        return stack_columns(positions.rename_axis(columns="walker"), "x")


@raises_warnings()
def random_walks(
    alpha: float,
    walkers: int = 5000,
    *,
    jump: float = 0.6,
    seed: int = 0,
    progress: Progress = None,
) -> Walks:
    """Simulate random walks from x = 0 until t = 100, and solve ∂ₜᵅu = u_xx for their density.

    Args:
        alpha: A waiting time exceeds t with a probability that falls as t^(−α). For α = 1 it falls
            exponentially, which gives ordinary diffusion.
        walkers: The number of walkers.
        jump: The standard deviation of a jump. The equation is the limit of short, frequent jumps.
        seed: The same seed gives the same walks.
        progress: As in `solve`.

    Returns:
        The positions `x` at 201 equally spaced times `t`, the `solution`, a `table` of the mean
        squared displacement, and the methods `histogram` and `path`.

    >>> import subdiffusion as sd
    >>> last = sd.random_walks(0.5).table.loc[100]
    >>> f"{last['solver']:.1f}", bool(abs(last["walkers"] - 22.6) < 3 * last["standard_error"])
    ('22.6', True)
    """
    alpha = Problem(alpha).alpha
    walkers, seed = checks.whole("walkers", walkers, 2), checks.whole("seed", seed, 0)
    jump = checks.number("jump", jump, "a number from 0.01 to 10", least=0.01, most=10)
    final_msd = 2 * T**alpha / gamma(1 + alpha)
    most = int(min(MAX_WALKERS, MAX_JUMPS * jump**2 / final_msd))
    if walkers > most:
        raise TooLargeError(
            f"walkers = {walkers:,} is too many: with α = {alpha:g} and jump = {jump:g} the limit "
            f"is {most:,}.",
            code="too-many-walkers",
        )
    t, half_width = np.linspace(0, T, FRAMES + 1), ceil(HALF_WIDTH * sqrt(final_msd))
    line = Interval(-half_width, half_width, grading=2, towards=0)
    problem = Problem(alpha, u0="delta(x)", T=T, boundary="neumann", domain=line)
    with track_progress(progress, "random walks") as report:
        solve_report, walk_report = split_progress(report, [1, 5])
        solution = solve(problem, M, N, GAMMA, times=t, progress=solve_report)
        case = (alpha, walkers, jump, seed)
        x = cache.shared.get(("walks", *case), lambda: _positions(*case, walk_report), walk_report)
    return Walks(alpha, jump, seed, solution.t, x, solution)


def _positions(
    alpha: float, walkers: int, jump: float, seed: int, report: ProgressCallback
) -> Array:
    """The position of each walker at each stored time, as (FRAMES + 1, walkers)."""
    moves = np.zeros((FRAMES + 1) * walkers)
    for who, when, step in _jumps(alpha, walkers, jump, seed):
        frame = np.ceil(when * (FRAMES / T)).astype(int).clip(1, FRAMES)
        np.add.at(moves, frame * walkers + who, step)
        report(1 - len(who) / (JUMPS_PER_BLOCK * walkers))
    return read_only(moves.reshape(-1, walkers).cumsum(axis=0).astype(np.float32))


def _jumps(alpha: float, walkers: int, jump: float, seed: int) -> Iterator[tuple[Array, ...]]:
    """Yield all jumps up to T in blocks, as arrays of the walker's index, the time and the step."""
    elapsed, tracked = np.zeros(walkers), np.arange(walkers) < TRACKED_WALKERS
    for block in count():
        if (elapsed > T).all():
            return
        # The tracked walkers come first, and draw even after they have passed T. Each thus gets the
        # same random numbers for every α and every number of walkers.
        active = np.flatnonzero(tracked | (elapsed <= T))
        wait_generator, step_generator = np.random.default_rng([seed, block]).spawn(2)
        waits = _waiting_times(
            wait_generator.random((len(active), 2, JUMPS_PER_BLOCK)), alpha, 2 / jump**2
        )
        steps = jump * step_generator.standard_normal(waits.shape)
        times = elapsed[active, None] + waits.cumsum(axis=1)
        elapsed[active], in_time = times[:, -1], times <= T
        yield active.repeat(in_time.sum(axis=1)), times[in_time], steps[in_time]


def _waiting_times(uniform: Array, alpha: float, rate: float) -> Array:
    """Random times (walkers, jumps) with the survival function E_α(−rate t^α).

    `uniform` (walkers, 2, jumps) holds a pair U, V of uniform random numbers for each. The time is

        −log(1 − U) · (sin(απV) / sin(απ(1 − V)) / rate)^(1/α),

    a formula of Kozubowski and Rachev, "Univariate geometric stable laws" (1999).
    """
    exponential = -np.log1p(-uniform[:, 0])
    if alpha == 1:
        return exponential / rate
    # Single precision is ample for a random number, and its sine is several times faster.
    first, second = (
        np.sin((alpha * pi * v).astype(np.float32)) for v in (uniform[:, 1], 1 - uniform[:, 1])
    )
    with np.errstate(divide="ignore", over="ignore"):
        stretch = (abs(first / second) / rate) ** (1 / alpha)
    return exponential * stretch.clip(max=1e30)
