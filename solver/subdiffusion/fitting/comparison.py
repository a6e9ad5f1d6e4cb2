"""The ranking of fitted models, and what it says in words.

The criterion is Schwarz's BIC, −2 log L + k log n, for k parameters and n distinct points. As in
a quasi-likelihood, the sums of squares are divided by the factor that correlated residuals put on
the variances of the closest model. Ordinary diffusion has half of the prior probability, and its m
rivals share the rest, which adds 2 log m to each of them. A difference of 6 is strong evidence in
the terms of Kass and Raftery, "Bayes factors" (1995).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from subdiffusion.arrays import Array, spread_indices
from subdiffusion.display import reprs
from subdiffusion.display.figures import with_print_options
from subdiffusion.errors import ExplainedError
from subdiffusion.fitting import messages
from subdiffusion.fitting.curves import Curves
from subdiffusion.fitting.driver import Minimum, profile_of
from subdiffusion.fitting.forward import Values
from subdiffusion.fitting.goodness_of_fit import judge
from subdiffusion.fitting.linearisation import Linearisation
from subdiffusion.fitting.noise import TOLERANCE, Noise
from subdiffusion.fitting.prediction import Prediction
from subdiffusion.fitting.result import Fit
from subdiffusion.fitting.setup import Task
from subdiffusion.fitting.verdict import build_result, prediction_of, residuals_of
from subdiffusion.remarks import Remark, conclusion, in_words, note, ordered, warning

STRONG = 6.0
APART = 3.0  # two predictions part where they differ by so many times the data's scatter
EXTENSION = 30.0  # the factor by which the times to look at reach beyond the data's on each side
TITLES = {
    "ordinary": "ordinary diffusion",
    "traps": "trapping",
    "mobile-immobile": "mobile–immobile transport",
    "concentration": "a κ that depends on u",
}


class Candidate:
    """One model at its minimum. Its intervals take longer, and are found when `fit` is read."""

    def __init__(self, name: str, task: Task, minimum: Minimum, fixed: Values) -> None:
        self.name, self.task, self.fixed = name, task, fixed
        self.objective, self.trial = objective, trial = minimum
        self.title, self.count, data = TITLES.get(name, name), len(task.names), objective.data
        self.error = objective.prepare(trial.values)
        self.noise = Noise.estimate(data, trial, self.count, self.error)
        self.prediction: Prediction = prediction_of(task, objective, trial)
        self.residuals = residuals_of(task, objective, trial, self.prediction)
        objective.before_solve = lambda: None  # the comparison's progress has ended by then

    @cached_property
    def linearisation(self) -> Linearisation:
        return Linearisation(self.objective, self.trial, self.fixed)

    def fit(self, ordinary: Fit | None, ordinary_squares: float) -> Fit:
        profile = profile_of(Minimum(self.objective, self.trial), self.fixed)
        squares = ordinary_squares if self.name == "subdiffusion" else math.nan
        return build_result(self.task, profile, ordinary, squares)


class Fits(Mapping[str, Fit]):
    """The Fit of each model by name, which is completed when it is first read."""

    def __init__(self, candidates: Sequence[Candidate], ordinary: Candidate) -> None:
        self._candidates = {each.name: each for each in candidates}
        self._ordinary, self._done = ordinary, dict[Candidate, Fit]()

    def _of(self, candidate: Candidate) -> Fit:
        if candidate not in self._done:
            ordinary = None if candidate is self._ordinary else self._of(self._ordinary)
            self._done[candidate] = candidate.fit(ordinary, self._ordinary.trial.sum_of_squares)
        return self._done[candidate]

    def __getitem__(self, name: str) -> Fit:
        return self._of(self._candidates[name])

    def __contains__(self, name: object) -> bool:
        return name in self._candidates

    def __iter__(self) -> Iterator[str]:
        return iter(self._candidates)

    def __len__(self) -> int:
        return len(self._candidates)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Rival models of the same data.

    Attributes:
        table: A row for each model, the best first. It has the number of `parameters`, the `rms`
            residual, the information `criterion` less the best one, the `verdict` ("best",
            "possible", "ruled out" or "failed") and the fitted `values`.
        fits: The `Fit` of each model, by name.
        remarks: The conclusion, any warnings, and notes on what to measure next.
    """

    table: pd.DataFrame
    fits: Mapping[str, Fit]
    remarks: tuple[Remark, ...]
    _curves: Mapping[str, tuple[Prediction, Array]]  # and the residuals, by name

    @classmethod
    def of(
        cls,
        candidates: Sequence[Candidate],
        ordinary: Candidate,
        failures: Mapping[str, Remark],
        planned: int,
    ) -> "Comparison":
        """That of the `candidates` so far, out of the `planned` number of models."""
        penalty, prior = (
            math.log(len(ordinary.objective.data.design_points[0])),
            max(planned - 1, 1),
        )
        deviances = _deviances(candidates)
        criteria = {
            c: deviances[c] + c.count * penalty + 2 * math.log(prior) * (c is not ordinary)
            for c in candidates
        }
        best, *others = ranked = sorted(candidates, key=criteria.__getitem__)
        # A model that fits as well and only has more parameters is not needed, but not ruled out.
        excluded = [
            c
            for c in others
            if min(criteria[c] - criteria[best], deviances[c] - deviances[best]) > STRONG
        ]
        possible = [c for c in others if c not in excluded]
        rows = {
            c.name: (
                c.count,
                float(np.sqrt(np.mean(c.residuals[c.task.is_used] ** 2))),
                criteria[c] - criteria[best],
                "best" if c is best else "ruled out" if c in excluded else "possible",
                {name: float(c.trial.values[name]) for name in c.task.names},
            )
            for c in ranked
        }
        rows |= dict.fromkeys(failures, (0, math.nan, math.nan, "failed", {}))
        columns = ["parameters", "rms", "criterion", "verdict", "values"]
        table = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("model")
        remarks = [_conclusion(best, possible, excluded), *failures.values(), *_warnings(ranked)]
        if len(rows) == planned and remarks[0].code != "does-not-fit":
            remarks += _where_they_part(best, possible)
        remarks += [*ordinary.task.remarks, *ordinary.task.given.reading_notes]
        curves = {c.name: (c.prediction, c.residuals) for c in ranked}
        return cls(table, Fits(ranked, ordinary), ordered(remarks), curves)

    def plot(self, log: str | None = None) -> Any:
        """The data with each model's curves, and the residuals of the best two, in HoloViews.

        `log` names the logarithmic axes, as for `Fit.plot`.

        >>> import subdiffusion as sd
        >>> data = {"t": [1, 2, 4, 8, 16], "u": [0.78, 0.68, 0.55, 0.38, 0.21]}
        >>> rivals = sd.compare(sd.Problem(1, u0=1), data, measured="mean", models=["ordinary"])
        >>> len(rivals.plot(log="x"))
        2
        """
        from subdiffusion.fitting import plots

        first = next(iter(self._curves.values()))[0]
        at_points = first.experiment.observable.quantity == "value"
        drawn = [(name, *each) for name, each in self._curves.items()]
        curves = Curves(first.data, at_points, plots.checked_axes(log))
        shown = drawn if len(curves.series) == 1 else drawn[:2]
        return with_print_options(plots.layout(curves, shown))

    def _card(self) -> tuple[str, tuple[str, ...], pd.DataFrame]:
        table = self.table.assign(
            rms=self.table["rms"].map("{:.3g}".format),
            criterion=self.table["criterion"].map("{:.1f}".format),
            values=self.table["values"].map(messages.listed_values),
        )
        return f"Comparison of {len(table)} models", self.remarks, table.rename_axis(None)

    def __repr__(self) -> str:
        return reprs.as_text(*self._card())

    def _repr_html_(self) -> str:
        return reprs.as_html(*self._card())


