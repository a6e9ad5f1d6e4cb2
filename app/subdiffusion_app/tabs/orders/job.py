"""Computes the Order map tab: a temporal study for each α and γ."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion_app.screen import Screen
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs.orders.figures import map_card
from subdiffusion_app.tabs.script import Script

ALPHAS = [round(0.05 * k, 2) for k in range(2, 20)]
GAMMAS = list(range(1, 11))
SETTINGS = {"N": [160, 320], "M": 8}


def job(state: Settings, report: ProgressCallback) -> Iterator[Screen]:
    """Yield a screen after each α, so that the map fills column by column."""
    # A single mode with the eigenvalue 1, for which the orders show at a modest N.
    problem = sd.Problem(0.5, kappa="1/pi^2", u0="sine")
    settings = {**SETTINGS, "scheme": state.scheme}
    script = Script()
    script.sweep(problem, {"alpha": ALPHAS, "gamma": GAMMAS}, **settings)
    orders = pd.DataFrame(np.nan, GAMMAS, ALPHAS)
    heading = f"{len(ALPHAS) * len(GAMMAS)} temporal studies of one smooth mode, N = 160 to 320"
    for alpha, part in zip(ALPHAS, split_progress(report, [1] * len(ALPHAS)), strict=True):
        table = sd.sweep(
            sd.temporal_study,
            replace(problem, alpha=alpha),
            {"gamma": GAMMAS},
            progress=part,
            **settings,
        )
        orders[alpha] = table.groupby("gamma")["largest_rate"].last()
        so_far = orders.copy()
        yield Screen(
            heading,
            lambda look, so_far=so_far: [map_card(so_far, state.scheme, look.alpha, look.gamma)],  # type: ignore[misc]
            script.text(),
            problem.latex(),
        )
