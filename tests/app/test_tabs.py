"""What a new tab can bring along."""

import param
import pytest

from subdiffusion_app.screen import Export, Screen
from subdiffusion_app.settings import kinds, queries
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.state import TABS, state_of
from subdiffusion_app.tab import NotebookView, Tab
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.downloads import Downloads
from subdiffusion_app.widgets.view import View


class Own(Settings):
    repeats = param.Integer(2, bounds=(1, 9), label="Repeats", doc="How often.")
    scrap = kinds.private("A visitor's file.", b"")


def job(state, report):
    export = Export("Copy", "copy.txt", lambda: state.repeats * state.scrap)
    yield Screen("", lambda look: [], "", exports=[export])


TAB = Tab(
    "own", "Own", job, ("repeats", "scrap"), settings=Own,
    panel=lambda stage: [control(stage.state, "repeats")],
)  # fmt: skip
State = state_of([*TABS.values(), TAB])


def test_its_settings_are_in_links_and_its_private_data_are_not():
    state, (ignored,) = queries.read(State, "tab=own&repeats=3&scrap=x")
    assert "no such setting" in ignored
    state.scrap = b"mine"
    assert queries.write(state, State.names(), State.defaults("interval")) == "tab=own&repeats=3"
    state.start("")
    assert (state.repeats, state.scrap, State().scrap) == (2, b"mine", b"")


def test_its_panel_and_its_export_reach_the_page():
    view = View(State.of(scrap=b"ab"), TAB, solved=True)
    assert view.__panel__().select(lambda part: "control-repeats" in part.css_classes)
    buttons = Downloads(lambda: view).layout.select(lambda part: hasattr(part, "filename"))
    assert [button.filename for button in buttons] == ["copy.txt", "reproduce.py"]
    assert view.screen.exports[0].content() == b"abab"


def test_a_name_that_is_taken_is_refused():
    class Greedy(Settings):
        topic = param.Number()

    with pytest.raises(ValueError, match="'topic' is defined twice"):
        state_of([*TABS.values(), Tab("greedy", "", job, (), settings=Greedy)])


def test_a_view_cannot_hide_a_figure():
    greedy = Tab("greedy", "", job, (), views={"errors": NotebookView((), ())})
    with pytest.raises(ValueError, match="'errors' is defined twice"):
        state_of([*TABS.values(), greedy])
