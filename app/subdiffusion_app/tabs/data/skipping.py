"""Reads and edits the list of rows and cells that are left out, such as "2, 7-9, C4"."""

import re
from itertools import groupby

from subdiffusion.files.sheets.rows import column_letters
from subdiffusion_app.charts.file_view import FileView
from subdiffusion_app.settings import typed
from subdiffusion_app.tabs.file_choices import Choices

MAX_SKIPPED = 10_000  # the most rows and cells in the list


def parse(text: str) -> list[int | str]:
    """The numbers of the rows and the names of the cells."""
    entries: list[int | str] = []
    for entry in re.findall(r"[^,;\s]+", re.sub(r"\s*[-–]\s*", "-", text[: 10 * MAX_SKIPPED])):
        ends = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", entry)
        span = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        found = [entry.upper()] if re.fullmatch(r"[a-zA-Z]{1,3}[0-9]{1,9}", entry) else span
        if not 0 < len(found) <= MAX_SKIPPED - len(entries):
            wanted = f"up to {MAX_SKIPPED:,} rows or cells, as in 2, 7-9, C4"
            cause = f"“Leave out” takes {wanted}, not {entry[:40]!r}."
            raise typed.SettingError("skip", cause, code="invalid-row-list")
        entries += found
    return entries


def toggle_cell(view: FileView, choices: Choices, row: int, k: int) -> Choices:
    """Leave out the value in this row and the column with the index k, or else take it back."""
    entries = set(parse(choices.get("skip", "")))
    roles = view.selection.roles
    indices = [i for i, column in view.columns.items() if roles.get(column.header) == "u"]
    if len(indices) == 1:
        return set_row(choices, row, not entries & {row, f"{column_letters(k)}{row}"})
    if row in entries:
        entries = entries - {row} | {f"{column_letters(i)}{row}" for i in indices}
    return _with_entries(choices, entries ^ {f"{column_letters(k)}{row}"})


def set_row(choices: Choices, row: int, is_skipped: bool) -> Choices:
    """Leave out the whole row, or take all its values back."""
    entries = parse(choices.get("skip", ""))
    others = {each for each in entries if not re.fullmatch(f"[A-Z]*{row}", str(each))}
    return _with_entries(choices, others | {row} if is_skipped else others)


def _with_entries(choices: Choices, entries: set[int | str]) -> Choices:
    rows = sorted(each for each in entries if isinstance(each, int))
    runs = ([row for _, row in run] for _, run in groupby(enumerate(rows), lambda p: p[1] - p[0]))
    texts = [f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs]
    texts += sorted(each for each in entries if isinstance(each, str))
    others = {name: value for name, value in choices.items() if name != "skip"}
    return others | {"skip": ", ".join(texts)} if texts else others
