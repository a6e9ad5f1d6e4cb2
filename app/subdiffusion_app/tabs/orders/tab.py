"""Declares the Order map tab: its job, its settings and its notebook views."""

from subdiffusion_app.tab import NotebookView, Tab
from subdiffusion_app.tabs.orders import job
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.rows import with_fixed_width

TAB = Tab(
    "orders",
    "Order map",
    job.job,
    inputs=("scheme",),
    display_settings=("alpha", "gamma"),
    views={"orders": NotebookView(("alpha", "gamma"), ("map",))},
    toolbar=lambda view: [with_fixed_width(control(view.state, "scheme"))],
)
