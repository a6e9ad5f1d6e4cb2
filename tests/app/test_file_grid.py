"""The grid of a file on the Data and Check tabs: what it marks, and what its clicks choose."""

import json

import numpy as np
import pytest

from subdiffusion_app.charts.card import applied
from subdiffusion_app.state import State
from subdiffusion_app.tabs.check.source import settings_after
from subdiffusion_app.tabs.data import sample
from subdiffusion_app.tabs.data.panel_file import FilePanel
from subdiffusion_app.tabs.data.source import File
from tests.app.screens import screen, shown
from tests.solver.files import examples
from tests.solver.files.test_instruments import EXPECTED, FILES

LOG = "Gel,Time [min],Mass [mg],RH [%]|" + "|".join(
    f"{gel},{148 + k},{first + k},{30 * (k > 1)}"
    for gel, first in (("A", 7), ("B", 5))
    for k in range(4)
)


class Visitor:
    """Works the Data tab's grid by the messages that a browser sends."""

    def __init__(self, content):
        content = content if isinstance(content, bytes) else examples.as_file(content)
        self.state, self.file = State.of(), File("mine", content)
        self.panel = FilePanel(self.state)
        self.refresh()

    def refresh(self):
        self.reading = self.file.read(self.state.data_corrections)
        self.panel.show(self.reading)
        self.contents = json.loads(json.dumps(self.panel.grid.contents, allow_nan=False))

    def send(self, **message):
        self.panel.grid._handle_msg({"serial": self.contents["serial"], **message})
        self.refresh()
        return self

    def answer(self, label):
        return self.send(answer=self.contents["answers"].index(label))

    @property
    def rows(self):
        return self.reading.data.to_numpy().tolist()

    @property
    def marks(self):
        """The first letter of each cell's mark, row by row. An unused cell has a dash."""
        letters = {"": " ", "unused": "-"}
        rows = self.reading.view.page(1)["rows"][: self.contents["count"]]
        return ["".join(letters.get(mark, mark[:1]) for _, mark in row) for row in rows]

    @property
    def fields(self):
        return [field.label for field in self.panel.fields if field.visible]


def test_questions_are_answered_by_buttons_and_the_cells_in_use_are_marked():
    user = Visitor(LOG)
    assert user.contents["answers"] == ["Mass [mg]", "RH [%]"] and user.fields == []
    assert user.marks[:2] == ["hhhh", "-t--"]
    user.answer("Mass [mg]").answer("B").send(row=8, limit="first")
    assert user.rows == [[0, 7], [1, 8]] and not user.contents["question"]
    assert user.marks == ["hhhh", *["----"] * 6, "gtu-", "gtu-"]
    assert user.contents["summary"].endswith("for the values, in the group 'B'.")
    assert user.send(menu="Group in Gel", option=0).rows == [[0, 9], [1, 10]]
    assert user.send(reset=True).contents["question"]


def test_a_column_takes_the_role_that_is_chosen_above_it():
    user = Visitor(LOG).send(column=3, role="group")
    assert user.contents["answers"] == ["0", "30", "All together"]
    assert user.answer("30").answer("All together").rows == [
        [150, 9],
        [151, 10],
        [150, 7],
        [151, 8],
    ]
    user = Visitor("t,a,b,c|1,3,4,0.5|2,5,6,0.25").send(column=1, role="u")
    assert user.send(column=2, role="u").rows == [[1, 4], [2, 6]]
    assert user.send(column=3, role="sigma").rows == [[1, 4, 0.5], [2, 6, 0.25]]
    assert len(user.send(column=1, role="more").rows) == 4
    assert user.send(column=2, role="").send(column=3, role="x").rows == [[1, 0.5, 3], [2, 0.25, 5]]


def test_sheets_and_blocks_are_picked_in_the_grid():
    blocks = [["t", "a"], [1, 3], [2, 4], [], ["t", "b", "sd"], [1, 5, 1], [2, 6, 1]]
    user = Visitor(examples.xlsx(One=blocks[:3], Two=blocks))
    assert user.contents["answers"] == ["One", "Two"]
    assert user.send(menu="Sheet", option=1).marks == ["hh", "bb", "bb", "", "hhh", "bbb", "bbb"]
    assert user.send(block=[6, 2]).rows == [[1, 5, 1], [2, 6, 1]]
    assert user.send(menu="Block", option=1).marks[1::4] == ["tu", "bbb"]


