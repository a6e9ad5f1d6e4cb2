import multiprocessing
import os
import signal
import threading
import time
import warnings
from concurrent.futures import CancelledError, ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import pandas as pd
import pytest

import subdiffusion as sd
from subdiffusion.remarks import silenced
from tests.remarks import raises, remark

PROBLEM = sd.Problem(0.5, u0="sine")
GRID = {"alpha": [0.3, 7, 0.8], "gamma": [1, 4]}


def run_sweep(**options):
    return sd.sweep(sd.temporal_study, PROBLEM, GRID, N=[8, 16], M=4, **options).drop(
        columns="seconds"
    )


def test_a_failure_keeps_its_row_and_loses_no_other():
    seen = []
    table = run_sweep(progress=seen.append)
    assert list(table.columns[:3]) == ["alpha", "gamma", "N"]
    assert table[table["failure"] != ""]["alpha"].tolist() == [7, 7]
    assert "alpha must be" in table["failure"].max()
    expected = sd.temporal_study(sd.Problem(0.8, u0="sine"), [8, 16], M=4, gamma=4).table["largest"]
    assert table["largest"].tolist()[-2:] == expected.tolist()
    assert seen[-1] == 1


def own_study(problem, N, M):
    """A user's study: it returns a bare DataFrame, and so drops the remarks of its solves."""
    return pd.DataFrame({"peak": [sd.solve(problem, M, 50 * steps, 4).u[-1].max() for steps in N]})


def assert_each_warning_is_raised_once(study, executor=None):
    grid = {"alpha": [0.4, 7, 0.6], "velocity": [0, 100, 200]}
    expected = [
        remark(sd.solve(replace(PROBLEM, velocity=velocity), 8), "cell-peclet")
        for velocity in (100, 200)
    ]
    for _ in range(2):  # Python would not show the same warning twice in a worker
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", sd.RemarkWarning)
            table = sd.sweep(study, PROBLEM, grid, executor=executor, N=[4, 8], M=8)
        raised = [each for each in caught if each.category is sd.RemarkWarning]
        assert [vars(each.message.args[0]) for each in raised] == list(map(vars, expected))
        assert {each.filename for each in raised} == {__file__}
        assert (table["failure"] != "").tolist() == (table["alpha"] == 7).tolist()
        assert not table.attrs


@pytest.mark.parametrize(
    "study", [sd.temporal_study, own_study, partial(sd.temporal_study, gamma=3)]
)
def test_each_distinct_warning_is_raised_once_at_the_callers_line(study):
    assert_each_warning_is_raised_once(study)


def test_a_warning_that_is_an_error_is_raised_by_the_sweep_and_filters_are_restored():
    with warnings.catch_warnings():
        warnings.simplefilter("error", sd.RemarkWarning)
        before = list(warnings.filters), warnings.showwarning
        with pytest.raises(sd.RemarkWarning):
            sd.sweep(own_study, PROBLEM, {"velocity": [100, 200]}, N=[4], M=8)
        assert (warnings.filters, warnings.showwarning) == before
        with silenced():
            table = sd.sweep(own_study, PROBLEM, {"velocity": [100]}, N=[4], M=8)
    assert table["failure"].tolist() == [""]


def test_other_warnings_of_a_study_are_not_swallowed():
    def study(problem):
        warnings.warn("my own", UserWarning, stacklevel=1)
        return pd.DataFrame()

    with pytest.warns(UserWarning, match="my own"):
        sd.sweep(study, PROBLEM, {"alpha": [0.5]})


def test_processes_give_the_same_table_and_warnings():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pd.testing.assert_frame_equal(run_sweep(executor=pool), run_sweep())
        assert_each_warning_is_raised_once(sd.temporal_study, pool)
        assert_each_warning_is_raised_once(own_study, pool)


@pytest.mark.parametrize(
    ("grid", "code", "named"),
    [
        ({"alfa": [1]}, "unknown-name", "'alfa'"),
        ({"alpha": 0.5}, "invalid-argument", "'alpha'"),
        ({"u0": "hat"}, "invalid-argument", "'u0'"),
        ({"M": [2]}, "conflicting-arguments", "'M'"),
        ({"alpha": range(1000), "T": range(1000)}, "too-many-cases", "1,000,000"),
    ],
)
def test_a_bad_grid_is_refused(grid, code, named):
    with raises(code, match=named):
        sd.sweep(sd.temporal_study, PROBLEM, grid, M=4)


@pytest.mark.parametrize("study", [sd.solve, sd.spreading_study, "temporal_study"])
def test_a_function_that_is_not_a_study_is_refused(study):
    with raises("invalid-argument", match="^study "):
        sd.sweep(study, PROBLEM, {"alpha": [0.5]})


def test_an_empty_or_invalid_result_keeps_its_row():
    with raises("invalid-argument", match="^executor "):
        run_sweep(executor=2)
    grid = {"result": [pd.DataFrame(), 3]}
    failures = sd.sweep(lambda problem, result: result, PROBLEM, grid)["failure"].tolist()
    assert failures[0] == "" and "must return a DataFrame" in failures[1]


def test_an_interruption_stops_the_running_cases():
    started, stopped = threading.Event(), threading.Event()

    def endless(problem, progress):
        started.set()
        try:
            for _ in range(6000):
                progress(0.5)
                time.sleep(0.01)
        except CancelledError:
            stopped.set()

    def interrupt(fraction):
        if started.is_set():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sd.sweep(endless, PROBLEM, {"alpha": [0.5]}, progress=interrupt)
    assert stopped.wait(30)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    from distributed import Client, LocalCluster

    def fatal_once(problem, gamma, marker):
        if problem.alpha == 0.8 and not os.path.exists(marker):
            os.mkdir(marker)
            os.kill(os.getpid(), signal.SIGKILL)
        return sd.temporal_study(problem, [8, 16], M=4, gamma=gamma)

    marker = tmp_path / "killed"
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        table = sd.sweep(fatal_once, PROBLEM, GRID, executor=client, marker=str(marker))
        pd.testing.assert_frame_equal(run_sweep(executor=client.get_executor()), run_sweep())
        assert_each_warning_is_raised_once(sd.temporal_study, client)
        assert_each_warning_is_raised_once(own_study, client)
    assert marker.exists()
    pd.testing.assert_frame_equal(table.drop(columns="seconds"), run_sweep())
