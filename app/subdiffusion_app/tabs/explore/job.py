"""Solves, measures the errors, and does the same for a pinned result."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import subdiffusion as sd
from subdiffusion.remarks import from_error
from subdiffusion.runtime.progress import Report, shares
from subdiffusion_app.charts import colours
from subdiffusion_app.screen import Screen, summary
from subdiffusion_app.settings.request import (
    FINER,
    MEASURE,
    METHOD,
    RESULT,
    Request,
    reference_mesh,
)
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs import pins
from subdiffusion_app.tabs.coarsest import without_failures
from subdiffusion_app.tabs.explore import corner, errors
from subdiffusion_app.tabs.explore.findings import Findings
from subdiffusion_app.tabs.explore.pictures import PICTURE_LOOKS, pictures_of
from subdiffusion_app.tabs.script import Script

INPUTS = (*RESULT, "classical", "pin")
LOOKS = (*PICTURE_LOOKS, "step_error")
NAMED = ("M", "N", "gamma", "scheme", "projection", "h1_norm")
ESTIMATE = "print(solution.error_estimate())\n"
QUICK_NODES = {2: 900, 3: 800}  # of the picture that follows a drag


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
    stages = list(dict.fromkeys([request.meshes[:2], request.meshes]))
    if shown != request.M:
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
) -> tuple[sd.Solution, errors.Measured | None]:
    solving, studying, rest = shares(report, [1, 10 if request.meshes else 0, 0.01])
    solution = script.call("solve", request.problem, solving, **request.arguments(*METHOD))
    if not request.meshes:
        return solution, None
    study, remarks = without_failures(
        partial(_study, request, script, studying), "M", request.meshes
    )
    table = corner.with_nodal_errors(study, request.arguments(*METHOD), script, rest)
    return solution, errors.Measured(replace(study, remarks=(*study.remarks, *remarks)), table)


def _study(request: Request, script: Script, report: Report, meshes: list[int]) -> sd.SpatialStudy:
    arguments = {**request.arguments(*METHOD, *MEASURE), "M": meshes}
    M_ref = reference_mesh(request.problem.domain, meshes[-1])
    if request.reference == "fine" and M_ref != FINER * meshes[-1]:
        arguments["M_ref"] = M_ref
    study = script.call("spatial_study", request.problem, report, **arguments)
    script.lines.append("print(study.slope())")
    return study


def _findings(request: Request, final: bool, report: Report, refined: bool = False) -> Findings:
    state, script = request.state, Script()
    settings, unpinned = pins.pinned_state(state)
    pin = Request.of(settings) if settings and final else None
    if pin and refined:
        pin = pin.refined() or pin
    pinning, own, rest = shares(report, [pin is not None, 1, 0.01])
    old_solution, old = _solved(pin, script, pinning) if pin else (None, None)
    solution, new = _solved(request, script, own)
    study = new.study if new else None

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

    if new is None:
        measured = errors.waiting_cards(request.problem.T)
    else:
        pinned = (old.study, pin.M) if old and pin else None
        measured = [
            errors.error_card(new.study, request.M, pinned),
            errors.rate_card(new, request.M, old),
        ]

    words = summary(request, *NAMED)
    if pin:
        words += pins.difference(summary(pin, *NAMED), pin.state, state)
    doubted = solution if final else request.problem  # a solution's remarks cost further solves
    remarks = [*(study.remarks if study else ()), *doubted.remarks, *unpinned]
    bare = Screen(words, pictures, script.text(), request.equation(), remarks, solution, state)
    return Findings(request, solution, bare, measured, later=_with_step_error if final else None)


def _with_step_error(known: Findings, report: Report) -> Iterator[Screen]:
    finer = known.request.refined() is not None
    known = replace(known, later=_with_finer_mesh if finer else None, refining=finer)
    try:
        known = replace(known, estimate=known.solution.error_estimate(report))
        yield known.adding(ESTIMATE).screen()
    except (ValueError, ArithmeticError):
        yield replace(known, estimate="That of the steps is not known.").screen()


def _with_finer_mesh(known: Findings, report: Report) -> Iterator[Screen]:
    try:
        found = _findings(known.request.refined() or known.request, True, report, refined=True)
    except (ValueError, ArithmeticError) as error:
        found = known.adding(remarks=[from_error(error, "A finer mesh was tried, and failed.")])
    else:
        found = found.adding(ESTIMATE * (ESTIMATE in known.bare.script))
    # “Pick N and γ” keeps to the limits of the meshes that were asked for.
    kept = {"request": known.request, "estimate": known.estimate, "second_best": known.second_best}
    yield replace(found, **kept, later=None, refining=False).screen()  # type: ignore[arg-type]
