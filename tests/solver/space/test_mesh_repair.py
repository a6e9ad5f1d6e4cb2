"""Meshes whose pieces meet badly, and what a given mesh keeps of the user's names and numbers."""

import json

import meshio
import numpy as np
import pytest
import skfem

import subdiffusion as sd
from subdiffusion.space import facets
from subdiffusion.space.given import GivenMesh
from subdiffusion.space.reading.mesh_files import read_mesh
from subdiffusion.space.refinement import prolongation
from tests.remarks import codes, raises, remark


def block(lower, upper, M):
    mesh = sd.Box(lower, upper).mesh(M)
    return np.array(mesh.points), np.array(mesh.cells)


def combine(*pieces):
    starts = np.cumsum([0, *(len(points) for points, _ in pieces)])
    cells = np.vstack([cells + start for (_, cells), start in zip(pieces, starts, strict=False)])
    kind = {2: "line", 3: "triangle", 4: "tetra"}[cells.shape[1]]
    return meshio.Mesh(np.vstack([points for points, _ in pieces]), [(kind, cells)])


def halves(d, shift=0.0, M=(2, 2)):
    rest = [0] * (d - 1), [1] * (d - 1)
    left = block([0, *rest[0]], [0.5, *rest[1]], M[0])
    return combine(left, block([0.5 + shift, *rest[0]], [1, *rest[1]], M[1]))


def randomly_placed(mesh, seed):
    """The mesh at a random angle, size and position."""
    random, d = np.random.default_rng(seed), mesh.points.shape[1]
    rotation = np.linalg.qr(random.normal(size=(d, d)))[0]
    points = (mesh.points @ rotation + random.normal(size=d)) * 10.0 ** random.integers(-9, 6)
    return meshio.Mesh(points, mesh.cells)


def cracked_square():
    """The unit square, with doubled nodes along y = 1/2 for x < 1/2."""
    points, cells = block((0, 0), (1, 1), 4)
    doubled = np.flatnonzero((points[:, 1] == 0.5) & (points[:, 0] < 0.5))
    upper = np.arange(len(points))
    upper[doubled] = len(points) + np.arange(len(doubled))
    above = points[cells].mean(axis=1)[:, 1:] > 0.5
    points, cells = np.vstack([points, points[doubled]]), np.where(above, upper[cells], cells)
    return skfem.MeshTri(points.T, cells.T)


def boundary_centres(mesh):
    return mesh.points[facets.on_boundary(mesh.cells)].mean(axis=1)


def round_trip(domain):
    """The domain after it was stored as JSON and read back."""
    return type(domain)(**json.loads(json.dumps(domain._arguments())))


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("shift", [0, 1e-15, -1e-15, 3e-8, -2e-6])
def test_a_seam_that_differs_by_rounding_is_welded(d, shift):
    domain = read_mesh(halves(d, shift))
    assert codes(domain) == ["mesh-welded"]
    assert f"({3 ** (d - 1)} in all" in domain.remarks[0]
    whole = skfem.MeshTri if d == 2 else skfem.MeshTet
    whole = whole.init_tensor(np.linspace(0, 1, 5), *[np.linspace(0, 1, 3)] * (d - 1))
    found, expected = (sd.solve(sd.Problem(0.5, u0=1, domain=m), 1, 5) for m in (domain, whole))
    centre = [[0.5] * d]
    assert found.at(centre)[-1] == pytest.approx(expected.at(centre)[-1], rel=1e-4)
    assert expected.at(centre)[-1] > 0.01


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(s, marks=pytest.mark.slow) for s in range(2, 6))]
)
@pytest.mark.parametrize("d", [2, 3])
def test_seams_and_overlaps_at_any_angle_and_size(d, seed):
    assert read_mesh(randomly_placed(combine(block([0] * d, [1] * d, 3)), seed)).remarks == ()
    assert codes(read_mesh(randomly_placed(halves(d, 1e-9), seed))) == ["mesh-welded"]
    for M in (2, 4), (2, 3):
        hanging = randomly_placed(halves(d, M=M), seed)
        with raises("mesh-nonconforming", match="weld=False"):
            read_mesh(hanging)
        assert codes(read_mesh(hanging, weld=False))[0] == "mesh-cut"
    narrow, wide = (read_mesh(randomly_placed(halves(d, gap), seed)) for gap in (1e-3, 0.3))
    assert codes(narrow) == ["mesh-disconnected", "mesh-gap"]
    assert codes(wide) == ["mesh-disconnected"]
    assert "2 pieces" in wide.remarks[0]
    unit = block([0] * d, [1] * d, 3)
    for lower, upper in (0.4, 0.41), (0.99, 2), (0, 0.5):
        for weld in True, False:
            mesh = randomly_placed(combine(unit, block([lower] * d, [upper] * d, 2)), seed)
            with raises("mesh-overlaps"):
                read_mesh(mesh, weld=weld)


