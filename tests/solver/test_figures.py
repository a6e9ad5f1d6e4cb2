"""Pictures for print, with no browser."""

import holoviews as hv
import pytest
from matplotlib import pyplot

import subdiffusion as sd
from tests.remarks import raises

PROBLEM = sd.Problem(0.5)
DATA = {"t": [1, 2, 4, 8, 16], "u": [0.78, 0.68, 0.55, 0.38, 0.21], "sigma": [0.02] * 5}
RESULTS = {
    "solution.png": lambda: sd.solve(PROBLEM, tol=1e-3, times=[0.01, 1]),
    "map.pdf": lambda: sd.solve(PROBLEM, 8, 8).plot(kind="map"),
    "fields.png": lambda: sd.solve(sd.Problem(0.5, domain="square"), 4, 4).plot(times=[0.1, 1]),
    "spatial.svg": lambda: sd.spatial_study(PROBLEM, [4, 8], N=20),
    "temporal.svg": lambda: sd.temporal_study(PROBLEM, [4, 8], M=4),
    "spreading.pdf": lambda: sd.spreading_study(0.5),
    "fit.png": lambda: sd.fit(sd.Problem(0.7, u0=1), DATA, "kappa", "mean"),
}
SIGNATURES = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml"}


@pytest.mark.parametrize("name", RESULTS)
def test_each_result_is_saved_in_one_call(name, tmp_path):
    sd.save_figure(RESULTS[name](), tmp_path / name)
    content = (tmp_path / name).read_bytes()
    assert content.startswith(SIGNATURES[name[-3:]]) and len(content) > 5000
    assert hv.Store.current_backend == "bokeh" and not pyplot.get_fignums()


def test_both_backends_draw_the_same_axes_and_title():
    plot = RESULTS["spatial.svg"]().plot()
    (axes,), screen = hv.render(plot, backend="matplotlib").axes, hv.render(plot, backend="bokeh")
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert axes.get_title() == screen.title.text == "α = 0.5"
    assert type(screen.y_scale).__name__ == "LogScale"


@pytest.mark.parametrize(("result", "file"), [(PROBLEM, "a.png"), (None, "a.jpeg"), (None, 3)])
def test_what_cannot_be_saved_is_named(result, file):
    with raises("invalid-argument"):
        sd.save_figure(result, file)
