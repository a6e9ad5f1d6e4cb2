"""The marches of 2D and 3D, against a sparse LU on each step."""

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.time import step_solver
from tests.drawn import drawn, gap


@pytest.mark.parametrize("seed", range(40))
def test_any_problem_is_solved_as_with_an_lu_on_each_step(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(step_solver, "LARGEST_LU_IN_3D", 0)
    assert gap(*drawn(seed)) < 1e-7
