import pickle

import numpy as np
import pytest

from subdiffusion import FormulaError
from subdiffusion.formula import parse
from subdiffusion.formula.symbolic.latex import latex


@pytest.mark.parametrize(
    ("text", "cause", "position"),
    [
        ("0,5", "decimals with a point", 1),
        ("sin(0,5x)", "decimals with a point", 5),
        ("max(x, 0,5)", "decimals with a point", 8),
        ("1/2x", "ambiguous", 3),
        ("e^2x", "ambiguous", 3),
        ("sin x/2", "ambiguous", 0),
        ("sin^-1(x)", "inverse", 3),
        ("t/T", "ambiguous", 2),
        ("1½", "added or multiplied", 1),
        ("2 ½", "added or multiplied", 2),
        (r"1\frac{1}{2}", "added or multiplied", 1),
        ("x2", "operator is missing", 0),
        ("1 000", "operator is missing", 2),
        ("2 + sni(x)", "Did you mean sin", 4),
        ("x² + y", "not on y", 5),
        ("(1 + x", "never closed", 0),
        ("1 + x)", "out of place", 5),
        ("1 + * x", "out of place", 4),
        ("x +", "ends where", 3),
        ("", "empty", 0),
        ("κ(x) = x", "right of the = sign", 5),
        ("x = 1", "right of the = sign", 2),
        ("max(x)", "arguments", 0),
        ("ml(alpha, -t)", "mittag_leffler(z, α, β)", 0),
        ("x + 1/0", "infinite", 5),
        ("sqrt(-1)", "no real value", 0),
        ("9^9^9^9^9", "beyond the limit", 5),
        ("1e999", "beyond the limit", 0),
        ("(" * 400 + "x" + ")" * 400, "nest", 26),
        ("-" * 900 + "x", "nest", 26),
        ("x" + "+x" * 400, "chain", 239),
        ("x" * 999, "not known", 0),
        ("x+" * 10**6, "1000 characters", 1000),
        ("__import__('os').system('true')", "not known", 2),
        ("x.real", "no meaning", 1),
        ("<img src>", "not known", 1),
    ],
    ids=lambda item: str(item)[:20],
)
def test_an_error_names_the_cause_and_the_position(text, cause, position):
    with pytest.raises(FormulaError) as caught:
        parse(text, name="kappa")
    assert cause in str(caught.value)
    assert str(caught.value).startswith("kappa: ")
    assert caught.value.position == position
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize("trials", [4000, pytest.param(20_000, marks=pytest.mark.slow)])
def test_any_text_gives_a_function_or_a_formula_error(trials):
    rng = np.random.default_rng(2)
    pieces = [*"xxxt0129.,+-*/^()()||<>=_{}\\ eπα²⁻½√≤İßﬁ٣\0\n\ud800", "sin", "max(", "ml(", "**"]
    pieces += ["1e308", "np.", " if ", " else ", "E_", r"\frac", "gamma", "not ", "where(", "%"]
    pieces += [*"[]?:!&∈∞u", ".*", "x[0]", "1_{", "[0,1]", "Piecewise(", "Log[", r"\text{", "\\\\"]
    pieces += [r"\begin{cases}", r"\end{cases}", "χ_", "True", "If[", "near(", "delta("]
    accepted = 0
    for trial in range(trials):
        text = "".join(pieces[i] for i in rng.integers(len(pieces), size=rng.integers(1, 9)))
        if trial % 10 == 0:
            text += chr(rng.integers(0x2FFFF))
        try:
            tree = parse(text)
        except FormulaError as error:
            assert 0 <= error.position <= len(text)
            continue
        accepted += 1
        assert np.asarray(tree({"x": np.linspace(-1, 1, 5), "t": 0.5})).dtype == float
        assert not {"<", ">", "$"} & set(latex(tree))
    assert accepted > trials / 40
