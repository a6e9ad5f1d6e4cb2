"""The Data tab's job: reads the data, draws the curves for the sliders, and fits on request."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import subdiffusion as sd
from subdiffusion.fitting import messages
from subdiffusion.fitting.curves import Curves
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.fitting.setup import quick_fit
from subdiffusion.remarks import Remark, from_error, note
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.screen import Export, Screen
from subdiffusion_app.tabs.data import figures, sample, tables
from subdiffusion_app.tabs.data.figures import ModelCurves
from subdiffusion_app.tabs.data.model import Model
from subdiffusion_app.tabs.data.settings import FIT_INPUTS, SLIDERS, DataSettings, fit_inputs
from subdiffusion_app.tabs.data.source import File, Reading
from subdiffusion_app.tabs.file_choices import is_pasted
from subdiffusion_app.tabs.script import Script

INPUTS = (*FIT_INPUTS, *SLIDERS, "data_fit_requested", "data_last_fit")
GRID_HEIGHT = 70  # pixels that the plots give up to the grid of the file
NO_FILE = note(
    "Drop your file above, paste its cells, or choose the sample. A link carries the model, but "
    "not the uploaded file.",
    code="no-file",
)


@dataclass(frozen=True, eq=False)
class FitOutcome:
    """What pressing Fit led to: a `fit` with its curves, or else an `error`."""

    inputs: tuple[Any, ...]  # the values of FIT_INPUTS; it is out of date once they change
    fit: sd.Fit | None = None
    model_curves: Sequence[ModelCurves] = ()
    sliders: tuple[float, ...] = ()  # the values of SLIDERS that are nearest to the fit
    error: Remark | None = None


@dataclass(frozen=True, eq=False)
class ToolbarInfo:
    """What the toolbar needs to know about a screen."""

    reading: Reading
    uploaded: bool
    kappa: str = ""  # the value of κ with its unit; empty if there is no model to fit
    new_fit: FitOutcome | None = None  # a fit that the toolbar has yet to store in the settings


def job(state: DataSettings, report: ProgressCallback) -> Iterator[Screen]:
    uploaded = state.data_source == "upload"
    # A link has no file. If the sample were shown instead, it might be taken for the sender's data.
    if uploaded and state.data_file is None:
        info = ToolbarInfo(Reading(), uploaded=False)
        yield Screen("No file yet", lambda look: [], Script().text(), (), [NO_FILE], result=info)
        return
    file: File = state.data_file if uploaded else sample.sample()
    setting = "data_corrections" if uploaded else "data_sample_corrections"
    reading = file.read(getattr(state, setting))
    points = figures.Points(reading, setting)
    remarks = [remark for remark in reading.remarks if remark.level != "note"]
    script = Script([_read_data_call(file, reading, uploaded)])

    def make_screen(
        status: str, cards: list[Card], info: ToolbarInfo, exports: Sequence[Export] = ()
    ) -> Screen:
        summary = status if uploaded else f"{sample.LABEL}. {status}"
        cards = [*cards, *tables.preview_cards(reading)]
        if not uploaded:  # the title goes with its card into every export
            cards = [replace(card, title=f"{card.title} (simulated)") for card in cards]
        lower = [replace(card, reserved_height=GRID_HEIGHT) for card in cards[:1]] + cards[1:]
        return Screen(
            summary,
            lambda look: lower if uploaded and look.data_show_file else cards,
            script.text(),
            (),
            [*remarks],
            exports=exports,
            result=info,
            summary_details=[file.name] if uploaded else [],
        )

    if reading.data is None:
        yield make_screen("Not read yet", [], ToolbarInfo(reading, uploaded))
        return
    curves = None
    try:
        curves = Curves(Measurements.of(reading.data), "x" in reading.data)
        model = Model.of(state, reading.data)
        problem = model.problem_at_sliders(state.alpha, state.data_kappa)
        prediction = quick_fit(
            problem, model.data, model.free_while_dragging, model.measured, report
        )
    except ValueError:
        # Show the new data anyway. Otherwise the last good screen would stay, with the old data.
        cards = figures.cards(curves, points, [], None) if curves else []
        yield make_screen("No model yet", cards, ToolbarInfo(reading, uploaded))
        raise
    script.lines += model.script_lines()
    measurements = model.measurements
    by_hand = ModelCurves(
        "by hand",
        curves.evaluate(prediction),
        measurements.u - prediction.at(measurements.t, measurements.x),
    )

    outcome: FitOutcome | None
    new_fit = None
    if state.data_fit_requested:
        outcome = new_fit = _run_fit(state, model, curves, report)
    else:
        last = state.data_last_fit
        outcome = last if last and last.inputs == fit_inputs(state) else None

    def toolbar_info(problem: sd.Problem) -> ToolbarInfo:
        unit = messages.kappa_unit(measurements, problem.alpha)
        return ToolbarInfo(reading, uploaded, f"{short(problem.kappa)} {unit}", new_fit)  # type: ignore[arg-type]

    body = model.description
    if outcome is None or (fit := outcome.fit) is None:
        if outcome and outcome.error:
            remarks.append(outcome.error)
        cards = figures.cards(curves, points, [by_hand], None)
        yield make_screen(body[0].upper() + body[1:], cards, toolbar_info(problem))
        return
    # The notes are shown beside the table, and a pattern in the residuals under their plot.
    remarks.extend(r for r in fit.remarks if r.level != "note" and r.code != "residual-pattern")
    sliders = tuple(getattr(state, name) for name in SLIDERS)
    sliders_moved = new_fit is None and outcome.sliders != sliders
    model_curves = [*outcome.model_curves, by_hand] if sliders_moved else outcome.model_curves
    cards = [*figures.cards(curves, points, model_curves, fit), tables.fit_card(fit, state)]
    export = Export("Fitted points", "fitted.csv", partial(tables.fitted_csv, fit))
    status = f"Fit for a {body}"
    if not fit.adequate:  # exports carry the summary, but not the remarks
        status += ", which does not explain the data"
    info = toolbar_info(problem if sliders_moved else fit.problem)
    yield make_screen(status, cards, info, [export])


def _run_fit(
    state: DataSettings, model: Model, curves: Curves, report: ProgressCallback
) -> FitOutcome:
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
        return FitOutcome(fit_inputs(state), error=from_error(error))
    alpha = fit.values["alpha"]
    fits = [fit, fit.classical] if fit.classical and alpha < 1 else [fit]
    model_curves = [
        ModelCurves(
            f"α = {each.values['alpha']:.3g}",
            curves.evaluate(each.predict),
            each.residuals.values,
            alpha=each.values["alpha"],
        )
        for each in fits
    ]
    sliders = round(alpha, 2), model.kappa_slider_value(alpha, fit.values["kappa"])
    return FitOutcome(fit_inputs(state), fit, model_curves, sliders)


def _read_data_call(file: File, reading: Reading, uploaded: bool) -> str:
    """The line of the exported script that reads the data. The sample is written out in full."""
    keywords = "".join(f", {name}={value!r}" for name, value in reading.arguments.items())
    if is_pasted(file.name):
        return f"data = sd.read_data({file.content!r}{keywords})"
    if uploaded:
        return f"data = sd.read_data({file.name!r}{keywords})  # run this in the file's folder"
    return f'# {sample.LABEL}.\ndata = sd.read_data(b"""\\\n{file.content.decode()}"""{keywords})'
