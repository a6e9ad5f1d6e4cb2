"""The Explore tab, the other tabs and the lessons, in a browser."""

import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

import subdiffusion as sd
from tests.browser.driver import printed_rows


def assert_shows(driver, problem, M, N, gamma, n):
    study = sd.spatial_study(problem, N=N, gamma=gamma, log_factor=True)
    assert driver.table() == printed_rows(study.table)

    curves = driver.lines("errors.lines")
    assert len(curves) == 10
    for norm, name in (("L2", "L²"), ("H1", "H¹")):
        for mesh in study.M:
            t, error = curves[f"{name}, M = {mesh}"]
            np.testing.assert_allclose(error, study.errors[norm][mesh].loc[t], rtol=1e-9)
            assert (t[0], t[-1]) == (study.t[0], 1)

    x, y = driver.lines("errors.guides")[""]
    slope = np.log(y[1] / y[0]) / np.log(x[1] / x[0])
    assert slope == pytest.approx(-problem.alpha * (2 - problem.delta) / 2, abs=1e-12)
    left, right, bottom, top = driver.ranges("errors")
    assert left < x.min() < x.max() < right
    assert bottom < y.min() < top

    solution = sd.solve(problem, M, N, gamma)
    np.testing.assert_allclose(
        driver.lines("profile.lines")[f"uₕ, M = {M}"], (solution.x, solution.u[n]), atol=1e-12
    )
    assert driver.read("errors.cursor", "m.data.x") == [solution.t[n]]


def test_each_of_the_five_controls(visit):
    driver = visit()
    assert_shows(driver, sd.paper.problem(0.7), 64, 200, 2, 10)
    assert (
        driver.card("rates").bounding_box()["y"] + driver.card("rates").bounding_box()["height"]
        < 900
    )

    assert driver.page.locator(".katex").first.bounding_box()["width"] > 100
    driver.press("alpha", "ArrowLeft", 3)
    problem = sd.paper.problem(0.67)
    assert_shows(driver.settled("α = 0.67,"), problem, 64, 200, 2, 10)
    driver.press("M", "ArrowLeft")
    assert_shows(driver.settled("h = 1/32"), problem, 32, 200, 2, 10)
    driver.press("N", "ArrowRight")
    assert_shows(driver.settled("N = 400"), problem, 32, 400, 2, 20)
    driver.press("gamma", "ArrowRight", 5)
    assert_shows(driver.settled("γ = 2.5"), problem, 32, 400, 2.5, 20)
    driver.select("u0", "A hat")
    expect(driver.card("rates")).to_contain_text("δ = 1.5")
    assert_shows(driver, replace(problem, u0="hat"), 32, 400, 2.5, 20)
    assert driver.read("errors.notes", "m.data.text") == ["−α(2−δ)/2 = −0.168"]


@pytest.mark.slow
def test_pictures_come_during_a_drag_and_the_last_request_wins(visit):
    driver = visit()
    box = driver.page.locator(".control-alpha .MuiSlider-root").bounding_box()
    y, seen = box["y"] + box["height"] / 2, set()
    driver.page.mouse.move(box["x"] + 0.7 * box["width"], y)
    driver.page.mouse.down()
    for fraction in np.linspace(0.7, 0.3, 40):
        driver.page.mouse.move(box["x"] + fraction * box["width"], y)
        seen.add(driver.page.locator(".summary").inner_text())
    alpha = float(driver.wait_for_paint().slider("alpha").input_value())
    driver.settled(f"α = {alpha:g},")  # with the button still down
    driver.page.mouse.up()
    assert len(seen) > 2
    assert_shows(driver, sd.paper.problem(alpha), 64, 200, 2, 10)
    expect(driver.card("errors")).to_contain_text("would open it")


