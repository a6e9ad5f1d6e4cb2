import os

import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The test workers already fill the cores."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    with threadpool_limits(1, "blas"):
        yield


@pytest.fixture(scope="session")
def require():
    """Skips a test for want of a program; under CI that is a failure."""

    def check(found, name):
        if not found:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"These tests need {name}.")

    return check
