"""Derives the problem, and checks the visitor's files, or else a sample solver."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

import subdiffusion as sd
from subdiffusion import checks
from subdiffusion.problem.code import LANGUAGES
from subdiffusion.problem.derived.model import with_value
from subdiffusion.runtime.progress import Report, shares
from subdiffusion_app.remedies import for_page
from subdiffusion_app.screen import Export, Screen
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.request import DOMAIN, PROBLEM, Request
from subdiffusion_app.tabs.check import figures
from subdiffusion_app.tabs.check.settings import CheckSettings
from subdiffusion_app.tabs.script import Script

FOR_FILES = ("check_refine", "check_when", "check_column")
OWN = ("check_u", "check_order", "check_sample", "check_files", *FOR_FILES)
INPUTS = (*PROBLEM, *DOMAIN, *OWN)
DERIVED = ("u0", "source")
SAMPLE_NODES = {1: 130, 2: 1200, 3: 5000}
SOUND_STEPS = {1: 1500, 2: 300, 3: 150}
REMEDIES = {
    "unclear-u": "Type one of {options} under “Column of u”.",
    "unclear-sheet": "On this page, a file must have its result on one sheet alone.",
    "unclear-decimal": "Save the numbers with more than three decimals.",
}


class PosingScript(Script):
    def pose(self, problem: sd.Problem, u: str = "") -> None:
        """Write down the problem, or with a `u` the one that is made from it and has u₀ = 0."""
        self._name(problem)
        if u:
            line = self.lines[-1].replace(", u0=0", "", 1)
            self.lines[-1] = line.replace("sd.Problem(", f"sd.manufactured({u!r}, ", 1)


def idle(state: CheckSettings) -> tuple[str, ...]:
    return DERIVED if state.check_u.strip() else ()


def job(state: CheckSettings, report: Report) -> Iterator[Screen]:
    script = PosingScript()
    problem = _problem(state, script)
    with typed.blamed("check_order"):
        order = typed.number("The order", state.check_order)
        checks.number("The order", order, "a number above 0 and up to 20", above=0, most=20)
    arguments: dict[str, Any] = {"order": order}
    solving, checking = shares(report, [0.01 if state.check_files else 4, 1])
    names = [name for name, _ in state.check_files]
    if names:
        runs: Any = [_file(*pair) for pair in state.check_files]
        arguments |= {} if state.check_refine == "auto" else {"refine": state.check_refine}
        arguments |= {} if state.check_when == "final" else {"when": state.check_when}
        arguments |= {"u": title} if (title := state.check_column.strip()) else {}
        script.lines.append(f"runs = {names!r}")
    else:
        runs = _sample(problem, state.check_sample, script, solving)
    keywords = "".join(f", {name}={value!r}" for name, value in arguments.items())
    script.lines.append(f"print(sd.check(problem, runs{keywords}))")
    equation = problem.latex()
    if state.check_u.strip():  # it would pass for one more boundary value
        equation[-1] = r"\text{exact solution: }" + equation[-1]
    shown: dict[str, Any] = {
        "script": script.text(),
        "equation": equation,
        "result": _listings(problem),
    }
    whose = "Your solver" if names else "The sample solver"
    try:
        found = sd.check(problem, runs, **arguments, progress=checking)
    except ValueError as error:  # the derived source stays of use
        remarks = [for_page(error, REMEDIES)]
        yield Screen(f"{whose} could not be checked", lambda look: [], remarks=remarks, **shown)
        return
    cards = figures.cards(found)
    verdict = f"{whose} {'reaches' if found.passed else 'misses'} order {order:g} in {found.refine}"
    errors = Export("All errors (CSV)", "errors.csv", lambda: figures.errors_file(found))
    yield Screen(
        f"{verdict}, with α = {problem.alpha:g}",
        lambda look: cards,
        remarks=found.remarks,
        exports=[errors],
        **shown,
    )


def _problem(state: CheckSettings, script: PosingScript) -> sd.Problem:
    """The shared problem, or else its operator and kinds of boundary around the typed solution."""
    posed, u = Request.of(state).problem, state.check_u.strip()
    if not u:
        script.pose(posed)
        return posed
    blank = replace(posed, u0=0, source=0, boundary=_kinds(posed.boundary))
    script.pose(blank, u)
    given = {part.name: getattr(blank, part.name) for part in fields(blank)}
    with typed.blamed("check_u"):
        return sd.manufactured(u, **{k: v for k, v in given.items() if k not in DERIVED})


def _kinds(boundary: Any) -> Any:
    if isinstance(boundary, Mapping):
        return {name: _kinds(condition) for name, condition in boundary.items()}
    return boundary if isinstance(boundary, str) else with_value(boundary, 0)


def _listings(problem: sd.Problem) -> dict[str, str]:
    def listing(language: str) -> str:
        try:
            return problem.code(language)
        except ValueError as error:
            return str(error)

    return {language: listing(language) for language in LANGUAGES}


def _file(name: str, content: bytes) -> io.BytesIO:
    file = io.BytesIO(content)
    file.name = name
    return file


def _sample(problem: sd.Problem, kind: str, script: Script, report: Report) -> dict[int, Any]:
    """Our own solver, with one of the usual mistakes."""
    domain = problem.domain
    finest = max(domain.resolution(SAMPLE_NODES[domain.dimension]), 4 * domain.coarsest)
    count = 5 if domain.dimension == 1 else 3
    meshes = [finest >> k for k in reversed(range(count)) if finest >> k >= domain.coarsest]
    method: dict[str, Any] = {"N": SOUND_STEPS[domain.dimension], "gamma": 3}
    if kind == "steps":
        method = {"N": 80 if domain.dimension == 1 else 6, "gamma": 1, "scheme": "l1"}
    method["times"] = problem.T * (0.95 if kind == "early" else 1)
    keywords = "".join(f", {name}={value!r}" for name, value in method.items())
    script.lines += [
        f"solutions = {{M: sd.solve(problem, M{keywords}) for M in {meshes}}}",
        "runs = {M: (solution.x, solution.u[-1]) for M, solution in solutions.items()}",
    ]
    parts = shares(report, [domain.node_estimate(M) for M in meshes])
    solutions = (
        sd.solve(problem, M, **method, progress=part) for M, part in zip(meshes, parts, strict=True)
    )
    return {solution.M: (solution.x, solution.u[-1]) for solution in solutions}
