"""The warnings of a fit that should not be trusted, and the errors for unusable input."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import subdiffusion as sd
from subdiffusion.errors import ConvergenceError
from subdiffusion.fitting.forward import Sampler
from tests.experiments import means, noisy, profiles
from tests.laplace import Line
from tests.remarks import codes, raises, remark

RELEASE = sd.Problem(0.5, 1, 1, boundary={"right": "dirichlet"}, parameters={"spare": 1})
TIMES = np.geomspace(0.01, 10, 30)


def release(alpha=0.6, times=TIMES, kappa=0.3):
    return means(Line(alpha, kappa, u0=1, right=(1, 0, 0)), times)


def run_fit(data, free=("alpha", "kappa"), measured="mean", problem=RELEASE):
    return sd.fit(problem, data, free, measured, progress=False)


def undetermined(fit):
    """The warnings about undetermined parameters, by the parameter's symbol."""
    return {each.split()[0]: each for each in fit.remarks if each.code == "undetermined"}


def test_a_good_fit_has_only_notes_with_the_units_of_the_file(tmp_path):
    path = tmp_path / "release.csv"
    noisy(release(), 0.01, 0).to_csv(path, header=["Time (min)", "Remaining"], index=False)
    fit = run_fit(path)
    assert fit.subdiffusive and codes(fit)[0] == "subdiffusive" and not codes(fit, "warning")
    assert "roles" in codes(fit, "note")
    assert "length²/min^α" in remark(fit, "kappa-unit")
    assert fit.residuals.index.tolist() == list(range(2, 32))


def test_an_uptake_that_speeds_up_fits_no_alpha():
    t = np.linspace(0, 3, 400)
    fit = run_fit(noisy(pd.DataFrame({"t": t, "u": np.exp(-(t**1.4))}), 0.002, 0))
    assert not fit.adequate and codes(fit)[0] == "does-not-fit"
    evidence = remark(fit, "residual-pattern")
    assert "waves" in evidence and "α above 1" in evidence


def test_two_classical_populations_are_not_called_subdiffusive():
    mixed = release(1, kappa=10).assign(u=lambda fast: (fast.u + release(1, kappa=0.05).u) / 2)
    fit = run_fit(noisy(mixed, 0.003, 0))
    assert fit.p_value < 1e-6 and not fit.subdiffusive
    assert "does not establish subdiffusion" in remark(fit, "does-not-fit")


def test_replicates_show_a_misfit_that_has_no_waves():
    data = release(times=TIMES[::4])
    data["u"] += 0.07 * (-1) ** np.arange(len(data))
    fit = run_fit(noisy(pd.concat([data] * 3), 0.003, 0))
    evidence = remark(fit, "residual-pattern")
    assert not fit.adequate and "replicates" in evidence and "waves" not in evidence


def test_uncertainties_that_are_too_small_do_not_narrow_the_intervals():
    data = noisy(release(), 0.01, 0)
    plain, tight = run_fit(data), run_fit(data.assign(sigma=0.001))
    assert tight.intervals["alpha"] == pytest.approx(plain.intervals["alpha"], abs=1e-3)
    assert "times the stated uncertainties" in remark(tight, "scatter-above-sigma")
    assert "scatter-below-sigma" in codes(run_fit(data.assign(sigma=0.05)))


def test_an_outlier_is_named_in_a_warning_that_is_raised_once():
    data = noisy(release(), 0.005, 0)
    data.loc[17, "u"] += 0.1
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sd.RemarkWarning)
        fit = run_fit(data)
    assert "Row 17" in remark(fit, "outlier")
    # The classical fit has a warning of its own, which must not be raised.
    assert "residual-pattern" in codes(fit.classical, "warning")
    assert [each.category for each in caught] == [sd.RemarkWarning]
    assert [each.message.args[0] for each in caught] == [remark(fit, "outlier")]
    assert caught[0].filename == __file__


