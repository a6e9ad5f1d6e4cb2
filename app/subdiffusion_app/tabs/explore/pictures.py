"""Makes the cards that show the solution, together with others that it is compared with."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

import subdiffusion as sd
from subdiffusion.arrays import Array
from subdiffusion.problem.catalogue import inner_ball
from subdiffusion.runtime import cache
from subdiffusion.solution import sketch_of
from subdiffusion.space.domain import Domain
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.chart import Dash, Line
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.request import Request
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs.explore import evolution, gestures
from subdiffusion_app.tabs.explore.field import field_card
from subdiffusion_app.tabs.explore.profile import (
    REFERENCE,
    Curve,
    Profile,
    cut_curve,
    initial_line,
    mesh_dots,
    solution_curve,
)

SAMPLES = 513  # points along a profile or a cut
PICTURE_SETTINGS = ("n", "rescale", "cut", "slice", "evolution", "draw")


class OtherSolution(NamedTuple):
    """A solution to draw behind uₕ for comparison, and the style of its line."""

    solution: sd.Solution
    label: str
    colour: str
    dash: Dash


def pictures_of(
    request: Request,
    solution: sd.Solution,
    others: Sequence[OtherSolution],
    exact: bool,
    level: Callable[[Any], int] = lambda display: display.n,
) -> Callable[[Settings], list[Card]]:
    """Return a function that makes the cards of the solution from the display settings.

    In 1D that is one profile, and otherwise a colour image and the profile along a cut. `others`
    are drawn in order, from back to front. With `exact`, the exact solution is drawn too.
    `level` gives the index of the time to show.
    """
    domain = request.problem.domain

    @lru_cache(maxsize=1)
    def profile(*ends: tuple[float, ...]) -> Profile:
        return _profile(request, solution, others, exact, np.array(ends))

    def in_1d(display: Settings) -> list[Card]:
        whole, n = profile(*map(tuple, domain.bounds)), min(level(display), len(solution.t) - 1)
        if display.evolution == "map":
            card = evolution.map_card(whole, n, display.rescale)
        elif display.evolution == "times":
            card = evolution.times_card(whole, n)
        else:
            card = whole.card(n, display.rescale)
        return [
            gestures.with_drawing(
                replace(card, actions=evolution.view_buttons(display)), request.problem, display
            )
        ]

    def in_2d_or_3d(display: Settings) -> list[Card]:
        n, (ends, message) = (
            min(level(display), len(solution.t) - 1),
            _cut_ends(domain, display.cut),
        )
        heights = [float(np.interp(display.slice, (0, 1), z)) for z in domain.bounds.T[2:]]
        field = field_card(solution, n, *heights)
        cut = profile(*((*end, *heights) for end in ends)).cut_card(n, display.rescale, ends)
        field = gestures.with_cut(gestures.with_vertices(field, request), ends)
        return [field, replace(cut, title=message or cut.title)]

    pictures = in_1d if request.dimension == 1 else in_2d_or_3d
    pictures(request.state)  # fills the caches on the worker thread, to spare the event loop
    return pictures


def _profile(
    request: Request,
    solution: sd.Solution,
    others: Sequence[OtherSolution],
    exact: bool,
    ends: Array,
) -> Profile:
    """The curves of all solutions along the segment between `ends` (2, d)."""
    problem, is_1d = request.problem, request.dimension == 1
    points = np.linspace(ends[0], ends[1], SAMPLES)
    along = points[:, 0] if is_1d else np.linalg.norm(points - points[0], axis=1)

    def curve(of: sd.Solution, label: str, colour: str, **style: float | str) -> Curve:
        drawn = (
            solution_curve(of, label, colour, **style)
            if is_1d
            else cut_curve(of, points, label, colour, **style)
        )
        return (
            drawn
            if np.array_equal(of.t, solution.t)
            else _interpolate_in_time(drawn, of.t, solution.t)
        )

    is_adapted = solution.gamma is None
    size = _marker_size(request.M) if is_1d and not is_adapted else 0
    dots = [mesh_dots(solution, colours.SOLUTION, size)] if size and solution.degree > 1 else []
    label, width = ("u", 2.8) if is_adapted else (f"uₕ, M = {request.M}", 2.0)
    own = curve(solution, label, colours.SOLUTION, marker=0 if dots else size, width=width)
    inside = np.full(SAMPLES, True) if is_1d else np.isfinite(own(0).y)
    curves = [
        curve(other, label, colour, dash=dash, width=1.2 if label == REFERENCE else 2.2)
        for other, label, colour, dash in others
    ]
    if exact:
        curves.append(_exact_curve(request, points, inside, along, solution.t))
    compared = [solution, *(other.solution for other in others if other.label != REFERENCE)]
    values = [sketch_of(one).u for one in compared]
    extent = min(u.min() for u in values), max(u.max() for u in values)
    initial = initial_line(along, np.where(inside, problem.evaluate("u0", points), np.nan))
    unforced = request.field("source", problem.source).constant == 0
    return Profile(
        solution, initial, [*curves, own], extent, not request.extra_terms, unforced, dots
    )


def _marker_size(M: int) -> float:
    """The size in pixels of the dots at the nodes. They shrink as the nodes get closer."""
    if M <= 32:
        return 6
    return 4.5 if M <= 64 else 3


def _cut_ends(domain: Domain, text: str) -> tuple[Array, str]:
    """The ends (2, 2) of the cut, and a message if the typed cut is invalid.

    The default cut is a horizontal line through a point well inside the domain.
    """
    message = ""
    if text.strip():
        try:
            return np.array(typed.segment("cut", text)), ""
        except ValueError as error:
            message = f"The default cut is shown, since the typed one cannot be used: {error}"
    height = cache.shared.get(("height of the cut", domain), lambda: inner_ball(domain)[0][1])
    return np.array([[x, height] for x in domain.bounds[:, 0]]), message


def _interpolate_in_time(curve: Curve, grid: Array, new_grid: Array) -> Curve:
    """Interpolate a curve linearly in time, from the levels `grid` to `new_grid`.

    A pinned solution may have other time levels. Its curve is blank beyond its final time.
    """

    def at(n: int) -> Line:
        position = np.interp(new_grid[n], grid, np.arange(len(grid)))
        early, late = curve(int(position)), curve(int(np.ceil(position)))
        fraction = position % 1 if new_grid[n] <= grid[-1] else np.nan
        return replace(early, y=early.y + fraction * (late.y - early.y))

    return at


def _exact_curve(request: Request, points: Array, inside: Array, along: Array, t: Array) -> Curve:
    """The exact solution at `points`, from its series or from the formula that the user typed.

    `inside` marks the points in the domain, and `along` holds their abscissas on the plot.
    """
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
