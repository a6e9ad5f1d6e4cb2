"""The groups that a table's text columns make of its rows, such as one for each material."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.files.sheets.numerals import is_text
from subdiffusion.files.sheets.tables import Column, Table, listed, question

POOL = ", or False to take all rows together"


def groups_of(table: Table) -> dict[str, tuple[str, ...]]:
    """For each column that sorts the rows into groups, their labels."""
    found = {}
    for column in table.columns:
        says = column.says
        numbered = says.role == "index" and says.words != ("n",)  # n counts replicates
        if numbered or (_is_text(column) and not says.role and not says.stated):
            labels = tuple(filter(None, dict.fromkeys(column.labels())))
            if 2 <= len(labels) <= len(table.rows) / 2:
                found[column.title] = labels
    return found


def rows_in(table: Table, group: Any) -> Array:
    """Which rows have the label `group`, or the labels of a dict from titles."""
    chosen = np.ones(len(table.rows), dtype=bool)
    if group is None or group is False:
        return chosen
    if isinstance(group, Mapping):
        wanted = {table.column("group", title): label for title, label in group.items()}
    else:
        known = groups_of(table)
        texts = [c for c in table.columns if _is_text(c) or c.title in known]
        holders = [column for column in texts if _has(column, group).any()]
        if len(holders) != 1:
            labels = [label for each in known.values() for label in each]
            doubt = f"The group {listed([group])} is not in exactly one column of labels"
            raise question(doubt, "group", labels, ", or a dict from a title to a label")
        wanted = {holders[0]: group}
    for column, label in wanted.items():
        labels = column.labels()
        if "" in labels:
            raise ValueError(f"{column.where(labels.index(''))} is empty. Give each row its group.")
        if not _has(column, label).any():
            doubt = f"The column {listed([column.title])} has no {listed([label])}"
            raise question(doubt, "group", list(dict.fromkeys(labels)))
        chosen &= _has(column, label)
    return chosen


def require_one(table: Table, chosen: Array, places: list[Column]) -> None:
    """Ask for a group if the rows are of several, unless the labels only name the `places`."""
    for title in groups_of(table):
        labels = np.array(table.column("group", title).labels())[chosen].tolist()
        distinct = list(filter(None, dict.fromkeys(labels)))
        if len({label.casefold() for label in distinct}) > 1 and not any(
            len(set(zip(labels, at, strict=True))) == len(set(at)) == len(distinct)
            for at in (column.values[chosen].tolist() for column in places)
        ):
            raise question(
                f"The column {listed([title])} has several groups", "group", distinct, POOL
            )


def _is_text(column: Column) -> bool:
    numbers = int(np.count_nonzero(~np.isnan(column.values)))
    return 2 * sum(map(is_text, column.texts.values())) > numbers


def _has(column: Column, label: Any) -> Array:
    wanted = f"{label:.15g}" if isinstance(label, Real) else str(label).strip().casefold()
    return np.array([each.casefold() == wanted for each in column.labels()])
