from html import escape

import numpy as np
import pytest

import subdiffusion as sd
from tests.remarks import codes, remark

SINE = sd.Problem(0.5, u0="sine")


@pytest.mark.parametrize(("gamma", "order"), [(1, 0.47), (2, 1.01), (4, 1.98), (6, 2.00)])
def test_the_orders_of_dg(gamma, order):
    study = sd.temporal_study(SINE, [320, 640], gamma=gamma)
    assert study.reference == "exact"
    assert study.table["largest_rate"][640] == pytest.approx(order, abs=0.02)
    assert study.table["largest_rate"][640] == pytest.approx(study.predicted_order, abs=0.1)
    assert study.table["final_rate"][640] == pytest.approx(2.07, abs=0.03)


@pytest.mark.parametrize(
    ("alpha", "gamma"), [(0.5, 1), (0.5, 2), (0.5, 4), (0.3, 7), (0.8, 1), (0.8, 3)]
)
def test_the_orders_of_l1(alpha, gamma):
    study = sd.temporal_study(
        sd.Problem(alpha, u0="sine"), [2560, 5120], M=16, gamma=gamma, scheme="l1"
    )
    assert study.predicted_order == min(gamma * alpha, 2 - alpha)
    assert study.table["largest_rate"][5120] == pytest.approx(study.predicted_order, abs=0.15)


@pytest.mark.parametrize("scheme", ["dg", "l1"])
def test_the_classical_orders_at_alpha_one(scheme):
    study = sd.temporal_study(sd.Problem(1, u0="sine"), [200, 400], M=8, gamma=1, scheme=scheme)
    assert study.table["largest_rate"][400] == pytest.approx(study.predicted_order, abs=0.05)


@pytest.mark.parametrize("domain", [sd.Interval(), sd.Box()])
def test_a_finer_time_mesh_measures_what_the_exact_solution_does(domain):
    exact, fine = (
        sd.temporal_study(sd.Problem(0.5, kappa, "sine", domain=domain), [10, 20], M=6, gamma=4)
        for kappa in ("1", "1 + 0t")
    )
    assert (exact.reference, fine.reference) == ("exact", "fine")
    np.testing.assert_allclose(
        fine.table[["largest", "final"]], exact.table[["largest", "final"]], rtol=0.03
    )


def test_rough_data_get_a_remark_on_the_predicted_order():
    rough = sd.temporal_study(sd.Problem(0.5), [4, 8])
    assert remark(rough, "order-assumes-smooth-data") in repr(rough)
    assert codes(sd.temporal_study(SINE, [4, 8])) == []
    layered = sd.temporal_study(sd.Problem(0.5, "1 + (x > 0.5)", "sine"), [4, 8])
    assert escape(remark(layered, "theorem-kappa-jumps")) in layered._repr_html_()


@pytest.mark.parametrize(
    ("alpha", "gamma", "order"), [(0.5, 2, 1), (0.5, 6, 3), (0.8, 5, 4), (0.8, 8, 5), (1, 2, 5)]
)
def test_the_orders_of_radau(alpha, gamma, order):
    problem = sd.Problem(alpha, u0="sine")
    study = sd.temporal_study(problem, [40, 80], M=8, gamma=gamma, scheme="radau")
    assert (study.reference, study.predicted_order, codes(study)) == ("exact", order, [])
    assert study.table["largest_rate"][80] == pytest.approx(order, abs=0.15)
    assert study.table["final_rate"][80] == pytest.approx(5, abs=0.15)


def test_data_that_change_in_time_lower_the_order_of_radau():
    problem = sd.manufactured("sin(3t) (1 + x)", 1)
    study = sd.temporal_study(problem, [20, 40], M=32, gamma=1, scheme="radau")
    assert study.predicted_order == 4 and "order-reduction" in codes(study)
    assert 4 < study.table["largest_rate"][40] < 4.5


def test_finer_radau_steps_measure_what_the_exact_solution_does():
    exact, fine = (
        sd.temporal_study(SINE, [7, 10, 20], M=8, gamma=10, scheme="radau", reference=reference)
        for reference in (None, "fine")
    )
    np.testing.assert_allclose(
        fine.table[["largest", "final"]], exact.table[["largest", "final"]], rtol=0.01
    )


@pytest.mark.parametrize(("kappa", "M"), [("1", 512), ("exp(9x)", 128)])
def test_the_rounding_of_the_reference_gives_radau_no_false_rate(kappa, M):
    problem = sd.Problem(0.5, kappa, "sine")
    table = sd.temporal_study(problem, [5, 10, 20, 40, 80, 160], M=M, scheme="radau").table
    rates = table["final_rate"].dropna()
    assert table["final"][160] == 0 and len(rates) and (abs(rates - 5) < 0.4).all()


def test_an_exact_reference_warns_that_radau_shows_only_the_error_of_the_mesh():
    problem = sd.manufactured("t^2 sin(πx)", 0.5)
    study = sd.temporal_study(problem, [8, 16], M=16, scheme="radau", reference="exact")
    assert "space-error-in-rates" in codes(study, "warning")
