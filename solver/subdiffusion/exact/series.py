"""For constant κ and no source, u(t) = Σ_k E_α(−κ λ_k t^α) (u₀, φ_k) φ_k."""

import warnings
from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.arrays import Array, batches, read_only
from subdiffusion.exact.known import ChosenSolution, Exact
from subdiffusion.exact.modes import Synthesis, coefficients
from subdiffusion.problem.derived.model import DerivedModel
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.runtime import cache
from subdiffusion.space.box import Box
from subdiffusion.space.interval import Interval
from subdiffusion.special import mittag_leffler

USUAL_MODES = {1: 4096, 2: 128, 3: 24}
MOST_MODES = {1: 2**18, 2: 512, 3: 64}
WARN_ABOVE = 1e-4


class ExactSolution(Exact):
    """The Mittag-Leffler series of a problem, cut after `modes` modes along each axis."""

    def __init__(self, problem: Problem, modes: int | None = None) -> None:
        model = model_of(problem)
        model.require_basic_equation(
            "The exact series", "Compare with a fine mesh, or give your own solution."
        )
        domain, kappa = problem.domain, model.kappa.constant
        if not isinstance(domain, Interval | Box):
            raise ValueError("The exact series needs an Interval or a Box as its domain.")
        if kappa is None or model.source.constant != 0:
            fault = "kappa is not a constant" if kappa is None else "the source is not 0"
            raise ValueError(
                f"The exact series needs a constant kappa and no source, but {fault}. "
                "Compare with a fine mesh, or give your own exact solution."
            )
        count = USUAL_MODES[domain.dimension] if modes is None else checks.whole("modes", modes, 8)
        if count > MOST_MODES[domain.dimension]:
            raise checks.refusal("modes", modes, f"at most {MOST_MODES[domain.dimension]}")
        self.problem = problem
        self._sines = model.homogeneous_boundary == "dirichlet"
        self._sides = np.ptp(domain.bounds, axis=0)
        u0 = model.u0
        self._coefficients = cache.shared.get(
            u0.tree and ("coefficients", u0.tree, domain, count, self._sines),
            lambda: read_only(_trimmed(coefficients(u0, domain, count, self._sines))),
        )
        indices: tuple[Array, ...] = np.indices(self._coefficients.shape, sparse=True)
        self._laplace = sum(
            (np.pi * k / side) ** 2 for k, side in zip(indices, self._sides, strict=True)
        )
        self._rates, self._which = np.unique(kappa * self._laplace, return_inverse=True)
        highest = reduce(np.maximum, indices)
        self._octaves = [(highest >= count // low) & (highest < 2 * count // low) for low in (4, 2)]

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        """u at the points x, (P,) in 1D and (P, d) otherwise, with a leading axis if t has one.

        Warns at times where the modes left out may exceed 1e-4 of u in the L² norm.
        """
        times, points = self._checked(t), self._points(x)
        sample = self._sampler(points)
        values, doubtful = np.empty((len(times), len(points))), []
        for batch in batches(len(times), 16):
            fields, tails = sample(times[batch])
            values[batch] = fields[0]
            size = self._norms(self._amplitudes(times[batch]) ** 2)[0]
            doubtful += list(times[batch][(tails[0] > WARN_ABOVE * size) & (times[batch] > 0)])
        if doubtful:
            warnings.warn(
                f"Up to t = {max(doubtful):.3g} the series may be off by more than {WARN_ABOVE:g} "
                "of the solution. See truncation(t), or ask for more modes.",
                stacklevel=2,
            )
        return self._shaped(values, x, t)

    def truncation(self, t: ArrayLike) -> Array:
        """An estimate of the L² norm of the modes left out, at each t."""
        tails = [self._tails(self._amplitudes(time[None]))[0] for time in self._checked(t)]
        return np.reshape(tails, np.shape(t))

    def _amplitudes(self, times: Array) -> Array:
        alpha = self.problem.alpha
        decay = mittag_leffler(-np.outer(times**alpha, self._rates), alpha)
        return decay[:, self._which.reshape(self._coefficients.shape)] * self._coefficients

    def _norms(self, squares: Array) -> Array:
        """The L² norm and that of the gradient, (2, times), from squared amplitudes."""
        flat = squares.reshape(len(squares), -1)
        return np.sqrt(self._sides.prod() * np.array([flat.sum(1), flat @ np.ravel(self._laplace)]))

    def _tails(self, amplitudes: Array) -> Array:
        """Continue the decay from the last octave but one to the last, as a geometric series."""
        earlier, last = (self._norms(amplitudes**2 * octave) ** 2 for octave in self._octaves)
        ratio = np.minimum(last / np.maximum(earlier, 1e-300), 0.95)
        return np.sqrt(last * ratio / (1 - ratio))

    def _sampler(self, points: Array) -> Callable[[Array], tuple[Array, Array]]:
        shares = (points - self.problem.domain.bounds[0]) / self._sides
        synthesis = Synthesis(shares, self._coefficients.shape, self._sines)

        def sample(times: Array) -> tuple[Array, Array]:
            amplitudes = self._amplitudes(times)
            fields = synthesis(amplitudes)
            fields[1:] /= self._sides[:, None, None]
            return fields, self._tails(amplitudes)

        return sample


def _trimmed(values: Array) -> Array:
    """Without the trailing modes that hold only rounding errors, as for sin πx all but one do."""
    present = np.argwhere(abs(values) > 1e-12 * abs(values).max())
    return values[tuple(slice(last + 1) for last in present.max(axis=0, initial=1))]


def exact_solution(problem: Problem, modes: int | None = None) -> Exact:
    """The exact solution of `problem`, as a function of (x, t).

    Args:
        problem: A manufactured one, whose formula is the solution. Or one with a constant κ and no
            source, on an Interval or a Box, whose solution is a Mittag-Leffler series.
        modes: How many terms the series has along each axis, if not the usual number.

    Returns:
        A callable u(x, t). The points x are (P,) in 1D and else (P, d), and several times add a
        leading axis. Its `truncation(t)` estimates its own L² error.

    >>> import subdiffusion as sd
    >>> sd.exact_solution(sd.manufactured("t x^2", 0.5))([0.5, 1], t=2).tolist()
    [0.5, 2.0]
    """
    model = model_of(problem)
    if not isinstance(model, DerivedModel):
        return ExactSolution(problem, modes)
    if model.exact:
        return ChosenSolution(problem, model.exact)
    try:
        return ExactSolution(problem, modes)
    except ValueError as error:
        lost = f"The u that this problem was made from no longer solves it: {model.doubt}."
        raise ValueError(f"{lost} {error}") from None
