"""The Data tab's experiments, its soil columns, its options and its comparison of models."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import special

from subdiffusion.fitting.rivals import MODELS
from subdiffusion.runtime.progress import ignore_progress
from subdiffusion_app import links
from subdiffusion_app.charts.exports import card_file
from subdiffusion_app.settings import typed
from subdiffusion_app.state import TABS, State
from subdiffusion_app.tabs.data.source import File
from tests.app.screens import assert_sensible, column, curve, screen, shown
from tests.app.test_data import screen_for_file
from tests.experiments import noisy
from tests.remarks import codes

T, KAPPA, N = np.geomspace(0.2, 20, 16), 0.3, np.arange(1, 200)[:, None]


def released_from_a_sphere(t, kappa=KAPPA):
    """Crank, "The Mathematics of Diffusion", for the radius 2. So is the membrane's flux."""
    return 5 * (1 - 6 / np.pi**2 * (np.exp(-kappa * (N * np.pi / 2) ** 2 * t) / N**2).sum(0))


def flux_through_a_membrane(t, kappa):
    series = ((-1) ** N * np.exp(-kappa * (N * np.pi / 2) ** 2 * t)).sum(0)
    return 5 * kappa / 2 * (1 + 2 * series)


def recovery_of_a_spot(t, kappa):
    """The formula of Soumpasis, from 1 to 5."""
    z = 2**2 / (2 * kappa * t)
    return 1 + 4 * (special.ive(0, z) + special.ive(1, z))


def outflow_of_a_column(t, kappa):
    """The formula of Ogata and Banks for v = 0.8 and R = 2, less the same after the pulse."""

    def step(t):
        v, width = 0.4, np.sqrt(2 * kappa * np.maximum(t, 1e-9))
        second = np.exp(0.8 * 2 / kappa) * special.erfc((2 + v * t) / width)
        return (t > 0) * 2.5 * (special.erfc((2 - v * t) / width) + second)

    return step(t) - step(t - 6)


def released(**settings):
    data = noisy(pd.DataFrame({"t": T, "u": released_from_a_sphere(T)}), 0.02, 0)
    model = {"data_experiment": "release", "data_shape": "sphere", "data_size": "2"}
    return data, model | settings


@pytest.mark.parametrize(
    ("experiment", "fields", "exact"),
    [
        ("release", {"shape": "sphere", "initial": "5"}, released_from_a_sphere),
        (
            "release",
            {"shape": "sphere", "initial": "5", "release": "remaining"},
            lambda t, kappa: 5 - released_from_a_sphere(t, kappa),
        ),
        ("permeation", {"level": "5"}, flux_through_a_membrane),
        ("bleaching", {"initial": "1", "level": "5"}, recovery_of_a_spot),
        (
            "column",
            {"level": "5", "pulse": "6", "velocity": "0.8", "retardation": "2"},
            outflow_of_a_column,
        ),
    ],
)
def test_an_experiment_has_the_curve_of_the_textbooks(experiment, fields, exact):
    settings = {f"data_{name}": value for name, value in fields.items()}
    settings |= {"data_experiment": experiment, "data_size": "2", "alpha": 1, "data_kappa": -0.8}
    found = screen_for_file(pd.DataFrame({"t": T, "u": T}), **settings)
    drawn = curve(next(iter(shown(found).values())), "by hand")
    t, u = (each[drawn.x > T[0]] for each in (drawn.x, drawn.y))
    expected = exact(t, float(found.result.kappa.split()[0]))
    np.testing.assert_allclose(u, expected, atol=0.004 * expected.max())


def test_a_soil_column_gives_the_values_of_a_fit_by_laplace_inversion_and_its_credit():
    state = State.of(tab="data", data_shape="sphere", data_size="2 mm")
    state.choose("data_source", "tritium")
    found = screen(**links.read(links.query(state))[0].values(), data_fit_requested=True)
    card = shown(found)["fit"]
    assert column(card, "best fit")[[0, 2, 3]] == pytest.approx([0.953, 1.002, 59.8], rel=0.01)
    assert column(card, "with α = 1")[2:] == pytest.approx([0.991, 23.3], rel=0.01)
    assert column(card, "95% from")[3] < 59.8 < column(card, "to")[3]
    assert "van Genuchten" in found.script and "compare()" not in card.caption
    assert b"van Genuchten" in card_file(card, "tex", found.settings_summary)
    state.choose("data_source", "boron")
    state.choose("data_source", "upload")
    assert (state.experiment, state.data_size, state.data_pulse) == ("uptake", "2 mm", "")


