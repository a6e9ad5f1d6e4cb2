"""Functions that show the dashboard, or a part of it, in a notebook."""

from collections.abc import Sequence
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion import checks
from subdiffusion.remarks import silenced
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.chart import Chart
from subdiffusion_app.page import THEME, Dashboard
from subdiffusion_app.serving import panel_patches
from subdiffusion_app.state import SETTINGS, TABS, State
from subdiffusion_app.widgets.controls import SPECIAL_NAMES, control
from subdiffusion_app.widgets.rows import row, two_columns
from subdiffusion_app.widgets.sidebar import widgets_of
from subdiffusion_app.widgets.view import View

# For each view: its tab, the settings that select it, its default controls, and its cards.
VIEWS = {
    name: (tab.key, view.selected, view.controls, view.cards)
    for tab in TABS.values()
    for name, view in tab.views.items()
}
# For each card: the name of the view that it belongs to.
OWNERS = {card: name for name, (*_, cards) in VIEWS.items() for card in cards}


def _load_panel() -> None:
    """Load Panel into the notebook, from the installed files, unless that has been done."""
    if not panel_patches.is_loaded("katex"):
        pn.extension("katex", inline=True)


def _make_state(settings: dict[str, Any]) -> State:
    """The state with these settings. As in a link, a lesson fills in those that are left out."""
    if key := settings.get("lesson"):
        settings = {**settings, "lesson": checks.choice("lesson", key, State.lessons)}
    return State.with_lesson(**settings)


def dashboard(**settings: Any) -> pn.viewable.Viewable:
    """The whole dashboard.

    `settings` are those of its links, by name. The result is a Panel component, which shows as the
    last line of a cell.

    >>> page = dashboard(alpha=0.3, u0="hat")
    """
    _load_panel()
    return Dashboard(_make_state(settings), compute_now=True).__panel__()


def view(
    name: str = "explore", controls: Sequence[str] | None = None, **settings: Any
) -> pn.viewable.Viewable:
    """One view, or one of its figures or tables, with live controls.

    `name` is a view, such as "explore" or "time", or one of its parts, such as "errors". `controls`
    names the settings that get a widget, and None gives the view's usual ones. `settings` are those
    of a link, by name. The result is a Panel component.

    >>> errors = view("errors", ["alpha", "gamma"], u0="hat")
    """
    name = checks.choice("name", name, dict.fromkeys([*VIEWS, *OWNERS]))
    tab, selected, default_controls, _ = VIEWS.get(name) or VIEWS[OWNERS[name]]
    names = default_controls if controls is None else controls
    if unknown := set(names) - {*SETTINGS, *SPECIAL_NAMES}:
        raise checks.refusal("controls", unknown.pop(), f"names of settings: {', '.join(SETTINGS)}")
    _load_panel()
    state = _make_state({**selected, **settings, "tab": tab})
    live_view = View(state, TABS[tab], only="" if name in VIEWS else name, compute_now=True)
    widgets = row(*(control(state, setting) for setting in names))
    result: Any = live_view
    if TABS[tab].views[name if name in VIEWS else OWNERS[name]].sidebar:
        entries = [*TABS[tab].controls, *TABS[tab].more_controls]
        result = two_columns(list(widgets_of(live_view, entries, omit=names)), [live_view])
    return pmui.Column(widgets, result, sizing_mode="stretch_width", theme_config=THEME)


@silenced()
def _figure_card(name: str, settings: dict[str, Any]) -> Card:
    """Compute the card called `name`, which must hold a chart and not a table."""
    tab, selected, *_ = VIEWS[OWNERS[checks.choice("name", name, OWNERS)]]
    state = _make_state({**selected, **settings})
    cards = {card.key: card for card in TABS[tab].final(state).cards(state)}
    charts = [key for key, card in cards.items() if isinstance(card.content, Chart)]
    return cards[checks.choice("name", name, charts)]


def picture(name: str, **settings: Any) -> Any:
    """One of the dashboard's figures as a small still picture, which a code host can show.

    `name` is a figure, such as "profile" or "errors", and `settings` are those of a link, by name.
    The result is an IPython `Image`, whose `data` are the bytes of a PNG file.

    >>> picture("profile", alpha=0.5, n=0).data[1:4]
    b'PNG'
    """
    from IPython.display import Image

    from subdiffusion_app.charts.printed import render

    card = _figure_card(name, settings)
    return Image(render(card.chart, card.title, "png", dpi=85), alt=card.title)


def figure(name: str, **settings: Any) -> Any:
    """One of the dashboard's figures as a HoloViews overlay, to compose with your own.

    `name` is a figure, such as "profile" or "errors", and `settings` are those of a link, by name.
    The result is a HoloViews `Overlay`.

    >>> both = figure("errors", alpha=0.3) + figure("errors", alpha=0.7)
    """
    from subdiffusion_app.charts.composable import overlay

    _load_panel()
    card = _figure_card(name, settings)
    return overlay(card.chart, card.title)
