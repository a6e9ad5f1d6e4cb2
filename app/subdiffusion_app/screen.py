"""The `Screen`: everything that a tab shows for one result. A tab's job yields screens."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import subdiffusion as sd
from subdiffusion.remarks import Remark, ordered
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion_app.charts.card import Card, Changes
from subdiffusion_app.remedies import Remedies, for_page
from subdiffusion_app.settings.request import Request, mesh_size_text
from subdiffusion_app.settings.shared import Settings

SCRIPT_HEADER = '''\
"""Recomputes the numbers of a screen of the subdiffusion dashboard."""

import subdiffusion as sd

'''


class ScriptText(str):
    """The text of an exported Python script: `SCRIPT_HEADER` followed by the `body`."""

    body: str

    def __new__(cls, body: str) -> "ScriptText":
        text = super().__new__(cls, SCRIPT_HEADER + body)
        text.body = body
        return text

    def __getnewargs__(self) -> tuple[str]:
        return (self.body,)


@dataclass(frozen=True)
class Export:
    """An extra button under “Export”. When it is pressed, `content` runs on a worker thread."""

    label: str
    filename: str
    content: Callable[[], bytes]


@dataclass(frozen=True)
class Screen:
    """One result, ready to be shown.

    Attributes:
        settings_summary: The settings of this result in words. The controls may have moved on
            since. It holds no text that a user typed, so exported figures and tables can show it.
        cards: Makes the figures and tables from the state. It runs at every redraw, so it must be
            fast, and may read only display settings such as the time level.
        script: A Python script that recomputes the numbers.
        equation: The problem, as lines of LaTeX.
        remarks: The conclusions, warnings and notes on this result.
        solution: The solution that can be exported, if there is one.
        settings: The settings that the Pin button stores.
        exports: Extra export buttons.
        result: Anything that the tab's own widgets need.
        deferred: A job that yields further screens. That of a job's last screen starts once the
            user has stopped changing the controls, so it never slows a drag.
        provisional: Whether the result is incomplete until `deferred` has run.
        proposed_settings: New settings that a card's action has computed, for the view to apply.
        summary_details: Clauses that follow `settings_summary` on the page. They may hold typed
            text, such as the name of a file, and are left out of exported figures and tables.
        remedies: The tab's own remedies for the remarks, as in `Tab`.
    """

    settings_summary: str
    cards: Callable[[Any], Sequence[Card]]
    script: ScriptText
    equation: Sequence[str] = ()
    remarks: Sequence[Remark] = ()
    solution: sd.Solution | None = None
    settings: Settings | None = None
    exports: Sequence[Export] = ()
    result: Any = None
    deferred: Callable[[ProgressCallback], Iterator["Screen"]] | None = None
    provisional: bool = False
    proposed_settings: Changes | None = None
    summary_details: Sequence[str] = ()
    remedies: Remedies | None = None

    def __post_init__(self) -> None:
        # Remedies are replaced here, so that no tab can name an argument that the page lacks.
        remarks = ordered(for_page(remark, self.remedies) for remark in self.remarks)
        object.__setattr__(self, "remarks", remarks)

    @property
    def summary(self) -> str:
        """The line that the page shows above the result."""
        return "; ".join([self.settings_summary, *self.summary_details])


def summary(request: Request, *names: str, graded: bool = True) -> str:
    """Describe α, the named settings, the mesh grading and the domain, in that order.

    The degree, scheme, projection, norm, grading and domain are left out at their defaults. So
    is the grading of a mesh that is not `graded` as the settings say.
    """
    state = request.state
    words = {
        "alpha": f"α = {state.alpha:g}",
        "M": f"h = {mesh_size_text(request.problem.domain, request.M)}",
        "N": f"N = {state.N}",
        "gamma": f"γ = {state.gamma:g}",
        "degree": f"degree {request.degree}" if request.degree > 1 else "",
        "scheme": {"l1": "L1 scheme", "l2-1sigma": "L2-1σ scheme"}.get(state.scheme, ""),
        "projection": "Ritz start" if state.projection == "ritz" else "",
        "h1_norm": "H¹ norm with κ" if state.h1_norm == "kappa" else "",
        "grading": f"mesh grading {state.grading:g}" if graded and state.grading > 1 else "",
        "domain": state.domain.replace("l-", "L-") if state.domain != "interval" else "",
    }
    return ", ".join(filter(None, (words[name] for name in ("alpha", *names, "grading", "domain"))))
