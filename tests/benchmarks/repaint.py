"""Measures the time from a slider's move to the repainted plots, and from startup to a picture."""

import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.driver import FIND_MODEL, Driver
from tests.serving import chromium, panel_serve

# Timed inside the page: from the last key press to the frame after the last change of the data.
STOPWATCH = f"""name => {{
  window.pressed = window.painted = window.pictures = 0
  document.addEventListener("keydown", () => {{ pressed = performance.now() }}, true)
  document.addEventListener("pointermove", () => {{ pressed = performance.now() }}, true)
  ;({FIND_MODEL})(name).properties.data.change.connect(() => requestAnimationFrame(
    () => setTimeout(() => {{ painted = performance.now(); pictures++ }})))
}}"""
MESH_ARRIVALS = f"""() => {{
  const source = ({FIND_MODEL})("errors.lines")
  window.arrivals = {{}}  // by the number of meshes, each of which has two curves
  source.properties.data.change.connect(
    () => {{ arrivals[source.data.label.length / 2] = performance.now() }})
}}"""


def key_to_repaint(driver, key, pause=0.45):
    pictures = driver.page.evaluate("pictures")
    driver.slider("alpha").press(key)
    time.sleep(pause)  # asking the page would take processor time from it
    driver.page.wait_for_function(f"pictures > {pictures}")
    return driver.page.evaluate("painted - pressed")


def drag_to_last_picture(driver, start, end):
    page = driver.page
    box = page.locator(".control-alpha .MuiSlider-root").bounding_box()
    y = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + start * box["width"], y)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], y, steps=50)
    page.mouse.up()
    time.sleep(1.5)
    driver.settled(f"α = {round(float(driver.slider('alpha').input_value()), 2):g},")
    return page.evaluate("painted - pressed")


def time_2d_view(driver, domain, delay_in_1d):
    page, rows = driver.page, driver.card("rates").locator("tbody tr")
    expect(rows).to_have_count(5)
    page.evaluate(STOPWATCH, "field.image")
    # As in a drag, each press comes before the deferred job would start.
    field = statistics.median(key_to_repaint(driver, "ArrowLeft", 0.2) for _ in range(21))
    print(
        f"Key press to the field on the {domain}, median of 21: {field:.0f} ms, "
        f"{field / delay_in_1d:.2f} times the repaint in 1D (target 3)"
    )
    page.evaluate(MESH_ARRIVALS)
    arrivals = []
    for _ in range(3):
        driver.slider("alpha").press("ArrowLeft")
        page.wait_for_function("arrivals[5] > pressed", polling=500)
        arrivals.append(page.evaluate("[4, 5].map(meshes => (arrivals[meshes] - pressed) / 1e3)"))
    study, finer = map(statistics.median, zip(*arrivals, strict=True))
    print(f"  to its four meshes, median of 3: {study:.2f} s; to the fifth, unasked: {finer:.1f} s")
    page.close()


def time_problem_tab(explore, problem):
    explore.page.evaluate(STOPWATCH, "errors.lines")
    problem.page.evaluate(STOPWATCH, "balance.lines")
    delays = [[key_to_repaint(d, "ArrowLeft") for d in (problem, explore)] for _ in range(15)]
    own, usual = map(statistics.median, zip(*delays, strict=True))
    print(
        f"Key press to repaint on Problem, median of 15: {own:.0f} ms, {own / usual:.2f} times "
        "Explore's (target 1.5)"
    )
    for driver in (explore, problem):
        driver.page.close()


def main():
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        log = Path(folder) / "log"

        def new_driver():
            return Driver(browser.new_page(viewport={"width": 1440, "height": 900}))

        print("From `panel serve app` to the page, and to its first picture")
        for start in ("very first start", "later start"):
            driver, began = new_driver(), time.perf_counter()
            with panel_serve("app", log, env={"NUMBA_CACHE_DIR": folder}) as (address, _):
                driver.page.goto(f"{address}/app")
                driver.page.locator(".status[data-state]").wait_for()
                page = time.perf_counter() - began
                driver.card("errors").locator("canvas").first.wait_for()
                print(f"  {start}: {page:.1f} s and {time.perf_counter() - began:.1f} s")
                driver.page.close()

        bare_page = Path(__file__).with_name("bare_page.py")
        with (
            panel_serve("app", log) as (ours, _),
            panel_serve(bare_page, log.with_name("bare")) as (bare, _),
        ):
            dashboard, baseline = new_driver().open(f"{ours}/app"), new_driver()
            baseline.page.goto(f"{bare}/bare_page")
            baseline.slider("alpha").wait_for()
            time.sleep(2)
            for driver in (dashboard, baseline):
                driver.page.evaluate(STOPWATCH, "errors.lines")
            # In turns, so that both see the same machine. Each press gives an α not seen before.
            delays = [
                [key_to_repaint(d, "ArrowRight") for d in (dashboard, baseline)] for _ in range(21)
            ]
            our_delay, bare_delay = map(statistics.median, zip(*delays, strict=True))
            print(
                f"Key press to repaint, median of 21: {our_delay:.0f} ms, against "
                f"{bare_delay:.0f} ms for the bare page: {our_delay / bare_delay:.2f} times"
            )
            time_problem_tab(*(new_driver().open(f"{ours}/app?{q}") for q in ("", "tab=problem")))
            drags = [drag_to_last_picture(dashboard, end + 0.5, end) for end in (0.3, 0.2, 0.1)]
            print(
                "Last picture after a drag over 50 values, median of 3: "
                f"{statistics.median(drags):.0f} ms: {statistics.median(drags) / our_delay:.2f} "
                "delays"
            )

            for domain in ("square", "l-shape"):
                time_2d_view(new_driver().open(f"{ours}/app?domain={domain}"), domain, our_delay)


if __name__ == "__main__":
    main()