def test_cells_and_rows_are_left_out_and_taken_back():
    user = Visitor("x,1 h,2 h|1,3,5|2,4,6|3,1,2").send(cell=[2, 2]).send(row=3, skip=True)
    assert user.marks[1:] == ["xul", "-ll", "xuu"]
    assert user.send(cell=[3, 1]).reading.arguments["skip"] == ["C2", "C3"]
    assert len(user.send(row=2, skip=False).send(cell=[3, 2]).rows) == 6
    user = Visitor("t,u|1,3|2,oops|3,5")
    assert user.contents["faulty"] == 3 and user.send(row=3, skip=True).rows == [[1, 3], [3, 5]]


def test_a_stale_or_damaged_message_changes_nothing():
    user = Visitor(LOG)
    for message in (
        {"answer": 9},
        {"column": 9, "role": "u"},
        {"menu": "Sheet", "option": 0},
        {"cell": "x"},
    ):
        assert user.send(**message).state.data_corrections == ()
    user.panel.grid._handle_msg({"serial": 0, "answer": 0})
    assert user.state.data_corrections == ()


def test_any_row_of_a_long_file_or_of_arrays_can_be_shown():
    view = Visitor("t,u|" + "|".join(f"{k},{k / 4}" for k in range(3000))).reading.view
    assert view.page(1502)["rows"][0] == [["1500", "t"], ["375", "u"]]
    view = Visitor(examples.saved(np.savez, t=[1, 2, 4], u=[3, 5, 6])).reading.view
    assert view.page(3)["rows"][:2] == [[["4", "t"], ["6", "u"]], []]


@pytest.mark.parametrize("name", [name for name in EXPECTED if ".mat" not in name])
def test_each_file_is_read_by_clicks_alone(name):
    user = Visitor((FILES / name).read_bytes())
    answers, _, rows = EXPECTED[name]
    for value in answers.values():
        values = [each for _, each in user.reading.view.answers]
        user.send(answer=values.index(1 if value == "2 h" else value))
    assert np.array(user.rows)[:, 1:].tolist() == np.array(rows)[:, 1:].tolist()
    assert "".join(user.marks).count("u") == len(rows)


def test_clicks_on_points_add_up_and_reach_the_script():
    def card(corrections):
        found = screen(tab="data", data_sample_corrections=corrections)
        return found, shown(found)["measurements"]

    state, (_, before) = State.of(), card(())
    (gesture,) = before.gestures
    for k in 0, 13:  # both clicks come before the screen has changed
        state.param.update(applied(gesture.changes(np.array([gesture.points[k]])), state))
    found, after = card(state.data_sample_corrections)
    assert "skip=['B2', 'C3']" in found.script
    assert len(found.result.reading.data) == len(sample.HOURS) * len(sample.DEPTHS) - 2
    (gesture,) = after.gestures
    state.param.update(applied(gesture.changes(np.array([gesture.points[-1]])), state))
    assert state.data_sample_corrections == (("skip", "B2"),)
    assert applied(after.actions[0].changes, state) == {"data_sample_corrections": ()}


def test_the_choices_on_the_check_tab_hold_for_all_files():
    def run(M):
        x = np.linspace(0, 1, M + 1)
        blocks = (
            "".join(
                f"{u},{at},{at + 1}\n" for at, u in zip(x, scale * np.sin(np.pi * x), strict=True)
            )
            for scale in (2, 1 + M**-2)
        )
        return f"run{M}.csv", "x0,x,c\n{}\nx0,x,c\n{}".format(*blocks).encode()

    settings = {
        "tab": "check",
        "kappa": "1",
        "check_u": "t sin(πx)",
        "check_files": (run(8), run(16)),
    }
    for message in {"answer": 1}, {"column": 0, "role": "u"}, {"menu": "File", "option": 1}:
        settings |= settings_after(screen(**settings).result.view, message)
    found = screen(**settings)
    assert "reaches order 2" in found.summary and "block=1, u='x0'" in found.script
    assert found.result.view.name == "run16.csv"
