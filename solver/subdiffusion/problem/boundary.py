"""The boundary conditions that a user can give, and the check of the argument `boundary`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from subdiffusion import checks
from subdiffusion.formula.field import Coefficient
from subdiffusion.problem.parameters import FrozenDict

CONDITION_NAMES = ("dirichlet", "neumann", "periodic")
VALID_CONDITIONS = "'dirichlet', 'neumann', 'periodic', or a Dirichlet, Neumann or Robin condition"


@dataclass(frozen=True)
class Dirichlet:
    """The condition u = `value`: a number, a formula or a callable of the coordinates and t.

    >>> import subdiffusion as sd
    >>> problem = sd.Problem(0.5, u0=0, boundary={"left": sd.Dirichlet("1 + t")})
    >>> print(f"{sd.solve(problem).u[-1, 0]:.6f}")
    2.000000
    """

    value: Coefficient = 0


@dataclass(frozen=True)
class Neumann:
    """The condition κ ∂u/∂n = `flux`, with the outward normal n. A positive flux flows in.

    The flux is a number, a formula or a callable of the coordinates and t. The mass balance is
    ∂ₜᵅ∫u = inflow, so a constant flux g raises the mass as g t^α/Γ(1+α).

    >>> import subdiffusion as sd
    >>> problem = sd.Problem(1, u0=0, T=3, boundary={"left": sd.Neumann(2)})
    >>> print(f"{sd.solve(problem).mass[-1]:.6f}")
    6.000000
    """

    flux: Coefficient = 0


@dataclass(frozen=True)
class Robin:
    """The condition κ ∂u/∂n = `h` (`ambient` − u), with the transfer coefficient h ≥ 0.

    Both are a number, a formula or a callable of the coordinates and t.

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
        return _checked_condition("boundary", boundary, ", or a dict of them by part")
    for part in boundary:
        if not isinstance(part, str):
            wanted = "named by text, such as 'left', 'y < 0' or a mesh's group"
            raise checks.refusal("A part of the boundary", part, wanted)
    return FrozenDict(
        {part: _checked_condition(f"boundary[{part!r}]", c) for part, c in boundary.items()}
    )


def _checked_condition(name: str, condition: Any, also_valid: str = "") -> str | Condition:
    """The condition, or its name in lower case. `also_valid` extends the error message."""
    if isinstance(condition, Condition):
        return condition
    if isinstance(condition, str) and condition.lower() in CONDITION_NAMES:
        return condition.lower()
    raise checks.refusal(name, condition, VALID_CONDITIONS + also_valid)
