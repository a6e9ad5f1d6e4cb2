"""Any mix of terms: the steppers agree, the mass balances, and known solutions are reached."""

from dataclasses import replace

import meshio
import numpy as np
import pytest
from scipy.special import gamma

import subdiffusion as sd
from tests.direct import solve_directly
from tests.remarks import codes, raises, remark
from tests.slow import seeds


def random_problem(seed, dimension, drift=True):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def condition():
        value = pick(0, 1.5, "x + sin(3t)", "cos(x t)", "t < 0.4", lambda *at: at[0] * at[-1])
        h = pick(2, "1 + x t")
        return pick(sd.Dirichlet(value), sd.Neumann(value), sd.Robin(h, value))

    sides = ["left", "right", "bottom", "top", "back", "front"][: 2 * dimension]
    boundary = {side: condition() for side in sides if rng.random() < 0.85}
    domain = sd.Box((0,) * dimension, (1, 2, 1)[:dimension]) if dimension > 1 else None
    if rng.random() < 0.25:
        boundary |= {"left": "periodic", "right": "periodic"}
        domain = domain or sd.Interval(grading=1.5)
    speed = pick(0, 2, "x - t", "sin(x + t)") if drift else 0
    return sd.Problem(
        pick(1, 0.2, 0.6, 0.9),
        pick(1, "1 + x t"),
        pick("offset_step", "1 + x"),
        pick(0, "x t", "*".join(f"delta({name} - 0.6)" for name in "xyz"[:dimension])),
        boundary=boundary,
        domain=domain or sd.Interval(0.2, 1, geometry=pick("slab", "cylinder", "sphere")),
        reaction=pick(0, "-2u", "x t (1 - u)", "-u^3", "sin(u + x) t", lambda u: -u * abs(u)),
        velocity=(speed, *[1] * (dimension - 1)) if speed else 0,
    )


@pytest.mark.parametrize("seed", [*seeds(48, quick=12), *seeds(58, quick=3, first=48), 58, 59])
def test_each_stepper_equals_the_direct_one(seed):
    dimension = 1 if seed < 48 else 2 if seed < 58 else 3
    problem, scheme = random_problem(seed, dimension), ["dg", "l1", "l2-1sigma"][seed % 3]
    M = [2, 3, 16, 21][seed % 4] if dimension == 1 else 6 - dimension
    expected = solve_directly(problem, M, 19, 2, scheme)
    found = sd.solve(problem, M, 19, 2, scheme=scheme).u
    np.testing.assert_allclose(found, expected, atol=1e-9 if dimension == 1 else 1e-7)


@pytest.mark.parametrize("seed", range(24))
def test_the_fluxes_balance_the_mass(seed):
    """L1's derivative of the mass is a textbook sum. Drift with no divergence only carries."""
    dimension = 1 if seed < 16 else 2
    problem = random_problem(seed, dimension)
    slab = getattr(problem.domain, "geometry", "slab") == "slab"
    problem = replace(problem, reaction="-2u", source=3, velocity=(slab * 1.5, -1)[:dimension])
    solution = sd.solve(problem, 5, 12, 2, scheme="l1")
    t, mass, alpha = solution.t, solution.mass, problem.alpha
    volume = sd.solve(replace(problem, u0=1, boundary="neumann"), 5, 1).mass[0]
    for n in range(1, 13):
        memory = -np.diff(np.append((t[n] - t[:n]) ** (1 - alpha), 0)) / gamma(2 - alpha)
        rate = memory @ (np.diff(mass) / np.diff(t))[:n]
        gain = solution.flux.iloc[n].sum() + 3 * volume - 2 * mass[n]
        assert gain == pytest.approx(rate, rel=1e-9, abs=1e-9 if dimension == 1 else 1e-8)


SOLUTION = "(1 + t^2) cos(x) / 3"
CAPUTO = "2 t^(2 - α) / gamma(3 - α) * cos(x) / 3"


