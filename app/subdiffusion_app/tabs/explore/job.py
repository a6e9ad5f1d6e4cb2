"""Solves, measures the errors, and does the same for a pinned result."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import subdiffusion as sd
from subdiffusion.runtime.progress import Report, shares
from subdiffusion_app.charts import colours
from subdiffusion_app.settings.request import FINER, MEASURE, METHOD, RESULT, Request
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs import pins
from subdiffusion_app.tabs.coarsest import without_failures
from subdiffusion_app.tabs.explore import errors, steps
from subdiffusion_app.tabs.explore.findings import Findings
from subdiffusion_app.tabs.explore.pictures import pictures_of
from subdiffusion_app.tabs.screen import Screen, summary
from subdiffusion_app.tabs.script import Script

INPUTS = (*RESULT, "classical", "pin", "cut")
LOOKS = ("n", "rescale", "step_error")
NAMED = ("M", "N", "gamma", "scheme", "projection", "h1_norm")
QUICK_NODES = {2: 450, 3: 800}  # of the picture that follows a drag


def job(state: Settings, report: Report) -> Iterator[Screen]:
    """In 1D one screen. Else a quick picture, whose errors follow once the hand rests."""
    request = Request.of(state)
    request.check_method()
    if request.dimension == 1:
        yield _findings(request, True, report).screen()
        return
    nodes, most = request.problem.domain.node_estimate, QUICK_NODES[request.dimension]
    quick = [M for M in request.meshes if M <= request.M and nodes(M) <= most]
    first = replace(request, M=max(quick, default=request.meshes[0]), meshes=())
    draft = _findings(first, False, report).screen()
    yield replace(draft, draft=True, later=partial(_mesh_by_mesh, request, first.M))


def _mesh_by_mesh(request: Request, shown: int, report: Report) -> Iterator[Screen]:
    stages = [request.meshes[:count] for count in range(2, len(request.meshes) + 1)]
    if shown != request.M or not stages:
        stages.insert(0, ())
    costs = [
        (FINER * meshes[-1] if meshes else request.M) ** request.dimension for meshes in stages
    ]
    for meshes, part in zip(stages, shares(report, costs), strict=True):
        final = meshes == stages[-1]
        yield replace(
            _findings(replace(request, meshes=meshes), final, part).screen(), draft=not final
        )


def _solved(
    request: Request, script: Script, report: Report
) -> tuple[sd.Solution, sd.SpatialStudy | None]:
    solving, studying = shares(report, [1, 10 if request.meshes else 0])
    solution = script.call("solve", request.problem, solving, **request.arguments(*METHOD))
    if len(request.meshes) < 2:
        return solution, None
    study, remarks = without_failures(
        partial(_study, request, script, studying), "M", request.meshes
    )
    return solution, replace(study, remarks=(*study.remarks, *remarks))


def _study(request: Request, script: Script, report: Report, meshes: list[int]) -> sd.SpatialStudy:
    arguments = {**request.arguments(*METHOD, *MEASURE), "M": meshes}
    study = script.call("spatial_study", request.problem, report, **arguments)
    script.lines.append("print(study.slope())")
    return study


def _findings(request: Request, final: bool, report: Report) -> Findings:
    state, script = request.state, Script()
    settings, unpinned = pins.pinned_state(state)
    pin = Request.of(settings) if settings and final else None
    pinning, own, rest = shares(report, [pin is not None, 1, 0.01])
    old_solution, old_study = _solved(pin, script, pinning) if pin else (None, None)
    solution, study = _solved(request, script, own)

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

    words = summary(request, *NAMED)
    if pin:
        words += pins.difference(summary(pin, *NAMED), pin.state, state)
    found = [*(study.remarks if study else ()), *solution.remarks, *unpinned]
    remarks = tuple(dict.fromkeys(map(steps.for_the_page, found)))
    equation = request.problem.latex()
    bare = Screen(words, pictures, script.text(), equation, remarks, solution, state)
    return Findings(request, solution, bare, measured, later=_with_step_error if final else None)


def _with_step_error(known: Findings, report: Report) -> Iterator[Screen]:
    known = replace(known, later=None)
    try:
        known = replace(known, estimate=known.solution.error_estimate(report))
        yield known.adding("print(solution.error_estimate())\n").screen()
    except (ValueError, ArithmeticError):
        yield replace(known, estimate="That of the steps is not known.").screen()
