"""Shows the whole evolution of a 1D solution: profiles at several times, or a space–time map."""

from dataclasses import replace

import numpy as np

from subdiffusion.solution import sketch_of
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, CardAction, control_hint, short
from subdiffusion_app.charts.chart import Axis, Chart, Dash, Image, Key, Line, linear_axis
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs.explore.profile import HEAT, PINNED, Profile

PROFILE_COUNT = 5
PROFILE_DECADES = 4  # the most decades of t that the profiles span
MAP_DECADES = 8  # the most decades of t that the map spans
ROWS, COLUMNS = 120, 256  # pixels of the map, in t and in x
# Colours stand for times here, so the solutions for comparison are told apart by their dashes.
OTHER_DASHES: dict[str, Dash] = {HEAT: "dashed", PINNED: "dotted"}


def view_buttons(display: Settings) -> list[CardAction]:
    """A button for each view of the evolution other than the present one."""
    views = Settings.param["evolution"].names
    return [
        CardAction(name, {"evolution": key})
        for name, key in views.items()
        if key != display.evolution
    ]


def times_card(profile: Profile, n: int) -> Card:
    """Profiles at times spaced evenly on a log scale, and a thin one for the level n."""
    t = profile.solution.t
    wanted = np.geomspace(max(t[1], t[-1] / 10**PROFILE_DECADES), t[-1], PROFILE_COUNT)
    levels = np.unique(1 + abs(np.log(t[1:]) - np.log(wanted)[:, None]).argmin(axis=1))
    *others, own = profile.curves
    dashes = {
        curve: OTHER_DASHES[label] for curve in others if (label := curve(0).label) in OTHER_DASHES
    }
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
    peaks = abs(sketch_of(profile.solution).u[levels[[0, -1]]]).max(axis=1)
    caption = (
        f"The times are spaced evenly on a log scale. From the first to the last, the largest |u| "
        f"goes from {short(peaks[0])} to {short(peaks[1])}. The thin line is t = {short(t[n])}."
    )
    return Card("profile", "Solution at several times", chart, caption)


def map_card(profile: Profile, n: int, rescale: bool) -> Card:
    """The solution as an image over x and log₁₀ t, with a line at the level n.

    With `rescale`, each row is divided by its largest |u|. The axis is linear in log₁₀ t, because
    the three renderers draw an image on a log axis differently.
    """
    solution, t = profile.solution, profile.solution.t
    left, right = profile.initial.x[[0, -1]].tolist()
    last = float(np.log10(t[-1]))
    first = float(np.clip(np.log10(t[1]), last - MAP_DECADES, last - 1))
    x = left + (np.arange(COLUMNS) + 0.5) / COLUMNS * (right - left)
    times = 10 ** (first + (np.arange(ROWS) + 0.5) / ROWS * (last - first))
    level, fraction = np.divmod(np.interp(times, t, np.arange(len(t))), 1)
    mesh, u = sketch_of(solution)
    early, late = (u[level.astype(int) + step] for step in (0, 1))
    rows = early + fraction[:, None] * (late - early)
    values = np.array([np.interp(x, mesh.points[:, 0], row) for row in rows])
    if rescale:
        values /= np.maximum(abs(values).max(axis=1, keepdims=True), np.finfo(float).tiny)
    scale = linear_axis("u / max |u|" if rescale else "u", [values], margin=0)
    now = np.full(2, np.log10(t[n]) if n else np.nan)
    chart = Chart(
        Axis(profile.x_label, left, right),
        Axis("log₁₀ t", first, last),
        [Line(np.array([left, right]), now, colours.MARK, dash="dashed")],
        [Key(f"now, t = {short(t[n])}", colours.MARK, "dashed")],
        image=Image(values.astype(np.float32), (left, right, first, last), scale),
    )
    caption = "Time runs upwards, and each row is one profile" + (
        ", divided by its largest |u|."
        if rescale
        else "." + control_hint(" “Rescale” evens out the rows.")
    )
    return Card("profile", "Solution in space and time", chart, caption)
