"""At α = 1 with Neumann ends, DG(1) keeps the mass ∫u₀ + ∫∫f exactly."""

import math

import numpy as np
import pytest
from scipy.special import erf

import subdiffusion as sd
from subdiffusion.problem.problem import model_of
from subdiffusion.problem.sampling import short_pulse_warnings
from subdiffusion.time.grids import GradedGrid
from tests.remarks import codes


def insulated(**data):
    return sd.Problem(1, **{"u0": 0, "boundary": "neumann", **data})


def mass(problem, M=4, N=7):
    return sd.solve(problem, M, N, progress=False).mass[-1]


@pytest.mark.parametrize(
    ("data", "N", "expected"),
    [
        ({"source": "mod(t,24)<1", "T": 8760}, 200, 365),
        ({"source": "1e6*(mod(t,1/150)<1e-6)", "T": 0.999}, 5000, 150),
        ({"source": "sin(2πt)>0.9995", "T": 100}, 200, 100 * np.arccos(0.9995) / np.pi),
        ({"u0": "mod(x,1)<0.01", "domain": sd.Interval(0, 200)}, 1, 2),
        ({"u0": "1 + 1e6 exp(-((x-0.3)/1e-6)^2)"}, 1, 1 + np.sqrt(np.pi)),
        ({"u0": "exp(-60 - ((x-0.3)/1e-6)^2) exp(60)"}, 1, 1e-6 * np.sqrt(np.pi)),
        ({"u0": "1 + 1e6/cosh((x-0.3)/1e-7)^2"}, 1, 1.2),
        ({"source": "1 + sin(2e4π t)"}, 3, 1),
        ({"source": "where(mod(t,24)<1, x, 0)", "T": 8760}, 20, 365 / 2),
        ({"source": "0.3<x<0.3001 and 0.5<t<0.5001"}, 9, 1e-8),
        ({"source": "where(0.3<x<0.3001 and 0.5<t<0.5001, 1, 0)"}, 9, 1e-8),
        ({"source": "exp(-((x-0.51)^2 + (t-0.5)^2)/1e-10)"}, 9, np.pi * 1e-10),
    ],
)
def test_narrow_and_periodic_formulas_keep_their_mass(data, N, expected):
    problem = insulated(**data)
    assert mass(problem, 64, N) == pytest.approx(expected, rel=1e-9, abs=0)
    assert not problem.remarks


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(s, marks=pytest.mark.slow) for s in range(10, 30))]
)
def test_random_pulse_trains(seed):
    rng = np.random.default_rng(seed)
    period, fraction, count = (
        10 ** rng.uniform(-4, 3),
        10 ** rng.uniform(-5, -0.5),
        rng.integers(3, 900),
    )
    start, v = rng.uniform(0.2, 0.4) * period, "xt"[seed % 2]
    phase = f"(({v} - {start!r})/{period!r})"
    train = [
        f"mod({v} - {start!r}, {period!r}) < {fraction * period!r}",
        f"{phase} - floor({phase}) < {fraction!r}",
        f"ceil({phase}) - {phase} < {fraction!r}",
        f"heaviside(cos(2π {phase}) - cos(π*{fraction!r}))",
        f"|sin(π {phase})| <= sin(π*{fraction!r}/2)",
    ][seed % 5]
    length = count * period
    data = (
        {"source": train, "T": length}
        if v == "t"
        else {"u0": train, "domain": sd.Interval(0, length)}
    )
    assert mass(insulated(**data)) == pytest.approx(fraction * length, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "data",
    [
        {"source": "mod(t, 1e-7) < 1e-8"},
        {"u0": "sin(1e9 x) > 0"},
        pytest.param({"kappa": "1 + floor(1/t^2)/1e9"}, marks=pytest.mark.slow),
    ],
)
def test_too_many_switches_are_refused(data):
    with pytest.raises(ValueError, match=f"{next(iter(data))} switches more than 100,000 times"):
        insulated(**data)


