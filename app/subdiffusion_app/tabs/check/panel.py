"""The three steps: choose a solution, take its source, and bring the results."""

from pathlib import Path
from typing import Any, ClassVar

import panel_material_ui as pmui
import param

from subdiffusion_app.tab import Stage
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.parts import STYLE, Part, Words
from subdiffusion_app.widgets.rows import row, sized
from subdiffusion_app.widgets.upload import MAX_FILES, Upload

HERE = Path(__file__).parent
FORMATS = f"2 to {MAX_FILES} resolutions, each a file of x and u: CSV, XLSX, NPY, NPZ or MAT."


class Listing(Part):
    """A program in each language, as plain text, with a button that copies it."""

    texts = param.Dict({})
    _esm = (HERE / "listing.js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [STYLE, (HERE / "listing.css").read_text(encoding="utf-8")]


def panel(stage: Stage) -> list[Any]:
    state, listing = stage.state, Listing(margin=(2, 10, 4, 10), css_classes=["check-listing"])

    def show() -> None:
        listing.texts = stage.screen.result if stage.screen else {}

    stage.follow(show)
    return [
        _step("1. Choose a solution", "More terms: the Problem tab."),
        control(state, "check_u"),
        _pair(control(state, "kappa", hint=False), control(state, "T", hint=False), 3),
        _step("2. Paste its data into your solver"),
        listing,
        _step("3. Drop your results"),
        *_results(state),
    ]


def _step(title: str, hint: str = "") -> Words:
    return Words(html=f'<b>{title}</b> <span class="hint">{hint}</span>', margin=(4, 10, 0, 10))


def _pair(wide: Any, narrow: Any, growth: int) -> Any:
    return row(sized(wide, 170, growth), sized(narrow, 110), basis=None, align="start")


def _loaded(names: list[str]) -> str:
    listed = ", ".join(names)
    return f"Loaded: {listed if len(listed) <= 90 or len(names) == 1 else f'{len(names)} files'}."


def _results(state: Any) -> list[Any]:
    def receive(files: dict[str, bytes]) -> None:
        """A single file joins the others, as it cannot be checked alone."""
        kept = dict(state.check_files[1 - MAX_FILES :]) if len(files) == 1 else {}
        room = sum(map(len, (kept | files).values())) <= upload.most_bytes
        state.check_files = tuple(((kept | files) if room else files).items())

    upload = Upload(receive, prompt="Drop the files here", most_files=MAX_FILES)
    forget = pmui.Button(
        label="Remove the files", variant="outlined", size="small", margin=(2, 10),
        on_click=lambda event: state.param.update(check_files=()),
    )  # fmt: skip
    sample, refine = (control(state, name) for name in ("check_sample", "check_refine"))
    choices = _pair(sample, control(state, "check_order"), 2)
    sized(refine, 170, 2)
    more = _pair(control(state, "check_when"), control(state, "check_column"), 2)

    def show() -> None:
        names = [name for name, _ in state.check_files]
        upload.note = _loaded(names) if names else FORMATS
        choices[0] = refine if names else sample
        more.visible = forget.visible = bool(names)

    state.follow(["check_files"], show)
    return [upload, choices, more, forget]
