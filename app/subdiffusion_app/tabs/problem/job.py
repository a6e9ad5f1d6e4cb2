"""The Problem tab's job: it solves the problem, and if asked the heat equation and the pin."""

from collections.abc import Iterator
from dataclasses import replace

import subdiffusion as sd
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion.solution import known_remarks
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card
from subdiffusion_app.screen import Export, Screen, summary
from subdiffusion_app.settings.request import DOMAIN, METHOD, PROBLEM, Request
from subdiffusion_app.tabs import pins
from subdiffusion_app.tabs.explore.pictures import PICTURE_SETTINGS, OtherSolution, pictures_of
from subdiffusion_app.tabs.explore.profile import HEAT, PINNED
from subdiffusion_app.tabs.problem.balance import Balance
from subdiffusion_app.tabs.problem.quantities import Quantity, table
from subdiffusion_app.tabs.problem.settings import ProblemSettings
from subdiffusion_app.tabs.script import Script

INPUTS = (*PROBLEM, *DOMAIN, *METHOD, "classical", "pin", "quantity", "point", "region")
DISPLAY_SETTINGS = (*PICTURE_SETTINGS, "log_axes")


def job(state: ProblemSettings, report: ProgressCallback) -> Iterator[Screen]:
    request, script = Request.of(state).with_degree(), Script()
    problem, method = request.problem, request.arguments(*METHOD)
    pin_state, pin_remarks = pins.pinned_state(state)
    costs = [1 if pin_state else 0, 1, 1 if state.classical else 0]
    pin_progress, progress, heat_progress = split_progress(report, costs)
    others, details, quantity = [], [], Quantity.of(state, problem.domain)

    def solve_and_record(which: Request, report: ProgressCallback) -> sd.Solution:
        found = script.call("solve", which.problem, report, **which.arguments(*METHOD))
        script.lines.append(f"print({quantity.source})")
        return found

    if pin_state:
        pin = Request.of(pin_state).with_degree()
        others.append(
            OtherSolution(solve_and_record(pin, pin_progress), PINNED, colours.GREY, "solid")
        )
        details.append(pins.describe(summary(pin, *METHOD), pin_state, state))
    solution = solve_and_record(request, progress)
    if state.classical:
        heat = sd.solve(request.ordinary, **method, progress=heat_progress)
        others.append(OtherSolution(heat, HEAT, colours.of_heat(request.M), "dashed"))

    pictures = pictures_of(request, solution, others, exact=False)
    balance = Balance(
        quantity,
        problem,
        quantity.history(solution),
        [(quantity.history(other), *style) for other, *style in others],
    )

    def cards(display: ProblemSettings) -> list[Card]:
        n = min(display.n, solution.N)
        picture, *cuts = (replace(card, key=f"own_{card.key}") for card in pictures(display))
        return [picture, balance.card(n, display.log_axes), *cuts]

    export = Export(
        "Mean, total, flux", "balance.csv", lambda: table(solution, quantity).to_csv().encode()
    )
    screen = Screen(
        summary(request, *METHOD),
        cards,
        script.text(),
        request.equation(),
        (*known_remarks(solution), *pin_remarks),
        solution,
        state,
        [export],
        summary_details=details,
    )

    def check(report: ProgressCallback) -> Iterator[Screen]:
        """The solution's other remarks cost further solves, which would slow a drag."""
        yield replace(screen, remarks=(*solution.remarks, *pin_remarks))

    yield replace(screen, deferred=check)