@pytest.mark.parametrize("d", [2, 3])
def test_overlaps_with_no_node_inside_another_cell(d):
    rest = [0] * (d - 2), [1] * (d - 2)
    cross = (
        block([-9, 3, *rest[0]], [9, 3.1, *rest[1]], 2),
        block([3, -9, *rest[0]], [3.1, 9, *rest[1]], 2),
    )
    folded = block([0] * d, [1] * d, 4)
    folded[0][(folded[0] == 0.5).all(axis=1)] += 0.3 + 0.01 * np.arange(d)
    for mesh in combine(*cross), combine(folded):
        with raises("mesh-overlaps"):
            read_mesh(mesh)


def test_valid_meshes_get_no_remark():
    x = np.linspace(0, 1, 9)
    for mesh in (
        skfem.MeshTri.init_tensor(x, 1e-7 * x),
        skfem.MeshTet.init_tensor(x**4, x, 1e-5 * x[:3]),
        skfem.MeshTri().refined(3).translated((5e6, 5e6)),
        skfem.MeshTet.init_ball(2),
        skfem.MeshTri.init_lshaped(),
    ):
        domain = read_mesh(mesh)
        assert (domain.remarks, len(domain.points)) == ((), mesh.nvertices)


def test_a_crack_is_closed_with_a_remark_or_kept_open():
    closed, open_ = read_mesh(cracked_square()), read_mesh(cracked_square(), weld=False)
    assert "weld=False" in remark(closed, "mesh-welded").remedy
    assert codes(open_) == ["mesh-cut"]
    assert closed.convex and not open_.convex
    assert round_trip(open_) == open_ != closed
    for M in 1, 2, 3, 6:
        assert len(round_trip(open_).mesh(M).points) - len(closed.mesh(M).points) == 2 * M
    jumps = []
    for domain in closed, open_:
        problem = sd.Problem(1, u0="y > 0.5", T=0.01, boundary="neumann", domain=domain)
        below, above = sd.solve(problem, 2, 5).at([[0.05, 0.499], [0.05, 0.501]])[-1]
        jumps.append(above - below)
    assert jumps == pytest.approx([0, 1], abs=0.02)


def test_an_open_crack_and_its_groups_are_saved_with_a_solution(tmp_path):
    domain = read_mesh(cracked_square().with_boundaries({"floor": lambda x: x[1] == 0}), weld=False)
    sd.solve(sd.Problem(0.5, u0=1, domain=domain), N=2).save(tmp_path / "crack.npz")
    loaded = sd.load(tmp_path / "crack.npz").problem.domain
    assert (loaded, loaded.groups, len(loaded.points)) == (domain, ("floor",), 27)


def test_prolongation_keeps_the_faces_of_a_crack_apart():
    def angle_like(mesh):
        side = np.zeros(len(mesh.points))
        side[mesh.cells] = mesh.corners.mean(axis=1)[:, 1:] > 0.5
        x, y = mesh.points.T
        return np.where((y > 0.5) | ((y == 0.5) & (side > 0)), np.maximum(0.5 - x, 0), 0)

    coarse, fine = map(read_mesh(cracked_square(), weld=False).mesh, (1, 4))
    on_crack = abs(fine.points[:, 1] - 0.5) < 1e-9
    moved = prolongation(coarse, fine) @ angle_like(coarse)
    np.testing.assert_allclose(moved[on_crack], angle_like(fine)[on_crack], atol=1e-14)
    assert moved[on_crack].max() == pytest.approx(0.5)


def test_a_mesh_from_an_old_file_stays_as_it_was_stored_and_gets_its_remarks():
    for shift, code in (1e-15, "mesh-cut"), (-0.1, "mesh-overlaps"):
        mesh = halves(2, shift)
        domain = GivenMesh(points=mesh.points.tolist(), cells=mesh.cells[0].data.tolist())
        assert len(domain.mesh(1).points) == 18
        assert codes(domain)[0] == code
        assert round_trip(domain).remarks == domain.remarks


