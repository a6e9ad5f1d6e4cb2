"""Declares the Order map tab: its job, its settings and its notebook views."""

from subdiffusion_app.tab import NotebookView, Tab
from subdiffusion_app.tabs.orders import job

TAB = Tab(
    "orders",
    "Order map",
    job.job,
    inputs=("scheme",),
    display_settings=("alpha", "gamma"),
    views={"orders": NotebookView(("scheme", "alpha", "gamma"), ("map",))},
    controls=("scheme", "alpha", "gamma"),
    hints=True,
)