def test_the_problem_of_the_problem_tab_is_fitted():
    data, _ = released()
    problem = {"geometry": "sphere", "interval": "0, 2", "kappa": "D", "u0": "1"}
    problem |= {"parameters": "D = 1", "parts": "right: dirichlet: 0"}
    own = {"data_experiment": "problem", "data_quantity": "a (1 - mean)", **problem}
    found = screen_for_file(data, **own, data_fit_requested=True)
    assert column(shown(found)["fit"], "with α = 1") == pytest.approx([1, KAPPA, 5], rel=0.03)
    outcome = found.result.new_fit
    assert "fit" not in shown(screen_for_file(data, **own | {"u0": "2"}, data_last_fit=outcome))


@pytest.mark.parametrize(
    ("experiment", "name", "text"),
    [
        ("column", "data_pulse", "-1"),
        ("column", "data_pulse", "2 +"),
        ("column", "data_pulse", "6 apples"),
        ("column", "data_velocity", "0.8 cm/h"),
        ("column", "data_retardation", "0"),
        ("column", "data_velocity", "x"),
        ("problem", "data_quantity", "average"),
        ("problem", "data_free", "nothing"),
    ],
)
def test_a_bad_entry_names_its_field(experiment, name, text):
    with pytest.raises(ValueError) as caught:
        screen(tab="data", data_experiment=experiment, **{name: text})
    assert typed.setting_at_fault(caught.value) == name


def test_a_pulse_is_converted_to_the_unit_of_the_times():
    found = screen(tab="data", data_experiment="column", data_pulse="90 min", data_retardation="1")
    assert "(t < 1.5)" in found.script


def test_a_memory_without_alpha_is_fitted_but_not_compared():
    data, _ = released()
    own = {"data_experiment": "problem", "memory": "s + 2 s/(s + 1)", "kappa": "1", "u0": "1"}
    found = screen_for_file(data, **own, data_quantity="a + b mean", data_fit_requested=True)
    assert [*found.result.new_fit.fit.values] == ["kappa", "a", "b"]
    assert "dashed" not in next(iter(shown(found).values())).caption
    assert found.exports[0].content().startswith(b"row,t,u,fit,residual\n")
    assert codes(screen_for_file(data, **own, data_compare_requested=True)) == ["memory-given"]


def test_a_robust_fit_in_the_logarithm_with_its_band_on_any_axes():
    data, settings = released(data_log=True, data_robust=True, data_fit_requested=True)
    data.loc[5, "u"] *= 2
    found = screen_for_file(pd.concat([data, pd.DataFrame({"t": [0], "u": [0]})]), **settings)
    assert "outliers-left-out" in codes(found) and "log=True, robust=True" in found.script
    assert column(shown(found)["fit"], "with α = 1")[1:] == pytest.approx([KAPPA, 5], rel=0.03)
    for axes, kinds in ("linear", (0, 0)), ("x", (1, 0)), ("auto", (0, 1)), ("xy", (1, 1)):
        assert_sensible(cards := shown(found, data_axes=axes))
        card, residuals, *_ = cards.values()
        assert (card.chart.x.log, card.chart.y.log) == kinds
        assert ("hides 1 point" in card.caption) == any(kinds)
    (band,) = (line for line in card.chart.lines if line.fill)
    fit, half = found.result.new_fit.fit, len(band.x) // 2
    assert band.y[half] - band.y[half - 1] == pytest.approx(2 * fit.band([T[-1]])[0], rel=0.05)
    assert residuals.chart.y.high == pytest.approx(np.log(2), rel=0.2)


@pytest.mark.slow
def test_a_comparison_grows_by_one_model_and_is_exported(tmp_path, monkeypatch):
    data, settings = released(data_source="upload", data_compare_requested=True)
    monkeypatch.chdir(tmp_path)
    data.to_csv("mine.csv", index=False)
    state = State.of(**settings, data_file=File("mine.csv", (tmp_path / "mine.csv").read_bytes()))
    *early, found = TABS["data"].job(state, ignore_progress)
    assert [len(column(shown(each)["ranking"], "rms")) for each in early] == [1, 2, 3, 4, 5]
    assert all(not codes(each, "conclusion") and "unfinished" in codes(each) for each in early)
    assert_sensible(cards := shown(found))
    assert codes(found)[0] == "undecided" and cards["ranking"].content.highlighted == "ordinary"
    assert "What to measure next" in cards["ranking"].caption
    assert {key.label for key in next(iter(cards.values())).chart.keys} == {"measured", *MODELS}
    for key in "ranking", "models":
        assert card_file(cards[key], "tex", found.settings_summary).count(b"?") == 0
    points = pd.read_csv(io.BytesIO(found.exports[0].content()))
    np.testing.assert_allclose(points.ordinary, released_from_a_sphere(T), atol=0.03)
    exec(found.script, names := {})
    assert names["comparison"].table.rms.tolist() == column(cards["ranking"], "rms").tolist()


def test_a_link_that_names_a_soil_column_has_its_experiment():
    state = State.of(tab="data", data_source="boron")
    assert (state.data_experiment, state.data_pulse) == ("column", "6.494")
    assert State.of(data_source="boron", data_experiment="uptake").data_experiment == "uptake"
