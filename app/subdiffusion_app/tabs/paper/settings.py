"""The Paper tab's own setting."""

from subdiffusion_app.settings.kinds import choice
from subdiffusion_app.settings.shared import Settings


class PaperSettings(Settings):
    variant = choice(
        "Problem",
        {"tabulated": "As tabulated", "stated": "As stated"},
        "Which problem to recompute.",
        buttons=True,
    )
