"""The settings that only the Problem tab uses. Those of the problem itself are shared."""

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
