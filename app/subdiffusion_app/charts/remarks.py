"""Writes remarks as HTML, in which a conclusion, a warning and a note each look different."""

from collections.abc import Sequence
from html import escape

from subdiffusion.remarks import Remark

MAX_LINES = 2  # with more remarks than this, the notes are folded, to leave room for the plots


def remarks_html(remarks: Sequence[Remark]) -> str:
    """Each paragraph has its level as its class. The text is escaped."""
    main, notes = (
        [f'<p class="{r.level}">{escape(r)}</p>' for r in remarks if (r.level == "note") == is_note]
        for is_note in (False, True)
    )
    if len(remarks) > MAX_LINES and len(notes) > 1:
        notes = [f"<details><summary>{len(notes)} notes</summary>", *notes, "</details>"]
    return "".join([*main, *notes])
