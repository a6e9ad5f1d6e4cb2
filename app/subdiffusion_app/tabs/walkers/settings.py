"""The Walkers tab's own settings."""

import param

from subdiffusion_app.settings.shared import Settings


class WalkerSettings(Settings):
    walkers = param.Integer(
        5000, bounds=(100, 20_000), step=100, label="Walkers", doc="Of each kind, in the histogram."
    )
    walk_seed = param.Integer(0, bounds=(0, 20), label="Seed", doc="Each gives other walks.")
