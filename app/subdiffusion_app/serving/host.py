"""Where a view lives, a server's session or a notebook, and how other threads reach it there."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import panel as pn
from panel.io.state import set_curdoc


class Session:
    """One visitor's page."""

    def __init__(self, on_load: Callable[[], None], on_close: Callable[[], None]) -> None:
        self._document = pn.state.curdoc
        self._context = self._document.session_context
        self._loop = self._context.server_context.application_context.io_loop
        # Panel drops what changes between sending the page and the end of its loading.
        self.ready = pn.state.loaded

        def loaded() -> None:
            self.ready = True
            on_load()

        if not self.ready:
            pn.state.onload(loaded)
        pn.state.on_session_destroyed(lambda context: on_close())

    @property
    def gone(self) -> bool:
        """True as soon as the page closes; Bokeh keeps the session for half a minute more."""
        session = self._context.session
        return bool(
            session and (session.destroyed or (self.ready and not session.connection_count))
        )

    def enter(self) -> None:
        """Note the caller's event loop. A session's never changes."""

    def post(self, callback: Callable[[], None], delay: float = 0) -> None:
        # Not add_next_tick_callback: from another thread, it can get lost in a hold that is ending.
        async def locked(document: Any) -> None:
            with set_curdoc(document):
                callback()

        run = (self._context.with_locked_document, locked)
        self._loop.add_callback(*((self._loop.call_later, delay, *run) if delay else run))

    @contextmanager
    def batch(self, root: pn.viewable.Viewable) -> Iterator[None]:
        """All changes inside reach the browser as one message."""
        with set_curdoc(self._document), pn.io.hold(self._document):
            yield


class Notebook:
    """An output cell, or a plain script with no browser at all."""

    ready, gone = True, False

    def __init__(self) -> None:
        self._loop: asyncio.AbstractEventLoop | None = None

    def enter(self) -> None:
        with suppress(RuntimeError):
            self._loop = asyncio.get_running_loop()

    def post(self, callback: Callable[[], None], delay: float = 0) -> None:
        if self._loop and delay:
            self._loop.call_soon_threadsafe(self._loop.call_later, delay, callback)
        elif self._loop:
            self._loop.call_soon_threadsafe(callback)
        elif not delay:
            callback()

    @contextmanager
    def batch(self, root: pn.viewable.Viewable) -> Iterator[None]:
        yield
        pn.io.push_notebook(root)


def current_host(on_load: Callable[[], None], on_close: Callable[[], None]) -> Session | Notebook:
    served = pn.state.curdoc and pn.state.curdoc.session_context
    return Session(on_load, on_close) if served else Notebook()
