"""The fitted values, and the file as it was read. A file's text stays text in every form."""

import csv
import re
from dataclasses import replace
from html import escape
from typing import Any

import pandas as pd

import subdiffusion as sd
from subdiffusion.files.sheets.tables import listed
from subdiffusion.fitting import words
from subdiffusion.fitting.measurements import Measurements
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.table import Column, Table
from subdiffusion_app.tabs.data.settings import DataSettings
from subdiffusion_app.tabs.data.source import LABELS, Reading

ROWS, COLUMNS, MAX_CELL = 6, 16, 36
LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{${sign}$}}" for sign in "<>|[]*"},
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
    """A table whose titles and cells may come from a visitor's file."""

    def csv(self) -> str:
        columns = [pd.Series(map(_inert, c.values), name=_inert(c.name)) for c in self.columns]
        return pd.concat(columns, axis=1).to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)

    def latex(self) -> str:
        return Table([replace(c, values=list(map(_latex, c.values))) for c in self.columns]).latex()


def _inert(cell: Any) -> Any:
    """A spreadsheet would run a text that starts like a formula."""
    if not isinstance(cell, str):
        return cell
    return re.sub(r"(^|[;\t\r\n])(?=\s*[-=+@](?![\d.]+(?:[eE][-+]?\d+)?$))", r"\1'", cell)


def _latex(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    cell = re.sub(r"\^([α\d.]+)", "\0\\1\1", "".join(filter(str.isprintable, cell)))
    cell = "".join(LATEX.get(sign, sign if ord(sign) < 256 else "?") for sign in cell)
    return cell.replace("\0", r"\textsuperscript{").replace("\1", "}")


def _column(title: str, values: Any, style: str = "{}") -> Column:
    return Column(title, escape(_cut(title)), _latex(_cut(title)), list(values), style)


def _cut(text: str) -> str:
    return text if len(text) <= MAX_CELL else f"{text[: MAX_CELL - 1]}…"


def _cell(text: str) -> str:
    return f"{float(text):.7g}" if re.fullmatch(r"-?[0-9]*\.[0-9]{8,}", text) else _cut(text)


def result(fit: sd.Fit, state: DataSettings) -> Card:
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
    typed = " ".join([state.data_initial, state.data_level, state.data_transfer])
    meanings = {
        n: m for n, m in meanings.items() if n == "alpha" or n not in re.findall(r"\w+", typed)
    }
    meanings["kappa"] += f", {_cut(words.kappa_unit(data))}"
    titles = {
        "value": "best fit",
        "low": "95% from",
        "high": "to",
        "standard_error": "s.e.",
        "classical": "with α = 1",
    }
    columns = [
        _column("parameter", map(words.symbol, table.index)),
        *(_column(title, table[name], "{:.4g}") for name, title in titles.items()),
        _column("meaning", (meanings.get(name, "") for name in table.index)),
    ]
    caption = "<br>".join(escape(remark) for remark in fit.remarks if remark.level == "note")
    return Card("fit", "Fitted values", TextTable(columns), caption, wide=True)


def fitted_csv(fit: sd.Fit) -> bytes:
    """Only numbers, under the library's own titles."""
    assert fit.classical
    u, misses = fit.data.u.to_numpy(), fit.residuals.to_numpy()
    more = {"fit": u - misses, "residual": misses, "classical": u - fit.classical.residuals.values}
    return fit.data.assign(**more).to_csv().encode()


def as_read(reading: Reading) -> list[Card]:
    data, table = reading.data, reading.table
    if data is not None:
        shown = data if len(data) <= ROWS else data.iloc[[*range(ROWS - 2), -2, -1]]
        columns = [_column(data.attrs["labels"][name], shown[name], "{:.6g}") for name in shown]
        roles = (
            f"{LABELS.get(role, role)}: {listed(titles)}."
            for role, titles in data.attrs["columns"].items()
        )
        said = [f"The first and the last of {len(data):,} values.", *roles]
        said += [remark for remark in reading.remarks if remark.level == "note"]
        content = TextTable([_column("row", shown.index), *columns])
        return [Card("as_read", "The data as read", content, escape(" ".join(said)), wide=True)]
    if table is None:
        return []
    columns = [_column(c.title, map(_cell, c.labels()[:ROWS])) for c in table.columns[:COLUMNS]]
    content = TextTable([_column("row", table.rows[:ROWS]), *columns])
    caption = f"The first of {len(table.rows):,} rows in {len(table.columns):,} columns."
    return [Card("as_read", "The file's table", content, caption, wide=True)]
