"""Reads the data, draws the curves of the sliders over them, and fits when asked to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import subdiffusion as sd
from subdiffusion.runtime.progress import Report
from subdiffusion.studies.fitting import words
from subdiffusion.studies.fitting.measurements import Measurements
from subdiffusion.studies.fitting.posing import sketch
from subdiffusion.studies.fitting.series import Curves
from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.tabs.data import figures, sample, tables
from subdiffusion_app.tabs.data.figures import Drawn
from subdiffusion_app.tabs.data.model import Model
from subdiffusion_app.tabs.data.settings import BY_HAND, POSED, DataSettings, posed
from subdiffusion_app.tabs.data.source import File, Reading
from subdiffusion_app.tabs.screen import Export, Screen
from subdiffusion_app.tabs.script import Script

INPUTS = (*POSED, *BY_HAND, "data_wanted", "data_outcome")
NO_FILE = (
    "A link carries the model, but not the uploaded file. Drop the file above. Until then, these "
    "are simulated data."
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A fit with its curves and the sliders' places nearest to it, or the reason for none."""

    posed: tuple[Any, ...]
    fit: sd.Fit | None = None
    drawn: Sequence[Drawn] = ()
    sliders: tuple[float, ...] = ()
    refusal: str = ""


@dataclass(frozen=True, eq=False)
class Shown:
    """What the tab's widgets need of a screen. `fresh` is a fit that the state still lacks."""

    reading: Reading
    uploaded: bool
    kappa: str = ""  # the slider's value; empty if there is no model to fit
    fresh: Outcome | None = None


def job(state: DataSettings, report: Report) -> Iterator[Screen]:
    uploaded = state.data_source == "upload" and state.data_file is not None
    file: File = state.data_file if uploaded else sample.sample()
    reading = file.read(state.data_reading if uploaded else ())
    remarks = [NO_FILE] * (state.data_source == "upload" and not uploaded)
    script = Script([_read_call(file, reading, uploaded)])

    def screen(
        said: str, cards: list[Card], shown: Shown, exports: Sequence[Export] = ()
    ) -> Screen:
        # Exports drop what follows the semicolon, since a visitor wrote it.
        summary = f"{said}; {file.name}" if uploaded else f"{sample.LABEL}. {said}"
        cards = [*cards, *tables.as_read(reading)]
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
        remarks.append(reading.trouble)
        yield screen("Not read yet", [], Shown(reading, uploaded))
        return
    curves = None
    try:
        curves = Curves(Measurements.of(reading.data), "x" in reading.data)
        model = Model.of(state, reading.data)
        problem = model.by_hand(state.alpha, state.data_kappa)
        guess = sketch(problem, model.data, model.free[2:], model.measured, report)
    except ValueError:
        # The new points must not stay behind the last good screen.
        cards = figures.cards(curves, [], None) if curves else []
        yield screen("No model yet", cards, Shown(reading, uploaded))
        raise
    script.lines += model.source()
    found = model.measurements
    hand = Drawn("by hand", curves.drawn(guess), found.u - guess.at(found.t, found.x))
    kappa = f"{short(problem.kappa)} {words.kappa_unit(found, state.alpha)}"  # type: ignore[arg-type]

    def with_outcome(outcome: Outcome | None, fresh: bool) -> Screen:
        shown, body = Shown(reading, uploaded, kappa, outcome if fresh else None), model.words
        if outcome is None or outcome.fit is None:
            remarks.extend([outcome.refusal] if outcome else [])
            return screen(body.capitalize(), figures.cards(curves, [hand], None), shown)
        moved = not fresh and outcome.sliders != tuple(getattr(state, name) for name in BY_HAND)
        drawn = [*outcome.drawn, *[hand] * moved]
        cards = [*figures.cards(curves, drawn, outcome.fit), tables.result(outcome.fit, state)]
        export = Export("Fitted values", "fitted.csv", partial(tables.fitted_csv, outcome.fit))
        return screen(f"Fit for a {body}", cards, shown, [export])

    known = state.data_outcome
    if not state.data_wanted:
        yield with_outcome(known if known and known.posed == posed(state) else None, fresh=False)
        return
    yield with_outcome(_fitted(state, model, curves, report), fresh=True)


def _fitted(state: DataSettings, model: Model, curves: Curves, report: Report) -> Outcome:
    try:
        fit = sd.fit(model.problem, model.data, model.free, model.measured, progress=report)
    except ValueError as error:
        return Outcome(posed(state), refusal=str(error))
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