def _deviances(candidates: Sequence[Candidate]) -> dict[Candidate, float]:
    """−2 log L of each, less that of the one with the least sum of squares."""
    closest = min(candidates, key=lambda each: each.trial.sum_of_squares)
    noise = closest.noise
    inflation = max(closest.linearisation.inflation.values(), default=1.0)
    # With exact data, the solves' errors must not decide.
    variance = inflation * noise.deviation**2 * (1 if noise.above_floor else 9)
    rises = {c: c.trial.sum_of_squares - closest.trial.sum_of_squares for c in candidates}
    freedom = noise.degrees_of_freedom  # in place of n, which overstates what few points can tell
    return {c: freedom * math.log1p(rise / variance / freedom) for c, rise in rises.items()}


def _listed(candidates: Sequence[Candidate], joiner: str) -> str:
    return in_words((each.title for each in candidates), joiner)


def _conclusion(
    best: Candidate, possible: Sequence[Candidate], excluded: Sequence[Candidate]
) -> Remark:
    closest = min([best, *possible], key=lambda each: each.trial.sum_of_squares)
    within = messages.within(judge(best.linearisation).misfit)
    if not (judged := judge(closest.linearisation)).adequate:
        within = messages.within(judged.misfit)
        cause = f"None of these models fits the data: {closest.title} comes closest, {within}."
        return conclusion(cause, code="does-not-fit")
    clauses = [f"rule out {_listed(excluded, 'and')}"] if excluded else []
    if possible:
        are_larger = all(each.count > best.count for each in possible)
        needless = ", which would take more parameters" if are_larger else ""
        clauses.append(f"cannot tell it from {_listed(possible, 'or')}{needless}")
    rest = f", and the data {', but '.join(clauses)}" if clauses else ""
    within = within.replace("their", "the measured")
    cause = f"{best.title[:1].upper()}{best.title[1:]} ranks first, {within}{rest}."
    if closest.trial.sum_of_squares < 0.8 * best.trial.sum_of_squares:
        cause += f" Of those, {closest.title} comes closest, {messages.within(judged.misfit)}."
    return conclusion(cause, code="undecided" if possible else "decided")


