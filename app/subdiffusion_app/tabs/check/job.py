"""The Check tab's job: builds the problem, and checks the uploaded files or a sample solver."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

import subdiffusion as sd
from subdiffusion import checks
from subdiffusion.exact.manufactured import is_flux_in_u
from subdiffusion.problem.code import LANGUAGES
from subdiffusion.problem.derived.model import with_value
from subdiffusion.problem.problem import model_of
from subdiffusion.remarks import from_error
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion.space.given import GivenMesh
from subdiffusion_app.charts.file_view import FileView
from subdiffusion_app.remedies import STEP_FAILURES
from subdiffusion_app.screen import Export, Screen
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.request import DOMAIN, PROBLEM, Request
from subdiffusion_app.tabs.check import figures, source
from subdiffusion_app.tabs.check.settings import CheckSettings
from subdiffusion_app.tabs.file_choices import is_pasted
from subdiffusion_app.tabs.script import READ_MESH, Script, python_source

FILE_SETTINGS = ("check_refine", "check_when", "check_column", "check_choices", "check_shown")
OWN_SETTINGS = ("check_u", "check_order", "check_sample", "check_files", *FILE_SETTINGS)
INPUTS = (*PROBLEM, *DOMAIN, *OWN_SETTINGS)
DERIVED_INPUTS = ("u0", "source")  # these follow from an exact solution, if one is typed
SAMPLE_NODES = {1: 130, 2: 1200, 3: 5000}  # in the sample solver's finest mesh, by dimension
SAMPLE_STEPS = {1: 1500, 2: 300, 3: 150}  # enough that its error in time does not show

_SAVE_A_TABLE = "Save a table with a row for each point: its coordinates, and then u."
# Remedies in terms of this tab, for the codes whose own remedy needs the library's arguments.
REMEDIES = {
    **dict.fromkeys(STEP_FAILURES, "Lower T, or drop the results of your own solver."),
    "header-without-number": "Write one number there.",
    "order-unknown": "Drop coarser runs, or type a formula under “Exact solution u”.",
    "run-layouts-differ": _SAVE_A_TABLE,
    "run-needs-points": _SAVE_A_TABLE,
    "run-needs-times": "Add a column t, or set “Errors” to “At T”.",
    "run-shapes": _SAVE_A_TABLE,
    "step-sizes-as-counts": "If yours are the steps' lengths, name each file by T divided by that.",
    "steps-unknown": "Put those in the files' names, as in N32.csv and N64.csv.",
    "tolerance-unreachable": "Type a formula under “Exact solution u”, which needs no solve.",
    "missing-columns": "Choose their roles above the columns.",
    **{
        f"unclear-{name}": "Choose that file under “File” to answer."
        for name in ("block", "decimal", "ignore", "sheet", "t", "u", "x")
    },
}


@dataclass(frozen=True, eq=False)
class PanelInfo:
    """What the tab's widgets show of a screen."""

    listings: dict[str, str]
    view: FileView | None


class CheckScript(Script):
    """A script that can define its problem without calling a function on it."""

    def define_problem(self, problem: sd.Problem) -> None:
        self.name(problem)

    def define_manufactured(self, u: str, template: sd.Problem) -> None:
        """Write the call of `sd.manufactured` for `u`, with the other arguments of `template`."""
        if isinstance(template.domain, GivenMesh):
            self.lines.append(READ_MESH)
        defaults = {field.name: field.default for field in fields(template)}
        arguments = [repr(u)]
        for name, value in _manufactured_arguments(template).items():
            if defaults[name] is MISSING or value != defaults[name]:
                source_code = python_source(value)
                arguments.append(f"{name}={source_code}")
        self.lines.append(f"problem = sd.manufactured({', '.join(arguments)})")


def ignored_settings(state: CheckSettings) -> tuple[str, ...]:
    """The shared settings that have no effect on this tab in the present state."""
    return DERIVED_INPUTS if state.check_u.strip() else ()


