import meshio
import numpy as np
import pytest
import skfem

import subdiffusion as sd
from subdiffusion.space.reading.mesh_files import read_mesh
from tests.remarks import raises

SQUARE, CUBE = sd.Box().mesh(4), sd.DOMAINS["cube"].mesh(3)
slow = pytest.mark.slow


def solve_on(domain, M=None):
    problem = sd.Problem(0.5, "2 + x t", "sin(πx) sin(πy)", domain=domain)
    return sd.solve(problem, M, 4)


def assert_same(found, expected):
    np.testing.assert_allclose(found.at(expected.x), expected.u, atol=1e-6)


def write(path, mesh, **options):
    points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.dimension)))
    kind = "triangle" if mesh.dimension == 2 else "tetra"
    meshio.write_points_cells(path, points, [(kind, np.array(mesh.cells))], **options)
    return path


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.vtu", {}),
        ("a.stl", {}),
        ("a.msh", {"file_format": "gmsh"}),
        ("a.xdmf", {}),
        pytest.param("a.VTK", {"file_format": "vtk"}, marks=slow),
        pytest.param("a.obj", {}, marks=slow),
        pytest.param("a.msh", {"file_format": "gmsh22", "binary": False}, marks=slow),
        pytest.param("a.xmf", {"file_format": "xdmf", "data_format": "XML"}, marks=slow),
    ],
)
def test_a_file_of_triangles(tmp_path, capfd, name, options):
    path = write(tmp_path / name, SQUARE, **options)
    capfd.readouterr()
    assert_same(solve_on(path), solve_on(sd.Box(), 4))
    assert capfd.readouterr() == ("", "")
    assert_same(solve_on(str(path), 3), solve_on(sd.Box(), 12))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("a.msh", "utf-16"),
        ("a.obj", "cp1252"),
        *(pytest.param("a.msh", each, marks=slow) for each in ("utf-8-sig", "utf-8", "cp1252")),
        *(pytest.param("a.obj", each, marks=slow) for each in ("utf-8-sig", "utf-8", "utf-16")),
    ],
)
def test_a_file_as_windows_saves_it(tmp_path, encoding, name):
    options = {"file_format": "gmsh22", "binary": False} if name == "a.msh" else {}
    path = write(tmp_path / name, SQUARE, **options)
    text = path.read_text().replace("Created by", "Créé par")
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert_same(solve_on(path), solve_on(sd.Box(), 4))


def test_a_file_of_tetrahedra(tmp_path):
    path = write(tmp_path / "cube.vtu", CUBE)
    assert_same(solve_on(path), solve_on(sd.DOMAINS["cube"], 3))
    assert len(solve_on(path, 2).cells) == 8 * len(CUBE.cells)


def test_boundary_lines_and_unused_nodes_are_ignored():
    points = np.vstack([SQUARE.points, [[9, 9]]])
    mesh = meshio.Mesh(points, [("line", [[0, 1]]), ("triangle", SQUARE.cells), ("vertex", [[25]])])
    assert_same(solve_on(mesh), solve_on(sd.Box(), 4))


def test_a_mesh_of_scikit_fem():
    assert_same(
        solve_on(skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 5)] * 2)), solve_on(sd.Box(), 4)
    )
    assert solve_on(skfem.MeshTri.init_lshaped()).problem.remarks[0].code == "theorem-not-convex"
    study = sd.spatial_study(
        sd.Problem(0.5, u0="bump", domain=skfem.MeshTri.init_circle(2)), [2, 4], N=5
    )
    assert study.table["H1_rate"][4] == pytest.approx(1, abs=0.1)


