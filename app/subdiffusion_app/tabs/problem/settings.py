"""The Problem tab's own settings. Those of the problem itself are shared with all tabs."""

import param

from subdiffusion_app.settings.kinds import choice
from subdiffusion_app.settings.shared import Settings


class ProblemSettings(Settings):
    quantity = choice(
        "Quantity",
        {"mean": "Mean", "total": "Total", "flux": "Flux"},
        "What to plot against time.",
        buttons=True,
    )
    log_axes = param.Boolean(False, label="Log axes", doc="Makes a power of t a straight line.")