def job(state: CheckSettings, report: ProgressCallback) -> Iterator[Screen]:
    script = CheckScript()
    problem = _build_problem(state, script)
    with typed.attribute_errors_to("check_order"):
        order = typed.number("The order", state.check_order)
        checks.number("The order", order, "a number above 0 and up to 20", above=0, most=20)
    arguments: dict[str, Any] = {"order": order}
    report_sample, report_check = split_progress(report, [0.01 if state.check_files else 4, 1])
    names = [name for name, _ in state.check_files]
    if names:
        runs: Any = [_named_file(*pair) for pair in state.check_files]
        if state.check_refine != "auto":
            arguments["refine"] = state.check_refine
        if state.check_when != "final":
            arguments["when"] = state.check_when
        arguments |= source.choices_of(state)
        given = [content if is_pasted(name) else name for name, content in state.check_files]
        script.lines.append(f"runs = {given!r}")
    else:
        runs = _sample_runs(problem, state.check_sample, script, report_sample)
    keywords = "".join(f", {name}={value!r}" for name, value in arguments.items())
    script.lines.append(f"print(sd.check(problem, runs{keywords}))")
    equation = problem.latex()
    if state.check_u.strip():  # without a label, it would look like one more boundary value
        equation[-1] = r"\text{exact solution: }" + equation[-1]
    common: dict[str, Any] = {
        "remedies": REMEDIES,
        "script": script.text(),
        "equation": equation,
    }

    def panel_info(failure: str = "") -> PanelInfo:
        return PanelInfo(
            _listings(problem), source.file_view(state, problem, failure) if names else None
        )

    solver = "Your solver" if names else "The sample solver"
    try:
        result = sd.check(problem, runs, **arguments, progress=report_check)
    except ValueError as error:  # still show the derived source, which the user needs
        info, failure = panel_info(str(error)), from_error(error)
        is_asked = info.view and info.view.question and info.view.question.cause == failure.cause
        status, remarks = f"{solver} could not be checked", [] if is_asked else [failure]
        yield Screen(status, lambda look: [], remarks=remarks, result=info, **common)
        return
    cards = figures.cards(result)
    outcome = "reaches" if result.passed else "misses"
    verdict = f"{solver} {outcome} order {order:g} in {result.refine}"
    export = Export("All errors (CSV)", "errors.csv", lambda: figures.errors_file(result))
    yield Screen(
        f"{verdict}, with α = {problem.alpha:g}",
        lambda look: cards,
        remarks=[remark for remark in result.remarks if remark.code != "roles"],  # see the grid
        result=panel_info(),
        exports=[export],
        **common,
    )


def _build_problem(state: CheckSettings, script: CheckScript) -> sd.Problem:
    """The problem to check, which is also written to the script.

    With a typed exact solution, it is manufactured with the shared problem's operator and kinds of
    boundary condition. Without one, it is the shared problem itself.
    """
    shared, u = Request.of(state).problem, state.check_u.strip()
    if not u:
        script.define_problem(shared)
        return shared
    template = replace(shared, u0=0, source=0, boundary=_homogeneous(shared.boundary, shared))
    script.define_manufactured(u, template)
    with typed.attribute_errors_to("check_u"):
        return sd.manufactured(u, **_manufactured_arguments(template))


def _manufactured_arguments(template: sd.Problem) -> dict[str, Any]:
    """The arguments of this problem that `sd.manufactured` takes too."""
    names = [field.name for field in fields(template) if field.name not in DERIVED_INPUTS]
    return {name: getattr(template, name) for name in names}


def _homogeneous(boundary: Any, problem: sd.Problem) -> Any:
    """The same kinds of condition with the value 0. A flux that depends on u stays as it is."""
    if isinstance(boundary, Mapping):
        return {name: _homogeneous(condition, problem) for name, condition in boundary.items()}
    if isinstance(boundary, str) or is_flux_in_u(boundary, model_of(problem)):
        return boundary
    return with_value(boundary, 0)


def _listings(problem: sd.Problem) -> dict[str, str]:
    """By language, the problem's data as code, or the reason why they cannot be written in it."""

    def listing(language: str) -> str:
        try:
            return problem.code(language)
        except ValueError as error:
            return str(error)

    return {language: listing(language) for language in LANGUAGES}


def _named_file(name: str, content: bytes) -> io.BytesIO:
    file = io.BytesIO(content)
    file.name = name
    return file


def _sample_runs(
    problem: sd.Problem, kind: str, script: Script, report: ProgressCallback
) -> dict[int, Any]:
    """The runs (x, u) by M of the sample solver, which is `sd.solve` with a deliberate mistake.

    The `kind` "steps" takes too few time steps, "early" stops before T, and "sound" is correct.
    """
    domain = problem.domain
    finest = max(domain.resolution(SAMPLE_NODES[domain.dimension]), 4 * domain.coarsest)
    count = 5 if domain.dimension == 1 else 3
    meshes = [finest >> k for k in reversed(range(count)) if finest >> k >= domain.coarsest]
    method: dict[str, Any] = {"N": SAMPLE_STEPS[domain.dimension], "gamma": 3}
    if kind == "steps":
        method = {"N": 80 if domain.dimension == 1 else 6, "gamma": 1, "scheme": "l1"}
    if model_of(problem).memory:  # it takes Radau steps, of which far fewer are needed
        method = {"N": 1, "gamma": 1} if kind == "steps" else {"N": 40, "gamma": 5}
    method["times"] = problem.T * (0.95 if kind == "early" else 1)
    keywords = "".join(f", {name}={value!r}" for name, value in method.items())
    script.lines += [
        f"solutions = {{M: sd.solve(problem, M{keywords}) for M in {meshes}}}",
        "runs = {M: (solution.x, solution.u[-1]) for M, solution in solutions.items()}",
    ]
    parts = split_progress(report, [domain.node_estimate(M) for M in meshes])
    solutions = (
        sd.solve(problem, M, **method, progress=part) for M, part in zip(meshes, parts, strict=True)
    )
    return {solution.M: (solution.x, solution.u[-1]) for solution in solutions}
