"""Draws the cards of the Theory tab, for each of its four topics."""

from math import gamma

import numpy as np
import pandas as pd

from subdiffusion import SpatialStudy, TheoryStudy
from subdiffusion.arrays import Array
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, bold, fixed, short
from subdiffusion_app.charts.chart import (
    Axis,
    Chart,
    Line,
    keys_of,
    linear_axis,
    log_axis,
    log_spaced_indices,
    positive_or_nan,
)
from subdiffusion_app.charts.table import Column, Table, error_and_rate_columns, index_column
from subdiffusion_app.tabs.explore.errors import MAX_ERROR_DECADES, NORM_KEYS, mesh_keys, mesh_lines

Q_COLOURS = colours.SERIES[:3]  # of the norms of order q = 0, 1, 2


def _log_log_axes(
    label: str, lines: list[Line], decades: float = MAX_ERROR_DECADES
) -> tuple[Axis, Axis]:
    """Axes for lines against t. The vertical one has this `label`, and spans at most `decades`."""
    return log_axis("time t", [a.x for a in lines]), log_axis(label, [a.y for a in lines], decades)


def splitting_cards(study: TheoryStudy, chosen: int) -> list[Card]:
    """Plots of ρ and θ against t, and the table of their rates. The mesh `chosen` stands out."""
    meshes, last = study.table.index.tolist(), study.table.iloc[-1]
    t = study.curves.index.to_numpy()
    # For each part: its symbol, title, LaTeX, the expected rate in H¹, and its meaning.
    parts = {
        "rho": ("ρ", "ρ = u − Rₕu", r"\rho", "1", "ρ is what the mesh cannot represent."),
        "theta": ("θ", "θ = uₕ − Rₕu", r"\theta", "2", "θ is what the evolution adds."),
    }
    cards, columns = [], [index_column("M", meshes)]
    for part, (symbol, title, latex, expected, meaning) in parts.items():
        names = {f"‖{symbol}‖": f"{part}_L2", f"‖∇{symbol}‖": f"{part}_H1"}
        lines = mesh_lines(
            t, {k: study.curves[v].to_numpy() for k, v in names.items()}, meshes, chosen
        )
        chart = Chart(
            *_log_log_axes("norm", lines), lines, [*mesh_keys(meshes, chosen), *NORM_KEYS]
        )
        caption = (
            f"{meaning} Its last rates in h are {bold(last[f'{part}_L2_rate'], 2)} in L² and "
            f"{bold(last[f'{part}_H1_rate'], 2)} in H¹, where the proof gives 2 and {expected}."
        )
        cards.append(Card(part, title, chart, caption))
        columns += error_and_rate_columns(
            study.table, f"{part}_L2", f"‖{symbol}‖", rf"$\|{latex}\|$", "2"
        )
        columns += error_and_rate_columns(
            study.table, f"{part}_H1", f"‖∇{symbol}‖", rf"$\|\nabla{latex}\|$", expected
        )
    caption = (
        "u − u<sub>h</sub> = ρ − θ, and ∇θ converges an order faster than ∇ρ. The weights are "
        "those of the paper's bounds: t<sup>α(2−δ)/2</sup>, and a further t<sup>α/2</sup> for ∇θ."
    )
    return [
        *cards,
        Card("parts", "Weighted norms and rates", Table(columns, chosen), caption, wide=True),
    ]


def _slope_columns(table: pd.DataFrame) -> list[Column]:
    return [
        Column(
            f"{kind}_slope",
            f"{kind} slope",
            f"{kind} slope",
            table[f"{kind}_slope"].tolist(),
            "{:.4f}",
        )
        for kind in ("fitted", "predicted")
    ]


