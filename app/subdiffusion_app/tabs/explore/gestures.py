"""Lets the user drag the cut and the vertices of a polygon, and draw u₀, on the pictures."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import ceil, floor, log10

import numpy as np

import subdiffusion as sd
from subdiffusion.arrays import Array, finite_or_zero
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, CardAction, Changes, Gesture, control_hint
from subdiffusion_app.charts.chart import Axis, Chart, Line, linear_axis
from subdiffusion_app.settings import drawing, typed
from subdiffusion_app.settings.parameters import format_number
from subdiffusion_app.settings.request import SLIDER_NODES, Request
from subdiffusion_app.settings.shared import Settings

MAX_COPIED_VERTICES = 12  # a built-in polygon with more vertices gets no “Move the vertices” button
HOW_TO_DRAW = "Draw over any part of the plot. When you let go, that stroke replaces u₀ there."


def with_cut(card: Card, ends: Array) -> Card:
    """Add the cut between `ends` (2, 2) to the card, as a line that can be dragged."""

    def on_drag(points: Array) -> Changes:
        text = _points_text(_round_moved(points, ends, card.chart))
        typed.segment("cut", text)  # raises an error if the two ends coincide
        return {"cut": text}

    line = Line(ends[:, 0], ends[:, 1], colours.MARK, width=2.5, dash="dashed")
    marks = [line, *_handles(ends, colours.MARK)]
    hint = "Drag a vertex, or the dashed cut." if card.gestures else "Drag the dashed cut."
    return _with_gesture(card, Gesture("segment", on_drag, ends.tolist(), hint), marks)


def with_vertices(card: Card, request: Request) -> Card:
    """Make the vertices of the user's polygon draggable.

    A built-in polygon gets no handles, which keeps its picture clean. It gets a button that copies
    it into the user's polygon instead.
    """
    polygon = request.problem.domain
    if not isinstance(polygon, sd.Polygon):
        return card
    vertices = np.array(polygon.vertices)
    if request.state.domain != "polygon":
        if len(vertices) > MAX_COPIED_VERTICES:
            return card
        copy = {"domain": "polygon", "vertices": _points_text(vertices.round(6))}
        return replace(card, actions=[CardAction("Move the vertices", copy)])

    def on_drag(points: Array) -> Changes:
        points = _round_moved(points, vertices, card.chart)
        changes: dict[str, object] = {"vertices": _points_text(points)}
        with suppress(ValueError):  # the view reports a polygon that crosses itself
            finest = sd.Polygon(points.tolist(), polygon.grading).resolution(SLIDER_NODES[2][1])
            if finest < request.state.M:  # a shorter edge can make every cell smaller
                changes["M"] = finest
        return changes

    return _with_gesture(
        card, Gesture("polygon", on_drag, vertices.tolist()), _handles(vertices, colours.MARK)
    )


def with_drawing(card: Card, problem: sd.Problem, display: Settings) -> Card:
    """Add the “Draw u₀” button, or while drawing is switched on, the gesture that draws.

    Drawing is off by default, so that a finger can scroll the page and a mouse can zoom.
    """
    if not display.draw or card.chart.image:
        start_drawing = {
            "draw": True,
            "evolution": "now" if card.chart.image else display.evolution,
        }
        return replace(card, actions=[*card.actions, CardAction("Draw u₀", start_drawing)])
    start, *lines = card.chart.lines
    (low,), (high,) = problem.domain.bounds
    y = _drawing_axis(problem.evaluate("u0", low + drawing.FRACTIONS * (high - low)), card.chart.y)
    start = replace(start, y=problem.evaluate("u0", start.x), width=2.5)
    start = replace(start, y=start.y.clip(2 * y.low - y.high, 2 * y.high - y.low))
    return replace(
        card,
        content=replace(card.chart, y=y, lines=[start, *lines]),
        caption=control_hint(HOW_TO_DRAW),
        actions=[*card.actions, CardAction("Stop drawing", {"draw": False})],
        gestures=[Gesture("stroke", partial(_on_stroke, problem, y))],
    )


def _drawing_axis(u0: Array, shown: Axis) -> Axis:
    """The u axis while drawing. It covers at least −1/4 to 5/4 times a power of ten.

    Its ends are rounded so coarsely that it seldom changes from one stroke to the next.
    """
    extent = np.quantile(finite_or_zero(u0), [0.005, 0.995])
    unit = 10.0 ** ceil(log10(abs(extent).max() / 1.5)) if extent.any() else max(shown.high, 1.0)
    steps = np.array([min(floor(4 * extent[0] / unit + 0.01), -1), 5]) / 4
    return linear_axis("u", [unit * steps, extent], margin=0)


def _on_stroke(problem: sd.Problem, y: Axis, stroke: Array) -> Changes:
    """The new u₀, after a stroke of points (x, u) on a plot whose u axis is `y`."""
    (low,), (high,) = problem.domain.bounds
    before = problem.evaluate("u0", low + drawing.FRACTIONS * (high - low))
    # Clip a singular u₀ to the range of the axis.
    before = np.nan_to_num(before, posinf=y.high, neginf=y.low).clip(y.low, y.high)
    fractions = (stroke[:, 0] - low) / (high - low)
    return {"u0": drawing.apply_stroke(before, np.column_stack([fractions, stroke[:, 1]]))}


def _with_gesture(card: Card, gesture: Gesture, marks: Iterable[Line]) -> Card:
    """Add the gesture, which takes priority over earlier ones, and the lines that show it."""
    chart = replace(card.chart, lines=[*card.chart.lines, *marks])
    return replace(card, content=chart, gestures=[gesture, *card.gestures])


def _handles(points: Array, colour: str) -> list[Line]:
    """Dots with a white outline, which mark the points that can be dragged."""
    x, y = points.T
    discs = (("#ffffff", 13), (colour, 9))
    return [Line(x, y, c, opacity=0, marker=size, handle=True) for c, size in discs]


def _round_moved(points: Array, before: Array, chart: Chart) -> Array:
    """Round the coordinates that differ from `before`, to about the size of a pixel."""
    size = max(axis.high - axis.low for axis in (chart.x, chart.y))
    return np.where(points == before, before, points.round(2 - floor(log10(size / 2))))


def _points_text(points: Array) -> str:
    return ", ".join(
        f"({format_number(x + 0.0)}, {format_number(y + 0.0)})" for x, y in points.tolist()
    )
