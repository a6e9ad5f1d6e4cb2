"""Remarks and errors as objects, and how warnings reach a script."""

import copy
import io
import json
import pickle
import warnings

import numpy as np
import pytest
import skfem

import subdiffusion as sd
from subdiffusion.problem import sampling
from subdiffusion.remarks import conclusion, note, ordered, warning
from tests.paths import DATA
from tests.remarks import codes, remark

DRIFT = sd.Problem(0.5, u0="sine", velocity=100)


def raised(call):
    """The result of the call, and the warnings that it raised."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sd.RemarkWarning)
        result = call()
    return result, [each for each in caught if each.category is sd.RemarkWarning]


def test_a_remark_is_its_text_and_keeps_its_fields_in_a_copy():
    found = remark(sd.solve(DRIFT, 8), "cell-peclet")
    assert isinstance(found, sd.Remark) and found == f"{found.cause} {found.remedy}"
    assert json.loads(json.dumps(found)) == found and found in {str(found)}
    for other in pickle.loads(pickle.dumps(found)), copy.deepcopy(found):
        assert (type(other), other, vars(other)) == (sd.Remark, found, vars(found))


def test_a_conclusion_comes_first_then_warnings_then_notes():
    given = [note("a", code="a"), warning("b", code="b"), conclusion("c", code="c")]
    assert codes(ordered(given, [warning("d", code="d")], given)) == ["c", "b", "d", "a"]
    with pytest.raises(ValueError, match="level"):
        sd.Remark("text", level="error")


@pytest.mark.parametrize(
    "call",
    [
        lambda: sd.solve(DRIFT, 8, gamma=4),
        lambda: sd.solve(DRIFT, 8, tol=1e-2),
        lambda: sd.spatial_study(DRIFT, [8, 16], N=10),
        lambda: sd.temporal_study(DRIFT, [4, 8], M=8),
    ],
)
def test_each_call_raises_a_warning_once_and_at_the_callers_line(call):
    for _ in range(2):  # the second result comes from the cache
        result, caught = raised(call)
        assert [each.message.args[0] for each in caught] == [remark(result, "cell-peclet")]
        assert caught[0].filename == __file__


def test_a_warning_can_be_made_an_error_and_later_calls_still_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("error", sd.RemarkWarning)
        with pytest.raises(sd.RemarkWarning, match="Péclet"):
            sd.solve(DRIFT, 8)
    with pytest.raises(ValueError, match="M must be"):
        sd.solve(DRIFT, -1)
    assert len(raised(lambda: sd.solve(DRIFT, 8, gamma=4))[1]) == 1


def test_a_check_that_takes_a_trial_integration_waits_until_remarks_is_read(monkeypatch):
    trials = []
    monkeypatch.setattr(sampling, "_quadrature_converges", lambda *arguments: trials.append(1))
    sd.clear_cache()
    solution = sd.solve(sd.Problem(0.5, u0="x y", domain="square"), 4, 3)
    assert not trials
    assert "unresolved-quadrature" in codes(solution, "warning") and len(trials) == 1
    sd.clear_cache()


def test_a_note_raises_nothing_and_the_theorem_stays_off_a_solution():
    problem = sd.Problem(0.5, "1 + (x > 1/2)", "sine", reaction="-u")
    solution, caught = raised(lambda: sd.solve(problem))
    assert not caught and not solution.remarks
    expected = ["theorem-kappa-jumps", "theorem-extra-terms"]
    assert codes(problem, "note") == expected and not problem.covered
    assert codes(sd.spatial_study(problem, [4, 8], N=10), "note") == expected


def test_an_index_that_may_count_from_one_is_remarked_on():
    assert "index-from-zero" in codes(sd.Problem(0.5, u0="x[1]", domain="square"), "warning")
    assert "index-from-zero" not in codes(sd.Problem(0.5, u0="x[0] x[1]", domain="square"))


def test_a_saved_solution_keeps_its_remarks_whole():
    points = np.array([[0, 1, 0, 1, 1, 0], [0, 0, 1, 0, 1, 1]], dtype=float)
    welded = sd.read_mesh(skfem.MeshTri(points, np.array([[0, 1, 2], [3, 4, 5]]).T))
    solution = sd.solve(sd.Problem(0.5, u0=1, domain=welded), 4, 3, keep=[0.25])
    solution.save(file := io.BytesIO())
    file.seek(0)
    loaded, caught = raised(lambda: sd.load(file))
    assert {"far-from-level", "mesh-welded"} <= set(codes(loaded))
    assert list(map(vars, loaded.remarks)) == list(map(vars, solution.remarks))
    assert codes([each.message.args[0] for each in caught]) == ["far-from-level"]


@pytest.mark.parametrize("name", ["kept", "welded"])
def test_the_bare_text_of_an_older_file_becomes_a_warning(name):
    path = DATA / "release_468dc49" / f"{name}.npz"
    with np.load(path) as stored:
        settings = json.loads(str(stored["settings"]))
    (text,) = settings["remarks"] or settings["problem"]["domain"]["notes"]
    found = remark(sd.load(path), "saved-remark")
    assert (found, found.level) == (text, "warning")


@pytest.mark.parametrize(
    ("call", "kind", "code"),
    [
        (lambda: sd.Problem(2), ValueError, "invalid-argument"),
        (lambda: sd.Problem(0.5, "x - 1"), ValueError, "invalid-data"),
        (lambda: sd.Problem(0.5, "1 +"), sd.FormulaError, "unreadable-formula"),
        (lambda: sd.solve(DRIFT, 10**9), sd.TooLargeError, "too-many-nodes"),
        (
            lambda: sd.solve(sd.Problem(1, u0=1, reaction="100 u"), 4, 2),
            sd.ConvergenceError,
            "growth-too-fast",
        ),
    ],
)
def test_an_error_has_the_same_parts_and_survives_a_pickle(call, kind, code):
    with pytest.raises(kind) as caught:
        call()
    error, again = caught.value, pickle.loads(pickle.dumps(caught.value))
    assert error.code == code and str(error) == f"{error.cause} {error.remedy}".strip()
    assert (type(again), str(again), vars(again)) == (type(error), str(error), vars(error))


@pytest.mark.parametrize("kind", [sd.TooLargeError, sd.ConvergenceError])
def test_a_released_error_is_still_made_from_a_message_alone(kind):
    assert str(kind("text")) == "text" and kind("text").args == ("text",)
