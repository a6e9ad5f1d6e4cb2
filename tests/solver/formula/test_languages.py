"""Formulas as they are pasted from other programs and from papers."""

import numpy as np
import pytest
from scipy import special

import subdiffusion as sd
from subdiffusion.formula import ambiguity_warnings, parse
from subdiffusion.formula.symbolic.latex import latex
from tests.remarks import codes

x, y, t = np.random.default_rng(0).random((3, 60))
STEP = 1.0 * ((x >= 0.25) & (x <= 0.75))
CASES = np.where(x < 0.25, x, np.where(x < 0.75, 2, 0))
SQUARE = STEP * (y >= 0.25) * (y <= 0.75)

# Each row is a value, and its spellings with " ; " between them.
ROWS = [
    (np.sin(np.pi * x) * y, "sin(pi*x[0])*x[1] ; ufl.sin(ufl.pi*x[0])*x[ 1 ] ; Sin[Pi x] y"),
    (np.sin(np.pi * x) * y, "std::sin(M_PI*x[0])*x[1]; ; @. sin.(π.*x).*y ; sinpi(x)y"),
    (np.sin(np.pi * x) * y, r"y Sin[\[Pi] x]"),
    (np.exp(-5 * x**2 - 5 * y**2), "exp(-5*pow(x[0], 2) - 5*pow(x[1], 2)) ; E^(-5x[0]^2-5x[1]**2)"),
    (x * (1 - x), "x.*(1-x) ; x - x.^2 ; x .* (1 .- x) ; x[1-x] ; x.^1.*(1.-x) ; x - np.square(x)"),
    (2**x / x, "2.^x./x ; 2 .^ x .* 1./x ; exp2(x).*x.^-1 ; Power[2, x]/x"),
    (1.5e-3 * x, "1.5*^-3 x ; Constant(1.5e-3)*x ; Rational(3, 2000)*x"),
    (x / 2, r"x./2 ; \frac12 x ; \frac{x}2 ; \dfrac x{2} ; \[ x \div 2 \] ; \frac1{2}x"),
    (1 - STEP, "x<.25 || x>.75 ; x<.25||x>.75 ; x<.25 | x>.75 ; (x<.25)||(x>.75)"),
    (1 - STEP, "x.<.25 .|| x.>.75"),
    (1 - STEP, "!(x>=.25 && x<=.75) ; Or(x<.25, x>.75) ; Not[.25<=x<=.75] ; xor(x<.75, x>.25)"),
    (1 - STEP, r"x<1/4 || |x-1|<1/4 ; |x|<1/4||x>3/4 ; x \lt .25 \lor x \gt .75"),
    (1 - STEP, "(x<.25) ~= (x>.75)"),
    (2 - 2 * STEP, "~(.25<=x<=.75)*2 ; 2*!(.25<=x<=.75) ; Not[.25<=x<=.75]*2"),
    (STEP, "ifelse(abs(x-.5)<=.25, 1, 0) ; x>=.25 && x<=.75 ? 1 : 0 ; If[1/4<=x<=3/4, 1, 0]"),
    (STEP, "conditional(And(ge(x[0], .25), le(x[0], .75)), 1, 0) ; near(x, .5, .25)"),
    (STEP, "Boole[1/4 <= x <= 3/4] ; UnitBox[2x - 1] ; UnitStep[x - 1/4, 3/4 - x] ; rect(2x-1)"),
    (STEP, "HeavisideTheta[x-1/4] - Heaviside(x-3/4) ; rectangularPulse(.25, .75, x)"),
    (STEP, r"\chi_{[1/4,3/4]}(x) ; 1_{[0.25,0.75)}(x)"),
    (STEP, r"\mathbb{1}_{\left(\frac14,\frac34\right]}(x)"),
    (STEP, r"𝟙_{|x-1/2|<1/4} ; \mathbf{1}_{\{x \in [.25,.75]\}}(x) ; \mathbf 1[¼<x<¾]"),
    (STEP, "χ_[¼,¾](x)"),
    (STEP, "ifelse(|x-.5|<.25, 1,0) ; (|x-.5|<.25).astype(float)*np.ones_like(x) + zeros(size(x))"),
    (1 - STEP, r"x \notin [¼,¾] ; 1_{[0,¼) \cup (¾,1]}(x) ; Clip[9(|x-.5|>¼), {0,1}]"),
    (1 - STEP, r"\begin{cases} 0 \quad \text{if } ¼<x<¾ \\ 1 & : \text{else} \end{cases}"),
    (SQUARE, r"\chi_{[¼,¾]\times[¼,¾]} ; 1_{[¼,¾]^2}(x,y) ; UnitBox[2x-1, 2y-1]"),
    (2 * x * (t > 0.5), r"2x\,1_{(1/2,\infty)}(t) ; 2\mathbb{1}_{t>.5}x ; 2x(1-χ_{(-∞,.5]}(t))"),
    (CASES, "Piecewise((x, x < 1/4), (2, x < 3/4), (0, True)) ; x<.25 ? x : x<.75 ? 2 : 0"),
    (CASES, "Piecewise[{{x, x < 1/4}, {2, x < 3/4}}] ; Piecewise[{{0, x > 3/4}, {x, x < 1/4}}, 2]"),
    (CASES, "piecewise(x<.25, x, x<.75, 2, 0) ; Which[x<1/4, x, x<3/4, 2, True, 0]"),
    (CASES, "sp.Piecewise((x, Lt(x, .25)), (2, (x > .25) & (x < .75)), (0, x > .75))"),
    (CASES, r"\begin{cases} x & x<1/4 \\"
            r" 2 & \frac14 \le x<3/4 \\ 0 & \text{otherwise} \end{cases}"),
    (CASES, "\\begin{cases}x, & \\text{if } x<.25,\\\\[2pt]\n"
            " 2, & \\text{for $x<.75$};\\\\ 0 & \\text{else.}\\end{cases}."),
    (CASES, r"\left\{\begin{array}{ll} 7 & x=0 \\ x & x\in(0,.25) \\"
            r" 2 & x<.75, y>0 \\ 0 & x>.75 \\ \end{array}\right."),
    (np.exp(-x), r"\mathrm{e}^{-x} ; {\rm e}^{-x} ; \text{e}^{-x} ; ℯ^(-x) ; expm1(-x)+1 ; M_E^-x"),
    (special.erfc(x), r"\operatorname{erfc}(x) ; \text{erfc}\Big(x\Big) ; \mathrm{erfc}\,x"),
    (special.erfc(x), "erfcx"),
    (special.gamma(x), "tgamma(x) ; Gamma[x] ; exp(lgamma(x)) ; factorial(x)/x ; tΓ(x)/t"),
    (special.erfcx(x), "erfcx(x) ; MittagLefflerE[α, -x] ; MittagLefflerE[1/2, 1, -x]"),
    (special.erfcx(x), "mittleff(.5, -x)"),
    (np.cos(x) / np.sin(x), r"cot(x) ; \frac{\csc x}{\sec x} ; Cot[x] ; cot(acot(cot(x)))"),
    (np.cos(x) / np.sin(x), "1/tand(180x/π)"),
    (1 / np.cosh(x), "sech(x) ; csch(x)/coth(x) ; sech(asech(sech(x)))"),
    (x, "asinh(sinh(x)) ; ArcCosh[Cosh[x+1]]-1 ; artanh(tanh(x)) ; log1p(expm1(x)) ; -cbrt(-x^3)"),
    (np.log2(x), r"Log[2, x] ; \log_2 x ; \log_{2}(x) ; Log2[x] ; log2.(x)"),
    (np.arctan2(y, -x), "ArcTan[-x, y] ; atan(y, -x) ; atan2(y, -x)"),
    (np.sinc(x), "np.sinc(x) ; Sinc[Pi x]"),
    (np.fmod(5 * x - 3, 2), "fmod(5x-3, 2) ; rem(5x-3, -2) ; 5x-3 - 2fix((5x-3)/2)"),
    (np.round(5 * x - 3), r"round(5x-3) ; \left\lfloor 5x-2.5 \right\rfloor ; ⌈5x-3.5⌉"),
    (np.round(5 * x - 3), "Ceiling[5x-3.5]"),
    (np.clip(x, 0.2, 0.6), "np.clip(x, .2, .6) ; min_value(Max[{x, .2}], .6)"),
    (np.clip(x, 0.2, 0.6), "np.min([fmax(x,.2), .6])"),
    (special.j0(x), "besselj(0, x) ; BesselJ[0, x] ; scipy.special.j0(x) ; ufl.bessel_J(0, x[0])"),
]  # fmt: skip
SPELLINGS = [(expected, text) for expected, texts in ROWS for text in texts.split(" ; ")]


