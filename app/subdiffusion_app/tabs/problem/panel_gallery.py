"""The gallery below the plots: a small picture for each example, which loads it."""

import json
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import param

from subdiffusion_app.tab import TabView
from subdiffusion_app.tabs.problem.gallery import LESSONS, SHORT_TITLES
from subdiffusion_app.widgets.components import STYLE, Component

FILE = Path(__file__).with_name("thumbnails.json")  # tests/app/thumbnails.py draws them


@cache
def _examples() -> list[list[str]]:
    pictures = json.loads(FILE.read_text(encoding="utf-8"))
    return [[key, name, LESSONS[key].title, pictures[key]] for key, name in SHORT_TITLES.items()]


class Gallery(Component):
    """`examples` holds the key, the short and the full title, and the SVG of each."""

    examples = param.List()
    selected = param.String()
    _esm = FILE.with_name("gallery.js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [STYLE, FILE.with_name("gallery.css").read_text("utf-8")]

    def __init__(self, state: Any) -> None:
        super().__init__(examples=_examples(), margin=(2, 0, 4, 0))
        self._state = state
        state.follow(["lesson"], lambda: self.param.update(selected=state.lesson))

    def _handle_msg(self, data: Any) -> None:
        if isinstance(data, str) and data in LESSONS:
            self._state.load_lesson(data)


def gallery(view: TabView) -> list[Any]:
    return [Gallery(view.state)]
