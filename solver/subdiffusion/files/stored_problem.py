"""A problem as the plain data that JSON holds, and back. A callable becomes None."""

from collections.abc import Mapping
from typing import Any

from subdiffusion.problem.boundary import Dirichlet, Neumann, Robin
from subdiffusion.problem.derived.model import Derived
from subdiffusion.problem.inputs import Input, Parameters, Region, declared
from subdiffusion.problem.measured import Measured
from subdiffusion.problem.problem import Problem
from subdiffusion.space.box import Box
from subdiffusion.space.given import GivenLine, GivenMesh
from subdiffusion.space.interval import Interval
from subdiffusion.space.polygon import Polygon

CONDITIONS = {"dirichlet": Dirichlet, "neumann": Neumann, "robin": Robin}
DOMAINS = {
    "line": GivenLine,
    "interval": Interval,
    "box": Box,
    "polygon": Polygon,
    "mesh": GivenMesh,
}


class _WasCallable(Exception):
    pass


def described(problem: Problem) -> dict[str, Any]:
    """Each declared input of the problem, as plain data."""
    return {name: _encode(kind, getattr(problem, name)) for name, kind in declared(problem).items()}


def rebuilt(
    description: Mapping[str, Any], problem_class: type[Problem] = Problem
) -> Problem | None:
    """None if the problem held a callable. An input that an older file lacks gets its default."""
    kinds = declared(problem_class)
    try:
        values = {name: _decode(kinds[name], plain) for name, plain in description.items()}
    except _WasCallable:
        return None
    return problem_class(**values)


def _encode(kind: Input, value: Any) -> Any:
    if isinstance(kind, Region):
        name = next(name for name, known in DOMAINS.items() if isinstance(value, known))
        return {"kind": name, **value._arguments()}
    return dict(value) if isinstance(kind, Parameters) else _plain(value)


def _decode(kind: Input, plain: Any) -> Any:
    if isinstance(kind, Region):
        arguments = dict(plain)
        return DOMAINS[arguments.pop("kind")](**arguments)
    return plain if isinstance(kind, Parameters) else _restored(plain)


def _plain(datum: Any) -> Any:
    if isinstance(datum, Derived):
        return {"derived": datum.u}
    if isinstance(datum, Measured):
        x = [] if datum.x is None else [datum.x.tolist()]
        return {"measured": [*x, datum.values.tolist()]}
    if isinstance(datum, tuple(CONDITIONS.values())):
        return {type(datum).__name__.lower(): [_plain(value) for value in vars(datum).values()]}
    if isinstance(datum, Mapping):
        return {"parts": {name: _plain(condition) for name, condition in datum.items()}}
    if isinstance(datum, tuple):
        return [_plain(entry) for entry in datum]
    return None if callable(datum) else datum if isinstance(datum, str) else float(datum)


def _restored(plain: Any) -> Any:
    if plain is None:
        raise _WasCallable
    if isinstance(plain, list):
        return tuple(map(_restored, plain))
    if not isinstance(plain, dict):
        return plain
    ((kind, content),) = plain.items()
    if kind == "derived":
        return Derived(content)
    if kind == "measured":
        return content if len(content) == 2 else content[0]
    if kind == "parts":
        return {name: _restored(condition) for name, condition in content.items()}
    return CONDITIONS[kind](*map(_restored, content))
