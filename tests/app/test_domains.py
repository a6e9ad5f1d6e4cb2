"""2D and 3D domains on the dashboard: pictures, finer meshes, and the user's own mesh file."""

import io
from contextlib import redirect_stdout

import meshio
import numpy as np
import pytest
import skfem
from scipy import special

import subdiffusion as sd
from subdiffusion.runtime.progress import ignore_progress
from subdiffusion_app import links
from subdiffusion_app.settings import domains, queries
from subdiffusion_app.settings.request import Request, reference_mesh
from subdiffusion_app.state import TABS, State
from subdiffusion_app.tabs.problem.panel_boundary import explicit_parts
from tests.app.screens import after_deferred, assert_sensible, cards, column, curve, screen, shown
from tests.remarks import raises, remark


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    """The unit square in a Gmsh file, with the groups "in" at x = 0 and "out" at x = 1."""
    mesh, path = skfem.MeshTri().refined(4), tmp_path_factory.mktemp("mesh") / "plate.msh"
    ends = [mesh.facets.T[mesh.facets_satisfying(lambda x, e=end: x[0] == e)] for end in (0, 1)]
    blocks = [("line", ends[0]), ("line", ends[1]), ("triangle", mesh.t.T)]
    tags = [np.full(len(cells), i + 1) for i, (_, cells) in enumerate(blocks)]
    meshio.Mesh(
        np.pad(mesh.p.T, ((0, 0), (0, 1))),
        blocks,
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={"in": [1, 1], "out": [2, 1], "plate": [3, 2]},
    ).write(path, "gmsh22", binary=False)
    return path


def with_upload(path, **settings):
    state = State.of(domain="mesh", **settings)
    state.choose("upload", domains.read_upload(path.name, path.read_bytes()))
    return state


@pytest.mark.slow
def test_the_deferred_finer_mesh_brings_the_slope_to_the_theorem():
    first = screen(domain="square")
    assert column(shown(first)["rates"], "M").tolist() == [4, 8, 16, 32]
    *_, waiting = first.deferred(ignore_progress)
    assert "on its way" in shown(waiting)["rates"].title
    last = shown(final := after_deferred(waiting))
    assert column(last["rates"], "M").tolist() == [4, 8, 16, 32, 64]
    assert "M = 256" in last["rates"].caption
    assert "on its way" not in last["rates"].title
    assert "Steps add" in last["errors"].footnote
    assert "M=[4, 8, 16, 32, 64]" in final.script
    slope = sd.spatial_study(final.solution.problem, [4, 8, 16, 32, 64], N=60, gamma=4).slope()
    assert f"−{-slope.fitted:.3f}" in last["errors"].caption
    assert slope.fitted == pytest.approx(-0.525, abs=0.04)


def test_deferred_jobs_add_the_time_error_and_a_finer_mesh():
    first = screen(domain="square", N=1, kappa=1)
    *_, waiting = first.deferred(ignore_progress)
    assert "on its way" in shown(waiting)["rates"].title
    last = shown(final := after_deferred(waiting))
    assert column(last["rates"], "M").tolist() == [4, 8, 16, 32, 64]
    assert "on its way" not in last["rates"].title
    assert "Steps add" in last["errors"].footnote
    assert final.script.count("error_estimate") == 1


@pytest.mark.parametrize("settings", [{"N": 200}, {"M": 64}, {"reaction": "-u^2"}])
def test_no_finer_mesh_is_added_if_it_would_be_costly(settings):
    assert Request.of(State.of(domain="square", **settings)).with_finer_mesh() is None


def test_the_l_shape_shows_its_falling_rate_and_a_convex_domain_needs_no_such_column():
    rates = column(cards(domain="l-shape", N=10)["rates"], "nodal_rate")[1:]
    assert rates[0] > 1.5 > rates[1] > rates[2] == pytest.approx(2 / 3, abs=0.15)
    assert "max at T" not in cards(domain="square", N=1)["rates"].content.html()


def test_the_colours_span_the_time_on_show():
    found = screen(tab="problem", domain="square", N=5)
    for n in (0, 5):
        image, u = shown(found, n=n)["own_field"].chart.image, found.solution.u[n]
        assert (image.scale.low, image.scale.high) == (u.min(), u.max())
        assert image.values.max() == pytest.approx(u.max(), rel=0.05)


def test_the_disc_has_the_mode_of_a_circle():
    root = special.jn_zeros(0, 1)[0]
    u0 = f"besselj(0, {root} hypot(x, y))"
    found = screen(tab="problem", domain="disc", u0=u0, kappa=1, M=8)
    # The 32 sides enclose 0.64% less than the circle, which raises the eigenvalue as much.
    decay = sd.mittag_leffler(-1.0064 * root**2, 0.7)
    assert found.solution.at([[0, 0]])[-1, 0] == pytest.approx(decay, rel=0.005)


