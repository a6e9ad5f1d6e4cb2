"""The comparison of rival models."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.fitting.rivals import MODELS
from tests.columns import column, outflow
from tests.experiments import UPTAKE, means, noisy, uptake_by
from tests.laplace import Line
from tests.remarks import codes, raises, remark

FREE, TWO = ["kappa", "c"], ["ordinary", "subdiffusion"]


@pytest.mark.parametrize(
    "truth",
    [name if name == "traps" else pytest.param(name, marks=pytest.mark.slow) for name in MODELS],
)
def test_the_true_mechanism_ranks_first(truth):
    found = sd.compare(UPTAKE, uptake_by(truth, 0), FREE, progress=False)
    assert found.table.index[0] == truth and set(found.table.index) == set(MODELS)
    assert found.table.criterion.is_monotonic_increasing and not codes(found, "warning")
    assert (found.table.verdict["ordinary"] == "ruled out") == (truth != "ordinary")
    assert found.table.rms[truth] == pytest.approx(0.01, rel=0.15)


def test_models_that_the_data_cannot_tell_apart_part_at_other_times():
    """Before the release from the centre sets in, both give a mean that is a power of t."""
    line, t = Line(0.6, 0.05, u0=1, right=(1, 0, 0)), np.geomspace(0.01, 2, 20)
    problem = sd.Problem(1, u0=1, boundary={"right": "dirichlet"})
    data = noisy(means(line, t), 0.003, 1)
    found = sd.compare(problem, data, measured="mean", models=[*TWO, "ageing"], progress=False)
    assert found.table.verdict.tolist() == ["best", "possible", "ruled out"]
    assert codes(found)[0] == "undecided"
    ((begin, _),) = remark(found, "models-part").details["times"]
    first, second = (found.fits[name].predict([2, 1.1 * begin]) for name in found.table.index[:2])
    assert abs(first - second)[0] < 3 * found.table.rms.iloc[0] < abs(first - second)[1]


@pytest.fixture(scope="module")
def pair():
    return sd.compare(UPTAKE, uptake_by("subdiffusion", 1), FREE, models=TWO, progress=False)


def test_a_fit_of_the_comparison_is_that_of_fit(pair):
    alone = sd.fit(UPTAKE, uptake_by("subdiffusion", 1), ["alpha", *FREE], progress=False)
    found = pair.fits["subdiffusion"]
    assert found.subdiffusive and found.classical is pair.fits["ordinary"]
    for name, ends in alone.intervals.items():
        assert found.intervals[name] == pytest.approx(ends, abs=0.2 * alone.standard_errors[name])


def test_a_comparison_prints_plots_and_survives_a_pickle(pair):
    import holoviews as hv

    assert "ruled out" in pair._repr_html_()
    copy = pickle.loads(pickle.dumps(pair))
    assert repr(copy) == repr(pair) and copy.fits["ordinary"].rms == pair.fits["ordinary"].rms
    assert hv.render(pair.plot(log="y")[0]).y_scale.__class__.__name__ == "LogScale"


def test_a_model_of_ones_own_and_names_that_are_taken():
    problem = replace(
        UPTAKE, kappa="b", boundary={"left": sd.Dirichlet("k")}, parameters={"b": 1, "k": 1}
    )
    own = replace(problem, memory="s + 2 s/(q s + 1)", parameters={**problem.parameters, "q": 1})
    models = ["traps", "concentration", {"mine": own}]
    found = sd.compare(problem, uptake_by("traps", 0), "kappa k", models=models, progress=False)
    assert list(found.table["values"]["traps"]) == ["kappa", "k", "b2", "k2"]
    assert list(found.table["values"]["mine"]) == ["kappa", "k", "q"]
    assert found.table.verdict["concentration"] == "ruled out"


def test_a_model_that_cannot_be_posed_fails_alone():
    problem = replace(UPTAKE, kappa=lambda x, t: 3e-4 + 0 * x)
    found = sd.compare(
        problem, uptake_by("ordinary", 0), "c", models=["ordinary", "ageing"], progress=False
    )
    assert found.table.verdict.to_dict() == {"ordinary": "best", "ageing": "failed"}
    assert "ageing" in remark(found, "formula-required")


def test_progress_can_stop_a_comparison():
    def stop(fraction):
        if fraction > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sd.compare(UPTAKE, uptake_by("ordinary", 0), FREE, progress=stop)


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ({"models": ["trap"]}, "invalid-argument"),
        ({"models": []}, "invalid-argument"),
        ({"models": {"mine": "s^2"}}, "invalid-argument"),
        ({"bounds": {"d": (0, 1)}}, "unknown-parameter"),
        ({"problem": replace(UPTAKE, memory="2s")}, "conflicting-arguments"),
    ],
)
def test_unusable_arguments(arguments, code):
    with raises(code):
        sd.compare(**{"problem": UPTAKE, "data": uptake_by("ordinary", 0), **arguments})


def close(fit, name, expected, function=float):
    """Within 1%, or a tenth of a standard error."""
    value, error = fit.values[name], fit.standard_errors[name]
    allowed = max(0.01 * expected, 0.1 * abs(function(value + error) - function(value)))
    return abs(function(value) - expected) <= allowed


@pytest.mark.parametrize(
    ("name", "classical", "fractional"),
    [
        ("tritium", (23.3, 0.991, 0.0280), (0.953, 59.8, 1.002, 0.0132)),
        pytest.param(
            "boron", (4.66, 3.58, 0.0663), (0.837, None, 2.69, 0.0452), marks=pytest.mark.slow
        ),
    ],
)
def test_the_soil_columns_against_least_squares_on_laplace_inversion(name, classical, fractional):
    problem = column(name, parameters={"D": 1, "R": 1}, memory="R s^α")
    fit = sd.fit(problem, outflow(name), ["alpha", "D", "R"], progress=False)
    for each, (peclet, retardation, rms) in ((fit.classical, classical), (fit, fractional[1:])):
        assert close(each, "D", peclet, np.reciprocal) if peclet else "undetermined" in codes(each)
        assert close(each, "R", retardation) and each.rms == pytest.approx(rms, rel=0.01)
    assert close(fit, "alpha", fractional[0])
    assert fit.adequate and fit.correlation > 0.6 and "correlated-residuals" in codes(fit, "note")
    assert fit.subdiffusive == (name == "tritium")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "given", "expected", "rms"),
    [
        ("tritium", {"R": 1, "D": 1}, {"D": 1 / 72.4, "β": 0.822, "ω": 0.873}, 0.0143),
        ("boron", {"R": 3.9, "D": 1 / 74.5}, {"β": 0.578, "ω": 0.702}, 0.0531),
    ],
)
def test_the_soil_columns_with_traps(name, given, expected, rms):
    memory = "β R s + (1 - β) R s ω/((1 - β) R s + ω)"
    problem = column(name, parameters={**given, "β": 0.5, "ω": 1}, memory=memory)
    fit = sd.fit(problem, outflow(name), list(expected), progress=False)
    assert all(close(fit, *pair) for pair in expected.items())
    assert fit.rms == pytest.approx(rms, rel=0.01) and fit.classical is None
