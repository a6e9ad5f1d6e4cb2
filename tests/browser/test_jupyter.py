"""The dashboard in a real JupyterLab."""

import secrets
import sys

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect

import subdiffusion as sd
from tests.serving import listening


@pytest.fixture
def lab(tmp_path):
    """The address of a notebook in a JupyterLab of its own."""
    cells = [
        "import subdiffusion_app as app",
        "app.view('errors', ['alpha'])",
        "app.dashboard(M=32)",
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    book = nbformat.v4.new_notebook(
        cells=list(map(nbformat.v4.new_code_cell, cells)), metadata=kernel
    )
    nbformat.write(book, tmp_path / "test.ipynb")
    token = secrets.token_hex()
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        f"--IdentityProvider.token={token}",
        "--LabApp.news_url=",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    private = {
        f"JUPYTER{name}_DIR": str(tmp_path / name) for name in ("_CONFIG", "_DATA", "_RUNTIME")
    }
    with listening(command, tmp_path / "log", cwd=tmp_path, env=private) as (address, _):
        yield f"{address}/lab/tree/test.ipynb?token={token}"


@pytest.mark.slow
def test_a_slider_moves_the_plot_in_jupyterlab(new_driver, lab):
    driver = new_driver(height=1900)
    page = driver.page
    page.goto(lab)
    page.get_by_text("| Idle").wait_for()
    page.locator(".jp-Cell .cm-content").first.click()
    for _ in range(2):
        page.keyboard.press("Shift+Enter")
    driver.settled("α = 0.7,")
    assert 100 < page.locator(".katex").first.bounding_box()["width"] < 200
    before = driver.lines("errors.lines")["L², M = 64"][1]

    driver.press("alpha", "ArrowRight")
    driver.settled("α = 0.71,")
    t, error = driver.lines("errors.lines")["L², M = 64"]
    assert not np.allclose(error, before, rtol=1e-3, atol=0)
    np.testing.assert_allclose(
        error, sd.spatial_study(sd.paper.problem(0.71)).errors["L2"][64].loc[t], rtol=1e-9
    )

    page.locator(".jp-Cell .cm-content").nth(2).click()
    page.keyboard.press("Shift+Enter")
    expect(driver.card("rates").locator(".stressed")).to_contain_text("32")
    driver.tab("Time steps")
    driver.card("order").wait_for()

    # A new equation must not send the browser to Panel's CDN for its styles.
    start = page.locator(".view-time .katex-mathml").nth(2)
    expect(start).to_contain_text("≤")
    page.locator(".control-u0 [role=combobox]").click()
    page.get_by_text("sin πx", exact=True).click()
    expect(start).to_contain_text("sin")
