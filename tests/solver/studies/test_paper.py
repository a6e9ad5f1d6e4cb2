import numpy as np
import pandas as pd
import pytest

import subdiffusion as sd
from tests.paths import DATA


def test_all_printed_errors_and_rates():
    tables = sd.paper.tables("tabulated")
    errors, printed, rates, printed_rates = (
        tables.xs(name, axis=1, level=1).stack().dropna()
        for name in ("error", "printed", "rate", "printed_rate")
    )
    assert (len(errors), len(rates)) == (30, 24)
    assert printed[0.3, 16, "L2"] == 1.9861e-04
    np.testing.assert_allclose(errors, printed, rtol=1e-4)
    np.testing.assert_allclose(rates, printed_rates, rtol=0, atol=1e-4)


def test_the_stated_problem():
    expected = pd.read_csv(DATA / "stated_problem.csv", index_col=["alpha", "M"])
    np.testing.assert_allclose(
        sd.paper.tables("stated").xs("error", axis=1, level=1), expected, rtol=1e-3
    )


def test_the_slope_of_figure_1():
    slope = sd.paper.study(0.7).slope()
    assert slope.fitted == pytest.approx(-0.516, abs=0.005)
    assert slope.predicted == pytest.approx(-0.525)
    assert np.array(slope.window) ** 0.7 == pytest.approx([4 / 256**2, 0.005])


@pytest.mark.parametrize(
    ("alpha", "N"),
    [(0.3, 200), (0.5, 20), pytest.param(0.15, 5000, marks=pytest.mark.slow), (0.05, 200)],
)
def test_an_empty_window_names_a_gamma_that_fills_it(alpha, N):
    problem = sd.paper.problem(alpha)
    empty = sd.spatial_study(problem, [256], N=N, gamma=2).slope()
    assert np.isnan(empty.fitted)
    filled = sd.spatial_study(problem, [256], N=N, gamma=empty.gamma_needed).slope()
    assert filled.fitted == pytest.approx(-0.75 * alpha, rel=0.15)
