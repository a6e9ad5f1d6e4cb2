import tracemalloc

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.runtime import progress
from tests.remarks import raises


def test_the_shapes_of_a_solution():
    line = sd.solve(sd.Problem(0.5, T=3, domain=sd.Interval(1, 2)), M=4, N=5, gamma=2)
    np.testing.assert_allclose(line.t, 3 * (np.arange(6) / 5) ** 2)
    assert line.x.tolist() == [1, 1.25, 1.5, 1.75, 2]
    assert line.u.shape == (6, 5)
    assert not line.u[:, [0, -1]].any()
    square = sd.solve(sd.Problem(0.5, domain=sd.Box()), 4, 5)
    assert (square.x.shape, square.u.shape, square.cells.shape) == ((25, 2), (6, 25), (32, 3))
    assert np.isnan(square.at([[2, 2]])).all()


@pytest.mark.parametrize("domain", [sd.Interval(), sd.Box()])
def test_kept_times_are_the_nearest_rows_of_the_full_solution(domain):
    problem = sd.Problem(0.5, domain=domain)
    full, kept = sd.solve(problem, 8, 20, 2), sd.solve(problem, 8, 20, 2, keep=[0.5, 0, 0.1])
    assert kept.t.tolist() == full.t[[0, 6, 14]].tolist()
    np.testing.assert_allclose(kept.u, full.u[[0, 6, 14]], atol=1e-14)


@pytest.mark.parametrize(("domain", "M", "N"), [(sd.Interval(), 512, 3000), (sd.Box(), 24, 40)])
def test_memory_does_not_grow_with_n_when_times_are_chosen(domain, M, N):
    problem, peaks = sd.Problem(0.5, u0="sine", domain=domain), []
    sd.solve(problem, M, 2)
    for steps in (N, 10 * N):
        tracemalloc.start()
        solution = sd.solve(problem, M, steps, 1, keep=1, progress=False)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 0.1 * 9 * N * solution.u.nbytes


def test_progress_rises_to_one_and_can_stop_a_solve():
    problem, seen = sd.Problem(0.43, domain=sd.Box()), []

    def stop(fraction):
        if fraction > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sd.solve(problem, 4, 10, progress=stop)
    sd.spatial_study(problem, [2, 4], N=10, progress=seen.append)
    assert seen == sorted(seen)
    assert len(set(seen)) > 20
    assert seen[-1] == 1


def test_a_bar_shows_for_long_solves_only(capsys, monkeypatch):
    sd.solve(sd.Problem(0.44), 4, 4)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    sd.solve(sd.Problem(0.45), 4, 4)
    assert "100%" in capsys.readouterr().err


def test_a_square_with_data_in_x_alone_converges_to_the_interval():
    settings = {
        "alpha": 0.6,
        "kappa": "1 + x t",
        "u0": "x < 0.4",
        "source": "x",
        "boundary": "neumann",
    }
    line, errors = sd.solve(sd.Problem(**settings), 2048, 10), []
    points = np.random.default_rng(0).uniform(size=(5000, 2))
    for M in (10, 20, 40):
        square = sd.solve(sd.Problem(**settings, domain=sd.Box()), M, 10)
        errors.append(np.linalg.norm(square.at(points)[-1] - line.at(points[:, 0])[-1]))
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.15)


def test_zero_data_stay_zero_and_huge_data_raise():
    assert not sd.solve(sd.Problem(0.5, u0=0), 50, 20).u.any()
    with raises("overflow"):
        sd.solve(sd.Problem(1, 1e200, T=1e100), 8, 4)
