"""Lets the user click the point to follow in time, and marks that point or the region of a mean."""

from dataclasses import replace
from math import floor, log10

import numpy as np

import subdiffusion as sd
from subdiffusion.arrays import Array
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, Changes, Gesture
from subdiffusion_app.charts.chart import Line
from subdiffusion_app.settings.parameters import format_number
from subdiffusion_app.tabs.problem.quantities import Quantity


def with_probe(card: Card, problem: sd.Problem, quantity: Quantity) -> Card:
    """Add the click and the marks to the picture of a solution in 1D or 2D."""
    domain, chart = problem.domain, card.chart
    if domain.dimension == 3:
        return card

    def on_click(points: Array) -> Changes:
        digits = 2 - floor(log10(np.ptp(domain.bounds, axis=0).max()))
        point = points[0, : domain.dimension].round(digits).clip(*domain.bounds)
        return {"quantity": "point", "point": ", ".join(map(format_number, point.tolist()))}

    if quantity.point:
        is_dot = domain.dimension == 2
        x = np.array(quantity.point[:1] * (1 if is_dot else 2))
        y = np.array(quantity.point[1:] or (chart.y.low, chart.y.high))
        mark = Line(x, y, colours.MARK, width=1.5, marker=11 if is_dot else 0)
        chart = replace(chart, lines=[*chart.lines, mark])
    if quantity.region and domain.dimension == 1:
        x = np.linspace(chart.x.low, chart.x.high, 1001)
        inside = np.flatnonzero(problem.evaluate(quantity.region, x))
        if len(inside) and (np.diff(inside) == 1).all():
            chart = replace(chart, band=(x[inside[0]], x[inside[-1]]))
    click = Gesture("click", on_click, hint="Click a point to follow it.")
    return replace(card, content=chart, gestures=[*card.gestures, click])