@pytest.mark.parametrize(("expected", "text"), SPELLINGS, ids=[text for _, text in SPELLINGS])
def test_each_spelling_has_its_value(expected, text):
    tree = parse(text, "xyt")
    np.testing.assert_allclose(tree({"x": x, "y": y, "t": t}), expected, 1e-11, 1e-14)
    assert latex(tree)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x(1)*x(2)", "ambiguous"),
        ("x[1]", "count from 0, and x[0] is x."),
        *((text, "count from 0") for text in ("x[3]", "x[-1]", "x[:,0]", "x[[1]]", "x[0,:]")),
        ("log(x, 2)", "write log(x)/log(b)"),
        ("ArcTan(x, 1)", "arctan2(y, x)"),
        ("sinc(x)", "write it out"),
        ("step(0.5, x)", "heaviside(x - edge)"),
        ("x.^2.^3", "write the brackets"),
        ("2.^x.^2", "write the brackets"),
        ("x//2", "floor(a/b)"),
        ("~(x-1)>0", "what this ~ negates"),
        ("(x<1) xor (x>0)", "out of place|argument"),
        ("Gamma[2, x]", "takes 1 argument, not 2"),
        ("MittagLefflerE[-x, 1/2]", "MittagLefflerE(α, β, z)"),
        ("besselj(x, 0)", "constant n"),
        ("2|x-1", "never closed"),
        ("x>0 ? 1", "lacks its ':'"),
        ("3!", "gamma(n + 1)"),
        ("@(x) x.^2", "function's body"),
        ("lambda x: x", "function's body"),
        ('Expression("x[0]", degree=2)', "between the quotes"),
        ("np.piecewise(x, [x<0, x>0], [1, 2])", "NumPy's"),
        ("Piecewise((x<1, 2), (True, 0))", "(value, condition)"),
        (r"\begin{cases} 1 & x<0, x>1 \end{cases}", "'and' or 'or'"),
        (r"\begin{cases} 1 & x<1 ", r"\end{cases}"),
        (r"\chi_{[0,1]}(1-x)", "argument or a factor"),
        (r"\chi_{[0,1]}(t)", "which variable"),
        (r"\int_0^1 x", r"command \int"),
        ("H(x - 1/2)", "write heaviside"),
        ("0<(" * 20 + "x" + ")<1" * 20, "5000 parts"),
        ("1|(" * 300, "nest|never closed|out of place"),
    ],
    ids=lambda item: item[:25],
)
def test_ambiguous_or_unsupported_text_is_refused(text, cause):
    with pytest.raises(sd.FormulaError) as caught:
        parse(text, "x")
    assert any(part in caught.value.reason for part in cause.split("|"))


