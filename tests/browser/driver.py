"""Operates the dashboard in a browser as a user would, and reads what it shows."""

import re

import numpy as np
from playwright.sync_api import expect

expect.set_options(timeout=45_000)

# Finds the last model with a name, since the browser keeps models that have left the page.
FIND_MODEL = "name => [...Bokeh.documents.at(-1).all_models].findLast(model => model.name === name)"


class Driver:
    """One page. `problems` collects its JavaScript errors and its requests to other hosts."""

    def __init__(self, page):
        self.page = page
        self.problems = []
        page.set_default_timeout(45_000)
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("request", self._record_outside_request)

    def _record_outside_request(self, request):
        if not re.match(r"(https?|ws)://localhost[:/]|blob:|data:", request.url):
            self.problems.append(f"a request to {request.url}")

    def open(self, url):
        self.page.goto(url)
        self.page.locator(".status[data-state]").wait_for()
        self.page.wait_for_function("Bokeh.documents[0].is_idle")
        self.page.locator("#loader").wait_for(state="hidden")
        self.page.locator("figure[data-card]").first.wait_for()
        return self.settled()

    def settled(self, summary=""):
        """Wait for a finished result whose settings contain `summary`."""
        expect(self.page.locator(".status[data-state=ready] .summary")).to_contain_text(summary)
        return self

    def slider(self, name):
        return self.page.locator(f".control-{name} input[type=range]:visible").first

    def press(self, name, key, times=1):
        for _ in range(times):
            self.slider(name).press(key)

    def select(self, name, option):
        self.page.locator(f".control-{name} [role=combobox]").first.click()
        self.page.get_by_role("listbox").get_by_text(option).click()
        self.page.get_by_role("listbox").wait_for(state="hidden")

    def field(self, name):
        return self.page.locator(f".control-{name} input[type=text]").first

    def type(self, name, text):
        self.field(name).fill(text)
        self.field(name).press("Enter")

    def click(self, label):
        self.page.get_by_role("button", name=label).first.click()

    def tab(self, label):
        """Go to another tab, and wait until its sidebar has replaced the last one."""
        last = self.page.locator(".control-reset").element_handle()
        self.page.get_by_role("tab", name=label).click()
        last.wait_for_element_state("hidden")

    def card(self, key):
        return self.page.locator(f"figure[data-card={key}]")

    def table(self, key="rates"):
        self.card(key).wait_for()
        rows = self.card(key).locator("tbody tr").all_inner_texts()
        return [row.split() for row in rows]

    def read(self, name, expression):
        """Evaluate `expression` on the Bokeh model `m` of that name."""
        return self.page.evaluate(
            f"name => {{ const m = ({FIND_MODEL})(name); return {expression} }}", name
        )

    def lines(self, source):
        """{label: (x, y)} of what the browser holds for drawing."""
        name = source.partition(".")[0]
        self.card(name).wait_for()
        drawn = f"m.renderers.find(r => r.data_source.name === '{source}')"
        found = self.read(
            name,
            f"""(({{glyph, data_source: s}}) => s.data.label.map((label, i) => [label,
                ...['xs', 'ys'].map(axis =>
                    [...glyph[axis].transform.v_compute(s.data.ends)[i]])]))({drawn})""",
        )
        return {label: (np.array(x, float), np.array(y, float)) for label, x, y in found}

    def ranges(self, figure):
        return self.read(figure, "[m.x_range.start, m.x_range.end, m.y_range.start, m.y_range.end]")

    def wait_for_paint(self):
        """Wait until the page has drawn what it has been given."""
        self.page.evaluate(
            "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )
        return self

    def pixels(self, figure, points):
        """The window coordinates of these points of a plot, once the plot has stopped moving."""
        view = f"Bokeh.index.find_one(({FIND_MODEL})(name))"
        self.page.wait_for_function(f"name => {view}?.has_finished()", arg=figure)
        positions = f"""(({{frame, el}}) => {np.asarray(points, float).tolist()}.map(([x, y]) => [
            frame.x_scale.compute(x) + el.getBoundingClientRect().left,
            frame.y_scale.compute(y) + el.getBoundingClientRect().top,
        ]))({view})"""
        before = self.read(figure, positions)
        for _ in range(100):
            if (now := self.wait_for_paint().read(figure, positions)) == before:
                return now
            before = now
        raise AssertionError(f"The plot {figure!r} keeps moving.")

    def drag(self, figure, *points, release=True):
        first, *later = self.pixels(figure, points)
        self.page.mouse.move(*first)
        self.page.mouse.down()
        for pixel in later:
            self.page.mouse.move(*pixel, steps=3)
        if release:
            self.page.mouse.up()

    def swipe(self, figure, *points):
        """Drag with a finger, by sending the events of a touch screen."""
        first, *later = path = np.array(self.pixels(figure, points))
        moves = [p for a, b in zip(path, later, strict=False) for p in np.linspace(a, b, 5)[1:]]
        touch = self.page.context.new_cdp_session(self.page)
        for kind, (x, y) in [("touchStart", first), *(("touchMove", pixel) for pixel in moves)]:
            touch.send(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]}
            )
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    def download(self, kind, folder):
        with self.page.expect_download() as coming:
            self.page.locator(f".export-{kind} button").click()
        path = folder / coming.value.suggested_filename
        coming.value.save_as(path)
        return path


def printed_rows(table):
    """A study's table as the page should show it."""
    return [
        [
            str(M),
            *(f"{v:.4f}" if "rate" in name else f"{v:.4e}" for name, v in row.dropna().items()),
        ]
        for M, row in table.iterrows()
    ]
