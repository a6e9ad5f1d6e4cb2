"""Results as HoloViews objects. The package is loaded with the first plot, and no sooner."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.space.mesh import Mesh

SIZE = {"width": 680, "height": 380}
PROFILES = 6
PIXELS = 240
MOST_LEVELS = 400  # of a space–time map

Curves = Mapping[str, tuple[Array, Array]]


def holoviews() -> Any:
    """The package, ready to show its plots with Bokeh."""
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
    """An overlay of labelled lines. `log` names the logarithmic axes, as in "xy".

    Lines that are `ordered` go from dark to light. Others get Okabe and Ito's hues.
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
    return hv.Overlay(layers).opts(
        title=_plain(title),
        legend_position="right",
        show_grid=True,
        **axes,
        **SIZE,
        backend="bokeh",
    )


def of_solution(
    mesh: Mesh, t: Array, u: Array, at: Callable[[Any], Array], title: str,
    times: Any, points: Any, kind: str | None,
) -> Any:  # fmt: skip
    """See `Solution.plot`."""
    usual = "history" if points is not None else "profiles" if mesh.dimension == 1 else "field"
    kinds = ("profiles", "map", "history") if mesh.dimension == 1 else ("field", "history")
    kind = checks.choice("kind", kind or usual, kinds)
    order = np.argsort(t)
    if kind == "history":
        places = np.reshape(
            mesh.points.mean(axis=0) if points is None else points, (-1, mesh.dimension)
        )
        values = at(places)[order]
        for place in places[np.isnan(values[0])][:1]:
            raise checks.refusal("at", place.tolist(), "points of the domain")
        lines = {_named(place): (t[order], values[:, i]) for i, place in enumerate(places)}
        return curves(lines, "t", "u", title, ordered=False, dots=len(t) <= 30)
    if kind == "map":
        return _map(mesh, t, u, title)
    rows = _rows(t, times, PROFILES if kind == "profiles" else 1)
    if kind == "profiles":
        return curves({f"t = {t[n]:.4g}": (mesh.points[:, 0], u[n]) for n in rows}, "x", "u", title)
    fields = [_field(mesh, u[n], f"{title}, t = {t[n]:.4g}") for n in rows]
    return fields[0] if len(fields) == 1 else holoviews().Layout(fields).cols(2)


def _rows(t: Array, times: Any, count: int) -> Array:
    """The stored levels nearest to `times`, or else so many from the last back to the first."""
    if times is None:
        return np.argsort(t)[np.unique(np.linspace(len(t) - 1, 0, count).round().astype(int))]
    wanted = f"times from {t.min():g} to {t.max():g}, the first and the last that are stored"
    span = {"least": t.min() * (1 - 1e-9), "most": t.max() * (1 + 1e-9)}
    asked = [checks.number("times", time, wanted, **span) for time in np.ravel(times).tolist()]
    return np.array(list(dict.fromkeys(abs(t - time).argmin() for time in asked)))


def _map(mesh: Mesh, t: Array, u: Array, title: str) -> Any:
    t, rows = np.unique(t, return_index=True)
    if len(t) < 2:
        raise ValueError("A space–time map needs a solution with two times or more.")
    x = np.linspace(mesh.points[0, 0], mesh.points[-1, 0], PIXELS)
    later = np.linspace(t[0], t[-1], MOST_LEVELS)
    values = mesh.interpolation(x[:, None]) @ u[rows].T
    image = np.array([np.interp(later, t, row) for row in values]).T
    return _image(x, later, image, ["x", "t"], title, **SIZE)


def _field(mesh: Mesh, u: Array, title: str) -> Any:
    """In 3D, the slice half way along z."""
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
    return (
        holoviews()
        .Image((x, y, values), axes, "u", rtol=1e-3)
        .opts(
            title=_plain(title),
            cmap="viridis",
            colorbar=True,
            clabel="u",
            tools=["hover"],
            **size,
            backend="bokeh",
        )
    )


def _named(point: Array) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in zip("xyz", point, strict=False))


def _plain(title: str) -> str:
    """HoloViews would take braces for a template's."""
    return title.replace("{", "{{").replace("}", "}}")
