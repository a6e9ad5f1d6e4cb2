"""Computes the Walkers tab: random walks for the user's α and for α = 1, with their densities."""

from collections.abc import Iterator

from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion_app.charts.card import Card
from subdiffusion_app.screen import Screen
from subdiffusion_app.tabs.script import Script
from subdiffusion_app.tabs.walkers.figures import WalkerCards
from subdiffusion_app.tabs.walkers.settings import WalkerSettings

INPUTS = ("alpha", "walkers", "walk_seed")
LOOKS = ("walk_time",)  # a change of these only redraws
EQUATION = (
    r"\partial_t^\alpha u = u_{xx}",
    r"u(x, 0) = \delta(x)",
    r"\langle x^2\rangle = 2t^\alpha/\Gamma(1+\alpha)",
)


def job(state: WalkerSettings, report: ProgressCallback) -> Iterator[Screen]:
    script, options = Script(), {"walkers": state.walkers, "seed": state.walk_seed}
    slow, ordinary = (
        script.call("random_walks", alpha, part, **options)
        for alpha, part in zip((state.alpha, 1), split_progress(report, [1, 1]), strict=True)
    )
    figures = WalkerCards(slow, ordinary)

    def cards(look: WalkerSettings) -> list[Card]:
        return figures.cards(int(abs(slow.t - look.walk_time).argmin()))

    heading = f"α = {state.alpha:g}, {state.walkers:,} walkers of each kind, seed {state.walk_seed}"
    yield Screen(heading, cards, script.text(), EQUATION)
