"""The solution as the first tab draws it, beside the others that it is compared with."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

import subdiffusion as sd
from subdiffusion.arrays import Array
from subdiffusion.problem.catalogue import inner_ball
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.chart import Line
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.request import Request
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs.explore.field import Field
from subdiffusion_app.tabs.explore.profile import (
    Curve,
    Profile,
    cut_curve,
    solution_curve,
    start_line,
)

SAMPLES = 513


def pictures_of(
    request: Request,
    solution: sd.Solution,
    others: Sequence[tuple[sd.Solution, str, str, str]],
    exact: bool,
) -> Callable[[Settings], list[Card]]:
    """The settings of the look → the cards. `others` holds each solution to draw
    beside uₕ, hindmost first, with its label, colour and dashes.
    """
    problem, flat = request.problem, request.dimension == 1
    ends = problem.domain.bounds if flat else _cut(request)
    points = np.linspace(ends[0], ends[1], SAMPLES)
    along = points[:, 0] if flat else np.linalg.norm(points - points[0], axis=1)
    inside = problem.domain.mesh(solution.M).locate(points)[0] >= 0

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
    start = start_line(along, np.where(inside, problem.evaluate("u0", points), np.nan))
    unforced = request.field("source", problem.source).constant == 0
    profile = Profile(solution, start, curves, extent, not request.extras, unforced)
    if flat:
        return lambda look: [profile.card(min(look.n, solution.N), look.rescale)]
    field = Field(solution)
    return lambda look: [
        field.card(n := min(look.n, solution.N), look.rescale, ends),
        profile.cut_card(n, look.rescale, ends),
    ]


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
        sd.exact_solution(problem).sampler(within.clip(*problem.domain.bounds))
        if request.reference == "exact" and len(within)
        else None
    )
    formula = "u0" if request.reference == "exact" else request.reference

    @lru_cache(maxsize=1)
    def at(n: int) -> Line:
        values = np.full(len(points), np.nan)
        if n and series:
            values[inside] = series(t[n])
        else:
            values[inside] = problem.evaluate(formula, within, t[n])
        return Line(along, np.where(np.isfinite(values), values, np.nan), label="exact", width=1.2)

    return at
