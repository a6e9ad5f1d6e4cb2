"""The error of the time steps on Explore, and the scheduling of deferred jobs."""

import queue

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.runtime.progress import ignore_progress
from subdiffusion_app.charts.card import short
from subdiffusion_app.state import State
from subdiffusion_app.widgets import deferred_jobs
from tests.app.screens import after_deferred, curve, screen, shown
from tests.remarks import codes

LONG = {"alpha": 0.9, "kappa": 1, "u0": "sine", "T": 1e5}


def true_error(solution):
    """The time error alone: on a uniform mesh sin πx stays a mode, with a known eigenvalue."""
    cosine = np.cos(np.pi / solution.M)
    rate = 6 * solution.M**2 * (1 - cosine) / (2 + cosine)
    alpha, peak = solution.problem.alpha, solution.u[:, solution.M // 2]
    return abs(peak - peak[0] * sd.mittag_leffler(-rate * solution.t**alpha, alpha)) / np.sqrt(2)


def pick_steps(**settings):
    offer = shown(screen(**settings), **settings)["errors"].actions[1]
    (found,) = offer.work(ignore_progress)
    return found


@pytest.mark.parametrize("tab", ["explore", "problem"])
def test_grossly_wrong_steps_get_a_remark(tab):
    (remark,) = after_deferred(screen(**LONG, tab=tab, accuracy="manual")).remarks
    assert remark.code in ("long-steps", "long-first-steps")
    assert "tol" not in remark
    assert after_deferred(screen(tab=tab)).remarks == ()


def test_the_problem_tab_hides_only_what_the_theorem_leaves_out():
    settings = {"velocity": 1000, "kappa": "1 + (x > 1/2)", "M": 16}
    assert len(screen(**settings).remarks) > 2
    assert codes(screen(**settings, tab="problem"))[0] == "cell-peclet"


@pytest.mark.parametrize("scheme", ["dg", "l1", "l2-1sigma"])
def test_the_error_of_the_steps_comes_later_and_is_near_the_true_one(scheme):
    settings = {**LONG, "T": 1, "scheme": scheme, "N": 20}
    first = screen(**settings)
    assert shown(first)["errors"].footnote == "Error of space alone."
    card = shown(after_deferred(first), n=1, step_error=True)["errors"]
    drawn = curve(card, "L² of the steps, M = 64")
    assert 0.5 < drawn.y[0] / true_error(first.solution)[1] < 2
    assert card.chart.y.low < drawn.y[0] < card.chart.y.high
    assert f"<b>{short(float(f'{drawn.y[0]:.2g}'))}</b>" in card.footnote


def test_an_exact_reference_is_not_said_to_show_space_alone():
    assert "alone" not in shown(screen(**LONG, reference="exact"))["errors"].footnote


def test_the_picked_steps_are_good_and_keep_the_time_on_show():
    before, settings = screen(**LONG).solution, pick_steps(**LONG).proposed_settings
    after = screen(**LONG, **settings)
    assert after_deferred(after).remarks == ()
    assert true_error(after.solution).max() < 3e-4 < 0.03 < true_error(before).max()
    assert after.solution.t[settings["n"]] == pytest.approx(before.t[State().n], rel=0.05)
    assert codes(pick_steps(**LONG, **settings)) == ["steps-good"]


def test_it_is_said_when_no_steps_are_good_enough():
    found = pick_steps(alpha=0.05, N=2000, M=64)
    assert found.proposed_settings is None
    assert "no-steps-found" in codes(found)
    assert shown(found)["errors"].actions[1].changes["N"] == 5000


class Host:
    """Keeps what is posted, for the test to run."""

    is_closed = False

    def __init__(self):
        self.posted = queue.Queue()

    def post(self, callback, delay=0):
        self.posted.put((callback, delay))

    def run_next(self):
        callback, delay = self.posted.get(timeout=30)
        callback()
        return delay


def test_a_deferred_job_is_cancelled_by_new_input_and_delayed_on_a_busy_server(monkeypatch):
    clock = iter(range(0, 1000, 10))
    monkeypatch.setattr(deferred_jobs, "time", type("Busy", (), {"process_time": clock.__next__}))
    host, messages = Host(), []
    later = deferred_jobs.DeferredJobRunner(host, lambda *message: messages.append(message))
    later.start_when_idle(lambda report: ["outdated"], urgent=True)
    later.cancel()
    host.run_next()
    assert host.posted.empty()

    later.start_when_idle(lambda report: ["late"], urgent=False)
    waited = 0
    while not messages:
        waited += host.run_next()
    assert messages == [("result", "late")]
    assert waited > deferred_jobs.FINAL_WAIT_SECONDS