@pytest.mark.parametrize(
    "word", ["text", "exact", "next", "yet", "zeta", "xyt", "expt", "tex", "tau"]
)
def test_an_unknown_word_is_reported_whole(word):
    with pytest.raises(sd.FormulaError, match=f"'{word}' is not known") as caught:
        parse(f"{word}(x)", "x")
    assert "not on" not in caught.value.reason


def test_cases_include_their_end_points_and_are_undefined_beyond():
    tree = parse(r"\begin{cases} 1 & 0<x<1/2 \\ 2 & 1/2<x<1 \end{cases}")
    np.testing.assert_array_equal(tree({"x": np.array([0, 0.5, 1, 2])}), [1, 1, 2, np.nan])
    assert latex(tree).count("if") == 2


def test_parameters_take_precedence_over_functions_of_other_languages():
    values = {"Le": 2, "g": 3, "k_on": 5, "D_alpha": 7, "epsilon": 11}
    text = r"Le(1+x) + gt(1+x) + k_{\text{on}} + k_\mathrm{on} + D_\alpha + \varepsilon"
    assert parse(text, parameters=values)({"x": 0, "t": 1}) == 33


def test_indices_that_may_count_from_one_give_a_warning():
    assert codes(ambiguity_warnings("x[1]*x[2]")) == ["index-from-zero"]
    assert ambiguity_warnings("x[0]*x[1]") == ()


def test_a_gaussian_in_the_spelling_of_fenics_spreads_as_it_should():
    text, domain = "exp(-5*pow(x[0], 2) - 5*pow(x[1], 2))", sd.Box((-2, -2), (2, 2))
    solution = sd.solve(sd.Problem(1, u0=text, T=0.1, domain=domain), M=48, N=8)
    assert solution.u[-1].max() == pytest.approx(1 / 3, rel=0.01)
