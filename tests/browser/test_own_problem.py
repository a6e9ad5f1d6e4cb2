"""Typing a problem, sharing its link and exporting its results, in a browser."""

import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import meshio
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

import subdiffusion as sd
from tests.browser.driver import printed_rows


@pytest.mark.slow
def test_a_typed_problem_a_bad_formula_and_markup(visit):
    driver = visit()
    driver.tab("Problem")
    driver.type("kappa", "1 + x²t")
    driver.type("u0_formula", "|sin(2πx)|")
    driver.click("More terms")
    driver.type("source", "x t^(−α/2)")
    driver.tab("Explore")
    driver.click("Method")
    driver.type("delta", "3/2")
    expect(driver.card("rates")).to_contain_text("δ = 1.5")
    problem = sd.Problem(0.7, "1 + x^2*t", "abs(sin(2*pi*x))", "x*t^(-0.35)")
    expected = printed_rows(sd.spatial_study(problem, delta=1.5, log_factor=True).table)
    assert driver.table() == expected
    expect(driver.page.locator(".katex annotation").nth(1)).to_have_text(r"\kappa = 1 + {x}^{2} t")

    driver.tab("Problem")
    expect(
        driver.page.locator(".view-problem .katex annotation").filter(has_text="f = x")
    ).to_be_attached()
    good = driver.settled().lines("own_profile.lines")
    markup = '<img src=x onerror="window.hit=1"><b>x</b>'
    for text, message in [
        ("0,5", "decimals with a point"),
        ("1 - 2t", "x = 0, t = 0.5"),
        (markup, "<img src▸=x"),
    ]:
        driver.type("kappa", text)
        expect(driver.page.locator(".control-kappa .MuiFormHelperText-root")).to_contain_text(
            message
        )
        expect(driver.page.locator(".failure")).to_contain_text(message)
        expect(driver.field("kappa")).to_have_value(text)
        np.testing.assert_equal(driver.lines("own_profile.lines"), good)
    assert driver.page.locator("img[src=x]").count() == 0
    assert driver.page.evaluate("window.hit") is None
    driver.type("kappa", "1")
    driver.settled()
    assert driver.lines("own_profile.lines")["u"][1].max() != good["u"][1].max()


@pytest.mark.slow
def test_a_copied_link_gives_the_same_numbers(visit, new_driver):
    driver = visit()
    driver.select("lesson", "The theorem: rates")
    driver.page.locator(".lesson").wait_for()
    driver.page.locator(".control-pin button").click()
    driver.select("u0", "A hat")
    driver.tab("Problem")
    driver.click("More terms")
    typed = {
        "kappa": "1 + x² + t/2",
        "source": "x & (t < 1)",
        "T": "2",
        "interval": "-1, π",
    }
    for name, text in typed.items():
        driver.type(name, text)
    for name in ("part0-kind", "part1-kind"):
        driver.select(name, "Neumann")
    driver.tab("Explore")
    driver.click("Method")
    for name, option in {"scheme": "L1", "projection": "Ritz"}.items():
        driver.select(name, option)
    typed["delta"] = "1.2"
    driver.type("delta", typed["delta"])
    driver.select("h1_norm", "κ")
    driver.card("rates").wait_for()
    driver.select("reference", "Typed solution")
    driver.type("reference", "x t")
    for name in ("alpha", "M", "N", "gamma", "grading", "n"):
        driver.press(name, "ArrowRight")
    driver.type("towards", "0")
    for name in ("log_factor", "classical", "rescale"):
        driver.page.locator(f".control-{name} input").click()
    driver.page.get_by_role("button", name="Toggle theme").click()
    driver.page.wait_for_url("**theme=dark*")
    driver.settled("α = 0.71, h = L/128, N = 400, γ = 2.1, L1 scheme, Ritz start, H¹ norm with κ")
    expect(driver.card("profile")).to_contain_text("heat")
    driver.click("Copy link")
    link = driver.page.evaluate("navigator.clipboard.readText()")
    assert link == driver.page.url
    assert len(link.split("&")) == 24

    other = new_driver().open(link)
    assert other.page.locator(".notice").count() == 0
    assert other.table() == driver.table()
    assert (
        other.page.locator(".summary").inner_text() == driver.page.locator(".summary").inner_text()
    )
    np.testing.assert_equal(other.lines("profile.lines"), driver.lines("profile.lines"))


@pytest.mark.slow
def test_a_link_with_bad_values_opens_on_the_rest(visit):
    driver = visit("alpha=7&M=32&N=99999999&<b>x</b>=<i>1&kappa=sni(x)&theme=pink&gamma=3")
    expect(driver.page.locator(".summary")).to_have_text("α = 0.7, h = 1/32, N = 200, γ = 3")
    notice = driver.page.locator(".notice")
    for words in ("alpha='7'", "would take about", "<b>x</b>='<i>1'", "Did you mean sin", "pink"):
        expect(notice).to_contain_text(words)