@pytest.mark.parametrize("mesh", [skfem.MeshLine(), skfem.MeshTri(), skfem.MeshTet()])
def test_a_mesh_with_no_inner_node_gets_a_finer_default(mesh):
    d = mesh.dim()
    u0 = " ".join(f"sin(π{axis})" for axis in "xyz"[:d])
    solution = sd.solve(sd.Problem(1, u0=u0, T=0.02, domain=mesh), N=5)
    centre = solution.at([0.5] if d == 1 else [[0.5] * d])[-1]
    assert centre == pytest.approx(np.exp(-d * np.pi**2 * 0.02), rel=0.05)


@pytest.mark.parametrize("kind", [skfem.MeshTri, skfem.MeshTet])
def test_groups_are_kept_on_every_finer_mesh(kind):
    plain = kind().refined(1)
    tests = {"inlet": lambda x: x[0] == 0, "patch": lambda x: (x[1] == 1) & (x[0] > 0.5)}
    named = plain.with_boundaries(tests)
    named = named.with_boundaries({"inner": lambda x: x[0] == 0.5}, boundaries_only=False)
    domain = read_mesh(named)
    assert domain.groups == ("inlet", "patch")
    assert round_trip(domain) == domain != read_mesh(plain)
    for M in (1, 3, 4) if kind is skfem.MeshTri else (1, 4):
        centres = boundary_centres(domain.mesh(M))
        for name, test in tests.items():
            expected = test(centres.round(12).T)
            assert expected.any()
            assert (round_trip(domain).in_group(name, centres) == expected).all()
    with pytest.raises(ValueError, match="'inlet' or 'patch', not 'outlet'"):
        domain.in_group("outlet", centres)
    with pytest.raises(ValueError, match="has none"):
        sd.Box().in_group("outlet", centres)


def test_a_group_on_one_face_of_a_crack_gets_a_remark():
    mesh = cracked_square()
    lower_face = np.flatnonzero((mesh.p[1, mesh.facets] == 0.5).all(axis=0))[:1]
    domain = read_mesh(mesh.with_boundaries({"lower": lower_face}), weld=False)
    assert "'lower'" in remark(domain, "group-on-cut")


def test_the_users_numbering_is_kept():
    points, cells = halves(2, 1e-12).points, halves(2).cells[0].data
    points, cells = np.vstack([[7, 7], points]), np.vstack([cells[:1], cells]) + 1
    domain = round_trip(read_mesh(combine((points, cells))))
    mesh = domain.mesh(1)
    assert domain.given_counts == (19, 17)
    assert (len(mesh.points), len(mesh.cells)) == (15, 16)
    np.testing.assert_array_equal(points[domain.node_origin], mesh.points)
    centres = points[cells[domain.cell_origin]].mean(axis=1)
    np.testing.assert_allclose(centres, mesh.corners.mean(axis=1))


def test_a_mesh_of_lines():
    points = np.array([[0.0], [2], [0.5], [1], [1 + 1e-15]])
    cells = [("line", [[1, 4], [0, 2], [2, 3]]), ("vertex", [[0], [1], [2]])]
    sets = {"in": [[], [0]], "ends": [[], [0, 1]], "probe": [[], [2]]}
    domain = read_mesh(meshio.Mesh(points, cells, cell_sets=sets))
    assert isinstance(domain, sd.Interval) and round_trip(domain) == domain
    assert domain.nodes == (0, 0.5, 1, 2)
    assert (domain.node_origin, domain.cell_origin) == ((0, 2, 3, 1), (1, 2, 0))
    assert domain.groups == ("in", "ends")
    assert domain.in_group("in", [[0], [2]]).tolist() == [True, False]
    assert codes(domain) == ["mesh-welded"]
    assert read_mesh(skfem.MeshLine(np.array([0, 0.3, 1]))) == sd.Interval(nodes=[0, 0.3, 1])
    for rows, code, position in [
        ([[0, 2], [3, 1]], "mesh-disconnected", "x = 1"),
        ([[0, 3], [2, 1]], "mesh-overlaps", "x = 0.5"),
    ]:
        with raises(code, match=position):
            read_mesh(meshio.Mesh(points, [("line", rows)]))


def test_curved_cells_get_a_remark():
    points = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0], [0.5, 0.5], [0, 0.5]])
    cells = [("triangle6", [range(6)])]
    assert read_mesh(meshio.Mesh(points, cells)).remarks == ()
    points[4] = np.sqrt(0.5)
    assert codes(read_mesh(meshio.Mesh(points, cells))) == ["mesh-straightened"]
