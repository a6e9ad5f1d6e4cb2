"""The Problem tab's job: it solves the problem, and if asked the heat equation and the pin.

It solves to a tolerance, unless the mesh and the steps are set by hand. Where that is too slow to
follow a drag, a solve on a fixed mesh comes first.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import subdiffusion as sd
from subdiffusion.errors import InputError
from subdiffusion.high_order_solution import estimated_error
from subdiffusion.problem.problem import model_of
from subdiffusion.remarks import Remark, from_error, warning
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion.solution import known_remarks
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.screen import Export, Screen, summary
from subdiffusion_app.settings.request import DOMAIN, METHOD, PROBLEM, Request
from subdiffusion_app.tabs import pins
from subdiffusion_app.tabs.explore.pictures import PICTURE_SETTINGS, OtherSolution, pictures_of
from subdiffusion_app.tabs.explore.profile import HEAT, PINNED
from subdiffusion_app.tabs.problem import accuracy
from subdiffusion_app.tabs.problem.balance import Balance
from subdiffusion_app.tabs.problem.probe import with_probe
from subdiffusion_app.tabs.problem.quantities import Quantity, table
from subdiffusion_app.tabs.problem.settings import ProblemSettings
from subdiffusion_app.tabs.script import Script

OWN_INPUTS = ("accuracy", "quantity", "point", "region", "log_axes")
INPUTS = (*PROBLEM, *DOMAIN, *METHOD, "classical", "pin", *OWN_INPUTS)
DISPLAY_SETTINGS = (*PICTURE_SETTINGS, "time_share")
FAILURES = (sd.TooLargeError, sd.ConvergenceError)
# These concern the arrays `x` and `u` of a solve to a tolerance, which the plots do not use.
ARRAY_REMARKS = ("picture-too-coarse", "initial-value-unresolved")
REMEDIES = {
    "unresolved-layer": "Under “Accuracy”, choose an accuracy or lower h.",
    **dict.fromkeys(
        ("long-steps", "long-first-steps"), "Under “Accuracy”, choose an accuracy or raise N."
    ),
}


def job(state: ProblemSettings, report: ProgressCallback) -> Iterator[Screen]:
    if (tol := accuracy.tolerance(state)) is None:
        yield _screen(state, None, report)
    elif accuracy.follows_a_drag(state):
        yield from _to_tolerance(state, tol, report)
    else:
        try:
            preview = _screen(state, None, report)
        except (*FAILURES, InputError):  # a fixed mesh can fail where an adapted one does not
            yield from _to_tolerance(state, tol, report)
        else:
            yield replace(
                preview,
                settings_summary=f"{summary(Request.of(state))}, a rough preview",
                remarks=(),
                provisional=True,
                deferred=partial(_to_tolerance, state, tol),
            )


def _to_tolerance(state: ProblemSettings, tol: float, report: ProgressCallback) -> Iterator[Screen]:
    """Yield the screen for this tolerance, or else that of a fixed mesh with a warning."""
    try:
        screen = _screen(state, tol, report)
    except FAILURES as error:
        cause = f"The accuracy {short(tol)} was not reached. {from_error(error).cause}"
        remedy = "Lower T, or ask for less under “Accuracy”."
        failure = warning(f"{cause} This is the result on a fixed mesh.", remedy, code="inaccurate")
        try:
            screen = _screen(state, None, report, failure)
        except FAILURES:
            raise InputError(cause, remedy, code="inaccurate") from error
    yield screen


def _request(state: ProblemSettings, tol: float | None) -> Request:
    return Request.of(state) if tol else Request.of(state).with_degree()


def _method(request: Request, state: ProblemSettings, tol: float | None) -> dict[str, Any]:
    """The arguments of `solve`."""
    if tol is None:
        return request.arguments(*METHOD)
    # A point mass has no profile at t = 0, but its total is known.
    has_start = not model_of(request.problem).point_masses or state.quantity == "released"
    shares = accuracy.shares(state)[0 if has_start else 1 : -1]
    T = request.problem.T
    return {"tol": tol, "times": [*(float(f"{T * share:.12g}") for share in shares), T]}


def _summary(request: Request, solution: sd.Solution) -> str:
    if (error := estimated_error(solution)) is None:
        return summary(request, *METHOD)
    rounded = short(float(f"{max(error, 1e-14):.0e}"))
    return f"{summary(request, graded=False)}, estimated error {rounded} of the largest ‖u‖"


def _screen(
    state: ProblemSettings, tol: float | None, report: ProgressCallback, *remarks: Remark
) -> Screen:
    """Solve to `tol`, or if that is None with the given mesh and steps."""
    request, script = _request(state, tol), Script()
    problem = request.problem
    pin_state, pin_remarks = pins.pinned_state(state)
    costs = [1 if pin_state else 0, 1, 1 if state.classical else 0]
    pin_progress, progress, heat_progress = split_progress(report, costs)
    others, details, quantity = [], [], Quantity.of(state, problem.domain)

    def solve_and_record(which: Request, report: ProgressCallback) -> sd.Solution:
        found = script.call("solve", which.problem, report, **_method(which, state, tol))
        script.lines.append(f"print({quantity.source})")
        return found

    if pin_state:
        pin = _request(pin_state, tol)
        pinned = solve_and_record(pin, pin_progress)
        others.append(OtherSolution(pinned, PINNED, colours.GREY, "solid"))
        heading = summary(pin, graded=False) if tol else summary(pin, *METHOD)
        details.append(pins.describe(heading, pin_state, state))
    solution = solve_and_record(request, progress)
    if state.classical:
        heat = sd.solve(request.ordinary, **_method(request, state, tol), progress=heat_progress)
        others.append(OtherSolution(heat, HEAT, colours.ORDINARY, "dashed"))

    def level(display: ProblemSettings) -> int:
        if accuracy.tolerance(state) is None:
            return min(display.n, solution.N)
        return int(abs(solution.t - display.time_share * problem.T).argmin())

    pictures = pictures_of(request, solution, others, exact=False, level=level)
    balance = Balance(
        quantity,
        problem,
        quantity.history(solution),
        [(quantity.history(other, strict=False), *style) for other, *style in others],
        quantity.resolution(solution, tol) if tol else 0.0,
    )

    def cards(display: ProblemSettings) -> list[Card]:
        picture, *cuts = (replace(card, key=f"own_{card.key}") for card in pictures(display))
        history = balance.card(level(display), state.log_axes)
        return [with_probe(picture, problem, quantity), history, *cuts]

    def with_remarks(own: tuple[Remark, ...]) -> tuple[Remark, ...]:
        return (*remarks, *(r for r in own if r.code not in ARRAY_REMARKS), *pin_remarks)

    def csv_file() -> bytes:
        return table(solution, quantity).to_csv().encode()

    screen = Screen(
        _summary(request, solution),
        cards,
        script.text(),
        request.equation(),
        with_remarks(known_remarks(solution)),
        solution,
        state,
        [Export("Curves (CSV)", "balance.csv", csv_file)],
        summary_details=details,
        remedies=REMEDIES,
    )

    def check(report: ProgressCallback) -> Iterator[Screen]:
        """The solution's other remarks cost further solves, which would slow a drag."""
        yield replace(screen, remarks=with_remarks(solution.remarks))

    return replace(screen, deferred=check)
