"""Selects the columns that may hold data, and reads the times or positions in their headers."""

from collections.abc import Sequence

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.files.sheets import numerals, units
from subdiffusion.files.sheets.headers import Coordinate
from subdiffusion.files.sheets.tables import Column, Table, ambiguous_number_error, quote


def varies(values: Array) -> bool:
    """Whether there are at least two different values, apart from NaN."""
    return bool(np.fmax.reduce(values, initial=-np.inf) > np.fmin.reduce(values, initial=np.inf))


def data_columns(table: Table) -> list[Column]:
    """The columns that may hold data: not labels, notes, or a numbering of the rows."""
    # A column that should hold numbers is kept even if it holds text, so that an error can name it.
    numeric = [
        column
        for column in table.columns
        if column.is_numeric
        or column.parsed.role in ("t", "x", "u")
        or (column.parsed.coordinate and (column.parsed.coordinate.axis or column.texts))
    ]
    numeric = [column for column in numeric if column.in_sheet or not column.texts]
    return [c for c in numeric if not _is_index(c, table) and c.parsed.role != "note"]


def _is_index(column: Column, table: Table) -> bool:
    """Whether the column only numbers the rows or the replicates."""
    if column.parsed.role in ("index", "replicate"):
        return not np.any(column.values % 1 > 0)
    # pandas writes its index as a first column with no header, or with "Unnamed: 0".
    words, last = column.parsed.words, [c for c in table.columns if c.in_sheet][-1]
    return bool(
        column is table.columns[0]
        and (not words or words[0] == "unnamed")
        and len(table.columns) > 2
        and last.raw_header
        and not last.parsed.coordinate
        and (np.diff(column.values) == 1).all()
        and column.values[0] % 1 == 0
    )


def header_axis(columns: Sequence[Column]) -> str | None:
    """The axis "t" or "x" if all the headers state one, "" if all are bare numbers, else None."""
    axes = {c.parsed.coordinate.axis if c.parsed.coordinate else None for c in columns}
    return axes.pop() if len(axes) == 1 else None


def header_coordinates(columns: Sequence[Column]) -> tuple[Array, str]:
    """The time or position in each column's header, and the unit to which all were converted."""
    coordinates = [column.parsed.coordinate or Coordinate("", "", "") for column in columns]
    unit = units.most_common([coordinate.unit for coordinate in coordinates])
    evidence = {numerals.parse_cell(coordinate.number)[1] for coordinate in coordinates}
    numbers = []
    for column, (_, text, own_unit) in zip(columns, coordinates, strict=True):
        location = f"The header {quote([column.header])}"
        number = numerals.parse_cell(text)[0]
        if isinstance(number, numerals.AmbiguousNumber):
            number = numerals.resolve(number, evidence, set(column.decimal_evidence), "")
            if number is None:
                raise ambiguous_number_error(location, text)
        if not text or number is None or not np.isfinite(number):
            raise InputError(
                f"{location} holds no clear number.",
                "Write one number and its unit there, or list the numbers as t or x.",
                code="header-without-number",
            )
        numbers.append(number * conversion_factor(column, own_unit, unit))
    return np.array(numbers), unit


def conversion_factor(column: Column, unit: str, target: str) -> float:
    """The factor from `unit` to `target`. If there is none, the error names the `column`."""
    factor = units.factor(unit, target)
    if factor is None:
        raise InputError(
            f"The headers mix units that cannot be converted: {quote([column.header])} has "
            f"{unit or 'none'}, and another has {target or 'none'}.",
            "Give them one unit.",
            code="incompatible-units",
        )
    return factor
