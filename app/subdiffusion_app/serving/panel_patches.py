"""Patches of Panel and Bokeh, for speed and to work around their bugs.

No other module uses their private members, so look here first after an upgrade.
"""

import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.server.session import ServerSession
from panel.io import document
from panel.util import edit_readonly

# The parameters of our own components that only the server sets.
TEXT_PARAMETERS = {"contents", "html", "query"}


def skip_debounce(component: Any, name: str) -> None:
    """Pass on the browser's changes of the parameter `name` at once.

    Panel would wait 20 to 50 ms to merge each with the next, but `Runner` already merges requests.
    """
    component._priority_changes = [name]


def ignore_stray_indices(slider: Any) -> None:
    """Keep a DiscreteSlider from failing on a number that is not an index of its options.

    The browser can send such a number just after the options have become fewer. The slider also
    sends out `value_throttled`, which we never use, as a value but reads it back as an index.
    """
    process_change = slider._process_property_change

    def guarded(changes: dict[str, Any]) -> Any:
        out_of_range = changes.get("value", 0) >= len(slider.options)
        dropped = {"value_throttled", "value"} if out_of_range else {"value_throttled"}
        return process_change({name: new for name, new in changes.items() if name not in dropped})

    slider._process_property_change = guarded


def is_loaded(extension: str) -> bool:
    return extension in pn.extension._loaded_extensions


def katex_styles() -> str:
    """KaTeX's style sheet without its font declarations, since we supply the fonts ourselves."""
    return re.sub(r"@font-face\{.*?\}", "", _katex_file("katex.min.css"))


def katex_script() -> str:
    return _katex_file("katex.min.js")


def _katex_file(name: str) -> str:
    """The text of a file of the KaTeX that Panel bundles, or "" if it is not found."""
    bundled = (Path(pn.__file__).parent / "dist" / "bundled" / "katex").rglob(name)
    return next((path.read_text(encoding="utf-8") for path in bundled), "")


def ignore_busy_flag(page: Any) -> None:
    """Disconnect a Page from the busy flag, which all sessions of a server share.

    Otherwise every page would get a message whenever any visitor moves a slider.
    """
    with edit_readonly(page):
        page.busy = False  # disconnects it in panel-material-ui 0.16
    while getattr(page, "_busy_watchers", None):  # and in 0.17
        pn.state.param.unwatch(page._busy_watchers.pop())
    page._watch_busy = lambda: None


def send_without_delay() -> None:
    """Set TCP_NODELAY on this session's websockets.

    Bokeh writes a message in small pieces, and TCP would wait 40 ms for an acknowledgement between
    them.
    """
    with suppress(AttributeError):
        for connection in pn.state.curdoc.session_context.session._subscribed_connections:
            connection._socket.set_nodelay(True)


@cache
def suppress_echoes() -> None:
    """Keep the server from sending a change back to the only page of the session that made it.

    Bokeh does so if the change arrives while the document is on hold, and the echo undoes the
    visitor's next change. Panel 1.11 leaves a hold open between two callbacks, so menus would
    reopen and sliders would jump back.
    """
    send = ServerSession._document_patched

    def send_unless_echo(self: ServerSession, event: Any) -> None:
        if event.setter is not self or self.connection_count > 1:
            send(self, event)

    ServerSession._document_patched = send_unless_echo  # type: ignore[method-assign]


@cache
def cache_model_defaults() -> None:
    """Remember two facts about each Bokeh class, which Bokeh works out anew for each property.

    A page reads thousands of properties while it is built.
    """
    with suppress(AttributeError):
        overridden: Any = cache(HasProps._overridden_defaults.__func__)  # type: ignore[attr-defined]
        is_unstable, known = PropertyDescriptor.has_unstable_default, {}

        def has_unstable_default(self: Any, obj: Any) -> bool:
            if (key := (self, type(obj))) not in known:
                known[key] = is_unstable(self, obj)
            return known[key]

        HasProps._overridden_defaults = classmethod(overridden)  # type: ignore[method-assign, assignment]
        PropertyDescriptor.has_unstable_default = has_unstable_default  # type: ignore[method-assign]


# Panel 1.11 needs none of the patches below. They can be removed together with the support for
# Python 3.11, whose newest Panel is 1.9.
OLD_PANEL = tuple(map(int, pn.__version__.split(".")[:2])) < (1, 11)


@cache
def deliver_every_message() -> None:
    """Fix Panel 1.9, which does not send a message that is queued while another is being sent."""
    if not hasattr(document, "_WRITE_MSGS"):
        return
    write_queued = document._dispatch_msgs

    async def write_all(doc: Any) -> None:
        await write_queued(doc)
        while doc in document._WRITE_MSGS and doc not in document._WRITE_BLOCK:
            document._WRITE_BLOCK[doc] = True
            await write_queued(doc)

    document._dispatch_msgs = write_all


class EquationPane(pn.pane.LaTeX):
    """A LaTeX pane that updates only its text.

    Panel 1.9 would reset the style sheets too, and in a notebook would fetch them from its CDN.
    """

    if OLD_PANEL:

        def _update(self, ref: str, model: Any) -> None:
            model.text = self._get_properties(model.document)["text"]


class FastTextUpdates:
    """A mixin that writes changes of `TEXT_PARAMETERS` straight to a component's Bokeh model.

    On each change, Panel 1.9 would recompute the theme's styles and traverse the whole plot inside
    the component. That costs thirty times as much as the update itself.
    """

    if OLD_PANEL:

        @property
        def _linked_properties(self) -> tuple[str, ...]:
            return tuple(set(super()._linked_properties) - TEXT_PARAMETERS)  # type: ignore[misc]

        def _update_properties(self, *events: Any, doc: Any) -> dict[str, Any]:
            changes = {event.name: event.new for event in events}
            if changes.keys() <= TEXT_PARAMETERS:
                return changes
            return super()._update_properties(*events, doc=doc)  # type: ignore[misc]

        def _update_model(
            self, events: Any, msg: dict[str, Any], root: Any, model: Any, *rest: Any
        ) -> None:
            if msg.keys() <= TEXT_PARAMETERS:
                model.data.update(**msg)
            else:
                super()._update_model(events, msg, root, model, *rest)  # type: ignore[misc]
