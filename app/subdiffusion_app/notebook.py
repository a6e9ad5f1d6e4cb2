"""The dashboard and its parts, each in one line of a notebook."""

from collections.abc import Sequence
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion import checks
from subdiffusion_app.figures.card import Card
from subdiffusion_app.figures.chart import Chart
from subdiffusion_app.page import THEME, Dashboard
from subdiffusion_app.screens.tabs import TABS
from subdiffusion_app.state import SETTINGS, State
from subdiffusion_app.views.controls import control
from subdiffusion_app.views.sidebar import SLIDERS
from subdiffusion_app.views.toolbars import row
from subdiffusion_app.views.view import View

# A view's tab, the settings that select it, its usual controls, and its cards.
VIEWS: dict[str, tuple[str, dict[str, str], tuple[str, ...], tuple[str, ...]]] = {
    "explore": ("explore", {}, (*SLIDERS, "u0"), ("profile", "field", "errors", "cut", "rates")),
    "time": ("time", {}, (*SLIDERS, "u0"), ("steps", "order", "mesh", "cost", "step_rates")),
    "orders": ("orders", {}, ("alpha", "gamma"), ("map",)),
    "splitting": ("theory", {"topic": "splitting"}, SLIDERS, ("rho", "theta", "parts")),
    "regularity": ("theory", {"topic": "regularity"}, ("alpha", "u0"), ("regularity", "slopes")),
    "family": ("theory", {"topic": "family"}, ("alpha",), ("family_errors", "family", "data")),
    "spreading": ("theory", {"topic": "spreading"}, ("alpha",), ("msd", "decay")),
    "paper": ("paper", {}, (), ("table1", "table2", "figure1")),
}
OWNERS = {card: name for name, (*_, cards) in VIEWS.items() for card in cards}


def _prepare() -> None:
    """Load Panel into the notebook, from the installed files, unless that has been done."""
    if "katex" not in pn.extension._loaded_extensions:
        pn.extension("katex", inline=True)


def dashboard(**settings: Any) -> pn.viewable.Viewable:
    """The whole dashboard. The settings are those of its links, as in `dashboard(alpha=0.3)`."""
    _prepare()
    return Dashboard(State.of(**settings), solved=True).__panel__()


def view(
    name: str = "explore", controls: Sequence[str] | None = None, **settings: Any
) -> pn.viewable.Viewable:
    """One view, or one of its figures or tables, with live controls for the named settings."""
    name = checks.choice("name", name, dict.fromkeys([*VIEWS, *OWNERS]))
    tab, selected, usual, _ = VIEWS.get(name) or VIEWS[OWNERS[name]]
    names = usual if controls is None else controls
    for unknown in set(names) - {*SETTINGS, "u0_formula"}:
        raise checks.refusal("controls", unknown, f"names of settings: {', '.join(SETTINGS)}")
    _prepare()
    state = State.of(**{**selected, **settings, "tab": tab})
    shown = View(state, tab, only="" if name in VIEWS else name, solved=True)
    widgets = row(*(control(state, setting) for setting in names))
    return pmui.Column(widgets, shown, sizing_mode="stretch_width", theme_config=THEME)


def _card(name: str, settings: dict[str, Any]) -> Card:
    tab, selected, *_ = VIEWS[OWNERS[checks.choice("name", name, OWNERS)]]
    state = State.of(**{**selected, **settings})
    cards = {card.key: card for card in TABS[tab].final(state).cards(state)}
    charts = [key for key, card in cards.items() if isinstance(card.content, Chart)]
    return cards[checks.choice("name", name, charts)]


def picture(name: str, **settings: Any) -> Any:
    """One of the dashboard's figures as a small still picture, which a code host can show."""
    from IPython.display import Image

    from subdiffusion_app.figures.printed import rendered

    card = _card(name, settings)
    return Image(rendered(card.chart, card.title, "png", dpi=85), alt=card.title)


def figure(name: str, **settings: Any) -> Any:
    """One of the dashboard's figures as a HoloViews overlay, to compose with your own."""
    from subdiffusion_app.figures.composable import overlay

    _prepare()
    card = _card(name, settings)
    return overlay(card.chart, card.title)
