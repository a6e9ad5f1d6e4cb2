"""The observed orders as a map."""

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
from subdiffusion_app.tabs.stepping.figures import SCHEMES


def map_card(orders: pd.DataFrame, scheme: str, alpha: float, gamma: float) -> Card:
    """`orders` is indexed by γ, with a column for each α; both are evenly spaced."""
    alphas, gammas = orders.columns.to_numpy(float), orders.index.to_numpy(float)
    across, up = (alphas[1] - alphas[0]) / 2, (gammas[1] - gammas[0]) / 2
    box = (alphas[0] - across, alphas[-1] + across, gammas[0] - up, gammas[-1] + up)
    grid = np.linspace(0.05, 1, 200)
    lines = [Line(grid, 2 / grid, colours.VERMILION, "γα = 2", 3)]
    if scheme == "l1":
        lines.append(Line(grid, (2 - grid) / grid, colours.VERMILION, "γα = 2 − α", 3, "dashed"))
    here = Line(np.array([alpha]), np.array([gamma]), colours.PINK, "your α and γ", marker=13)
    chart = Chart(
        Axis("order α", box[0], box[1]),
        Axis("grading γ", box[2], box[3]),
        [*lines, here],
        keys_of([*lines, here]),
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
    return Card("map", f"Observed order of {SCHEMES[scheme][0]} in time", chart, caption, wide=True)
