import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import CancelledError, ProcessPoolExecutor

import pandas as pd
import pytest

import subdiffusion as sd

PROBLEM = sd.Problem(0.5, u0="sine")
GRID = {"alpha": [0.3, 7, 0.8], "gamma": [1, 4]}


def swept(**options):
    return sd.sweep(sd.temporal_study, PROBLEM, GRID, N=[8, 16], M=4, **options).drop(
        columns="seconds"
    )


def test_a_failure_keeps_its_row_and_loses_no_other():
    seen = []
    table = swept(progress=seen.append)
    assert list(table.columns[:3]) == ["alpha", "gamma", "N"]
    assert table[table["failure"] != ""]["alpha"].tolist() == [7, 7]
    assert "alpha must be" in table["failure"].max()
    expected = sd.temporal_study(sd.Problem(0.8, u0="sine"), [8, 16], M=4, gamma=4).table["largest"]
    assert table["largest"].tolist()[-2:] == expected.tolist()
    assert seen[-1] == 1


def test_processes_give_the_same_table():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pd.testing.assert_frame_equal(swept(executor=pool), swept())


@pytest.mark.parametrize(
    ("grid", "reason"),
    [
        ({"alfa": [1]}, "'alfa'"),
        ({"alpha": 0.5}, "list"),
        ({"u0": "hat"}, "list"),
        ({"M": [2]}, "both"),
        ({"alpha": range(1000), "T": range(1000)}, "limit"),
    ],
)
def test_a_bad_grid_is_refused(grid, reason):
    with pytest.raises(ValueError, match=reason):
        sd.sweep(sd.temporal_study, PROBLEM, grid, M=4)


@pytest.mark.parametrize("study", [sd.solve, sd.spreading_study, "temporal_study"])
def test_what_is_no_study_is_refused(study):
    with pytest.raises(ValueError, match="study must be a function from a Problem"):
        sd.sweep(study, PROBLEM, {"alpha": [0.5]})


def test_odd_results_keep_their_rows():
    with pytest.raises(ValueError, match="executor"):
        swept(executor=2)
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
        pd.testing.assert_frame_equal(swept(executor=client.get_executor()), swept())
    assert marker.exists()
    pd.testing.assert_frame_equal(table.drop(columns="seconds"), swept())
