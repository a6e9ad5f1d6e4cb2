"""The `Card`, a chart or a table with its title and caption, and number formats for those."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from math import isfinite
from typing import Any, Literal

from subdiffusion.arrays import Array
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.chart import Chart, Key
from subdiffusion_app.charts.table import Table

DASHES = {"solid": "none", "dashed": "5 3", "dotted": "1.5 3"}  # SVG patterns, for the legend

Changes = Mapping[str, Any]
"""New values of settings, by name. In place of one, a function may make it from the old value."""


def applied(changes: Changes, state: Any) -> dict[str, Any]:
    return {
        name: new(getattr(state, name)) if callable(new) else new for name, new in changes.items()
    }


@dataclass(frozen=True)
class CardAction:
    """A small button under a card. It applies `changes`, or runs the job `work` if it has one."""

    label: str
    changes: Changes = field(default_factory=dict)
    work: Callable[[ProgressCallback], Iterator[Any]] | None = None


@dataclass(frozen=True)
class Gesture:
    """A drag or a click that a chart responds to, by mouse or by finger.

    `changes` turns the resulting points (P, 2) into new settings. A "segment" is dragged by an end
    or as a whole, and is reported while it moves. A "polygon" is dragged by a vertex, and a
    "stroke" is drawn freely. These two are reported when they are released. A "point" is one of
    the `points`, which is clicked and reported alone. A "click" may be anywhere on the plot.
    """

    kind: Literal["segment", "polygon", "stroke", "point", "click"]
    changes: Callable[[Array], Changes]
    points: Sequence[Sequence[float]] = ()  # the points that can be dragged or clicked
    hint: str = ""  # an instruction under the plot, which static exports leave out


@dataclass(frozen=True)
class Card:
    """A chart or a table, with the text and the buttons around it.

    `caption` and `footnote` are HTML, so they must not hold anything that a user typed.

    Attributes:
        key: Identifies the card from one screen to the next, and names its exported files.
        title: Plain text above the content.
        content: The chart or the table.
        caption: The text below the content.
        wide: Whether the card takes the whole width of the page.
        footnote: A further line below the caption, before the buttons.
        actions: The buttons below the caption.
        gestures: The drags that the chart responds to. Where two overlap, the first wins.
        compact: Whether the plot is only about as high as a table.
        reserved_height: Pixels taken from the height of all plots while this card is shown.
        title_without_time: Needed only if the title names the present time. See `label`.
    """

    key: str
    title: str
    content: Chart | Table
    caption: str
    wide: bool = False
    footnote: str = ""
    actions: Sequence[CardAction] = ()
    gestures: Sequence[Gesture] = ()
    compact: bool = False
    reserved_height: int = 0
    title_without_time: str = ""

    @property
    def label(self) -> str:
        """The card's name in a menu: its title, without the time if the title names one."""
        return self.title_without_time or self.title

    @property
    def chart(self) -> Chart:
        assert isinstance(self.content, Chart)
        return self.content

    def footer_html(self) -> str:
        """The HTML of the last line: the footnote or a gesture's hint, and then the buttons."""
        text = self.footnote or (self.gestures[0].hint if self.gestures else "")
        buttons = "".join(f"<button>{escape(action.label)}</button>" for action in self.actions)
        return f"<span>{text}</span>{buttons}" if text else buttons

    def legend(self) -> str:
        """The HTML of the legend, which is empty for a table."""
        keys = self.content.keys if isinstance(self.content, Chart) else ()
        return "".join(f"<span>{_legend_symbol(key)}{escape(key.label)}</span>" for key in keys)


def _legend_symbol(key: Key) -> str:
    colour = "currentColor" if key.colour == colours.INK else key.colour
    shape = (
        f'<circle cx="10" cy="5" r="5" fill="{colour}"/>'
        if key.dot
        else f'<path d="M0 5H20" stroke-width="2.5" stroke="{colour}" '
        f'stroke-dasharray="{DASHES[key.dash]}"/>'
    )
    return f'<svg width="20" height="10" aria-hidden="true">{shape}</svg>'


def control_hint(text: str) -> str:
    """Mark a part of a caption that names a control, so that exported pages can omit it."""
    return f"<span data-control-hint>{text}</span>"


def without_control_hints(caption: str) -> str:
    return re.sub(r"<span data-control-hint>.*?</span>", "", caption)


def fixed(value: float, digits: int = 3) -> str:
    """Format with `digits` decimals and a true minus sign. It never gives −0."""
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")


def bold(value: float, digits: int = 3) -> str:
    """Like `fixed`, but as bold HTML. A value that is not finite gives "undefined"."""
    return f"<b>{fixed(value, digits)}</b>" if isfinite(value) else "undefined"


def short(value: float) -> str:
    """Format with up to three significant digits, as in 0.0123 or 1.23·10⁻⁷."""
    if value == 0 or 1e-3 <= abs(value) < 99_950:
        return f"{float(f'{value:.3g}'):g}".replace("-", "−")
    digits, _, exponent = f"{value:.2e}".partition("e")
    if not exponent:
        return "undefined"
    superscript = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{float(digits):g}·10{superscript}".replace("-", "−")
