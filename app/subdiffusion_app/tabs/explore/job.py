"""The Explore tab's job: it solves and measures the errors, for a pinned result too.

So that the page can follow a slider, the slow parts are deferred. In 2D and 3D, with a degree above
1 or with another memory, the first screen has only a picture, and the convergence study follows.
Then come the check of the solution and the estimate of the time error, and last, in 2D and 3D, a
study with one finer mesh.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

import subdiffusion as sd
from subdiffusion.problem.problem import model_of
from subdiffusion.remarks import from_error
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion.solution import known_remarks
from subdiffusion_app.charts import colours
from subdiffusion_app.screen import Screen, summary
from subdiffusion_app.settings.request import (
    MEASURE,
    METHOD,
    REFERENCE_FACTOR,
    RESULT,
    Request,
    reference_mesh,
)
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs import pins
from subdiffusion_app.tabs.coarsest import drop_failing_sizes
from subdiffusion_app.tabs.explore import corner, errors
from subdiffusion_app.tabs.explore.pictures import PICTURE_SETTINGS, OtherSolution, pictures_of
from subdiffusion_app.tabs.explore.profile import HEAT, PINNED, REFERENCE
from subdiffusion_app.tabs.explore.result import ExploreResult
from subdiffusion_app.tabs.script import Script

INPUTS = (*RESULT, "classical", "pin")
DISPLAY_SETTINGS = (*PICTURE_SETTINGS, "step_error")
IN_SUMMARY = ("M", "N", "gamma", "degree", "scheme", "projection", "h1_norm")
PRINT_ESTIMATE = "print(solution.error_estimate())\n"
PREVIEW_NODES = {1: 800, 2: 900, 3: 800}  # the most nodes in the first picture, by dimension


def job(state: Settings, report: ProgressCallback) -> Iterator[Screen]:
    """Yield the first screen, which is complete if the study is quick, and else a preview."""
    request = Request.of(state).with_degree()
    request.check_method()
    if request.dimension == 1 and request.degree == 1 and not model_of(request.problem).memory:
        yield _compute(request, report, complete=True).screen()
        return
    nodes, max_nodes = request.problem.domain.node_estimate, PREVIEW_NODES[request.dimension]
    small = [M for M in request.meshes if M <= request.M and nodes(request.degree * M) <= max_nodes]
    preview = replace(request, M=max(small, default=request.meshes[0]), meshes=())
    screen = _compute(preview, report, complete=False).screen()
    yield replace(screen, provisional=True, deferred=partial(_complete_preview, request, preview.M))


def _complete_preview(
    request: Request, preview_M: int, report: ProgressCallback
) -> Iterator[Screen]:
    """Yield the picture on the chosen mesh, beyond 1D a study on two meshes, and the whole one."""
    first = request.meshes if request.dimension == 1 else request.meshes[:2]
    rounds = list(dict.fromkeys([first, request.meshes]))
    if preview_M != request.M:
        rounds.insert(0, ())
    costs = [
        (REFERENCE_FACTOR * meshes[-1] if meshes else request.M) ** request.dimension
        for meshes in rounds
    ]
    for meshes, progress in zip(rounds, split_progress(report, costs), strict=True):
        complete = meshes == rounds[-1]
        result = _compute(replace(request, meshes=meshes), progress, complete=complete)
        yield replace(result.screen(), provisional=not complete)


def _solve_and_study(
    request: Request, script: Script, report: ProgressCallback
) -> tuple[sd.Solution, errors.StudyErrors | None]:
    """The solution, and the errors of the convergence study if the request has meshes for one."""
    solving, studying, rest = split_progress(report, [1, 10 if request.meshes else 0, 0.01])
    solution = script.call("solve", request.problem, solving, **request.arguments(*METHOD))
    if not request.meshes:
        return solution, None
    study, remarks = drop_failing_sizes(
        partial(_study, request, script, studying), "M", request.meshes
    )
    table = corner.with_nodal_errors(study, request.arguments(*METHOD), script, rest)
    return solution, errors.StudyErrors(replace(study, remarks=(*study.remarks, *remarks)), table)


def _study(
    request: Request, script: Script, report: ProgressCallback, meshes: list[int]
) -> sd.SpatialStudy:
    arguments = {**request.arguments(*METHOD, *MEASURE), "M": meshes}
    M_ref = reference_mesh(request.problem.domain, meshes[-1], request.degree)
    if request.reference == "fine" and (
        M_ref != REFERENCE_FACTOR * meshes[-1] or request.degree > 1
    ):
        arguments["M_ref"] = M_ref
    study = script.call("spatial_study", request.problem, report, **arguments)
    script.lines.append("print(study.slope())")
    return study


def _compute(
    request: Request, report: ProgressCallback, *, complete: bool, refine_pin: bool = False
) -> ExploreResult:
    """Solve, run the study, and make the cards.

    Only a `complete` result has the pinned result and a deferred job. With
    `refine_pin`, the pinned study gets one finer mesh, if the limits allow.
    """
    state, script = request.state, Script()
    pin_state, pin_remarks = pins.pinned_state(state)
    pin = Request.of(pin_state).with_degree() if pin_state and complete else None
    if pin and refine_pin:
        pin = pin.with_finer_mesh() or pin
    pin_progress, progress, rest = split_progress(report, [1 if pin else 0, 1, 0.01])
    pin_solution, pin_errors = _solve_and_study(pin, script, pin_progress) if pin else (None, None)
    solution, study_errors = _solve_and_study(request, script, progress)
    study = study_errors.study if study_errors else None

    others = []
    method = request.arguments(*METHOD)
    if pin_solution:
        others.append(OtherSolution(pin_solution, PINNED, colours.GREY, "solid"))
    if state.classical:
        heat = sd.solve(request.ordinary, **method, progress=rest)
        others.append(OtherSolution(heat, HEAT, colours.ORDINARY, "dashed"))
    if study and study.M_ref:
        fine = sd.solve(request.problem, **{**method, "M": study.M_ref}, progress=rest)
        others.append(OtherSolution(fine, REFERENCE, colours.INK, "solid"))
    pictures = pictures_of(request, solution, others, exact=study is not None and not study.M_ref)

    if study_errors is None:
        error_cards = errors.placeholder_cards(request.problem.T)
    else:
        pin_study = (pin_errors.study, pin.M) if pin_errors and pin else None
        error_cards = [
            errors.error_card(study_errors.study, request.M, pin_study),
            errors.rate_card(study_errors, request.M, pin_errors),
        ]

    # The solution's other remarks cost further solves, so `_add_time_error` adds them.
    own_remarks = (
        known_remarks(solution) if study or request.degree > 1 else request.problem.remarks
    )
    screen = Screen(
        summary(request, *IN_SUMMARY),
        pictures,
        script.text(),
        request.equation(),
        [*(study.remarks if study else ()), *own_remarks, *pin_remarks],
        solution,
        state,
        summary_details=[pins.describe(summary(pin, *IN_SUMMARY), pin.state, state)] if pin else (),
    )
    deferred = _add_time_error if complete else None
    return ExploreResult(request, solution, screen, error_cards, deferred=deferred)


def _add_time_error(result: ExploreResult, report: ProgressCallback) -> Iterator[Screen]:
    """The deferred job that checks the solution, and estimates the error of the time steps."""
    if set(result.solution.remarks) - set(known_remarks(result.solution)):
        result = result.extended(remarks=result.solution.remarks)
        yield result.screen()  # the estimate can take much longer
    refining = result.request.with_finer_mesh() is not None
    result = replace(result, deferred=_add_finer_mesh if refining else None, refining=refining)
    try:
        result = replace(result, estimate=result.solution.error_estimate(report))
        yield result.extended(PRINT_ESTIMATE).screen()
    except (ValueError, ArithmeticError):
        yield replace(result, estimate="That of the steps is not known.").screen()


def _add_finer_mesh(result: ExploreResult, report: ProgressCallback) -> Iterator[Screen]:
    """The deferred job that repeats the study with one finer mesh."""
    try:
        request = result.request.with_finer_mesh() or result.request
        finer = _compute(request, report, complete=True, refine_pin=True)
    except (ValueError, ArithmeticError) as error:
        finer = result.extended(remarks=[from_error(error, "A finer mesh was tried, and failed.")])
    else:
        finer = finer.extended(remarks=result.solution.remarks)
        if isinstance(result.estimate, pd.DataFrame):
            finer = finer.extended(PRINT_ESTIMATE)
    yield replace(
        finer,
        # “Pick N and γ” must keep to the limit on N of the meshes that the user asked for.
        request=result.request,
        estimate=result.estimate,
        best_found=result.best_found,
        deferred=None,
        refining=False,
    ).screen()
