import pytest

from subdiffusion import FormulaError
from subdiffusion.formula import ambiguity_warnings, check_parameter_name, parse, unknown_names
from subdiffusion.formula.symbolic.latex import latex
from tests.remarks import codes, raises

NAMES = "D D0 L c c0 h k k_on K r a b R C v S H Pe P λ tau T beta"
RESERVED = "x X t u pi π E alpha α Sin if"
VALUES = {name: 2.0 + index for index, name in enumerate(NAMES.split())}
AT = {"x": 0.3, "t": 0.7, "u": 0.2}


def value(text, parameters=VALUES):
    return float(parse(text, "xtu", parameters=parameters)(AT))


@pytest.mark.parametrize(
    ("text", "python"),
    [
        ("-k u", "-k*u"),
        ("ku", "k*u"),
        ("Dx + D0x", "D*x + D0*x"),
        ("r u(1-u/K)", "r*u*(1 - u/K)"),
        ("c0 + c_0 + c_{0} + c₀ + c", "4*c0 + c"),
        ("k_on u + k_{on}u + k_onu", "3*k_on*u"),
        ("Pe x + Pexp(0)", "Pe*x + P"),
        (r"λ + lambda + \lambda + τ + \tau + tau + β", "3*λ + 3*tau + beta"),
        ("t/T + kT", "t/T + k*T"),
        ("H(x-1) + ab + 2L^2", "H*(x - 1) + a*b + 2*L**2"),
        ("h cosh(0) + abs(-v)", "h + v"),
    ],
)
def test_parameters_multiply_without_an_operator(text, python):
    assert value(text) == pytest.approx(eval(python, VALUES | AT), rel=1e-14)


def test_a_parameter_is_told_apart_by_its_name_and_its_value():
    trees = [parse("k", parameters={"k": 1}), parse("k", parameters={"k": 2}), parse("1")]
    assert len({*trees, parse("D", parameters={"D": 1})}) == 4
    assert trees[0] == parse("k", parameters={"k": 1.0, "D": 5})


def test_parameters_are_typeset_by_name():
    tree = parse("D c0 k_on λ tau Pe", parameters=VALUES)
    assert latex(tree) == r"D c_0 k_{on} \lambda \tau\,\mathrm{Pe}"


@pytest.mark.parametrize("name", NAMES.split())
def test_the_usual_names_are_free(name):
    check_parameter_name(name)
    assert value(name, {name: 7}) == 7


@pytest.mark.parametrize(
    ("name", "code"),
    [
        *((name, "reserved-parameter-name") for name in RESERVED.split()),
        *((name, "invalid-parameter-name") for name in ("2k", "a b", "", "_", 3)),
    ],
)
def test_a_name_that_is_taken_or_malformed_is_refused(name, code):
    with raises(code, match=repr(name)):
        check_parameter_name(name)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("q x", "If q is a constant, give its value as a parameter"),
        ("k_off u", "'k_off' is not known"),
        ("D1", "'D1' is not known"),
        ("pe", "Did you mean Pe"),
        ("asin(x)", r"write a\*sin or arcsin"),
        ("rate", "'rate' is not known"),
    ],
)
def test_a_word_is_not_guessed(text, cause):
    with pytest.raises(FormulaError, match=cause):
        value(text)


def test_unknown_names_are_the_likely_parameters():
    text = "-ku + D sni(x) + r(1-x) + mu/x0 + k_{on} + D + tau"
    assert unknown_names(text, {"r": 1}) == ("k", "D", "mu", "x0", "k_on", "tau")


def test_u_in_a_source_points_to_the_reaction():
    with pytest.raises(FormulaError, match="`reaction`"):
        parse("u(1-u)", name="source")


def test_a_capital_t_read_as_the_time_gives_a_warning():
    text = "heaviside(T-273,0.5)+2*heaviside(273-T,0.5)"
    assert codes(ambiguity_warnings(text)) == ["capital-t"]
    assert ambiguity_warnings(text, {"T": 300}) == ambiguity_warnings("TAN(x) + t") == ()