@pytest.mark.slow
def test_time_hover_zoom_and_play(visit):
    driver = visit("N=20&n=2&classical=true")
    heat = sd.solve(sd.paper.problem(1), 64, 20).u[2]
    np.testing.assert_allclose(driver.lines("profile.lines")["heat, α = 1"][1], heat, atol=1e-12)

    box = driver.card("errors").locator(".bk-events").bounding_box()
    for step in range(60):
        driver.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 40 + 3 * step)
        if driver.page.locator(".bk-tooltip-content").count():
            break
    expect(driver.page.locator(".bk-tooltip-content").first).to_contain_text("M = ")

    whole = driver.ranges("profile")
    driver.card("profile").locator(".bk-tool-icon-box-zoom").click()
    box = driver.card("profile").locator(".bk-events").bounding_box()
    driver.page.mouse.move(box["x"] + 150, box["y"] + 80)
    driver.page.mouse.down()
    driver.page.mouse.move(box["x"] + 300, box["y"] + 200, steps=4)
    driver.page.mouse.up()
    zoomed = driver.wait_for_paint().ranges("profile")
    assert zoomed != whole
    driver.press("n", "ArrowRight")
    expect(driver.card("profile")).to_contain_text("t = 0.0225")
    driver.click("Play")
    expect(driver.card("profile")).to_contain_text("Solution at t = 1")
    expect(driver.page.get_by_role("button", name="Play")).to_be_visible()
    assert driver.ranges("profile") == zoomed


@pytest.mark.slow
def test_a_pinned_result_stays_beside_the_next(visit):
    driver = visit()
    before, curve = driver.table(), driver.lines("errors.lines")["L², M = 64"]
    driver.page.locator(".control-pin button").click()
    driver.press("alpha", "ArrowRight")
    driver.settled("α = 0.71, h = 1/64, N = 200, γ = 2; pinned: α = 0.7,")
    assert driver.table()[-1][5:] == before[-1][1:]
    np.testing.assert_array_equal(driver.lines("errors.lines")["pinned L², M = 64"], curve)
    assert "pinned" in driver.lines("profile.lines")
    driver.page.locator(".control-reset button").click()
    expect(driver.page.locator(".summary")).to_have_text("α = 0.7, h = 1/64, N = 200, γ = 2")
    assert driver.table() == before


@pytest.mark.slow
def test_the_2d_view(visit):
    driver = visit()
    driver.select("domain", "Triangle")
    driver.card("field").wait_for()
    driver.press("N", "ArrowLeft", 3)  # cancels the study that is under way
    driver.settled("N = 10, γ = 4, triangle")
    problem = sd.Problem(0.7, sd.paper.problem(1).kappa, "disc", domain=sd.DOMAINS["triangle"])
    study, solution = (
        sd.spatial_study(problem, [4, 8, 16, 32, 64], N=10, gamma=4, log_factor=True),
        sd.solve(problem, 16, 10, 4),
    )
    expect(driver.card("rates").locator("tbody tr")).to_have_count(
        5
    )  # the last is a deferred job's
    assert driver.table() == printed_rows(study.table)

    def colour_bar():
        return driver.read(
            "field",
            "(({low, high}) => [low, high])(m.right.find(r => r.color_mapper).color_mapper)",
        )

    assert colour_bar() == pytest.approx([solution.u[2].min(), solution.u[2].max()])
    driver.type("cut", "(0.5, 0), (0.5, 0.8)")
    expect(driver.card("cut")).to_contain_text("(0.5, 0.8)")
    driver.click("Play")
    expect(driver.card("field")).to_contain_text("Solution at t = 1")
    assert colour_bar() == pytest.approx([solution.u[-1].min(), solution.u[-1].max()])
    peak = driver.read("field.image", "[...m.data.image[0]].reduce((a, b) => b > a ? b : a, 0)")
    assert peak == pytest.approx(solution.u[-1].max(), rel=0.02)
    along, values = driver.lines("cut.lines")["uₕ, M = 16"]
    np.testing.assert_allclose(
        values, solution.at(np.column_stack([0.5 + 0 * along, along]))[-1], atol=1e-10
    )

    driver.select("domain", "Interval")
    assert_shows(driver.settled("h = 1/64, N = 200"), sd.paper.problem(0.7), 64, 200, 2, 10)


