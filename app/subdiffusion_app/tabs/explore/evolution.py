"""All of a 1D solution at once: profiles at several times, or a map over space and time."""

from dataclasses import replace

import numpy as np

from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, Offer, prompt, short
from subdiffusion_app.charts.chart import Axis, Chart, Dash, Image, Key, Line, linear_axis
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs.explore.profile import Profile

TIMES = 5
DECADES = 4  # that the profiles span, at most
MAP_DECADES = 8
ROWS, COLUMNS = 120, 256
COMPARED: dict[str, Dash] = {"heat, α = 1": "dashed", "pinned": "dotted"}


def offers(look: Settings) -> list[Offer]:
    views = Settings.param["evolution"].names
    return [Offer(name, {"evolution": key}) for name, key in views.items() if key != look.evolution]


def times_card(profile: Profile, n: int) -> Card:
    t = profile.solution.t
    wanted = np.geomspace(max(t[1], t[-1] / 10**DECADES), t[-1], TIMES)
    levels = np.unique(1 + abs(np.log(t[1:]) - np.log(wanted)[:, None]).argmin(axis=1))
    *others, own = profile.curves
    dashes = {curve: COMPARED[label] for curve in others if (label := curve(0).label) in COMPARED}
    lines: list[Line] = []
    keys: list[Key] = []
    for level, colour in zip(levels, colours.TIMES[-len(levels) :], strict=True):
        when = f"t = {short(t[level])}"
        keys.append(Key(short(t[level]) if keys else when, colour))
        for curve, dash in dashes.items():
            line = curve(level)
            lines.append(Line(line.x, line.y, colour, f"{line.label}, {when}", 1.5, dash))
        lines.append(replace(own(level), colour=colour, label=when, width=2.5, marker=0))
    now = replace(own(n), colour=colours.INK, label=f"now, t = {short(t[n])}", width=1, marker=0)
    keys += [Key(curve(0).label, colours.GREY, dash) for curve, dash in dashes.items()]
    chart = replace(profile.chart([*lines, now], False, profile.x_label), keys=keys)
    peaks = abs(profile.solution.u[levels[[0, -1]]]).max(axis=1)
    caption = (
        f"The times are spaced evenly on a log scale. From the first to the last, the largest |u| "
        f"goes from {short(peaks[0])} to {short(peaks[1])}. The thin line is t = {short(t[n])}."
    )
    return Card("profile", "Solution at several times", chart, caption)


def map_card(profile: Profile, n: int, rescale: bool) -> Card:
    """The axis holds log₁₀ t itself, as the three renderers differ on an image over a log axis."""
    solution, t = profile.solution, profile.solution.t
    left, right = profile.start.x[[0, -1]].tolist()
    last = float(np.log10(t[-1]))
    first = float(np.clip(np.log10(t[1]), last - MAP_DECADES, last - 1))
    x = left + (np.arange(COLUMNS) + 0.5) / COLUMNS * (right - left)
    times = 10 ** (first + (np.arange(ROWS) + 0.5) / ROWS * (last - first))
    level, share = np.divmod(np.interp(times, t, np.arange(len(t))), 1)
    early, late = (solution.u[level.astype(int) + step] for step in (0, 1))
    rows = early + share[:, None] * (late - early)
    values = np.array([np.interp(x, solution.x, row) for row in rows])
    if rescale:
        values /= np.maximum(abs(values).max(axis=1, keepdims=True), np.finfo(float).tiny)
    scale = linear_axis("u / max |u|" if rescale else "u", [values], margin=0)
    now = np.full(2, np.log10(t[n]) if n else np.nan)
    chart = Chart(
        Axis(profile.x_label, left, right),
        Axis("log₁₀ t", first, last),
        [Line(np.array([left, right]), now, colours.VERMILION, dash="dashed")],
        [Key(f"now, t = {short(t[n])}", colours.VERMILION, "dashed")],
        image=Image(values.astype(np.float32), (left, right, first, last), scale),
    )
    caption = "Time runs upwards, and each row is one profile" + (
        ", divided by its largest |u|." if rescale else "." + prompt(" “Fit axis” rescales each.")
    )
    return Card("profile", "Solution in space and time", chart, caption)
