"""Tells the series in one table apart, and selects the rows of one of them."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.files.sheets.numerals import is_text
from subdiffusion.files.sheets.tables import Column, Table, UnclearError, quote, unclear_error
from subdiffusion.remarks import Remark, warning


def chosen_labels(table: Table, group: Any) -> dict[Column, Any]:
    """The label in each column that `group` asks for. That is a label, or a dict by header."""
    if group is None or group is False:
        return {}
    if isinstance(group, Mapping):
        return {table.find_column("group", header): label for header, label in group.items()}
    candidates = [c for c in table.columns if _is_text(c) or _has_numbers_as_labels(c)]
    matches = [column for column in candidates if _label_mask(column, group).any()]
    # A number may also be a label in a column of numbers, as that of the pH.
    matches = matches or [column for column in table.columns if _is_label_in(column, group)]
    if len(matches) != 1:
        options = [label for column in candidates for label in distinct_labels(column)]
        cause = f"The label {quote([group])} is not in exactly one column of labels."
        raise unclear_error(cause, "group", options, "or a dict from a header to a label")
    return {matches[0]: group}


def group_mask(table: Table, chosen: Mapping[Column, Any]) -> Array:
    """The mask of the rows that have all the `chosen` labels."""
    mask = table.all_rows()
    for column, label in chosen.items():
        if (empty := _labels(column) == "").any():
            raise column.error(
                empty.argmax(), "is empty.", "Give each row a label.", code="empty-cell"
            )
        if label is None:
            raise _several_groups(column, mask)
        if not (matches := _label_mask(column, label)).any():
            cause = f"The column {quote([column.header])} has no {quote([label])}."
            raise unclear_error(cause, "group", distinct_labels(column), column=column.header)
        mask &= matches
    return mask


def distinct_labels(column: Column, mask: Array | slice = slice(None)) -> list[str]:
    return list(filter(None, dict.fromkeys(_labels(column)[mask])))


def require_one_series(
    unused: Sequence[Column], mask: Array, axes: Sequence[Column]
) -> list[Remark]:
    """Ask for a group if one of the `unused` columns parts the rows in the `mask` into series.

    If the series start again with nothing to tell them apart, then a warning is returned.
    """
    points = [axis.values[mask] for axis in axes]
    advances, returns = np.zeros((2, np.count_nonzero(mask) - 1), bool)
    for values in points:
        steps = np.diff(values)
        forward, back = sorted([steps > 0, steps < 0], key=np.count_nonzero, reverse=True)
        advances, returns = advances | forward, returns | back
    restarts = returns & ~advances
    for column in unused:
        if _is_group(column, mask, points, restarts, repeats=not advances.all()):
            raise _several_groups(column, mask)
    if not restarts.any() or any(column.parsed.role == "replicate" for column in unused):
        return []
    if len(points) > 1 and _codes(*points).max() == len(points[0]) - 1:
        return []  # scattered points, none of which is measured twice
    row = axes[0].row_numbers[mask][1:][restarts.argmax()]
    cause = f"The series starts again in row {row}. All rows were taken as those of one sample."
    remedy = "If there are several samples, put an empty row between them, or skip the others."
    return [warning(cause, remedy, code="series-pooled")]


def _is_group(
    column: Column, mask: Array, points: list[Array], restarts: Array, repeats: bool
) -> bool:
    """Whether the column labels series. `repeats` says if any row fails to advance in the axes."""
    parsed = column.parsed
    is_count = parsed.words == ("n",)
    if parsed.coordinate or parsed.role in ("replicate", "note", "sigma") or is_count:
        return False
    holds_labels = not column.holds_dates and (_is_text(column) or _has_numbers_as_labels(column))
    if not (holds_labels or repeats):
        return False
    if column.texts or np.isnan(column.values).any():
        distinct = distinct_labels(column, mask)
        code_of = {label.casefold(): k for k, label in enumerate(distinct, 1)}
        if len(code_of) < 2:
            return False
        labels = _codes(
            np.array([code_of.get(each.casefold(), 0) for each in _labels(column)[mask]])
        )
    else:
        labels = _codes(column.values[mask])
    if (count := labels.max() + 1) < 2:
        return False
    if not column.in_sheet:  # the labels of blocks
        return True
    if holds_labels and 2 * count <= len(labels) and not _names_an_axis(labels, points):
        return True
    return bool(points) and count < len(labels) and _parts_the_series(labels, points, restarts)


def _several_groups(column: Column, mask: Array) -> UnclearError:
    cause = f"The column {quote([column.header])} has several groups."
    if not column.in_sheet:
        cause = "There are several series, each in a block of its own."
    options, otherwise = distinct_labels(column, mask), "or False to take all rows together"
    return unclear_error(cause, "group", options, otherwise, column=column.header)


def _codes(*arrays: Array) -> Array:
    """For each row, the index of its entries among the distinct rows of these arrays."""
    codes = np.zeros(len(arrays[0]), int)
    for array in arrays:
        own = np.unique(array, return_inverse=True)[1]
        codes = np.unique(codes * len(array) + own, return_inverse=True)[1]
    return codes


def _names_an_axis(labels: Array, points: list[Array]) -> bool:
    """Whether the labels match the values of an axis one to one, as the names of sensors do."""
    return any(
        _codes(labels, values).max() == _codes(values).max() == labels.max() for values in points
    )


def _parts_the_series(labels: Array, points: list[Array], restarts: Array) -> bool:
    """Whether the series follow each other with a label each, or their rows take turns."""
    changes = np.diff(labels) != 0
    if np.count_nonzero(changes) == labels.max():
        return 2 * np.count_nonzero(changes & restarts) >= labels.max()
    repeats = np.bincount(_codes(*points))
    return bool(
        repeats.max() == labels.max() + 1 and _codes(labels, *points).max() == len(labels) - 1
    )


def _is_text(column: Column) -> bool:
    """Whether it has no role, and more than a third of its filled cells hold text."""
    numbers = int(np.count_nonzero(~np.isnan(column.values)))
    is_free = column.parsed.role not in ("t", "x", "u") and not column.parsed.coordinate
    return is_free and 2 * column.count_texts(is_text) > numbers


def _has_numbers_as_labels(column: Column) -> bool:
    parsed = column.parsed
    is_index = parsed.role == "index" and parsed.words != ("n",)  # n is a count
    is_slot = parsed.words == ("position",) and not parsed.unit  # as in a rack of samples
    return (is_index or is_slot) and not (np.diff(column.values) > 0).all()


def _is_label_in(column: Column, label: Any) -> bool:
    """Whether the label is in a column of numbers that has few different ones."""
    is_free = column.parsed.role not in ("x", "u", "sigma") and column.parsed.name != "t"
    is_free = is_free and "time" not in column.parsed.words
    count = len(distinct_labels(column))
    return is_free and 1 < count < len(column.values) and bool(_label_mask(column, label).any())


def _labels(column: Column) -> Array:
    """Each row's label. One that is written once, as in a merged cell, holds for the rows below."""
    labels = column.labels
    filled = np.flatnonzero(labels != "")
    if 0 < len(filled) < len(labels) and filled[0] == 0 and len(set(labels[filled])) == len(filled):
        return np.repeat(labels[filled], np.diff(filled, append=len(labels)))
    return labels


def _label_mask(column: Column, label: Any) -> Array:
    wanted = f"{label:.15g}" if isinstance(label, Real) else str(label).strip().casefold()
    return np.array([each.casefold() == wanted for each in _labels(column)])
