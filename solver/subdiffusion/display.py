"""How problems and results show in a notebook."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

from subdiffusion.field import Field
from subdiffusion.space.box import Box
from subdiffusion.space.domain import Domain
from subdiffusion.space.interval import Interval
from subdiffusion.space.polygon import Polygon

if TYPE_CHECKING:
    import pandas as pd


def equation(
    kappa: Field, u0: Field, source: Field, domain: Domain, T: float, boundary: str
) -> list[str]:
    forced = source.constant != 0
    if isinstance(domain, Interval | Box):
        region = r"\times".join(f"({low:g}, {high:g})" for low, high in domain.bounds.T)
    elif isinstance(domain, Polygon):
        region = rf"\text{{a polygon of {len(domain.vertices)} vertices}}"
    else:
        region = r"\text{a polygon}" if domain.dimension == 2 else r"\text{a polyhedron}"
    condition = "u = 0" if boundary == "dirichlet" else r"\partial_n u = 0"
    return [
        rf"\partial_t^\alpha u - \operatorname{{div}}(\kappa\nabla u) = {'f' if forced else 0}",
        rf"\kappa = {kappa.latex}",
        rf"u_0 = {u0.latex}",
        *([f"f = {source.latex}"] if forced else []),
        rf"\Omega = {region},\ {condition}\text{{ on }}\partial\Omega,\ T = {T:g}",
    ]


def _cell(column: object, value: object) -> str:
    """A table entry in the paper's format: errors as 1.9861e-04, rates as 2.0010."""
    if not isinstance(value, float):
        return str(value)
    if value != value:
        return ""
    return f"{value:.4f}" if "rate" in str(column) or "slope" in str(column) else f"{value:.4e}"


def _formatted(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.apply(lambda column: column.map(lambda value: _cell(column.name, value)))


def text(title: str, notes: Iterable[str], table: "pd.DataFrame") -> str:
    return "\n".join([title, _formatted(table).to_string(), *notes])


def card(title: str, notes: Iterable[str], table: "pd.DataFrame") -> str:
    body = _formatted(table).to_html(border=0)
    paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes)
    return f"<div><p><b>{escape(title)}</b></p>{body}{paragraphs}</div>"
