"""The forms that the inputs of a general problem may take, and the errors for invalid ones."""

import io
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import skfem

import subdiffusion as sd
from tests.remarks import codes, raises, remark

P, D = sd.Problem, sd.Dirichlet
SPHERE = sd.Interval(geometry="sphere")
ALL_TERMS = P(
    0.6,
    [["D", "x/9"], ["x/9", 1]],
    "1 + delta(x - 0.5) delta(y - 0.5)",
    "t",
    boundary={"left": D("c0 t"), "y == 1": sd.Robin("1 + x", 2), "right": sd.Neumann(1)},
    domain="square",
    reaction="u (1 - u/K)",
    velocity=("y", 0),
    parameters={"D": 2, "c0": 3, "K": 5},
)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: P(0.5, boundary={"left": 1}), r"boundary\['left'\] must be .*Dirichlet"),
        (lambda: P(0.5, boundary={0: D()}), "part of the boundary must be named"),
        (lambda: P(0.5, boundary=sd.Dirichlet), "boundary must be"),
        (lambda: sd.Robin(-1), "h must be .*at least 0.*not -1"),
        (lambda: P(0.5, boundary=sd.Robin("0.5 - t")), r"\.h must be at least 0"),
        (lambda: P(0.5, boundary=sd.Robin("k"), parameters={"k": -2}), r"\.h .* is -2"),
        (lambda: P(0.5, boundary={"left": D("1/x")}), r"boundary\['left'\].value must be finite"),
        (lambda: sd.Interval(-1, 1, geometry="sphere"), "radius a must be at least 0, not -1"),
        (lambda: sd.Interval(geometry="ball"), "geometry must be"),
        *[(lambda n=n: P(0.5, parameters={n: 1}), n) for n in ("pi", "x", "u", "sin", "alpha")],
        (lambda: P(0.5, parameters={"D": "1e-9"}), "parameter D must be a finite number"),
        (lambda: P(0.5, source="u (1 - u)"), "reaction"),
        (lambda: P(0.5, source=lambda x, t, u: u), "reaction"),
        (lambda: P(0.5, velocity=lambda x, y, t: (1, 0, 3), domain="square"), "2 components"),
        (lambda: P(0.5, ([0, 0.3, 1], [1, -1, 1])), "kappa must be positive"),
        (lambda: sd.solve(P(0.5, u0=1, boundary=D(1)), projection="ritz"), "Ritz .* boundary data"),
        (lambda: sd.spatial_study(ALL_TERMS, h1_norm="kappa"), "matrix κ"),
    ],
)
def test_a_bad_problem_is_named(call, named):
    with pytest.raises(ValueError, match=named):
        call()


