import numpy as np
import pytest

import subdiffusion as sd
from tests.remarks import codes, raises

L_SHAPE = sd.DOMAINS["l-shape"].vertices


def random_polygon(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(3, 14)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.45, count)) / count
    vertices = rng.uniform(0.3, 1, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return (vertices * 10 ** rng.uniform(-3, 3) + rng.normal(size=2))[:: (-1) ** seed]


def quality(mesh):
    longest = np.linalg.norm(mesh.corners[:, :, None] - mesh.corners[:, None], axis=3).max((1, 2))
    return (mesh.volumes / longest**mesh.dimension).min()


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(s, marks=pytest.mark.slow) for s in range(8, 25))]
)
def test_a_mesh_fills_its_polygon(seed):
    vertices = random_polygon(seed)
    mesh, (x, y) = sd.Polygon(vertices).mesh(3), (vertices - vertices[0]).T
    assert mesh.volumes.sum() == pytest.approx(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)
    # Euler's formula holds only without holes, hanging nodes or unused ones.
    assert len(mesh.cells) == 2 * len(mesh.points) - len(mesh.boundary) - 2
    assert quality(mesh) > 0.02


@pytest.mark.parametrize(
    ("domain", "coarse", "fine"),
    [
        (sd.Interval(-1, 2, grading=2.5, towards=0.3), 3, 12),
        (sd.Interval(nodes=[0, 0.1, 0.7, 2]), 3, 9),
        (sd.Box((0, 1), (3, 2)), 3, 9),
        (sd.Box(grading=2, towards=(0.3, 0.3)), 4, 16),
        (sd.DOMAINS["hexagon"], 3, 18),
        (sd.Polygon(L_SHAPE, grading=2), 4, 64),
        (sd.DOMAINS["cube"], 2, 6),
        (sd.Box((0, 0, 0), (1, 2, 1), grading=1.5), 2, 8),
    ],
)
def test_meshes_are_nested_and_stay_shape_regular(domain, coarse, fine):
    coarse, fine = domain.mesh(coarse), domain.mesh(fine)
    values = np.random.default_rng(0).normal(size=len(coarse.points))
    prolonged = coarse.interpolation(fine.points) @ values
    inner = fine.inner_points(500).T
    np.testing.assert_allclose(
        fine.interpolation(inner) @ prolonged, coarse.interpolation(inner) @ values, atol=1e-9
    )
    assert quality(fine) > 0.25 * quality(coarse)


def test_grading_refines_towards_the_point():
    nodes = sd.Interval(0, 2, grading=2, towards=2).mesh(4).points[:, 0]
    assert nodes.tolist() == [0, 7 / 8, 3 / 2, 15 / 8, 2]
    mesh = sd.Polygon(L_SHAPE, grading=2).mesh(16)
    assert np.linalg.norm(mesh.corners[mesh.volumes.argmin()], axis=1).max() < 0.02
    assert mesh.volumes.max() > 100 * mesh.volumes.min()


def test_given_nodes_are_the_default_mesh():
    nodes = [1, 1.5, 1.6, 4]
    assert sd.solve(sd.Problem(0.5, domain=sd.Interval(nodes=nodes)), N=2).x.tolist() == nodes


def test_orientation_and_a_closing_vertex_do_not_matter():
    vertices = [(0, 0), (2, 0), (1, 1)]
    assert (
        sd.Polygon(vertices)
        == sd.Polygon([vertices[0], *vertices[:0:-1]])
        == sd.Polygon([*vertices, vertices[0]])
    )


def test_only_a_domain_that_is_not_convex_gets_the_remark():
    assert codes(sd.Problem(0.5, u0=1, domain=sd.Polygon(L_SHAPE))) == ["theorem-not-convex"]
    assert not sd.Problem(0.5, u0=1, domain=sd.Polygon([(0, 0), (1, 0), (2, 0), (1, 1)])).remarks


@pytest.mark.parametrize(
    ("make", "code", "match"),
    [
        (lambda: sd.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "polygon-not-simple", "2 meets"),
        (
            lambda: sd.Polygon([(0, 0), (2, 0), (2, 2), (1, 0), (0, 2)]),
            "polygon-not-simple",
            "vertex 4",
        ),
        (lambda: sd.Polygon([(0, 0), (1, 1), (3, 3)]), "polygon-degenerate", "one line"),
        (
            lambda: sd.Polygon([(0, 0), (1, 0), (1, 0), (0, 1)]),
            "polygon-degenerate",
            "vertex 2 to 3",
        ),
        (lambda: sd.Polygon([(0, 0), (1, 0)]), "invalid-argument", "vertices"),
        (lambda: sd.Polygon([(0, 0), (1, 0), (np.nan, 1)]), "invalid-argument", "vertices"),
        (lambda: sd.Polygon([(0, 0), (1,), (1, 1)]), "invalid-argument", "vertices"),
        (lambda: sd.Box((0, 1), (0, 1)), "invalid-box", None),
        (lambda: sd.Box(grading=2).mesh(6), "invalid-argument", "power of two"),
        (lambda: sd.Box(grading=2, towards=3), "invalid-argument", "towards"),
        (lambda: sd.Interval(1, 1), "invalid-argument", "end b"),
        (lambda: sd.Interval(grading=0.5), "invalid-argument", "grading"),
        (lambda: sd.Interval(grading=2, towards=3), "invalid-argument", "towards"),
        (lambda: sd.Interval(nodes=[0, 0.5, 0.5, 1]), "invalid-nodes", "0.5 follows 0.5"),
        (lambda: sd.Interval(nodes=[0, 0.2, 0.5, 1]).mesh(4), "invalid-argument", "multiple"),
        (lambda: sd.Interval(1e15, 1e15 + 1).mesh(64), "cells-too-small", "64 cells"),
    ],
)
def test_a_bad_domain_is_refused_with_the_reason(make, code, match):
    with raises(code, match=match):
        make()


def test_the_disc_has_32_sides_and_its_initial_disc_lies_inside():
    sealed = sd.Problem(0.5, u0="disc", boundary="neumann", domain="disc")
    solution = sd.solve(sealed, 2, 1)
    assert solution.mass[0] / solution.mean[0] == pytest.approx(16 * np.sin(np.pi / 16))
    assert solution.mass[0] == pytest.approx(np.pi * 0.6**2, rel=0.04)
