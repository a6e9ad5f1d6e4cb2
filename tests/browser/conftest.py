"""Fixtures: a browser, a server of the dashboard, and pages on it."""

import pytest

from tests.browser.driver import Driver
from tests.serving import chromium, panel_serve


@pytest.fixture(scope="package")
def browser(require):
    with chromium() as found:
        require(found, "Chromium on the PATH, or in $CHROMIUM")
        yield found


@pytest.fixture(scope="package")
def server(browser, tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "log"
    with panel_serve("app", log) as (address, _):
        yield f"{address}/app"
        # Read before the shutdown, during which Bokeh logs an error for any page that closes.
        output = log.read_text()
    # Only Tornado may log a traceback, for a page that closes while it is being written to.
    frames = [line for line in output.splitlines() if line.startswith('  File "')]
    assert all("tornado" in line for line in frames), output


@pytest.fixture
def new_driver(browser):
    """Makes pages, and fails a test in which one throws or calls an outside host."""
    drivers = []

    def make(width=1440, height=900, touch=False):
        context = browser.new_context(
            viewport={"width": width, "height": height},
            has_touch=touch,
            permissions=["clipboard-read", "clipboard-write"],
        )
        drivers.append(Driver(context.new_page()))
        return drivers[-1]

    yield make
    for driver in drivers:
        driver.page.context.close()
    assert [problem for driver in drivers for problem in driver.problems] == []


@pytest.fixture
def visit(server, new_driver):
    return lambda query="", **size: new_driver(**size).open(f"{server}?{query}")
