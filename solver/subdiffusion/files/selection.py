"""Records which parts of a file were taken for what, and says so in one line."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from subdiffusion.arrays import Array
from subdiffusion.files.sheets.tables import Column, Table, quote
from subdiffusion.remarks import Remark, in_words, note

ROLE_NAMES = {
    "t": "the time",
    "x": "the position",
    "y": "y",
    "z": "z",
    "u": "the values",
    "sigma": "the uncertainty",
}


@dataclass(eq=False)
class Selection:
    """A reader fills this in as it goes. After a question, it shows how far the reader got."""

    sheet: str | None = None
    table: Table | None = None
    rows: Array | None = None  # the mask of the table's rows that are in use
    roles: dict[str, str] = field(
        default_factory=dict
    )  # by header; a key of ROLE_NAMES, or "group"
    times: Array | None = None  # of each row, on the file's clock
    summary: str = ""

    def mark(self, role: str, columns: Iterable[Column]) -> None:
        for column in columns:
            self.roles |= dict.fromkeys(column.sources or [column.header], role)

    def summarise(self, sources: Mapping[str, str | Sequence[Column]], *context: str) -> Remark:
        """The note on the source of each role, which is some columns or is given in words.

        `context` has phrases such as "the sheet 'A'", for the choices that were made.
        """
        parts = [f"{_describe(each)} for {ROLE_NAMES[role]}" for role, each in sources.items()]
        listed = in_words(parts)
        place = " of ".join(filter(None, context))
        self.summary = f"Took {listed}, in {place}." if place else f"Took {listed}."
        return note(self.summary, code="roles")


def _describe(source: str | Sequence[Column]) -> str:
    if isinstance(source, str):
        return source
    names = [column.description or quote([column.header]) for column in source]
    if len(names) > 3:
        return f"the {len(names)} columns from {names[0]} to {names[-1]}"
    return ", ".join(names)