def regularity_cards(study: TheoryStudy) -> list[Card]:
    """The plot of the three norms with their predicted slopes, and the table of the slopes."""
    assert study.window is not None
    t, table = study.curves.index.to_numpy(), study.table
    shown = log_spaced_indices(len(t))
    shown = shown[(t[shown] > study.window[0] ** 1.5) | (shown > len(t) // 2)]
    lines = [
        Line(t[shown], positive_or_nan(study.curves[q].to_numpy()[shown]), colour, f"q = {q}", 2.5)
        for q, colour in enumerate(Q_COLOURS)
    ]
    x, _ = _log_log_axes("", lines)
    window = np.clip(study.window, x.low, x.high)
    middle = np.sqrt(window).prod()
    guides = [
        Line(
            window,
            2 * np.interp(middle, line.x, line.y) * (window / middle) ** slope,
            width=1.3,
            dash="dashed",
        )
        for line, slope in zip(lines, table["predicted_slope"], strict=True)
    ]
    y = log_axis(
        "‖u‖ + t‖u′‖ in the norm of order q",
        [line.y for line in [*lines, *guides]],
        MAX_ERROR_DECADES,
    )
    keys = keys_of([*lines, Line(window, window, label="predicted slope", dash="dashed")])
    fitted = np.isfinite(table["fitted_slope"][2])
    chart = Chart(x, y, lines, keys, guides, band=(window[0], window[1]) if fitted else None)
    caption = (
        f"For q = 2 the slope in the shaded window is {bold(table['fitted_slope'][2])}, beside "
        f"the predicted {bold(table['predicted_slope'][2])}. A slope above the predicted one "
        "also confirms the bound."
    )
    if not fitted:
        caption = "There is no slope: u is zero, or α or T leaves too few steps to fit."
    claim = (
        "The paper assumes ‖u(t)‖<sub>q</sub> + t‖u′(t)‖<sub>q</sub> ≤ C t<sup>α(δ−q)/2</sup> "
        "for q ≥ δ. That is known for a κ that does not depend on time, and conjectured "
        "otherwise. For q &lt; δ the norm stays bounded."
    )
    slopes = Table([index_column("q", [0, 1, 2]), *_slope_columns(table)])
    return [
        Card("regularity", "The regularity assumption", chart, caption),
        Card("slopes", "Slopes", slopes, claim),
    ]


def data_card(x: Array, values: Array, delta: float) -> Card:
    """The plot of the initial data that `with_regularity` makes for this δ."""
    line = Line(x, values, colours.BLUE, "u₀")
    chart = Chart(
        linear_axis("x", [x], 0), linear_axis("u₀", [values, np.zeros(1)]), [line], keys_of([line])
    )
    if delta == 2:
        shape = "are the lowest mode alone"
    elif delta == 0.5:
        shape = "have a logarithmic peak at the midpoint"
    else:
        shape = (
            f"behave like |x − ½|<sup>{fixed(delta - 0.5, 2)}</sup> at the midpoint, and have no "
            "smooth part to mask the slope"
        )
    return Card("data", f"Initial data with δ = {delta:g}", chart, f"These data {shape}.")


def family_card(slopes: pd.Series, study: SpatialStudy) -> Card:
    """The error's slope against δ. `slopes` is indexed by δ, and `study` is for the user's δ."""
    alpha, slope_here = study.problem.alpha, study.slope()
    lines = [
        Line(np.array([0.0, 2.0]), np.array([-alpha, 0.0]), label="−α(2−δ)/2", width=1.5),
        Line(
            slopes.index.to_numpy(float), slopes.to_numpy(float), colours.BLUE, "measured", marker=6
        ),
    ]
    dot = Line(
        np.array([study.delta]),
        np.array([slope_here.fitted]),
        colours.MARK,
        "your δ",
        marker=12,
    )
    y = linear_axis("slope", [line.y for line in [*lines, dot]])
    caption = (
        f"At δ = {study.delta:g} the measured slope is {bold(slope_here.fitted)}, beside "
        f"{bold(slope_here.predicted)}. Near δ = 0 a logarithm, which any borderline data carry, "
        "flattens it."
    )
    chart = Chart(Axis("regularity δ", -0.05, 2.05), y, [*lines, dot], keys_of([*lines, dot]))
    return Card("family", "Slope against δ", chart, caption)


def spreading_cards(study: TheoryStudy, alpha: float) -> list[Card]:
    """Plots of the mean squared displacement and of the decay, each beside the heat equation."""
    t = study.curves.index.to_numpy()
    shown = np.flatnonzero(t > 1e-5)[::2]
    t, curves, fitted = t[shown], study.curves.iloc[shown], study.table["fitted_slope"]

    def both_equations(quantity: str) -> list[Line]:
        # Once the heat equation's solution has decayed, long steps leave only noise. Hide that.
        noise = 1e-9 if quantity == "norm" else 0.0
        above_noise = np.minimum.accumulate(curves[quantity] > noise)
        values = curves[quantity].where(above_noise)
        return [
            Line(t, values["heat"].to_numpy(), colours.ORDINARY, "heat, α = 1", 2.5, "dashed"),
            Line(t, values["subdiffusion"].to_numpy(), colours.BLUE, f"α = {alpha:g}", 3.5),
        ]

    spread = [
        *both_equations("msd"),
        Line(t, 2 * t**alpha / gamma(1 + alpha), label="2tᵅ/Γ(1+α)", width=1.2, dash="dashed"),
    ]
    decay = both_equations("norm")
    ending = "At α = 1 the norm decays exponentially; any lower α gives a power law."
    if alpha < 1:
        late = t[t > 0.3]
        law = late**-alpha / (np.pi**2 * gamma(1 - alpha))
        decay.append(Line(late, law, label="t⁻ᵅ/(π²Γ(1−α))", width=1.2, dash="dashed"))
        ending = (
            f"From t = 10 on the norm falls with the slope {bold(fitted['norm'])}, and "
            f"{short(study.curves['norm', 'subdiffusion'].iloc[-1])} of it is left at t = 100. "
            "Heat dies out exponentially."
        )
    growth = (
        f"A narrow pulse spreads with the slope {bold(fitted['msd'])}, which is α, while heat "
        f"spreads with {bold(fitted['msd of heat'])}."
    )
    if alpha < 1:
        growth += " That slower growth is the “sub” in subdiffusion."
    return [
        Card(
            "msd",
            "Mean squared displacement",
            Chart(*_log_log_axes("⟨x²⟩", spread), spread, keys_of(spread)),
            growth,
        ),
        Card(
            "decay",
            "Decay of sin πx",
            Chart(*_log_log_axes("‖u(t)‖/‖u₀‖", decay, 6), decay, keys_of(decay)),
            ending,
        ),
    ]
