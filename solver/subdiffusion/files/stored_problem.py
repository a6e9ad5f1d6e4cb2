"""Converts a problem to data that JSON can store, and back. A callable is stored as None."""

from collections.abc import Mapping
from typing import Any

from subdiffusion.problem.boundary import Dirichlet, Neumann, Outflow, Robin
from subdiffusion.problem.derived.model import Derived
from subdiffusion.problem.inputs import Input, Parameters, Region, declared
from subdiffusion.problem.measured import Measured, Series
from subdiffusion.problem.problem import Problem
from subdiffusion.space.box import Box
from subdiffusion.space.given import GivenLine, GivenMesh
from subdiffusion.space.interval import Interval
from subdiffusion.space.polygon import Polygon

# The keys of these two tables are stored in files, and must not change.
CONDITIONS = {"dirichlet": Dirichlet, "neumann": Neumann, "robin": Robin, "outflow": Outflow}
DOMAINS = {
    "line": GivenLine,
    "interval": Interval,
    "box": Box,
    "polygon": Polygon,
    "mesh": GivenMesh,
}


class _CallableNotStored(Exception):
    """An input was a callable, so the problem cannot be restored."""


def problem_to_dict(problem: Problem) -> dict[str, Any]:
    """Each declared input of the problem, by name, as data that JSON can store."""
    return {
        name: _encode_input(kind, getattr(problem, name))
        for name, kind in declared(problem).items()
    }


def problem_from_dict(
    description: Mapping[str, Any], problem_class: type[Problem] = Problem
) -> Problem | None:
    """The problem with this description, or None if one of its inputs was a callable.

    An input that a file from an earlier release lacks gets its default.
    """
    kinds = declared(problem_class)
    try:
        values = {name: _decode_input(kinds[name], stored) for name, stored in description.items()}
    except _CallableNotStored:
        return None
    return problem_class(**values)


def _encode_input(kind: Input, value: Any) -> Any:
    if isinstance(kind, Region):
        name = next(name for name, known in DOMAINS.items() if isinstance(value, known))
        return {"kind": name, **value._arguments()}
    return dict(value) if isinstance(kind, Parameters) else _encode_value(value)


def _decode_input(kind: Input, stored: Any) -> Any:
    if isinstance(kind, Region):
        arguments = dict(stored)
        return DOMAINS[arguments.pop("kind")](**arguments)
    return stored if isinstance(kind, Parameters) else _decode_value(stored)


def _encode_value(value: Any) -> Any:
    """A coefficient or a boundary condition. An object becomes {its kind: its content}."""
    if isinstance(value, Derived):
        return {"derived": value.u if value.flux is None else [value.u, value.flux]}
    if isinstance(value, Series):
        return {"measured": [value.x[:, 0].tolist(), value.values.tolist()]}
    if isinstance(value, Measured):
        x = [] if value.x is None else [value.x.tolist()]
        return {"measured": [*x, value.values.tolist()]}
    if isinstance(value, tuple(CONDITIONS.values())):
        return {
            type(value).__name__.lower(): [_encode_value(each) for each in vars(value).values()]
        }
    if isinstance(value, Mapping):
        return {"parts": {name: _encode_value(condition) for name, condition in value.items()}}
    if isinstance(value, tuple):
        return [_encode_value(entry) for entry in value]
    if callable(value):
        return None
    return value if isinstance(value, str | bool) else float(value)


def _decode_value(stored: Any) -> Any:
    if stored is None:
        raise _CallableNotStored
    if isinstance(stored, list):
        return tuple(map(_decode_value, stored))
    if not isinstance(stored, dict):
        return stored
    ((kind, content),) = stored.items()
    if kind == "derived":
        return Derived(content) if isinstance(content, str) else Derived(*content)
    if kind == "measured":
        return content if len(content) == 2 else content[0]
    if kind == "parts":
        return {name: _decode_value(condition) for name, condition in content.items()}
    return CONDITIONS[kind](*map(_decode_value, content))