def _warnings(ranked: Sequence[Candidate]) -> Iterator[Remark]:
    for each in ranked:
        if not each.error <= 3 * max(TOLERANCE * each.noise.deviation, each.objective.aim):
            cause = f"The solves for {each.title} could not be made fine enough for these data."
            yield warning(cause, "Its rank may be too low.", code="solver-error")


def _where_they_part(best: Candidate, possible: Sequence[Candidate]) -> Iterator[Remark]:
    """For each rival, the times at which a measurement could tell it from the best model."""
    data = best.objective.data
    first, last = data.t[data.t > 0].min() / EXTENSION, data.t.max() * EXTENSION
    times, points = np.geomspace(first, last, 120), np.unique(data.x, axis=0)
    points = points[spread_indices(len(points), 8)]
    t, x = times.repeat(len(points)), np.tile(points, (len(times), 1))
    slopes = data.weigh(data.u)[1]
    scatter = best.noise.deviation * float(np.median(1 / slopes / (data.u if data.log else 1)))
    unit, alike = f" {data.unit('t')}".rstrip(), {}
    with suppress(ExplainedError):
        expected = best.prediction.at(t, x) if possible else t
        for rival in possible:
            gaps = abs(rival.prediction.at(t, x) - expected) / scatter
            if data.log:  # far below the smallest value, nothing could be measured
                gaps /= np.maximum(expected, data.u.min())
            gaps = np.nan_to_num(gaps).reshape(len(times), -1).max(axis=1)
            if gaps.max() > APART:
                yield _parting(best, rival, times, gaps, unit)
            else:
                alike[rival] = gaps.max(), times[gaps.argmax()]
    if same := [each for each in alike if alike[each][0] < 0.1]:
        yield note(
            f"With the fitted values, {_listed([*same, best], 'and')} make the same "
            "predictions, since the further parameters have no effect.",
            code="models-coincide",
        )
    if alike := {each: found for each, found in alike.items() if each not in same}:
        gap, time = max(alike.values())
        yield note(
            f"From t = {_round(first)} to {_round(last)}{unit}, the predictions of "
            f"{_listed([*alike], 'and')} differ from those of {best.title} by at most {gap:.1f} "
            f"times the scatter, and most near t = {_round(time)}{unit}.",
            "To tell them apart, measure there with less scatter, or change the experiment.",
            code="models-alike",
            models=[each.name for each in alike],
        )


def _round(time: float) -> str:
    return f"{float(f'{time:.2g}'):g}"


def _parting(best: Candidate, rival: Candidate, times: Array, gaps: Array, unit: str) -> Remark:
    pair = f"The predictions of {best.title} and of {rival.title}"
    edges = np.flatnonzero(np.diff(np.concatenate([[0], gaps > APART, [0]]))).reshape(-1, 2)
    spans = [(float(times[start]), float(times[stop - 1])) for start, stop in edges]
    words = [
        f"before t = {_round(end)}"
        if begin == times[0]
        else f"after t = {_round(begin)}"
        if end == times[-1]
        else f"from t = {_round(begin)} to {_round(end)}"
        for begin, end in spans
    ]
    cause = f"{pair} part by more than {APART:g} times the scatter {' and '.join(words)}{unit}."
    remedy = f"Measure near t = {_round(times[gaps.argmax()])}{unit} to tell them apart."
    return note(cause, remedy, code="models-part", model=rival.name, times=spans)
