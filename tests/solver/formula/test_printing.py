import shutil
import subprocess

import numpy as np
import scipy.special

import subdiffusion as sd
from subdiffusion.formula import parse
from subdiffusion.formula.functions import FUNCTIONS
from subdiffusion.formula.symbolic.calculus import derivative
from subdiffusion.formula.symbolic.printing import matlab_source, numpy_source, text
from tests.remarks import raises

AT = {"x": np.array([0.125, 0.25, 0.5, 0.875]), "t": 0.75}
PARAMETERS = {"k": -1.5, "D": 1e-14}
TEXTS = [
    *(
        f"{name}(x + {int(name == 'arccosh')})"
        for name, f in FUNCTIONS.items()
        if f.min_arguments == 1
    ),
    *("k^2 x - k + D", "2^-1 x^k", "x^t^2 + (x^t)^2", "e^(-αx)", "1/(-x t)", "(-x t)^2", "--x"),
    *("(x < 1/2) + (x <= 1/2) - (x != 1/4)", "not x < 1/2 or t < 0 and x", "(x < 1) < (t < 1)"),
    *("(x > 1/4)(x - 1/4)^-0.5", "log(x - 1/5) heaviside(x - 1/4)", "heaviside(x - 1/2, 0) x"),
    *("where(x - 1/2, 1/(x - 1/2), 3)", "2where(x < 1/2, -x, t)", "min(x, t, 0.3) + mod(-x, 0.3)"),
    *("Piecewise((1, x < 1/4), (x, 1/4 < x < 1/2))", "besselk(1, x) polygamma(2, x) atan2(x, -t)"),
]
TEXTS.remove("delta(x + 0)")


def random_text(rng, depth):
    if depth == 0:
        return rng.choice(["x", "t", "2", "k", "π"])
    form = rng.choice(["A + B", "A - B", "A*B", "A/(9 + B^2)", "-A", "(A^2)^sin(B)", "A < B + 0.1"])
    a, b = random_text(rng, depth - 1), random_text(rng, depth - 1)
    return f"({form.replace('A', a).replace('B', b)})"


def trees():
    rng = np.random.default_rng(0)
    texts = [*TEXTS, *(f"{random_text(rng, 2)} - x*{random_text(rng, 2)}" for _ in range(100))]
    return [parse(given, alpha=0.3, parameters=PARAMETERS) for given in texts]


def test_text_and_numpy_give_the_values_of_the_tree():
    curvature = derivative(derivative(parse("ml(-x, 0.3)"), "x"), "x")
    for tree in [*trees(), curvature]:
        with np.errstate(all="ignore"):
            in_numpy = eval(numpy_source(tree), {"np": np, "scipy": scipy, "sd": sd, **AT})
        named = parse(text(tree, by_name=True), alpha=0.3, parameters=PARAMETERS)
        for values in (parse(text(tree))(AT), named(AT), in_numpy):
            np.testing.assert_allclose(values, tree(AT), 1e-12, 1e-15, err_msg=text(tree))


def test_matlab_gets_dotted_operators_and_no_toolbox():
    tree = parse("x^2/2 + heaviside(t) (x != 1)")
    expected = "x.^2./2 + (double(t > 0) + 0.5.*double(t == 0)).*double(x ~= 1)"
    assert matlab_source(tree) == expected
    with raises("delta-in-source-code"):
        matlab_source(parse("delta(x)"))


def test_octave_gives_the_values_of_the_tree(tmp_path, require):
    require(shutil.which("octave-cli"), "Octave")
    lines = [f"x = {AT['x'].tolist()}; t = {AT['t']};"]
    lines += [f"printf('%.17g ', 0*x + {matlab_source(tree)});" for tree in trees()]
    (tmp_path / "values.m").write_text("\n".join(lines))
    printed = subprocess.check_output(["octave-cli", "values.m"], cwd=tmp_path, text=True)
    for tree, values in zip(trees(), np.array(printed.split(), float).reshape(-1, 4), strict=True):
        np.testing.assert_allclose(values, tree(AT), 1e-12, 1e-15, err_msg=matlab_source(tree))