@pytest.mark.slow
def test_the_other_tabs_and_a_lesson(visit):
    driver = visit()
    driver.tab("Paper")
    expect(driver.card("table1")).to_contain_text("1.9861e-04")
    assert driver.table("table2")[0][2:4] == ["1.1876e-02", "1.1876e-02"]
    driver.click("As stated")
    expect(driver.card("figure1")).to_contain_text("−0.516")
    driver.tab("Theory")
    expect(driver.card("theta")).to_contain_text("2.07")
    driver.select("topic", "Any δ")
    driver.press("family_delta", "ArrowRight", 2)
    expect(driver.card("family")).to_contain_text("At δ = 1.1 ")
    driver.tab("Order map")
    driver.settled("temporal studies")
    assert driver.read("map.image", "[...m.data.image[0]].every(Number.isFinite)")
    driver.tab("Explore")
    driver.select("lesson", "Why grade")
    driver.settled("α = 0.5, h = 1/64, N = 800, γ = 1")
    expect(driver.page.locator(".lesson")).to_contain_text("uniform mesh")
    assert len(driver.lines("steps.lines")) == 8  # two errors of each of four schemes
    driver.tab("Explore")
    expect(driver.card("rates")).to_contain_text("δ = 2")
    expect(driver.page.locator(".lesson")).to_have_count(0)


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (390, 844)])
@pytest.mark.slow
def test_small_screens_need_no_sideways_scrolling(visit, width, height):
    driver = visit("theme=dark", width=width, height=height)
    if width < 900:
        driver.page.locator(".sidebar").wait_for(state="hidden")
    for key in ("profile", "errors", "rates"):
        box = driver.card(key).bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] <= width
        assert box["width"] > 340
    driver.press("alpha", "ArrowLeft")
    driver.settled("α = 0.69")
    driver.card("profile").locator("h3").click()  # nothing lies over it


@pytest.mark.slow
def test_a_lesson_restarts_and_stops_the_player(visit):
    driver = visit("lesson=memory&alpha=0.9").settled("α = 0.9,")
    driver.click("Play")
    expect(driver.slider("n")).not_to_have_value("40")
    driver.page.wait_for_url(re.compile(r"[?&]n=\d+"))  # the address keeps up during play
    driver.click("Restart lesson")
    driver.settled("α = 0.5,")
    expect(driver.page.locator(".control-play button")).to_contain_text("Play")
    expect(driver.card("profile")).to_contain_text("t = 0.008")


@pytest.mark.slow
def test_everything_fits_a_projector_and_the_equation_has_its_fonts(visit):
    driver = visit(width=1280, height=720)

    def in_view(locator):
        box = locator.bounding_box()
        return box["y"] + box["height"] <= 720

    assert in_view(driver.card("rates"))
    assert in_view(driver.page.get_by_role("button", name="Export"))
    expect(driver.page.locator(".katex-html").first).to_be_visible()
    fonts = driver.page.evaluate(
        "[...document.fonts].filter(f => f.status == 'loaded').map(f => f.family)"
    )
    letter = driver.page.locator(".katex-html .mathnormal").first
    assert letter.evaluate("e => getComputedStyle(e).fontFamily") in fonts
    driver.press("M", "ArrowLeft")
    for name in ("h = 1/32", "N = 200"):
        expect(driver.page.get_by_role("slider", name=name)).to_be_attached()
    driver.select("lesson", "Layered media")
    driver.settled("γ = 3")
    assert in_view(driver.card("rates"))
    driver.select("lesson", "The L-shape")
    driver.settled("L-shape")
    assert in_view(driver.card("rates").locator("table"))
    assert in_view(driver.card("cut").locator(".body"))
