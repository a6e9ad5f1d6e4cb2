"""What a job yields."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import subdiffusion as sd
from subdiffusion.remarks import Remark, ordered
from subdiffusion.runtime.progress import Report
from subdiffusion_app.charts.card import Card, Changes
from subdiffusion_app.remedies import for_page
from subdiffusion_app.settings.request import Request, mesh_size
from subdiffusion_app.settings.shared import Settings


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
    remarks: Sequence[Remark] = ()
    solution: sd.Solution | None = None
    settings: Settings | None = None  # what Pin keeps
    exports: Sequence[Export] = ()
    result: Any = None  # for the tab's own widgets
    later: Callable[[Report], Iterator["Screen"]] | None = None
    draft: bool = False  # the result is not whole until `later` has run
    proposal: Changes | None = None  # settings to take on, which a card's offer has worked out

    def __post_init__(self) -> None:
        # Here, so that no tab can show a remedy which names an argument that the page lacks.
        object.__setattr__(self, "remarks", ordered(map(for_page, self.remarks)))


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
