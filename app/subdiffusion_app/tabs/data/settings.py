"""The Data tab's own settings. A link holds the model, and nothing of the visitor's file."""

from typing import Any

from subdiffusion_app.settings.kinds import choice, logarithm, private, text
from subdiffusion_app.settings.shared import Settings

MODEL = (
    "data_shape",
    "data_size",
    "data_surface",
    "data_level",
    "data_transfer",
    "data_initial",
    "data_measured",
)
POSED = ("data_source", "data_file", "data_reading", *MODEL)  # what a fit depends on
BY_HAND = ("alpha", "data_kappa")


class DataSettings(Settings):
    data_source = choice(
        "Data", {"sample": "Sample", "upload": "Your file"}, "What to fit.", buttons=True
    )
    data_shape = choice(
        "Geometry",
        {
            "slab": "Slab, one face",
            "sheet": "Slab, both faces",
            "cylinder": "Cylinder",
            "sphere": "Sphere",
            "couple": "Sealed couple",
        },
        "In a slab x is the depth, and else the radius.",
    )
    data_size = text("Thickness or radius", "", "As in 2.5 mm.")
    data_surface = choice(
        "Surface",
        {"held": "Held at a value", "exchange": "Exchange with a bath", "inflow": "Given inflow"},
        "What happens at the surface from t = 0 on.",
    )
    data_level = text("Surface value", "", "A number, or a formula in t. Empty: fitted.")
    data_transfer = text("Transfer h", "", "A number. Empty: fitted.")
    data_initial = text("Initial value", "", "A number, or a formula in x. Empty: fitted.")
    data_measured = choice(
        "Measured", {"mean": "Mean", "total": "Total"}, "What values with no position are."
    )
    data_kappa = logarithm(
        "κ", "κ t^α/L²", -1.3, (-5, 1), "with a typical time t and length L of the data."
    )

    data_file = private("The visitor's File.")
    data_reading = private("Their corrections of how it is read, as the widgets hold them.", ())
    data_wanted = private("Whether Fit has been pressed, and has not ended.", False)
    data_outcome = private("The Outcome of the last fit.")


def posed(state: DataSettings) -> tuple[Any, ...]:
    return tuple(getattr(state, name) for name in POSED)
