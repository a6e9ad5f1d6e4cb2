"""Reads the data, draws the curves of the sliders over them, and fits when asked to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import subdiffusion as sd
from subdiffusion.fitting import words
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.fitting.posing import sketch
from subdiffusion.fitting.series import Curves
from subdiffusion.remarks import Remark, from_error, note
from subdiffusion.runtime.progress import Report
from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.screen import Export, Screen
from subdiffusion_app.tabs.data import figures, sample, tables
from subdiffusion_app.tabs.data.figures import Drawn
from subdiffusion_app.tabs.data.model import Model
from subdiffusion_app.tabs.data.settings import BY_HAND, POSED, DataSettings, posed
from subdiffusion_app.tabs.data.source import File, Reading
from subdiffusion_app.tabs.script import Script

INPUTS = (*POSED, *BY_HAND, "data_wanted", "data_outcome")
NO_FILE = note(
    "Drop your file above, or choose the sample. A link carries the model, but not the uploaded "
    "file.",
    code="no-file",
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A fit with its curves and the sliders' places nearest to it, or the reason for none."""

    posed: tuple[Any, ...]
    fit: sd.Fit | None = None
    drawn: Sequence[Drawn] = ()
    sliders: tuple[float, ...] = ()
    refusal: Remark | None = None


@dataclass(frozen=True, eq=False)
class Shown:
    """What the tab's widgets need of a screen. `fresh` is a fit that the state still lacks."""

    reading: Reading
    uploaded: bool
    kappa: str = ""  # the slider's value; empty if there is no model to fit
    fresh: Outcome | None = None


def job(state: DataSettings, report: Report) -> Iterator[Screen]:
    uploaded = state.data_source == "upload"
    if uploaded and state.data_file is None:  # the sample would pass for the sender's data
        shown = Shown(Reading(), uploaded=False)
        yield Screen("No file yet", lambda look: [], Script().text(), (), [NO_FILE], result=shown)
        return
    file: File = state.data_file if uploaded else sample.sample()
    reading = file.read(state.data_reading if uploaded else ())
    remarks = [remark for remark in reading.remarks if remark.level != "note"]
    script = Script([_read_call(file, reading, uploaded)])

    def screen(
        said: str, cards: list[Card], shown: Shown, exports: Sequence[Export] = ()
    ) -> Screen:
        # Exports drop what follows the semicolon, since a visitor wrote it.
        summary = f"{said}; {file.name}" if uploaded else f"{sample.LABEL}. {said}"
        cards = [*cards, *tables.as_read(reading)]
        if not uploaded:  # a title goes with its card into every export
            cards = [replace(card, title=f"{card.title} (simulated)") for card in cards]
        return Screen(
            summary,
            lambda look: cards,
            script.text(),
            (),
            [*remarks],
            exports=exports,
            result=shown,
        )

    if reading.data is None:
        yield screen("Not read yet", [], Shown(reading, uploaded))
        return
    curves = None
    try:
        curves = Curves(Measurements.of(reading.data), "x" in reading.data)
        model = Model.of(state, reading.data)
        problem = model.by_hand(state.alpha, state.data_kappa)
        guess = sketch(problem, model.data, model.following, model.measured, report)
    except ValueError:
        # The new points must not stay behind the last good screen.
        cards = figures.cards(curves, [], None) if curves else []
        yield screen("No model yet", cards, Shown(reading, uploaded))
        raise
    script.lines += model.source()
    found = model.measurements
    hand = Drawn("by hand", curves.drawn(guess), found.u - guess.at(found.t, found.x))

    def shown_for(problem: sd.Problem, fresh: Outcome | None) -> Shown:
        kappa = f"{short(problem.kappa)} {words.kappa_unit(found, problem.alpha)}"  # type: ignore[arg-type]
        return Shown(reading, uploaded, kappa, fresh)

    def with_outcome(outcome: Outcome | None, fresh: bool) -> Screen:
        body, new = model.words, outcome if fresh else None
        if outcome is None or (fit := outcome.fit) is None:
            remarks.extend([outcome.refusal] if outcome and outcome.refusal else [])
            cards = figures.cards(curves, [hand], None)
            return screen(body[0].upper() + body[1:], cards, shown_for(problem, new))
        # The notes stand beside the table, and a pattern in the residuals under their plot.
        remarks.extend(r for r in fit.remarks if r.level != "note" and r.code != "residual-pattern")
        moved = not fresh and outcome.sliders != tuple(getattr(state, name) for name in BY_HAND)
        drawn = [*outcome.drawn, *[hand] * moved]
        cards = [*figures.cards(curves, drawn, fit), tables.result(fit, state)]
        export = Export("Fitted points", "fitted.csv", partial(tables.fitted_csv, fit))
        shown = shown_for(problem if moved else fit.problem, new)
        failed = ", which does not explain the data" * (not fit.adequate)  # for the exports
        return screen(f"Fit for a {body}{failed}", cards, shown, [export])

    known = state.data_outcome
    if not state.data_wanted:
        yield with_outcome(known if known and known.posed == posed(state) else None, fresh=False)
        return
    yield with_outcome(_fitted(state, model, curves, report), fresh=True)


def _fitted(state: DataSettings, model: Model, curves: Curves, report: Report) -> Outcome:
    try:
        fit = sd.fit(
            model.problem,
            model.data,
            model.free,
            model.measured,
            bounds=model.bounds,
            progress=report,
        )
    except ValueError as error:
        return Outcome(posed(state), refusal=from_error(error))
    fits = [fit, fit.classical] if fit.classical and fit.values["alpha"] < 1 else [fit]
    drawn = [
        Drawn(f"α = {each.values['alpha']:.3g}", curves.drawn(each.predict), each.residuals.values)
        for each in fits
    ]
    alpha = fit.values["alpha"]
    sliders = round(alpha, 2), model.position(alpha, fit.values["kappa"])
    return Outcome(posed(state), fit, drawn, sliders)


def _read_call(file: File, reading: Reading, uploaded: bool) -> str:
    keywords = "".join(f", {name}={value!r}" for name, value in reading.arguments.items())
    if uploaded:
        return f"data = sd.read_data({file.name!r}{keywords})  # run this in the file's folder"
    return f'# {sample.LABEL}.\ndata = sd.read_data(b"""\\\n{file.content.decode()}""")'
