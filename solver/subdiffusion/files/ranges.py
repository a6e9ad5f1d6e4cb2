"""Takes the midpoints of ranges of depth, from cells such as "0-5" or from two columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from subdiffusion.files.sheets import numerals, units
from subdiffusion.files.sheets.tables import Column, ambiguous_number_error, quote

_RANGE = re.compile(r"([\d.,]+) ?([^\W\d_]*?) ?(?:[-–—]|to|\.\.) ?([\d.,]+) ?([^\W\d_]*)")
# The words in the headers of two columns that hold the ends of the ranges.
_ENDS = [("from", "to"), ("top", "bottom"), ("start", "end"), ("upper", "lower"), ("min", "max")]


def holds_ranges(column: Column) -> bool:
    return not column.holds_dates and bool(_RANGE.fullmatch(next(iter(column.texts.values()), "")))


def midpoints(column: Column) -> Column:
    """The column with a number in place of each range. With no ranges, it stays as it is."""
    matches = {i: match for i, text in column.texts.items() if (match := _RANGE.fullmatch(text))}
    if not matches:
        return column
    unit = column.parsed.unit or next(iter(matches.values()))[4]
    values, texts = column.values.copy(), dict(column.texts)
    for i, match in matches.items():
        ends = []
        for text, own_unit in (match[1], match[2] or match[4]), (match[3], match[4]):
            number = numerals.parse_cell(text)[0]
            if isinstance(number, numerals.AmbiguousNumber):
                number = numerals.resolve(number, set(), set(column.decimal_evidence), "")
                if number is None:
                    raise ambiguous_number_error(column.location(i), text)
            factor = units.factor(own_unit or unit, unit)
            ends.append(np.nan if number is None or factor is None else number * factor)
        if ends[0] < ends[1]:  # anything else stays text, which an error will name
            values[i] = (ends[0] + ends[1]) / 2
            del texts[i]
    return replace(
        column,
        raw_header=f"{column.parsed.name} ({unit})" if unit else column.raw_header,
        values=values,
        texts=texts,
        description=f"the midpoints of {quote([column.header])}",
    )


def midpoints_of_two(columns: Sequence[Column]) -> Column | None:
    """The midpoints between two neighbouring columns such as "Depth from" and "Depth to"."""
    for low, high in pairwise(columns):
        one, other = low.parsed, high.parsed
        are_ends = any(a in one.words and b in other.words for a, b in _ENDS)
        factor = units.factor(other.unit or one.unit, one.unit or other.unit)
        unit = one.unit or other.unit
        are_lengths = "x" in (one.role, other.role) or units.is_length(unit)
        if are_ends and are_lengths and factor and not (low.values >= high.values * factor).any():
            return replace(
                low,
                raw_header=f"depth ({unit})" if unit else "depth",
                values=(low.values + high.values * factor) / 2,
                texts=high.texts | low.texts,
                sources=(low.header, high.header),
                description=f"the midpoints of {quote([low.header])} and {quote([high.header])}",
            )
    return None
