"""Makes the plot of the error against time and the table of rates, as in the paper."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from subdiffusion import SpatialStudy
from subdiffusion.arrays import Array
from subdiffusion.studies.rates import Slope
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, bold, fixed, short
from subdiffusion_app.charts.chart import (
    Axis,
    Chart,
    Dash,
    Key,
    Line,
    Note,
    log_axis,
    log_spaced_indices,
    positive_or_nan,
)
from subdiffusion_app.charts.comparison import join_tables
from subdiffusion_app.charts.table import Column, Table, error_and_rate_columns, index_column
from subdiffusion_app.tabs.explore import corner

ERROR_TITLE, RATE_TITLE = "Error against time", "Weighted errors and rates"
NORM_KEYS = (Key("L²"), Key("H¹", dash="dashed"))
DASHES: tuple[Dash, Dash] = ("solid", "dashed")
FACTOR_WORDS = {2: "two times", 3: "three times", 4: "four times"}
FLAT_DECADES = 4  # decades of t^α that are shown before the fitting window; panning shows the rest
LABEL_WIDTH = 0.48  # the fraction of the time axis that the triangle's label may need, on a phone
# The most decades on an error axis. Below them lie rounding errors, or a decayed solution.
MAX_ERROR_DECADES = 11


class StudyErrors(NamedTuple):
    """A convergence study, and its table, which may have extra columns for nodal errors."""

    study: SpatialStudy
    table: pd.DataFrame


def mesh_lines(
    t: Array, curves: dict[str, Array], meshes: Sequence[int], chosen: int | None
) -> list[Line]:
    """A line against t for each norm and mesh. Those of the `chosen` mesh are wider.

    `curves` maps the name of each norm to an array (times, meshes). The first norm is drawn solid,
    and the second dashed.
    """
    shown = log_spaced_indices(len(t))
    return [
        Line(
            t[shown],
            positive_or_nan(values[shown, i]),
            colours.of_mesh(M, chosen),
            f"{name}, M = {M}",
            width=3.5 if chosen == M else 1.6,
            dash=dash,
            marker=5 if len(t) <= 10 else 0,
        )
        for (name, values), dash in zip(curves.items(), DASHES, strict=False)
        for i, M in enumerate(meshes)
    ]


def mesh_keys(meshes: Sequence[int], chosen: int | None) -> list[Key]:
    return [
        Key(f"M = {M}" if meshes[0] == M else str(M), colours.of_mesh(M, chosen)) for M in meshes
    ]


def slope_triangle(
    x: Axis, under: Line, slope: float, text: str, near: float
) -> tuple[Line, Note] | None:
    """A right triangle with this slope on log-log axes, and its label `text`.

    It lies just below the curve `under`, and as close to the abscissa `near` as the axis allows.
    Returns None if the curve has no finite values, or the slope is NaN.
    """
    finite = np.isfinite(under.y)
    if not finite.any() or np.isnan(slope):
        return None
    start, end = np.log10([x.low, x.high])
    length = end - start
    width = min(0.2 * length, max(2.5, 0.08 * length))
    preferred_left = np.clip(
        np.log10(near) - width / 2, start + 0.05 * length, end - LABEL_WIDTH * length
    )
    for left in np.linspace(preferred_left, start + 0.03 * length, 8):
        # The curve must also clear the label, which can reach further right than the triangle.
        right, span = left + width, np.linspace(left, left + LABEL_WIDTH * length, 50)
        curve = np.interp(span, np.log10(under.x[finite]), np.log10(under.y[finite]))
        base_limits = curve - slope * np.minimum(span - right, 0)
        base = base_limits.min() - 0.2
        if base_limits[0] - base < 1.5:  # otherwise the curve drops steeply, so try further left
            break
    xs = 10 ** np.array([left, right, left, left])
    ys = 10 ** np.array([base - slope * width, base, base, base - slope * width])
    return Line(xs, ys, width=1.5), Note(xs[0], min(ys), text)


def decay_chart(
    label: str,
    lines: Sequence[Line],
    keys: Sequence[Key],
    under: Line,
    slope: Slope,
    name: str,
    alpha: float,
) -> Chart:
    """Curves against t on log-log axes, with the fitting window shaded.

    A triangle with the predicted slope lies below the curve `under`. Its label starts with `name`.
    """
    # Long before the window all curves are flat, and a steep grading would show little else.
    earliest = min(slope.window[0], under.x[-1]) * 10 ** (-FLAT_DECADES / alpha)
    x = log_axis("time t", [line.x.clip(min=earliest) for line in lines])
    low, high = np.clip(slope.window, x.low, x.high)
    text = f"{name} = {fixed(slope.predicted)}"
    triangle = slope_triangle(x, under, slope.predicted, text, np.sqrt(low) * np.sqrt(high))
    y = log_axis(label, [line.y for line in lines], MAX_ERROR_DECADES)
    if triangle is None:
        return Chart(x, y, lines, keys)
    floor = triangle[1].y
    floor /= (y.high / min(floor, y.low)) ** 0.15  # room for the label
    y = replace(y, low=min(y.low, log_axis(label, [np.array([floor, y.high])]).low))
    band = None if np.isnan(slope.fitted) else (float(low), float(high))
    return Chart(x, y, lines, keys, [triangle[0]], [triangle[1]], band)


def error_card(
    study: SpatialStudy, chosen: int | None, pinned: tuple[SpatialStudy, int] | None = None
) -> Card:
    """The plot of the L² and H¹ errors against time. `pinned` is a pinned study with its M."""
    slope, (l2, h1) = study.slope(), np.hsplit(study.errors.to_numpy(), 2)
    lines = mesh_lines(study.t, {"L²": l2, "H¹": h1}, study.M, chosen)
    under, keys = lines[len(study.M) - 1], [*mesh_keys(study.M, chosen), *NORM_KEYS]
    if pinned:
        pinned_study, M = pinned
        curves = {
            "pinned L²": pinned_study.errors["L2"][[M]].to_numpy(),
            "pinned H¹": pinned_study.errors["H1"][[M]].to_numpy(),
        }
        grey = mesh_lines(pinned_study.t, curves, [M], M)
        lines = [*(replace(line, colour=colours.GREY, width=2.5) for line in grey), *lines]
        keys.append(Key("pinned", colours.GREY))
        # The triangle must stay below the pinned curve too.
        other = np.interp(np.log(under.x), np.log(grey[0].x), np.log(grey[0].y), np.nan, np.nan)
        under = replace(under, y=np.fmin(under.y, np.exp(other)))
    name = "−3α/4" if study.delta == 0.5 else "−α(2−δ)/2"
    drawn = slope
    if np.isnan(slope.predicted):
        name, drawn = "fitted slope", replace(slope, predicted=slope.fitted)
    chart = decay_chart("error", lines, keys, under, drawn, name, study.problem.alpha)
    caption = (
        slope_caption(study, slope)
        if np.isfinite(under.y).any()
        else "The error is zero at every time, up to rounding."
    )
    return Card("errors", ERROR_TITLE, chart, caption)


def slope_caption(study: SpatialStudy, slope: Slope) -> str:
    """Compare the fitted slope with the predicted one, or say why none could be fitted."""
    predicted = f"predicted {bold(slope.predicted)}"
    if not study.problem.covered:
        predicted = f"{bold(slope.predicted)} of problems that the theorem covers"
    beside = f", beside the {predicted}"
    if np.isnan(slope.predicted):
        known, other = ("the degree 1", "degree") if study.degree > 1 else ("one order", "memory")
        predicted = f"predicted only for {known}"
        beside = f". The theorem predicts none for this {other}"
    low, high = slope.window
    if not np.isnan(slope.fitted):
        caption = (
            f"In the shaded window the L² error for M = {study.M[-1]} has the slope "
            f"{bold(slope.fitted)}{beside}."
        )
        if slope.fitted > slope.predicted + 0.05 and not study.remarks:
            caption += " A slope above that is within the theorem, which is an upper bound."
        return caption
    if not low < high:
        return f"These meshes are too coarse to leave a window for fitting the slope ({predicted})."
    count = "is empty" if slope.points == 0 else "holds too few steps"
    opening = (
        f"The window {short(low)} &lt; t &lt; {short(high)} for fitting the slope ({predicted}) "
        f"{count}"
    )
    if low == 0:
        opening = f"The window for fitting the slope ({predicted}) is empty"
    if slope.gamma_needed is None:
        if high > study.problem.T:
            setting = "T"
        elif study.N < 50:
            setting = "N"
        else:
            setting = "α"
        return f"{opening}, and no γ opens it: raise {setting}."
    beyond = ", which is beyond the slider, so raise α or N" if slope.gamma_needed > 10 else ""
    return f"{opening}: <b>γ = {slope.gamma_needed:g}</b> would open it{beyond}."


def _norm_columns(table: pd.DataFrame, degree: int = 1) -> list[Column]:
    l2, h1 = ("2", "1") if degree == 1 else (f"up to {degree + 1}", f"up to {degree}")
    return [
        *error_and_rate_columns(table, "L2", "L² error", "$L^2$ error", l2),
        *error_and_rate_columns(table, "H1", "H¹ error", "$H^1$ error", h1),
    ]


def _rate_table(study: SpatialStudy, table: pd.DataFrame, chosen: int | None) -> Table:
    columns = [index_column("M", study.M), *_norm_columns(table, study.degree)]
    if "nodal" in table:
        columns += error_and_rate_columns(table, "nodal", "max at T", "max at $T$", "")
    if not study.problem.covered:
        columns = [replace(column, expected="") for column in columns]
    return Table(columns, chosen)


def rate_card(
    study_errors: StudyErrors, chosen: int | None, pinned: StudyErrors | None = None
) -> Card:
    """The table of weighted errors and their rates, with the row of the `chosen` M highlighted."""
    study, table = study_errors
    power = "3α/4" if study.delta == 0.5 else "α(2−δ)/2"
    if study.degree > 1:
        power = f"α({study.degree + 1}−δ)/2"
    weight = f"t<sup>{power}</sup>" + ("/√log(e² + 1/t)" if study.log_factor else "")
    against = f"the mesh M = {study.M_ref}" if study.M_ref else "the exact solution"
    entry = "L² and H¹ error" if "nodal" in table else "entry"
    caption = corner.caption_text(table, study.problem) + (
        f"Each {entry} is the largest over all steps of the error against {against}, weighted by "
        f"{weight}, with δ = {short(study.delta)}."
    )
    l2, h1 = table["L2_rate"].iloc[-1], table["H1_rate"].iloc[-1]
    covered, finer = study.problem.covered, (study.M_ref or 0) // study.M[-1]
    if np.isfinite([l2, h1]).all():
        theory = "where the theorem gives 2 and 1" if covered else "but the theorem does not apply"
        if (p := study.degree) > 1:
            theory, covered = f"where a smooth solution gives {p + 1} and {p}", False
        caption += f" The last rates are {bold(l2, 2)} and {bold(h1, 2)}, {theory}."
        if covered and finer and 2.02 < l2 < 2 + 0.48 / finer and h1 > 1.01:
            factor = FACTOR_WORDS[finer]
            caption += f" They overshoot a little because the reference is only {factor} finer."
    elif len(study.M) == 1:
        caption += " A rate takes two meshes, and the next would be too large for the dashboard."
    if finer == 2:
        caption += " Against so near a reference, the last errors are up to a quarter too small."
    shown = _rate_table(study, table, chosen)
    content = join_tables(shown, _rate_table(*pinned, None)) if pinned else shown
    return Card("rates", RATE_TITLE, content, caption, wide=True)


def placeholder_cards(T: float) -> list[Card]:
    """An empty error plot and table, which keep the layout steady until the study has results."""
    chart = Chart(Axis("time t", 1e-6 * T, T, log=True), Axis("error", 1e-5, 1, log=True))
    empty = pd.DataFrame(columns=["L2", "L2_rate", "H1", "H1_rate"])
    table = Table([index_column("M", []), *_norm_columns(empty)])
    caption = "The errors follow, mesh by mesh."
    return [Card("errors", ERROR_TITLE, chart, caption), Card("rates", RATE_TITLE, table, caption)]
