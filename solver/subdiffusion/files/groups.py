"""Selects rows by a column of labels, in a table that has a group for each material or sample."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.files.sheets.numerals import is_text
from subdiffusion.files.sheets.tables import Column, Table, quote, unclear_error


def find_groups(table: Table) -> dict[str, tuple[str, ...]]:
    """The distinct labels of each column that sorts the rows into groups, by its header.

    Such a column has at least two labels, and on average at least two rows for each.
    """
    groups = {}
    for column in table.columns:
        parsed = column.parsed
        has_numeric_labels = parsed.role == "index" and parsed.words != ("n",)  # n is a count
        if has_numeric_labels or (_is_text(column) and not parsed.role and not parsed.coordinate):
            labels = tuple(filter(None, dict.fromkeys(column.labels())))
            if 2 <= len(labels) <= len(table.row_numbers) / 2:
                groups[column.header] = labels
    return groups


def group_mask(table: Table, group: Any) -> Array:
    """The mask of the rows in `group`: a label, or a dict of labels by header, or else all rows."""
    mask = table.all_rows()
    if group is None or group is False:
        return mask
    if isinstance(group, Mapping):
        wanted = {table.find_column("group", header): label for header, label in group.items()}
    else:
        wanted = {_column_with_label(table, group): group}
    for column, label in wanted.items():
        labels = column.labels()
        if "" in labels:
            location = column.location(labels.index(""))
            raise InputError(f"{location} is empty.", "Give each row a label.", code="empty-cell")
        matches = _label_mask(column, label)
        if not matches.any():
            cause = f"The column {quote([column.header])} has no {quote([label])}."
            raise unclear_error(cause, "group", list(dict.fromkeys(labels)))
        mask &= matches
    return mask


def require_single_group(table: Table, mask: Array, axis_columns: list[Column]) -> None:
    """Ask for a group if the rows in the `mask` belong to several.

    Labels that correspond one to one to the values of an axis, such as the names of sensors at
    different positions, do not count as groups.
    """
    for header in find_groups(table):
        labels = np.array(table.find_column("group", header).labels())[mask].tolist()
        distinct = list(filter(None, dict.fromkeys(labels)))
        if len({label.casefold() for label in distinct}) <= 1:
            continue
        names_an_axis = any(
            len(set(zip(labels, values, strict=True))) == len(set(values)) == len(distinct)
            for values in (column.values[mask].tolist() for column in axis_columns)
        )
        if not names_an_axis:
            cause = f"The column {quote([header])} has several groups."
            raise unclear_error(cause, "group", distinct, "or False to take all rows together")


def _column_with_label(table: Table, label: Any) -> Column:
    groups = find_groups(table)
    label_columns = [c for c in table.columns if _is_text(c) or c.header in groups]
    matches = [column for column in label_columns if _label_mask(column, label).any()]
    if len(matches) != 1:
        options = [each for labels in groups.values() for each in labels]
        cause = f"The label {quote([label])} is not in exactly one column of labels."
        raise unclear_error(cause, "group", options, "or a dict from a header to a label")
    return matches[0]


def _is_text(column: Column) -> bool:
    """Whether more than a third of the filled cells hold text."""
    numbers = int(np.count_nonzero(~np.isnan(column.values)))
    return 2 * sum(map(is_text, column.texts.values())) > numbers


def _label_mask(column: Column, label: Any) -> Array:
    wanted = f"{label:.15g}" if isinstance(label, Real) else str(label).strip().casefold()
    return np.array([each.casefold() == wanted for each in column.labels()])
