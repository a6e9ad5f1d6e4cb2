"""`sd.check` in space, when the time steps shrink with the mesh or cannot be seen."""

import numpy as np
import pytest

import subdiffusion as sd
from tests.faulty_solver import l1
from tests.remarks import codes

MESHES = (8, 16, 32, 64)
ENDS = {
    "flux, value": {"left": "neumann", "right": "dirichlet"},
    "value, flux": {"left": "dirichlet", "right": "neumann"},
    "fluxes": "neumann",
    "values": "dirichlet",
}


def heat(ends="flux, value"):
    return sd.manufactured("exp(-t) cos(πx/2)", 1, boundary=ENDS[ends])


def check(problem, steps, order=2, when="final", **options):
    runs = {M: l1(problem, M, steps(M), **options) for M in MESHES}
    return sd.check(problem, runs, order, when=when)


def causes(report):
    assert not report.passed
    return report.remarks[0].details.get("causes")


@pytest.mark.parametrize("history", [False, True])
@pytest.mark.parametrize("ends", ["flux, value", "fluxes", "values"])
def test_backward_euler_with_steps_like_h_gets_both_causes(ends, history):
    report = check(heat(ends), lambda M: M, history=history)
    at_boundary = ends != "values"
    assert codes(report)[0] == ("first-order-boundary" if at_boundary else "first-order-error")
    assert causes(report) == ("steps", "boundary" if at_boundary else "space")
    assert report.remarks[0].details["step_power"] == (pytest.approx(1) if history else None)
    assert len(repr(report)) <= 240  # all that pytest shows


def test_errors_that_cancel_and_seem_to_stall_get_both_causes():
    problem = heat("value, flux")
    seen = check(problem, lambda M: M, history=True)
    assert codes(seen)[0] == "stalls-on-steps" and causes(seen) == ("steps", "equation")
    assert codes(check(problem, lambda M: M))[0] == "stalls-on-steps"


@pytest.mark.parametrize("ends", ENDS)
def test_the_same_code_passes_with_steps_like_h_squared(ends):
    problem = heat(ends)
    assert sd.check(problem, lambda M: l1(problem, M, M**2), resolutions=MESHES[:3]).passed


@pytest.mark.parametrize("history", [False, True])
@pytest.mark.parametrize("ends", ["flux, value", "values"])
@pytest.mark.parametrize(("u", "alpha"), [("t^2", 0.5), ("t^2", 0.8), ("t^α", 0.5)])
def test_l1_with_steps_like_h_gets_both_causes(u, alpha, ends, history):
    problem = sd.manufactured(f"{u} (2 + x)", alpha, boundary=ENDS[ends])
    assert "steps" in causes(check(problem, lambda M: M, history=history))


@pytest.mark.parametrize("power", [1, 2])
def test_the_order_alpha_over_all_times(power):
    problem = sd.manufactured("t^α cos(πx/2)", 0.5, boundary=ENDS["flux, value"])
    report = check(problem, lambda M: (M // 2) ** power, when="all", history=True)
    assert "steps" in causes(report)
    assert report.remarks[0].details["step_power"] == pytest.approx(power)


def test_solutions_in_a_square_state_their_steps():
    problem = sd.manufactured("exp(-3t) (2 + x y)", 1, domain="square", boundary="neumann")
    runs = [sd.solve(problem, M, M, 1, scheme="l1", keep=1) for M in (4, 8, 16)]
    report = sd.check(problem, runs)
    assert "steps" in causes(report)
    assert report.remarks[0].details["step_power"] == pytest.approx(1)


def test_two_runs_get_both_causes():
    problem = sd.manufactured("t^2 cos(πx/2)", 0.5)
    report = sd.check(problem, {M: l1(problem, M, M) for M in (16, 32)})
    assert codes(report)[0] == "rate-too-low" and causes(report) == ("steps", "space")


def test_snapshots_are_not_taken_for_fixed_steps():
    def snapshots(M):
        run = l1(heat(), M, M, history=True)
        return run | {name: run[name][:: M // 8] for name in "tu"}

    report = sd.check(heat(), snapshots)
    assert causes(report) == ("steps", "boundary")
    assert report.remarks[0].details["step_power"] is None


@pytest.mark.parametrize(
    ("steps", "history", "expected"),
    [
        (lambda M: 1000, True, None),
        (lambda M: M**2 // 4, True, None),  # such steps allow the order 2
        (lambda M: 1000, False, ("steps", "boundary")),
    ],
)
def test_a_real_fault_at_the_boundary_is_still_named(steps, history, expected):
    problem = sd.manufactured("exp(-t) cos(2x)", 1, boundary=ENDS["value, flux"])
    report = check(problem, steps, fault="one-sided", history=history)
    assert codes(report)[0] == "first-order-boundary" and causes(report) == expected


def test_small_fixed_steps_are_not_blamed_though_u_is_rough():
    problem = sd.manufactured("t^α sin(πx)", 0.5)

    def first_order(M):
        t, x = np.linspace(0, 1, 501), np.linspace(0, 1, M + 1)
        return {"t": t, "x": x, "u": np.outer(t**0.5, np.sin(np.pi * x)) * (1 + 1 / M)}

    report = sd.check(problem, first_order)
    assert codes(report)[0] == "first-order-error" and causes(report) is None
