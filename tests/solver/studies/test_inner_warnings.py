"""A study raises the warnings of its own result, and none from the solves within it."""

import warnings
from dataclasses import replace
from importlib import import_module

import pytest

import subdiffusion as sd
from subdiffusion.remarks import warning

DRIFT = sd.Problem(0.5, u0="sine", velocity=100)  # a solve with M = 8 warns of its Péclet number


@pytest.mark.parametrize("study", [sd.spreading_study, sd.random_walks])
def test_the_inner_solves_raise_nothing(study, monkeypatch):
    def solve_and_warn(*arguments, **options):
        sd.solve(DRIFT, 8)
        return sd.solve(*arguments, **options)

    monkeypatch.setattr(import_module(study.__module__), "solve", solve_and_warn)
    with warnings.catch_warnings():
        warnings.simplefilter("error", sd.RemarkWarning)
        study(0.5)


@pytest.mark.parametrize("call", [lambda: sd.paper.study(0.5), lambda: sd.paper.tables()])
def test_the_papers_experiment_warns_once_at_the_callers_line(call, monkeypatch):
    own = warning("The study's own warning.", code="own")

    def small_study(problem, **settings):
        return replace(sd.spatial_study(DRIFT, [8, 16], N=4), remarks=(own,))

    monkeypatch.setattr(sd.paper, "spatial_study", small_study)
    with pytest.warns(sd.RemarkWarning) as caught:
        call()
    assert [(each.message.args[0], each.filename) for each in caught] == [(own, __file__)]
