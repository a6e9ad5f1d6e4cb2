"""Shows one of the uploaded results as a grid. The choices made in it hold for all the files."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import subdiffusion as sd
from subdiffusion.files.run_grids import find_grid
from subdiffusion.files.runs import read_rows
from subdiffusion.files.selection import Selection
from subdiffusion.files.sheets.books import read_book
from subdiffusion.files.sheets.tables import UnclearError, quote
from subdiffusion_app.charts.file_view import FileView
from subdiffusion_app.tabs.check.settings import CheckSettings
from subdiffusion_app.tabs.file_choices import Choices, after_message


def choices_of(state: CheckSettings) -> Choices:
    """The arguments of `sd.check` that say how to read the files."""
    header = state.check_column.strip()
    return dict(state.check_choices) | ({"u": header} if header else {})


def file_view(state: CheckSettings, problem: sd.Problem, failure: str) -> FileView | None:
    """The view of the file that the user chose, or that the `failure` names, or else the first."""
    files, choices = dict(state.check_files), choices_of(state)
    named = [name for name in files if failure.startswith(quote([name]))]
    name = state.check_shown if state.check_shown in files else [*named, *files][0]
    try:
        book = read_book(files[name], name=name, decimal=choices.get("decimal"))
    except ValueError:
        return None
    dimension = problem.domain.dimension
    roles = {
        "": "not used",
        "t": "Time",
        **{axis: axis for axis in "xyz"[:dimension]},
        "u": "Values",
    }
    view = FileView(name, book, Selection(), choices, roles, files=tuple(files))
    own = {key: value for key, value in choices.items() if key != "decimal"}
    try:
        if find_grid(book, dimension, own):
            view.selection.summary = "Took its numbers for the values on a grid."
        else:
            T = None if state.check_when == "all" else problem.T
            read_rows(book, dimension, T, view.selection, **own)
    except UnclearError as question:
        return replace(view, question=question)
    except ValueError:  # the check itself reports it
        pass
    return view


def settings_after(view: FileView, message: Mapping[str, Any]) -> dict[str, Any]:
    """The changes of the settings for a message from the grid."""
    if message.get("menu") == "File":
        return {"check_shown": view.files[message["option"]]}
    choices = after_message(view, message)
    names = [block.name for block in view.blocks]
    if choices.get("block") in names:  # its name may be its range, which differs between the files
        choices["block"] = names.index(choices["block"])
    return {"check_column": choices.pop("u", ""), "check_choices": tuple(choices.items())}
