"""The walkers against the solver and against closed forms, within their sampling error."""

from math import gamma

import numpy as np
import pytest
from scipy import stats

import subdiffusion as sd
from subdiffusion.studies.walks import random_walks


def p_value(walks, solved, n):
    """The chance of a histogram at least this far from the solver's, by Pearson's χ²."""
    edges = np.sqrt(solved.table["solver"].iloc[n]) * np.linspace(-3, 3, 16)
    densities = [walks.histogram(edges, n)["walkers"], solved.histogram(edges, n)["solver"]]
    inside = np.array(densities) * np.diff(edges)
    counts = walks.x.shape[1] * np.column_stack([inside, 1 - inside.sum(axis=1)])
    return stats.chisquare(*counts).pvalue


@pytest.mark.parametrize(
    ("alpha", "jump"),
    [(0.1, 0.1), pytest.param(0.4, 0.2, marks=pytest.mark.slow), (0.7, 0.4), (1, 0.6)],
)
def test_the_histogram_and_the_spread_match_the_solver(alpha, jump):
    walks = random_walks(alpha, 10_000, jump=jump)
    for n in (50, 200):
        assert p_value(walks, walks, n) > 0.001
    table = walks.table.iloc[[1, 4, 20, 100, 200]]
    assert (abs(table["walkers"] - table["solver"]) < 3.5 * table["standard_error"]).all()
    assert (table["standard_error"] < 0.03 * table["solver"]).all()
    np.testing.assert_allclose(table["solver"], 2 * table.index**alpha / gamma(1 + alpha), 2e-3)


def test_those_checks_tell_a_nearby_alpha_apart():
    walks, other = random_walks(0.7, 10_000, jump=0.4), random_walks(0.75, 2)
    assert p_value(walks, other, 200) < 1e-6
    last = walks.table.iloc[-1]
    assert other.table["solver"].iloc[-1] > last["walkers"] + 5 * last["standard_error"]


@pytest.mark.parametrize("alpha", [0.01, 0.5, 0.999, 1])
def test_the_first_rest_has_the_mittag_leffler_distribution(alpha):
    walks, n = random_walks(alpha, 20_000, jump=3), [1, 5, 20, 200]
    chance = sd.mittag_leffler(-2 / 3**2 * walks.t[n] ** alpha, alpha)
    unmoved = (walks.x[n] == 0).mean(axis=1)
    assert (abs(unmoved - chance) < 4 * np.sqrt(chance * (1 - chance) / 20_000) + 1e-4).all()


def test_a_path_passes_through_the_positions_and_its_jumps_do_not_depend_on_alpha():
    slow, ordinary = random_walks(0.6, 300), random_walks(1, 150)
    for walker in (0, 99):
        t, x = slow.path(walker)
        at_frames = x[np.searchsorted(t, slow.t, side="right") - 1]
        np.testing.assert_allclose(at_frames, slow.x[:, walker], atol=1e-5)
        np.testing.assert_array_equal(x, ordinary.path(walker)[1][: len(x)])


def test_the_seed_decides_the_walks():
    first = random_walks(0.5, 50, seed=3)
    sd.clear_cache()
    np.testing.assert_array_equal(first.x, random_walks(0.5, 50, seed=3).x)
    assert not np.isin(random_walks(0.5, 50, seed=4).x[-1], first.x[-1][first.x[-1] != 0]).any()
    assert dict(first.to_xarray().sizes) == {"t": 201, "walker": 50}


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: random_walks(1.5), "alpha"),
        (lambda: random_walks(0.5, 1), "walkers"),
        (lambda: random_walks(1, 10**4, jump=0.01), "walkers"),
        (lambda: random_walks(0.5, jump=0), "jump"),
        (lambda: random_walks(0.5, seed=-1), "seed"),
        (lambda: random_walks(0.5, 9).path(9), "walker"),
        (lambda: random_walks(0.5, 9).histogram([1, 0]), "edges"),
        (lambda: random_walks(0.5, 9).histogram(20), "edges"),
        (lambda: random_walks(0.5, 9).histogram([0, 1], 201), "n"),
    ],
)
def test_a_bad_argument_is_named(call, name):
    with pytest.raises(ValueError, match=rf"^{name} "):
        call()
