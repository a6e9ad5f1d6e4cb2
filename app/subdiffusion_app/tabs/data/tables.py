"""Builds the tables of the fitted values, of a comparison, and of the data as they were read.

Text from the user's file is escaped, so that it cannot act as HTML, LaTeX or a spreadsheet formula.
"""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from html import escape
from typing import Any

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.fitting import messages
from subdiffusion.remarks import Remark
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.table import Column, Table
from subdiffusion_app.remedies import for_page
from subdiffusion_app.tabs.data.figures import ModelCurves
from subdiffusion_app.tabs.data.model import Model
from subdiffusion_app.tabs.data.source import Reading

PREVIEW_ROWS = 6
MAX_CELL_LENGTH = 36  # characters
ADVICE = ("models-part", "models-alike")  # the codes of the notes on what to measure next
MECHANISMS = {
    "ordinary": "nothing",
    "subdiffusion": "a time derivative of order α",
    "ageing": "κ goes as t^(m - 1)",
    "traps": "traps hold b times u, and empty at the rate k",
    "mobile-immobile": "adds b times a derivative of order α",
    "concentration": "κ goes as exp(βu)",
}
LATEX_ESCAPES = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{${char}$}}" for char in "<>|[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "α": r"$\alpha$",
    "β": r"$\beta$",
    "ω": r"$\omega$",
    "Δ": r"$\Delta$",
    "é": r"\'e",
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
        escaped = [replace(c, values=list(map(_escape_latex, c.values))) for c in self.columns]
        return Table(escaped).latex()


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


def fit_card(fit: sd.Fit, model: Model) -> Card:
    """The table of the fitted values and their intervals, with the fit's notes as its caption."""
    table, meanings = fit.table, {"kappa": "diffusivity", **model.meanings}
    meanings["alpha"] = "order in time" if fit.adequate else "order in time, but no α fits"
    meanings["kappa"] += f", {_truncate(messages.kappa_unit(model.measurements))}"
    if model.advection:
        kappa, name = table.loc["kappa"], "Pe" if "P" in table.index else "P"
        with np.errstate(divide="ignore"):
            peclet = (model.advection / kappa).rename({"low": "high", "high": "low"})
        peclet["standard_error"] = peclet["value"] * kappa["standard_error"] / kappa["value"]
        table.loc[name], meanings[name] = peclet, "Péclet number, vL/κ"
    headers = {
        "value": "best fit",
        "low": "95% from",
        "high": "to",
        "standard_error": "s.e.",
        "classical": "with α = 1",
    }
    columns = [
        _column("parameter", map(messages.symbol, table.index)),
        *(_column(text, table[name], "{:.4g}") for name, text in headers.items() if name in table),
        _column("meaning", (meanings.get(name, "") for name in table.index)),
    ]
    notes = (r for r in fit.remarks if r.level == "note" and r.code != "outliers-left-out")
    return Card("fit", "Fitted values", TextTable(columns), _lines(notes), wide=True)


def _lines(remarks: Iterable[Remark]) -> str:
    return "<br>".join(escape(for_page(remark)) for remark in remarks)


def ranking_card(comparison: sd.Comparison) -> Card:
    """The models from the best to the worst, with what to measure next as the caption."""
    table = comparison.table
    columns = [
        _column("model", table.index),
        _column("verdict", table["verdict"]),
        _column("parameters", [count or None for count in table["parameters"]]),
        _column("rms", table["rms"], "{:.3g}"),
        _column("ΔBIC", table["criterion"], "{:.1f}"),
    ]
    caption = "ΔBIC weighs the misfit against the number of parameters. Lower is better."
    if advice := _lines(r for r in comparison.remarks if r.code in ADVICE):
        caption += f"<br><b>What to measure next.</b> {advice}"
    return Card("ranking", "Ranking", TextTable(columns, table.index[0]), caption)


def values_card(comparison: sd.Comparison, model: Model) -> Card:
    """What each model is, and its fitted values."""
    table, listed = comparison.table, []
    for name, values in table["values"].items():
        derived = _column_terms(values, model, name == "traps") if model.advection else {}
        also = f"; so {messages.listed_values(derived)}" if derived else ""
        listed.append(messages.listed_values(values) + also)
    columns = [
        _column("model", table.index),
        _column("what it changes", (MECHANISMS[name] for name in table.index)),
        _column("fitted values", listed),
    ]
    notes = [r for r in comparison.remarks if r.code == "initial-rows-left-out"]
    caption = (
        "The unit of κ differs between the models. These values have no intervals, and some may be "
        f"poorly determined: the exported script has them in comparison.fits. {_lines(notes)}"
    )
    return Card("models", "The models", TextTable(columns), caption, wide=True)


def _column_terms(values: Mapping[str, float], model: Model, has_traps: bool) -> dict[str, float]:
    """A column's Péclet number, and for traps the parameters of the two-region model in CXTFIT."""
    terms = {"P": model.advection / values["kappa"]} if "kappa" in values else {}
    if has_traps and "R" in model.meanings and values:
        *_, ratio, rate = values.values()
        travel_time = model.length**2 / model.advection
        terms["β"], terms["ω"] = 1 / (1 + ratio), values["R"] * ratio * rate * travel_time
        terms["total R"] = values["R"] * (1 + ratio)
    return terms


def compared_csv(data: pd.DataFrame, models: Sequence[ModelCurves]) -> bytes:
    """The data with each model's values, the best first."""
    fitted = {model.label: data.u - model.residuals for model in models}
    return data.assign(**{name: u.to_numpy() for name, u in fitted.items()}).to_csv().encode()


def fitted_csv(fit: sd.Fit) -> bytes:
    """The data with the fitted values and residuals. It holds no text from the user's file."""
    u, residuals = fit.data.u.to_numpy(), fit.residuals.to_numpy()
    extra = {"fit": u - residuals, "residual": residuals}
    if fit.classical:
        extra["classical"] = u - fit.classical.residuals.to_numpy()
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
