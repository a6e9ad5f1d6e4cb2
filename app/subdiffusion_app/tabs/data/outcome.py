"""Runs a fit or a comparison, and keeps its result with the curves to draw."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import subdiffusion as sd
from subdiffusion.errors import InputError
from subdiffusion.fitting.compare import comparisons
from subdiffusion.fitting.curves import Curves
from subdiffusion.fitting.plots import predictions_of
from subdiffusion.fitting.rivals import MODELS
from subdiffusion.problem.problem import model_of
from subdiffusion.remarks import Remark, from_error
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion_app.tabs.data.figures import ModelCurves
from subdiffusion_app.tabs.data.model import Model
from subdiffusion_app.tabs.data.settings import DataSettings, fit_inputs


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a button led to: a `fit` or a `comparison` with its curves, or else an `error`."""

    inputs: tuple[Any, ...]  # from `fit_inputs`; it is out of date once they change
    sliders: tuple[float, float]  # the values of SLIDERS that go with it
    fit: sd.Fit | None = None
    comparison: sd.Comparison | None = None
    model_curves: Sequence[ModelCurves] = ()
    error: Remark | None = None

    @property
    def is_partial(self) -> bool:
        """Whether it is a comparison that lacks some of the models."""
        return self.comparison is not None and len(self.comparison.table) < len(MODELS)


def run_fit(state: DataSettings, model: Model, curves: Curves, report: ProgressCallback) -> Outcome:
    outcome = Outcome(fit_inputs(state), (state.alpha, state.data_kappa))
    try:
        fit = sd.fit(model.problem, model.data, **model.arguments("fit", state), progress=report)
    except ValueError as error:
        return replace(outcome, error=from_error(error))
    alpha, classical = fit.values.get("alpha", state.alpha), fit.classical
    model_curves = []
    for each in [fit, classical] if classical and alpha < 1 else [fit]:
        label = f"α = {each.values['alpha']:.3g}" if "alpha" in each.values else "the fit"
        is_ordinary = each.problem.alpha == 1 and not model_of(each.problem).memory
        band = curves.evaluate(fit.band) if each is fit and fit.adequate else None
        name, residuals = "ordinary" if is_ordinary else "subdiffusion", each.residuals.to_numpy()
        values = curves.evaluate(each.predict)
        model_curves.append(ModelCurves(label, values, residuals, each.rms, name, band))
    kappa = state.data_kappa
    if model.has_kappa_slider:
        kappa = model.kappa_slider_value(alpha, fit.values["kappa"])
    low = DataSettings.param["alpha"].bounds[0]
    sliders = max(round(alpha, 2), low), kappa
    return replace(outcome, fit=fit, model_curves=model_curves, sliders=sliders)


def run_comparison(
    state: DataSettings, model: Model, curves: Curves, report: ProgressCallback
) -> Iterator[Outcome]:
    """An outcome each time that one more model has been fitted."""
    outcome = Outcome(fit_inputs(state), (state.alpha, state.data_kappa))
    arguments: dict[str, Any] = {
        "models": None,
        "bounds": None,
        **model.arguments("compare", state),
    }
    drawn: dict[str, ModelCurves] = {}
    try:
        _require_comparable(model)
        for found in comparisons(model.problem, model.data, **arguments, report=report):
            for name, (prediction, residuals) in predictions_of(found).items():
                if name not in drawn:
                    values, rms = curves.evaluate(prediction), found.table["rms"][name]
                    drawn[name] = ModelCurves(name, values, residuals, rms, name)
            yield replace(outcome, comparison=found, model_curves=[drawn[n] for n in found.fits])
    except ValueError as error:
        yield replace(outcome, error=from_error(error))


def _require_comparable(model: Model) -> None:
    if model_of(model.problem).memory:
        cause = "Compare gives each model its own memory, and the problem has one already."
        remedy = "Choose the memory of subdiffusion on the Problem tab."
        raise InputError(cause, remedy, code="memory-given")
    if model.free == ["alpha"]:
        cause = "Compare needs a parameter that all models share, and the problem has none."
        remedy = "Write κ on the Problem tab as a number, or with a parameter as in D (1 + x)."
        raise InputError(cause, remedy, code="nothing-shared")
