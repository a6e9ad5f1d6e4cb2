import numpy as np
import pytest

from subdiffusion.formula import parse
from subdiffusion.formula.symbolic.deltas import split_deltas
from tests.remarks import raises


def split(text, coordinates):
    rest, masses = split_deltas(parse(text, [*coordinates, "t"]), coordinates)
    strengths = {p: float(s({**dict(zip(coordinates, p, strict=True)), "t": 3})) for p, s in masses}
    return rest, strengths


@pytest.mark.parametrize(
    ("text", "coordinates", "rest", "masses"),
    [
        ("delta(x - 1/2)", "x", "0", {(0.5,): 1}),
        ("x^2 - δ(1 - 2x)", "x", "x^2", {(0.5,): -0.5}),
        (r"t(1 + x \delta((x - 1)/4))/2", "x", "t/2", {(1,): 6}),
        ("DiracDelta(x) + dirac(x) - 3delta(x + 1)", "x", "0", {(0,): 2, (-1,): -3}),
        ("where(t < 5, delta(x), 1)", "x", "where(t < 5, 0, 1)", {(0,): 1}),
        ("(delta(x) + delta(x - 1)) t delta(2y - 1)", "xy", "0", {(0, 0.5): 1.5, (1, 0.5): 1.5}),
        ("DiracDelta[z - 3, x - 1, y - 2]", "xyz", "0", {(1, 2, 3): 1}),
        ("sin(x)", "x", "sin(x)", {}),
    ],
)
def test_a_formula_splits_into_a_rest_and_point_masses(text, coordinates, rest, masses):
    assert split(text, coordinates) == (parse(rest), masses)


@pytest.mark.parametrize(
    ("text", "coordinates", "cause"),
    [
        ("delta(t - 1)", "x", "depend on t"),
        ("delta(x - t)", "x", "depend on t"),
        ("delta(x^2 - 1)", "x", "linear"),
        ("delta(x + floor(x))", "x", "linear"),
        ("delta(x - x + 1)", "x", "vary"),
        ("delta(x - y) delta(y)", "xy", "linear in one"),
        ("delta(x)", "xy", "y has none"),
        ("delta(x) delta(x - 1)", "x", "two deltas"),
        *(
            (text, "x", "cannot be inside")
            for text in ("delta(delta(x))", "1/delta(x)", "delta(x)^2")
        ),
    ],
)
def test_any_other_delta_is_refused_with_an_example(text, coordinates, cause):
    with raises("invalid-delta", match=cause) as caught:
        split(text, coordinates)
    assert "delta(x - 1/2)" in caught.value.remedy


def test_a_delta_is_zero_off_its_point_and_allowed_only_in_u0_and_the_source():
    assert list(parse("1 + delta(x - 1/2)")({"x": np.array([0.2, 0.7])})) == [1, 1]
    with pytest.raises(ValueError, match=r"kappa: .* only in u0 and in the source"):
        parse("1 + delta(x)", name="kappa")
