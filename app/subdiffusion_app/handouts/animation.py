"""Exports the time steps of a tab as an animated GIF, as Play shows them."""

import io
from collections.abc import Sequence

from PIL import Image

from subdiffusion.errors import InputError
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion_app.charts.chart import Chart
from subdiffusion_app.handouts.palette import Palette
from subdiffusion_app.handouts.renderer import FrameRenderer
from subdiffusion_app.handouts.sliders import compute_frames, time_slider
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tab import Tab

MAX_BYTES = 8_000_000  # a larger GIF loses every other frame, until it fits
LOOP_MS = 6000  # the intended duration of all frames together
LAST_FRAME_MS = 1500  # how long the last frame stays before the animation repeats
MAX_FRAME_MS = 500  # the longest that any other frame stays


def animation(tab: Tab, state: Settings, keys: Sequence[str], report: ProgressCallback) -> bytes:
    """A GIF of the figures named by `keys`, side by side, from the first time step to the last."""
    report_solving, report_drawing, report_saving = split_progress(report, [1, 4, 1])
    state = state.snapshot()
    # Any other present time could add a frame between the evenly spaced ones.
    setattr(state, tab.timeline(state).setting, 0)
    frames = compute_frames(tab, state, time_slider(tab, state), report_solving)
    scenes = [  # the cards to draw, for each frame
        [card for card in frame.cards if card.key in keys and isinstance(card.content, Chart)]
        for frame in frames
    ]
    if not scenes or not all(scenes):
        raise InputError(
            "These settings have no such figure to animate.",
            "Choose another figure.",
            code="nothing-to-export",
        )
    renderer = FrameRenderer(scenes[len(scenes) // 2], frames[0].settings_summary)
    samples = [renderer.render(scene) for scene in scenes[:: len(scenes) // 3 or 1]]
    palette = Palette(samples, with_colour_scale=any(card.chart.image for card in scenes[0]))
    pictures = []
    for scene, report_scene in zip(
        scenes, split_progress(report_drawing, [1] * len(scenes)), strict=True
    ):
        report_scene(0.0)
        pictures.append(palette.quantize(renderer.render(scene)))
    while len(file := _encode_gif(pictures)) > MAX_BYTES and len(pictures) > 2:
        report_saving(0.5)
        pictures = [*pictures[:-1:2], pictures[-1]]
    return file


def _encode_gif(pictures: list[Image.Image]) -> bytes:
    # A GIF stores durations as multiples of 10 ms.
    frame_ms = min(MAX_FRAME_MS, 10 * (LOOP_MS // 10 // len(pictures)))
    durations = [frame_ms] * (len(pictures) - 1) + [LAST_FRAME_MS]
    stream = io.BytesIO()
    pictures[0].save(
        stream, "GIF", save_all=True, append_images=pictures[1:], duration=durations, loop=0
    )
    return stream.getvalue()
