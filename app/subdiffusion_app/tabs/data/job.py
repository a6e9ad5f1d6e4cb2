"""The Data tab's job: reads the data, draws the curves for the sliders, and fits on request."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from subdiffusion.fitting import messages
from subdiffusion.fitting.curves import Curves
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.fitting.rivals import MODELS
from subdiffusion.fitting.setup import quick_fit
from subdiffusion.remarks import Remark, note
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.screen import Export, Screen
from subdiffusion_app.tabs.data import figures, sample, tables
from subdiffusion_app.tabs.data.experiments import model_of
from subdiffusion_app.tabs.data.figures import ModelCurves
from subdiffusion_app.tabs.data.model import Model
from subdiffusion_app.tabs.data.outcome import Outcome, run_comparison, run_fit
from subdiffusion_app.tabs.data.settings import (
    FIT_INPUTS,
    OWN_PROBLEM,
    REQUESTS,
    SLIDERS,
    DataSettings,
    fit_inputs,
)
from subdiffusion_app.tabs.data.source import File, Reading
from subdiffusion_app.tabs.file_choices import is_pasted
from subdiffusion_app.tabs.script import Script

INPUTS = (*FIT_INPUTS, *OWN_PROBLEM, *SLIDERS, *REQUESTS, "data_last_fit")
GRID_HEIGHT = 110  # pixels that the plots give up to the grid of the file
NO_FILE = note(
    "Drop your file, paste its cells, or choose a sample. A link carries the model, but not the "
    "uploaded file.",
    code="no-file",
)


@dataclass(frozen=True, eq=False)
class ToolbarInfo:
    """What the controls need to know about a screen."""

    reading: Reading
    uploaded: bool
    can_fit: bool = False
    kappa: str = ""  # the value of κ with its unit, if the slider sets it
    new_fit: Outcome | None = None  # an outcome that has yet to be stored in the settings


def job(state: DataSettings, report: ProgressCallback) -> Iterator[Screen]:
    # A link has no file. If the sample were shown instead, it might be taken for the sender's data.
    if state.data_source == "upload" and state.data_file is None:
        info = ToolbarInfo(Reading(), uploaded=False)
        yield Screen("No file yet", lambda look: [], Script().text(), (), [NO_FILE], result=info)
        return
    screens = _Screens(state, report)
    if (data := screens.reading.data) is None:
        yield screens.without_model("Not read yet")
        return
    curves = None
    try:
        curves = Curves(Measurements.of(data), "x" in data)
        model = model_of(state, data)
        of_model = Curves(model.measurements, "x" in model.data)
        last = state.data_last_fit
        if state.data_compare_requested:
            for outcome in run_comparison(state, model, of_model, report):
                yield screens.with_model(model, of_model, outcome)
        elif state.data_fit_requested:
            yield screens.with_model(model, of_model, run_fit(state, model, of_model, report))
        else:
            is_current = last and last.inputs == fit_inputs(state)
            yield screens.with_model(model, of_model, last if is_current else None)
    except ValueError:
        # Show the new data anyway. Otherwise the last good screen would stay, with the old data.
        yield screens.without_model("No model yet", curves)
        raise


class _Screens:
    """Makes the screens for one reading of a file."""

    def __init__(self, state: DataSettings, report: ProgressCallback) -> None:
        self.state, self.report = state, report
        self.sample = None if state.data_source == "upload" else sample.named(state.data_source)
        self.file: File = self.sample.file if self.sample else state.data_file
        setting = "data_sample_corrections" if self.sample else "data_corrections"
        given = self.sample.roles if self.sample else ()
        self.reading = self.file.read(tuple(dict([*given, *getattr(state, setting)]).items()))
        self.points = figures.Points(self.reading, setting)
        self.info = ToolbarInfo(self.reading, uploaded=not self.sample)

    def without_model(self, status: str, curves: Curves | None = None) -> Screen:
        def cards(look: DataSettings) -> list[Card]:
            return self._plots(curves, [], None, look) if curves else []

        return self._screen(status, cards, self._script(), [], result=self.info)

    def with_model(self, model: Model, curves: Curves, outcome: Outcome | None) -> Screen:
        state = self.state
        fit, comparison = (outcome.fit, outcome.comparison) if outcome else (None, None)
        is_new = state.data_fit_requested or state.data_compare_requested
        problem = model.problem_at_sliders(state.alpha, state.data_kappa)
        drawn = list(outcome.model_curves) if outcome else []
        has_moved = outcome and not is_new and outcome.sliders != (state.alpha, state.data_kappa)
        if has_moved or not drawn:
            prediction = quick_fit(
                problem, model.data, model.free_while_dragging, model.measured, self.report
            )
            residuals = curves.data.u - prediction.at(curves.data.t, curves.data.x)
            rms = float((residuals**2).mean() ** 0.5)
            drawn.append(ModelCurves("by hand", curves.evaluate(prediction), residuals, rms))
        elif fit:
            problem = fit.problem

        status = model.description[0].upper() + model.description[1:]
        remarks = [outcome.error] if outcome and outcome.error else []
        beside: list[Card] = []  # the tables beside the plot of the data, and those below it
        below: list[Card] = []
        exports = []
        if fit:
            status = f"Fit for a {model.description}"
            # Exports carry the summary, but not the remarks.
            status += "" if fit.adequate else ", which does not explain the data"
            # The notes are shown beside the table, and a pattern in the residuals under their plot.
            remarks = [r for r in fit.remarks if r.level != "note" and r.code != "residual-pattern"]
            remarks += [r for r in fit.remarks if r.code == "outliers-left-out"]
            below = [tables.fit_card(fit, model)]
            exports = [Export("Fitted points", "fitted.csv", partial(tables.fitted_csv, fit))]
        if outcome and comparison:
            status = f"Comparison for a {model.description}"
            remarks = [
                r for r in comparison.remarks if r.level != "note" or r.code == "outliers-left-out"
            ]
            if outcome.is_partial:
                count = f"{len(comparison.table)} of the {len(MODELS)} models"
                status += f", {'with' if is_new else 'stopped after'} {count}"
                remarks = [remark for remark in remarks if remark.level != "conclusion"]
                remarks.append(note(f"The ranking has only {count} so far.", code="unfinished"))
            elif comparison.remarks[0].code == "does-not-fit":
                status += ", in which no model explains the data"
            beside, below = (
                [tables.ranking_card(comparison)],
                [tables.values_card(comparison, model)],
            )
            points = partial(tables.compared_csv, model.data, outcome.model_curves)
            exports = [Export("Fitted points", "compared.csv", points)]
        if fit or comparison:
            status += ", in the logarithm" * state.data_log + ", robust" * state.data_robust

        def cards(look: DataSettings) -> list[Card]:
            data, residuals = self._plots(curves, drawn, outcome, look)
            if beside:
                return [data, *beside, *below, replace(residuals, wide=True)]
            return [data, residuals, *below]

        script, kappa = self._script(), ""
        model.record(script, "compare" if comparison else "fit", state)
        if model.has_kappa_slider:
            unit = messages.kappa_unit(curves.data, problem.alpha)
            kappa = f"{short(problem.kappa)} {unit}"  # type: ignore[arg-type]
        info = replace(self.info, can_fit=True, kappa=kappa, new_fit=outcome if is_new else None)
        return self._screen(
            status, cards, script, remarks, equation=model.equation, exports=exports, result=info
        )

    def _plots(
        self, curves: Curves, drawn: Sequence[ModelCurves], outcome: Outcome | None, look: Any
    ) -> list[Card]:
        axes = {"auto": None, "linear": ""}.get(look.data_axes, look.data_axes)
        if axes is None and self.state.data_log:
            axes = "xy" if curves.log else "y"
        verdict = (outcome.fit or outcome.comparison) if outcome else None
        shown = replace(curves, log_axes=axes)
        return figures.cards(shown, self.points, drawn, verdict, self.state.data_log)

    def _script(self) -> Script:
        """A script that reads the data. A sample is written out in full."""
        keywords = "".join(f", {name}={value!r}" for name, value in self.reading.arguments.items())
        name, content = self.file.name, self.file.content
        if self.sample:
            call = f'data = sd.read_data(b"""\\\n{content.decode()}"""{keywords})'
            return Script([f"# {self.sample.label}.", call])
        if is_pasted(name):
            return Script([f"data = sd.read_data({content!r}{keywords})"])
        return Script([f"data = sd.read_data({name!r}{keywords})  # run this in the file's folder"])

    def _screen(
        self,
        status: str,
        own_cards: Callable[[Any], list[Card]],
        script: Script,
        remarks: Sequence[Remark],
        **others: Any,
    ) -> Screen:
        preview = tables.preview_cards(self.reading)

        def cards(look: DataSettings) -> list[Card]:
            found = [*own_cards(look), *preview]
            if self.sample:  # the title goes with its card into every export
                return [replace(card, title=f"{card.title} ({self.sample.tag})") for card in found]
            reserved = GRID_HEIGHT if look.data_show_file else 0
            return [replace(card, reserved_height=reserved) for card in found[:1]] + found[1:]

        return Screen(
            f"{self.sample.label}. {status}" if self.sample else status,
            cards,
            script.text(),
            remarks=[*(r for r in self.reading.remarks if r.level != "note"), *remarks],
            summary_details=[] if self.sample else [self.file.name],
            **others,
        )
