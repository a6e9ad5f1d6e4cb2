"""The settings that only the Problem tab uses. Those of the problem itself are shared."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl

import param

from subdiffusion_app.settings.kinds import choice, text
from subdiffusion_app.settings.request import METHOD
from subdiffusion_app.settings.shared import Settings

BY_HAND = "manual"
HAND_SETTINGS = (*METHOD, "n")  # these apply only if the mesh and the steps are set by hand


class ProblemSettings(Settings):
    accuracy = choice(
        "Accuracy",
        {
            "auto": "Automatic",
            "1e-2": "10⁻²",
            "1e-3": "10⁻³",
            "1e-4": "10⁻⁴",
            "1e-6": "10⁻⁶",
            "1e-8": "10⁻⁸",
            BY_HAND: "Set h, N and γ by hand",
        },
        "The L² error, relative to the largest norm of u.",
    )
    time_share = param.Number(
        0.02, bounds=(0, 1), label="Time t/T", doc="The time on show, as a share of T."
    )
    quantity = choice(
        "Plot against time",
        {
            "mean": "Mean",
            "total": "Total",
            "released": "Share released",
            "flux": "Flux",
            "point": "Value at a point",
            "variance": "Mean squared displacement",
        },
        "What the second plot shows.",
    )
    point = text("At the point", "", "Or click on the plot.")
    log_axes = param.Boolean(False, label="Log axes", doc="Makes a power of t a straight line.")

    @classmethod
    def implied(cls, named: Mapping[str, Any]) -> dict[str, Any]:
        """Whoever names a mesh or steps for this tab, or for its pin, wants just those."""
        implied = super().implied(named)
        names = {*named, *dict(parse_qsl(named.get("pin", "")))}
        if named.get("tab") == "problem" and names & {*HAND_SETTINGS}:
            implied["accuracy"] = BY_HAND
        return implied

    def is_relevant(self, name: str) -> bool:
        needed = {"point": "point", "region": "mean"}
        return self.quantity == needed[name] if name in needed else super().is_relevant(name)
