"""Seeded problems with exact solutions, for the promise of `tol`."""

from dataclasses import dataclass, replace

import numpy as np

import subdiffusion as sd
from tests.laplace import Line


@dataclass(frozen=True)
class Switching(Line):
    """At the time `switch`, the ends' data and the source change their sign."""

    switch: float = np.inf

    def u(self, x, t):
        found = super().u(x, t)
        if t > self.switch:
            forced = replace(self, u0=0, point=None, jump=None, switch=np.inf)
            found -= 2 * forced.u(x, t - self.switch)
        return found

    def problem(self, T):
        problem = super().problem(T)
        if self.switch < T:
            sign = f"(1 - 2(t > {self.switch!r}))"
            ends = {}
            for side, condition in problem.boundary.items():
                *others, value = vars(condition).values()
                ends[side] = type(condition)(*others, f"{value!r} * {sign}" if value else 0)
            problem = replace(problem, boundary=ends, source=f"{self.f!r} * {sign}")
        return problem


def case(seed):
    """A line, its problem, the times and the tolerance."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def decades(low, high):
        return float(10 ** rng.uniform(low, high))

    def end():
        g = pick(0, round(rng.uniform(-2, 2), 2))
        return pick((1, 0, g), (0, 1, g), (h := decades(-1, 2), 1, h * g))

    alpha, T = pick(1, 0.05, *rng.uniform(0.05, 1, 6).tolist()), decades(-6, 8)
    geometry = pick("slab", "slab", "slab", "cylinder", "sphere")
    slab, kappa = geometry == "slab", decades(-1, 1)
    line = Switching(
        alpha,
        kappa,
        u0=pick(1, 1, 0),
        left=end() if slab else (0, 1, 0),
        right=end(),
        b=pick(0, 0, float(rng.uniform(-3, 3)) * kappa) * slab,
        k=pick(0, 0, decades(-1, 1)),
        f=pick(0, 0, 1.5),
        geometry=geometry,
        switch=pick(np.inf, np.inf, T * float(rng.uniform(0.3, 0.999))),
    )
    place = float(rng.uniform(0.1, 0.9))
    if slab:
        line = replace(line, **pick({}, {"jump": place}, {"point": place}))
    # The inversion has an absolute error, so the solution must neither be nor become zero.
    if not (line.f or line.right[2]) and (alpha > 0.99 or not line.u0):
        line = replace(line, f=1.5)
    times = T * pick(np.ones(1), np.geomspace(1e-3, 1, 4), np.sort([*rng.uniform(0, 1, 3), 1]))
    return line, line.problem(T), times, decades(-6, -2)


def judge(seed):
    """The true error over what is allowed, and the estimate over the true error."""
    line, problem, times, tol = case(seed)
    solution = sd.solve(problem, tol=tol, times=times, progress=False)
    errors, norms = np.transpose([line.error(solution, row) for row in range(len(times))])
    estimate = solution.error_estimate(progress=False).sum(axis=1).max()
    return errors.max() / (tol * norms.max()), estimate / errors.max(), solution
