"""Real drags, by mouse and by finger."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import subdiffusion as sd
from tests.browser.driver import printed_rows


@pytest.mark.slow
def test_a_mouse_draws_the_data_and_the_table_follows(visit):
    driver = visit("u0=0&N=20", width=1280, height=720)
    driver.click("Space–time map")
    expect(driver.card("profile")).to_contain_text("Time runs upwards")
    driver.click("Draw u₀")
    expect(driver.card("profile")).to_contain_text("When you let go")
    driver.card("profile").locator("canvas").first.wait_for()
    driver.drag("profile", (0.2, 0), (0.4, 1), (0.8, 0))
    driver.page.wait_for_url("**u0=drawn*")
    expect(driver.card("rates")).to_contain_text("last rates")
    x, u0 = driver.lines("profile.lines")["u₀"]
    np.testing.assert_allclose(u0, np.interp(x, [0.2, 0.4, 0.8], [0, 1, 0]), atol=0.03)
    problem = sd.Problem(0.7, sd.paper.KAPPA["stated"], (x, u0))
    study = sd.spatial_study(problem, N=20, delta=0.5, log_factor=True)
    shown, wanted = (float(rows[0][1]) for rows in (driver.table(), printed_rows(study.table)))
    assert shown == pytest.approx(wanted, rel=0.01)
    box = driver.card("rates").bounding_box()
    assert box["y"] + box["height"] <= 720


@pytest.mark.slow
def test_a_finger_scrolls_unless_it_draws(visit):
    driver = visit("u0=0&N=20", width=390, height=844, touch=True)
    driver.page.locator(".sidebar").wait_for(state="hidden")
    driver.click("Draw u₀")
    expect(driver.card("profile")).to_contain_text("When you let go")
    driver.card("profile").scroll_into_view_if_needed()
    above = driver.slider("alpha")  # which only scrolling can move
    top = above.bounding_box()["y"]
    driver.swipe("profile", (0.3, 0), (0.32, 1), (0.7, 1))
    driver.page.wait_for_url("**u0=drawn*")
    expect(driver.card("rates")).to_contain_text("last rates")
    assert above.bounding_box()["y"] == top
    driver.click("Stop drawing")
    expect(driver.card("profile")).to_contain_text("lies between")
    top = above.bounding_box()["y"]
    driver.swipe("profile", (0.5, 0), (0.5, 1))
    driver.page.wait_for_function(
        "([slider, top]) => slider.getBoundingClientRect().y < top - 50",
        arg=[above.element_handle(), top],
    )
    assert np.interp(0.5, *driver.lines("profile.lines")["u₀"]) == pytest.approx(1, abs=0.03)


@pytest.mark.slow
def test_the_cut_and_a_vertex_are_dragged(visit):
    square = "(0,0),(1,0),(1,1),(0,1)"
    driver = visit(
        f"tab=problem&domain=polygon&vertices={square}&M=8&N=5&cut=(0,0.5),(1,0.5)", touch=True
    )

    def points(name):
        text = driver.field(name).input_value()
        return np.array(text.replace("(", "").replace(")", "").split(","), float).reshape(-1, 2)

    driver.drag("own_field", (1, 0.5), (0.8, 0.9), release=False)
    expect(driver.card("own_cut")).not_to_contain_text("(1, 0.5)")  # with the button still down
    driver.page.mouse.up()
    expect(driver.card("own_cut")).to_contain_text(re.compile(r"to \(0\.(8|79)\d*, 0\.(9|89)"))
    driver.swipe("own_field", (1, 0), (0.7, 0.2))
    expect(driver.field("vertices")).not_to_have_value(square)
    np.testing.assert_allclose(points("vertices"), [(0, 0), (0.7, 0.2), (1, 1), (0, 1)], atol=0.01)
    np.testing.assert_allclose(points("cut"), [(0, 0.5), (0.8, 0.9)], atol=0.01)


@pytest.mark.slow
def test_a_mesh_file_is_dropped_and_the_cube_is_sliced(server, new_driver):
    driver = new_driver()
    driver.page.goto(f"{server}?tab=problem&domain=mesh&N=5")
    expect(driver.page.locator(".failure")).to_contain_text("but not the file")
    driver.page.locator("#loader").wait_for(state="hidden")

    def drop(text):
        file = {"name": "<b>.msh", "mimeType": "text/plain", "buffer": text.encode()}
        driver.page.locator(".control-upload input").set_input_files(file)

    drop("no mesh")
    expect(driver.page.locator(".control-upload .notice")).to_contain_text("<b>.msh")
    drop(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 2 0 0\n3 0 1 0\n$EndNodes\n"
        "$Elements\n1\n1 2 2 1 1 1 2 3\n$EndElements\n"
    )
    expect(driver.card("own_cut")).to_contain_text("to (2, ")
    driver.select("domain", "Cube")
    expect(driver.card("own_field")).to_contain_text("z = 0.5")
    driver.press("slice", "ArrowRight", 2)
    expect(driver.card("own_field")).to_contain_text("z = 0.52")
