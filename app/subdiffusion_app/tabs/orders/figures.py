"""Draws the observed orders as a colour map over α and γ."""

import numpy as np
import pandas as pd

from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, bold
from subdiffusion_app.charts.chart import (
    Axis,
    Chart,
    Image,
    Line,
    keys_of,
)
from subdiffusion_app.tabs.stepping.figures import SCHEME_STYLES


def map_card(orders: pd.DataFrame, scheme: str, alpha: float, gamma: float) -> Card:
    """The map of `orders`, with a marker at the user's `alpha` and `gamma`.

    `orders` is indexed by γ, with a column for each α. Both must be evenly spaced.
    """
    alphas, gammas = orders.columns.to_numpy(float), orders.index.to_numpy(float)
    half_width, half_height = (alphas[1] - alphas[0]) / 2, (gammas[1] - gammas[0]) / 2
    box = (
        alphas[0] - half_width,
        alphas[-1] + half_width,
        gammas[0] - half_height,
        gammas[-1] + half_height,
    )
    grid = np.linspace(0.05, 1, 200)
    lines = [Line(grid, 2 / grid, colours.ORANGE, "γα = 2", 3)]
    if scheme == "l1":
        lines.append(Line(grid, (2 - grid) / grid, colours.ORANGE, "γα = 2 − α", 3, "dashed"))
    marker = Line(np.array([alpha]), np.array([gamma]), colours.MARK, "your α and γ", marker=13)
    chart = Chart(
        Axis("order α", box[0], box[1]),
        Axis("grading γ", box[2], box[3]),
        [*lines, marker],
        keys_of([*lines, marker]),
        image=Image(orders.to_numpy(float), box, Axis("observed order", 0, 2.5)),
    )
    limit = "2 − α" if scheme == "l1" else "2"
    nearest = abs(gammas - gamma).argmin(), abs(alphas - alpha).argmin()
    caption = (
        "This map is for smooth data, whatever the problem in the other tabs. Below the curve "
        f"γα = {limit} the order of the largest error is about γα; above it, more grading gains "
        "nothing. "
    )
    if box[0] <= alpha <= box[1]:
        caption += (
            f"The dot marks your α and γ. In its cell, for α = {alphas[nearest[1]]:g} and γ = "
            f"{gammas[nearest[0]]:g}, the order is {bold(orders.iloc[nearest], 2)}."
        )
    else:
        caption += f"Your α = {alpha:g} lies outside the map."
    return Card(
        "map", f"Observed order of {SCHEME_STYLES[scheme][0]} in time", chart, caption, wide=True
    )
