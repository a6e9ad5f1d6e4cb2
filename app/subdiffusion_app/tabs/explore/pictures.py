"""The solution as the first tab draws it, beside the others that it is compared with."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

import subdiffusion as sd
from subdiffusion.arrays import Array
from subdiffusion.problem.catalogue import inner_ball
from subdiffusion.runtime import cache
from subdiffusion.space.domain import Domain
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.chart import Line
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.request import Request
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs.explore import evolution, grips
from subdiffusion_app.tabs.explore.field import field_card
from subdiffusion_app.tabs.explore.profile import (
    Curve,
    Profile,
    cut_curve,
    solution_curve,
    start_line,
)

SAMPLES = 513
PICTURE_LOOKS = ("n", "rescale", "cut", "slice", "evolution", "draw")

Others = Sequence[tuple[sd.Solution, str, str, str]]
"""Each solution to draw beside uₕ, hindmost first, with its label, colour and dashes."""


def pictures_of(
    request: Request, solution: sd.Solution, others: Others, exact: bool
) -> Callable[[Settings], list[Card]]:
    """The settings of the look → the cards."""
    domain = request.problem.domain

    @lru_cache(maxsize=1)
    def profile(*ends: tuple[float, ...]) -> Profile:
        return _profile(request, solution, others, exact, np.array(ends))

    def on_interval(look: Settings) -> list[Card]:
        whole, n = profile(*map(tuple, domain.bounds)), min(look.n, solution.N)
        if look.evolution == "map":
            card = evolution.map_card(whole, n, look.rescale)
        elif look.evolution == "times":
            card = evolution.times_card(whole, n)
        else:
            card = whole.card(n, look.rescale)
        return [grips.with_pen(replace(card, offers=evolution.offers(look)), request.problem, look)]

    def in_space(look: Settings) -> list[Card]:
        n, (ends, fault) = min(look.n, solution.N), _cut(domain, look.cut)
        heights = [float(np.interp(look.slice, (0, 1), z)) for z in domain.bounds.T[2:]]
        field = field_card(solution, n, *heights)
        cut = profile(*((*end, *heights) for end in ends)).cut_card(n, look.rescale, ends)
        field = grips.with_cut(grips.with_vertices(field, request), ends)
        return [field, replace(cut, title=fault or cut.title)]

    pictures = on_interval if request.dimension == 1 else in_space
    pictures(request.state)  # the geometry is worked out here, and not on the event loop
    return pictures


def _profile(
    request: Request, solution: sd.Solution, others: Others, exact: bool, ends: Array
) -> Profile:
    problem, flat = request.problem, request.dimension == 1
    points = np.linspace(ends[0], ends[1], SAMPLES)
    along = points[:, 0] if flat else np.linalg.norm(points - points[0], axis=1)

    def curve(of: sd.Solution, label: str, colour: str, **style: float | str) -> Curve:
        drawn = (
            solution_curve(of, label, colour, **style)
            if flat
            else cut_curve(of, points, label, colour, **style)
        )
        return (
            drawn if np.array_equal(of.t, solution.t) else _between_levels(drawn, of.t, solution.t)
        )

    size = 0 if not flat else 6 if request.M <= 32 else 4.5 if request.M <= 64 else 3
    own = curve(solution, f"uₕ, M = {request.M}", colours.of_mesh(request.M), marker=size)
    inside = np.full(SAMPLES, True) if flat else np.isfinite(own(0).y)
    curves = [
        curve(other, label, colour, dash=dash, width=1.2 if label == "reference" else 2.2)
        for other, label, colour, dash in others
    ]
    if exact:
        curves.append(_exact_curve(request, points, inside, along, solution.t))
    compared = [solution, *(other for other, label, *_ in others if label != "reference")]
    extent = min(one.u.min() for one in compared), max(one.u.max() for one in compared)
    start = start_line(along, np.where(inside, problem.evaluate("u0", points), np.nan))
    unforced = request.field("source", problem.source).constant == 0
    return Profile(solution, start, [*curves, own], extent, not request.extra_terms, unforced)


def _cut(domain: Domain, text: str) -> tuple[Array, str]:
    """The typed cut, or else a level line through a point well inside. And why, if it is bad."""
    fault = ""
    if text.strip():
        try:
            return np.array(typed.segment("cut", text)), ""
        except ValueError as error:
            fault = f"Along the usual cut, as the typed one is refused: {error}"
    height = cache.shared.get(("height of the cut", domain), lambda: inner_ball(domain)[0][1])
    return np.array([[x, height] for x in domain.bounds[:, 0]]), fault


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
