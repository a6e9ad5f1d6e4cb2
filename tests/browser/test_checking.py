"""The Check tab in a browser."""

import numpy as np
import pytest
from playwright.sync_api import expect

import subdiffusion as sd
from tests.faulty_solver import l1


@pytest.mark.slow
def test_a_user_copies_the_source_and_uploads_results(visit, tmp_path):
    driver = visit("tab=check&kappa=1").settled("The sample solver misses order 2")
    page, problem = driver.page, sd.manufactured("t cos(2x)", 0.7)
    driver.type("check_u", "t cos(2x)")
    expect(page.locator(".check-listing textarea")).to_have_value(problem.code("numpy"))
    driver.click("MATLAB")
    page.locator(".check-listing .copy").click()
    assert page.evaluate("navigator.clipboard.readText()") == problem.code("matlab")

    paths = [tmp_path / f"run & {M}.txt" for M in (8, 16)]
    for M, path in zip((8, 16), paths, strict=True):
        np.savetxt(path, np.column_stack(l1(problem, M, 3)))
    page.locator(".control-upload input").set_input_files(paths[0])
    driver.settled("could not be checked")
    expect(page.locator(".taken")).to_contain_text("'column 2' for the values")
    page.locator(".control-upload input").set_input_files(paths[1])
    driver.settled("Your solver reaches order 2 in space")
    wanted = sd.check(problem, paths).table
    assert [row[1] for row in driver.table("check_table")] == [f"{e:.4e}" for e in wanted["L2"]]

    driver.click("Export")
    assert b"<svg" in driver.download("svg", tmp_path).read_bytes()
    driver.select("export", "Errors and rates")
    assert r"run \& 16.txt" in driver.download("tex", tmp_path).read_text()
    visit("tab=check").settled("The sample solver")  # another user does not see these files
    driver.click("Remove the files")
    driver.settled("The sample solver")
