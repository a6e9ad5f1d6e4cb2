"""Plots for print: the options of HoloViews' Matplotlib backend, and `save_figure`."""

import os
from pathlib import Path
from typing import Any

from subdiffusion import checks

FORMATS = ("png", "svg", "pdf")
# Bokeh's options that Matplotlib has under the same name, and those with another.
SAME = ("title", "logx", "logy", "show_grid", "color", "alpha", "cmap", "colorbar", "clabel")
RENAMED = {"line_width": "linewidth", "line_dash": "linestyle"}
DASHES = {"dotdash": (0, (1, 2, 6, 2))}


def with_print_options(plot: Any) -> Any:
    """The plot, with its options for Bokeh repeated for Matplotlib. Bokeh stays the default."""
    import holoviews as hv

    if "matplotlib" not in hv.Store.loaded_backends():
        current = hv.Store.current_backend
        import holoviews.plotting.mpl

        hv.Store.set_current_backend(current)
    for part in plot.traverse():
        given = part.opts.get(backend="bokeh", defaults=False).kwargs
        options = {name: given[name] for name in SAME if name in given}
        options |= {new: given[old] for old, new in RENAMED.items() if old in given}
        if "linestyle" in options:
            options["linestyle"] = DASHES.get(options["linestyle"], options["linestyle"])
        if isinstance(part, hv.Layout):
            options = {"sublabel_format": "", "vspace": 0.6, "hspace": 0.5}
        elif isinstance(part, hv.Scatter):
            options["s"] = 0.6 * given.get("size", 5) ** 2
            if given.get("fill_alpha") == 0:
                options |= {"edgecolors": options.pop("color", None), "facecolors": "none"}
        elif isinstance(part, hv.Area):
            options["linewidth"] = 0
        elif isinstance(part, hv.ErrorBars):
            options["edgecolor"] = options.pop("color", None)
        if "title" in given:
            width, height = (given.get(f"frame_{n}", given.get(n)) for n in ("width", "height"))
            options |= {"aspect": width / height if width and height else 1.8, "fig_inches": 6}
        if isinstance(part, hv.Overlay):  # a line at zero may come first, and has no labels
            x, y, *_ = part.values()[-1].dimensions()
            options |= {"xlabel": x.pprint_label, "ylabel": y.pprint_label}
        if "legend_position" in given:
            options["legend_opts"] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)}
        part.opts(**options, backend="matplotlib")
    return plot


def save_figure(result: Any, file: str | os.PathLike[str]) -> None:
    """Save a picture as PNG, SVG or PDF, by the ending of `file`. It needs no browser.

    `result` is anything with a method `plot`, such as a Solution, or what that method returns.

    >>> import subdiffusion as sd
    >>> solution = sd.solve(sd.Problem(0.5))
    >>> sd.save_figure(solution, "profiles.pdf")
    >>> sd.save_figure(solution.plot(kind="map"), "map.png")
    """
    import holoviews as hv
    from matplotlib import pyplot

    if not isinstance(file, str | os.PathLike) or Path(file).suffix[1:].lower() not in FORMATS:
        raise checks.refusal("file", file, "a path that ends in .png, .svg or .pdf")
    is_ours = type(result).__module__.startswith("subdiffusion") and hasattr(result, "plot")
    plot = result.plot() if is_ours else result
    if not isinstance(plot, hv.core.Dimensioned):
        raise checks.refusal("result", result, "a result with a method plot, or such a plot")
    figure = hv.render(plot, backend="matplotlib")
    try:
        figure.savefig(file, dpi=200, bbox_inches="tight", facecolor="white")
    finally:
        pyplot.close(figure)
