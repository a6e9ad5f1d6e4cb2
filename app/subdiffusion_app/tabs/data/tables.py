"""Builds the tables of the fitted values and of the data as they were read.

Text from the user's file is escaped, so that it cannot act as HTML, LaTeX or a spreadsheet formula.
"""

import csv
import re
from dataclasses import replace
from html import escape
from typing import Any

import pandas as pd

import subdiffusion as sd
from subdiffusion.fitting import messages
from subdiffusion.fitting.measurements import Measurements
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.table import Column, Table
from subdiffusion_app.tabs.data.settings import DataSettings
from subdiffusion_app.tabs.data.source import Reading

PREVIEW_ROWS = 6
MAX_CELL_LENGTH = 36  # characters
LATEX_ESCAPES = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{${char}$}}" for char in "<>|[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "α": r"$\alpha$",
    "κ": r"$\kappa$",
    "μ": r"$\mu$",
    "µ": r"$\mu$",
    "²": "$^2$",
    "…": r"\dots{}",
}


class TextTable(Table):
    """A table whose headers and cells may come from the user's file, and are escaped in exports."""

    def csv(self) -> str:
        columns = [
            pd.Series(map(_escape_formula, c.values), name=_escape_formula(c.name))
            for c in self.columns
        ]
        return pd.concat(columns, axis=1).to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)

    def latex(self) -> str:
        return Table(
            [replace(c, values=list(map(_escape_latex, c.values))) for c in self.columns]
        ).latex()


def _escape_formula(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(cell, str):
        return cell
    return re.sub(r"(^|[;\t\r\n])(?=\s*[-=+@](?![\d.]+(?:[eE][-+]?\d+)?$))", r"\1'", cell)


def _escape_latex(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # Two control characters mark the ends of an exponent while the rest is escaped.
    cell = re.sub(r"\^([α\d.]+)", "\0\\1\1", "".join(filter(str.isprintable, cell)))
    cell = "".join(LATEX_ESCAPES.get(char, char if ord(char) < 256 else "?") for char in cell)
    return cell.replace("\0", r"\textsuperscript{").replace("\1", "}")


def _column(header: str, values: Any, style: str = "{}") -> Column:
    return Column(
        header, escape(_truncate(header)), _escape_latex(_truncate(header)), list(values), style
    )


def _truncate(text: str) -> str:
    return text if len(text) <= MAX_CELL_LENGTH else f"{text[: MAX_CELL_LENGTH - 1]}…"


def fit_card(fit: sd.Fit, state: DataSettings) -> Card:
    """The table of the fitted values and their intervals, with the fit's notes as its caption."""
    data, table = Measurements(fit.data), fit.table
    meanings = {
        "alpha": "order in time" if fit.adequate else "order in time, but no α fits",
        "kappa": "diffusivity",
        "c0": "initial value",
        "c": "surface value" if state.data_surface == "held" else "value of the bath",
        "h": "transfer coefficient",
        "q": "inflow",
    }
    if state.data_shape == "couple":
        meanings |= {"c1": "value on the left", "c2": "value on the right", "x0": "junction"}
    # A name that the user typed into a formula may mean something else.
    formulas = " ".join([state.data_initial, state.data_level, state.data_transfer])
    typed_names = set(re.findall(r"\w+", formulas)) - {"alpha", "kappa"}
    meanings = {name: meaning for name, meaning in meanings.items() if name not in typed_names}
    meanings["kappa"] += f", {_truncate(messages.kappa_unit(data))}"
    headers = {
        "value": "best fit",
        "low": "95% from",
        "high": "to",
        "standard_error": "s.e.",
        "classical": "with α = 1",
    }
    columns = [
        _column("parameter", map(messages.symbol, table.index)),
        *(_column(header, table[name], "{:.4g}") for name, header in headers.items()),
        _column("meaning", (meanings.get(name, "") for name in table.index)),
    ]
    caption = "<br>".join(escape(remark) for remark in fit.remarks if remark.level == "note")
    return Card("fit", "Fitted values", TextTable(columns), caption, wide=True)


def fitted_csv(fit: sd.Fit) -> bytes:
    """The data with the fitted values and residuals. It holds no text from the user's file."""
    assert fit.classical
    u, residuals = fit.data.u.to_numpy(), fit.residuals.to_numpy()
    extra = {
        "fit": u - residuals,
        "residual": residuals,
        "classical": u - fit.classical.residuals.values,
    }
    return fit.data.assign(**extra).to_csv().encode()


def preview_cards(reading: Reading) -> list[Card]:
    """A few rows of the data, with the notes on how they were read."""
    if (data := reading.data) is None:
        return []
    shown = data if len(data) <= PREVIEW_ROWS else data.iloc[[*range(PREVIEW_ROWS - 2), -2, -1]]
    columns = [_column(data.attrs["labels"][name], shown[name], "{:.6g}") for name in shown]
    sentences = [f"The first and the last of {len(data):,} values."]
    sentences += [remark for remark in reading.remarks if remark.level == "note"]
    content = TextTable([_column("row", shown.index), *columns])
    return [Card("as_read", "The data as read", content, escape(" ".join(sentences)), wide=True)]