def test_an_invalid_mesh_or_file_is_refused(tmp_path):
    (tmp_path / "noise.msh").write_text("hello\n")
    (tmp_path / "empty.vtk").touch()
    (tmp_path / "notes.txt").touch()
    (tmp_path / "drawing.svg").write_text("<svg/>")
    for given, code, match in [
        (tmp_path / "noise.msh", "mesh-unreadable", "MeshFormat"),
        (tmp_path / "empty.vtk", "mesh-unreadable", "empty.vtk. is empty"),
        (tmp_path / "notes.txt", "mesh-format", "ending of .notes.txt"),
        (tmp_path / "drawing.svg", "mesh-format", "writes but cannot read"),
        (
            skfem.MeshTri1DG.init_tensor(*[np.linspace(0, 1, 4)] * 2, periodic=[0]),
            "invalid-argument",
            "plain mesh",
        ),
        (tmp_path / "missing.vtu", "mesh-file-missing", "missing.vtu"),
        (skfem.MeshQuad(), "invalid-argument", "MeshQuad"),
        (meshio.Mesh(np.eye(4)[:, :2], [("quad", [[0, 1, 2, 3]])]), "mesh-not-simplices", "quad"),
        (meshio.Mesh(np.eye(3), [("triangle", [[0, 1, 2]])]), "mesh-dimension", "surface in 3D"),
        (
            meshio.Mesh([[0, 0], [1, 1], [2, 2]], [("triangle", [[0, 1, 2]])]),
            "mesh-degenerate",
            "cell 0",
        ),
        ((0, 1), "invalid-argument", "domain must be"),
    ]:
        with raises(code, match=match):
            sd.Problem(0.5, u0=1, domain=given)


def test_upper_case_endings(tmp_path):
    path = write(tmp_path / "cube.meshb", CUBE).rename(tmp_path / "CUBE.MESHB")
    np.testing.assert_array_equal(read_mesh(path).points, CUBE.points)


def test_a_second_file_with_windows_line_ends(tmp_path):
    write(tmp_path / "cube.node", CUBE)
    for path in list(tmp_path.iterdir()):
        path = path.rename(path.with_suffix(path.suffix.upper()))
        path.write_text(path.read_text(), encoding="utf-8-sig", newline="\r\n")
    np.testing.assert_array_equal(read_mesh(tmp_path / "cube.ELE").cells, CUBE.cells)
    (tmp_path / "cube.NODE").unlink()
    with raises("mesh-unreadable", match=r"needs the file 'cube\.node' beside it"):
        read_mesh(tmp_path / "cube.ELE")


def test_an_included_file_keeps_its_groups(tmp_path):
    (tmp_path / "bulk.inp").write_bytes(
        b"*NODE\r\n1,0,0\r\n2,1,0\r\n3,0,1\r\n*ELEMENT,TYPE=CPS3\r\n1,1,2,3\r\n"
        b"*ELEMENT,TYPE=T3D2,ELSET=floor\r\n2,1,2\r\n*ELSET,ELSET=base\r\n2\r\n"
    )
    (tmp_path / "job.inp").write_bytes(b"*HEADING\r\nA job\r\n*INCLUDE, INPUT=bulk.inp\r\n")
    domain = read_mesh(tmp_path / "job.inp")
    assert domain.in_group("base", [[0.5, 0], [0, 0.5]]).tolist() == [True, False]
    with raises("mesh-unreadable", match="names a second file"):
        read_mesh(f"*INCLUDE, INPUT={tmp_path / 'bulk.inp'}\n".encode(), name="upload.inp")


def test_an_upload_has_limits(tmp_path):
    data = write(tmp_path / "a.vtu", SQUARE).read_bytes()
    assert len(read_mesh(data, name="../my plate.vtu").cells) == 32
    with pytest.raises(sd.TooLargeError, match="limit of 100 bytes"):
        read_mesh(data, name="a.vtu", max_bytes=100)
    with raises("mesh-format", match="only from a path"):
        read_mesh(b"<Xdmf/>", name="a.xdmf")


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("a.node", "# only a comment\n", "ends too early"),
        pytest.param("a.off", "OFF\n", "ends too early", marks=slow),
        ("a.ply", "ply\nformat ascii 1.0\n", "ends too early"),
        ("a.inp", "*INCLUDE, INPUT=a.inp\n", "includes itself"),
        ("a.wkt", "TIN (" + "((0 0 0, 1 0 0, 0 1 0, 0 0 0)), " * 40, "did not come to an end"),
    ],
    ids=lambda value: value[:6],
)
def test_no_file_makes_the_reader_hang(tmp_path, monkeypatch, name, text, reason):
    monkeypatch.setattr("subdiffusion.runtime.isolation.SECONDS", 0.5 if "wkt" in name else 60)
    (tmp_path / name).write_text(text)
    with raises("mesh-unreadable", match=reason):
        read_mesh(tmp_path / name)


def test_a_text_stl_that_was_cut_short(tmp_path):
    data = write(tmp_path / "a.stl", SQUARE, binary=False).read_bytes()
    with raises("mesh-unreadable", match="cut short"):
        read_mesh(data[: data.rindex(b"facet normal")], name="a.stl")
