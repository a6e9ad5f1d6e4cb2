"""The baseline for repaint.py: a page whose one slider only swaps the data of two Bokeh plots."""

import numpy as np
import panel as pn
import panel_material_ui as pmui
from bokeh.models import ColumnDataSource
from bokeh.plotting import figure

x = np.linspace(0.01, 1, 200)
sources = [
    ColumnDataSource({"x": x, "y": x}, name=name) for name in ("profile.lines", "errors.lines")
]
plots = [figure(width=540, height=350, x_range=(0, 1), y_range=(0, 1)) for _ in sources]
for plot, source in zip(plots, sources, strict=True):
    plot.line("x", "y", source=source)
slider = pmui.FloatSlider(start=0.01, end=1, step=0.01, value=0.7, css_classes=["control-alpha"])


def swap(event):
    with pn.io.hold():
        for source in sources:
            source.data = {"x": x, "y": x**event.new}


slider.param.watch(swap, "value")
pn.Column(slider, pn.Row(*plots)).servable()
