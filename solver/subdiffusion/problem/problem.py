"""What to solve, as the user describes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.exact import code
from subdiffusion.exact.derived import derivation_of, understood
from subdiffusion.formula.field import Datum
from subdiffusion.problem import doubts, theorem, typeset
from subdiffusion.problem.boundary import Boundary, checked_boundary
from subdiffusion.problem.catalogue import DOMAINS
from subdiffusion.problem.measured import Measured
from subdiffusion.problem.model import Model
from subdiffusion.problem.parameters import FrozenDict, checked_parameters
from subdiffusion.space.domain import Domain, settle
from subdiffusion.space.reading.mesh_files import as_domain


@dataclass(frozen=True)
class Problem:
    """∂ₜᵅu + b·∇u − div(κ∇u) = f + r(x, t, u) in Ω × (0, T], with the Caputo derivative.

    A datum is a number, a formula, or a callable (x, t), (x, y, t) or (x, y, z, t).

    Args:
        alpha: The order, in (0, 1]. 1 is the heat equation.
        kappa: A positive datum, measured data, or in 2D and 3D a symmetric matrix of data.
        u0: A datum without t, a name from `INITIAL_DATA`, or measured data: a pair of arrays
            (x, values), or on a given mesh one value for each node or cell.
        source: The datum f. As in `u0`, "delta(x - 1/2)" stands for a point.
        T: The final time.
        boundary: "dirichlet" (u = 0), "neumann" (no flux), "periodic", a `Dirichlet`, `Neumann` or
            `Robin` condition, or a dict of these by part: "left", "right", "bottom", "top", "back",
            "front", a condition such as "y < 0", or a mesh's group. The rest has no flux.
        domain: An `Interval`, `Box` or `Polygon`, a name from `DOMAINS`, a mesh, or a mesh file.
        reaction: r, as a formula in u, the coordinates and t, or as a callable (x, t, u).
        velocity: The drift b: a datum, or in 2D and 3D one for each axis.
        parameters: Names that the formulas may use, with their values.

    >>> import subdiffusion as sd
    >>> uptake = sd.Problem(0.6, "D", 0, boundary={"left": sd.Dirichlet(1)}, parameters={"D": 2})
    >>> print(f"{sd.solve(uptake).mean[-1]:.3f}")
    0.921
    """

    alpha: float
    kappa: Datum | ArrayLike | Sequence[Sequence[Datum]] = 1
    u0: Datum | ArrayLike = "step"
    source: Datum = 0
    T: float = 1.0
    boundary: Boundary = "dirichlet"
    domain: Domain = DOMAINS["interval"]
    reaction: Datum = 0
    velocity: Datum | Sequence[Datum] = 0
    parameters: Mapping[str, float] = FrozenDict()

    def __post_init__(self) -> None:
        named = isinstance(self.domain, str) and DOMAINS.get(self.domain.strip().lower())
        domain = as_domain(named or self.domain)
        settle(
            self,
            alpha=checks.number("alpha", self.alpha, "a number in (0, 1]", above=0, most=1),
            T=checks.number("T", self.T, "a positive, finite number", above=0),
            boundary=checked_boundary(self.boundary),
            domain=domain,
            parameters=checked_parameters(self.parameters),
            kappa=_frozen("kappa", self.kappa, domain.dimension),
            u0=_frozen("u0", self.u0, domain.dimension),
            velocity=tuple(self.velocity) if _listed(self.velocity) else self.velocity,  # type: ignore[arg-type]
        )
        if fit := getattr(self.u0, "_fitted", None):  # data of a given δ follow domain and boundary
            settle(self, u0=fit(self.domain, self.boundary))
        self._model.check()

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _model(self) -> Model:
        return understood(self.__getstate__())

    @cached_property
    def delta(self) -> float | None:
        """The regularity δ of u₀, or None if it is not known."""
        return theorem.regularity(self._model, self.u0)

    @cached_property
    def covered(self) -> bool:
        """Whether the paper's theorem applies. If not, `remarks` says why."""
        return not self._exceptions

    @cached_property
    def remarks(self) -> tuple[str, ...]:
        """Where this problem lies outside the theorem, and what to know of how it was read."""
        return (*self._exceptions, *doubts.about(self._model, self.__getstate__()))

    @cached_property
    def _exceptions(self) -> tuple[str, ...]:
        return theorem.exceptions(self._model)

    def latex(self) -> list[str]:
        r"""The equation, its data and its domain as they were understood, one line for each.

        >>> Problem(0.5, kappa="1 + x²").latex()[1]
        '\\kappa = 1 + {x}^{2}'
        """
        exact = derivation_of(self._model)
        return typeset.lines(self._model) + ([f"u = {exact.field.latex}"] if exact else [])

    def code(self, language: str = "numpy") -> str:
        """The source, u₀, the boundary data and the coefficients, as text that is ready to paste.

        `language` is "numpy", "matlab" (which Octave runs too) or "latex".

        >>> print(Problem(0.5, u0=0, source="t x²").code("matlab").splitlines()[4])
        source = @(x, t) t.*x.^2;
        """
        language = checks.choice("language", language, code.LANGUAGES)
        if language != "latex":
            return code.program(self._model, language)
        lines = " \\\\\n&".join([rf"\alpha = {self.alpha:.12g}", *self.latex()])
        lines = lines.replace(r" \lt ", " < ").replace(r" \gt ", " > ")  # which only browsers know
        return f"\\begin{{aligned}}\n&{lines}\n\\end{{aligned}}\n"

    def evaluate(self, datum: Datum, x: ArrayLike, t: float = 0.0) -> Array:
        """A datum at the time `t` and the points `x`, which are (P,) in 1D and else (P, d).

        `datum` is "u0", "kappa" or "source" for the problem's own, less any delta, or a formula or
        callable of the coordinates and t. The result is (P,), with NaN where it is undefined.

        >>> Problem(0.5, kappa="1 + x t").evaluate("kappa", [0, 0.5], t=2).tolist()
        [1.0, 2.0]
        """
        model = self._model
        own = isinstance(datum, str) and datum in ("u0", "kappa", "source")
        field = getattr(model, str(datum)) if own else model.field("datum", datum)
        points = np.asarray(x, dtype=float).reshape(-1, self.domain.dimension)
        return field(points.T, np.array([t], dtype=float))[0]

    def _repr_latex_(self) -> str:
        lines = [rf"\alpha = {self.alpha:g}", *self.latex()]
        return r"$$\begin{aligned}&" + r" \\ &".join(lines) + r"\end{aligned}$$"


def model_of(problem: Problem) -> Model:
    """The problem as the rest of the library sees it. Refuses what is no Problem."""
    if not isinstance(problem, Problem):
        raise checks.refusal("problem", problem, "a Problem")
    return problem._model


def _listed(datum: Any) -> bool:
    return isinstance(datum, list | tuple) or getattr(datum, "ndim", 0) > 0


def _frozen(name: str, datum: Any, dimension: int) -> Any:
    """Arrays as values that can be compared: a matrix κ as tuples, and else measured data."""
    if not _listed(datum):
        return datum
    rows = list(datum.to_numpy().T if hasattr(datum, "columns") else datum)
    square = len(rows) == dimension and all(_listed(r) and len(r) == dimension for r in rows)
    if name == "kappa" and square and dimension > 1:
        return tuple(map(tuple, rows))
    return Measured.of(name, rows, dimension)
