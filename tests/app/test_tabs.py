"""What a new tab can add: settings, private data, widgets and exports."""

import param

from subdiffusion_app.screen import Export, Screen
from subdiffusion_app.settings import kinds, queries
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.state import TABS, make_state_class
from subdiffusion_app.tab import NotebookView, Tab
from subdiffusion_app.widgets.downloads import Downloads
from subdiffusion_app.widgets.sidebar import sidebar
from subdiffusion_app.widgets.view import View
from tests.remarks import raises


class OwnSettings(Settings):
    repeats = param.Integer(2, bounds=(1, 9), label="Repeats", doc="How often.")
    payload = kinds.private("A visitor's file.", b"")


def job(state, report):
    export = Export("Copy", "copy.txt", lambda: state.repeats * state.payload)
    yield Screen("", lambda look: [], "", exports=[export])


TAB = Tab(
    "own", "Own", job, ("repeats", "payload"), settings=OwnSettings,
    controls=["repeats"],
)  # fmt: skip
State = make_state_class([*TABS.values(), TAB])


def test_its_settings_are_in_links_and_its_private_data_are_not():
    state, (ignored,) = queries.read(State, "tab=own&repeats=3&payload=x")
    assert "no such setting" in ignored
    state.payload = b"mine"
    assert queries.write(state, State.names(), State.defaults("interval")) == "tab=own&repeats=3"
    state.load_lesson("")
    assert (state.repeats, state.payload, State().payload) == (2, b"mine", b"")


def test_its_control_and_its_export_reach_the_page():
    view = View(State.of(payload=b"ab"), TAB, compute_now=True)
    assert sidebar(view, print).select(lambda part: "control-repeats" in part.css_classes)
    buttons = Downloads(view).layout.select(lambda part: hasattr(part, "filename"))
    assert [button.filename for button in buttons] == ["copy.txt", "reproduce.py"]
    assert view.screen.exports[0].content() == b"abab"


def test_a_setting_cannot_take_the_name_of_another():
    class Clashing(Settings):
        topic = param.Number()

    with raises("duplicate-name", match="setting 'topic'"):
        make_state_class([*TABS.values(), Tab("clashing", "", job, (), settings=Clashing)])


def test_a_view_cannot_take_the_name_of_another_view_s_figure():
    clashing = Tab("clashing", "", job, (), views={"errors": NotebookView((), ())})
    with raises("duplicate-name", match="view 'errors'"):
        make_state_class([*TABS.values(), clashing])
