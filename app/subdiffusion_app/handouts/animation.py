"""Play as a GIF."""

import io
from collections.abc import Sequence

from PIL import Image

from subdiffusion.runtime.progress import Report, shares
from subdiffusion_app.charts.chart import Chart
from subdiffusion_app.handouts.film import Film
from subdiffusion_app.handouts.palette import Palette
from subdiffusion_app.handouts.sliders import frames, time_slider
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tab import Tab

MOST_BYTES = 8_000_000
LENGTH, PAUSE = 6000, 1500  # milliseconds of one run, and of the rest at its end
SLOWEST = 500  # milliseconds of a frame


def animation(tab: Tab, state: Settings, keys: Sequence[str], report: Report) -> bytes:
    """The figures named by `keys` side by side, from the first time step to the last."""
    solving, drawing, saving = shares(report, [1, 4, 1])
    state = state.snapshot()
    state.n = 0  # so that the frames lie evenly
    moments = frames(tab, state, time_slider(state), solving)
    scenes = [
        [card for card in moment.cards if card.key in keys and isinstance(card.content, Chart)]
        for moment in moments
    ]
    if not scenes or not all(scenes):
        raise ValueError("These settings have no such figure to animate.")
    film = Film(scenes[len(scenes) // 2], moments[0].summary.partition(";")[0])
    samples = [film.frame(scene) for scene in scenes[:: len(scenes) // 3 or 1]]
    palette = Palette(samples, scale=any(card.chart.image for card in scenes[0]))
    pictures = []
    for scene, part in zip(scenes, shares(drawing, [1] * len(scenes)), strict=True):
        part(0.0)
        pictures.append(palette.picture(film.frame(scene)))
    while len(file := _gif(pictures)) > MOST_BYTES and len(pictures) > 2:
        saving(0.5)
        pictures = [*pictures[:-1:2], pictures[-1]]
    return file


def _gif(pictures: list[Image.Image]) -> bytes:
    stream, each = io.BytesIO(), min(SLOWEST, 10 * (LENGTH // 10 // len(pictures)))
    durations = [each] * (len(pictures) - 1) + [PAUSE]
    pictures[0].save(
        stream, "GIF", save_all=True, append_images=pictures[1:], duration=durations, loop=0
    )
    return stream.getvalue()