@pytest.mark.slow
def test_early_times_fix_alpha_but_not_kappa_apart_from_the_scale():
    data = noisy(release(times=TIMES * 1e-3).assign(u=lambda d: 1 - d.u), 5e-4, 0)
    fit = run_fit(data, ["alpha", "kappa", "a"], "a (1 - mean)")
    assert fit.intervals["kappa"][0] == 0 and fit.intervals["a"][1] == np.inf
    assert fit.intervals["kappa"][1] > 0.3 and 0 < fit.intervals["a"][0] < 1
    assert {"κ", "a"} <= set(undetermined(fit))
    assert fit.intervals["alpha"][0] < 0.6 < fit.intervals["alpha"][1] < 0.7


def test_two_factors_of_one_product_are_not_determined():
    problem = replace(RELEASE, alpha=0.6, kappa=0.3, u0="c", parameters={"c": 2})
    fit = run_fit(noisy(release(), 0.01, 0), ["a", "c"], "a mean", problem)
    assert fit.values["a"] * fit.values["c"] == pytest.approx(1, abs=0.01)
    assert set(undetermined(fit)) == {"a", "c"} and "any value" in undetermined(fit)["c"]


def test_one_profile_of_a_diffusion_couple():
    x = np.linspace(0.05, 0.95, 19)
    data = profiles(Line(1, 0.01, left=(1, 0, 0.5), L=5), [1], abs(x - 0.42))
    data = noisy(data.assign(x=x, u=np.where(x > 0.42, 1 - data.u, data.u)), 0.01, 0)
    problem = sd.Problem(0.5, 1, "x > x0", boundary="neumann", parameters={"x0": 1000})
    fit = run_fit(data, ["alpha", "kappa", "x0"], "value", problem)
    assert fit.values["x0"] == pytest.approx(0.42, abs=0.01)
    assert "single-time" in codes(fit, "warning") and not fit.subdiffusive


@pytest.mark.parametrize("domain", ["interval", "square"])
def test_a_thin_layer_that_a_coarse_mesh_misses_is_resolved(domain):
    slab = sd.Problem(
        1, "where(abs(x - 0.303) < 0.001, 0.001, 1)", 0, T=2,
        boundary={"left": sd.Dirichlet("c")}, parameters={"c": 1},
    )  # fmt: skip
    t = np.geomspace(0.05, 2, 8)
    data = noisy(pd.DataFrame({"t": t, "u": sd.solve(slab, tol=1e-5, times=t).mean}), 0.005, 0)
    resolved = run_fit(data, "c", problem=replace(slab, domain=domain))
    assert resolved.values["c"] == pytest.approx(1, abs=0.02) and not codes(resolved, "warning")


def test_a_fit_survives_the_failure_of_its_reference_with_a_warning(monkeypatch):
    def fail(*arguments):
        raise ConvergenceError("It diverged.", code="diverged")

    monkeypatch.setattr(Sampler, "search", fail)
    fit = run_fit(noisy(release(), 0.01, 0))
    assert codes(fit, "warning") == ["solver-error-unknown"] and np.isnan(fit.solve_error)
    assert fit.intervals["alpha"][0] < 0.6 < fit.intervals["alpha"][1] < 0.7


def test_the_conclusion_comes_first_then_the_warnings_and_then_the_notes():
    data = noisy(release(), 0.01, 0).assign(sigma=0.05)
    with pytest.warns(sd.RemarkWarning) as caught:
        fit = sd.fit(RELEASE, data, measured="mean", bounds={"alpha": (0.2, 0.59)}, progress=False)
    assert [(each.level, each.code) for each in fit.remarks] == [
        ("conclusion", "subdiffusive"),
        ("warning", "at-bound"),
        ("warning", "scatter-below-sigma"),
        ("note", "mechanism-unknown"),
        ("note", "kappa-unit"),
    ]
    assert [each.message.args[0] for each in caught] == list(fit.remarks[1:3])


GOOD = pd.DataFrame({"t": [1.0, 2, 3, 4], "x": 0.5, "u": [0.9, 0.7, 0.6, 0.5]}, [11, 12, 13, 14])


