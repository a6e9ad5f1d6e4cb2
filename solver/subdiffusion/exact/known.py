"""An exact solution as a user holds it, and the one that a formula gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.problem.derived.derivation import Derivation
from subdiffusion.problem.problem import Problem, model_of


class Exact(ABC):
    problem: Problem

    @abstractmethod
    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        """u at the points x, (P,) in 1D and (P, d) otherwise, with a leading axis if t has one."""

    @abstractmethod
    def truncation(self, t: ArrayLike) -> Array:
        """An estimate of its own L² error, at each t."""

    @abstractmethod
    def _sampler(self, points: Array) -> Callable[[Array], tuple[Array, Array]]:
        """times → u and its derivatives (1 + d, times, P), and both norms of what is left out."""

    def sampler(self, x: ArrayLike) -> Callable[[float], Array]:
        """t > 0 → u (P,) at the fixed points x, quickly and with no warning: for drawing.

        >>> import subdiffusion as sd
        >>> u = sd.exact_solution(sd.Problem(1, u0="sine")).sampler([0.5])
        >>> u(0.1).round(4).tolist()
        [0.3727]
        """
        sample = self._sampler(self._points(x))
        return lambda t: sample(self._checked(t))[0][0, 0]

    def _points(self, x: ArrayLike) -> Array:
        given, bounds = np.asarray(x, dtype=float), self.problem.domain.bounds
        dimension = bounds.shape[1]
        low, high = bounds + np.outer([-1e-12, 1e-12], np.ptp(bounds, axis=0))
        shaped = dimension == 1 or given.shape[-1:] == (dimension,)
        if not (shaped and ((given >= low) & (given <= high)).all()):
            raise checks.refusal("x", x, f"points of the domain, in {dimension}D")
        return given.reshape(-1, dimension)

    def _checked(self, t: ArrayLike) -> Array:
        times = np.asarray(t, dtype=float).ravel()
        if not (np.isfinite(times) & (times >= 0)).all():
            raise checks.refusal("t", t, "finite times of at least 0")
        return times

    def _shaped(self, values: Array, x: ArrayLike, t: ArrayLike) -> Array:
        """`values` (times, P) in the shapes of t and x, with u₀ itself at t = 0."""
        if (at_start := self._checked(t) == 0).any():
            values[at_start] = model_of(self.problem).u0(self._points(x).T)
        places = np.shape(x) if self.problem.domain.dimension == 1 else np.shape(x)[:-1]
        return values.reshape(np.shape(t) + places)


class ChosenSolution(Exact):
    """The formula that a problem was manufactured from."""

    def __init__(self, problem: Problem, derivation: Derivation) -> None:
        self.problem = problem
        self._fields = [derivation.field, *map(derivation.field.part, derivation.gradient)]

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        return self._shaped(np.array(self._fields[0](self._points(x).T, self._checked(t))), x, t)

    def truncation(self, t: ArrayLike) -> Array:
        return np.zeros(np.shape(t))

    def _sampler(self, points: Array) -> Callable[[Array], tuple[Array, Array]]:
        return lambda t: (np.array([f(points.T, t) for f in self._fields]), np.zeros((2, len(t))))
