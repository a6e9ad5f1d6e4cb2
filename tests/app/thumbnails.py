"""Draws the gallery's small pictures from the examples' own plots.

They are stored, since a page cannot wait for all the solves. After a change of the gallery, run
`python -m tests.app.thumbnails`.
"""

import json
from collections.abc import Sequence

import numpy as np
from bokeh.palettes import Viridis256

from subdiffusion.arrays import Array
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.chart import Axis, Image
from subdiffusion_app.state import TABS, State
from subdiffusion_app.tabs.problem.panel_gallery import FILE

WIDTH, HEIGHT, PIXELS = 112, 68, 17
# These examples make their point in the plot against time, and the others in the first plot.
AGAINST_TIME = ("uptake", "release", "bleaching", "breakthrough", "crossovers")


def thumbnail(key: str, cards: Sequence[Card]) -> str:
    """The SVG for the example `key`, which opens with these cards."""
    chart = cards[1 if key in AGAINST_TIME else 0].chart
    shapes = _pixels(chart.image) if chart.image else ""
    for line in () if chart.image else chart.lines:
        x, y = WIDTH * _share(line.x, chart.x), HEIGHT * (1 - _share(line.y, chart.y))
        points = np.column_stack([x, y])[(x >= 0) & np.isfinite(y)].round().astype(int)
        if line.colour != colours.GREY and len(points):
            path = " ".join(dict.fromkeys(f"{a},{b}" for a, b in points))
            style = f'stroke="{line.colour}" stroke-width="{4 if line.dash == "solid" else 2.5}"'
            shapes += f'<polyline points="{path}" {style}/>'
    return f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" aria-hidden="true">{shapes}</svg>'


def _share(values: Array, axis: Axis) -> Array:
    """How far along the axis the values lie, from 0 to 1."""
    low, high = np.log([axis.low, axis.high]) if axis.log else (axis.low, axis.high)
    return ((np.log(values) if axis.log else values) - low) / (high - low)


def _pixels(image: Image) -> str:
    """The image as coarse squares, with a path for each of eight shades."""
    rows = ((np.arange(PIXELS) + 0.5) / PIXELS * len(image.values)).astype(int)
    shades = (7 * _share(image.values[rows[::-1]][:, rows], image.scale).clip(0, 1)).round()
    side, left, paths = HEIGHT // PIXELS, (WIDTH - HEIGHT) // 2, ""
    for shade in np.unique(shades):
        corners = np.argwhere(shades == shade) * side
        path = "".join(f"M{left + x} {y}h{side}v{side}h-{side}z" for y, x in corners)
        paths += f'<path d="{path}" fill="{Viridis256[int(shade * 255 / 7)]}"/>'
    return paths


def main() -> None:
    tab, pictures = TABS["problem"], {}
    for key in tab.lessons:
        state = State.with_lesson(lesson=key)
        pictures[key] = thumbnail(key, tab.final(state).cards(state))
    FILE.write_text(json.dumps(pictures, indent=0) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
