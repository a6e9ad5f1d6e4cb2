"""Shows a pinned result beside the present one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from subdiffusion.remarks import Remark, from_error, note
from subdiffusion.runtime.progress import Report, shares
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.comparison import compared
from subdiffusion_app.screen import Screen
from subdiffusion_app.settings import queries
from subdiffusion_app.settings.request import RESULT
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs.script import HEADER

Job = Callable[[Any, Report], Iterator[Screen]]
IN_SUMMARIES = ("alpha", "M", "N", "gamma", "scheme", "projection", "h1_norm", "grading", "domain")


def pinned_state(state: Settings) -> tuple[Any, tuple[Remark, ...]]:
    """The state with the pin's settings, if there is one to compare with. And a remark if not."""
    if not state.pin:
        return None, ()
    pin = queries.read(Settings, state.pin)[0]
    pin.upload = state.upload
    if pin.domain == "mesh" and pin.upload is None:
        return None, (
            note(
                "The pinned result is on a mesh file, which a link does not carry.",
                code="pin-needs-mesh",
            ),
        )
    if pin.dimension != state.dimension:
        told = f"The pinned result is in {pin.dimension}D, and is shown only beside another such."
        return None, (note(told, code="pin-other-dimension"),)
    return state.of(**{**state.values(), **{name: getattr(pin, name) for name in RESULT}}), ()


def difference(summary: str, pin: Settings, state: Settings) -> str:
    """The end of a summary: the pin's own, and what else sets it apart."""
    changed = [
        f"{name} = {str(getattr(pin, name))[:60] or 'none'}"
        for name in RESULT
        if name not in IN_SUMMARIES and getattr(pin, name) != getattr(state, name)
    ]
    return "; pinned: " + ", ".join([summary.partition(";")[0], *changed])


def with_pin(job: Job) -> Job:
    """The job, run for the pinned settings too. Name "pin" among the tab's inputs."""

    def both(state: Any, report: Report) -> Iterator[Screen]:
        pin, remarks = pinned_state(state)
        own, rest = shares(report, [1, pin is not None])
        for screen in job(state, own):
            screen = replace(screen, settings=state, remarks=(*screen.remarks, *remarks))
            if pin is None:
                yield screen
        if pin is None:
            return
        try:
            *_, old = job(pin, rest)
        except (ValueError, ArithmeticError) as error:
            yield replace(
                screen, remarks=(*screen.remarks, from_error(error, "The pin is not shown."))
            )
            return

        def cards(look: Any) -> Sequence[Card]:
            by_key = {card.key: card for card in old.cards(look)}
            return [compared(card, by_key.get(card.key)) for card in screen.cards(look)]

        yield replace(
            screen,
            summary=screen.summary + difference(old.summary, pin, state),
            cards=cards,
            script=f"{screen.script}\n# The pinned result\n{old.script.removeprefix(HEADER)}",
        )

    return both
