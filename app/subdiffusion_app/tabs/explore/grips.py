"""What the hand can change on a picture: the cut, a polygon's vertices, and u₀."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import ceil, floor, log10

import numpy as np

import subdiffusion as sd
from subdiffusion.arrays import Array
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, Changes, Grip, Offer, prompt
from subdiffusion_app.charts.chart import Axis, Chart, Line, linear_axis
from subdiffusion_app.settings import drawing, typed
from subdiffusion_app.settings.parameters import spelled
from subdiffusion_app.settings.request import SLIDER_NODES, Request
from subdiffusion_app.settings.shared import Settings

FEW_VERTICES = 12
HOW_TO_DRAW = "Draw over any part of the plot. When you let go, that stroke replaces u₀ there."


def with_cut(card: Card, ends: Array) -> Card:
    def moved(points: Array) -> Changes:
        text = _written(_rounded(points, ends, card.chart))
        typed.segment("cut", text)  # refuses ends that have met
        return {"cut": text}

    line = Line(ends[:, 0], ends[:, 1], colours.VERMILION, width=2.5, dash="dashed")
    marks = [line, *_handles(ends, colours.VERMILION)]
    hint = "Drag a vertex, or the dashed cut." if card.grips else "Drag the dashed cut."
    return _gripped(card, Grip("segment", moved, ends.tolist(), hint), marks)


def with_vertices(card: Card, request: Request) -> Card:
    """A ready polygon first has to become the visitor's own, which keeps its picture plain."""
    polygon = request.problem.domain
    if not isinstance(polygon, sd.Polygon):
        return card
    ring = np.array(polygon.vertices)
    if request.state.domain != "polygon":
        own = {"domain": "polygon", "vertices": _written(ring.round(6))}
        return replace(card, offers=[Offer("Move the vertices", own)] * (len(ring) <= FEW_VERTICES))

    def moved(points: Array) -> Changes:
        points = _rounded(points, ring, card.chart)
        changes: dict[str, object] = {"vertices": _written(points)}
        with suppress(ValueError):  # the view reports a polygon that crosses itself
            finest = sd.Polygon(points.tolist(), polygon.grading).resolution(SLIDER_NODES[2][1])
            if finest < request.state.M:  # a shorter edge can make every cell smaller
                changes["M"] = finest
        return changes

    return _gripped(card, Grip("ring", moved, ring.tolist()), _handles(ring, colours.BLUE))


def with_pen(card: Card, problem: sd.Problem, look: Settings) -> Card:
    """The pen is put away unless asked for, so that a finger can scroll and a mouse can zoom."""
    if not look.draw or card.chart.image:
        pen = {"draw": True, "evolution": "now" if card.chart.image else look.evolution}
        return replace(card, offers=[*card.offers, Offer("Draw u₀", pen)])
    start, *lines = card.chart.lines
    (low,), (high,) = problem.domain.bounds
    y = _drawing_axis(problem.evaluate("u0", low + drawing.SHARES * (high - low)), card.chart.y)
    start = replace(start, y=problem.evaluate("u0", start.x), width=2.5)
    start = replace(start, y=start.y.clip(2 * y.low - y.high, 2 * y.high - y.low))
    return replace(
        card,
        content=replace(card.chart, y=y, lines=[start, *lines]),
        caption=prompt(HOW_TO_DRAW),
        offers=[*card.offers, Offer("Stop drawing", {"draw": False})],
        grips=[Grip("stroke", partial(_drawn, problem, y))],
    )


def _drawing_axis(u0: Array, shown: Axis) -> Axis:
    """With room up to a power of ten and a little below zero, so that it stays between strokes."""
    reach = np.quantile(np.nan_to_num(u0, posinf=0, neginf=0), [0.005, 0.995])
    unit = 10.0 ** ceil(log10(abs(reach).max() / 1.5)) if reach.any() else max(shown.high, 1.0)
    steps = np.array([min(floor(4 * reach[0] / unit + 0.01), -1), 5]) / 4
    return linear_axis("u", [unit * steps, reach], margin=0)


def _drawn(problem: sd.Problem, y: Axis, stroke: Array) -> Changes:
    (low,), (high,) = problem.domain.bounds
    before = problem.evaluate("u0", low + drawing.SHARES * (high - low))
    # A singularity is cut off at the frame.
    before = np.nan_to_num(before, posinf=y.high, neginf=y.low).clip(y.low, y.high)
    shares = (stroke[:, 0] - low) / (high - low)
    return {"u0": drawing.painted(before, np.column_stack([shares, stroke[:, 1]]))}


def _gripped(card: Card, grip: Grip, marks: Iterable[Line]) -> Card:
    chart = replace(card.chart, lines=[*card.chart.lines, *marks])
    return replace(card, content=chart, grips=[grip, *card.grips])


def _handles(points: Array, colour: str) -> list[Line]:
    x, y = points.T
    discs = (("#ffffff", 13), (colour, 9))
    return [Line(x, y, c, opacity=0, marker=size, handle=True) for c, size in discs]


def _rounded(points: Array, before: Array, chart: Chart) -> Array:
    """Those that have moved, to about a pixel."""
    size = max(axis.high - axis.low for axis in (chart.x, chart.y))
    return np.where(points == before, before, points.round(2 - floor(log10(size / 2))))


def _written(points: Array) -> str:
    return ", ".join(f"({spelled(x + 0.0)}, {spelled(y + 0.0)})" for x, y in points.tolist())
