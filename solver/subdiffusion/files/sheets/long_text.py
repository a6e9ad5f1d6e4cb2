"""Reads the middle of a long table with pandas, which is far faster than one cell at a time.

The first and the last lines still go the usual way, so the headers and the notes are found as in a
short file. If the middle holds anything but more rows of the same form, all lines go that way.
"""

import io
import re
import warnings

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.files.sheets import numerals
from subdiffusion.files.sheets.rows import EMPTY, GAP, NUMBER, Row

HEAD_LINES, TAIL_LINES = 600, 100
SAMPLE_ROWS = 50  # this many rows before the middle must agree in their form
_GAPS = ("NaN", *numerals.MISSING, *map(str.upper, numerals.MISSING))
_HEAD = re.compile(rf"(?:[^\n]*\n){{{HEAD_LINES}}}")


def middle_span(text: str) -> tuple[int, int] | None:
    """The start and the end of the whole lines in the middle, or None if the text is short."""
    head, end = _HEAD.match(text), len(text)
    for _ in range(TAIL_LINES):
        end = max(text.rfind("\n", 0, end), 0)
    return (head.end(), end + 1) if head and head.end() < end else None


def read_middle(
    middle: str, before: list[Row], separator: str, decimal: str | None
) -> list[Array] | None:
    """An array for each column of the lines `middle`, or None unless they go on like `before`."""
    import pandas as pd

    sample = before[-SAMPLE_ROWS:]
    if len(sample) < SAMPLE_ROWS or sample[-1].number != HEAD_LINES:
        return None
    width = len(sample[-1].cells)
    if any(row.is_comment or len(row.cells) != width for row in sample):
        return None
    kinds = [{row.kinds[k : k + 1] or EMPTY for row in sample} - {GAP, EMPTY} for k in range(width)]
    numeric = [k for k in range(width) if kinds[k] == {NUMBER}]
    marks = {numerals.parse_cell(row.cells[k])[1] for row in sample for k in numeric} - {""}
    marks = {decimal} if decimal else marks or ({"."} if separator != ";" else set())
    if not numeric or marks not in ({"."}, {","}) or not middle.isascii() or "#" in middle:
        return None
    # Before 3.1, the default parser of pandas loses digits.
    is_old = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) < (3, 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = pd.read_csv(
                io.BytesIO(middle.encode()),
                sep=r"\s+" if separator == " " else separator,
                decimal=marks.pop(),
                header=None,
                dtype={k: float if k in numeric else object for k in range(width)},
                keep_default_na=False,
                na_values=dict.fromkeys(numeric, _GAPS),
                skip_blank_lines=False,
                skipinitialspace=True,
                **({"float_precision": "round_trip"} if is_old else {}),
            )
    except (ValueError, pd.errors.ParserWarning):
        return None
    if frame.shape != (middle.count("\n"), width):
        return None
    gaps = np.array([np.isnan(frame[k].to_numpy()) for k in numeric])
    # A row with no number may part two blocks. Between spaces, a gap would shift the columns.
    if gaps.all(axis=0).any() or (separator == " " and gaps.any()):
        return None
    return [
        frame[k].to_numpy()
        if k in numeric
        else np.array([*map(str.strip, frame[k].fillna("").tolist())], object)
        for k in range(width)
    ]
