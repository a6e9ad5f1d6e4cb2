"""A figure or a table with its words, and how numbers are set in them."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from math import isfinite
from typing import Any, Literal

from subdiffusion.arrays import Array
from subdiffusion.runtime.progress import Report
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.chart import Chart, Key
from subdiffusion_app.charts.table import Table

DASHES = {"solid": "none", "dashed": "5 3", "dotted": "1.5 3"}

Changes = Mapping[str, Any]
"""New values of settings, by name."""


@dataclass(frozen=True)
class Offer:
    """A small button under a card. It changes settings, or else starts `work`, which is a job."""

    label: str
    changes: Changes = field(default_factory=dict)
    work: Callable[[Report], Iterator[Any]] | None = None


@dataclass(frozen=True)
class Grip:
    """What a mouse or a finger can do on a chart. `changes` gets the points (P, 2) that result.

    A "segment" is dragged by an end or as a whole, and reports as it moves. A "ring" is dragged by
    a vertex, and a "stroke" is drawn freely: these report once they are let go.
    """

    kind: Literal["segment", "ring", "stroke"]
    changes: Callable[[Array], Changes]
    points: Sequence[Sequence[float]] = ()
    hint: str = ""  # under the plot, where there is a hand to follow it


@dataclass(frozen=True)
class Card:
    """`title` is plain text. `caption` and `aside` are HTML, so hold nothing that a user typed."""

    key: str
    title: str
    content: Chart | Table
    caption: str
    wide: bool = False
    aside: str = ""  # one more line, which ends in the offers
    offers: Sequence[Offer] = ()
    grips: Sequence[Grip] = ()  # of two that overlap, the first is taken
    low: bool = False  # a plot about as high as a table
    room: int = 0  # pixels by which the board's plots are lower for this card's sake

    @property
    def chart(self) -> Chart:
        assert isinstance(self.content, Chart)
        return self.content

    def foot(self) -> str:
        words = self.aside or (self.grips[0].hint if self.grips else "")
        aside = f"<span>{words}</span>" * bool(words)
        return aside + "".join(f"<button>{escape(offer.label)}</button>" for offer in self.offers)

    def legend(self) -> str:
        keys = self.content.keys if isinstance(self.content, Chart) else ()
        return "".join(f"<span>{_sign(key)}{escape(key.label)}</span>" for key in keys)


def _sign(key: Key) -> str:
    colour = "currentColor" if key.colour == colours.INK else key.colour
    shape = (
        f'<circle cx="10" cy="5" r="5" fill="{colour}"/>'
        if key.dot
        else f'<path d="M0 5H20" stroke-width="2.5" stroke="{colour}" '
        f'stroke-dasharray="{DASHES[key.dash]}"/>'
    )
    return f'<svg width="20" height="10" aria-hidden="true">{shape}</svg>'


def prompt(words: str) -> str:
    """The part of a caption that names a control, which a page without that control leaves out."""
    return f"<span data-prompt>{words}</span>"


def without_prompts(caption: str) -> str:
    return re.sub(r"<span data-prompt>.*?</span>", "", caption)


def fixed(value: float, digits: int = 3) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")


def bold(value: float, digits: int = 3) -> str:
    return f"<b>{fixed(value, digits)}</b>" if isfinite(value) else "undefined"


def short(value: float) -> str:
    """Three digits, as 0.0123 or 1.23·10⁻⁷."""
    if value == 0 or 1e-3 <= abs(value) < 99_950:
        return f"{float(f'{value:.3g}'):g}".replace("-", "−")
    digits, _, exponent = f"{value:.2e}".partition("e")
    if not exponent:
        return "undefined"
    raised = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{float(digits):g}·10{raised}".replace("-", "−")
