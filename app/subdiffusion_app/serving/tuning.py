"""Where we reach into Panel's internals: for speed, and around its faults."""

import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.server.session import ServerSession
from panel.io import document
from panel.util import edit_readonly

TEXTS = {"words", "html", "query"}  # the parameters of our own parts that only the server sets


def answer_at_once(component: Any, name: str) -> None:
    """Panel holds a change for 20 to 50 ms, to merge it with the next. Our runner does that."""
    component._priority_changes = [name]


def ignore_stray_indices(slider: Any) -> None:
    """A DiscreteSlider takes each number that it gets for an index, and fails beyond its options.

    A move can arrive just after the options have become fewer. And its `value_throttled`, which we
    never use, is sent out as a value but read as an index.
    """
    read = slider._process_property_change

    def guarded(changes: dict[str, Any]) -> Any:
        stale = changes.get("value", 0) >= len(slider.options)
        dropped = {"value_throttled", "value"} if stale else {"value_throttled"}
        return read({name: new for name, new in changes.items() if name not in dropped})

    slider._process_property_change = guarded


def loaded(extension: str) -> bool:
    return extension in pn.extension._loaded_extensions


def katex_styles() -> str:
    """Without its fonts, which we serve ourselves."""
    return re.sub(r"@font-face\{.*?\}", "", _katex_file("katex.min.css"))


def katex_script() -> str:
    return _katex_file("katex.min.js")


def _katex_file(name: str) -> str:
    """Of the KaTeX that Panel bundles, or nothing if it has moved."""
    bundled = (Path(pn.__file__).parent / "dist" / "bundled" / "katex").rglob(name)
    return next((path.read_text(encoding="utf-8") for path in bundled), "")


def mute_busy(page: Any) -> None:
    """A Page follows the server's busy flag, and so would be sent each move of each visitor."""
    with edit_readonly(page):
        page.busy = False  # cuts the link in panel-material-ui 0.16
    while getattr(page, "_busy_watchers", None):  # and in 0.17
        pn.state.param.unwatch(page._busy_watchers.pop())
    page._watch_busy = lambda: None


def send_without_delay() -> None:
    """Bokeh writes a message in small pieces, on which TCP would wait 40 ms for an answer."""
    with suppress(AttributeError):
        for connection in pn.state.curdoc.session_context.session._subscribed_connections:
            connection._socket.set_nodelay(True)


@cache
def never_echo() -> None:
    """A visitor's change that arrives during a hold would be sent back, and undo their next one.

    Panel 1.11 leaves a hold open between two callbacks, and so would reopen a menu or tug a slider.
    """
    send = ServerSession._document_patched

    def unless_theirs(self: ServerSession, event: Any) -> None:
        if event.setter is not self or self.connection_count > 1:
            send(self, event)

    ServerSession._document_patched = unless_theirs  # type: ignore[method-assign]


# Panel 1.11 needs nothing below. It can go with Python 3.11, whose newest Panel is 1.9.
OLD_PANEL = tuple(map(int, pn.__version__.split(".")[:2])) < (1, 11)


@cache
def deliver_every_message() -> None:
    """Panel 1.9 leaves a message unsent if it is queued while the one before is being written."""
    if not hasattr(document, "_WRITE_MSGS"):
        return
    write_queued = document._dispatch_msgs

    async def write_all(doc: Any) -> None:
        await write_queued(doc)
        while doc in document._WRITE_MSGS and doc not in document._WRITE_BLOCK:
            document._WRITE_BLOCK[doc] = True
            await write_queued(doc)

    document._dispatch_msgs = write_all


class Equation(pn.pane.LaTeX):
    """With each new text Panel would reset the styles too, in a notebook to those of its CDN."""

    if OLD_PANEL:

        def _update(self, ref: str, model: Any) -> None:
            model.text = self._get_properties(model.document)["text"]


class PlainUpdates:
    """Writes texts straight to a component's model.

    On each change Panel would work out the theme's styles anew, and search the whole plot inside:
    thirty times the cost of the update itself.
    """

    if OLD_PANEL:

        @property
        def _linked_properties(self) -> tuple[str, ...]:
            return tuple(set(super()._linked_properties) - TEXTS)  # type: ignore[misc]

        def _update_properties(self, *events: Any, doc: Any) -> dict[str, Any]:
            changes = {event.name: event.new for event in events}
            if changes.keys() <= TEXTS:
                return changes
            return super()._update_properties(*events, doc=doc)  # type: ignore[misc]

        def _update_model(
            self, events: Any, msg: dict[str, Any], root: Any, model: Any, *rest: Any
        ) -> None:
            if msg.keys() <= TEXTS:
                model.data.update(**msg)
            else:
                super()._update_model(events, msg, root, model, *rest)  # type: ignore[misc]
