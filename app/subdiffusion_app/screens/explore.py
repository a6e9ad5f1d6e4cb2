"""The first tab: the solution, the error against time, and the rates."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

import subdiffusion as sd
from subdiffusion.arrays import Array
from subdiffusion.examples import inner_ball
from subdiffusion.progress import Report, shares
from subdiffusion_app import links, typed
from subdiffusion_app.figures import colours, errors
from subdiffusion_app.figures.card import Card
from subdiffusion_app.figures.chart import Line
from subdiffusion_app.figures.field import Field
from subdiffusion_app.figures.profile import Curve, Profile, cut_curve, solution_curve, start_line
from subdiffusion_app.request import FINER, MEASURE, METHOD, Request
from subdiffusion_app.screens.screen import Screen, Script, summary
from subdiffusion_app.state import State

INPUTS = (*links.RESULT, "classical", "pin", "cut")
LOOKS = ("n", "rescale")
NAMED = ("M", "N", "gamma", "scheme", "projection", "h1_norm")
SAMPLES = 513
QUICK_NODES = 300  # of the first 2D picture


def job(state: State, report: Report) -> Iterator[Screen]:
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
    arguments = {**request.arguments(*METHOD, *MEASURE), "M": list(request.meshes)}
    study = script.call("spatial_study", request.problem, studying, **arguments)
    script.lines.append("print(study.slope())")
    return solution, study


def _screen(request: Request, final: bool, report: Report) -> Screen:
    state, script = request.state, Script()
    pin = Request.of(links.read(state.pin)[0]) if state.pin and final else None
    own, pinning, rest = shares(report, [1, pin is not None, 0.01])
    solution, study = _solved(request, script, own)
    old_solution, old_study = _solved(pin, script, pinning) if pin else (None, None)

    # What is drawn beside uₕ, hindmost first.
    others: list[tuple[sd.Solution, str, str, str]] = []
    method = request.arguments(*METHOD)
    if old_solution and old_solution.x.ndim == solution.x.ndim:
        others.append((old_solution, "pinned", colours.GREY, "solid"))
    if state.classical:
        heat = sd.solve(replace(request.problem, alpha=1), **method, progress=rest)
        others.append(
            (heat, "heat, α = 1", colours.PINK if request.M > 192 else colours.VERMILION, "dashed")
        )
    if study and study.M_ref:
        fine = sd.solve(request.problem, **{**method, "M": study.M_ref}, progress=rest)
        others.append((fine, "reference", colours.INK, "solid"))
    pictures = _pictures(request, solution, others, exact=study is not None and not study.M_ref)

    if study is None:
        measured = errors.waiting_cards(request.problem.T)
    else:
        pinned = (old_study, pin.M) if old_study and pin else None
        measured = [
            errors.error_card(study, request.M, pinned),
            errors.rate_card(study, request.M, old_study),
        ]

    def cards(look: State) -> list[Card]:
        n = min(look.n, solution.N)
        first, *later = pictures(n, look.rescale)
        error, table = measured
        chart = replace(error.chart, cursor=solution.t[n] or None)
        last = [replace(card, wide=not later or bool(pin)) for card in (*later, table)]
        return [first, replace(error, content=chart), *last]

    words = summary(request, *NAMED) + (f"; pinned: {_difference(pin, state)}" if pin else "")
    remarks = study.remarks if study else solution.remarks
    return Screen(words, cards, script.text(), request.problem.latex(), remarks, solution, state)


def _difference(pin: Request, state: State) -> str:
    unnamed = [name for name in links.RESULT if name not in ("alpha", "grading", "domain", *NAMED)]
    changed = [name for name in unnamed if getattr(pin.state, name) != getattr(state, name)]
    details = [f"{name} = {str(getattr(pin.state, name))[:60] or 'none'}" for name in changed]
    return ", ".join([summary(pin, *NAMED), *details])


def _pictures(
    request: Request,
    solution: sd.Solution,
    others: Sequence[tuple[sd.Solution, str, str, str]],
    exact: bool,
) -> Callable[[int, bool], list[Card]]:
    problem, flat = request.problem, request.dimension == 1
    ends = problem.domain.bounds if flat else _cut(request)
    points = np.linspace(ends[0], ends[1], SAMPLES)
    along = points[:, 0] if flat else np.linalg.norm(points - points[0], axis=1)
    inside = solution._mesh.locate(points)[0] >= 0

    def curve(of: sd.Solution, label: str, colour: str, **style: float | str) -> Curve:
        drawn = (
            solution_curve(of, label, colour, **style)
            if flat
            else cut_curve(of, points, label, colour, **style)
        )
        return (
            drawn if np.array_equal(of.t, solution.t) else _between_levels(drawn, of.t, solution.t)
        )

    curves = [
        curve(other, label, colour, dash=dash, width=1.2 if label == "reference" else 2.2)
        for other, label, colour, dash in others
    ]
    if exact:
        curves.append(_exact_curve(request, points, inside, along, solution.t))
    size = 0 if not flat else 6 if request.M <= 32 else 4.5 if request.M <= 64 else 3
    curves.append(curve(solution, f"uₕ, M = {request.M}", colours.of_mesh(request.M), marker=size))
    compared = [solution, *(other for other, label, *_ in others if label != "reference")]
    extent = min(one.u.min() for one in compared), max(one.u.max() for one in compared)
    start = start_line(along, np.where(inside, problem._u0(points.T)[0], np.nan))
    profile = Profile(solution, start, curves, extent)
    if flat:
        return lambda n, rescale: [profile.card(n, rescale)]
    field = Field(solution)
    return lambda n, rescale: [field.card(n, rescale, ends), profile.cut_card(n, rescale, ends)]


def _cut(request: Request) -> Array:
    """The typed cut, or else a level line through a point well inside the domain."""
    if not request.state.cut.strip():
        (left, _), (right, _) = request.problem.domain.bounds
        height = inner_ball(request.problem.domain)[0][1]
        return np.array([[left, height], [right, height]])
    return np.array(typed.segment("cut", request.state.cut))


def _between_levels(curve: Curve, own: Array, wanted: Array) -> Curve:
    """A pinned solution on another time mesh, interpolated to this one. Blank beyond its T."""

    def at(n: int) -> Line:
        place = np.interp(wanted[n], own, np.arange(len(own)))
        early, late = curve(int(place)), curve(int(np.ceil(place)))
        share = place % 1 if wanted[n] <= own[-1] else np.nan
        return replace(early, y=early.y + share * (late.y - early.y))

    return at


def _exact_curve(request: Request, points: Array, inside: Array, along: Array, t: Array) -> Curve:
    problem, within = request.problem, points[inside]
    series = (
        sd.exact_solution(problem)._sampler(within)
        if request.reference == "exact" and len(within)
        else None
    )
    own = None if request.reference == "exact" else problem._field("reference", request.reference)

    @lru_cache(maxsize=1)
    def at(n: int) -> Line:
        values = np.full(len(points), np.nan)
        if n and series:
            values[inside] = series(t[n : n + 1])[0][0, 0]
        else:
            values[inside] = (own or problem._u0)(within.T, t[n : n + 1])[0]
        return Line(along, np.where(np.isfinite(values), values, np.nan), label="exact", width=1.2)

    return at
