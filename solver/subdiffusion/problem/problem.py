"""What to solve."""

from collections.abc import Hashable
from dataclasses import dataclass, fields
from functools import cached_property
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.formula import parse
from subdiffusion.formula.field import DataError, Datum, Field
from subdiffusion.formula.structure import folded
from subdiffusion.problem import diagnosis, sampling, typeset
from subdiffusion.problem.catalogue import DOMAINS, INITIAL_DATA
from subdiffusion.runtime import cache
from subdiffusion.space.domain import Domain, settle
from subdiffusion.space.elements import Space
from subdiffusion.space.mesh_files import as_domain

BOUNDARIES = ("dirichlet", "neumann")


@dataclass(frozen=True)
class Problem:
    """∂ₜᵅu − div(κ∇u) = f in Ω × (0, T], with u(0) = u₀ and the Caputo derivative.

    `kappa` and `source` are numbers, formulas or callables (x, t), (x, y, t) or (x, y, z, t).
    `u0` is the same without t, or a name from `INITIAL_DATA`. Both boundary conditions are
    homogeneous. `domain` may also be a name from `DOMAINS`, a mesh of scikit-fem or a mesh file.
    """

    alpha: float
    kappa: Datum = 1
    u0: Datum = "step"
    source: Datum = 0
    T: float = 1.0
    boundary: str = "dirichlet"
    domain: Domain = DOMAINS["interval"]

    def __post_init__(self) -> None:
        named = isinstance(self.domain, str) and DOMAINS.get(self.domain.strip().lower())
        settle(
            self,
            alpha=checks.number("alpha", self.alpha, "a number in (0, 1]", above=0, most=1),
            T=checks.number("T", self.T, "a positive, finite number", above=0),
            boundary=checks.choice("boundary", self.boundary, BOUNDARIES),
            domain=as_domain(named or self.domain),
        )
        if fit := getattr(self.u0, "_fitted", None):  # data of a given δ follow domain and boundary
            settle(self, u0=fit(self.domain, self.boundary))
        diagnosis.require_valid(self._kappa, self._u0, self._source, self.domain, self.T)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def delta(self) -> float | None:
        """The regularity of u₀, if the catalogue or the datum's own `delta` attribute tells it."""
        if (tree := self._u0.tree) is None:
            return getattr(self.u0, "delta", None)
        if self._u0.constant is not None:
            return INITIAL_DATA["constant"].delta(self.boundary) if self._u0.constant else 2.0
        if isinstance(self.u0, str) and (named := INITIAL_DATA.get(self.u0.strip().lower())):
            return named.delta(self.boundary)
        for data in INITIAL_DATA.values():
            text = data.formula(self.domain)
            if text and folded(parse(text, self._u0.variables)) == folded(tree):
                return data.delta(self.boundary)
        return None

    @cached_property
    def remarks(self) -> tuple[str, ...]:
        """Where this problem lies outside the paper's theorem, and what sampling may miss."""
        data = (self._kappa, self._u0, self._source)
        doubts = (doubt for field in data for doubt in sampling.doubts(field, self.domain, self.T))
        return (*self._beyond_theorem, *doubts)

    @cached_property
    def _beyond_theorem(self) -> tuple[str, ...]:
        tree = self._kappa.tree
        return cache.shared.get(
            tree and ("remarks", tree, self.domain, self.T),
            lambda: diagnosis.remarks(self._kappa, self.domain, self.T),
        )

    def latex(self) -> list[str]:
        """The equation, κ, u₀, f if there is one, and the domain, as they were understood."""
        return typeset.equation(
            self._kappa, self._u0, self._source, self.domain, self.T, self.boundary
        )

    def evaluate(self, datum: Datum, x: ArrayLike, t: float = 0.0) -> Array:
        """A datum at the time `t` and the points `x`, which are (P,) in 1D and else (P, d).

        `datum` is "u0", "kappa" or "source" for the problem's own, or any formula or callable of
        the coordinates and t. The result is (P,), with NaN where the datum is undefined.

        >>> Problem(0.5, kappa="1 + x t").evaluate("kappa", [0, 0.5], t=2).tolist()
        [1.0, 2.0]
        """
        own = {"u0": self._u0, "kappa": self._kappa, "source": self._source}
        field = own.get(datum) if isinstance(datum, str) else None
        points = np.asarray(x, dtype=float).reshape(-1, self.domain.dimension)
        return (field or self._field("datum", datum))(points.T, np.array([t], dtype=float))[0]

    def _repr_latex_(self) -> str:
        lines = [rf"\alpha = {self.alpha:g}", *self.latex()]
        return r"$$\begin{aligned}&" + r" \\ &".join(lines) + r"\end{aligned}$$"

    # The rest serves the library itself.

    def _field(self, name: str, datum: Datum, timed: bool = True) -> Field:
        """A function of space, and of time if `timed`, for this problem."""
        variables = "xyz"[: self.domain.dimension] + "t" * timed
        field = Field.of(name, datum, variables, self.alpha)
        return sampling.tried(field, self.domain, self.T)

    @cached_property
    def _kappa(self) -> Field:
        return self._field("kappa", self.kappa)

    @cached_property
    def _source(self) -> Field:
        return self._field("source", self.source)

    @cached_property
    def _u0(self) -> Field:
        datum = self.u0
        if isinstance(datum, str) and (named := INITIAL_DATA.get(datum.strip().lower())):
            if (formula := named.formula(self.domain)) is None:
                names = [n for n, data in INITIAL_DATA.items() if data.formula(self.domain)]
                reason = f"= {datum!r} does not exist on this domain, which has {', '.join(names)}."
                raise DataError("u0", reason)
            datum = formula
        return self._field("u0", datum, timed=False)

    def _space(self, M: int) -> Space:
        return Space(self.domain.mesh(M), self.boundary == "dirichlet")

    def _key(self, start: np.ndarray | None = None) -> Hashable | None:
        """The problem by value, or None if a callable leaves that open.

        A callable u₀ acts only through its projection `start`, which can stand in for it.
        """
        u0 = self._u0.tree or (None if start is None else sha256(start.tobytes()).digest())
        parts = (self._kappa.tree, self._source.tree, u0)
        return None if None in parts else (self.alpha, self.T, self.boundary, self.domain, *parts)
