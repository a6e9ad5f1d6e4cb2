import numpy as np
import pytest

from subdiffusion.formula import parse
from subdiffusion.formula.functions import FUNCTIONS
from subdiffusion.formula.symbolic.calculus import derivative, substitute
from subdiffusion.formula.symbolic.latex import latex

x = np.array([0.13, 0.37, 0.61, 0.83])
UNARY = [
    name for name, function in FUNCTIONS.items() if function.min_arguments == 1 and name != "delta"
]
TEXTS = [
    *(f"{name}({'1 + ' * (name == 'arccosh')}x^2/2 + 0.1)" for name in UNARY),
    *("x^x", "2^x", "e^(-x^2)", "(x-2)^3", "x^0 + x^1", "x^-α", "x/(1+x^2)", "-x sin(x) - x"),
    *(
        "mod(3x, 1+x^2)",
        "hypot(x, x^2)",
        "arctan2(x^2, 1-x)",
        "polygamma(2, x)",
        *(f"bessel{kind}(1, 2x + 1)" for kind in "jyik"),
    ),
    *("min(x, 1-x, 0.3)", "max(x^2, 1/2, 1-x)", "where(x < 1/2, x^2, sin(x))"),
    *("(x > 1/2) sqrt(x - 1/2)", "ml(-x, 0.7)", "ml(x - 0.37, 0.3, 0.4)", "ml(-9x, 1.5, 2)"),
]


@pytest.mark.parametrize("text", TEXTS)
def test_first_and_second_derivatives_match_differences(text):
    tree, h = parse(text), 1e-4
    for _ in range(2):
        far, near = (tree({"x": x + step}) - tree({"x": x - step}) for step in (2 * h, h))
        tree = derivative(tree, "x")
        np.testing.assert_allclose(tree({"x": x}), (8 * near - far) / (12 * h), 1e-8, 1e-9)
        assert latex(tree)


@pytest.mark.parametrize("text", ["-k u", "k(1 - u) + x", "u^1 sin(t)/k", "(x < 1/2) u"])
def test_the_derivative_of_a_linear_reaction_is_free_of_u(text):
    assert "u" not in derivative(parse(text, "xtu", parameters={"k": 2}), "u").variables


def test_substitution_replaces_every_occurrence():
    assert substitute(parse("u sin(u x)", "xu"), "u", parse("t^2")) == parse("t^2 sin(t^2 x)")
