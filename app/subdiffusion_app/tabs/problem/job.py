"""One solve, drawn in space and against time, beside the heat equation and a pinned result."""

from collections.abc import Iterator
from dataclasses import replace

import subdiffusion as sd
from subdiffusion.runtime.progress import Report, shares
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card
from subdiffusion_app.screen import Export, Screen, summary
from subdiffusion_app.settings.request import DOMAIN, METHOD, PROBLEM, Request
from subdiffusion_app.tabs import pins
from subdiffusion_app.tabs.explore.pictures import PICTURE_LOOKS, pictures_of
from subdiffusion_app.tabs.problem.balance import Balance, history, table
from subdiffusion_app.tabs.problem.settings import ProblemSettings
from subdiffusion_app.tabs.script import Script

INPUTS = (*PROBLEM, *DOMAIN, *METHOD, "classical", "pin", "quantity")
LOOKS = (*PICTURE_LOOKS, "log_axes")
PRINTED = {"mean": "mean", "total": "mass", "flux": "flux.to_string()"}


def job(state: ProblemSettings, report: Report) -> Iterator[Screen]:
    request, script = Request.of(state), Script()
    problem, method = request.problem, request.arguments(*METHOD)
    settings, unpinned = pins.pinned_state(state)
    pinning, own, heating = shares(report, [settings is not None, 1, state.classical])
    words, others = summary(request, *METHOD), []

    def solved(one: Request, report: Report) -> sd.Solution:
        found = script.call("solve", one.problem, report, **one.arguments(*METHOD))
        script.lines.append(f"print(solution.{PRINTED[state.quantity]})")
        return found

    if settings:
        pin = Request.of(settings)
        others.append((solved(pin, pinning), "pinned", colours.GREY, "solid"))
        words += pins.difference(summary(pin, *METHOD), settings, state)
    solution = solved(request, own)
    if state.classical:
        heat = sd.solve(replace(problem, alpha=1), **method, progress=heating)
        others.append((heat, "heat, α = 1", colours.of_heat(request.M), "dashed"))

    pictures = pictures_of(request, solution, others, exact=False)
    balance = Balance(
        state.quantity,
        history(solution, state.quantity),
        colours.of_mesh(request.M),
        [(history(other, state.quantity), *style) for other, *style in others],
    )

    def cards(look: ProblemSettings) -> list[Card]:
        n = min(look.n, solution.N)
        first, *later = (replace(card, key=f"own_{card.key}") for card in pictures(look))
        return [first, balance.card(n, look.log_axes), *later]

    export = Export("Mean, total, flux", "balance.csv", lambda: table(solution).to_csv().encode())
    yield Screen(
        words,
        cards,
        script.text(),
        request.equation(),
        (*solution.remarks, *unpinned),
        solution,
        state,
        [export],
    )
