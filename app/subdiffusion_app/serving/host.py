"""Lets worker threads update a page, whether it is on a server or in a notebook.

Widgets may be changed only on the event loop that owns them. A host gives access to that loop, and
the two kinds of host have the same methods.
"""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import panel as pn
from panel.io.state import set_curdoc


class ServerHost:
    """One visitor's session on a Bokeh server. `ready` is true once the page has loaded."""

    def __init__(self, on_load: Callable[[], None], on_close: Callable[[], None]) -> None:
        self._document = pn.state.curdoc
        self._context = self._document.session_context
        self._loop = self._context.server_context.application_context.io_loop
        # Panel loses changes that are made after it has sent the page and before that has loaded.
        self.ready = pn.state.loaded

        def mark_ready() -> None:
            self.ready = True
            on_load()

        if not self.ready:
            pn.state.onload(mark_ready)
        pn.state.on_session_destroyed(lambda context: on_close())

    @property
    def is_closed(self) -> bool:
        """True as soon as the page closes, though Bokeh keeps the session for half a minute."""
        session = self._context.session
        return bool(
            session and (session.destroyed or (self.ready and not session.connection_count))
        )

    def remember_loop(self) -> None:
        """Do nothing, since the event loop of a session never changes."""

    def post(self, callback: Callable[[], None], delay: float = 0) -> None:
        """Run `callback` on the event loop after `delay` seconds. Any thread may call this."""

        # Bokeh's add_next_tick_callback is not used: when called from another thread, it can lose
        # the callback while a `hold` of the document is ending.
        async def locked(document: Any) -> None:
            with set_curdoc(document):
                callback()

        run = (self._context.with_locked_document, locked)
        if delay:
            self._loop.add_callback(self._loop.call_later, delay, *run)
        else:
            self._loop.add_callback(*run)

    @contextmanager
    def batch(self, root: pn.viewable.Viewable) -> Iterator[None]:
        """Send all changes that are made in this block to the browser as one message."""
        with set_curdoc(self._document), pn.io.hold(self._document):
            yield


class NotebookHost:
    """An output cell of a notebook, or a plain script with no browser at all."""

    ready, is_closed = True, False

    def __init__(self) -> None:
        self._loop: asyncio.AbstractEventLoop | None = None

    def remember_loop(self) -> None:
        """Keep the caller's event loop for `post`. Call this before starting a job."""
        with suppress(RuntimeError):  # a plain script has no loop
            self._loop = asyncio.get_running_loop()

    def post(self, callback: Callable[[], None], delay: float = 0) -> None:
        """With no event loop, run `callback` on this thread, or drop it if it has a `delay`."""
        if self._loop and delay:
            self._loop.call_soon_threadsafe(self._loop.call_later, delay, callback)
        elif self._loop:
            self._loop.call_soon_threadsafe(callback)
        elif not delay:
            callback()

    @contextmanager
    def batch(self, root: pn.viewable.Viewable) -> Iterator[None]:
        """Send the changes to `root` to the notebook at the end of this block."""
        yield
        pn.io.push_notebook(root)


def current_host(
    on_load: Callable[[], None], on_close: Callable[[], None]
) -> ServerHost | NotebookHost:
    """The host of the page that is being built. Only a server calls `on_load` and `on_close`."""
    served = pn.state.curdoc and pn.state.curdoc.session_context
    return ServerHost(on_load, on_close) if served else NotebookHost()
