"""Records a job's calls of the library, as a Python script that the user can export."""

from dataclasses import MISSING, dataclass, field, fields, replace
from operator import attrgetter
from typing import Any

import subdiffusion as sd
from subdiffusion.problem.boundary import Condition
from subdiffusion.problem.measured import Measured
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion.space.domain import Domain
from subdiffusion.space.given import GivenMesh
from subdiffusion_app.screen import ScriptText

READ_MESH = """mesh = sd.read_mesh(input("The mesh file's path: "))"""


@dataclass
class Script:
    """Makes each call and records it too, so that the script cannot differ from what was run."""

    lines: list[str] = field(default_factory=list)
    _problem: object = None

    def call(self, name: str, subject: object, progress: ProgressCallback, **arguments: Any) -> Any:
        """Return `sd.name(subject, **arguments)`, and record lines that print the same result."""
        variable = "solution" if name == "solve" else "study"
        result = attrgetter(name)(sd)(subject, **arguments, progress=progress)
        call = f"sd.{name}({self.name(subject)}{_keywords(arguments)})"
        self.lines += [f"{variable} = {call}", f"print({variable})"]
        return result

    def sweep(self, problem: sd.Problem, grid: dict[str, list[Any]], **fixed: Any) -> None:
        """Record a sweep of temporal studies without running it.

        The job runs that sweep itself, in pieces, so that it can show partial results.
        """
        call = f"sd.sweep(sd.temporal_study, {self.name(problem)}, {grid!r}{_keywords(fixed)})"
        self.lines += [f"orders = {call}", "print(orders.dropna().to_string())"]

    def name(self, subject: object) -> str:
        """The source text for `subject`. A new problem is first assigned to a variable."""
        if not isinstance(subject, sd.Problem):
            return repr(subject)
        if subject is not self._problem:
            if isinstance(subject.domain, GivenMesh) and READ_MESH not in self.lines:
                self.lines.append(READ_MESH)
            self.lines.append(f"problem = {python_source(subject)}")
            self._problem = subject
        return "problem"

    def text(self) -> ScriptText:
        return ScriptText("".join(f"{line}\n" for line in self.lines))


def _keywords(arguments: dict[str, Any]) -> str:
    return "".join(f", {key}={value!r}" for key, value in arguments.items())


def python_source(value: Any) -> str:
    """Python source that evaluates to `value`. Typed text always becomes a string literal."""
    if isinstance(delta := getattr(getattr(value, "u0", None), "delta", None), float):
        plain = replace(value, u0=0)
        return f"sd.with_regularity({python_source(plain)}, {delta!r})"
    if isinstance(value, GivenMesh):
        return "mesh"
    if isinstance(value, Measured):
        return repr((value.x[:, 0].tolist(), value.values.tolist()))
    if isinstance(value, dict):
        return (
            "{" + ", ".join(f"{key!r}: {python_source(item)}" for key, item in value.items()) + "}"
        )
    if not isinstance(value, sd.Problem | Domain | Condition):
        return repr(value)
    given = [
        f"{part.name}={python_source(getattr(value, part.name))}"
        for part in fields(value)  # type: ignore[arg-type]
        if part.default is MISSING or getattr(value, part.name) != part.default
    ]
    return f"sd.{type(value).__name__}({', '.join(given)})"
