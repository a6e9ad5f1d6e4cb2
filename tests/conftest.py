import os

import pytest
from threadpoolctl import threadpool_limits


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that are marked slow")


def pytest_report_header(config):
    return None if config.getoption("slow") else "Tests marked slow are left out. --slow adds them."


def pytest_collection_modifyitems(config, items):
    if not config.getoption("slow"):
        config.hook.pytest_deselected(items=[t for t in items if t.get_closest_marker("slow")])
        items[:] = [test for test in items if not test.get_closest_marker("slow")]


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
