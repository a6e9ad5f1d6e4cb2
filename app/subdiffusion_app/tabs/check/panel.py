"""The Check tab's controls: choose a solution, copy its data, and upload the results."""

from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import panel_material_ui as pmui
import param

from subdiffusion_app.charts.file_view import FileView
from subdiffusion_app.tab import Control, TabView
from subdiffusion_app.tabs.check.source import choices_of, settings_after
from subdiffusion_app.widgets.components import STYLE, Component, Html
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.file_grid import FileGrid
from subdiffusion_app.widgets.rows import row, with_flex_width
from subdiffusion_app.widgets.upload import MAX_FILES, Upload

HERE = Path(__file__).parent
NO_FILES = {"check_files": (), "check_choices": (), "check_column": ""}
FORMATS_HINT = f"2 to {MAX_FILES} resolutions, each a file of x and u: text, Excel, NumPy or MAT."


class Listing(Component):
    """Shows code as plain text, with a button that copies it. `texts` has it by language."""

    texts = param.Dict({})
    _esm = (HERE / "listing.js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [STYLE, (HERE / "listing.css").read_text(encoding="utf-8")]


def _listing_and_upload(view: TabView) -> list[Any]:
    state, listing = view.state, Listing(margin=(2, 10, 4, 10), css_classes=["check-listing"])

    def update_listing() -> None:
        listing.texts = view.screen.result.listings if view.screen else {}

    view.follow(update_listing)
    return [
        _step_heading("2. Paste its data into your solver"),
        listing,
        _step_heading("3. Drop your results"),
        *_upload_controls(state),
    ]


CONTROLS: tuple[Control, ...] = (
    lambda view: [_step_heading("1. Choose a solution"), control(view.state, "check_u")],
    "alpha",
    "parameters",
    "kappa",
    _listing_and_upload,
)


def file_grid(view: TabView) -> list[Any]:
    """The grid of one uploaded file, which is built only once there is a file."""
    state, area = view.state, pn.Column(sizing_mode="stretch_width", margin=0, visible=False)

    def on_choice(shown: FileView, message: Any) -> None:
        state.param.update(settings_after(replace(shown, choices=choices_of(state)), message))

    def show(*events: Any) -> None:
        shown = view.screen.result.view if view.screen else None
        if shown:
            area.objects = area.objects or [FileGrid(on_choice, margin=(4, 0))]
            area[0].show(shown)
        area.visible = bool(shown and (state.check_show_file or shown.question))

    view.follow(show)
    state.param.watch(show, "check_show_file")
    return [area]


def _step_heading(title: str) -> Html:
    return Html(html=f"<b>{title}</b>", margin=(4, 10, 0, 10))


def _side_by_side(wide: Any, narrow: Any, growth: int) -> Any:
    """Two controls in a row. `growth` is the weight of the first when spare width is divided."""
    return row(
        with_flex_width(wide, 150, growth), with_flex_width(narrow, 100), basis=None, align="start"
    )


def _loaded_note(names: list[str]) -> str:
    """Lists the uploaded files, or only counts them if their names would not fit."""
    joined = ", ".join(names)
    if len(joined) > 90 and len(names) > 1:
        return f"Loaded: {len(names)} files."
    return f"Loaded: {joined}."


def _upload_controls(state: Any) -> list[Any]:
    """The drop zone and the options of the check. Which options show depends on the uploads."""

    def receive(files: dict[str, bytes]) -> None:
        """Several files replace those loaded. A single one joins them, if there is room for it."""
        kept = dict(state.check_files[1 - MAX_FILES :]) if len(files) == 1 else {}
        fits = sum(map(len, (kept | files).values())) <= upload.max_bytes
        loaded = tuple(((kept | files) if fits else files).items())
        state.param.update(
            check_files=loaded, check_shown="", **({} if kept else {"check_choices": ()})
        )

    upload = Upload(receive, prompt="Drop the files here", max_files=MAX_FILES, takes_paste=True)
    remove = pmui.Button(
        label="Remove the files", variant="outlined", size="small", margin=(2, 10),
        on_click=lambda event: state.param.update(NO_FILES),
    )  # fmt: skip
    toggle = pmui.Button(
        variant="text", size="small", margin=(2, 0),
        on_click=lambda event: state.param.update(check_show_file=not state.check_show_file),
    )  # fmt: skip
    sample, refine = (control(state, name) for name in ("check_sample", "check_refine"))
    choices = _side_by_side(sample, control(state, "check_order"), 2)
    with_flex_width(refine, 150, 2)
    when, buttons = control(state, "check_when"), row(remove, toggle)

    def update_controls() -> None:
        names = [name for name, _ in state.check_files]
        upload.note = _loaded_note(names) if names else FORMATS_HINT
        choices[0] = refine if names else sample
        when.visible = buttons.visible = bool(names)
        toggle.label = "Hide the file" if state.check_show_file else "Show the file"

    state.follow(["check_files", "check_show_file"], update_controls)
    return [upload, choices, when, buttons]
