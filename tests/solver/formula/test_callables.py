import math
from fractions import Fraction

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.problem.problem import model_of
from tests.remarks import raises

X = np.linspace(0.01, 0.99, 23)


def shifted_in_place(x):
    x -= 0.5
    return abs(x) if x < 9 else 0


def masked(x):
    u = np.zeros(len(x))
    u[x > 0.5] = 1
    return u


@pytest.mark.parametrize(
    ("u0", "expected"),
    [
        (lambda x: np.sin(np.pi * x[0]), np.sin(np.pi * X)),
        (lambda x: np.max([0 * x, x - 0.5]), np.maximum(0, X - 0.5)),
        (lambda x: np.linalg.norm(x - 0.5), abs(X - 0.5)),
        (lambda x: float(np.linalg.norm(x - 0.5) < 1e-4), abs(X - 0.5) < 1e-4),
        (lambda x: np.sum(x**2), X**2),
        (lambda x: np.dot(x, x), X**2),
        (lambda x: 1 if np.all(x < 0.4) else 2, 2 - (X < 0.4)),
        (lambda x: math.sin(x) if x < 0.5 else 0, np.sin(X) * (X < 0.5)),
        (lambda x: [2 * v for v in x], 2 * X),
        (lambda x: x[:, None], X),
        (lambda x: np.array([x]), X),
        (lambda x: Fraction(1, 4), 0.25),
        (lambda x: [3], 3),
        (np.vectorize(lambda x: 0 if x < 0.5 else x), X * (X >= 0.5)),
        (shifted_in_place, abs(X - 0.5)),
        (masked, X > 0.5),
    ],
)
def test_a_callable_gives_its_pointwise_values(u0, expected):
    np.testing.assert_allclose(sd.Problem(0.5, u0=u0).evaluate("u0", X), expected, atol=1e-15)


@pytest.mark.parametrize(
    ("u0", "code", "detail"),
    [
        (lambda x: np.sin(np.pi * x[:, 0:1]), "callable-fails", "IndexError.*flat array"),
        (lambda x: x[1], "callable-fails", "IndexError.*flat array"),
        (lambda x: x / x.max(), "callable-not-pointwise", ""),
        (lambda x: x - np.mean(x), "callable-not-pointwise", ""),
        (lambda x: np.cumsum(x), "callable-not-pointwise", ""),
        (lambda x: x / len(x), "callable-not-pointwise", ""),
        (lambda x: len(x), "callable-not-pointwise", ""),
        (lambda x: np.gradient(x**2), "callable-not-pointwise", ""),
        (lambda x: np.linspace(0, 1, len(x)), "callable-not-pointwise", ""),
        (lambda x: np.random.default_rng().random(np.shape(x)), "callable-not-pointwise", "random"),
        (lambda x: np.ones(65), "invalid-callable", "one real number"),
        (lambda x: None, "invalid-callable", "one real number"),
        (lambda x: "x", "invalid-callable", "one real number"),
    ],
)
def test_a_callable_with_no_value_at_a_point_is_refused(u0, code, detail):
    with raises(code, match=f"u0 .*{detail}"):
        sd.Problem(0.5, u0=u0)


def test_the_mass_of_a_ramp_written_for_one_point():
    problem = sd.Problem(0.5, u0=lambda x: np.max([0 * x, x - 0.5]), boundary="neumann")
    solution = sd.solve(problem, 8, 2)
    assert np.trapezoid(solution.u[-1], solution.x.ravel()) == pytest.approx(0.125, rel=1e-12)


RAMPS = [  # max(v − c, 0)
    lambda v, c: np.maximum(v - c, 0),
    lambda v, c: max(v - c, 0),
    lambda v, c: np.max([0 * v, v - c]),
    lambda v, c: v - c if v > c else 0,
    lambda v, c: (np.linalg.norm(v - c) + np.sum(v - c)) / 2,
    lambda v, c: np.clip(np.atleast_1d(v)[0] - c, 0, None),
    lambda v, c: (math.fabs(v - c) + v - c) / 2,
    lambda v, c: np.where(v > c, v - c, 0),
]


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 40))]
)
def test_random_ways_of_writing_one_source(seed):
    rng = np.random.default_rng(seed)
    dimension = 1 + seed % 3
    ways, corners = rng.choice(RAMPS, dimension + 1), rng.uniform(0, 0.7, dimension + 1)

    def source(*position):
        return 1 + math.prod(way(v, c) for way, v, c in zip(ways, position, corners, strict=True))

    domain = sd.Box((0,) * dimension, (1,) * dimension) if dimension > 1 else sd.Interval()
    problem = sd.Problem(0.5, u0=0, source=source, domain=domain)
    points = rng.random((50, dimension))
    expected = 1 + np.maximum(points - corners[:-1], 0).prod(axis=1) * (0.9 - corners[-1])
    np.testing.assert_allclose(problem.evaluate("source", points, 0.9), expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("function", "calls"),
    [
        (lambda x, t: np.sin(x) * t, 1),
        (lambda x, t: 2.0, 2),
        (lambda x, t: np.sin(x) * math.exp(t), 4),
        (lambda x, t: np.sin(x) if t < 0.5 else x, 4),
    ],
)
def test_arrays_are_used_wherever_they_work(function, calls):
    call_log = []
    field = model_of(
        sd.Problem(0.5, source=lambda x, t: call_log.append(1) or function(x, t))
    ).source
    call_log.clear()
    times = np.linspace(0, 1, 4)
    values = field(X[None], times)
    assert len(call_log) == calls
    np.testing.assert_allclose(values, [[function(x, t) for x in X] for t in times])
