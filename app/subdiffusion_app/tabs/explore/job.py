"""Solves, measures the errors, and does the same for a pinned result."""

from collections.abc import Iterator
from dataclasses import replace

import subdiffusion as sd
from subdiffusion.runtime.progress import Report, shares
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card
from subdiffusion_app.settings.request import FINER, MEASURE, METHOD, RESULT, Request
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs import pins
from subdiffusion_app.tabs.coarsest import without_failures
from subdiffusion_app.tabs.explore import errors
from subdiffusion_app.tabs.explore.pictures import pictures_of
from subdiffusion_app.tabs.screen import Screen, summary
from subdiffusion_app.tabs.script import Script

INPUTS = (*RESULT, "classical", "pin", "cut")
LOOKS = ("n", "rescale")
NAMED = ("M", "N", "gamma", "scheme", "projection", "h1_norm")
QUICK_NODES = 300  # of the first 2D picture


def job(state: Settings, report: Report) -> Iterator[Screen]:
    """In 1D one screen. In 2D a coarse picture first, and then the finer meshes in turn."""
    request = Request.of(state)
    request.check_method()
    stages = [(request.M, request.meshes)]
    if request.dimension == 2:
        nodes = request.problem.domain.node_estimate
        quick = [M for M in request.meshes if M <= request.M and nodes(M) <= QUICK_NODES]
        first = max(quick, default=request.meshes[0])
        growing = [request.meshes[:count] for count in range(2, len(request.meshes) + 1)]
        stages = list(
            dict.fromkeys([(first, ()), (request.M, ()), *((request.M, part) for part in growing)])
        )
    costs = [(FINER * meshes[-1] if meshes else M) ** 2 for M, meshes in stages]
    for (M, meshes), part in zip(stages, shares(report, costs), strict=True):
        yield _screen(replace(request, M=M, meshes=meshes), meshes == request.meshes, part)


def _solved(
    request: Request, script: Script, report: Report
) -> tuple[sd.Solution, sd.SpatialStudy | None]:
    solving, studying = shares(report, [1, 10 if request.meshes else 0])
    solution = script.call("solve", request.problem, solving, **request.arguments(*METHOD))
    if not request.meshes:
        return solution, None

    def measure(meshes: list[int]) -> sd.SpatialStudy:
        arguments = {**request.arguments(*METHOD, *MEASURE), "M": meshes}
        return script.call("spatial_study", request.problem, studying, **arguments)

    study, remarks = without_failures(measure, "M", request.meshes)
    script.lines.append("print(study.slope())")
    return solution, replace(study, remarks=(*study.remarks, *remarks))


def _screen(request: Request, final: bool, report: Report) -> Screen:
    state, script = request.state, Script()
    settings, unpinned = pins.pinned_state(state)
    pin = Request.of(settings) if settings and final else None
    own, pinning, rest = shares(report, [1, pin is not None, 0.01])
    solution, study = _solved(request, script, own)
    old_solution, old_study = _solved(pin, script, pinning) if pin else (None, None)

    others: list[tuple[sd.Solution, str, str, str]] = []
    method = request.arguments(*METHOD)
    if old_solution:
        others.append((old_solution, "pinned", colours.GREY, "solid"))
    if state.classical:
        heat = sd.solve(replace(request.problem, alpha=1), **method, progress=rest)
        others.append((heat, "heat, α = 1", colours.of_heat(request.M), "dashed"))
    if study and study.M_ref:
        fine = sd.solve(request.problem, **{**method, "M": study.M_ref}, progress=rest)
        others.append((fine, "reference", colours.INK, "solid"))
    pictures = pictures_of(request, solution, others, exact=study is not None and not study.M_ref)

    if study is None:
        measured = errors.waiting_cards(request.problem.T)
    else:
        pinned = (old_study, pin.M) if old_study and pin else None
        measured = [
            errors.error_card(study, request.M, pinned),
            errors.rate_card(study, request.M, old_study),
        ]

    def cards(look: Settings) -> list[Card]:
        n = min(look.n, solution.N)
        first, *later = pictures(n, look.rescale)
        error, table = measured
        chart = replace(error.chart, cursor=solution.t[n] or None)
        last = [replace(card, wide=not later or bool(pin)) for card in (*later, table)]
        return [first, replace(error, content=chart), *last]

    words = summary(request, *NAMED)
    if pin:
        words += pins.difference(summary(pin, *NAMED), pin.state, state)
    remarks = (*(study or solution).remarks, *unpinned)
    return Screen(words, cards, script.text(), request.problem.latex(), remarks, solution, state)
