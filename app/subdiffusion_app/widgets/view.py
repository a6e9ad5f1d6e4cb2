"""One tab: it watches the state, has the job run, and shows what comes back."""

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn

from subdiffusion_app.charts.card import Card, Offer
from subdiffusion_app.remedies import for_page
from subdiffusion_app.screen import Screen
from subdiffusion_app.serving import warmup
from subdiffusion_app.serving.backend import Runner
from subdiffusion_app.serving.host import Notebook, current_host
from subdiffusion_app.serving.tuning import answer_at_once
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tab import Tab
from subdiffusion_app.widgets.board import Board
from subdiffusion_app.widgets.equation import equation, text_of
from subdiffusion_app.widgets.parts import Status
from subdiffusion_app.widgets.player import Player
from subdiffusion_app.widgets.rows import beside
from subdiffusion_app.widgets.sequel import Sequel

PATIENCE = 5.0  # seconds to wait for the browser's answer to a frame
HURRY = 1.0  # seconds between two frames, below which the second must be answered
FRAME_PAUSE = 40  # milliseconds between the frames of the player
# Seconds of waiting after which the page says so, whether or not the job reports. Any sooner, and a
# busy server would fall further behind by saying that it is busy.
QUIET = 1.0
LESSON_ROOM, REMARK_ROOM = 76, 28  # pixels that the plots give up, so that a lesson fits a screen
COMPILING = "Compiling the solver. Only the very first start takes long…"


