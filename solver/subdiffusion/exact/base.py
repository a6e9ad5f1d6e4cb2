"""The base class of exact solutions, and the exact solution of a manufactured problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.problem.derived.derivation import Derivation
from subdiffusion.problem.problem import Problem, model_of


class Exact(ABC):
    """The exact solution u(x, t) of a `problem`, as `exact_solution` returns it."""

    problem: Problem

    @abstractmethod
    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        """u at the points x, (P,) in 1D and (P, d) otherwise, with a leading axis if t has one."""

    @abstractmethod
    def truncation(self, t: ArrayLike) -> Array:
        """The estimated L² error from truncating a series, at each t. It is 0 for a formula."""

    @abstractmethod
    def _sampler_with_gradient(self, points: Array) -> Callable[[Array], tuple[Array, Array]]:
        """A function that evaluates u and ∇u at the `points` (P, d), for times (K,).

        It returns two arrays: u and its derivatives along each axis, (1 + d, K, P), and the L²
        norms of the truncation error and of its gradient, (2, K).
        """

    def sampler(self, x: ArrayLike) -> Callable[[float], Array]:
        """A function that maps a time t > 0 to the values (P,) of u at the fixed points x.

        It is meant for plots: repeated calls are fast, and it does not warn of truncation errors.

        >>> import subdiffusion as sd
        >>> u = sd.exact_solution(sd.Problem(1, u0="sine")).sampler([0.5])
        >>> u(0.1).round(4).tolist()
        [0.3727]
        """
        sample = self._sampler_with_gradient(self._checked_points(x))
        return lambda t: sample(self._checked_times(t))[0][0, 0]

    def _checked_points(self, x: ArrayLike) -> Array:
        """x as an array (P, d). The points must lie in the domain's bounding box."""
        given, bounds = np.asarray(x, dtype=float), self.problem.domain.bounds
        dimension = bounds.shape[1]
        low, high = bounds + np.outer([-1e-12, 1e-12], np.ptp(bounds, axis=0))
        has_right_shape = dimension == 1 or given.shape[-1:] == (dimension,)
        if not (has_right_shape and ((given >= low) & (given <= high)).all()):
            raise checks.refusal("x", x, f"points of the domain, in {dimension}D")
        return given.reshape(-1, dimension)

    def _checked_times(self, t: ArrayLike) -> Array:
        times = np.asarray(t, dtype=float).ravel()
        if not (np.isfinite(times) & (times >= 0)).all():
            raise checks.refusal("t", t, "finite times of at least 0")
        return times

    def _as_result(self, values: Array, x: ArrayLike, t: ArrayLike) -> Array:
        """`values` (times, P) in the shapes of t and x, with u₀ itself at t = 0."""
        if (at_start := self._checked_times(t) == 0).any():
            values[at_start] = model_of(self.problem).u0(self._checked_points(x).T)
        shape_of_points = np.shape(x) if self.problem.domain.dimension == 1 else np.shape(x)[:-1]
        return values.reshape(np.shape(t) + shape_of_points)


class ManufacturedSolution(Exact):
    """The formula that a problem was manufactured from."""

    def __init__(self, problem: Problem, derivation: Derivation) -> None:
        self.problem = problem
        self._fields = [derivation.field, *map(derivation.field.with_formula, derivation.gradient)]

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        return self._as_result(
            np.array(self._fields[0](self._checked_points(x).T, self._checked_times(t))), x, t
        )

    def truncation(self, t: ArrayLike) -> Array:
        return np.zeros(np.shape(t))

    def _sampler_with_gradient(self, points: Array) -> Callable[[Array], tuple[Array, Array]]:
        return lambda t: (np.array([f(points.T, t) for f in self._fields]), np.zeros((2, len(t))))
