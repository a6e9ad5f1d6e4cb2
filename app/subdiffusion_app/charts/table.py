"""Describes a table as plain data, and writes it as HTML, text, CSV or LaTeX."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd

from subdiffusion_app.charts import colours


@dataclass(frozen=True)
class Column:
    """A column of values, with its header in each format."""

    name: str  # the header in CSV and plain text
    html: str
    latex: str
    values: Sequence[Any]
    style: str = "{:.4e}"  # the format of a value
    expected: str = ""  # the value that theory predicts, for the last row of the HTML table

    def text(self, row: int) -> str:
        value = self.values[row]
        return "" if pd.isna(value) else self.style.format(value)


def index_column(name: str, values: Sequence[Any]) -> Column:
    """A first column, which labels the rows by a variable such as M."""
    return Column(name, f"<i>{name}</i>", f"${name}$", list(values), "{}")


def error_and_rate_columns(
    frame: pd.DataFrame, name: str, html: str, latex: str, expected: str
) -> list[Column]:
    """The column `name` of a study's errors and the column of their rates, as in the paper."""
    rates = frame[f"{name}_rate"].tolist()
    return [
        Column(name, html, latex, frame[name].tolist()),
        Column(f"{name}_rate", "rate", "rate", rates, "{:.4f}", expected),
    ]


@dataclass(frozen=True)
class Table:
    """The first column labels the rows. If it is M, each row is marked with its mesh's colour."""

    columns: Sequence[Column]
    highlighted: int | None = None  # the label of the row to highlight

    def _rows(self, cell: Callable[[str], str]) -> list[list[str]]:
        count = len(self.columns[0].values)
        return [[cell(column.text(row)) for column in self.columns] for row in range(count)]

    def html(self) -> str:
        first = self.columns[0]
        body = ""
        for name, cells in zip(first.values, self._rows(escape), strict=True):
            if first.name == "M":
                colour = colours.of_mesh(name, self.highlighted)
                cells[0] += f'<span class="dot" style="background:{colour}"></span>'
            row = "".join(f"<td>{cell}</td>" for cell in cells)
            body += (
                f'<tr class="stressed">{row}</tr>'
                if name == self.highlighted
                else f"<tr>{row}</tr>"
            )
        head = "".join(f'<th scope="col">{column.html}</th>' for column in self.columns)
        expected = [column.expected for column in self.columns[1:]]
        foot = "".join(f"<td>{text}</td>" for text in ["expected", *expected])
        footer = f"<tfoot><tr>{foot}</tr></tfoot>" if any(expected) else ""
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody>{footer}</table>"

    def text(self) -> str:
        names = [column.name for column in self.columns]
        return pd.DataFrame(self._rows(str), columns=names).to_string(index=False)

    def csv(self) -> str:
        """The values at full precision, without their `style`."""
        return pd.DataFrame({column.name: column.values for column in self.columns}).to_csv(
            index=False
        )

    def latex(self) -> str:
        """A `tabular` environment that needs no LaTeX package."""
        rows = self._rows(lambda text: f"$-${text[1:]}" if text.startswith("-") else text)
        lines = [" & ".join(cells) + r" \\" for cells in [[c.latex for c in self.columns], *rows]]
        layout = "r|" + "r" * (len(self.columns) - 1)
        return "\n".join(
            [rf"\begin{{tabular}}{{{layout}}}", lines[0], r"\hline", *lines[1:], "\\end{tabular}\n"]
        )
