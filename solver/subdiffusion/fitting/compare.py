"""The function `compare`, which fits rival models to the same data."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from subdiffusion import checks
from subdiffusion.errors import ArgumentError, ExplainedError, InputError
from subdiffusion.fitting import classification
from subdiffusion.fitting.comparison import Candidate, Comparison
from subdiffusion.fitting.driver import CLASSICAL, Minimum, global_minima, refined
from subdiffusion.fitting.forward import Experiment, Values
from subdiffusion.fitting.objective import Objective
from subdiffusion.fitting.outliers import without_outliers
from subdiffusion.fitting.rivals import MODELS, RIVALS, Ordinary, Rival
from subdiffusion.fitting.search import best_trial, prepare_scales, require_solved
from subdiffusion.fitting.setup import Task
from subdiffusion.problem.memory import CAPUTO
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.remarks import Remark, from_error, raises_warnings
from subdiffusion.runtime.progress import Progress, ProgressCallback, split_progress, track_progress

Bounds = Mapping[str, tuple[float | None, float | None]] | None
OwnModel = Problem | tuple[Problem, Sequence[str]]
ALPHA = ("alpha", "α")


@raises_warnings()
def compare(
    problem: Problem,
    data: Any,
    free: Sequence[str] = ("kappa",),
    measured: str = "value",
    *,
    models: Sequence[str | Mapping[str, OwnModel]] | Mapping[str, OwnModel] | None = None,
    bounds: Bounds = None,
    progress: Progress = None,
    log: bool = False,
    robust: bool = False,
) -> Comparison:
    """Fit rival explanations to the `data`, rank them, and say which the data rule out.

    Args:
        problem: The experiment. Its α does not matter, since each model sets the memory itself.
        data, measured, bounds, progress, log, robust: As for `fit`.
        free: The parameters that all models share. Each adds its own.
        models: A list that picks from "ordinary", "subdiffusion", "ageing", "traps",
            "mobile-immobile" and "concentration". A dict {name: (problem, its own free names)} adds
            models to those six, or as an item of the list to those picked.

    >>> import subdiffusion as sd
    >>> data = {"t": [1, 2, 4, 8, 16, 32], "u": [0.77, 0.73, 0.68, 0.62, 0.55, 0.47]}
    >>> rivals = ["ordinary", "subdiffusion"]
    >>> print(sd.compare(sd.Problem(1, u0=1), data, measured="mean", models=rivals).remarks[0])
    Subdiffusion ranks first, within ... and the data rule out ordinary diffusion.
    """
    with track_progress(progress, "compare") as report:
        *_, last = comparisons(problem, data, free, measured, models, bounds, report, log, robust)
    return last


def comparisons(
    problem: Problem,
    data: Any,
    free: Sequence[str],
    measured: str,
    models: Any,
    bounds: Bounds,
    report: ProgressCallback,
    log: bool = False,
    robust: bool = False,
) -> Iterator[Comparison]:
    """The comparison of the models so far, each time that one more has been fitted."""
    chosen = _checked_models(models)
    if model_of(problem).memory:
        cause = "compare gives each model its own memory, so the problem must have none."
        remedy = "Give a retardation factor as the capacity, and a model of your own in models."
        raise InputError(cause, remedy, code="conflicting-arguments")
    task = Task.of(
        replace(problem, alpha=1, memory=CAPUTO),
        data,
        [] if free is None else free,
        measured,
        checks.flag("log", log),
    )
    task = replace(task, names=[name for name in task.names if name != "alpha"])
    first, *reports = split_progress(report, [1] * (1 + len(chosen)))
    if checks.flag("robust", robust):
        # All models must see the same rows. Subdiffusion stands in for them in finding outliers.
        objective = replace(task, names=["alpha", *task.names]).objective(bounds, first)
        task = without_outliers(task, objective, global_minima(objective, {}, CLASSICAL)[0], {})
    objective = task.objective(_bounds_for(task, bounds, strict=True), first)
    best = global_minima(objective, CLASSICAL, CLASSICAL)[0]
    ordinary = Candidate("ordinary", task, refined(objective, best, CLASSICAL), CLASSICAL)
    base = Ordinary(ordinary.objective, ordinary.trial.values)
    fitted: list[Candidate] = []
    failures: dict[str, Remark] = {}
    for (name, own), part in zip(chosen.items(), reports, strict=True):
        try:
            if own is not None:
                rival = _own_rival(task, own)
            elif name in RIVALS:
                rival = RIVALS[name](base)
            is_ordinary = own is None and name == "ordinary"
            fitted.append(ordinary if is_ordinary else _fit(name, task, rival, bounds, part))
        except ExplainedError as error:
            if own is not None and isinstance(error, ArgumentError):
                raise
            failures[name] = from_error(error, f"The model {name!r} could not be fitted.")
        if fitted:
            yield Comparison.of(fitted, ordinary, failures, len(chosen))
    if not fitted:
        failure = next(iter(failures.values()))
        raise InputError(failure.cause, failure.remedy, code=failure.code)


def _checked_models(models: Any) -> dict[str, OwnModel | None]:
    """The models by name, with None for those that are built in."""
    items = (
        MODELS if models is None else [*MODELS, models] if isinstance(models, Mapping) else models
    )
    if not isinstance(items, list | tuple) or not items:
        raise checks.refusal("models", models, "a list of names, or a dict of models by name")
    chosen: dict[str, OwnModel | None] = {}
    for item in items:
        if not isinstance(item, Mapping):
            chosen[checks.choice("models", "ageing" if item == "aging" else item, MODELS)] = None
            continue
        for name, own in item.items():
            is_pair = isinstance(own, tuple | list) and len(own) == 2
            if not isinstance(own[0] if is_pair else own, Problem):
                raise checks.refusal(f"models[{name!r}]", own, "a Problem with its own free names")
            chosen[str(name)] = own
    return chosen


def _own_rival(task: Task, own: OwnModel) -> Rival:
    """Without free names, a model frees its new parameters, and its α if that is below 1."""
    if isinstance(own, Problem):
        problem, names = (
            own,
            [name for name in own.parameters if name not in task.problem.parameters],
        )
        names += ["alpha"] * (own.alpha < 1 and Experiment(own, task.observable).uses_alpha)
    else:
        problem, names = (
            own[0],
            classification.free_names(own[1], own[0].parameters) if own[1] else [],
        )
    problem = replace(problem, parameters={**task.problem.parameters, **problem.parameters})
    return Rival(problem, list(dict.fromkeys([*task.names, *names])), [])


def _bounds_for(task: Task, bounds: Bounds, strict: bool = False) -> Bounds:
    """Those of the task's own parameters. With `strict`, only those of α are left out."""
    if not isinstance(bounds, Mapping):
        return bounds
    free = {
        *task.names,
        *(ALPHA if "alpha" in task.names else ()),
        *(["κ"] * ("kappa" in task.names)),
    }
    return {n: ends for n, ends in bounds.items() if n in free or (strict and n not in ALPHA)}


def _fit(
    name: str, shared: Task, rival: Rival, bounds: Bounds, report: ProgressCallback
) -> Candidate:
    task = replace(shared, problem=replace(rival.problem, T=shared.problem.T), names=rival.free)
    objective = task.objective(_bounds_for(task, bounds), report)
    own = {parameter.name: parameter for parameter in rival.own}
    objective.parameters = [own.get(p.name, p) for p in objective.parameters]
    fixed = {} if "alpha" in task.names else {"alpha": rival.problem.alpha}
    return Candidate(name, task, _minimum(objective, rival.starts, fixed), fixed)


def _minimum(objective: Objective, starts: Sequence[Values], fixed: Values) -> Minimum:
    """From the two best of the `starts`, or if there are none from a global search."""
    if not starts:
        return refined(objective, global_minima(objective, fixed, fixed)[0], fixed)
    prepare_scales(objective, objective.with_fixed(starts[0], fixed))
    trials = [objective.evaluate(objective.with_fixed(start, fixed), fixed) for start in starts]
    trials.sort(key=lambda trial: trial.sum_of_squares)
    best = best_trial(objective.minimise(trial.values, fixed) for trial in trials[:2])
    require_solved(objective, best)
    return refined(objective, best, fixed)