@pytest.mark.slow
def test_each_export_reads_back(visit, tmp_path):
    driver = visit("domain=triangle&N=5&n=3&kappa=1%2Bx")
    driver.click("Export")
    problem = sd.Problem(0.7, "1+x", "disc", "0", domain=sd.DOMAINS["triangle"])
    solution = sd.solve(problem, 16, 5, 4)

    loaded = sd.load(driver.download("npz", tmp_path))
    assert loaded.problem == problem
    np.testing.assert_allclose(loaded.u, solution.u, atol=1e-10)
    zipfile.ZipFile(driver.download("zip", tmp_path)).extractall(tmp_path)
    last = ElementTree.parse(tmp_path / "solution.pvd").findall(".//DataSet")[-1].get("file")
    np.testing.assert_array_equal(meshio.read(tmp_path / last).point_data["u"], loaded.u[-1])

    driver.select("export", "Error against time")
    picture = imread(driver.download("png", tmp_path))
    assert picture.shape[1] > 1800
    assert picture[..., :3].std() > 0.05
    assert len(ElementTree.parse(driver.download("svg", tmp_path)).findall(".//{*}path")) > 30

    driver.select("export", "Weighted errors")
    rows = driver.table()
    assert printed_rows(pd.read_csv(driver.download("csv", tmp_path), index_col="M")) == rows
    assert " & ".join(rows[-1]) in driver.download("tex", tmp_path).read_text()
    script = driver.download("py", tmp_path)
    output = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, check=True
    ).stdout
    assert all(row in [line.split() for line in output.splitlines()] for row in rows)


@pytest.mark.slow
def test_the_whole_problem_is_edited_in_one_place(visit, new_driver):
    driver = visit("tab=problem", width=1280, height=720)
    driver.click("Sphere")
    driver.settled("α = 0.6")
    driver.click("More terms")
    driver.type("reaction", "-k u")  # a new name gets a slider
    driver.press("parameter-k", "Home")
    expect(driver.field("values")).to_have_value("D = 4e-13, k = 0.01")
    driver.select("part0-kind", "Robin")
    driver.type("part0-value", "2e-7")
    driver.type("part0-ambient", "3")
    expect(driver.page.locator(".katex annotation").filter(has_text="(3 - u")).to_be_attached()
    problem = sd.Problem(
        0.6, 4e-13, 1, 0, 3600, {"right": sd.Robin(2e-7, 3)},
        sd.Interval(0, 1e-5, geometry="sphere"), reaction="-0.01 u",
    )  # fmt: skip
    solution = sd.solve(problem, tol=1e-7)
    x, u = driver.settled("estimated error").lines("own_profile.lines")["u"]
    np.testing.assert_allclose(u, solution.at(x)[-1], atol=3e-3)  # it is solved to 0.1%, and u ≤ 3
    driver.page.mouse.click(*driver.pixels("own_profile", [(5e-6, u.mean())])[0])
    expect(driver.card("balance")).to_contain_text("the value at x = 5·10⁻⁶ is")
    driver.select("quantity", "Flux")
    expect(driver.card("balance")).to_contain_text("(right)")
    assert driver.lines("balance.lines")["right"][1][-1] == pytest.approx(
        solution.flux["right"].iloc[-1], rel=1e-3, abs=0
    )

    driver.page.wait_for_url("**quantity=flux*")
    other = new_driver().open(driver.page.url)
    expect(other.field("part0-ambient")).to_have_value("3")
    other.tab("Explore")
    other.press("parameter-k", "ArrowRight")
    expect(other.page.locator(".view-explore .katex annotation").last).to_have_text("k = 0.012")
    expect(other.card("rates")).to_contain_text("the theorem does not apply")


@pytest.mark.slow
def test_the_folded_terms_and_a_pasted_series(visit):
    driver = visit("tab=problem&M=8&N=5")
    expect(driver.field("capacity")).to_be_hidden()
    driver.click("More terms")
    driver.type("velocity", "2")
    driver.type("capacity", "1 + x")
    driver.page.locator(".control-conservative input").click()
    driver.select("part1-kind", "Outflow")
    driver.type("part0-value", "0\t0 1\t0.8")
    expect(driver.field("part0-value")).to_have_value("(0, 0), (1, 0.8)")
    typeset = driver.page.locator(".view-problem .katex annotation")
    for line in ("(bu - ", "c = 1 + x", "measured", r"\partial_n u = 0"):
        expect(typeset.filter(has_text=line)).to_be_attached()
    driver.click("Uptake")
    expect(driver.field("capacity")).to_be_hidden()
