"""Why it is slow: random walkers whose rests have a heavy tail, beside the equation they obey.

A walker rests, jumps by a Gaussian step of deviation σ, and rests again. A rest outlasts t with the
chance E_α(−νt^α), where ν = 2/σ². So the mean number of jumps is νt^α/Γ(1+α), the mean squared
displacement is 2t^α/Γ(1+α), and as σ → 0 the density solves ∂ₜᵅu = u_xx.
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
from subdiffusion.runtime import cache
from subdiffusion.runtime.progress import Progress, Report, reporting, shares
from subdiffusion.solution import Solution
from subdiffusion.solve import solve
from subdiffusion.space.interval import Interval
from subdiffusion.studies.result import Result, stacked
from subdiffusion.studies.spreading import second_moment

T, FRAMES = 100.0, 200
TWINS = 100  # so many walkers make the same jumps whatever α is, and differ only in their rests
BLOCK = 32  # jumps that each walker draws at a time
MOST_WALKERS, MOST_JUMPS = 200_000, 2e9
REACH, M, N, GAMMA = 12, 512, 200, 3  # of the solve; its interval in deviations of the walkers


@dataclass(frozen=True, eq=False, repr=False)
class Walks(Result):
    """`x[n, i]` is the place of walker i at `t[n]`, and `solution` the density at those times."""

    alpha: float
    jump: float
    seed: int
    t: Array
    x: Array
    solution: Solution

    remarks = ()

    @property
    def table(self) -> pd.DataFrame:
        """Indexed by t: the mean squared displacement of the `walkers`, its `standard_error`,
        and that of the `solver`."""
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
        below = np.append(0, np.cumsum(np.diff(x) * (u[1:] + u[:-1]) / 2))[np.searchsorted(x, ends)]
        found = {"walkers": counts / self.x.shape[1] / widths, "solver": np.diff(below) / widths}
        return pd.DataFrame(found, pd.Index(ends[:-1] + widths / 2, name="x"))

    def path(self, walker: int) -> tuple[Array, Array]:
        """The times at which one of the first 100 walkers jumps, and where it lands.

        Both begin with the start, 0.

        >>> import subdiffusion as sd
        >>> walks = sd.random_walks(0.5)
        >>> t, x = walks.path(3)
        >>> bool(abs(x[-1] - walks.x[-1, 3]) < 1e-5)
        True
        """
        known = min(TWINS, self.x.shape[1])
        if checks.whole("walker", walker, 0) >= known:
            raise checks.refusal("walker", walker, f"below {known}")
        times, steps = [np.zeros(1)], [np.zeros(1)]
        for who, when, step in _jumps(self.alpha, int(walker) + 1, self.jump, self.seed):
            times.append(when[who == walker])
            steps.append(step[who == walker])
        return np.concatenate(times), np.concatenate(steps).cumsum()

    def plot(self) -> Any:
        """The walkers' histogram at the last time, on the solver's, as a HoloViews object.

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

    def _labelled(self) -> "pd.Series[float]":
        places = pd.DataFrame(self.x, pd.Index(self.t, name="t", copy=True), copy=True)
        return stacked(places.rename_axis(columns="walker"), "x")


def random_walks(
    alpha: float,
    walkers: int = 5000,
    *,
    jump: float = 0.6,
    seed: int = 0,
    progress: Progress = None,
) -> Walks:
    """Let walkers loose from x = 0 until t = 100, and solve ∂ₜᵅu = u_xx for their density.

    Args:
        alpha: Their rests outlast t with a chance that falls as t^(−α). At 1 they are ordinary.
        walkers: How many.
        jump: The deviation of one jump. The equation is the limit of short, frequent jumps.
        seed: The same seed gives the same walks.
        progress: As in `solve`.

    Returns:
        The places `x` at 201 even times `t`, the `solution`, a `table` of the mean squared
        displacement, and `histogram` and `path`.

    >>> import subdiffusion as sd
    >>> last = sd.random_walks(0.5).table.loc[100]
    >>> f"{last['solver']:.1f}", bool(abs(last["walkers"] - 22.6) < 3 * last["standard_error"])
    ('22.6', True)
    """
    alpha = Problem(alpha).alpha
    walkers, seed = checks.whole("walkers", walkers, 2), checks.whole("seed", seed, 0)
    jump = checks.number("jump", jump, "a number from 0.01 to 10", least=0.01, most=10)
    spread = 2 * T**alpha / gamma(1 + alpha)
    most = int(min(MOST_WALKERS, MOST_JUMPS * jump**2 / spread))
    if walkers > most:
        raise TooLargeError(
            f"walkers = {walkers:,} is too many: with α = {alpha:g} and jump = {jump:g} the limit "
            f"is {most:,}."
        )
    t, reach = np.linspace(0, T, FRAMES + 1), ceil(REACH * sqrt(spread))
    line = Interval(-reach, reach, grading=2, towards=0)
    problem = Problem(alpha, u0="delta(x)", T=T, boundary="neumann", domain=line)
    with reporting(progress, "random walks") as report:
        solving, walking = shares(report, [1, 5])
        solution = solve(problem, M, N, GAMMA, times=t, progress=solving)
        case = (alpha, walkers, jump, seed)
        x = cache.shared.get(("walks", *case), lambda: _places(*case, walking), walking)
    return Walks(alpha, jump, seed, solution.t, x, solution)


def _places(alpha: float, walkers: int, jump: float, seed: int, report: Report) -> Array:
    moves = np.zeros((FRAMES + 1) * walkers)
    for who, when, step in _jumps(alpha, walkers, jump, seed):
        frame = np.ceil(when * (FRAMES / T)).astype(int).clip(1, FRAMES)
        np.add.at(moves, frame * walkers + who, step)
        report(1 - len(who) / (BLOCK * walkers))
    return read_only(moves.reshape(-1, walkers).cumsum(axis=0).astype(np.float32))


def _jumps(alpha: float, walkers: int, jump: float, seed: int) -> Iterator[tuple[Array, ...]]:
    """All jumps up to T, a block at a time: who jumps, when, and how far."""
    clocks, twins = np.zeros(walkers), np.arange(walkers) < TWINS
    for block in count():
        if (clocks > T).all():
            return
        # The twins draw first, and even when they are done, so that each keeps its own numbers.
        drawing = np.flatnonzero(twins | (clocks <= T))
        for_rests, for_steps = np.random.default_rng([seed, block]).spawn(2)
        rests = _rests(for_rests.random((len(drawing), 2, BLOCK)), alpha, 2 / jump**2)
        steps = jump * for_steps.standard_normal(rests.shape)
        times = clocks[drawing, None] + rests.cumsum(axis=1)
        clocks[drawing], made = times[:, -1], times <= T
        yield drawing.repeat(made.sum(axis=1)), times[made], steps[made]


def _rests(uniform: Array, alpha: float, rate: float) -> Array:
    """Times with the survival function E_α(−rate t^α), by Kozubowski and Rachev's formula.

    That is an exponential time, stretched by (sin(απV)/sin(απ(1 − V))/rate)^(1/α) for a uniform V.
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
