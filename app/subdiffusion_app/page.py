"""The dashboard's page: a header, the sidebar of controls, and the view of the selected tab."""

from collections.abc import Sequence
from functools import partial
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion_app import links
from subdiffusion_app.charts import colours
from subdiffusion_app.serving import panel_patches
from subdiffusion_app.settings.shared import SLIDERS
from subdiffusion_app.state import FOLDERS, GROUPS, SETTINGS, TABS, State
from subdiffusion_app.widgets.components import AddressBar, Html
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.equation import Fonts
from subdiffusion_app.widgets.rows import row
from subdiffusion_app.widgets.sidebar import sidebar
from subdiffusion_app.widgets.view import View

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
# The menu of tabs sits in the header of a served page, and above the view anywhere else.
TAB_STYLE = {
    "minWidth": 0, "minHeight": 40, "pt": "11px", "pb": 0, "px": {"xs": 0.75, "sm": 1.5},
    "overflow": "visible",
}  # fmt: skip
# The first tab of each group has the group's name above it, and a line before it.
GROUP_STYLE = {
    f"& .MuiTab-root:nth-of-type({FOLDERS.index(folders[0]) + 1})": {
        "ml": 1.5 if index else 0,
        "borderLeft": "1px solid #a8b8c488",
        "&::before": {
            "content": f'"{name}"', "position": "absolute", "top": 3, "left": {"xs": 6, "sm": 12},
            "fontSize": 9.5, "letterSpacing": 0.6, "textTransform": "uppercase",
            "whiteSpace": "nowrap", "opacity": 0.9,
        },
    }
    for index, (name, folders) in enumerate(GROUPS.items())
}  # fmt: skip
MENU_STYLE = {"minHeight": 40, "& .MuiTab-root": TAB_STYLE, **GROUP_STYLE}
HEADER_MENU_STYLE = {
    "minHeight": 40,
    "ml": 3,
    "color": "#fff",
    "& .MuiTab-root": {**TAB_STYLE, "fontSize": 14, "color": "#ffffffdd"},
    **GROUP_STYLE,
    "& .MuiTab-root.Mui-selected": {"color": "#fff", "background": "#ffffff26"},
    "& .MuiTabs-indicator": {"background": "#fff", "height": 3},
}


