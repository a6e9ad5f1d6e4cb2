"""Which columns hold data, and the times or positions that their titles state."""

from collections.abc import Sequence

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.files.sheets import numerals, units
from subdiffusion.files.sheets.tables import Column, Table, listed, unclear_mark


def varies(values: Array) -> bool:
    return len(np.unique(values[~np.isnan(values)])) > 1


def candidates(table: Table) -> list[Column]:
    """The columns that may play a role: not labels, and not counts of the rows."""

    def counts(column: Column) -> bool:
        whole = not np.any(np.nan_to_num(column.values) % 1)
        unnamed = not column.says.words or column.says.words[0] == "unnamed"
        index = column is table.columns[0] and unnamed and table.columns[-1].written != ""
        index = index and len(table.columns) > 2 and (np.diff(column.values) == 1).all()
        index = index and not table.columns[-1].says.stated
        return whole and (column.says.role in ("index", "replicate") or bool(index))

    # Columns that should hold numbers stay in, so that a row with text in them gets named.
    found = [
        c for c in table.columns if c.numeric or c.says.stated or c.says.role in ("t", "x", "u")
    ]
    return [column for column in found if not counts(column) and column.says.role != "note"]


def stated_axis(columns: Sequence[Column]) -> str | None:
    """The axis "t" or "x" if all these titles state one, "" for bare numbers, and else None."""
    axes = {column.says.stated and column.says.stated[0] for column in columns}
    return axes.pop() if len(axes) == 1 else None


def stated(columns: Sequence[Column]) -> tuple[Array, str]:
    """The numbers in the titles, in the unit that most of them have; of several, the smallest."""
    found = [column.says.stated or ("", "", "") for column in columns]
    unit, numbers = units.commonest([own for _, _, own in found]), []
    in_titles = {numerals.read(text)[1] for _, text, _ in found}
    for column, (_, text, own) in zip(columns, found, strict=True):
        number = numerals.read(text)[0]
        if isinstance(number, numerals.Either):
            number = numerals.settled(number, in_titles, set(column.marks), "")
            if number is None:
                raise unclear_mark(f"The title {listed([column.title])}", text)
        if not text or number is None or not np.isfinite(number):
            raise ValueError(
                f"The title {listed([column.title])} holds no clear number. Write one number and "
                "its unit there, or list the numbers as t or x."
            )
        numbers.append(number * conversion(column, own, unit))
    return np.array(numbers), unit


def conversion(column: Column, unit: str, wanted: str) -> float:
    factor = units.factor(unit, wanted)
    if factor is None:
        raise ValueError(
            f"The titles mix units that cannot be converted: {listed([column.title])} has "
            f"{unit or 'none'}, and another has {wanted or 'none'}. Give them one unit."
        )
    return factor
