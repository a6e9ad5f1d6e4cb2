"""The whole dashboard: the controls beside the tabs."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion_app import links, tidying, warmup
from subdiffusion_app.figures import colours
from subdiffusion_app.lessons import LESSONS
from subdiffusion_app.screens.tabs import TABS
from subdiffusion_app.state import SETTINGS, State
from subdiffusion_app.views import tuning
from subdiffusion_app.views.controls import control
from subdiffusion_app.views.downloads import Downloads
from subdiffusion_app.views.parts import Address, Words
from subdiffusion_app.views.toolbars import row
from subdiffusion_app.views.view import View

SLIDERS = ("alpha", "M", "N", "gamma")
MAIN = ("lesson", *SLIDERS, "u0", "domain", "vertices")
SECTIONS = {
    "Your own problem": ("kappa", "u0_formula", "source", "T", "interval", "boundary", "delta"),
    "Method": (
        "reference",
        "scheme",
        "projection",
        "h1_norm",
        "log_factor",
        "grading",
        "towards",
        "nodes",
    ),
}
SOURCE = (
    '<div class="hint">“The paper” is K. Mustapha, <i>FEM for time-fractional diffusion equations, '
    "novel optimal error analyses</i>. Its theorem: for u₀ of regularity δ,<br>‖u − "
    "u<sub>h</sub>‖ + h‖∇(u − u<sub>h</sub>)‖ ≤ C h² t<sup>−α(2−δ)/2</sup>.</div>"
)
THEME = {
    mode: {
        "palette": {"primary": {"main": accent}},
        "typography": {"fontSize": 13, "button": {"textTransform": "none"}},
        "components": {
            "MuiFormHelperText": {
                "styleOverrides": {"root": {"margin": "2px 0 0", "fontSize": 12, "lineHeight": 1.3}}
            }
        },
    }
    for mode, accent in (("light", colours.ACCENT), ("dark", colours.SKY))
}


class Dashboard(pn.viewable.Viewer):
    """`ignored` tells what a link held that could not be used."""

    def __init__(self, state: State, ignored: Sequence[str] = (), solved: bool = False) -> None:
        super().__init__()
        self.state = state
        self._views: dict[str, View] = {}
        self._downloads: Downloads | None = None
        self._stage = pn.Column(sizing_mode="stretch_width", margin=0)
        self._show_tab(solved=solved)
        state.param.watch(self._show_tab, "tab")

        notice = "The link opened without these values:\n" + "\n".join(ignored[:10])
        self._notice = Words(
            html=f'<p class="notice" role="alert">{escape(notice)}</p>' if ignored else ""
        )
        self._lesson = Words(html=self._lesson_text())
        state.param.watch(
            lambda event: self._lesson.param.update(html=self._lesson_text()), "lesson"
        )
        self._main = pn.Column(
            self._tabs(),
            self._notice,
            self._lesson,
            self._stage,
            sizing_mode="stretch_width",
            margin=(0, 16, 8, 16),
        )
        self._page = pmui.Page(
            title="subdiffusion",
            header=[self._address()] if pn.state.curdoc else [],
            sidebar=[self._sidebar()],
            main=[self._main],
            sidebar_width=300,
            sidebar_resizable=False,
            busy_indicator=None,
            dark_theme=state.theme == "dark",
            theme_config=THEME,
            sx={
                "& .MuiAppBar-root": {
                    "background": colours.ACCENT,
                    "color": "#fff",
                    "boxShadow": "none",
                }
            },
        )
        tuning.mute_busy(self._page)
        self._page.param.watch(
            lambda event: state.choose("theme", "dark" if event.new else "default"), "dark_theme"
        )

    def __panel__(self) -> Any:
        return self._page

    @property
    def view(self) -> View:
        return self._views[self.state.tab]

    def _show_tab(self, *events: Any, solved: bool = False) -> None:
        tab = self.state.tab
        if tab not in self._views:
            self._views[tab] = View(self.state, tab, solved=solved)
            self._views[tab].on_screen = self._refresh_downloads
        else:
            self.view.activate(True)
        for view in self._views.values():
            if view is not self.view:
                view.activate(False)
        self._stage.objects = [self.view.__panel__()]
        self._refresh_downloads()

    def _refresh_downloads(self) -> None:
        if self._downloads:
            self._downloads.refresh()

    def _tabs(self) -> Any:
        state, keys = self.state, list(TABS)
        menu = pmui.TabMenu(
            items=[{"label": label} for label in state.param["tab"].names],
            active=keys.index(state.tab),
            variant="scrollable",
            sx={"& .MuiTab-root": {"minWidth": 0, "px": {"xs": 0.75, "sm": 2}}},
            margin=0,
            sizing_mode="stretch_width",
        )
        menu.param.watch(lambda event: state.choose("tab", keys[event.new]), "active")
        state.param.watch(lambda event: menu.param.update(active=keys.index(event.new)), "tab")
        return menu

    def _address(self) -> Address:
        address = Address(
            query=links.query(self.state), sizing_mode=None, styles={"margin-left": "auto"}
        )
        self.state.param.watch(
            lambda *events: address.param.update(query=links.query(self.state)), list(SETTINGS)
        )
        address.param.watch(self._fit_phone, "narrow")
        return address

    def _fit_phone(self, event: Any) -> None:
        """The sidebar would cover the plots, so fold it away and bring the sliders along."""

        def rearrange() -> None:
            sliders = [self._main_control(name, hint=False) for name in SLIDERS]
            self._main.insert(1, row(*sliders, basis=150))
            self._page.sidebar_open = False

        pn.state.onload(rearrange)

    def _lesson_text(self) -> str:
        if (lesson := LESSONS.get(self.state.lesson)) is None:
            return ""
        tries = "".join(f"<li>{escape(step)}</li>" for step in lesson.tries)
        words = f"<b>{escape(lesson.title)}.</b> {escape(lesson.look)}"
        return f'<div class="lesson">{words}<ul>{tries}</ul></div>'

    def _sidebar(self) -> pn.Column:
        state = self.state
        sections = [
            _section(title, lambda names=names: [control(state, name) for name in names])  # type: ignore[misc]
            for title, names in SECTIONS.items()
        ]
        return pn.Column(
            *(self._main_control(name) for name in MAIN),
            self._actions(),
            *sections,
            _section("Export", self._export_controls),
            Words(html=SOURCE, margin=(12, 10)),
            sizing_mode="stretch_width",
            margin=(6, 0),
        )

    def _main_control(self, name: str, hint: bool = True) -> Any:
        """Greyed out on a tab that does not depend on it."""
        shown = control(self.state, name, hint)
        widget = shown[0] if isinstance(shown, pn.Column) else shown

        def enable(*events: Any) -> None:
            tab = TABS[self.state.tab]
            widget.disabled = name not in ("lesson", *tab.inputs, *tab.looks)

        enable()
        self.state.param.watch(enable, "tab")
        return shown

    def _export_controls(self) -> list[Any]:
        self._downloads = Downloads(lambda: self.view)
        return [self._downloads.layout]

    def _actions(self) -> Any:
        state = self.state

        def toggle_pin(event: Any) -> None:
            # The result on show, which after a failure is not the one that the controls describe.
            screen = self.view.screen
            shown = screen.settings if screen and screen.settings else state
            state.param.update(pin="" if state.pin else links.pinned(shown), tab="explore")

        def name_pin(*events: Any) -> None:
            pin.label = "Unpin" if state.pin else "Pin result"

        def reset(event: Any) -> None:
            self._notice.html = ""
            state.start_over()

        style = {"variant": "outlined", "size": "small", "margin": (4, 0, 8, 10)}
        pin = pmui.Button(
            on_click=toggle_pin,
            css_classes=["control-pin"],
            **style,
        )
        name_pin()
        state.param.watch(name_pin, "pin")
        again = pmui.Button(
            label="Reset",
            on_click=reset,
            css_classes=["control-reset"],
            **style,
        )
        hint = "Pin keeps this result to compare with. Reset returns to the opening screen."
        return row(
            pin, again, Words(html=f'<div class="hint">{hint}</div>', margin=(-4, 10, 8, 10))
        )


def _section(title: str, contents: Callable[[], list[Any]]) -> Any:
    """A fold whose widgets are made when it is first opened, which keeps the page quick to load."""
    body = pn.Column(sizing_mode="stretch_width", margin=0, visible=False)
    button = pmui.Button(
        label=f"▸ {title}",
        variant="text",
        sizing_mode="stretch_width",
        margin=(0, 4),
        sx={"justifyContent": "flex-start", "fontWeight": 700},
    )

    def toggle(event: Any) -> None:
        body.param.update(objects=body.objects or contents(), visible=not body.visible)
        button.label = f"{'▾' if body.visible else '▸'} {title}"

    button.on_click(toggle)
    return pn.Column(button, body, sizing_mode="stretch_width", margin=0)


def visit() -> Dashboard:
    """The page for one visitor of the server, as the link describes it."""
    pn.extension("katex")
    warmup.start()
    pn.state.onload(tuning.send_without_delay)
    pn.state.on_session_destroyed(tidying.after)
    given = {
        name: values[-1].decode(errors="replace")
        for name, values in pn.state.session_args.items()
        if not name.startswith("bokeh-")
    }
    state, ignored = links.read(given)
    # Only the opening screen is sure to be quick enough to compute on the event loop.
    opening = state.tab == "explore" and not links.query(state, TABS["explore"].inputs)
    return Dashboard(state, ignored, solved=opening and warmup.ready.is_set())
