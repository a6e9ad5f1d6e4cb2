"""The settings that only the Explore tab uses."""

import param

from subdiffusion_app.settings.shared import Settings


class ExploreSettings(Settings):
    step_error = param.Boolean(
        False, label="Error of the steps", doc="Adds it to the plot of the errors."
    )
