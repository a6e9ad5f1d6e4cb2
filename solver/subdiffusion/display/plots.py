"""Plots results with HoloViews, which is imported only when the first plot is made."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.display.figures import with_print_options
from subdiffusion.errors import InputError
from subdiffusion.space.mesh import Mesh

SIZE = {"width": 680, "height": 380}  # of a plot, in screen pixels
DEFAULT_PROFILES = 6  # the number of times at which a 1D solution is drawn
PIXELS = 240  # the samples of an image along each axis in space
MAP_ROWS = 400  # the samples of a space–time map along the time axis

Curves = Mapping[str, tuple[Array, Array]]  # the x and y values of each line, by its label


def holoviews() -> Any:
    """Import HoloViews, load its Bokeh backend, and return the module."""
    import holoviews as hv

    if "bokeh" not in hv.Store.loaded_backends():
        hv.extension("bokeh", logo=False)
    return hv


def curves(
    lines: Curves,
    x: str,
    y: str,
    title: str,
    log: str = "",
    ordered: bool = True,
    dots: bool = False,
) -> Any:
    """An overlay of labelled lines. `x` and `y` are the labels of the axes.

    `log` names the logarithmic axes, as in "xy". Lines that are `ordered` are coloured from dark to
    light, and others with Okabe and Ito's palette for colour-blind readers. `dots` adds markers.
    """
    from bokeh.palettes import Colorblind8, Viridis256

    hv, layers = holoviews(), []
    for i, (label, (xs, ys)) in enumerate(lines.items()):
        # One value that is not positive can blank a whole log axis.
        shown = (xs > 0) if "x" in log else np.ones(len(xs), dtype=bool)
        ys = np.where(ys > 0, ys, np.nan) if "y" in log else ys
        colour = (
            Viridis256[200 * i // max(len(lines) - 1, 1)]
            if ordered
            else Colorblind8[(0, 5, 3, 1, 6, 4)[i % 6]]
        )
        curve = hv.Curve((xs[shown], ys[shown]), x, y, label=label)
        layers.append(curve.opts(color=colour, line_width=2, tools=["hover"], backend="bokeh"))
        if dots:
            layers.append(hv.Scatter(curve).opts(color=colour, size=6, backend="bokeh"))
    axes = {"logx": "x" in log, "logy": "y" in log}
    overlay = hv.Overlay(layers).opts(
        title=_escape_braces(title),
        legend_position="right",
        show_grid=True,
        **axes,
        **SIZE,
        backend="bokeh",
    )
    return with_print_options(overlay)


def side_by_side(figures: list[Any], columns: int) -> Any:
    return with_print_options(holoviews().Layout(figures).cols(columns))


def plot_solution(
    mesh: Mesh, t: Array, u: Array, at: Callable[[Any], Array], title: str,
    times: Any, points: Any, kind: str | None,
) -> Any:  # fmt: skip
    """Draw what `Solution.plot` describes. `at` evaluates the solution at points, at all times."""
    kinds = ("profiles", "map", "history") if mesh.dimension == 1 else ("field", "history")
    default = kinds[0] if points is None else "history"
    kind = checks.choice("kind", kind or default, kinds)
    order = np.argsort(t)
    if kind == "history":
        positions = np.reshape(
            mesh.points.mean(axis=0) if points is None else points, (-1, mesh.dimension)
        )
        values = at(positions)[order]
        outside = positions[np.isnan(values[0])]
        if len(outside):
            raise checks.refusal("at", outside[0].tolist(), "points of the domain")
        lines = {
            _point_label(position): (t[order], values[:, i]) for i, position in enumerate(positions)
        }
        return curves(lines, "t", "u", title, ordered=False, dots=len(t) <= 30)
    if kind == "map":
        return _space_time_map(mesh, t, u, title)
    rows = _rows_to_plot(t, times, DEFAULT_PROFILES if kind == "profiles" else 1)
    if kind == "profiles":
        return curves({f"t = {t[n]:.4g}": (mesh.points[:, 0], u[n]) for n in rows}, "x", "u", title)
    fields = [_field_image(mesh, u[n], f"{title}, t = {t[n]:.4g}") for n in rows]
    return fields[0] if len(fields) == 1 else side_by_side(fields, 2)


def _rows_to_plot(t: Array, times: Any, count: int) -> Array:
    """The indices of the stored times nearest to `times`.

    If that is None, `count` indices that are evenly spread and include the last time.
    """
    if times is None:
        return np.argsort(t)[np.unique(np.linspace(len(t) - 1, 0, count).round().astype(int))]
    wanted = f"times from {t.min():g} to {t.max():g}, the first and the last that are stored"
    span = {"least": t.min() * (1 - 1e-9), "most": t.max() * (1 + 1e-9)}
    asked = [checks.number("times", time, wanted, **span) for time in np.ravel(times).tolist()]
    return np.array(list(dict.fromkeys(abs(t - time).argmin() for time in asked)))


def _space_time_map(mesh: Mesh, t: Array, u: Array, title: str) -> Any:
    """An image of a 1D solution over x and t."""
    t, rows = np.unique(t, return_index=True)
    if len(t) < 2:
        raise InputError(
            "A space–time map needs a solution with two times or more.", code="too-few-times"
        )
    x = np.linspace(mesh.points[0, 0], mesh.points[-1, 0], PIXELS)
    uniform_t = np.linspace(t[0], t[-1], MAP_ROWS)
    values = mesh.interpolation(x[:, None]) @ u[rows].T
    image = np.array([np.interp(uniform_t, t, row) for row in values]).T
    return _image(x, uniform_t, image, ["x", "t"], title, **SIZE)


def _field_image(mesh: Mesh, u: Array, title: str) -> Any:
    """An image of the nodal values `u` in 2D, or of their slice half way along z in 3D."""
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    x, y, *z = (low + np.outer((np.arange(PIXELS) + 0.5) / PIXELS, high - low)).T
    middle = [[axis.mean()] for axis in z]
    points = np.stack(np.meshgrid(x, y, *middle), axis=-1).reshape(-1, mesh.dimension)
    values = (mesh.interpolation(points) @ u).reshape(PIXELS, PIXELS)
    title += "".join(f", z = {value:.4g}" for (value,) in middle)
    width, height = np.clip(340 * (high - low)[:2] / (high - low)[:2].max(), 110, None).astype(int)
    return _image(
        x, y, values, ["x", "y"], title, frame_width=width.item(), frame_height=height.item()
    )


def _image(x: Array, y: Array, values: Array, axes: list[str], title: str, **size: int) -> Any:
    return with_print_options(
        holoviews()
        .Image((x, y, values), axes, "u", rtol=1e-3)
        .opts(
            title=_escape_braces(title),
            cmap="viridis",
            colorbar=True,
            clabel="u",
            tools=["hover"],
            **size,
            backend="bokeh",
        )
    )


def _point_label(point: Array) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in zip("xyz", point, strict=False))


def _escape_braces(title: str) -> str:
    """HoloViews treats a title as a format string, so literal braces must be doubled."""
    return title.replace("{", "{{").replace("}", "}}")
