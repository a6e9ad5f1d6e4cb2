"""The Data tab's own settings. A link holds the model, and nothing of the user's file."""

from typing import Any

from subdiffusion_app.settings.kinds import choice, logarithm, private, text
from subdiffusion_app.settings.shared import Settings

# The settings that describe the body and its surface.
MODEL = (
    "data_shape",
    "data_size",
    "data_surface",
    "data_level",
    "data_transfer",
    "data_initial",
    "data_measured",
)
# The settings that a fit depends on.
FIT_INPUTS = ("data_source", "data_file", "data_corrections", "data_sample_corrections", *MODEL)
SLIDERS = ("alpha", "data_kappa")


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
        "x is the depth in a slab, and otherwise the radius.",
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
        "Measured", {"mean": "Mean", "total": "Total"}, "The meaning of values with no position."
    )
    data_kappa = logarithm(
        "κ", "κ t^α/L²", -1.3, (-5, 1), "with a typical time t and length L of the data."
    )

    data_file = private("The user's File.")
    data_corrections = private("What the user has chosen about how that file is read.", ())
    data_sample_corrections = private("Likewise the points of the sample that are left out.", ())
    data_show_file = private("Whether the grid of the file is open.", True)
    data_fit_requested = private("Whether Fit was pressed, and the fit is still running.", False)
    data_last_fit = private("The FitOutcome of the last fit.")


def fit_inputs(state: DataSettings) -> tuple[Any, ...]:
    """The present values of FIT_INPUTS."""
    return tuple(getattr(state, name) for name in FIT_INPUTS)
