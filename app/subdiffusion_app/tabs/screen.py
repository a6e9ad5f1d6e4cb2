"""What a job yields."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import subdiffusion as sd
from subdiffusion.problem import theorem
from subdiffusion.problem.problem import model_of
from subdiffusion.runtime.progress import Report
from subdiffusion_app.charts.card import Card, Changes
from subdiffusion_app.settings.request import Request, mesh_size
from subdiffusion_app.settings.shared import Settings

PICK = ", or use “Pick N and γ” on Explore"
# The library's advice, in the page's terms. It has no `tol`, but can pick the steps too.
ADVICE = {
    ", or give tol, which chooses the steps": PICK,
    "Raise N, gamma or M, or give tol": "Raise N or γ, or lower h",
    "gamma or N": "γ or N",
}


@dataclass(frozen=True)
class Export:
    """A further button under “Export”. `content` runs on a thread, once it is pressed."""

    label: str
    filename: str
    content: Callable[[], bytes]


@dataclass(frozen=True)
class Screen:
    """One result. `summary` names its own settings, whatever the controls show by now.

    `cards` is quick, and reads from the state only what changes the look, such as the time.
    `later` adds to a job's last screen once the visitor's hand rests, and so never during a drag.
    """

    summary: str
    cards: Callable[[Any], Sequence[Card]]
    script: str
    equation: Sequence[str] = ()
    remarks: Sequence[str] = ()
    solution: sd.Solution | None = None
    settings: Settings | None = None  # what Pin keeps
    exports: Sequence[Export] = ()
    result: Any = None  # for the tab's own widgets
    later: Callable[[Report], Iterator["Screen"]] | None = None
    draft: bool = False  # the result is not whole until `later` has run
    proposal: Changes | None = None  # settings to take on, which a card's offer has worked out


def for_the_page(message: str) -> str:
    for theirs, ours in ADVICE.items():
        message = message.replace(theirs, ours)
    return message


def doubts(remarks: Sequence[str], problem: sd.Problem) -> list[str]:
    """For a tab with no rates in space, where what the theorem covers would crowd out the rest."""
    uncovered = theorem.exceptions(model_of(problem))
    return [remark for remark in remarks if remark not in uncovered]


def summary(request: Request, *names: str) -> str:
    """The named settings in words. The usual scheme, start and norm go without saying."""
    state = request.state
    words = {
        "alpha": f"α = {state.alpha:g}",
        "M": f"h = {mesh_size(request.problem.domain, request.M)}",
        "N": f"N = {state.N}",
        "gamma": f"γ = {state.gamma:g}",
        "scheme": {"l1": "L1 scheme", "l2-1sigma": "L2-1σ scheme"}.get(state.scheme, ""),
        "projection": "Ritz start" * (state.projection == "ritz"),
        "h1_norm": "H¹ norm with κ" * (state.h1_norm == "kappa"),
        "grading": f"mesh grading {state.grading:g}" * (state.grading > 1),
        "domain": state.domain.replace("l-", "L-") * (state.domain != "interval"),
    }
    return ", ".join(filter(None, (words[name] for name in ("alpha", *names, "grading", "domain"))))
