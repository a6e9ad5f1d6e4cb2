"""The view of one tab: it watches the state, runs the tab's job, and shows the results.

A change of an input requests a job from a `Runner`. The runner's messages come back from a worker
thread through an inbox, and update what is to be shown. That is sent to the browser as a frame: one
message with the cards, the equation and the status line. When frames follow each other quickly, the
next is sent only after the browser has acknowledged the last, so a drag builds up no backlog.
"""

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn

from subdiffusion.remarks import silenced
from subdiffusion_app.charts.card import Card, CardAction, applied
from subdiffusion_app.charts.remarks import remarks_html
from subdiffusion_app.remedies import for_page
from subdiffusion_app.screen import Screen
from subdiffusion_app.serving import warmup
from subdiffusion_app.serving.backend import Runner
from subdiffusion_app.serving.host import NotebookHost, current_host
from subdiffusion_app.serving.panel_patches import skip_debounce
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tab import Tab
from subdiffusion_app.widgets.card_grid import CardGrid
from subdiffusion_app.widgets.components import StatusLine
from subdiffusion_app.widgets.deferred_jobs import DeferredJobRunner
from subdiffusion_app.widgets.equation import equation_pane, inline_math
from subdiffusion_app.widgets.player import Player

ACK_TIMEOUT_SECONDS = 5.0  # the longest wait for the browser to acknowledge a frame
RAPID_FRAME_SECONDS = 1.0  # a frame that follows another within this time must be acknowledged
PLAY_PAUSE_MS = 40  # the pause between two frames of Play
# After this wait the page shows that it is computing, even if the job has reported no progress. Any
# sooner, and a busy server would fall further behind by sending these messages.
SHOW_BUSY_SECONDS = 1.0
# Pixels by which the plots shrink during a lesson, so that its text and a remark fit on the screen.
LESSON_HEIGHT, REMARK_HEIGHT = 76, 28
COMPILING = "Compiling the solver. Only the very first start takes long…"


