"""Boundary conditions, and the ways to say where each one holds."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from subdiffusion import checks
from subdiffusion.formula.field import Coefficient, DataError
from subdiffusion.problem.parameters import FrozenDict

NAMES = ("dirichlet", "neumann", "periodic")
WANTED = "'dirichlet', 'neumann', 'periodic', or a Dirichlet, Neumann or Robin condition"


@dataclass(frozen=True)
class Dirichlet:
    """The condition u = `value`: a number, a formula or a callable of the coordinates and t.

    >>> import subdiffusion as sd
    >>> held = sd.Problem(0.5, u0=0, boundary={"left": sd.Dirichlet("1 + t")})
    >>> print(f"{sd.solve(held).u[-1, 0]:.6f}")
    2.000000
    """

    value: Coefficient = 0


@dataclass(frozen=True)
class Neumann:
    """The condition κ ∂u/∂n = `flux`, a datum as for `Dirichlet`. A positive flux flows in.

    The balance is ∂ₜᵅ∫u = inflow, so a constant flux g raises the mass as g t^α/Γ(1+α).

    >>> import subdiffusion as sd
    >>> fed = sd.Problem(1, u0=0, T=3, boundary={"left": sd.Neumann(2)})
    >>> print(f"{sd.solve(fed).mass[-1]:.6f}")
    6.000000
    """

    flux: Coefficient = 0


@dataclass(frozen=True)
class Robin:
    """The condition κ ∂u/∂n = `h` (`ambient` − u), with h ≥ 0. Both are data as for `Dirichlet`.

    >>> import subdiffusion as sd
    >>> bath = sd.Problem(1, u0=0, T=50, boundary=sd.Robin(2, ambient=5))
    >>> print(f"{sd.solve(bath).mean[-1]:.6f}")
    5.000000
    """

    h: Coefficient
    ambient: Coefficient = 0

    def __post_init__(self) -> None:
        if not isinstance(self.h, str) and not callable(self.h):
            checks.number("Robin's h", self.h, "a number of at least 0, or a formula", least=0)


Condition = Dirichlet | Neumann | Robin
Boundary = str | Condition | Mapping[str, str | Condition]


def checked_boundary(boundary: Any) -> Boundary:
    """The `boundary` of a problem in a form that can be compared and hashed."""
    if not isinstance(boundary, Mapping):
        return _checked("boundary", boundary, ", or a dict of them by part")
    for part in boundary:
        if not isinstance(part, str):
            wanted = "named by text, such as 'left', 'y < 0' or a mesh's group"
            raise checks.refusal("A part of the boundary", part, wanted)
    return FrozenDict({part: _checked(f"boundary[{part!r}]", c) for part, c in boundary.items()})


def _checked(name: str, condition: Any, more: str = "") -> str | Condition:
    if isinstance(condition, Condition):
        return condition
    if isinstance(condition, str) and condition.lower() in NAMES:
        return condition.lower()
    raise checks.refusal(name, condition, WANTED + more)


def unknown_part(part: str, known: list[str], reason: str = "") -> DataError:
    close = difflib.get_close_matches(part.lower(), known, 1)
    return DataError(
        "boundary",
        f"has no part {part!r}.{f' Did you mean {close[0]!r}?' if close else ''} The parts here "
        f"are {', '.join(map(repr, known))}, or a condition such as 'x < 0.5'.{reason}",
    )
