"""What real data need: other observables, logarithms, outliers and correlated residuals."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import subdiffusion as sd
from subdiffusion.fitting.observable import Observable
from tests.experiments import UPTAKE, means, noisy, profiles
from tests.laplace import Line
from tests.remarks import codes, raises, remark

RELEASE = sd.Problem(0.5, 1, 1, boundary={"right": "dirichlet"})
LINE, TIMES = Line(0.6, 0.3, u0=1, right=(1, 0, 0)), np.geomspace(0.01, 10, 40)


def holds(fit, **truth):
    return all(
        abs(fit.values[n] - v) < 3 * fit.standard_errors[n] < 0.2 * v for n, v in truth.items()
    )


def test_the_flux_through_a_membrane():
    line, t = Line(0.8, 0.2, left=(1, 0, 1), right=(1, 0, 0)), np.linspace(0, 5, 31)
    outflow = [-line.inflow(each)[1] if each else 0 for each in t]
    data = noisy(pd.DataFrame({"t": t, "u": outflow}), 0.002, 0)
    cell = sd.Problem(1, u0=0, boundary={"left": sd.Dirichlet(1), "right": "dirichlet"})
    fit = sd.fit(cell, data, measured="-flux_right", progress=False)
    assert holds(fit, alpha=0.8, kappa=0.2) and "initial-rows-left-out" in codes(fit, "note")
    assert fit.predict([2])[0] == pytest.approx(-line.inflow(2)[1], rel=0.01)
    assert "flux-sign" in codes(sd.fit(cell, data, "kappa", "flux_right", progress=False))
    with raises("unknown-part", match="'left', 'right'"):
        sd.fit(cell, data, measured="flux_top")


@pytest.mark.parametrize("free", [["alpha", "kappa"], ["alpha", "w"]])
def test_the_mean_over_a_bleached_spot(free):
    line, t = Line(0.7, 0.02, jump=0.2), np.append(0, np.geomspace(0.1, 30, 25))
    x = 0.1 * (1 + np.polynomial.legendre.leggauss(20)[0])
    weights = np.polynomial.legendre.leggauss(20)[1] / 2
    data = pd.DataFrame({"t": t, "u": [line.u(x, each) @ weights if each else 0 for each in t]})
    spot = sd.Problem(
        0.7, 0.02, "x > w", boundary="neumann", parameters={"w": 0.5 if "w" in free else 0.2}
    )
    fit = sd.fit(spot, noisy(data, 0.003, 0), free, "mean(x < w)", progress=False)
    assert holds(fit, **{n: {"alpha": 0.7, "kappa": 0.02, "w": 0.2}[n] for n in free})


@pytest.mark.parametrize(
    ("text", "quantity", "where"),
    [
        ("a total (0.1 < x < w) + b", "total", "(0.1 < x < w)"),
        ("mean((x - 1)^2 + y^2 <= 1)", "mean", "((x - 1)^2 + y^2 <= 1)"),
        ("mean(1 + a)", "mean", ""),
        ("mean (t < 5)", "mean", ""),
        ("flux_in mean", "mean", ""),
        ("-2flux_left", "flux", "left"),
    ],
)
def test_what_was_a_factor_stays_one(text, quantity, where):
    found = Observable.of(text)
    assert (found.quantity, found.where) == (quantity, where)


def test_a_row_at_the_corner_of_a_dirichlet_boundary_does_not_decide_the_fit():
    data = noisy(
        profiles(Line(0.9, 2e-3, left=(1, 0, 1)), [1, 10, 100], np.linspace(0, 0.6, 12)), 0.01, 0
    )
    corner = pd.DataFrame({"t": 0.0, "x": [0, 0.3], "u": [1.0, 0]})
    plain, full = (
        sd.fit(UPTAKE, each, ["alpha", "kappa", "c"], progress=False)
        for each in (data, pd.concat([data, corner], ignore_index=True))
    )
    assert full.intervals["alpha"] == pytest.approx(plain.intervals["alpha"], abs=1e-3)
    assert full.subdiffusive and "row 36" in remark(full, "initial-rows-left-out")
    assert full.residuals.isna().tolist() == [False] * 36 + [True, False]


def test_a_fit_in_the_logarithm_follows_a_tail():
    exact = means(replace(LINE, alpha=0.9), np.geomspace(0.1, 1e5, 30))
    data = exact.assign(u=3 * exact.u * noisy(exact.assign(u=1), 0.03, 0).u)
    linear, logarithmic = (
        sd.fit(RELEASE, data, "alpha kappa a", "a mean", log=log, progress=False)
        for log in (False, True)
    )
    assert holds(logarithmic, alpha=0.9, kappa=0.3, a=3)
    assert logarithmic.standard_errors["alpha"] < linear.standard_errors["alpha"] / 3
    assert abs(logarithmic.residuals / data.u).max() < 0.1
    with raises("no-logarithm", match="Row 0"):
        sd.fit(RELEASE, data.assign(u=-data.u), measured="mean", log=True)


def test_a_robust_fit_leaves_the_outliers_out():
    clean = noisy(means(LINE, TIMES), 0.005, 2)
    data, rows = clean.copy(), [3, 17, 18, 39]
    data.loc[rows, "u"] += [0.1, -0.3, -0.2, 25]
    fit = sd.fit(RELEASE, data, measured="mean", robust=True, progress=False)
    without = sd.fit(RELEASE, clean.drop(rows), measured="mean", progress=False)
    assert fit.intervals["alpha"] == pytest.approx(without.intervals["alpha"], abs=1e-3)
    assert "3, 17, 18, 39" in remark(fit, "outliers-left-out")
    assert fit.rms == pytest.approx(without.rms, rel=0.01)
    assert fit.residuals[39] == pytest.approx(25, abs=0.02)


def test_correlated_noise_widens_the_intervals_as_much_as_it_spreads_the_estimates():
    t, rho = np.geomspace(0.01, 10, 400), 0.7
    exact = means(LINE, t)
    fit = sd.fit(RELEASE, noisy(exact, 0.01, 0, rho), measured="mean", progress=False)
    nudged = (replace(LINE, alpha=0.6001), replace(LINE, kappa=0.3001))
    estimator = np.linalg.pinv(np.column_stack([(means(n, t).u - exact.u) / 1e-4 for n in nudged]))[
        0
    ]
    covariance = 0.01**2 * rho ** abs(np.subtract.outer(range(400), range(400)))
    assert fit.standard_errors["alpha"] == pytest.approx(
        np.sqrt(estimator @ covariance @ estimator), rel=0.25
    )
    assert fit.correlation == pytest.approx(rho, abs=0.08) and fit.subdiffusive


def test_the_band_of_one_parameter_is_what_its_interval_spans():
    data = noisy(means(LINE, TIMES), 0.01, 2)
    fit = sd.fit(replace(RELEASE, alpha=0.6), data, "kappa", "mean", progress=False)
    low, high = (means(replace(LINE, kappa=end), [0.1, 30]).u for end in fit.intervals["kappa"])
    np.testing.assert_allclose(fit.band([0.1, 30]), (low - high) / 2, rtol=0.03)


@pytest.mark.parametrize(
    ("changes", "free", "start", "true"),
    [
        ({"boundary": {"left": sd.Dirichlet("t < p")}}, "p", 1, 4.0),
        ({"memory": "s^p"}, "p", 0.2, 0.7),
    ],
)
def test_the_time_of_a_switch_and_the_order_in_a_memory(changes, free, start, true):
    line, t = Line(0.7, 0.1, left=(1, 0, 1)), np.linspace(0.5, 9, 18) + 0.2
    data = means(line, t)
    if "boundary" in changes:
        data["u"] -= means(line, np.maximum(t - true, 0)).u
    problem = replace(UPTAKE, alpha=0.7, kappa=0.1, parameters={"c": 1, "p": start}, **changes)
    assert holds(sd.fit(problem, noisy(data, 0.002, 0), free, "mean", progress=False), p=true)