class Dashboard(pn.viewable.Viewer):
    """The page of one visitor. A tab's view and sidebar are built when it is first selected.

    Args:
        state: The visitor's settings, which all controls and views share.
        ignored: A sentence for each value of the link that could not be used.
        compute_now: Compute the first result before returning, and not in the background.
    """

    def __init__(
        self, state: State, ignored: Sequence[str] = (), compute_now: bool = False
    ) -> None:
        super().__init__()
        self.state = state
        self._views: dict[str, View] = {}
        self._address_bar: AddressBar | None = None
        self._sidebars: dict[str, pn.Column] = {}
        self._sidebar_area = pn.Column(sizing_mode="stretch_width", margin=0)
        self._view_area = pn.Column(sizing_mode="stretch_width", margin=0)
        self._show_tab(compute_now=compute_now)
        state.param.watch(self._show_tab, "tab")

        notice = "The link opened without these values:\n" + "\n".join(ignored[:10])
        self._notice = Html(
            html=f'<p class="notice" role="alert">{escape(notice)}</p>' if ignored else ""
        )
        self._lesson = Html(html=self._lesson_html())
        state.param.watch(
            lambda *events: self._lesson.param.update(html=self._lesson_html()), ["lesson", "tab"]
        )
        served = bool(pn.state.curdoc)
        self._menu = self._tab_menu(HEADER_MENU_STYLE if served else MENU_STYLE)
        self._main = pn.Column(
            *([] if served else [self._menu]),
            self._notice,
            self._lesson,
            self._view_area,
            sizing_mode="stretch_width",
            margin=(4, 16, 0, 16),
        )
        self._page = pmui.Page(
            title="subdiffusion",
            header=[self._menu, self._make_address_bar(), Fonts()] if served else [],
            sidebar=[self._sidebar_area],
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
                    "height": 40,
                },
                "& .MuiToolbar-root": {"minHeight": 40, "height": 40, "margin": 0},
                "& .title": {"fontSize": 19},
            },
        )
        panel_patches.ignore_busy_flag(self._page)
        self._page.param.watch(
            lambda event: state.choose("theme", "dark" if event.new else "default"), "dark_theme"
        )

    def __panel__(self) -> Any:
        return self._page

    @property
    def view(self) -> View:
        """The view of the selected tab."""
        return self._views[self.state.tab]

    def _show_tab(self, *events: Any, compute_now: bool = False) -> None:
        tab = self.state.tab
        if tab not in self._views:
            self._views[tab] = View(self.state, TABS[tab], compute_now=compute_now)
            self._sidebars[tab] = sidebar(self.view, self._reset)
            self._views[tab].on_frame = self._update_link
        else:
            self.view.set_active(True)
        for view in self._views.values():
            if view is not self.view:
                view.set_active(False)
        self._view_area.objects = [self.view.__panel__()]
        self._sidebar_area.objects = [self._sidebars[tab]]

    def _reset(self) -> None:
        self._notice.html = ""
        self.state.load_lesson(self.state.lesson if self.state.lesson_on(self.state.tab) else "")

    def _tab_menu(self, style: dict[str, Any]) -> Any:
        """A menu of the tabs that stays in step with the setting `tab`."""
        state, keys = self.state, list(TABS)
        menu = pmui.TabMenu(
            items=[{"label": label} for label in state.param["tab"].names],
            active=keys.index(state.tab),
            variant="scrollable",
            sx=style,
            styles={"min-width": "0"},
            margin=0,
            sizing_mode="stretch_width",
        )
        menu.param.watch(lambda event: state.choose("tab", keys[event.new]), "active")
        state.param.watch(lambda event: menu.param.update(active=keys.index(event.new)), "tab")
        return menu

    def _make_address_bar(self) -> AddressBar:
        self._address_bar = address = AddressBar(
            query=links.query(self.state),
            sizing_mode=None,
            align="center",
            styles={"margin-left": "auto"},
        )
        self.state.param.watch(self._on_setting, list(SETTINGS))
        address.param.watch(self._use_phone_layout, "narrow")
        return address

    def _on_setting(self, *events: Any) -> None:
        # After a change of the tab's inputs the view sends a frame within a second, and the link
        # travels with it. A separate message would slow a drag.
        if not {event.name for event in events} <= set(TABS[self.state.tab].inputs):
            self._update_link()

    def _update_link(self) -> None:
        if self._address_bar is not None:
            self._address_bar.query = links.query(self.state)

    def _use_phone_layout(self, event: Any) -> None:
        """Close the sidebar, which would cover the plots, and put the tabs and sliders on top."""

        def show_sliders() -> None:
            state, tab = self.state, TABS[self.state.tab]
            if tab.key not in rows:
                names = (name for name in (*SLIDERS, "parameters") if name in tab.controls)
                sliders = (
                    control(state, name, False, partial(tab.uses, name, state)) for name in names
                )
                button = pmui.Button(
                    label="All controls", variant="outlined", size="small", margin=(4, 10),
                    on_click=lambda event: self._page.param.update(sidebar_open=True),
                )  # fmt: skip
                rows[tab.key] = row(*sliders, button, basis=150)
            area.objects = [rows[tab.key]]

        def rearrange() -> None:
            self.state.follow(["tab"], show_sliders)
            self._menu.visible = False
            self._main.objects = [self._tab_menu(MENU_STYLE), area, *self._main]
            self._page.sidebar_open = False

        rows: dict[str, Any] = {}
        area = pn.Column(sizing_mode="stretch_width", margin=0)
        pn.state.onload(rearrange)

    def _lesson_html(self) -> str:
        if (lesson := self.state.lesson_on(self.state.tab)) is None:
            return ""
        steps = "".join(f"<li>{escape(step)}</li>" for step in lesson.things_to_try)
        intro = f"<b>{escape(lesson.title)}.</b> {escape(lesson.observation)}"
        return f'<div class="lesson">{intro}<ul>{steps}</ul></div>'
