"""What a change of α may cost the server, counted in operations and not in seconds."""

import queue
from contextlib import nullcontext
from unittest.mock import Mock

import pytest
from bokeh.document import Document

import subdiffusion as sd
from subdiffusion.accuracy import estimate
from subdiffusion_app.state import TABS, State
from subdiffusion_app.widgets import view
from tests.app.screens import after_deferred, screen, shown
from tests.remarks import codes


@pytest.fixture
def page(monkeypatch):
    """Explore in a document, on a clock that stands still, with a browser that answers at once."""
    posted, page = queue.Queue(), Mock(now=100.0, state=State(), document=Document())
    host = Mock(ready=True, is_closed=False, batch=lambda root: nullcontext())
    host.post = lambda callback, delay=0: delay or posted.put(callback)
    monkeypatch.setattr(view, "current_host", lambda *hooks: host)
    monkeypatch.setattr(view, "time", Mock(monotonic=lambda: page.now))
    shown = view.View(page.state, TABS["explore"], compute_now=True)
    page.document.add_root(shown.__panel__().get_root(page.document))
    (status,) = shown.__panel__().select(view.StatusLine)

    def move(alpha, after):
        """Whether the frame asked for an answer."""
        status.seen = status.contents["frame"]
        page.now += after
        page.state.alpha = alpha
        while not status.contents["summary"].startswith(f"α = {alpha},"):
            posted.get(timeout=120)()
        return status.contents["frame"] > status.seen

    page.move = move
    return page


def test_only_frames_in_quick_succession_ask_for_an_answer(page):
    asked = [page.move(*move) for move in ((0.61, 2), (0.62, 0.1), (0.63, 0.1), (0.64, 2))]
    assert asked == [False, True, True, False]


def test_a_move_does_not_walk_the_whole_page(page, monkeypatch):
    monkeypatch.setattr(type(page.document.models), "recompute", walk := Mock())
    page.move(0.65, 2)
    assert walk.call_count == 0


@pytest.mark.parametrize("tab", ["explore", "problem"])
def test_the_solution_is_checked_only_when_the_drag_stops(tab, monkeypatch):
    monkeypatch.setattr(estimate, "Search", search := Mock(wraps=estimate.Search))
    first = screen(tab=tab, alpha=0.91, u0="sine", kappa="1", T="1e5", M=4, N=20)
    shown(first)
    assert search.call_count == 0 and "long-first-steps" not in codes(first)
    assert "long-first-steps" in codes(after_deferred(first))


def test_repeated_error_estimates_come_from_the_cache(monkeypatch):
    def checks(alpha):
        solution = sd.solve(sd.Problem(alpha), M=8, N=6, gamma=1)
        return solution.remarks, solution.error_estimate()

    remarks, errors = checks(0.456)
    kept = errors.copy()
    errors.iloc[:] = 0  # the caller's own copy
    monkeypatch.setattr(estimate, "Search", run := Mock(wraps=estimate.Search))
    again = checks(0.456)
    assert again[0] == remarks and again[1].equals(kept) and run.call_count == 0
    assert not checks(0.457)[1].equals(kept) and run.call_count > 0
