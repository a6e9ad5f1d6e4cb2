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
        said = log.read_text()  # now, as Bokeh trips over a page that closes during its shutdown
    # Tornado alone may complain, of a page that closes while it is being written to.
    frames = [line for line in said.splitlines() if line.startswith('  File "')]
    assert all("tornado" in line for line in frames), said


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
