"""Seeded problems with exact solutions, for the promise of `tol`."""

from dataclasses import dataclass, replace

import numpy as np

import subdiffusion as sd
from tests.laplace import Line, subordinated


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
    # With a source, the transform is a difference of terms of the size T^α, and loses those digits.
    reachable = 1e-13 * kappa * T**alpha * bool(line.f)
    return line, line.problem(T), times, max(decades(-10, -2), reachable)


def judge(seed):
    """The true error over what is allowed, and the solution."""
    line, problem, times, tol = case(seed)
    solution = sd.solve(problem, tol=tol, times=times, progress=False)
    errors, norms = np.transpose([line.error(solution, row) for row in range(len(times))])
    # The inversion has an absolute error, which counts if u has decayed far below its start.
    return (errors.max() - 1e-13 * line.u0) / (tol * norms.max()), solution


def graded_rule(places, levels, order):
    """Gauss points and weights on (0, 1), in pieces that shrink towards the ends and `places`."""
    near = np.add.outer([0, 1, *places], np.outer([-1, 1], 0.3 ** np.arange(1, levels + 1)))
    edges = np.union1d(near.clip(0, 1), [0, 0.5, 1, *places])
    nodes, weights = np.polynomial.legendre.leggauss(order)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def relative_error(found, exact, weights):
    """The largest L² error over the largest L² norm, from rows of values."""
    return np.sqrt(((found - exact) ** 2 @ weights).max() / (exact**2 @ weights).max())


def judge_box(seed, dimension):
    """The same for rough data in a box, which in 2D may be turned.

    The heat equation's solution is a product of solutions on lines, and subordination gives that
    with memory.
    """
    rng = np.random.default_rng([dimension, seed])

    def pick(*options):
        return options[rng.integers(len(options))]

    def end():
        return pick((1, 0, 0), (1, 0, 0), (0, 1, 0), (round(10 ** rng.uniform(-0.5, 1.5), 2), 1, 0))

    alpha, rate = pick(1, 0.5, round(rng.uniform(0.1, 0.6), 2)), pick(0, 0, 2.0)
    lines = [
        Line(
            1,
            kappa := round(10 ** rng.uniform(-0.5, 0.3), 2),
            u0=1,
            left=end(),
            right=end(),
            b=pick(0, 0, 0, round(rng.uniform(-3, 3) * kappa, 2)),
            k=rate / dimension,
            jump=pick(None, round(rng.uniform(0.15, 0.85), 3)),
        )
        for _ in range(dimension)
    ]
    times = pick([0.1], [0.01, 0.3], [0.003, 0.03, 0.2])
    times = np.array(times) ** (1 / alpha)
    tol = 10 ** rng.uniform(*{2: (-7, -2), 3: (-3.5, -2)}[dimension])
    angle = pick(0, 0, rng.uniform(0, 3)) if dimension == 2 else 0
    turn = np.eye(dimension)
    turn[:2, :2] = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    along = [
        "(" + " + ".join(f"{c!r} {x}" for c, x in zip(row, "xyz", strict=False) if c) + ")"
        for row in turn.tolist()
    ]
    boundary = {}
    for axis, line in enumerate(lines):
        names = ["left right", "bottom top", "back front"][axis].split()
        if angle:
            names = [f"{along[axis]} < 1e-9", f"{along[axis]} > 1 - 1e-9"]
        for name, (p, q, _) in zip(names, (line.left, line.right), strict=True):
            boundary[name] = sd.Robin(p) if q else sd.Dirichlet()
    kappa = turn.T @ np.diag([line.kappa for line in lines]) @ turn
    problem = sd.Problem(
        alpha,
        ((kappa + kappa.T) / 2).tolist(),
        " ".join(f"(1 + ({x} > {line.jump or 2}))" for x, line in zip(along, lines, strict=True)),
        T=times[-1],
        boundary=boundary,
        domain=sd.Polygon([(0, 0), turn[0], turn.sum(0), turn[1]])
        if angle
        else sd.Box((0,) * dimension, (1,) * dimension),
        reaction=f"-{rate} u",
        velocity=tuple([line.b for line in lines] @ turn),
    )
    solution = sd.solve(problem, tol=tol, times=times, progress=False)
    rules = [
        graded_rule([line.jump] if line.jump else [], *{2: (4, 5), 3: (2, 3)}[dimension])
        for line in lines
    ]
    exact = []
    for t in times:
        taus, weights = subordinated(alpha, t)
        factors = [
            np.array([line.u(x, tau) for tau in taus])
            for line, (x, _) in zip(lines, rules, strict=True)
        ]
        exact.append(np.einsum("t,ti,tj,tk"[: 1 + 3 * dimension], weights, *factors).ravel())
    points, weights = (
        np.stack(np.meshgrid(*part, indexing="ij"), -1).reshape(-1, dimension)
        for part in zip(*rules, strict=True)
    )
    return relative_error(
        solution.at(points @ turn), np.array(exact), weights.prod(axis=1)
    ) / tol, solution


def judge_manufactured(seed, dimension):
    """The same for a smooth or singular u, with κ(x, t), a drift and a nonlinear reaction."""
    rng = np.random.default_rng([dimension, seed])

    def pick(*options):
        return options[rng.integers(len(options))]

    def wave():
        return " + ".join(f"{rng.uniform(-3, 3):.2f} {x}" for x in "xyz"[:dimension])

    in_time = pick("1 + t^α", "t^2", "exp(-t)", "1 + t^0.3", "cos(6t)")
    u = f"({in_time}) cos({wave()}) + {pick('0', f't^α exp(({wave()})/3)', 't x^2')}"
    domain = pick(*[["interval"], ["square", "triangle", "l-shape"], ["cube"]][dimension - 1])
    problem = sd.manufactured(
        u,
        pick(1, round(rng.uniform(0.1, 1), 2), round(rng.uniform(0.1, 1), 2)),
        kappa=pick(
            "1", f"2 + sin({wave()})", "1 + t x^2", f"2 + sin({wave()} + 3t)", "t^0.5 + x^2"
        ),
        domain=domain,
        boundary=pick(sd.Dirichlet(), sd.Neumann(), sd.Robin(3)),
        reaction=pick(0, 0, "-u^3", "sin(u)", "-(1 + t) u"),
        velocity=pick(0, 0, ("1 + t", "x", 1)[:dimension] if dimension > 1 else "1 + t"),
    )
    times = pick([1.0], [0.01, 0.4, 1.0], np.linspace(0, 1, 50))
    tol = 10 ** rng.uniform(*[(-10, -2), (-7, -2), (-4, -2)][dimension - 1])
    solution = sd.solve(problem, tol=tol, times=times, progress=False)
    points = rng.uniform(*problem.domain.bounds, size=(3000, dimension))
    found = solution.at(points)
    inside = ~np.isnan(found[0])
    exact = sd.exact_solution(problem)(points[inside] if dimension > 1 else points[:, 0], times)
    return relative_error(found[:, inside], exact, np.ones(inside.sum())) / tol, solution
