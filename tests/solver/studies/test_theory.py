from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erfcx, gamma

import subdiffusion as sd
from tests.remarks import raises

STATED = sd.paper.problem(0.7)


@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
@pytest.mark.parametrize("h1_norm", ["gradient", "kappa"])
def test_the_gradient_of_theta_converges_an_order_faster(boundary, h1_norm):
    problem = sd.Problem(0.7, STATED.kappa, boundary=boundary)
    rates = sd.splitting_study(problem, [32, 64], 1024, h1_norm=h1_norm).table.filter(like="rate")
    assert rates.loc[64].tolist() == pytest.approx([2, 1, 2, 2], abs=0.03)


def test_the_parts_obey_pythagoras_in_the_energy_norm():
    """ρ is A(t)-orthogonal to the coarse space, but only if Rₕ takes κ at the right time."""
    settings = {"M": [8], "M_ref": 64, "N": 20, "gamma": 3, "h1_norm": "kappa"}
    problem = sd.Problem(0.7, "1 + 30 t x^2")
    parts, whole = (
        sd.splitting_study(problem, **settings).curves,
        sd.spatial_study(problem, **settings).errors,
    )
    np.testing.assert_allclose(
        np.hypot(parts["rho_H1"], parts["theta_H1"]), whole["H1"], rtol=1e-10
    )


@pytest.mark.parametrize("alpha", [0.1, 0.7, 1])
def test_the_regularity_assumption_holds_for_the_papers_kappa(alpha):
    table = sd.regularity_study(sd.paper.problem(alpha)).table
    assert table["predicted_slope"].tolist() == pytest.approx([0, -alpha / 4, -3 * alpha / 4])
    np.testing.assert_allclose(table["fitted_slope"], table["predicted_slope"], atol=0.03 * alpha)


def test_the_regularity_norms_of_one_mode():
    curves = sd.regularity_study(sd.Problem(0.5, 4, "sine"), gamma=4).curves.iloc[50:-1]
    z = 4 * np.pi**2 * np.sqrt(curves.index.to_numpy())
    size = (erfcx(z) + z * (1 / np.sqrt(np.pi) - z * erfcx(z))) / np.sqrt(2)
    np.testing.assert_allclose(curves, np.outer(size, (2 * np.pi) ** np.arange(3)), rtol=2e-3)


@pytest.mark.parametrize("delta", [0.25, 0.5, 1, 1.25, 1.5, 1.9, 2])
@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
def test_the_family_shows_its_slope_for_every_delta(delta, boundary):
    problem = sd.with_regularity(sd.Problem(0.7, boundary=boundary), delta)
    slope = sd.spatial_study(problem, [1024], N=100, gamma=8).slope()
    assert slope.predicted == pytest.approx(-0.35 * (2 - delta))
    assert slope.fitted == pytest.approx(
        slope.predicted, abs=0.01 if 0.5 <= delta <= 1.5 else 0.025
    )


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.9])
def test_spreading_and_decay(alpha):
    study = sd.spreading_study(alpha)
    curves = study.curves.loc[1e-3:]
    t = curves.index.to_numpy()
    np.testing.assert_allclose(
        curves["msd", "subdiffusion"], 2 * t**alpha / gamma(1 + alpha), rtol=2e-3
    )
    np.testing.assert_allclose(curves["msd", "heat"], 2 * t, rtol=2e-3)
    np.testing.assert_allclose(
        curves["norm", "subdiffusion"], sd.mittag_leffler(-(np.pi**2) * t**alpha, alpha), rtol=3e-3
    )
    np.testing.assert_allclose(study.table["fitted_slope"], [alpha, 1, -alpha], atol=0.01)


def test_data_of_a_given_delta_adapt_to_another_domain_and_boundary():
    variant = replace(sd.with_regularity(STATED, 2), domain=sd.Interval(0, 1.5), boundary="neumann")
    solution = sd.solve(variant, 512, 1)
    np.testing.assert_allclose(solution.u[0], -np.cos(2 * np.pi * solution.x / 1.5), atol=1e-4)
    with raises("needs-interval"):
        replace(variant, domain="square")
