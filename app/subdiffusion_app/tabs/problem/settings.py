"""The settings that only the Problem tab uses. Those of the problem itself are shared."""

import param

from subdiffusion_app.settings import typed
from subdiffusion_app.settings.kinds import choice, text
from subdiffusion_app.settings.shared import Settings


class ProblemSettings(Settings):
    quantity = choice(
        "Plot against time",
        {
            "mean": "Mean",
            "total": "Total",
            "flux": "Flux",
            "point": "Value at a point",
            "variance": "Mean squared displacement",
        },
        "What the second plot shows.",
    )
    point = text("At the point", "", "Type it, or click on the solution.", typed.numbers)
    log_axes = param.Boolean(False, label="Log axes", doc="Makes a power of t a straight line.")

    def is_relevant(self, name: str) -> bool:
        needed = {"point": "point", "region": "mean"}
        return self.quantity == needed[name] if name in needed else super().is_relevant(name)
