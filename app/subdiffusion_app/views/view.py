"""One tab: it watches the state, has the job run, and shows what comes back."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import panel as pn
from panel.io.state import set_curdoc

from subdiffusion_app import typed, warmup
from subdiffusion_app.backend import Runner
from subdiffusion_app.figures.card import Card
from subdiffusion_app.screens.screen import Screen
from subdiffusion_app.screens.tabs import TABS
from subdiffusion_app.state import State
from subdiffusion_app.views.board import Board
from subdiffusion_app.views.parts import Status
from subdiffusion_app.views.toolbars import Player, toolbar

PATIENCE = 1.0  # seconds to wait for the browser's answer to a frame
FRAME_PAUSE = 40  # milliseconds between the frames of the player


class View(pn.viewable.Viewer):
    """`only` names the cards to show. With `solved`, the first screen is computed at once."""

    def __init__(
        self, state: State, tab: str, only: Sequence[str] = (), solved: bool = False
    ) -> None:
        super().__init__()
        self.state, self.tab, self.only = state, TABS[tab], only
        self.screen: Screen | None = None
        self.cards: Sequence[Card] = ()
        self.on_screen: Callable[[], None] = lambda: None
        self._document = (
            pn.state.curdoc if pn.state.curdoc and pn.state.curdoc.session_context else None
        )
        self._loop: asyncio.AbstractEventLoop | None = None
        self._runner = Runner(self._tell, self._abandoned)
        self._active, self._closed = True, False
        self._stale = not solved
        self._pending = self._redraw = False
        self._progress: float | None = None
        self._failure = ""
        self._frame, self._sent = -1, 0.0

        self._player = Player(state) if tab == "explore" else None
        self._equation = pn.pane.LaTeX(
            "",
            renderer="katex",
            margin=0,
            styles={
                "font-size": "15px",
                "overflow-x": "auto",
                "overflow-y": "hidden",
                "line-height": "2.1",
            },
            sizing_mode="stretch_width",
        )
        self._status = Status()
        self._board = Board(self._player and self._player.layout)
        self._layout = pn.Column(
            *toolbar(state, tab), self._equation, self._status, self._board.layout,
            sizing_mode="stretch_width", margin=0, css_classes=[f"view-{tab}"],
        )  # fmt: skip

        if solved:
            self.screen, self._redraw = self.tab.final(state.snapshot()), True
        else:
            self._progress = 0.0
        self._paint()
        state.param.watch(self._on_input, list(self.tab.inputs))
        state.param.watch(self._on_look, ["theme", *self.tab.looks])
        self._status.param.watch(self._on_seen, "seen")
        self._loaded = self._document is None or pn.state.loaded
        if self._document:
            pn.state.on_session_destroyed(self._close)
            if not self._loaded:
                pn.state.onload(self._on_load)
        self.activate(True)

    def __panel__(self) -> pn.Column:
        return self._layout

    def activate(self, active: bool) -> None:
        """A tab that is not on show computes nothing."""
        self._active = active
        if active and self._stale:
            self._on_input()
        elif active:
            self._on_look()
        else:
            self._stale = self._stale or self._runner.busy
            self._runner.request(None)
            if self._player:
                self._player.stop()

    # From the state to the worker, and back.

    def _on_input(self, *events: Any) -> None:
        self._stale = not self._active
        if not self._active:
            return
        job = partial(self.tab.job, self.state.snapshot())
        try:
            self._loop = asyncio.get_running_loop()
        except RuntimeError:
            self._loop = None
        self._runner.request(job)

    def _tell(self, kind: str, value: Any) -> None:
        receive = partial(self._receive, kind, value)
        if self._closed:
            return
        if self._document:
            with set_curdoc(self._document):
                self._document.add_next_tick_callback(receive)
        elif self._loop:
            self._loop.call_soon_threadsafe(receive)
        else:
            receive()

    def _receive(self, kind: str, value: Any) -> None:
        if kind == "progress":
            self._progress = value
        elif kind == "result":
            self.screen, self._redraw, self._failure = value, True, ""
            self.state.faults = {}
        elif kind == "done":
            if self._progress is None:
                return
            self._progress = None
        else:
            self._progress, self._failure = None, self._explained(value)
            name = typed.culprit(value)
            self.state.faults = {name: str(value)} if name else {}
        self._flush()

    def _explained(self, error: Exception) -> str:
        message = str(error)
        if not isinstance(error, ValueError | ArithmeticError):
            logging.getLogger(__name__).error("A job failed", exc_info=error)
            message = f"Something went wrong inside subdiffusion: {type(error).__name__}: {error}"
        return message + ("  The last good result stays on show." if self.screen else "")

    def _abandoned(self) -> bool:
        context = self._document and self._document.session_context
        session = context and context.session
        return self._closed or bool(
            session and self._status.seen >= 0 and not session.connection_count
        )

    def _close(self, context: Any) -> None:
        self._closed, self.screen, self.cards = True, None, ()
        self._runner.request(None)

    # From here to the browser, one frame at a time.

    def _on_look(self, *events: Any) -> None:
        self._redraw = True
        if self._active:
            self._flush()

    def _on_load(self) -> None:
        """Panel drops what changes before the page has loaded, so nothing is painted until then."""
        self._loaded = True
        if self._pending:
            self._flush()

    def _on_seen(self, event: Any) -> None:
        if self._pending:
            self._flush()
        elif self._player and self._player.playing:
            self._player.step()

    def _flush(self) -> None:
        unanswered = 0 <= self._status.seen < self._frame
        self._pending = not self._loaded or (
            unanswered and time.monotonic() < self._sent + PATIENCE
        )
        if self._pending:
            return
        with set_curdoc(self._document or pn.state.curdoc), pn.io.hold(self._document):
            self._paint()
        if self._document is None:
            pn.io.push_notebook(self._layout)

    def _paint(self) -> None:
        screen, state = self.screen, self.state
        if screen and self._redraw:
            self.cards = [
                card for card in screen.cards(state) if not self.only or card.key in self.only
            ]
            self._board.show(self.cards, state.theme == "dark")
            self._equation.object = "\u2003 ".join(f"${part}$" for part in screen.equation)
            self.on_screen()
        self._redraw, self._frame, self._sent = False, self._frame + 1, time.monotonic()
        doing = (
            "Computing…"
            if warmup.ready.is_set() or screen
            else "Compiling the solver; only a first start takes long…"
        )
        self._status.words = {
            "frame": self._frame,
            "pause": FRAME_PAUSE if self._player and self._player.playing else 0,
            "progress": self._progress,
            "summary": screen.summary if screen else "",
            "doing": "" if self._progress is None else doing,
            "failure": self._failure,
            "remarks": "\n".join(screen.remarks if screen else ()),
        }
