"""Turns what a user does in the grid of a file into the arguments of the file's reader."""

import re
from collections.abc import Mapping
from typing import Any

from subdiffusion_app.charts.file_view import FileView

Choices = dict[str, Any]
FILE_WIDE = ("decimal", "dayfirst")  # the choices that still hold for another sheet or block
MORE_VALUES = "more"  # the role that adds a column to those of the values


def is_pasted(name: str) -> bool:
    """Whether upload.js gave this name to text from the clipboard, of which no file exists."""
    return bool(re.fullmatch("pasted text [A-Z]", name))


def after_message(view: FileView, message: Mapping[str, Any]) -> Choices:
    """The choices after a message of the browser. A stale message may raise a LookupError."""
    choices = dict(view.choices)
    if "answer" in message and view.question:
        return _answer(view, choices, view.answers[message["answer"]][1])
    if "menu" in message:
        name, index = message["menu"], message["option"]
        option = view.menus[name][0][index]
        if name == "Sheet":
            return _select(choices, sheet=option)
        if name == "Block":
            return _select(choices, sheet=view.sheet, block=option if index else None)
        return choices | {"group": choices["group"] | {name.removeprefix("Group in "): option}}
    if "role" in message and message["role"] in view.roles:
        return _assign(view, choices, view.columns[message["column"]].header, message["role"])
    if "block" in message:
        row, k = message["block"]
        blocks = [b for b in view.blocks if row in b.row_numbers]
        block, *_ = [b for b in blocks if any(column.index == k for column in b.columns)]
        return _select(choices, sheet=view.sheet, block=block.name if view.blocks[1:] else None)
    return {} if "reset" in message else choices


def _select(choices: Choices, **place: str | None) -> Choices:
    """Another sheet or block has other columns and rows, so the choices of those are dropped."""
    kept = {name: choices[name] for name in FILE_WIDE if name in choices}
    return kept | {name: value for name, value in place.items() if value}


def _answer(view: FileView, choices: Choices, value: Any) -> Choices:
    assert view.question
    argument = view.question.argument
    if argument in ("sheet", "block"):
        return _select(choices, **{"sheet": choices.get("sheet"), argument: value})
    if argument == "group":
        column = view.question.details.get("column")
        chosen = {k: label for k, label in (choices.get("group") or {}).items() if k != column}
        # The question may come again for another column, unless that one is ignored.
        if value is False and chosen:
            return choices | {"group": chosen, "ignore": [*choices.get("ignore", ()), column]}
        return choices | {"group": value and chosen | {column: value}}
    if view.selection.table and value in view.selection.table.headers and argument in view.roles:
        return _assign(view, choices, value, argument)
    return choices | {argument: value}


def _assign(view: FileView, choices: Choices, header: str, role: str) -> Choices:
    """Give the column with this header the `role`, or none if that is ""."""
    assert view.selection.table

    def others(*roles: str) -> list[str]:
        return [h for h, each in view.selection.roles.items() if each in roles and h != header]

    column = view.selection.table.find_column("role", header)
    for name in "t", "x", "u", "sigma", "ignore", "group":
        chosen = choices.get(name)
        if name == "u" and chosen == column.raw_header != header:  # it stood for several columns
            chosen = choices[name] = others("u")
        if isinstance(chosen, list):
            choices[name] = [each for each in chosen if each != header]
        elif isinstance(chosen, dict):
            choices[name] = {key: label for key, label in chosen.items() if key != header}
        if chosen == header or choices.get(name) in ([], {}):
            del choices[name]
    if not role:
        return choices | {"ignore": [*choices.get("ignore", ()), header]}
    if role == "group":
        return choices | {"group": {**(choices.get("group") or {}), header: None}}
    is_wide = role == "u" and column.parsed.coordinate and MORE_VALUES in view.roles
    if role == MORE_VALUES or is_wide:
        return choices | {"u": [*others("u"), header]}
    if role == "sigma" and len(others("u")) > 1:
        return choices | {
            "sigma": sorted([*others("sigma"), header], key=view.selection.table.headers.index)
        }
    if role in "xyz" and "y" in view.roles:
        axes = {view.selection.roles[each]: each for each in others(*"xyz")} | {role: header}
        return choices | {"x": [axes[axis] for axis in sorted(axes)]}
    return choices | {role: header}
