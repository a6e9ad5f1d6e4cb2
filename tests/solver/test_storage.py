"""Saving and loading a solution, and exporting it for ParaView."""

import json
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
import skfem

import subdiffusion as sd
from tests.paths import DATA
from tests.remarks import raises


@pytest.mark.parametrize(
    "domain",
    [
        sd.Interval(-1, 2, 2, 0.5),
        sd.Interval(nodes=[0, 0.2, 1]),
        sd.DOMAINS["cube"],
        sd.Box(grading=2),
        sd.Polygon(sd.DOMAINS["l-shape"].vertices, 1.5),
        skfem.MeshTri().refined(),
    ],
)
def test_a_loaded_solution_equals_the_saved_one(tmp_path, domain):
    problem = sd.Problem(0.4, "1 + x²", np.float32(2), "t", 2, "neumann", domain)
    saved = sd.solve(problem, 4, 3, 1.5, scheme="l1", keep=[0, 2])
    saved.save(tmp_path / "result")
    loaded = sd.load(tmp_path / "result")
    assert loaded.problem == problem
    assert repr(loaded) == repr(saved)
    for name in ("t", "x", "u", "cells", "mass"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(saved, name))


def test_format_1_still_loads():
    loaded = sd.load(DATA / "format_1.npz")
    case = json.loads((DATA / "small_solves.json").read_text())[0]
    assert loaded.problem == sd.Problem(case["alpha"], case["kappa"], case["u0"])
    assert (loaded.M, loaded.N, loaded.gamma, loaded.scheme) == (8, 6, 2, "dg")
    np.testing.assert_allclose(loaded.u, case["u"], atol=1e-8)


def test_a_callable_is_left_out_and_the_numbers_stay(tmp_path):
    saved = sd.solve(sd.Problem(0.5, u0=np.sin), 4, 3)
    saved.save(tmp_path / "a.npz")
    loaded = sd.load(tmp_path / "a.npz")
    assert loaded.problem is None
    np.testing.assert_array_equal(loaded.at([0.3]), saved.at([0.3]))


def test_other_files_are_rejected(tmp_path):
    good = dict(np.load(DATA / "format_1.npz"))
    np.savez(tmp_path / "newer.npz", **{**good, "format_version": 99})
    np.savez(tmp_path / "pickled.npz", **{**good, "u": np.array([{}], dtype=object)})
    np.savez(tmp_path / "other.npz", u=np.zeros(3))
    np.save(tmp_path / "plain.npy", np.zeros(3))
    (tmp_path / "text.npz").write_text("u,x\n")
    (tmp_path / "cut.npz").write_bytes((DATA / "format_1.npz").read_bytes()[:900])
    for path in tmp_path.iterdir():
        with raises("newer-format" if path.stem == "newer" else "not-a-saved-solution") as caught:
            sd.load(path)
        assert "allow_pickle" not in str(caught.value)  # NumPy's advice is unsafe


@pytest.mark.parametrize("name", ["hexagon", pytest.param("cube", marks=pytest.mark.slow)])
def test_paraview_gets_each_time_level(tmp_path, name):
    solution = sd.solve(sd.Problem(0.5, u0="bump", domain=sd.DOMAINS[name]), 2, 3)
    sets = ElementTree.parse(solution.to_paraview(tmp_path / "field")).findall(".//DataSet")
    assert [float(entry.get("timestep")) for entry in sets] == solution.t.tolist()
    last = meshio.read(tmp_path / sets[-1].get("file"))
    np.testing.assert_array_equal(last.point_data["u"], solution.u[-1])
    corners = last.points[last.cells[0].data][..., : solution.x.shape[1]]
    assert (np.linalg.det(corners[:, 1:] - corners[:, :1]) > 0).all()