class View(pn.viewable.Viewer):
    """`only` names a card to show alone. With `solved`, the first screen is computed at once."""

    def __init__(self, state: Settings, tab: Tab, only: str = "", solved: bool = False) -> None:
        super().__init__()
        self.state, self.tab, self.only = state, tab, only
        self.screen: Screen | None = None  # the one on show
        self.cards: Sequence[Card] = ()
        self._followers: list[Callable[[], object]] = []
        self.with_each_frame: Callable[[], object] = lambda: None  # shares the frame's message
        self._host = current_host(self._resume, self._close)
        self._runner = Runner(self._tell, lambda: self._host.gone)
        self._inbox: deque[tuple[str, Any]] = deque()
        self._sequel = Sequel(self._host, self._receive_later)
        self._active, self._stale = True, not solved

        # What the next frame is to show, and whether one is waiting.
        self._next = self.tab.final(state.snapshot()) if solved else None
        self._progress = None if solved else 0.0
        self._failure = ""
        self._frame, self._pending, self._painted = -1, False, 0.0
        self._awaited: object = None  # stands for the present wait for a finished job

        self._player = None if tab.player is None else Player(state, tab.player)
        self._equation = equation(served=not isinstance(self._host, Notebook))
        self._status = Status()
        answer_at_once(self._status, "seen")
        self._board = Board(self._accept, self._player.layout if self._player else None)
        result = [self._equation, self._status, self._board.layout]
        if not only and (panel := tab.panel(self)):
            result = [beside(panel, result)]
        self._layout = pn.Column(
            *tab.toolbar(self), *result,
            sizing_mode="stretch_width", margin=0, css_classes=[f"view-{tab.key}"],
        )  # fmt: skip
        self._paint()

        state.param.watch(self._on_input, list(self.tab.inputs))
        state.param.watch(self._on_look, ["theme", "lesson", *self.tab.looks])
        self._status.param.watch(self._on_seen, "seen")
        if self._stale:
            self._on_input()
        else:
            self._go_on()

    def __panel__(self) -> pn.Column:
        return self._layout

    def follow(self, show: Callable[[], object]) -> None:
        """Call `show` whenever a screen has been drawn."""
        self._followers.append(show)

    def activate(self, active: bool) -> None:
        """A tab that is not on show computes nothing."""
        if active == self._active:
            return
        self._active = active
        if active:
            if self._stale:
                self._progress = 0.0
                self._on_input()
            else:
                self._go_on()
            self._on_look()
        else:
            self._stale, self._awaited = (
                self._awaited is not None or self._progress is not None,
                None,
            )
            self._sequel.cancel()
            self._runner.request(None)
            if self._player:
                self._player.stop()

    def _close(self) -> None:
        self.screen, self._next, self.cards = None, None, ()
        self._sequel.cancel()
        self._runner.request(None)

    # From the state to the worker, and back.

    def _on_input(self, *events: Any) -> None:
        self._stale = not self._active
        self._sequel.cancel()
        if self._active:
            self._host.enter()
            self._runner.request(partial(self.tab.job, self.state.snapshot()))
            if self._awaited is None:
                self._awaited = wait = object()
                self._host.post(partial(self._still_waiting, wait), QUIET)

    def _still_waiting(self, wait: object) -> None:
        if wait is self._awaited and self._progress is None:
            self._receive("progress", 0.0)

    def _tell(self, kind: str, value: Any) -> None:
        self._inbox.append((kind, value))
        self._host.post(self._read_inbox)

    def _read_inbox(self) -> None:
        """One frame for all that has come, so that a server which lags has less to send."""
        news = False
        while self._inbox:
            self._sequel.cancel()  # of an earlier job, whose end crossed with new input
            news |= self._note(*self._inbox.popleft())
        if news:
            self._flush()

    def _receive_later(self, kind: str, value: Any) -> None:
        if kind == "result" and value.proposal:
            self.state.param.update(value.proposal)
        elif kind != "progress" or self._progress is not None:  # what nobody awaits is silent
            self._receive(kind, value)

    def _go_on(self) -> None:
        """Have the last screen's later work done."""
        if (screen := self._next or self.screen) and screen.later and self._active:
            self._host.enter()
            self._sequel.after_rest(screen.later, urgent=screen.draft)

    def _accept(self, offer: Offer) -> None:
        if offer.work is None:
            self.state.param.update(offer.changes)
        elif self._awaited is None and self._progress is None and not self._failure:
            self._host.enter()
            self._receive("progress", 0.0)
            self._sequel.start(offer.work)

    def _receive(self, kind: str, value: Any) -> None:
        if self._note(kind, value):
            self._flush()

    def _note(self, kind: str, value: Any) -> bool:
        """Whether the page has news to show."""
        if kind in ("done", "failure"):
            self._awaited = None
        if kind == "done":
            self._go_on()
        if kind == "progress":
            self._progress = value
        elif kind == "result":
            self._next, self._failure = value, ""
            self.state.faults = {}
            if value.draft:
                self._progress = self._progress or 0.0
        elif kind == "failure":
            self._progress, self._failure = None, self._explained(value)
            name = typed.culprit(value)
            self.state.faults = {name: str(for_page(value))} if name else {}
        elif self._progress is None or ((last := self._next or self.screen) and last.draft):
            return False  # done, and the page has nothing else to say
        else:
            self._progress = None
        return True

    def _explained(self, error: Exception) -> str:
        message = str(for_page(error))
        if not isinstance(error, ValueError | ArithmeticError):
            logging.getLogger(__name__).error("A job failed", exc_info=error)
            message = f"Something went wrong inside subdiffusion: {type(error).__name__}: {error}"
        return message + ("\nThe last good result stays on show." if self.screen else "")

    # From here to the browser, one frame at a time.

    def _on_look(self, *events: Any) -> None:
        self._next = self._next or self.screen
        if self._active:
            self._host.enter()
            self._flush()

    def _on_seen(self, event: Any) -> None:
        if self._pending:
            self._flush()
        elif self._player and self._player.playing:
            self._player.step()

    def _resume(self, frame: int | None = None) -> None:
        """Send a waiting frame now that the page has loaded, or has left `frame` unanswered."""
        if self._pending and frame in (None, self._frame):
            self._flush(regardless=True)

    def _flush(self, regardless: bool = False) -> None:
        unanswered = 0 <= self._status.seen < self._frame and not regardless
        if unanswered and not self._pending:
            self._host.post(partial(self._resume, self._frame), PATIENCE)
        self._pending = unanswered or not self._host.ready
        if not self._pending:
            with self._host.batch(self._layout):
                self._paint()

    def _paint(self) -> None:
        if self._next:
            self.screen, self._next = self._next, None
            cards = self.screen.cards(self.state)
            alone = [replace(card, wide=True) for card in cards if card.key == self.only]
            lesson = self.state.lesson_on(self.tab.key)
            self.cards = alone or cards
            above = LESSON_ROOM + REMARK_ROOM * bool(self.screen.remarks) if lesson else 0
            self._board.show(self.cards, self.state.theme == "dark", above + self.tab.room)
            self._equation.object = text_of(self.screen.equation)
            for show in self._followers:
                show()
        screen = self.screen
        doing = "Computing…" if screen or warmup.ready.is_set() else COMPILING
        playing = bool(self._player and self._player.playing)
        # The browser answers each new number. That costs the server, and lone frames cannot queue.
        now, before = time.monotonic(), self._painted
        self._frame += playing or self._status.seen < 0 or now < before + HURRY
        self._painted = now
        self.with_each_frame()
        self._status.words = {
            "frame": self._frame,
            "pause": FRAME_PAUSE if playing else 0,
            "progress": self._progress,
            "summary": screen.summary if screen else "",
            "doing": "" if self._progress is None else doing,
            "failure": self._failure,
            "remarks": "\n".join(screen.remarks if screen else ()),
        }
