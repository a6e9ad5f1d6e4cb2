"""The class `Problem`: the equation with its domain, initial value and boundary conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.formula.field import Coefficient
from subdiffusion.problem import code, inputs, theorem, typeset
from subdiffusion.problem.boundary import Boundary
from subdiffusion.problem.catalogue import DOMAINS
from subdiffusion.problem.derived.model import build_model
from subdiffusion.problem.inputs import declare, declared
from subdiffusion.problem.memory import CAPUTO
from subdiffusion.problem.model import Model
from subdiffusion.problem.parameters import FrozenDict
from subdiffusion.problem.remarks import about_inputs, about_quadrature
from subdiffusion.remarks import Remark, ordered
from subdiffusion.space.domain import Domain, set_frozen_fields
from subdiffusion.space.reading.mesh_files import as_domain


@dataclass(frozen=True)
class Problem:
    """c ∂ₜᵅu + b·∇u − div(κ∇u) = f + r(x, t, u) in Ω × (0, T], with the Caputo derivative.

    Each coefficient may be a number, a formula, or a callable (x, t), (x, y, t) or (x, y, z, t).

    Args:
        alpha: The order, in (0, 1]. 1 is the heat equation.
        kappa: The diffusivity κ: a positive coefficient, measured data, or in 2D and 3D a
            symmetric matrix of coefficients. It may depend on u, as the reaction does.
        u0: The initial value: a coefficient without t, a name from `INITIAL_DATA`, or measured
            data. These are a pair of arrays (x, values), or on a given mesh one value for each
            node or cell.
        source: The coefficient f. Here and in `u0`, "delta(x - 1/2)" is a Dirac delta at x = 1/2.
        T: The final time.
        boundary: "dirichlet" (u = 0), "neumann" (no flux), "periodic", a `Dirichlet`, `Neumann`,
            `Robin` or `Outflow` condition, or a dict of these by part: "left", "right", "bottom",
            "top", "back", "front", a condition such as "y < 0", or a mesh's group. Where the dict
            sets no condition, the flux is zero.
        domain: An `Interval`, `Box` or `Polygon`, a name from `DOMAINS`, a mesh, or a mesh file.
        reaction: r, as a formula in u, the coordinates and t, or as a callable (x, t, u).
        velocity: The drift b: a coefficient, or in 2D and 3D one for each axis.
        parameters: Names that the formulas may use, with their values.
        capacity: c, a positive coefficient without t, or measured data. The mass is then ∫cu.
        conservative: Whether the drift is div(bu), as for a force, in place of b·∇u. A boundary
            flux is then the total flux κ ∂u/∂n − b·n u, so "neumann" is a closed wall.
        memory: The Laplace symbol φ(s) of the operator in time, as a formula in s, α and the
            parameters. φ(∂ₜ)(u − u₀) then takes the place of ∂ₜᵅu. For example, "s + b s^α" is
            mobile–immobile transport.

    >>> import subdiffusion as sd
    >>> uptake = sd.Problem(0.6, "D", 0, boundary={"left": sd.Dirichlet(1)}, parameters={"D": 2})
    >>> print(f"{sd.solve(uptake).mean[-1]:.3f}")
    0.921
    """

    alpha: float = declare(inputs.PositiveNumber(wanted="a number in (0, 1]", maximum=1))
    kappa: Coefficient | ArrayLike | Sequence[Sequence[Coefficient]] = declare(
        inputs.Diffusivity(symbol=r"\kappa"), default=1
    )
    u0: Coefficient | ArrayLike = declare(
        inputs.InitialValue(symbol="u_0", term="a point mass"), default="step"
    )
    source: Coefficient = declare(inputs.Source(symbol="f", term="a point source"), default=0)
    T: float = declare(inputs.PositiveNumber(), default=1.0)
    boundary: Boundary = declare(inputs.BoundaryConditions(), default="dirichlet")
    domain: Domain = declare(inputs.Region(), default=DOMAINS["interval"])
    reaction: Coefficient = declare(inputs.ReactionRate(symbol="r", term="a reaction"), default=0)
    velocity: Coefficient | Sequence[Coefficient] = declare(
        inputs.Vector(symbol="b", term="drift"), default=0
    )
    parameters: Mapping[str, float] = declare(inputs.Parameters(), default=FrozenDict())
    capacity: Coefficient | ArrayLike = declare(
        inputs.Capacity(symbol="c", term="a capacity"), default=1
    )
    conservative: bool = declare(inputs.Flag(), default=False)
    memory: str = declare(inputs.MemorySymbol(symbol=r"\varphi(s)"), default=CAPUTO)

    def __post_init__(self) -> None:
        named = isinstance(self.domain, str) and DOMAINS.get(self.domain.strip().lower())
        domain = as_domain(named or self.domain)
        for name, kind in declared(self).items():
            set_frozen_fields(self, **{name: kind.normalise(name, getattr(self, name), domain)})
        # The u₀ of `with_regularity` is a sum of eigenfunctions, which depend on these two inputs.
        if adapt := getattr(self.u0, "_adapted_to", None):
            set_frozen_fields(self, u0=adapt(self.domain, self.boundary))
        self._model.check()

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _model(self) -> Model:
        # A plain `Model`, unless the inputs are derived from a manufactured solution.
        return build_model(declared(self), self.__getstate__())

    @cached_property
    def delta(self) -> float | None:
        """The regularity δ of u₀ on the scale of the spaces Ḣ^δ, or None if it is not known."""
        return theorem.regularity(self._model, self.u0)

    @cached_property
    def covered(self) -> bool:
        """Whether the paper's theorem applies. If not, `remarks` says why."""
        return not self._unmet_assumptions

    @cached_property
    def remarks(self) -> tuple[Remark, ...]:
        """Warnings and notes on how the inputs were read, and where the theorem does not apply."""
        return ordered(self._unmet_assumptions, input_remarks(self))

    @cached_property
    def _quick_remarks(self) -> tuple[Remark, ...]:
        return about_inputs(self._model)

    @cached_property
    def _unmet_assumptions(self) -> tuple[Remark, ...]:
        return theorem.unmet_assumptions(self._model)

    def latex(self) -> list[str]:
        r"""The equation, its data and its domain as they were understood, one line for each.

        >>> Problem(0.5, kappa="1 + x²").latex()[1]
        '\\kappa = 1 + {x}^{2}'
        """
        return list(typeset.lines(self._model).values())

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
        # A browser's typesetter knows \lt and \gt, but LaTeX itself does not.
        lines = lines.replace(r" \lt ", " < ").replace(r" \gt ", " > ")
        return f"\\begin{{aligned}}\n&{lines}\n\\end{{aligned}}\n"

    def evaluate(self, datum: Coefficient, x: ArrayLike, t: float = 0.0) -> Array:
        """The values of a coefficient at the points `x` and the time `t`.

        Args:
            datum: What to evaluate. "u0", "kappa" and "source" name the problem's own inputs,
                without any Dirac delta. It may also be a formula or a callable of the coordinates
                and t.
            x: The points, of the shape (P,) in 1D and otherwise (P, d).
            t: The time.

        Returns:
            An array (P,), with NaN where the coefficient is undefined.

        >>> Problem(0.5, kappa="1 + x t").evaluate("kappa", [0, 0.5], t=2).tolist()
        [1.0, 2.0]
        """
        model = self._model
        if datum == "kappa" and model.nonlinear_kappa:
            raise checks.refusal("datum", datum, "a coefficient that does not depend on u")
        if isinstance(datum, str) and datum in ("u0", "kappa", "source"):
            field = getattr(model, datum)
        else:
            field = model.field("datum", datum)
        points = np.asarray(x, dtype=float).reshape(-1, self.domain.dimension)
        return field(points.T, np.array([t], dtype=float))[0]

    def _repr_latex_(self) -> str:
        lines = [rf"\alpha = {self.alpha:g}", *self.latex()]
        return r"$$\begin{aligned}&" + r" \\ &".join(lines) + r"\end{aligned}$$"


def model_of(problem: Problem) -> Model:
    """The parsed form of the problem. Anything but a Problem raises an ArgumentError."""
    if not isinstance(problem, Problem):
        raise checks.refusal("problem", problem, "a Problem")
    return problem._model


def input_remarks(problem: Problem, quick: bool = False) -> tuple[Remark, ...]:
    """The problem's remarks without the notes on the theorem, for a result that shows no rates.

    With `quick`, those that take a trial integration are left out too.
    """
    return ordered(problem._quick_remarks, () if quick else about_quadrature(problem._model))