@pytest.mark.parametrize("reaction", ["2 u (1 - u)", "u - u^3"])
@pytest.mark.parametrize(("alpha", "scheme", "order"), [(0.5, "dg", 2), (0.5, "l1", 1.5)])
def test_a_nonlinear_reaction_keeps_the_orders(reaction, alpha, scheme, order):
    source = f"{CAPUTO} + {SOLUTION} - ({reaction.replace('u', f'({SOLUTION})')})"
    problem = sd.Problem(alpha, 1, "cos(x)/3", source, 1, sd.Dirichlet(SOLUTION), reaction=reaction)
    linear = replace(problem, source=f"{CAPUTO} + {SOLUTION}", reaction=0)
    found, without = (
        sd.temporal_study(each, [80, 160], M=8, gamma=4, scheme=scheme).table["largest_rate"][160]
        for each in (problem, linear)
    )
    assert found == pytest.approx(without, abs=0.05)
    assert found == pytest.approx(order, abs=0.2)
    study = sd.spatial_study(problem, [4, 8, 16], N=300, gamma=1, delta=2, reference=SOLUTION)
    np.testing.assert_allclose(study.table["L2_rate"].iloc[1:], 2, atol=0.05)


def test_logistic_growth_has_dgs_third_order():
    problem = sd.Problem(1, u0=0.1, T=3, boundary="neumann", reaction="u (1 - u)")
    errors = [abs(sd.solve(problem, 2, N, 1).u[-1, 1] - 1 / (1 + 9 / np.e**3)) for N in (20, 40)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_matrix_kappa_with_drift(dimension):
    """u = (1 + t) sin(x + 2y), where div(κ∇u) = −(2 + 2·2·0.5 + 4·1) u."""
    u = "(1 + t) sin(x + 2y)"
    kappa = np.array([[2, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 3]])[:dimension, :dimension]
    source = f"t^(1 - α)/gamma(2 - α) * sin(x + 2y) + 8 {u} - (1 + t) cos(x + 2y)"
    box = sd.Box((0,) * dimension, (1,) * dimension)
    boundary = {"x >= 0 and y < 1": sd.Dirichlet(u), "top": sd.Neumann("2.5 (1 + t) cos(x + 2)")}
    problem = sd.Problem(
        0.5, kappa, "sin(x + 2y)", source, 1, boundary, box, velocity=(1, -1, 1)[:dimension]
    )
    study = sd.spatial_study(problem, [4, 8], N=4, gamma=1, delta=2, reference=u)
    assert study.table["L2_rate"][8] == pytest.approx(2, abs=0.15)


def test_mixed_parts_on_a_mesh_file(tmp_path):
    """u = (1 + t) exp(x) cos(y), which is harmonic, on a square whose sides are named groups."""
    square = sd.Box().mesh(2)
    lines = square.facets.nodes
    x, y = square.points[lines].mean(axis=1).T
    tags = np.select([x == 0, x == 1, y == 1], [1, 2, 3], 4)
    mesh = meshio.Mesh(
        np.pad(square.points, ((0, 0), (0, 1))),
        [("line", np.array(lines)), ("triangle", np.array(square.cells))],
        cell_data={f"gmsh:{kind}": [tags, np.full(8, 5)] for kind in ("physical", "geometrical")},
        field_data={"inlet": [1, 1], "bath": [2, 1], "lid": [3, 1], "floor": [4, 1]},
    )
    mesh.write(tmp_path / "parts.msh", "gmsh22", binary=False)
    u = "(1 + t) exp(x) cos(y)"
    boundary = {
        "inlet": sd.Neumann(f"-{u}"),
        "bath": sd.Robin(2, f"1.5 {u}"),
        "lid": sd.Dirichlet(u),
    }
    source = "t^(1 - α)/gamma(2 - α) * exp(x) cos(y)"
    problem = sd.Problem(0.5, 1, "exp(x) cos(y)", source, 1, boundary, tmp_path / "parts.msh")
    study = sd.spatial_study(problem, [4, 8], N=4, gamma=1, delta=2, reference=u)
    assert study.table["L2_rate"][8] == pytest.approx(2, abs=0.1)
    exact = 2 * np.sin(1) * np.array([-1, np.e, 1 - np.e, 0])
    for variant in (boundary, dict.fromkeys(boundary, sd.Dirichlet(u))):
        tables = [sd.solve(replace(problem, boundary=variant), M, 4, 1).flux for M in (8, 16)]
        assert list(tables[0]) == ["inlet", "bath", "lid", "elsewhere"]
        coarse, fine = (abs(table.iloc[-1] - exact).max() for table in tables)
        assert np.log2(coarse / fine) > 1.7


@pytest.mark.parametrize("domain", ["square", "cube"])
def test_a_flux_that_jumps_within_a_facet_is_integrated(domain):
    fed = {"bottom": sd.Neumann("(x < 0.3137) t")}
    solution = sd.solve(sd.Problem(1, u0=0, boundary=fed, domain=domain), 3, 2)
    assert solution.mass[-1] == pytest.approx(0.3137 / 2, rel=1e-6)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_periodic_box_equals_the_periodic_interval(dimension):
    settings = {"alpha": 0.6, "u0": "sin(2πx)", "T": 0.01, "boundary": "periodic"}
    box = sd.Box((0,) * dimension, (1, 0.1, 0.1)[:dimension])
    line = sd.solve(sd.Problem(**settings, velocity=3), 12, 5)
    solution = sd.solve(sd.Problem(**settings, domain=box, velocity=(3, 1, 1)[:dimension]), 12, 5)
    np.testing.assert_allclose(solution.u, line.at(solution.x[:, 0]), atol=1e-5)


@pytest.mark.parametrize("scheme", ["dg", "l1"])
@pytest.mark.parametrize("N", [1, 3, 10, 37, 200, 2000])
@pytest.mark.parametrize("alpha", [0.3, 1])
def test_a_blow_up_is_never_returned_as_numbers(alpha, N, scheme):
    problem = sd.Problem(alpha, u0=2, boundary="neumann", reaction="u^2")
    with pytest.raises(sd.ConvergenceError, match=r"t = .*blow") as caught:
        sd.solve(problem, 4, N, scheme=scheme)
    if N == 2000 and alpha == 1:
        assert caught.value.time == pytest.approx(0.5, abs=0.01)


def test_a_blow_up_in_2d_and_an_undefined_reaction():
    with pytest.raises(sd.ConvergenceError, match="blow"):
        sd.solve(sd.Problem(0.8, u0="40 sin(πx) sin(πy)", reaction="u^2", domain="square"), 4, 20)
    with raises("reaction-undefined", sd.ConvergenceError, match=r"x = .*u = -"):
        sd.solve(sd.Problem(0.8, reaction="-sqrt(u)", source=-3))


def test_long_steps_reach_a_steady_state_in_which_diffusion_balances_the_growth():
    problem = sd.Problem(1, u0="sine", T=1e3, reaction="20 u (1 - u)")
    early = sd.solve(replace(problem, T=5), 32).u[-1]
    np.testing.assert_allclose(sd.solve(problem, 32, 200, 4).u[-1], early, atol=1e-8)


def test_a_coarse_mesh_for_the_drift_gets_a_remark_whose_remedy_works():
    problem = sd.Problem(
        1, 0.002, 0, 0, 5, {"left": sd.Dirichlet(1), "right": "dirichlet"}, velocity=1
    )
    coarse = sd.solve(problem, 32)
    assert "7.81" in remark(coarse, "cell-peclet").cause
    assert "M = 256" in remark(coarse, "cell-peclet").remedy
    assert coarse.u[-1].max() > 1.5
    finer = sd.solve(problem, 256)
    assert "cell-peclet" not in codes(finer)
    assert finer.u[-1].max() < 1 + 1e-6


@pytest.mark.parametrize("domain", ["interval", "square"])
@pytest.mark.parametrize("method", [{}, {"tol": 1e-2}, {"scheme": "l1"}])
def test_a_linear_growth_that_the_steps_would_damp_is_refused(method, domain):
    problem = sd.Problem(0.5, u0=1, reaction="1e3 u", boundary="neumann", domain=domain)
    with raises("overflow" if "tol" in method else "growth-too-fast", sd.ConvergenceError):
        sd.solve(problem, **method)


@pytest.mark.parametrize("M", [8, 200])
def test_a_linear_growth_that_other_terms_outweigh_takes_long_steps(M):
    for variant in ({"reaction": "9u"}, {"reaction": "15u", "velocity": 5}):
        solution = sd.solve(sd.Problem(1, u0="sine", T=1e4, **variant), M, gamma=4)
        assert abs(solution.u[-1]).max() < 1e-20
    grown = sd.solve(sd.Problem(0.5, u0=1, reaction="4u", boundary="neumann"), M, tol=1e-4)
    assert grown.mean[0] == pytest.approx(sd.mittag_leffler(4, 0.5), rel=1e-4)
