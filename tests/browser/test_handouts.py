"""The animation and the offline page, as a lecturer makes them and a student opens them."""

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import subdiffusion as sd
from subdiffusion.runtime.progress import ignore_progress
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.chart import Axis, Chart, Key, Line, Note
from subdiffusion_app.charts.table import Table, index_column
from subdiffusion_app.handouts.offline import offline_page
from subdiffusion_app.handouts.sliders import Slider
from subdiffusion_app.screen import Screen
from subdiffusion_app.state import State
from subdiffusion_app.tab import Tab
from subdiffusion_app.widgets.offline_assets import page_assets
from tests.browser.driver import Driver, printed_rows

# Each figure of the page is a Bokeh document of its own.
FIND_FIGURE = "name => Bokeh.documents.map(d => d.get_model_by_name(name)).find(Boolean)"


@pytest.fixture
def from_file(browser):
    """Opens a file with the network cut, and fails a test in which it asks for anything else."""
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 720})
    driver, requested = Driver(context.new_page()), []
    driver.page.on("request", lambda request: requested.append(request.url))
    # What the page's own policy blocks shows only here.
    driver.page.on("console", lambda line: line.type == "error" and requested.append(line.text))

    def open_file(path):
        driver.page.goto(path.as_uri())
        driver.page.locator("body[data-state=ready]").wait_for()
        return driver

    yield open_file
    context.close()
    (own,) = [url for url in requested if not url.startswith(("data:", "blob:"))]
    assert driver.problems == [f"a request to {own}"]


def read(driver, name, expression):
    return driver.page.evaluate(f"name => (m => {expression})(({FIND_FIGURE})(name))", name)


@pytest.mark.slow
def test_a_lecturer_saves_both_and_the_page_shows_the_solver_s_numbers(visit, from_file, tmp_path):
    driver = visit("M=16&N=5&n=3&kappa=1&u0=hat")
    driver.click("Export")
    driver.select("animation", "Solution")
    driver.click("Make a GIF")
    assert Image.open(driver.download("gif", tmp_path)).n_frames == 6
    driver.click("Make a page")
    path = driver.download("html", tmp_path)
    rows = driver.table()
    assert path.stat().st_size < 3e6

    student = from_file(path)
    assert student.table() == rows
    assert student.card("profile").locator(".body").bounding_box()["height"] > 200
    assert read(student, "profile", "m.inner_height") > 150
    expect(student.page.locator("#equation .katex").first).to_be_visible()
    for _ in range(4):
        student.page.get_by_role("slider", name="α").press("ArrowLeft")
    expect(student.page.locator(".summary")).to_contain_text("α = 0.5, h = 1/16, N = 5")
    problem = sd.Problem(0.5, "1", "hat")
    study = sd.spatial_study(problem, N=5, log_factor=True)
    assert student.table() == printed_rows(study.table) != rows
    drawn = read(student, "profile.dots", "[...m.data.y]")
    np.testing.assert_allclose(drawn, sd.solve(problem, 16, 5, 2).u[3], atol=1e-7)

    student.click("Play")
    expect(student.page.locator("#stop")).to_have_text("1")
    expect(student.page.locator("#play")).to_contain_text("Play")


@pytest.mark.slow
def test_typed_text_stays_text_and_a_square_stays_square(from_file, tmp_path):
    typed = "</script><!--<img src=x onerror=alert(1)> $title ${x} \\href{x}{y}"

    def job(state, report):
        def cards(look):
            line = Line(np.arange(2.0), np.arange(2.0), label=typed)
            chart = Chart(
                Axis(typed, 0, 1), Axis("y", 0, 1), [line], [Key(typed)],
                notes=[Note(0, 1, typed)], equal_scales=True,
            )  # fmt: skip
            table = Table([index_column("k", [typed])])
            return [Card("plot", typed, chart, ""), Card("table", typed, table, "")]

        yield Screen(typed, cards, "", [typed], [typed])

    tab, slider = Tab("own", typed, job, (), ("n",)), Slider(typed, "n", {"a": 0, typed: 1}, typed)
    path = tmp_path / "page.html"
    path.write_bytes(offline_page(tab, State.of(), slider, page_assets(), ignore_progress))
    student = from_file(path)
    for selector in ("h1", "#stop", ".summary", ".remarks", ".chart h3", ".chart .legend", "td"):
        expect(student.page.locator(selector)).to_have_text(typed)
    assert student.page.locator("img, a").count() == 0
    across, up = (
        read(student, "plot", f"(m.{axis}_range.end - m.{axis}_range.start) / m.inner_{side}")
        for axis, side in (("x", "width"), ("y", "height"))
    )
    assert across == pytest.approx(up, rel=0.01)