@pytest.mark.parametrize(
    ("call", "code", "detail"),
    [
        (lambda: P(0.5, boundary={"rigth": D()}), "unknown-part", "'rigth'. Did you mean 'right'"),
        (lambda: P(0.5, boundary={"top": D()}), "unknown-part", "'top'.*'left', 'right', or"),
        (lambda: P(0.5, boundary={"x": D()}), "unknown-part", "'x'"),
        (lambda: P(0.5, boundary={"t < 1": D()}), "unknown-part", "not depend on t"),
        (lambda: P(0.5, boundary={"x > 7": D()}), "empty-part", "'x > 7'"),
        (
            lambda: P(0.5, boundary={"left": D(), "x < 1": D()}),
            "parts-overlap",
            "'left' and 'x < 1'",
        ),
        (lambda: P(0.5, boundary={"left": "periodic"}), "periodic-unpaired", "'left'"),
        (lambda: P(0.5, u0=1, boundary="periodic", domain="hexagon"), "periodic-unsupported", None),
        (lambda: P(0.5, boundary="periodic", domain=SPHERE), "periodic-unsupported", None),
        (lambda: P(0.5, boundary={"left": D(1)}, domain=SPHERE), "condition-at-centre", "'left'"),
        (lambda: P(0.5, reaction=lambda a, b: a), "wrong-signature", r"^reaction .*\(x, t, u\)"),
        (lambda: P(0.5, reaction=lambda u, a, b: u), "wrong-signature", r"^reaction .*\(x, t, u\)"),
        (lambda: P(0.5, velocity=1, domain="square"), "wrong-component-count", "^velocity .* 2 "),
        (lambda: P(0.5, [[1, 2], [2, 1]], domain="square"), "kappa-not-definite", " -1 "),
        (lambda: P(0.5, [[1, 0.1], [0, 1]], domain="square"), "kappa-not-symmetric", None),
        (lambda: P(0.5, u0="delta(x - 2)"), "delta-outside-domain", "^u0 .* x = 2,"),
        (lambda: P(0.5, source="delta(t - 0.5)"), "invalid-delta", "^source"),
        (lambda: P(0.5, u0=([0, 1], [1, np.nan])), "measured-not-finite", "^u0 .* index 1"),
        (lambda: P(0.5, u0=([0, 0.5, 1], [1, 2])), "measured-wrong-shape", "2 values"),
        (lambda: P(0.5, u0=([5, 9], [1, 2])), "measured-outside-domain", None),
        (lambda: P(0.5, u0=[1, 2, 3]), "measured-without-mesh", None),
        (
            lambda: P(0.5, u0=np.ones(7), domain=skfem.MeshTri()),
            "measured-wrong-shape",
            "7 values, and the mesh 4 nodes",
        ),
        (
            lambda: sd.exact_solution(P(0.5, reaction="-u")),
            "unsupported-term",
            "exact series .* a reaction",
        ),
        (
            lambda: sd.splitting_study(P(0.5, velocity=1)),
            "unsupported-term",
            "splitting study .* drift",
        ),
        (
            lambda: sd.regularity_study(P(0.5, domain=SPHERE)),
            "unsupported-term",
            "regularity study .* sphere",
        ),
        (lambda: sd.with_regularity(P(0.5, boundary=D(1)), 1), "unsupported-term", "boundary data"),
    ],
)
def test_a_bad_problem_has_the_code_of_its_fault(call, code, detail):
    with raises(code, match=detail):
        call()


@pytest.mark.parametrize(
    "reaction",
    [
        lambda x, t, u: x * t - u**3,
        lambda u, x, t: x * t - u**3,
        lambda a, b, c: a * b - c**3,
        lambda t, u, x, scale=1: scale * float(x) * t - u**3,
    ],
)
def test_a_reaction_as_a_callable(reaction):
    found, expected = (sd.solve(P(0.5, reaction=r), 4, 9).u for r in (reaction, "x t - u^3"))
    np.testing.assert_allclose(found, expected, atol=1e-10)


def test_the_papers_conditions_can_be_written_in_several_ways():
    for name, same in [
        ("dirichlet", [D(), {"left": D(0), "Right": "dirichlet"}, {"x >= 0": D()}]),
        ("neumann", [sd.Neumann(), {}, {"left": "neumann"}]),
    ]:
        for boundary in same:
            problem = P(0.5, boundary=boundary)
            assert problem.covered
            assert problem.latex() == P(0.5, boundary=name).latex()
            np.testing.assert_array_equal(sd.solve(problem).u, sd.solve(P(0.5, boundary=name)).u)


def test_parameters_key_the_cache_and_can_be_swept():
    problem = P(0.5, "D", "sine", parameters={"D": 1})
    for D in (1, 2):
        found = sd.solve(replace(problem, parameters={"D": D}), 8, 5).u
        np.testing.assert_array_equal(found, sd.solve(P(0.5, D, "sine"), 8, 5).u)
    table = sd.sweep(
        lambda p: pd.DataFrame({"kappa": p.evaluate("kappa", 0)}), problem, {"D": [3, 4]}
    )
    assert table["kappa"].tolist() == table["D"].tolist() == [3, 4]
    with pytest.raises(TypeError, match="replace"):
        problem.parameters["D"] = 2


