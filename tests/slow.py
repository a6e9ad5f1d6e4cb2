"""Long lists of cases, of which only the first few run without --slow."""

import pytest


def seeds(stop, quick, first=0):
    """The seeds from `first` up to `stop`. All but the first `quick` are marked slow."""
    return [
        seed if seed < first + quick else pytest.param(seed, marks=pytest.mark.slow)
        for seed in range(first, stop)
    ]
