import numpy as np
import pytest
from scipy.special import gamma

import subdiffusion as sd


@pytest.mark.parametrize("power", [0.25, 0.9])
@pytest.mark.parametrize("grading", [1, 10])
@pytest.mark.parametrize("form", ["separated", "sampled", "callable"])
def test_a_singular_source_is_integrated_exactly(power, grading, form):
    """At α = 1 with Neumann ends, DG(1) gives the mass ∫∫f at each level."""
    source = {
        "separated": f"2x t^-{power}",
        "sampled": f"(t/(2x)^(1/{power}))^-{power}",
        "callable": lambda x, t: 2 * x * t**-power,
    }[form]
    solution = sd.solve(sd.Problem(1, u0=0, source=source, boundary="neumann"), 4, 12, grading)
    np.testing.assert_allclose(solution.mass, solution.t ** (1 - power) / (1 - power), rtol=1e-9)


def test_a_singular_source_with_memory():
    problem = sd.Problem(0.6, u0=0, source="t^(-α/2)", boundary="neumann")
    assert sd.solve(problem, 2, 800, 4).u[-1, 0] == pytest.approx(gamma(0.7) / gamma(1.3), abs=1e-6)


def test_a_pulse_shorter_than_any_sample_spacing_is_not_missed():
    problem = sd.Problem(1, u0=0, source="1e7 (0.3 < t < 0.3000001)", boundary="neumann")
    assert sd.solve(problem, 2, 3).mass[-1] == pytest.approx(1, rel=1e-8)


def test_a_source_that_moves():
    problem = sd.Problem(1, u0=0, source="x < t", boundary="neumann")
    solution = sd.solve(problem, 7, 10, 1)
    np.testing.assert_allclose(solution.mass, solution.t**2 / 2, atol=1e-10)


@pytest.mark.parametrize("scheme", ["dg", "l1"])
@pytest.mark.parametrize("dimension", [1, 2])
def test_a_callable_gives_what_its_formula_gives(scheme, dimension):
    def kappa(x, *rest):
        return np.where(x < 0.37, 1, 9) + np.sqrt(rest[-1]) * np.cos(x)

    domain = sd.Interval() if dimension == 1 else sd.Box()
    first, second = (
        sd.solve(sd.Problem(0.4, given, "sine", domain=domain), 6, 9, 4, scheme=scheme).u
        for given in (kappa, "where(x < 0.37, 1, 9) + sqrt(t) cos(x)")
    )
    np.testing.assert_allclose(first, second, atol=1e-9 if dimension == 1 else 1e-6)


def test_layers_give_the_steady_state_of_the_exact_cell_means():
    """With a jump at 0.3 in the first of two cells, the one unknown settles at load/stiffness."""
    problem = sd.Problem(1, "1 + 9(x > 0.3)", u0=0, source=1, T=1e3)
    stiffness = 4 * (0.3 + 10 * 0.7)
    assert sd.solve(problem, 2, 20, 1).u[-1, 1] == pytest.approx(0.5 / stiffness, rel=1e-12)
