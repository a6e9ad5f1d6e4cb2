"""The Data tab in a browser, from an upload to the exported script."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.experiments import means, noisy
from tests.laplace import Line

MARKUP = '<img src=x onerror="window.hit=1">'


@pytest.mark.slow
def test_an_upload_is_fitted_and_its_link_does_not_carry_the_file(visit, tmp_path, monkeypatch):
    line = Line(0.5, 0.2, u0=1, right=(1, 0, 0), L=2, geometry="sphere")
    data = noisy(means(line, np.geomspace(0.1, 100, 20)), 0.005, 0)
    path = tmp_path / "beads.csv"
    pd.DataFrame({"Time (h)": data.t, MARKUP: data.u, "pH": 7 + data.t}).to_csv(path, index=False)

    driver = visit("tab=data&data_shape=sphere&data_size=2+mm&data_initial=1")
    page, button = driver.page, driver.page.locator(".control-fit button")
    driver.settled("Simulated sample")
    page.locator(".control-upload input").set_input_files(path)
    expect(page.locator(".question")).to_contain_text("which column was measured")
    expect(button).to_be_disabled()
    driver.click(MARKUP)
    driver.settled("Sphere of radius 2 mm; beads.csv")
    expect(driver.card("as_read")).to_contain_text(MARKUP)

    button.click()
    driver.settled("Fit for a sphere")
    expect(button).to_have_text("Fit")
    expect(page.locator(".remarks")).to_contain_text("The data tell subdiffusion")
    alpha, kappa = (float(row[1]) for row in driver.table("fit")[:2])
    assert (alpha, kappa) == pytest.approx((0.5, 0.2), rel=0.1)
    expect(driver.slider("alpha")).to_have_value(f"{round(alpha, 2):g}")
    assert page.locator("img[src=x]").count() == 0 and page.evaluate("window.hit") is None

    driver.click("Export")
    monkeypatch.chdir(tmp_path)
    exec(driver.download("py", tmp_path).read_text(encoding="utf-8"), names := {})
    assert names["fit"].values["alpha"] == pytest.approx(alpha, abs=1e-4)

    expect(page).to_have_url(re.compile("data_source=upload"))
    page.goto(page.url)  # a new session, as for someone who is sent the link
    expect(page.locator(".remarks")).to_contain_text("not the uploaded file")
    expect(page.locator(".summary")).to_have_text("No file yet")
    expect(driver.field("data_size")).to_have_value("2 mm")


@pytest.mark.slow
def test_pasted_cells_are_shown_and_corrected_by_clicks(visit):
    driver = visit("tab=data&data_initial=0", width=1280, height=720).settled("Simulated sample")
    page = driver.page
    lines = [f"{k}\t{9 if k == 3 else k**0.5:.3f}\t{k % 7}" for k in range(1, 301)]
    page.evaluate("text => navigator.clipboard.writeText(text)", "\n".join(["a\tb\te", *lines]))
    page.locator(".summary").click()
    page.keyboard.press("Control+V")
    expect(page.locator(".question")).to_contain_text("No header names the time")
    page.get_by_label("Role of a").select_option(label="Time")
    expect(page.locator(".question")).to_contain_text("which column was measured")
    page.get_by_label("Role of b").select_option(label="Values")
    expect(page.locator(".taken")).to_contain_text("Took 'a' for the time and 'b' for the values.")
    driver.settled("pasted text A")

    for struck, count in (["9.000"], 299), ([], 300):
        page.mouse.click(*driver.pixels("measurements", [(3, 9)])[0])
        expect(page.locator("td[data-mark=left-out]")).to_have_text(struck)
        expect(driver.card("as_read")).to_contain_text(f"of {count} values")

    page.locator(".cells").evaluate("cells => cells.scrollTop = 20 * 200")
    page.get_by_role("rowheader", name="202").click()
    driver.click("End here")
    expect(driver.field("read-last")).to_have_value("201")
    expect(driver.card("as_read")).to_contain_text("of 201 values")


@pytest.mark.slow
def test_a_comparison_of_a_soil_column_shows_its_first_models_and_keeps_them_when_stopped(visit):
    driver = visit("tab=data", width=1280, height=720).settled("Simulated sample")
    driver.select("data_source", "tritium")
    driver.settled("van Genuchten")
    expect(driver.field("data_pulse")).to_have_value("3.102")
    expect(driver.page.get_by_label("Length: L")).to_be_visible()
    button = driver.page.locator(".control-compare button")
    button.click()
    expect(driver.card("ranking")).to_contain_text("subdiffusion")
    expect(button).to_have_text("Stop")
    button.click()
    driver.settled("stopped after")
    assert driver.table("ranking")[0][:2] == ["subdiffusion", "best"]
    assert {"ordinary", "subdiffusion"} <= set(driver.lines("measurements.lines"))
