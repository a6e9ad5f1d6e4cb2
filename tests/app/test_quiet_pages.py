"""A page shows warnings and errors itself, so no RemarkWarning reaches a notebook or a log."""

import warnings
from base64 import b64encode

import pytest

import subdiffusion as sd
import subdiffusion_app as app
from subdiffusion.errors import InputError
from subdiffusion_app import links, remedies
from subdiffusion_app.screen import Screen
from subdiffusion_app.state import State
from subdiffusion_app.tab import Tab
from subdiffusion_app.widgets.mesh_file import mesh_upload
from subdiffusion_app.widgets.view import View

# So small a κ gives a warning, and a Ritz start makes even the reading of a link solve.
SETTINGS = {"u0": "sine", "kappa": "1e-9", "M": 8, "N": 4, "projection": "ritz"}


@pytest.fixture(autouse=True)
def warnings_are_errors():
    with warnings.catch_warnings():
        warnings.simplefilter("error", sd.RemarkWarning)
        yield


def solve_with_warning():
    sd.solve(sd.Problem(0.5, u0="sine", velocity=100), M=8, N=4, progress=False)


def test_the_solve_of_these_tests_does_warn():
    with pytest.raises(sd.RemarkWarning):
        solve_with_warning()


def test_reading_a_link_does_not_warn():
    state, ignored = links.read({name: str(value) for name, value in SETTINGS.items()})
    assert (state.projection, ignored) == ("ritz", [])


def test_the_notebook_functions_do_not_warn():
    app.dashboard(**SETTINGS)
    app.view("errors", **SETTINGS)
    app.picture("profile", **SETTINGS)


def test_a_tab_s_widgets_and_cards_do_not_warn():
    def solve_and_show_nothing(argument):
        solve_with_warning()
        return []

    def job(state, report):
        yield Screen("", solve_and_show_nothing, "")

    state = State()
    View(state, Tab("own", "Own", job, (), above_result=solve_and_show_nothing), compute_now=True)
    state.theme = "dark"  # draws the cards again


def test_a_mesh_upload_does_not_warn_and_its_error_has_the_page_s_remedy(monkeypatch):
    def read_mesh(content, **options):
        solve_with_warning()
        raise InputError("The mesh is too coarse.", "Pass tol.", code="coarse-mesh")

    monkeypatch.setattr(sd, "read_mesh", read_mesh)
    monkeypatch.setitem(remedies.REMEDIES, "coarse-mesh", "Lower h.")
    upload, message = mesh_upload(State())
    upload._handle_msg([["part.msh", b64encode(b"mesh").decode()]])
    assert "The mesh is too coarse. Lower h." in message.html
