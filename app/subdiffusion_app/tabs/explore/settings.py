"""Explore's own setting."""

import param

from subdiffusion_app.settings.shared import Settings


class ExploreSettings(Settings):
    classical = param.Boolean(False, label="Heat equation", doc="Adds the solution for α = 1.")
