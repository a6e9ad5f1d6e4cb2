import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.runtime.cache import Cache


def test_equal_values_share_one_result():
    first = sd.solve(sd.Problem(0.31, "1 + x*t", "step"), 8, 5)
    equal = sd.Problem(0.31, "1+X t", "1/4 ≤ x ≤ 3/4")
    second = sd.solve(equal, 8.0, np.int64(5))
    assert second.u is first.u
    assert second.problem is equal


def test_each_setting_is_part_of_the_key():
    problem = {"alpha": 0.5, "kappa": "1 + x", "u0": "sine"}
    changes = [{}, {"alpha": 0.6}, {"kappa": "2 + x"}, {"u0": "hat"}, {"source": 1}, {"T": 2},
               {"boundary": "neumann"}, {"domain": sd.Interval(grading=2)}]  # fmt: skip
    found = [sd.solve(sd.Problem(**{**problem, **change}), 4, 3) for change in changes]
    for option in ({"gamma": 3}, {"scheme": "l1"}, {"projection": "ritz"}, {"keep": 1}):
        found.append(sd.solve(sd.Problem(**problem), 4, 3, **option))
    assert len({solution.u.tobytes() for solution in found}) == len(found)


def test_another_mesh_does_not_solve_the_reference_again():
    problem = sd.paper.problem(0.33)
    sd.spatial_study(problem, [8, 16], 64, 20)
    reference = sd.solve(problem, 64, 20)
    sd.spatial_study(problem, [4, 8, 16], 64, 20)
    assert sd.solve(problem, 64, 20).u is reference.u


@pytest.mark.parametrize("name", ["kappa", "u0", "source"])
def test_a_callable_that_changes_never_gets_a_stale_answer(name):
    level = [1.0]
    problem = sd.Problem(0.5, **{name: lambda x, *t: level[0] + 0 * x})
    sd.solve(problem, 8, 5)
    sd.spatial_study(problem, [4, 8], N=5)
    sd.temporal_study(problem, [4], M=8)
    level[0] = 2.0
    fresh = sd.Problem(0.5, **{name: 2})
    np.testing.assert_allclose(sd.solve(problem, 8, 5).u, sd.solve(fresh, 8, 5).u, atol=1e-12)
    found, expected = (sd.spatial_study(p, [4, 8], N=5).errors for p in (problem, fresh))
    np.testing.assert_allclose(found, expected, atol=1e-12)
    found, expected = (sd.temporal_study(p, [4], M=8).table["final"] for p in (problem, fresh))
    np.testing.assert_allclose(found, expected, rtol=0.05)


def test_results_cannot_be_modified():
    problem = sd.Problem(0.5)
    solution, study = sd.solve(problem, 8, 5), sd.spatial_study(problem, [4, 8], N=5)
    for array in (solution.u, solution.t, solution.x, solution.cells, study.t):
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.flags.writeable = True
    table, errors = study.table, study.errors
    table.iloc[0, 0] = errors.iloc[0, 0] = -1
    assert study.table.iloc[0, 0] > 0
    assert study.errors.iloc[0, 0] > 0


def test_the_least_recently_used_is_dropped_first():
    cache = Cache(3_100_000)
    for key in "abcad":
        cache.get(key, lambda: np.zeros(125_000))
    cache.get("too large", lambda: np.zeros(10**6))
    assert cache.info().bytes <= 3_100_000
    assert [cache.get(key, lambda: None) is not None for key in "acdb"] == [True, True, True, False]


@pytest.mark.parametrize("first_fails", [False, True])
def test_equal_requests_that_arrive_together_are_computed_once(first_fails):
    cache, calls, waiting = Cache(max_bytes=0), [], set()
    all_wait = threading.Event()

    def record_waiting(fraction):
        waiting.add(threading.get_ident())
        if len(waiting) == 8 - len(calls):
            all_wait.set()

    def compute():
        waiting.clear()
        all_wait.clear()
        calls.append(1)
        assert all_wait.wait(20)
        if first_fails and len(calls) == 1:
            raise InterruptedError
        return "value"

    with ThreadPoolExecutor(8) as pool:
        futures = [pool.submit(cache.get, "key", compute, record_waiting) for _ in range(8)]
    assert len(calls) == 1 + first_fails
    assert [f.result() for f in futures if not f.exception()] == ["value"] * (8 - first_fails)


def test_threads_get_their_own_answers():
    def final(alpha):
        return sd.solve(sd.Problem(alpha, 1 / 12, "hat"), 2, 500).u[-1, 1]

    alphas = np.tile(np.linspace(0.11, 0.91, 15), 4)
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(final, alphas))
    np.testing.assert_allclose(found, [sd.mittag_leffler(-1, a) for a in alphas], atol=1e-6)
