import numpy as np
import pytest

from subdiffusion.formula import Node, parse
from subdiffusion.formula.features.ranges import Ranges
from subdiffusion.formula.features.structure import locate_breakpoints
from subdiffusion.formula.functions import FUNCTIONS

ONE_OPERAND = [name for name, f in FUNCTIONS.items() if f.min_arguments == 1 and name != "delta"]
OTHERS = [
    *("x y", "x/y", "x^2 - y^3", "x^-2", "|x|^y", "2^x", "mod(x, 0.3)", "mod(x, y)", "x x"),
    *("arctan2(y, x)", "hypot(x, y)", "min(x, y, 0.2)", "where(x < y, x, -y)", "x != y"),
    *("x <= y or not (x > 0)", "floor(x) == 1", "(x > 0) sqrt(x)", "mittag_leffler(-|x|, 0.5)"),
]


@pytest.mark.parametrize(
    "tree",
    [
        *(Node(name, (parse("x - y", "xy"),)) for name in ONE_OPERAND),
        *(parse(text, "xy") for text in OTHERS),
    ],
)
def test_every_value_lies_within_its_bounds(tree):
    rng = np.random.default_rng(1)
    low, width = rng.uniform(-4, 4, (2, 200)), 10 ** rng.uniform(-3, 0.7, (2, 200))
    fractions = np.hstack([[[0, 0, 1, 1], [0, 1, 0, 1]], rng.random((2, 20))])
    x, y = low[:, None] + fractions[..., None] * width[:, None]
    lower, upper = Ranges({"x": x[:4], "y": y[:4]})(tree)
    values = tree({"x": x, "y": y})
    slack = 1e-12 * abs(np.nan_to_num(values))
    assert not ((values < lower - slack) | (values > upper + slack)).any()
    defined = np.isfinite(values).all(axis=0)
    assert (np.isfinite(lower) & np.isfinite(upper))[defined].mean() > 0.2


def test_an_unknown_operation_or_variable_is_unbounded():
    ranges = Ranges({"x": np.array([[0.0], [1.0]])})
    for tree in (Node("table", (Node("x"),)), parse("x + y", "xy")):
        assert ranges(tree) == (-np.inf, np.inf)


def test_every_root_of_a_wave_is_found():
    points, complete = locate_breakpoints(parse("cos(200π t) > 0.999999"), "t", 0, 1)
    half = np.arccos(0.999999) / (200 * np.pi)
    roots = np.concatenate([np.arange(100) / 100 + half, np.arange(1, 101) / 100 - half])
    assert complete
    assert abs(roots[:, None] - points).min(axis=1).max() < 1e-14
