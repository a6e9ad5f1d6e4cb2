import meshio
import numpy as np
import pytest
import skfem

import subdiffusion as sd

SQUARE, CUBE = sd.Box().mesh(4), sd.DOMAINS["cube"].mesh(3)


def solved(domain, M=None):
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
    [("a.vtu", {}), ("a.VTK", {"file_format": "vtk"}), ("a.stl", {}), ("a.obj", {}),
     ("a.msh", {"file_format": "gmsh22", "binary": False}), ("a.msh", {"file_format": "gmsh"})],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:overflow encountered")  # meshio's guess at a binary STL
def test_a_file_of_triangles(tmp_path, name, options):
    path = write(tmp_path / name, SQUARE, **options)
    assert_same(solved(path), solved(sd.Box(), 4))
    assert_same(solved(str(path), 3), solved(sd.Box(), 12))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-8", "cp1252"])
@pytest.mark.parametrize("name", ["a.msh", "a.obj"])
def test_a_file_as_windows_saves_it(tmp_path, encoding, name):
    options = {"file_format": "gmsh22", "binary": False} if name == "a.msh" else {}
    path = write(tmp_path / name, SQUARE, **options)
    text = path.read_text().replace("Created by", "Créé par")
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert_same(solved(path), solved(sd.Box(), 4))


def test_a_file_of_tetrahedra(tmp_path):
    path = write(tmp_path / "cube.vtu", CUBE)
    assert_same(solved(path), solved(sd.DOMAINS["cube"], 3))
    assert len(solved(path, 2).cells) == 8 * len(CUBE.cells)


def test_boundary_lines_and_unused_nodes_are_passed_over():
    points = np.vstack([SQUARE.points, [[9, 9]]])
    mesh = meshio.Mesh(points, [("line", [[0, 1]]), ("triangle", SQUARE.cells), ("vertex", [[25]])])
    assert_same(solved(mesh), solved(sd.Box(), 4))


def test_a_mesh_of_scikit_fem():
    assert_same(solved(skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 5)] * 2)), solved(sd.Box(), 4))
    assert "not convex" in solved(skfem.MeshTri.init_lshaped()).remarks[0]
    study = sd.spatial_study(
        sd.Problem(0.5, u0="bump", domain=skfem.MeshTri.init_circle(2)), [2, 4], N=5
    )
    assert study.table["H1_rate"][4] == pytest.approx(1, abs=0.1)


def test_what_is_no_mesh_is_refused(tmp_path):
    (tmp_path / "noise.msh").write_text("hello\n")
    (tmp_path / "empty.vtk").touch()
    (tmp_path / "notes.txt").touch()
    for given, reason in [
        (tmp_path / "noise.msh", "could not be read"),
        (tmp_path / "empty.vtk", "is empty"),
        (tmp_path / "notes.txt", "no format"),
        (tmp_path / "missing.vtu", "no file"),
        (skfem.MeshQuad(), "triangles or tetrahedra"),
        (meshio.Mesh(np.eye(4)[:, :2], [("quad", [[0, 1, 2, 3]])]), "quad"),
        (meshio.Mesh(np.eye(3), [("triangle", [[0, 1, 2]])]), "surface in 3D"),
        (meshio.Mesh([[0, 0], [1, 1], [2, 2]], [("triangle", [[0, 1, 2]])]), "flat"),
        ((0, 1), "domain must be"),
    ]:
        with pytest.raises(ValueError, match=reason):
            sd.Problem(0.5, u0=1, domain=given)
