"""The boundary conditions that a user can give, and the check of the argument `boundary`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.formula.field import Coefficient
from subdiffusion.problem.measured import Series
from subdiffusion.problem.parameters import FrozenDict
from subdiffusion.space.domain import set_frozen_fields

CONDITION_NAMES = ("dirichlet", "neumann", "periodic")
VALID_CONDITIONS = (
    "'dirichlet', 'neumann', 'periodic', or a Dirichlet, Neumann, Robin or Outflow condition"
)


def _read_series(condition: Any) -> None:
    """Replace each array of measurements by a `Series`, which can be compared and hashed."""
    for field in fields(condition):
        given = getattr(condition, field.name)
        if isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0:
            name = f"{type(condition).__name__}'s {field.name}"
            set_frozen_fields(condition, **{field.name: Series.of_times(name, given)})


@dataclass(frozen=True)
class Dirichlet:
    """The condition u = `value`: a number, a formula or a callable of the coordinates and t.

    It may also be a measured series `(t, values)`, which is joined by straight lines.

    >>> import subdiffusion as sd
    >>> problem = sd.Problem(0.5, u0=0, boundary={"left": sd.Dirichlet("1 + t")})
    >>> print(f"{sd.solve(problem).u[-1, 0]:.6f}")
    2.000000
    """

    value: Coefficient | ArrayLike = 0

    def __post_init__(self) -> None:
        _read_series(self)


@dataclass(frozen=True)
class Neumann:
    """The condition κ ∂u/∂n = `flux`, with the outward normal n. A positive flux flows in.

    The flux is a number, a measured series `(t, values)`, or a formula or a callable of the
    coordinates, t and u. With a conservative drift it is the total flux κ ∂u/∂n − b·n u. The mass
    balance is ∂ₜᵅ∫u = inflow, so a constant flux g raises the mass as g t^α/Γ(1+α).

    >>> import subdiffusion as sd
    >>> problem = sd.Problem(1, u0=0, T=3, boundary={"left": sd.Neumann(2)})
    >>> print(f"{sd.solve(problem).mass[-1]:.6f}")
    6.000000
    """

    flux: Coefficient | ArrayLike = 0

    def __post_init__(self) -> None:
        _read_series(self)


@dataclass(frozen=True)
class Robin:
    """The condition κ ∂u/∂n = `h` (`ambient` − u), with the transfer coefficient h ≥ 0.

    Both are a number, a measured series `(t, values)`, or a formula or a callable of the
    coordinates and t. With a conservative drift the left side is the total flux.

    >>> import subdiffusion as sd
    >>> bath = sd.Problem(1, u0=0, T=50, boundary=sd.Robin(2, ambient=5))
    >>> print(f"{sd.solve(bath).mean[-1]:.6f}")
    5.000000
    """

    h: Coefficient | ArrayLike
    ambient: Coefficient | ArrayLike = 0

    def __post_init__(self) -> None:
        _read_series(self)
        if not isinstance(self.h, str | Series) and not callable(self.h):
            checks.number("Robin's h", self.h, "a number of at least 0, or a formula", least=0)


@dataclass(frozen=True)
class Outflow:
    """The condition κ ∂u/∂n = 0 at an outlet, through which the drift carries the substance away.

    >>> import subdiffusion as sd
    >>> ends = {"left": sd.Neumann(3), "right": sd.Outflow()}
    >>> column = sd.Problem(1, u0=0, T=20, boundary=ends, velocity=2, conservative=True)
    >>> print(f"{sd.solve(column, tol=1e-6).at(1)[0, 0]:.4f}")
    1.5000
    """


Condition = Dirichlet | Neumann | Robin | Outflow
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
    if isinstance(condition, str) and condition.lower() == "outflow":
        return Outflow()
    if isinstance(condition, str) and condition.lower() in CONDITION_NAMES:
        return condition.lower()
    raise checks.refusal(name, condition, VALID_CONDITIONS + also_valid)
