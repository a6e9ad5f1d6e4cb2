"""The Theory tab's own settings."""

import param

from subdiffusion_app.settings.kinds import choice
from subdiffusion_app.settings.shared import Settings


class TheorySettings(Settings):
    topic = choice(
        "Topic",
        {
            "splitting": "ρ and θ",
            "regularity": "Regularity",
            "family": "Any δ",
            "spreading": "Spreading",
        },
        "The claim to put to the test.",
    )
    family_delta = param.Number(
        1.0, bounds=(0, 2), step=0.05, label="δ", doc="The data have exactly this regularity."
    )

    def is_relevant(self, name: str) -> bool:
        if name == "h1_norm" and self.tab == "theory":
            return self.topic in ("splitting", "family")
        return self.topic == "family" if name == "family_delta" else super().is_relevant(name)
