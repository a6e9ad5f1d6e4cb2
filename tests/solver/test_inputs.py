"""An input of Problem is declared once. Its cache key, storage and typesetting follow from that."""

import json
from dataclasses import dataclass, fields, replace

import pytest

import subdiffusion as sd
from subdiffusion.files.stored_problem import problem_from_dict, problem_to_dict
from subdiffusion.problem import inputs
from subdiffusion.problem.problem import model_of
from tests.remarks import codes, remark

BASE = sd.Problem(0.5, "D", parameters={"D": 1})
OTHER_VALUES = {
    "alpha": [0.6],
    "kappa": ["2 D", "1 + u^2", ([0, 1], [1, 2])],
    "u0": ["hat", "delta(x - 1/2)", "delta(x - 1/3)", ([0, 1], [1, 2]), ([0, 1], [1, 3])],
    "source": [1, "delta(x - 1/2)", "t delta(x - 1/2)"],
    "T": [2],
    "boundary": [
        "neumann",
        "periodic",
        sd.Dirichlet(1),
        sd.Neumann(1),
        sd.Neumann("-u^2"),
        sd.Neumann(([0, 2], [1, 2])),
        sd.Outflow(),
        sd.Robin(1, 2),
        sd.Robin(2, 1),
        {"left": "dirichlet"},
        {"right": "dirichlet"},
    ],
    "domain": [sd.Interval(0, 2), sd.Interval(grading=2), sd.Interval(geometry="sphere")],
    "reaction": ["-u", "1 - u", "u^2", "u^3"],
    "velocity": [1, "x"],
    "parameters": [{"D": 2}],
    "capacity": [2, "1 + x", ([0, 1], [1, 2])],
    "conservative": [True],
    "memory": ["s + s^α", "s + D s^α + 1"],
}
VARIANTS = [replace(BASE, **{name: v}) for name, values in OTHER_VALUES.items() for v in values]


def test_problems_that_differ_in_any_input_differ_in_their_key():
    assert list(OTHER_VALUES) == [field.name for field in fields(sd.Problem)]
    keys = [model_of(problem).key() for problem in (BASE, *VARIANTS)]
    assert None not in keys and len(set(keys)) == len(keys)


def test_each_variant_survives_storage_with_its_key():
    for problem in VARIANTS:
        again = problem_from_dict(json.loads(json.dumps(problem_to_dict(problem))))
        assert again == problem and model_of(again).key() == model_of(problem).key()


@pytest.mark.parametrize(
    "changes",
    [
        {"boundary": sd.Robin(lambda x, t: 1 + x)},
        {"boundary": {"left": sd.Neumann(lambda x, t: t)}},
        {"reaction": lambda u: -u},
        {"velocity": lambda x, t: x},
    ],
)
def test_a_callable_anywhere_leaves_no_key(changes):
    assert model_of(replace(BASE, **changes)).key(b"digest of the start") is None


@dataclass(frozen=True)
class Extended(sd.Problem):
    """A Problem with one more input. It lacks only a term in the equation."""

    wind: object = inputs.declare(inputs.Vector(symbol="w", term="wind"), default=0)


def test_one_declaration_is_enough_for_a_new_input():
    calm, windy = Extended(0.5), Extended(0.5, wind="x T")
    assert model_of(calm).key() != model_of(windy).key()
    assert problem_from_dict(json.loads(json.dumps(problem_to_dict(windy))), Extended) == windy
    assert problem_from_dict(problem_to_dict(sd.Problem(0.5)), Extended) == calm
    assert set(windy.latex()) - set(calm.latex()) == {"w = x t"}
    assert codes(windy) == ["capital-t", "theorem-extra-terms"] and calm.covered
    assert "wind" in remark(windy, "theorem-extra-terms")
    with pytest.raises(ValueError, match="wind must be finite"):
        Extended(0.5, wind="log(x - 1)")
