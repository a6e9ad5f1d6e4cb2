"""A problem as the plain data that JSON holds, and back. A callable becomes None."""

from collections.abc import Mapping
from typing import Any

from subdiffusion.exact.derived import Derived
from subdiffusion.problem.boundary import Dirichlet, Neumann, Robin
from subdiffusion.problem.measured import Measured
from subdiffusion.problem.problem import Problem
from subdiffusion.space.box import Box
from subdiffusion.space.given import GivenLine, GivenMesh
from subdiffusion.space.interval import Interval
from subdiffusion.space.polygon import Polygon

DATA = ("kappa", "u0", "source", "boundary", "reaction", "velocity")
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
    kind = next(name for name, known in DOMAINS.items() if isinstance(problem.domain, known))
    return {
        "alpha": problem.alpha,
        "T": problem.T,
        "parameters": dict(problem.parameters),
        "domain": {"kind": kind, **problem.domain._arguments()},
        **{name: _plain(getattr(problem, name)) for name in DATA},
    }


def rebuilt(description: Mapping[str, Any]) -> Problem | None:
    """None if the problem held a callable. What format 1 lacks gets its default."""
    try:
        data = {name: _restored(description[name]) for name in DATA if name in description}
    except _WasCallable:
        return None
    domain = dict(description["domain"])
    return Problem(**{**description, **data, "domain": DOMAINS[domain.pop("kind")](**domain)})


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
