import holoviews as hv
import numpy as np
import pytest

import subdiffusion as sd
from tests.remarks import raises

LINE = sd.solve(sd.Problem(0.5, u0="sine"), 8, 10)
PLANE = sd.solve(sd.Problem(0.5, u0="bump", domain="l-shape"), 4, 3)


def test_profiles_a_history_and_a_map():
    first, last = LINE.plot([0.01, 1])
    assert (first.label, last.label) == ("t = 0.01", "t = 1")
    np.testing.assert_array_equal(last.array().T, [LINE.x, LINE.u[-1]])
    history = next(iter(LINE.plot(at=0.3)))
    np.testing.assert_array_equal(history["u"], LINE.at(0.3)[:, 0])
    assert LINE.plot(kind="map")[0.5, 0.999] == pytest.approx(LINE.u[-1, 4], rel=0.01)


def test_a_field_is_blank_outside_the_domain():
    field = PLANE.plot()
    assert np.isnan(field[0.5, 0.5])
    assert field[-0.3, -0.4] == pytest.approx(PLANE.at([-0.3, -0.4])[-1, 0], rel=0.05)


@pytest.mark.parametrize(
    "make",
    [
        LINE.plot,
        lambda: LINE.plot(kind="map"),
        lambda: PLANE.plot([0, 1]),
        lambda: PLANE.plot(at=[[-0.5, -0.5], [0.5, -0.5]]),
        lambda: sd.solve(sd.Problem(0.5, domain="cube"), 2, 2).plot(),
        lambda: sd.spatial_study(sd.Problem(0.5), [4, 8], N=5).plot(),
        lambda: sd.temporal_study(sd.Problem(0.5), [4, 8]).plot(),
        lambda: sd.regularity_study(sd.Problem(0.5), 16, 20).plot(),
        lambda: sd.splitting_study(sd.Problem(0.5), [4, 8], N=10).plot(),
    ],
)
def test_every_plot_renders(make):
    from bokeh.models import GlyphRenderer

    assert list(hv.render(make(), "bokeh").select({"type": GlyphRenderer}))


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: LINE.plot(2), "^times "),
        (lambda: LINE.plot(at=2), "^at "),
        (lambda: PLANE.plot(kind="map"), "^kind .*'field' or 'history'"),
    ],
)
def test_a_bad_argument_of_plot_is_named(call, named):
    with raises("invalid-argument", match=named):
        call()


def test_labelled_data():
    frame, array = PLANE.to_frame(), PLANE.to_xarray()
    last = frame[frame["t"] == 1]
    np.testing.assert_allclose(PLANE.at(last[["x", "y"]])[-1], last["u"], atol=1e-15)
    np.testing.assert_array_equal([array["x"], array["y"]], PLANE.x.T)
    assert LINE.to_xarray().sel(t=1, x=0.25) == LINE.u[-1, 2]
    study = sd.spatial_study(sd.Problem(0.5), [4, 8], N=5)
    assert study.to_xarray().sel(t=1, norm="H1", M=8) == study.errors["H1"][8][1]
    assert list(sd.temporal_study(sd.Problem(0.5), [4, 8]).to_frame()) == ["N", "kind", "error"]
    assert list(sd.spreading_study(0.5).to_frame()) == ["t", "quantity", "equation", "value"]