def test_the_slice_of_the_cube_moves_without_a_new_solve():
    found = screen(tab="problem", domain="cube", u0="x + 2y + 4z", boundary="neumann", M=4, N=1)
    assert "slice" not in TABS["explore"].inputs
    x = (np.arange(200) + 0.5) / 200
    for z in (0.5, 0.3, 1):
        pictures = shown(found, slice=z, n=0)
        image, along = pictures["own_field"].chart.image, curve(pictures["own_cut"], "uₕ, M = 4")
        np.testing.assert_allclose(image.values, x + 2 * x[:, None] + 4 * z, atol=1e-5)
        np.testing.assert_allclose(along.y, along.x + 1 + 4 * z, atol=1e-7)
        assert f"z = {z}" in pictures["own_field"].title


@pytest.mark.slow
def test_the_cube_has_its_error_plot_and_its_rates():
    found = cards(domain="cube", kappa=1, N=2)
    assert_sensible(found)
    assert found["errors"].chart.guides
    for norm, order in (("L2", 2), ("H1", 1)):  # eight cells to an edge are not yet the limit
        coarser, finer = column(found["rates"], f"{norm}_rate")[1:]
        assert coarser < finer < order < 1.2 * finer


def test_a_file_s_groups_are_parts_and_its_script_asks_for_the_file(plate):
    state = with_upload(plate, tab="problem", kappa=1, u0=0, T=1e9, N=10)
    assert [part.where for part in explicit_parts(state)] == ["in", "out"]
    state.choose("parts", "in: dirichlet: 1; out: dirichlet: 3")
    found = TABS["problem"].final(state.snapshot())
    np.testing.assert_allclose(found.solution.u[-1], 1 + 2 * found.solution.x[:, 0], atol=1e-4)
    with redirect_stdout(io.StringIO()):
        exec(found.script, names := {"input": lambda prompt: str(plate)})
    np.testing.assert_array_equal(names["solution"].u, found.solution.u)


def test_a_link_keeps_all_but_the_file_and_says_so(plate):
    state = with_upload(plate, parts="in: dirichlet: 1", alpha=0.4, N=5)
    state.pin = queries.pin_query(state)
    opened, ignored = links.read(links.query(state))
    assert (opened.values(), opened.upload, ignored) == (state.values(), None, [])
    with raises("no-mesh-file"):
        TABS["explore"].final(opened)
    opened.choose("upload", state.upload)
    rates = shown(TABS["explore"].final(opened))["rates"]
    np.testing.assert_array_equal(column(rates, "L2"), column(rates, "pinned_L2"))
    opened.choose("upload", sd.read_mesh(skfem.MeshTri()))
    assert not opened.pin  # which would now show the new mesh under the old name


def test_a_large_file_gets_a_nearer_reference_and_a_larger_one_an_error(
    plate, tmp_path, monkeypatch
):
    large = sd.read_mesh(skfem.MeshTri().refined(7))
    assert Request.of(State.of(domain="mesh", upload=large)).meshes == (1,)
    assert reference_mesh(large, 1) == 2
    monkeypatch.setitem(domains.UPLOAD_NODES, 2, 288)
    with raises("dashboard-limit", match="289 nodes.* 2D .* 288"):
        with_upload(plate)
    lines = meshio.Mesh([[0.0, 0, 0], [1, 0, 0], [2, 0, 0]], [("line", [[0, 1], [1, 2]])])
    lines.write(tmp_path / "lines.msh", "gmsh22")
    with raises("mesh-of-lines"):
        with_upload(tmp_path / "lines.msh")


@pytest.mark.parametrize("domain", ["disc", "cube", "mesh"])
def test_the_other_tabs_take_a_new_domain_or_refuse_it(domain):
    upload = sd.read_mesh(skfem.MeshTet().refined(1))
    state = State.of(domain=domain, upload=upload, M=2, N=4, u0="constant", kappa=1)
    for tab in ("problem", "time"):
        assert_sensible(shown(next(TABS[tab].job(state, ignore_progress))))
    with pytest.raises(ValueError, match="Choose the interval"):
        TABS["theory"].final(state)


def test_a_pin_shows_only_in_its_own_dimension():
    found = screen(tab="problem", domain="cube", M=2, N=2, pin="domain=square")
    assert "2D" in remark(found, "pin-other-dimension")
