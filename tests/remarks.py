"""Helpers for tests that assert on the code of a remark or an error, and not on its wording."""

from contextlib import contextmanager

import pytest


def codes(found, level=None):
    """The codes, in order, of a result's remarks or of a list of remarks."""
    remarks = getattr(found, "remarks", found)
    return [remark.code for remark in remarks if level in (None, remark.level)]


def remark(found, code):
    """The one remark with this code."""
    (only,) = (each for each in getattr(found, "remarks", found) if each.code == code)
    return only


@contextmanager
def raises(code, kind=ValueError, match=None):
    """Like `pytest.raises`, for an error with this code. `match` is for a value it must name."""
    with pytest.raises(kind, match=match) as caught:
        yield caught
    assert caught.value.code == code