def test_measured_data_on_a_line():
    x, values = np.array([1, 0.5, 0.25, 0]), pd.Series([0, 1, 0.5, 0])
    expected = sd.solve(P(0.5, "1 + 2(x > 0.3)", "hat"), 8, 5).u
    layers = ([0, 0.3, 0.3, 1], [1, 1, 3, 3])
    for u0 in [(x, values), np.array([x, values]), pd.DataFrame({"x": x, "u": values})]:
        np.testing.assert_allclose(sd.solve(P(0.5, layers, u0), 8, 5).u, expected, atol=1e-12)
    own = sd.Interval(nodes=[0, 0.3, 0.5, 1])
    found = sd.solve(P(0.5, [1, 3, 3], [0, 0.6, 1, 0], domain=own), 6, 5).u
    np.testing.assert_allclose(found, sd.solve(P(0.5, layers, "hat", domain=own), 6, 5).u)
    assert codes(P(0.5, u0=([0.4, 0.6], [1, 2])))[0] == "data-extrapolated"


def test_measured_data_on_a_mesh():
    mesh = skfem.MeshTri().refined(2)
    kappa, u0 = 1 + 4 * (mesh.p[0, mesh.t].mean(axis=0) > 0.5), mesh.p[0] + 2 * mesh.p[1]
    expected = sd.solve(P(0.5, "1 + 4(x > 0.5)", "x + 2y", domain=mesh), 2, 4).u
    for start in (u0, (mesh.p.T, u0)):
        found = sd.solve(P(0.5, kappa, start, domain=mesh), 2, 4).u
        np.testing.assert_allclose(found, expected, atol=1e-7)


@pytest.mark.parametrize(
    "problem",
    [
        ALL_TERMS,
        P(0.5, ([0, 1], [1, 2]), 1, boundary=sd.Robin(1, "t"), domain=SPHERE),
        P(0.5, u0=np.arange(9), boundary="neumann", domain=skfem.MeshTri().refined()),
        P(0.5, boundary="periodic", velocity="1 + t"),
    ],
)
def test_a_general_problem_survives_pickling_and_saving(problem):
    assert hash(pickle.loads(pickle.dumps(problem))) == hash(replace(problem))
    saved, file = sd.solve(problem, 4, 3), io.BytesIO()
    saved.save(file)
    loaded = sd.load(io.BytesIO(file.getvalue()))
    assert loaded.problem == problem
    np.testing.assert_array_equal(loaded.mass, saved.mass)
    pd.testing.assert_frame_equal(loaded.flux, saved.flux)


def test_the_typeset_form_and_the_remarks_show_every_term():
    text = " ; ".join(ALL_TERMS.latex())
    for part in (
        r"b\cdot\nabla u",
        "= f + r",
        "pmatrix",
        r"\text{ at }x = 0",
        "y = 1",
        "elsewhere",
    ):
        assert part in text
    assert "x^2" in P(0.5, domain=SPHERE).latex()[0]
    assert not ALL_TERMS.covered
    for word in ("boundary data", "Robin", "reaction", "drift", "matrix κ", "point mass"):
        assert word in remark(ALL_TERMS, "theorem-extra-terms")
    half = P(0.5, boundary={"x < 0.3 and y == 0": D()}, domain="square")
    assert "part-ends-within-facet" in codes(sd.solve(half, 4, 2))
    assert "part-ends-within-facet" not in codes(sd.solve(half, 10, 2))
    assert codes(P(0.5, u0="delta(x)"))[0] == "delta-on-dirichlet-boundary"
    assert "delta-on-dirichlet-boundary" not in codes(P(0.5, u0="delta(x)", boundary="neumann"))
    assert codes(P(0.5, boundary=sd.Robin(1e14)))[0] == "huge-robin-coefficient"
    assert codes(P(0.5, "1 + (T > 273)"))[0] == "capital-t"


@pytest.mark.parametrize(
    ("u0", "boundary", "delta"),
    [(0, D(1), 0.5), (1, D(1), 2), (0, sd.Neumann(1), 1.5), (2, sd.Robin(1, 2), 2)],
)
def test_a_boundary_that_differs_from_u0_sets_delta(u0, boundary, delta):
    assert P(0.5, u0=u0, boundary=boundary).delta == delta


def test_a_bare_numpy_function_is_no_boundary_value():
    with raises("wrong-signature", match=r"left.*callable of \(x, t\)"):
        sd.Problem(0.5, boundary={"left": sd.Dirichlet(np.sin)})
