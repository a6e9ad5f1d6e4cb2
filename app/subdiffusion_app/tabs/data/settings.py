"""The Data tab's own settings. A link holds the model, and nothing of the user's file."""

from collections.abc import Mapping
from typing import Any

import param

from subdiffusion_app.settings.kinds import choice, logarithm, private, text
from subdiffusion_app.settings.request import DOMAIN, PROBLEM
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs.data.columns import PULSES

# The settings that describe the experiment, in the order of their controls.
MODEL = (
    "data_experiment",
    "data_shape",
    "data_size",
    "data_velocity",
    "data_surface",
    "data_transfer",
    "data_release",
    "data_level",
    "data_pulse",
    "data_retardation",
    "data_initial",
    "data_measured",
    "data_quantity",
    "data_free",
)
# The Problem tab's settings, which count only if its problem is the experiment.
OWN_PROBLEM = tuple(name for name in (*PROBLEM, *DOMAIN) if name != "alpha")
FILES = ("data_source", "data_file", "data_corrections", "data_sample_corrections")
FIT_INPUTS = (*FILES, *MODEL, "data_log", "data_robust")
SLIDERS = ("alpha", "data_kappa")
REQUESTS = ("data_fit_requested", "data_compare_requested")


class DataSettings(Settings):
    data_source = choice(
        "Data",
        {
            "sample": "Sample: simulated uptake",
            "tritium": "Sample: tritium in a soil column",
            "boron": "Sample: boron in a soil column",
            "upload": "Your file",
        },
        "What to fit.",
    )
    data_experiment = choice(
        "Experiment",
        {
            "uptake": "Uptake",
            "release": "Release",
            "couple": "Diffusion couple",
            "permeation": "Permeation",
            "bleaching": "Recovery after bleaching",
            "column": "Tracer through a column",
            "problem": "As on the Problem tab",
        },
        "How the data were measured.",
    )
    data_shape = choice(
        "Geometry",
        {
            "slab": "Slab, one face",
            "sheet": "Slab, both faces",
            "cylinder": "Cylinder",
            "sphere": "Sphere",
            "couple": "Sealed couple",  # only in links of earlier releases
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
    data_pulse = text("Pulse", "", "How long the tracer was fed. Empty: without end.")
    data_velocity = text("Velocity", "", "That of the water. Empty: 1, as for pore volumes.")
    data_retardation = text("R", "", "The retardation factor. Empty: fitted.")
    data_release = choice(
        "The values are",
        {"released": "The amount released", "remaining": "The amount remaining"},
        "In a release.",
    )
    data_quantity = text("Measured", "", "As in mean(x < 0.2), -flux_right or a total + b.")
    data_free = text("Names to fit", "", "Besides α, as in D, k.")
    data_measured = choice(
        "Measured", {"mean": "Mean", "total": "Total"}, "The meaning of values with no position."
    )
    data_kappa = logarithm(
        "κ", "κ t^α/L²", -1.3, (-5, 1), "with a typical time t and length L of the data."
    )

    data_log = param.Boolean(
        False, label="Fit the logarithms", doc="A tail then counts as much as a peak."
    )
    data_robust = param.Boolean(
        False, label="Leave out outliers", doc="A robust fit finds them, and names their rows."
    )
    data_axes = choice(
        "Axes",
        {
            "auto": "To suit the data",
            "linear": "Linear",
            "x": "Log horizontal",
            "y": "Log vertical",
            "xy": "Log–log",
        },
        "Which axes are logarithmic.",
    )

    data_file = private("The user's File.")
    data_corrections = private("What the user has chosen about how that file is read.", ())
    data_sample_corrections = private("Likewise the points of the sample that are left out.", ())
    data_show_file = private("Whether the grid of the file is open.", True)
    data_fit_requested = private("Whether Fit was pressed, and the fit is still running.", False)
    data_compare_requested = private("Likewise for Compare.", False)
    data_last_fit = private("The Outcome of the last fit or comparison.")
    data_own_model = private("The values of MODEL from before a soil column was chosen.")

    @classmethod
    def implied(cls, named: Mapping[str, Any]) -> dict[str, Any]:
        """A soil column brings its own experiment."""
        implied = super().implied(named)
        if pulse := PULSES.get(str(named.get("data_source"))):
            implied |= {"data_experiment": "column", "data_level": "1", "data_pulse": str(pulse)}
        return implied

    @property
    def experiment(self) -> str:
        """The key of the experiment. In earlier releases the couple was a geometry."""
        is_couple = self.data_shape == "couple" and self.data_experiment == "uptake"
        return "couple" if is_couple else str(self.data_experiment)

    def choose(self, name: str, value: Any) -> None:
        if name == "data_source" and value != self.data_source:
            self.param.update(self.changes_for_source(value))
        elif name == "data_experiment" and self.data_shape == "couple":
            self.param.update(data_experiment=value, data_shape="slab")
        else:
            super().choose(name, value)

    def changes_for_source(self, source: str) -> dict[str, Any]:
        """A soil column brings its own experiment. The user's comes back with any other data."""
        changes: dict[str, Any] = {"data_source": source, "data_sample_corrections": ()}
        defaults = {name: DataSettings.param[name].default for name in MODEL}
        own = {name: getattr(self, name) for name in MODEL}
        if self.data_source in PULSES:
            own = self.data_own_model or defaults
        if source not in PULSES:
            return changes | own
        column = self.implied({"data_source": source})
        return changes | defaults | column | {"data_own_model": own}


def fit_inputs(state: DataSettings) -> tuple[Any, ...]:
    """The present values of all settings that a fit depends on."""
    names = FIT_INPUTS + OWN_PROBLEM * (state.experiment == "problem")
    return tuple(getattr(state, name) for name in names)
