"""The exact solution by separation of variables, and the public function `exact_solution`.

For a constant κ and no source, and with the eigenpairs (λ_k, φ_k) of −Δ, it is the series

    u(t) = Σ_k E_α(−κ λ_k t^α) (u₀, φ_k) φ_k.
"""

import warnings
from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.arrays import Array, batches, read_only
from subdiffusion.errors import InputError
from subdiffusion.exact.base import Exact, ManufacturedSolution
from subdiffusion.exact.modes import SeriesEvaluator, coefficients
from subdiffusion.problem.derived.model import DerivedModel
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.remarks import RemarkWarning, from_error, warning
from subdiffusion.runtime import cache
from subdiffusion.space.box import Box
from subdiffusion.space.interval import Interval
from subdiffusion.special import mittag_leffler

# The default and the largest number of modes along each axis, by dimension.
DEFAULT_MODES = {1: 4096, 2: 128, 3: 24}
MAX_MODES = {1: 2**18, 2: 512, 3: 64}
WARN_ABOVE = 1e-4  # a truncation error above this, relative to ‖u‖ in L², raises a warning


class ExactSolution(Exact):
    """The Mittag-Leffler series of a problem, truncated after `modes` modes along each axis."""

    def __init__(self, problem: Problem, modes: int | None = None) -> None:
        model = model_of(problem)
        model.require_basic_equation(
            "The exact series", "Compare with a fine mesh, or give your own solution."
        )
        domain, kappa = problem.domain, model.kappa.constant
        if not isinstance(domain, Interval | Box):
            raise InputError(
                "The exact series needs an Interval or a Box as its domain.",
                "Compare with a fine mesh, or give your own exact solution.",
                code="no-exact-series",
            )
        if kappa is None or model.source.constant != 0:
            fault = "kappa is not a constant" if kappa is None else "the source is not 0"
            raise InputError(
                f"The exact series needs a constant kappa and no source, but {fault}.",
                "Compare with a fine mesh, or give your own exact solution.",
                code="no-exact-series",
            )
        count = (
            DEFAULT_MODES[domain.dimension] if modes is None else checks.whole("modes", modes, 8)
        )
        limit = MAX_MODES[domain.dimension]
        if count > limit:
            raise checks.refusal("modes", modes, f"at most {limit}")
        self.problem = problem
        self._sines = model.homogeneous_boundary == "dirichlet"
        self._side_lengths = np.ptp(domain.bounds, axis=0)
        u0 = model.u0
        self._coefficients = cache.shared.get(
            u0.tree and ("coefficients", u0.tree, domain, count, self._sines),
            lambda: read_only(
                _without_negligible_modes(coefficients(u0, domain, count, self._sines))
            ),
        )
        indices: tuple[Array, ...] = np.indices(self._coefficients.shape, sparse=True)
        self._eigenvalues = sum(
            (np.pi * k / side) ** 2 for k, side in zip(indices, self._side_lengths, strict=True)
        )
        # Modes often share an eigenvalue, and E_α is evaluated only once for each.
        self._rates, self._rate_index = np.unique(kappa * self._eigenvalues, return_inverse=True)
        # Masks of the modes whose highest index is in [count/4, count/2) and in [count/2, count).
        highest = reduce(np.maximum, indices)
        self._octaves = [(highest >= count // low) & (highest < 2 * count // low) for low in (4, 2)]

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        """u at the points x, (P,) in 1D and (P, d) otherwise, with a leading axis if t has one.

        Warns at times where the modes left out may exceed 1e-4 of u in the L² norm.
        """
        times, points = self._checked_times(t), self._checked_points(x)
        sample = self._sampler_with_gradient(points)
        values, inaccurate_times = np.empty((len(times), len(points))), []
        for batch in batches(len(times), 16):
            fields, tails = sample(times[batch])
            values[batch] = fields[0]
            size = self._norms(self._amplitudes(times[batch]) ** 2)[0]
            inaccurate_times += list(
                times[batch][(tails[0] > WARN_ABOVE * size) & (times[batch] > 0)]
            )
        if inaccurate_times:
            inaccurate = warning(
                f"Up to t = {max(inaccurate_times):.3g} the series may be off by more than "
                f"{WARN_ABOVE:g} of the solution.",
                "See truncation(t), or ask for more modes.",
                code="series-inaccurate",
            )
            warnings.warn(RemarkWarning(inaccurate), stacklevel=2)
        return self._as_result(values, x, t)

    def truncation(self, t: ArrayLike) -> Array:
        """An estimate of the L² norm of the modes left out, at each t."""
        tails = [
            self._tail_norms(self._amplitudes(time[None]))[0] for time in self._checked_times(t)
        ]
        return np.reshape(tails, np.shape(t))

    def _amplitudes(self, times: Array) -> Array:
        """The coefficient of each mode at each time, (times, *modes along each axis)."""
        alpha = self.problem.alpha
        decay = mittag_leffler(-np.outer(times**alpha, self._rates), alpha)
        return decay[:, self._rate_index.reshape(self._coefficients.shape)] * self._coefficients

    def _norms(self, squares: Array) -> Array:
        """The L² norm and that of the gradient, (2, times), from squared amplitudes."""
        flat = squares.reshape(len(squares), -1)
        return np.sqrt(
            self._side_lengths.prod() * np.array([flat.sum(1), flat @ np.ravel(self._eigenvalues)])
        )

    def _tail_norms(self, amplitudes: Array) -> Array:
        """Estimates (2, times) of the L² norms of the truncation error and of its gradient.

        The squared norms in the last two octaves of modes have some ratio. The octaves that are
        left out are taken to go on falling by that ratio, as a geometric series.
        """
        earlier, last = (self._norms(amplitudes**2 * octave) ** 2 for octave in self._octaves)
        ratio = np.minimum(last / np.maximum(earlier, 1e-300), 0.95)
        return np.sqrt(last * ratio / (1 - ratio))

    def _sampler_with_gradient(self, points: Array) -> Callable[[Array], tuple[Array, Array]]:
        unit_points = (points - self.problem.domain.bounds[0]) / self._side_lengths
        evaluate = SeriesEvaluator(unit_points, self._coefficients.shape, self._sines)

        def sample(times: Array) -> tuple[Array, Array]:
            amplitudes = self._amplitudes(times)
            fields = evaluate(amplitudes)
            fields[1:] /= self._side_lengths[:, None, None]
            return fields, self._tail_norms(amplitudes)

        return sample


def _without_negligible_modes(values: Array) -> Array:
    """The coefficients without the trailing ones that are mere rounding errors, as for sin πx."""
    significant = np.argwhere(abs(values) > 1e-12 * abs(values).max())
    return values[tuple(slice(last + 1) for last in significant.max(axis=0, initial=1))]


def exact_solution(problem: Problem, modes: int | None = None) -> Exact:
    """The exact solution of `problem`, as a function of (x, t).

    Args:
        problem: A manufactured one, whose formula is the solution. Or one with a constant κ and no
            source, on an Interval or a Box, whose solution is a Mittag-Leffler series.
        modes: How many terms the series has along each axis, if not the default number.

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
        return ManufacturedSolution(problem, model.exact)
    try:
        return ExactSolution(problem, modes)
    except ValueError as error:
        reason = model.why_not_exact
        context = f"The u that this problem was made from no longer solves it: {reason}."
        found = from_error(error, context)
        raise InputError(found.cause, found.remedy, code=found.code, **found.details) from None
