"""The Walkers tab's own settings."""

from collections.abc import Mapping
from typing import Any

import param

from subdiffusion.studies.walks import FRAMES, T
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.settings.timeline import Timeline

TIMELINE = Timeline(
    "Time t", "walk_time", {f"{t:g}": t for t in (T * n / FRAMES for n in range(FRAMES + 1))}
)


class WalkerSettings(Settings):
    walkers = param.Integer(
        5000, bounds=(100, 20_000), step=100, label="Walkers", doc="Of each kind, in the histogram."
    )
    walk_seed = param.Integer(0, bounds=(0, 20), label="Seed", doc="Each gives other walks.")
    walk_time = param.Number(T, bounds=(0, T), label="Time t", doc="The time on show.")

    @classmethod
    def implied(cls, named: Mapping[str, Any]) -> dict[str, Any]:
        """A step n out of N stands for the same share of the time."""
        implied = super().implied(named)
        if named.get("tab") == "walkers" and "n" in named:
            implied["walk_time"] = (
                T * round(FRAMES * min(named["n"] / named.get("N", cls.N), 1)) / FRAMES
            )
        return implied
