import numpy as np
import pytest
import skfem

import subdiffusion as sd


@pytest.mark.parametrize("dimension", [2, 3])
def test_points_on_a_line_or_a_plane_are_found_as_by_the_whole_search(dimension):
    given = skfem.MeshTri.init_lshaped() if dimension == 2 else skfem.MeshTet()
    mesh, rng = sd.read_mesh(given.refined(2)).mesh(1), np.random.default_rng(0)
    u = rng.random(len(mesh.points))
    for origin, axes in (
        (rng.random(dimension), rng.normal(size=(dimension - 1, dimension))),
        (np.zeros(dimension), np.eye(dimension)[:1]),  # along edges
        (np.full(dimension, 9.0), np.eye(dimension)[:1]),  # far outside
    ):
        points = origin + rng.uniform(-1, 1, (300, len(axes))) @ axes
        with_others = np.vstack([points, rng.random((4, dimension))])
        np.testing.assert_allclose(
            mesh.interpolation(points) @ u, (mesh.interpolation(with_others) @ u)[:300]
        )
    assert mesh.interpolation(np.empty((0, dimension))).shape == (0, len(u))
