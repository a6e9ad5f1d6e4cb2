"""Shows a pinned result beside the present one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from subdiffusion.remarks import Remark, from_error, note
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.comparison import with_pinned
from subdiffusion_app.screen import Screen, ScriptText
from subdiffusion_app.settings import queries
from subdiffusion_app.settings.request import METHOD, RESULT
from subdiffusion_app.settings.shared import Settings

Job = Callable[[Any, ProgressCallback], Iterator[Screen]]
# The settings that a screen's summary may already name.
IN_SUMMARIES = ("alpha", *METHOD, "h1_norm", "grading", "domain")


def pinned_state(state: Settings) -> tuple[Any, tuple[Remark, ...]]:
    """A copy of the state with the pinned settings, or None, and a tuple of remarks.

    There is a remark only if a result is pinned but cannot be shown.
    """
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
        cause = f"The pinned result is in {pin.dimension}D, and is shown only beside another such."
        return None, (note(cause, code="pin-other-dimension"),)
    return state.of(**{**state.values(), **{name: getattr(pin, name) for name in RESULT}}), ()


def describe(pin_summary: str, pin: Settings, state: Settings) -> str:
    """The clause on the pinned result, for `Screen.summary_details`.

    It is the pin's own summary, followed by the other settings in which the pin differs from
    `state`.
    """
    changed = [
        f"{name} = {str(getattr(pin, name))[:60] or 'none'}"
        for name in RESULT
        if name not in IN_SUMMARIES and getattr(pin, name) != getattr(state, name)
    ]
    return "pinned: " + ", ".join([pin_summary, *changed])


def with_pin(job: Job) -> Job:
    """Wrap a job so that it runs for the pinned settings too, and shows both results.

    The tab must list "pin" among its inputs.
    """

    def job_with_pin(state: Any, report: ProgressCallback) -> Iterator[Screen]:
        pin, remarks = pinned_state(state)
        progress, pin_progress = split_progress(report, [1, 0 if pin is None else 1])
        for screen in job(state, progress):
            screen = replace(screen, settings=state, remarks=(*screen.remarks, *remarks))
            if pin is None:
                yield screen
        if pin is None:
            return
        try:
            *_, pinned = job(pin, pin_progress)
        except (ValueError, ArithmeticError) as error:
            yield replace(
                screen, remarks=(*screen.remarks, from_error(error, "The pin is not shown."))
            )
            return

        def cards(display: Any) -> Sequence[Card]:
            by_key = {card.key: card for card in pinned.cards(display)}
            return [with_pinned(card, by_key.get(card.key)) for card in screen.cards(display)]

        details = (*screen.summary_details, describe(pinned.settings_summary, pin, state))
        script = ScriptText(f"{screen.script.body}\n# The pinned result\n{pinned.script.body}")
        yield replace(screen, summary_details=details, cards=cards, script=script)

    return job_with_pin
