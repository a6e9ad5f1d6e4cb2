"""Files and links stored with a release open, whole, in every later one."""

import numpy as np
import pytest

import subdiffusion as sd
from tests.promises import dashboard, library
from tests.promises.records import recorded


def each(name):
    entries = recorded(name)
    assert entries
    ids = [f"{folder.name} {key[:40]}" for folder, key, _ in entries]
    return pytest.mark.parametrize(("folder", "key", "promised"), entries, ids=ids)


@each("files")
def test_a_file_loads_whole_and_solves_to_the_same_numbers(folder, key, promised, tmp_path):
    loaded = sd.load(folder / f"{key}.npz")
    loaded.save(tmp_path / "again.npz")
    for solution in (loaded, sd.load(tmp_path / "again.npz")):
        mass = pytest.approx(promised["mass"], rel=1e-13)
        today = library.described(solution)
        assert {name: today[name] for name in promised} == {**promised, "mass": mass}
        with np.load(folder / f"{key}.npz") as stored:
            for name in ("t", "x", "u", "cells"):
                np.testing.assert_array_equal(getattr(solution, name), stored[name])
    if loaded.problem and loaded.gamma:  # the mesh and steps for a tolerance are not promised
        options = {"projection": loaded.projection, "scheme": loaded.scheme}
        if len(loaded.t) <= loaded.N:
            options["times"] = loaded.t
        again = sd.solve(loaded.problem, loaded.M, loaded.N, loaded.gamma, **options)
        np.testing.assert_allclose(again.x, loaded.x, atol=1e-14)
        np.testing.assert_allclose(again.u, loaded.u, atol=1e-7)


@each("links")
def test_a_link_sets_what_it_set(folder, key, promised):
    today = dashboard.settings(key)
    assert {name: today[name] for name in promised} == promised


@each("numbers")
def test_a_link_shows_the_numbers_that_it_showed(folder, key, promised):
    today = dashboard.numbers(key)
    assert promised
    for name, values in promised.items():  # to the five digits of a table
        np.testing.assert_allclose(today[name], values, rtol=1e-5, err_msg=name)
