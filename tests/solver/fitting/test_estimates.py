"""Fits to data from Laplace inversion: the values, their intervals, and the test of α = 1."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import subdiffusion as sd
from tests.experiments import means, noisy, profiles, random_experiment
from tests.laplace import Line
from tests.remarks import codes, remark

TIMES, DEPTHS = [1, 10, 100], np.linspace(0.01, 0.6, 12)
UPTAKE = sd.Problem(0.5, 1, 0, boundary={"left": sd.Dirichlet("c")}, parameters={"c": 1})


def uptake(alpha=0.7, kappa=2e-3, c=1.0, **more):
    return profiles(Line(alpha, kappa, left=(1, 0, c), **more), TIMES, DEPTHS)


def independent_minimum(data, start, **fixed):
    """The least sum of squares, by SciPy on the Laplace solution in α, log κ and c."""
    names = [name for name in start if name not in fixed]

    def residuals(z):
        values = {n: np.exp(v) if n == "kappa" else v for n, v in zip(names, z, strict=True)}
        return (uptake(**values, **fixed).u - data.u) / data.get("sigma", 1)

    first = [np.log(start[name]) if name == "kappa" else start[name] for name in names]
    upper = [1 if name == "alpha" else np.inf for name in names]
    return 2 * optimize.least_squares(residuals, first, bounds=(-np.inf, upper), ftol=1e-7).cost


@pytest.fixture(scope="module")
def fit():
    return sd.fit(UPTAKE, noisy(uptake(), 0.01, 2), ["alpha", "kappa", "c"], progress=False)


def test_each_end_of_an_interval_is_where_an_independent_profile_meets_the_f_test(fit):
    least = independent_minimum(fit.data, fit.values)
    assert 36 * fit.rms**2 == pytest.approx(least, rel=0.01)
    for name, ends in fit.intervals.items():
        for end in ends:
            rise = independent_minimum(fit.data, fit.values, **{name: end}) - least
            assert rise / (least / 33) == pytest.approx(stats.f.ppf(0.95, 1, 33), rel=0.08)
        half = stats.t.ppf(0.975, 33) * fit.standard_errors[name]
        assert ends[1] - ends[0] == pytest.approx(2 * half, rel=0.02)


@pytest.mark.parametrize("sigma", [None, 0.04])
def test_the_interval_and_the_test_next_to_the_bound(sigma):
    data = noisy(uptake(0.97), 0.03, 5)
    data = data.assign(sigma=sigma) if sigma else data
    fit = sd.fit(UPTAKE, data, ["alpha", "kappa", "c"], progress=False)
    least = independent_minimum(data, fit.values)
    variance, distribution = (1, stats.chi2(1)) if sigma else (least / 33, stats.f(1, 33))
    low, high = fit.intervals["alpha"]
    at_low, at_one = (independent_minimum(data, fit.values, alpha=a) - least for a in (low, 1))
    assert at_low / variance == pytest.approx(distribution.ppf(0.95), rel=0.08)
    assert fit.p_value == pytest.approx(distribution.sf(at_one / variance) / 2, rel=0.05)
    assert low < fit.values["alpha"] < high == 1
    assert not fit.subdiffusive and codes(fit)[0] == "not-subdiffusive"


@pytest.mark.slow
def test_the_intervals_cover_the_true_values_in_random_trials():
    """An interval misses with the probability 5%, so 3 misses in 6 have the probability 0.2%."""
    cases = [random_experiment(seed) for seed in range(4)] + [
        random_experiment(seed, 1) for seed in (204, 207)
    ]
    fits = [case.fit() for case in cases]
    for name in ("alpha", "kappa", "c"):
        pairs = zip(fits, cases, strict=True)
        assert (
            sum(f.intervals[name][0] <= c.truth[name] <= f.intervals[name][1] for f, c in pairs) > 3
        )
    assert all(fit.subdiffusive for fit in fits[:4])
    assert sum(fit.subdiffusive for fit in fits[4:]) <= 1


def test_the_solves_are_as_accurate_as_estimated_and_far_below_the_noise(fit):
    error = np.sqrt(np.mean((fit.data.u - fit.residuals - uptake(**fit.values).u) ** 2))
    assert fit.solve_error / 4 < error < fit.solve_error < 0.02 * fit.rms


def test_exact_data_in_si_units_with_a_start_that_is_far_off():
    line = Line(0.6, 4e-13, right=(2e-7, 1, 2e-7 * 3e20), L=1e-5, geometry="sphere")
    problem = sd.Problem(
        0.9, "D", 0, T=1e-3, domain=sd.Interval(0, 1e-5, geometry="sphere"),
        boundary={"right": sd.Robin(2e-7, "c0")}, parameters={"D": 1, "c0": -1},
    )  # fmt: skip
    data = means(line, np.append(0, np.geomspace(10, 1e4, 12)))
    fit = sd.fit(problem, data, "α, κ, c0", "mean", progress=False)
    assert fit.values == pytest.approx({"alpha": 0.6, "kappa": 4e-13, "c0": 3e20}, rel=1e-3, abs=0)
    assert fit.adequate and fit.problem.parameters["D"] == fit.values["kappa"]
    assert fit.problem.T == 1e4


def test_a_total_with_a_scale_and_an_offset():
    data = means(Line(0.5, 0.01, u0=1, right=(1, 0, 0), L=2), np.geomspace(10, 1e6, 25))
    data = noisy(data.assign(u=7e-9 - 3e-9 * 2 * data.u), 1e-11, 0)
    problem = sd.Problem(1, 1, 1, domain=sd.Interval(0, 2), boundary={"right": "dirichlet"})
    fit = sd.fit(problem, data, ["alpha", "kappa", "a", "b"], "a*total + b", progress=False)
    for name, true in {"alpha": 0.5, "kappa": 0.01, "a": -3e-9, "b": 7e-9}.items():
        assert abs(fit.values[name] - true) < 3 * fit.standard_errors[name] < 0.2 * abs(true)


@pytest.mark.parametrize(
    ("changes", "line", "name", "true"),
    [
        ({"reaction": "-k u"}, {"k": 0.05}, "k", 0.05),
        ({"velocity": "k"}, {"b": -0.01}, "k", -0.01),
        ({"kappa": "1e-9/k"}, {}, "k", 5e-7),
        ({"boundary": {"left": sd.Robin("k", 1)}}, {"left": (0.02, 1, 0.02)}, "k", 0.02),
    ],
)
def test_a_parameter_in_each_kind_of_term_is_found_from_a_poor_start(changes, line, name, true):
    start = {"c": 1, "k": 1 if "kappa" in changes else 0}
    problem = replace(UPTAKE, **{"alpha": 0.7, "kappa": 2e-3, "parameters": start, **changes})
    data = profiles(Line(0.7, 2e-3, **{"left": (1, 0, 1), **line}), TIMES, DEPTHS)
    fit = sd.fit(problem, noisy(data, 0.003, 1), [name], progress=False)
    assert abs(fit.values[name] - true) < 3 * fit.standard_errors[name] < 0.1 * abs(true)
    assert "0.7" in remark(fit, "alpha-fixed") and fit.classical.problem.alpha == 1


def test_a_boundary_value_that_is_switched_off():
    line, t = Line(0.7, 2e-3, left=(1, 0, 1)), np.array([2, 20, 48, 48.01, 49, 60, 100])
    data = means(line, t)
    data["u"] -= means(line, np.maximum(t - 48, 0)).u
    problem = replace(UPTAKE, alpha=0.7, boundary={"left": sd.Dirichlet("t < 48")})
    fit = sd.fit(problem, data.assign(sigma=3e-4), "kappa", "total", progress=False)
    assert fit.values["kappa"] == pytest.approx(2e-3, rel=3e-4) and fit.rms < 2e-5


def test_time_series_in_a_square():
    rows = [(t, x, y) for t in (0, 0.02, 0.1, 0.5) for x, y in ((0.2, 0.3), (0.5, 0.5))]
    data = pd.DataFrame(rows, columns=["t", "x", "y"])
    mode = np.sin(np.pi * data.x) * np.sin(np.pi * data.y)
    data["u"] = mode * sd.mittag_leffler(-0.4 * np.pi**2 * data.t.to_numpy() ** 0.6, 0.6)
    problem = sd.Problem(0.6, 50, "sin(πx) sin(πy)", domain="square")
    fit = sd.fit(problem, data.assign(sigma=0.2), "kappa", progress=False)
    assert fit.values["kappa"] == pytest.approx(0.2, rel=0.02)


def test_bounds_hold_and_are_remarked_on(fit):
    bounds = {"kappa": (3e-3, 1), "c": (None, 0.9), "α": (0.2, 0.9)}
    bound = sd.fit(UPTAKE, fit.data, ["alpha", "kappa", "c"], bounds=bounds, progress=False)
    assert (bound.values["kappa"], bound.values["c"]) == pytest.approx((3e-3, 0.9))
    assert (bound.intervals["kappa"][0], bound.intervals["c"][1]) == (3e-3, 0.9)
    least = independent_minimum(fit.data, fit.values, kappa=3e-3, c=0.9)
    assert 36 * bound.rms**2 == pytest.approx(least, rel=0.01)
    assert any(r.code == "at-bound" and "κ" in r and "0.003" in r for r in bound.remarks)


def test_predictions_at_other_times(fit):
    line = Line(fit.values["alpha"], fit.values["kappa"], left=(1, 0, fit.values["c"]))
    later = np.array([line.u(DEPTHS, t) for t in (3000, 0.05)])
    assert fit.predict([3000, 0.05], DEPTHS) == pytest.approx(later, abs=5e-4)
    solution = sd.solve(fit.problem, tol=1e-4, times=[30])
    assert solution.at(DEPTHS)[0] == pytest.approx(line.u(DEPTHS, 30), abs=1e-3)


def test_a_fit_prints_plots_and_survives_a_pickle(fit):
    import holoviews as hv

    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    assert f"{fit.classical.values['kappa']:.4g}" in fit._repr_html_()
    above, below = fit.plot()
    curves = [layer.dimension_values(1) for layer in above if type(layer) is hv.Curve]
    expected = [uptake(**each.values).u[0] for each in (fit, fit.classical)]
    assert len(curves) == 6 and [curves[0][0], curves[1][0]] == pytest.approx(expected, abs=1e-3)
    assert below.Scatter.I.dimension_values(1).tolist() == fit.residuals[:12].tolist()
    assert hv.render(fit.plot()).children


def test_progress_rises_and_can_stop_the_fit(fit):
    seen = []

    def report(fraction):
        seen.append(fraction)
        if len(seen) == 30:
            raise ValueError("Enough.")

    with pytest.raises(ValueError, match="Enough"):
        sd.fit(UPTAKE, fit.data, progress=report)
    assert seen == sorted(set(seen)) and len(seen) == 30 and seen[-1] < 1
