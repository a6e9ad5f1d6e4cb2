"""What a program can see of the library, as plain data. This runs on any release."""

import inspect
from collections.abc import Mapping
from types import ModuleType

import numpy as np
import skfem

import subdiffusion as sd

PROTOCOLS = ("__call__", "__getitem__", "__iter__", "__len__", "_repr_html_")


def signature(function):
    """Each public argument's name, kind and default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # no function, or a built-in one
        return None
    return [[p.name, p.kind.name, _default(p.default)] for p in parameters if p.name[0] != "_"]


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    if hasattr(value, "bounds"):  # a domain, whose repr may gain arguments
        return f"{type(value).__name__} over {np.ravel(value.bounds).tolist()}"
    return repr(value)


def results():
    """One object of each kind that the library hands out."""
    problem = sd.Problem(0.5, "1 + x t", "hat")
    heat = sd.Problem(0.5, u0="sine")
    made = sd.manufactured("t sin(πx)", 0.5)
    data = {"t": [1, 2, 4, 8, 16], "u": [0.78, 0.68, 0.55, 0.38, 0.21]}
    return {
        "Problem": problem,
        "Interval": sd.Interval(),
        "Box": sd.Box(),
        "Polygon": sd.DOMAINS["triangle"],
        "INITIAL_DATA[]": sd.INITIAL_DATA["step"],
        "FormulaError": sd.FormulaError("reason", "text", 0),
        "cache_info()": sd.cache_info(),
        "exact_solution()": sd.exact_solution(heat, 8),
        "solve()": sd.solve(problem, 4, 4),
        "spatial_study()": sd.spatial_study(problem, [4, 8], M_ref=32, N=10),
        "temporal_study()": sd.temporal_study(problem, [4, 8], M=4),
        "splitting_study()": sd.splitting_study(problem, [4, 8], N=10),
        "regularity_study()": sd.regularity_study(heat),
        "spreading_study()": sd.spreading_study(0.5),
        "Dirichlet": sd.Dirichlet(),
        "Neumann": sd.Neumann(),
        "Robin": sd.Robin(1),
        "read_mesh()": sd.read_mesh(skfem.MeshTri().refined(1)),
        "exact_solution(manufactured)": sd.exact_solution(made),
        "check()": sd.check(made, lambda M: sd.solve(made, M)),
        "fit()": sd.fit(sd.Problem(0.5, u0=1), data, measured="mean"),
        "random_walks()": sd.random_walks(0.5, 100),
    }


def interface():
    """{dotted name: its signature, or None if it is no function}."""
    found = {}
    for name in sd.__all__:
        thing = getattr(sd, name)
        found[name] = signature(thing)
        if isinstance(thing, Mapping):
            found |= {f"{name}[{key}]": None for key in thing}
        elif isinstance(thing, ModuleType):
            found |= {f"{name}.{part}": signature(getattr(thing, part)) for part in thing.__all__}
        elif isinstance(thing, type) and issubclass(thing, Exception):
            found |= {f"{name} is a {base.__name__}": None for base in thing.__mro__[1:-3]}
    for name, thing in results().items():
        for member in dir(thing):
            if (member[0] != "_" or member in PROTOCOLS) and member not in dir(Exception):
                method = inspect.getattr_static(thing, member)
                found[f"{name}.{member}"] = (
                    signature(method) if inspect.isfunction(method) else None
                )
        if hasattr(thing, "table"):
            found |= {f"{name}.table[{column}]": None for column in thing.table.reset_index()}
    return found


def solutions():
    """Solves that between them use each thing that a saved file can hold."""
    corner = sd.Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
    problems = {
        "interval": sd.Problem(0.4, "1 + x t", "step", "t^α sin(πx)", 2),
        "graded": sd.Problem(0.7, 2, "x^2", 1, 1, "neumann", sd.Interval(-1, 2, 2, 0.5)),
        "nodes": sd.Problem(1, u0="hat", domain=sd.Interval(nodes=[0, 0.1, 0.5, 1])),
        "rectangle": sd.Problem(0.5, "1 + y", "sine", domain=sd.Box((0, 0), (2, 1))),
        "cube": sd.Problem(0.5, u0="x y z", boundary="neumann", domain=sd.DOMAINS["cube"]),
        "polygon": sd.Problem(0.6, u0="x y", domain=corner),
        "mesh": sd.Problem(0.6, u0=1, domain=skfem.MeshTri().refined(1)),
        "callable": sd.Problem(0.3, u0=lambda x: np.sin(np.pi * x)),
    }
    found = {name: sd.solve(problem, 4, 3) for name, problem in problems.items() if name != "nodes"}
    found["nodes"] = sd.solve(problems["nodes"], 6, 3, 1.5, scheme="l1", projection="ritz")
    return found | general_solutions()


def general_solutions():
    """The same for what format 2 added."""
    ends = {"left": sd.Dirichlet("1 + t"), "right": sd.Robin("h", ambient=2)}
    sides = {"left": "periodic", "right": "periodic", "y > 0.99": sd.Neumann("x")}
    doubled = np.array([[0, 0], [1, 0], [0, 1], [1, 0], [1, 1], [0, 1]], dtype=float)
    welded = sd.read_mesh(skfem.MeshTri(doubled.T, np.array([[0, 1, 2], [3, 4, 5]]).T), weld=True)
    bead = sd.Interval(0, 1, geometry="sphere")
    problems = {
        "parts": sd.Problem(0.6, "D", 0, boundary=ends, parameters={"D": 2, "h": 3}),
        "terms": sd.Problem(0.8, 1, "hat", "delta(x - 1/4)", reaction="u (1 - u)", velocity="x"),
        "matrix": sd.Problem(
            0.5, [[2, 1], [1, "3 + x"]], "y", boundary=sides, domain="square", velocity=(1, "y")
        ),
        "measured": sd.Problem(0.5, ([0, 0.4, 1], [1, 2, 1]), ([0, 0.5, 1], [0, 1, 0])),
        "manufactured": sd.manufactured("(1 + t^2) cos(x)", 0.4, boundary={"left": sd.Robin(2)}),
        "welded": sd.Problem(0.6, u0=1, domain=welded),
    }
    found = {name: sd.solve(problem, 4, 3) for name, problem in problems.items()}
    sphere = sd.Problem(0.6, 0.05, 0, boundary={"right": sd.Dirichlet(1)}, domain=bead)
    return found | {
        "tolerance": sd.solve(sphere, tol=1e-3, times=[0.1, 1]),
        "times": sd.solve(sphere, 8, 5, times=[0.3, 0.1], scheme="l2-1sigma"),
        "kept": sd.solve(sphere, 8, 3, keep=[0.25, 1]),
    }


def described(solution):
    """All that a loaded solution must tell."""
    names = ("M", "N", "gamma", "projection", "scheme", "seconds")
    facts = {name: getattr(solution, name) for name in names}
    facts |= {"mass": solution.mass.tolist(), "problem": None}
    if problem := solution.problem:
        names = ("alpha", "kappa", "u0", "source", "T", "boundary")
        facts["problem"] = {name: getattr(problem, name) for name in names}
        facts["problem"] = {name: _plain(value) for name, value in facts["problem"].items()}
        facts["domain"] = _default(problem.domain)
        facts["terms"] = {
            name: _plain(getattr(problem, name)) for name in ("reaction", "velocity", "parameters")
        }
        facts["levels"] = solution.levels.tolist()
    return facts


def _plain(value):
    """A problem's input as JSON holds it, whatever the private classes are called."""
    if isinstance(value, Mapping):
        return {name: _plain(entry) for name, entry in value.items()}
    if isinstance(value, sd.Dirichlet | sd.Neumann | sd.Robin):
        return [type(value).__name__, _plain(vars(value))]
    if isinstance(value, tuple):
        return [_plain(entry) for entry in value]
    return value if isinstance(value, str | int | float) else "an object"
