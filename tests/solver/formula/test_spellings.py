import re

import numpy as np
import pytest
from scipy.special import erfcx, gamma

from subdiffusion.formula import parse
from subdiffusion.formula.features.structure import breakpoints, separate
from subdiffusion.formula.symbolic.latex import latex

x, t = np.linspace(0.013, 0.97, 23)[None], np.array([[0.2], [0.9]])
ALPHA = 0.5
STEP = 1.0 * ((x >= 0.25) & (x <= 0.75))
SINE = np.sin(2 * np.pi * x)

SPELLINGS = [
    (SINE, "sin(2*pi*x)", "sin(2πx)", "SIN(2 PI X)", "np.sin(2*np.pi*x)", "sin 2πx", "sin(2·π×x)"),
    (
        SINE,
        r"$\sin\left(2\pi x\right)$",
        "math.sin(2pix)",
        "ｓｉｎ（２πｘ）",
        "sin(2𝜋𝑥)",
        "sin[2πx]",
    ),
    (2 + t**2.5, "2+t^(2+α)", "2 + t**(2+Alpha)", r"2+t^{2+\alpha}", "2+t²⁺ᵅ", "2+T^2.5"),
    (x**-0.25, "x^(-1/4)", "x^-.25", "x^(−1/4)", "x⁻¹ᐟ⁴", "x^(-¼)", "1/√(√x)", "np.power(x,-0.25)"),
    (x**0.25, r"\sqrt[4]{x}", "sqrt[sqrt[x]]", r"\sqrt{\sqrt[2]{x}}", r"2\frac{x^¼}{2}"),
    (STEP, "1/4 <= x <= 3/4", "¼ ≤ x ≤ ¾", "(x>=.25)&(x<=.75)", "x ≥ 0.25 and x ≤ 0.75"),
    (STEP, "heaviside(x-1/4) - np.heaviside(x-3/4, 0)", "1 if |x-0.5| <= 0.25 else 0"),
    (STEP, "np.where(abs(x-.5)<=.25, 1, 0)", r"\frac{1}{4} \le x \le \frac{3}{4}"),
    (1 - STEP, "(x<.25)|(x>.75)", "x<.25 or x>.75", "not .25<=x<=.75", "~(.25<=x<=.75)"),
    (x * (1 - x), "x(1-x)", "x(1−x)", "x - x²", "(1-x)x", "-x^2+x", "x^1(1-x)"),
    (np.exp(-x * t), "e^(-xt)", "exp(-x t)", "E**(-x*t)", "e^{-tx}", "e⁻ˣᵗ"),
    (np.log(x), "ln(x)", "log x", "LN(X)", "numpy.log(x)", "log10(x)/log10(e)"),
    (np.sin(x) ** 2, "sin²(x)", "sin^2(x)", "sin(x)^2", "sin²x", "sin x sin x"),
    (np.maximum(0, x - 0.5), "max(0,x-.5)", "np.maximum(x-.5, 0)", "-min(0, .5-x, 3)"),
    (2 * abs(x - 0.5), "2|x-.5|", "|2x-1|", "sign(x-.5)(2x-1)", "||2x-1||"),
    (gamma(1 + x), "gamma(1+x)", "Γ(1+x)", r"\Gamma(x+1)", "scipy.special.gamma(1+x)"),
    (erfcx(t * x), "mittag_leffler(-t x, α)", "ML(-tx, 0.5, 1)", "E_α(-tx)", "E_{α,1}(-xt)"),
    (2e-3 * x, "2e-3x", "2E-3*x", "2×10⁻³x", "2*10^-3*x"),
    (np.sqrt(np.maximum(x - 0.5, 0)), "(x>.5)*sqrt(x-.5)", "sqrt(x-.5)heaviside(x-.5)"),
    (512 + 0 * x, "2^3^2", "-(-2)^9"),
]


def value(text):
    return np.broadcast_to(parse(text, alpha=ALPHA)({"x": x, "t": t}), (2, 23))


@pytest.mark.parametrize(("expected", "text"), [(row[0], s) for row in SPELLINGS for s in row[1:]],
                         ids=lambda item: item if isinstance(item, str) else "")  # fmt: skip
def test_each_spelling_has_its_value(expected, text):
    np.testing.assert_allclose(value(text), np.broadcast_to(expected, (2, 23)), 1e-12, 1e-14)


def random_formula(rng, depth):
    """A fancy spelling, and the value that NumPy gives for it."""

    def pick(*options):
        return options[rng.integers(len(options))]

    if depth == 0:
        return pick(
            (pick("x", "X", "𝑥"), x), ("t", t), (pick("pi", "π", "np.pi", "PI"), np.pi),
            (pick("alpha", "α", r"\alpha "), ALPHA), (pick("0.5", ".5", "½", "5e-1"), 0.5),
        )  # fmt: skip
    (a, u), (b, v) = random_formula(rng, depth - 1), random_formula(rng, depth - 1)
    return pick(
        (f"({a}) + {b}", u + v),
        (f"{a} {pick('-', '−', '–')} ({b})", u - v),
        (f"({a}){pick('*', '×', '·', '', ' ')}({b})", u * v),
        (f"({a}){pick('/', '÷')}(2+({b})²)", u / (2 + v**2)),
        (f"({a}){pick('^2', '**2', '²', '^{2}')}", u**2),
        (f"{pick('cos', 'COS', 'np.cos', 'Cos')}({a})", np.cos(u)),
        (f"{pick('max', 'np.maximum')}({a}, {b})", np.maximum(u, v)),
    )


def test_random_formulas_equal_their_plain_form_and_their_separated_form():
    rng, separated = np.random.default_rng(1), 0
    for _ in range(400):
        text, expected = random_formula(rng, rng.integers(1, 4))
        np.testing.assert_allclose(value(text), expected + 0 * x * t, 1e-10, 1e-12, err_msg=text)
        if terms := separate(parse(text, alpha=ALPHA)):
            separated += 1
            total = sum(g({"x": x}) * k({"t": t}) for g, k in terms)
            np.testing.assert_allclose(total + 0 * x * t, value(text), 1e-10, 1e-12, err_msg=text)
    assert 100 < separated < 400


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(x+1)^2", r"{\left(x + 1\right)}^{2}"),
        ("x-(t-1)", r"x - \left(t - 1\right)"),
        ("2*3x", r"2 \cdot 3 x"),
        ("t^(-α/2)", r"{t}^{-\alpha/2}"),
        ("t^(1/(2x))", r"{t}^{1/\left(2 x\right)}"),
        ("0<x≤1", r"\mathbf{1}\left[0 \lt x \le 1\right]"),
        ("1e-7^x", r"{\left(1\times 10^{-7}\right)}^{x}"),
    ],
)
def test_typesetting_keeps_the_meaning(text, expected):
    assert latex(parse(text)) == expected


def test_breakpoints_are_found_to_the_last_digit():
    tree = parse("(0.3 < x < 0.3000001) + abs(x^2 - 0.5)")
    expected = [0.3, 0.3000001, np.sqrt(0.5)]
    np.testing.assert_allclose(breakpoints(tree, "x", 0, 1), expected, rtol=4e-16)


@pytest.mark.parametrize("text", ["9(x > 1/3)", "2*3^x", "2*((1/2)*x)", "2*3", "t^(x*(1/2)*t)"])
def test_a_dot_separates_a_number_from_a_factor_that_starts_like_one(text):
    assert re.search(r"\d \\cdot ", latex(parse(text)))