class View(pn.viewable.Viewer):
    """A tab's own widgets, its equation, its status line and its cards.

    Args:
        state: The visitor's settings.
        tab: The tab to show.
        only: The key of a card to show alone.
        compute_now: Compute the first result before returning, and not in the background.
    """

    @silenced()  # the status line shows the warnings
    def __init__(
        self, state: Settings, tab: Tab, only: str = "", compute_now: bool = False
    ) -> None:
        super().__init__()
        self.state, self.tab, self.only = state, tab, only
        self.screen: Screen | None = None  # the displayed result
        self.cards: Sequence[Card] = ()
        self._screen_callbacks: list[Callable[[], object]] = []
        # Called for each frame. Whatever it changes reaches the browser in the frame's message.
        self.on_frame: Callable[[], object] = lambda: None
        self._host = current_host(self._send_pending_frame, self._close)
        self._runner = Runner(self._post_message, lambda: self._host.is_closed)
        self._inbox: deque[tuple[str, Any]] = deque()
        self._deferred_runner = DeferredJobRunner(self._host, self._on_deferred_message)
        self._active = True
        self._stale = not compute_now  # whether the job must run when the view becomes active
        self._wait_token: object = None  # identifies the present wait for a job to end, if any

        # What the next frame is to show. A progress of None means that no bar is shown.
        self._next_screen = self.tab.final(state.snapshot()) if compute_now else None
        self._progress = None if compute_now else 0.0
        self._failure = ""

        self._frame_number = -1
        self._frame_pending = False  # whether a frame is waiting until the browser is ready for it
        self._last_frame_time = 0.0

        self._player = None if tab.player is None else Player(state, tab)
        self._equation = equation_pane(served=not isinstance(self._host, NotebookHost))
        self._status = StatusLine()
        skip_debounce(self._status, "seen")
        self._grid = CardGrid(self._on_offer, self._player.layout if self._player else None)
        self._layout = pn.Column(
            *(() if only else tab.above_result(self)),
            self._equation, self._status, self._grid.layout,
            *(() if only else tab.below_result(self)),
            sizing_mode="stretch_width", margin=0, css_classes=[f"view-{tab.key}"],
        )  # fmt: skip
        self._draw_frame()

        state.param.watch(self._on_input, list(self.tab.inputs))
        state.param.watch(self._redraw, ["theme", "lesson", *self.tab.display_settings])
        self._status.param.watch(self._on_acknowledgement, "seen")
        if self._stale:
            self._on_input()
        else:
            self._schedule_deferred_job()

    def __panel__(self) -> pn.Column:
        return self._layout

    def follow(self, show: Callable[[], object]) -> None:
        """Call `show` now if there is a screen, and whenever another has been drawn."""
        self._screen_callbacks.append(show)
        if self.screen:
            show()

    def set_active(self, active: bool) -> None:
        """Say whether this tab is selected. An inactive view computes nothing."""
        if active == self._active:
            return
        self._active = active
        if active:
            if self._stale:
                self._progress = 0.0
                self._on_input()
            else:
                self._schedule_deferred_job()
            self._redraw()
        else:
            self._stale = self._is_computing()
            self._wait_token = None
            self._deferred_runner.cancel()
            self._runner.request(None)
            if self._player:
                self._player.stop()

    def _is_computing(self) -> bool:
        return self._wait_token is not None or self._progress is not None

    def _close(self) -> None:
        self.screen, self._next_screen, self.cards = None, None, ()
        self._deferred_runner.cancel()
        self._runner.request(None)

    # Starting jobs, and handling their messages.

    def _on_input(self, *events: Any) -> None:
        """Run the job for the present settings, or if the view is inactive, mark it as stale."""
        self._stale = not self._active
        self._deferred_runner.cancel()
        if self._active:
            self._host.remember_loop()
            self._runner.request(partial(self.tab.job, self.state.snapshot()))
            if self._wait_token is None:
                self._wait_token = token = object()
                self._host.post(partial(self._show_busy_if_waiting, token), SHOW_BUSY_SECONDS)

    def _show_busy_if_waiting(self, token: object) -> None:
        if token is self._wait_token and self._progress is None:
            self._on_message("progress", 0.0)

    def _post_message(self, kind: str, value: Any) -> None:
        """Pass a message of the runner from the worker thread to the event loop."""
        self._inbox.append((kind, value))
        self._host.post(self._read_inbox)

    def _read_inbox(self) -> None:
        """Apply all waiting messages and send one frame, so a lagging server has less to send."""
        changed = False
        while self._inbox:
            # An earlier job that ended just as new input came may have scheduled its deferred job.
            self._deferred_runner.cancel()
            changed |= self._apply_message(*self._inbox.popleft())
        if changed:
            self._send_frame()

    def _on_deferred_message(self, kind: str, value: Any) -> None:
        """Handle a deferred job's message. Its progress shows only if a bar is already shown."""
        if kind == "result" and value.proposed_settings:
            self.state.param.update(value.proposed_settings)
        elif kind != "progress" or self._progress is not None:
            self._on_message(kind, value)

    def _schedule_deferred_job(self) -> None:
        """Schedule the deferred job of the latest screen, if it has one."""
        if (screen := self._next_screen or self.screen) and screen.deferred and self._active:
            self._host.remember_loop()
            self._deferred_runner.start_when_idle(screen.deferred, urgent=screen.provisional)

    def _on_offer(self, action: CardAction) -> None:
        """Apply the settings of a card's button or gesture, or start the button's job."""
        if action.work is None:
            self.state.param.update(applied(action.changes, self.state))
        elif not self._is_computing() and not self._failure:
            self._host.remember_loop()
            self._on_message("progress", 0.0)
            self._deferred_runner.start(action.work)

    def _on_message(self, kind: str, value: Any) -> None:
        if self._apply_message(kind, value):
            self._send_frame()

    def _apply_message(self, kind: str, value: Any) -> bool:
        """Update what the next frame is to show, and return whether a frame is needed."""
        if kind == "progress":
            self._progress = value
        elif kind == "result":
            self._next_screen, self._failure = value, ""
            self.state.error_messages = {}
            if value.provisional:
                self._progress = self._progress or 0.0
        elif kind == "failure":
            self._wait_token = None
            self._progress, self._failure = None, self._describe_failure(value)
            name = typed.setting_at_fault(value)
            self.state.error_messages = {name: self._beside_control(name, value)} if name else {}
        else:  # "done"
            self._wait_token = None
            self._schedule_deferred_job()
            latest = self._next_screen or self.screen
            if self._progress is None or (latest and latest.provisional):
                return False  # there is no progress bar, or it stays until the result is complete
            self._progress = None
        return True

    def _beside_control(self, name: str, error: Exception) -> str:
        """The text under the control `name`. A formula's error need not repeat that name there."""
        found = for_page(error, self.tab.remedies)
        return found.details["without_name"] if found.details.get("about") == name else str(found)

    def _describe_failure(self, error: Exception) -> str:
        """The status line's text for `error`. An error that points to a bug is also logged."""
        message = str(for_page(error, self.tab.remedies))
        if not isinstance(error, ValueError | ArithmeticError):
            logging.getLogger(__name__).error("A job failed", exc_info=error)
            message = f"Something went wrong inside subdiffusion: {type(error).__name__}: {error}"
        return message + ("\nThe last good result stays on show." if self.screen else "")

    # Sending frames to the browser, one at a time.

    def _redraw(self, *events: Any) -> None:
        """Draw the latest screen again, as after a change that needs no new job."""
        self._next_screen = self._next_screen or self.screen
        if self._active:
            self._host.remember_loop()
            self._send_frame()

    def _on_acknowledgement(self, event: Any) -> None:
        if self._frame_pending:
            self._send_frame()
        elif self._player and self._player.playing:
            self._player.step()

    def _send_pending_frame(self, timed_out: int | None = None) -> None:
        """Send a waiting frame once the page has loaded, or the frame `timed_out` is given up."""
        if self._frame_pending and timed_out in (None, self._frame_number):
            self._send_frame(force=True)

    def _send_frame(self, force: bool = False) -> None:
        """Send a frame if the page is ready for one, or else mark it as pending.

        With `force`, the last frame need not have been acknowledged.
        """
        must_wait = 0 <= self._status.seen < self._frame_number and not force
        if must_wait and not self._frame_pending:
            on_timeout = partial(self._send_pending_frame, self._frame_number)
            self._host.post(on_timeout, ACK_TIMEOUT_SECONDS)
        self._frame_pending = must_wait or not self._host.ready
        if not self._frame_pending:
            with self._host.batch(self._layout):
                self._draw_frame()

    def _draw_frame(self) -> None:
        if self._next_screen:
            screen, self._next_screen = self._next_screen, None
            self._draw_screen(screen)
        self._draw_status()

    @silenced()
    def _draw_screen(self, screen: Screen) -> None:
        self.screen = screen
        cards = screen.cards(self.state)
        alone = [replace(card, wide=True) for card in cards if card.key == self.only]
        self.cards = alone or cards
        reserved_height = self.tab.reserved_height
        if self.state.lesson_on(self.tab.key):
            reserved_height += LESSON_HEIGHT + (REMARK_HEIGHT if screen.remarks else 0)
        self._grid.show(self.cards, self.state.theme == "dark", reserved_height)
        self._equation.object = inline_math(screen.equation)
        for callback in self._screen_callbacks:
            callback()

    def _draw_status(self) -> None:
        screen = self.screen
        activity = "Computing…" if screen or warmup.ready.is_set() else COMPILING
        playing = bool(self._player and self._player.playing)
        # The browser acknowledges each new frame number, and that costs the server time. A frame
        # that comes long after the last cannot cause a backlog, so it keeps the old number.
        now = time.monotonic()
        if playing or self._status.seen < 0 or now < self._last_frame_time + RAPID_FRAME_SECONDS:
            self._frame_number += 1
        self._last_frame_time = now
        self.on_frame()
        self._status.contents = {
            "frame": self._frame_number,
            "pause": PLAY_PAUSE_MS if playing else 0,
            "progress": self._progress,
            "summary": screen.summary if screen else "",
            "activity": "" if self._progress is None else activity,
            "failure": self._failure,
            "remarks": remarks_html(screen.remarks if screen else ()),
        }