def test_a_narrow_callable_that_is_switched_off():
    def source(x, t):
        return 1e15 * (t < 100) * np.exp(-((x - 5e-9) ** 2) / 8e-18) / (2e-9 * np.sqrt(2 * np.pi))

    problem = insulated(source=source, T=200, domain=sd.Interval(0, 2e-5))
    assert mass(problem, 64, 20) == pytest.approx(1e17 * (1 + erf(2.5 / np.sqrt(2))) / 2, rel=1e-9)


@pytest.mark.parametrize(
    ("source", "width"),
    [
        ("exp(-(x-0.2-0.6t)^2/(2*0.001^2))", 0.001),
        (lambda x, t: np.exp(-((x - 0.2 - 0.6 * t) ** 2) / 2e-4), 0.01),
    ],
)
def test_a_narrow_moving_source_leaves_an_even_trail(source, width):
    """With next to no diffusion, u(T) is ∫f dt, which is the same all along the path."""
    solution = sd.solve(insulated(kappa=1e-12, source=source), 64, 20, progress=False)
    np.testing.assert_allclose(solution.u[-1, 26:39], width * np.sqrt(2 * np.pi) / 0.6, rtol=1e-6)


@pytest.mark.parametrize(
    ("data", "code"),
    [
        ({"source": lambda x, t: t % 0.1 < 0.01}, "sampled-callable"),
        ({"source": lambda x, t: np.floor(9 * t)}, "sampled-callable"),
        ({"u0": lambda x: 1 + np.exp(-(((x - 0.3) / 1e-4) ** 2))}, "sampled-callable"),
        ({"u0": lambda x: 1 + np.exp(-(((x - 0.3) / 1e-9) ** 2))}, "sampled-callable"),
        ({"u0": lambda x: 9 if abs(x - 0.3) < 1e-9 else 1}, "sampled-callable"),
        ({"u0": lambda x, y: np.sign(x - y / 3), "domain": "square"}, "sampled-callable"),
        ({"source": "sin(1e8 t)"}, "unresolved-quadrature"),
        ({"u0": "x^(-1/4)", "domain": "square"}, "unresolved-quadrature"),
        ({"source": "(x - t)^2 + y^2 < 0.01", "domain": "square"}, "moving-feature"),
    ],
)
def test_what_sampling_may_miss_gets_a_remark(data, code):
    assert code in codes(insulated(**data))


@pytest.mark.parametrize(
    "data",
    [
        {"kappa": lambda x, t: 2 + np.sin(2 * np.pi * x) + t**2.5, "u0": lambda x: math.cos(x)},
        {"source": lambda x, t: np.where(t > 0, np.sin(9 * x) / np.sqrt(t), 0), "u0": lambda x: 0},
        {"u0": lambda x: np.exp(-200 * (x - 0.4) ** 2), "source": lambda x, t: 0 * x},
        {"u0": sd.with_regularity(sd.Problem(0.5), 0.2).u0},
        {"source": lambda x, y, t: np.exp(-50 * (x - t) ** 2) * y, "domain": "square"},
        {"u0": lambda x, y, z: np.sin(4 * np.pi * x) * np.cos(y * z), "domain": "cube"},
        *({"u0": name, "domain": "hexagon"} for name in ("disc", "hat", "bump")),
    ],
)
def test_plain_data_get_no_remark(data):
    assert not insulated(**data).remarks


@pytest.mark.parametrize(
    ("source", "missed"),
    [
        ("0.31 < t < 0.32", True),
        ("1 + (0.4999 < t < 0.5001)", True),
        ("x mod(t, 0.01)", True),
        (lambda x, t: np.exp(-(((t - 0.33) / 0.004) ** 2)) * x, True),
        ("0.31 < t < 0.72", False),
        ("sin(2π t) + x/sqrt(t)", False),
        (lambda x, t: np.exp(x * t), False),
    ],
)
def test_a_pulse_between_the_levels_of_l1_is_noticed(source, missed):
    problem = insulated(source=source)
    assert (
        bool(
            short_pulse_warnings(model_of(problem).source, problem.domain, GradedGrid(1.0, 20, 1.0))
        )
        == missed
    )