def fit_with(arguments):
    return sd.fit(**{"problem": RELEASE, "data": GOOD, "progress": False, **arguments})


@pytest.mark.parametrize(
    ("arguments", "code", "named"),
    [
        ({"data": GOOD[:2]}, "too-few-points", "2 free parameters .* rows 11, 12"),
        ({"data": GOOD.assign(t=[0, 1, 1, 2])}, "too-few-points", None),
        ({"data": GOOD.assign(t=[1, -2, 3, 4])}, "time-before-start", "Row 12 .* -2"),
        (
            {"data": GOOD.assign(t=[1e-200, 2, 3, 1e200])},
            "time-span-too-wide",
            "Row 11 has the time 1e-200",
        ),
        (
            {"data": GOOD.assign(x=[0, 1, 1.5, 0])},
            "measurement-outside-domain",
            r"Row 13 has x = 1.5, outside .* \[0, 1\]",
        ),
        (
            {"data": GOOD.assign(u=[1, 2, 3, "n/q"])},
            "not-a-finite-number",
            "row 14, the column 'u' has 'n/q'",
        ),
        ({"data": GOOD.assign(t=[1, None, 3, 4])}, "not-a-finite-number", "row 12, the column 't'"),
        ({"data": GOOD.assign(u=pd.to_timedelta([1, 2, 3, 4], "h"))}, "dates-as-numbers", None),
        ({"data": GOOD.assign(sigma=[1, 0, 1, 1])}, "sigma-not-positive", "Row 12 has sigma = 0"),
        ({"data": GOOD.assign(u=2)}, "constant-values", "All values are 2"),
        (
            {"data": GOOD.assign(y=0)},
            "dimension-mismatch",
            "coordinates 'x', 'y', and the domain 'x'",
        ),
        ({"data": GOOD[["t", "u"]]}, "no-positions", "measured='mean'"),
        ({"data": GOOD.assign(x=[0, 1, 0, 1]), "measured": "mean"}, "several-positions", None),
        ({"free": ["alpha", "kapa"]}, "unknown-parameter", "'kapa'. Did you mean 'kappa'"),
        ({"free": ["spare"]}, "unused-free-parameter", "'spare'"),
        ({"measured": "log(-1 - value^2)"}, "no-finite-prediction", None),
        ({"bounds": {"spare": (0, 1)}}, "bound-on-fixed-parameter", "'spare'"),
        ({"problem": replace(RELEASE, kappa="1 + x")}, "free-kappa-not-constant", None),
        (
            {"problem": replace(RELEASE, kappa="2 spare"), "free": "kappa spare"},
            "kappa-freed-twice",
            "'spare'",
        ),
    ],
)
def test_an_error_has_its_code_and_names_the_row_or_the_parameter(arguments, code, named):
    with raises(code, match=named):
        fit_with(arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": b"t,x,u\n1,0,1\n2,0,oops\n3,0,2\n4,0,5\n"}, "row 3, the column 'u' has 'oops'"),
        ({"free": []}, "free must be a list of names"),
        ({"measured": "flux"}, "measured must be 'value'"),
        ({"measured": "value + b"}, "measured.*b"),
        ({"bounds": {"kappa": (2, 1)}}, "low < high"),
        ({"bounds": {"kappa": (-2, -1)}}, "positive"),
        ({"bounds": {"alpha": (1, 2)}}, r"within \(0, 1\]"),
        ({"problem": "step"}, "must be a Problem"),
    ],
)
def test_an_invalid_argument_or_file_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit_with(arguments)


def test_if_every_solve_fails_the_error_keeps_the_solvers_code_and_remedy(monkeypatch):
    def fail(self, problem):
        raise ConvergenceError("It diverged.", "Lower T.", code="diverged", time=2.0)

    monkeypatch.setattr(Sampler, "__call__", fail)
    with raises("diverged", match="could not be solved.* It diverged") as caught:
        fit_with({})
    assert (caught.value.remedy, caught.value.details) == ("Lower T.", {"time": 2.0})
