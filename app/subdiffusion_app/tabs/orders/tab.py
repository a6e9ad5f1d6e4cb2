"""Declares the Order map tab: its job, its settings and its notebook views."""

from subdiffusion_app.tab import NotebookView, Tab
from subdiffusion_app.tabs.orders import job
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.rows import narrow

TAB = Tab(
    "orders",
    "Order map",
    job.job,
    inputs=("scheme",),
    looks=("alpha", "gamma"),
    views={"orders": NotebookView(("alpha", "gamma"), ("map",))},
    toolbar=lambda stage: [narrow(control(stage.state, "scheme"))],
)
