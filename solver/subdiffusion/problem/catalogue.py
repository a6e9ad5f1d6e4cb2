"""The catalogue of initial data, each with its regularity δ, and the named domains."""

from collections.abc import Callable
from dataclasses import dataclass
from math import cos, pi, sin
from types import MappingProxyType

import numpy as np

from subdiffusion.space.box import Box
from subdiffusion.space.domain import Domain
from subdiffusion.space.interval import Interval
from subdiffusion.space.polygon import Polygon


@dataclass(frozen=True)
class InitialData:
    """An entry of the catalogue of initial values.

    Its u₀ lies in Ḣ^s for every s below its regularity δ. Since that space is defined by the
    eigenfunctions of the Laplacian, δ depends on the boundary condition.
    """

    label: str
    dirichlet_delta: float
    neumann_delta: float
    _formula_for: Callable[[Domain], str | None]

    def formula(self, domain: Domain) -> str | None:
        """The formula scaled to `domain`, or None if this entry does not exist on that domain."""
        return self._formula_for(domain)

    def delta(self, boundary: str = "dirichlet") -> float:
        """The regularity δ under the homogeneous condition "dirichlet" or "neumann"."""
        return self.dirichlet_delta if boundary == "dirichlet" else self.neumann_delta


def _shifted(name: str, origin: float) -> str:
    """The formula for the coordinate `name` minus `origin`, such as "(x - 0.5)"."""
    return f"({name} {'-' if origin > 0 else '+'} {abs(origin)!r})" if origin else name


def _product(factor: str, *domains: type) -> Callable[[Domain], str | None]:
    """A product of one `factor` for each axis, which exists on these types of domain.

    In `factor`, {x} stands for a coordinate that runs from 0 to 1 across the domain.
    """

    def formula_for(domain: Domain) -> str | None:
        if not isinstance(domain, domains):
            return None
        factors = []
        for name, (low, high) in zip("xyz", domain.bounds.T.tolist(), strict=False):
            unit = _shifted(name, low)
            factors.append(factor.format(x=unit if high - low == 1 else f"({unit}/{high - low!r})"))
        return factors[0] if len(factors) == 1 else "*".join(f"({text})" for text in factors)

    return formula_for


def _radial(profile: str, on_interval: str | None = None) -> Callable[[Domain], str | None]:
    """A radially symmetric function about the centre of the domain's `inner_ball`.

    In `profile`, {square} stands for the squared distance from that centre, and {radius} for the
    ball's radius. In 1D, `on_interval` is used as the factor of `_product`, if it is given.
    """

    def formula_for(domain: Domain) -> str | None:
        if domain.dimension == 1:
            return on_interval and _product(on_interval, Interval)(domain)
        centre, radius = inner_ball(domain)
        square = " + ".join(f"{_shifted(n, c)}^2" for n, c in zip("xyz", centre, strict=False))
        return profile.format(square=square, radius=radius)

    return formula_for


def inner_ball(domain: Domain) -> tuple[list[float], float]:
    """The centre and the radius of a ball that lies well inside the domain.

    The radius is about 0.6 times that of the largest ball that fits. It is rounded to two
    significant digits, and the centre to as many decimals, so that formulas stay short.
    """
    if isinstance(domain, Box):
        centre, largest_radius = domain.bounds.mean(axis=0), np.ptp(domain.bounds, axis=0).min() / 2
    else:
        from scipy.spatial import KDTree

        ungraded = Polygon(domain.vertices) if isinstance(domain, Polygon) else domain
        mesh = ungraded.mesh(ungraded.resolution(4000))
        clearance = KDTree(mesh.points[mesh.boundary]).query(mesh.points)[0]
        centre, largest_radius = mesh.points[clearance.argmax()], clearance.max()
    radius = 0.6 * float(largest_radius)
    digits = 1 - int(np.floor(np.log10(radius)))
    # Adding 0.0 turns −0.0 into 0.0.
    return [round(float(value), digits) + 0.0 for value in centre], round(radius, digits)


INITIAL_DATA = MappingProxyType(
    {
        "step": InitialData(
            "The paper's step", 0.5, 0.5, _product("1/4 <= {x} <= 3/4", Interval, Box)
        ),
        "offset_step": InitialData(
            "A step off the nodes", 0.5, 0.5, _product("1/3 <= {x} <= 5/7", Interval, Box)
        ),
        "disc": InitialData("A disc", 0.5, 0.5, _radial("{square} <= {radius}^2")),
        "constant": InitialData("The constant 1", 0.5, 2.0, lambda domain: "1"),
        "singular": InitialData("x^(−1/4)", 0.25, 0.25, _product("{x}^(-1/4)", Interval)),
        "hat": InitialData(
            "A hat", 1.5, 1.5, _radial("max(0, 1 - sqrt({square})/{radius})", "1 - abs(2*{x} - 1)")
        ),
        "parabola": InitialData("x(1 − x)", 2.0, 1.5, _product("{x}*(1 - {x})", Interval, Box)),
        "sine": InitialData("sin πx", 2.0, 1.5, _product("sin(pi*{x})", Interval, Box)),
        "bump": InitialData(
            "A smooth bump", 2.0, 2.0, _radial("max(0, 1 - ({square})/{radius}^2)^3")
        ),
    }
)


def _regular_polygon(sides: int) -> Polygon:
    """The regular polygon inscribed in the unit circle. The number of `sides` must be even."""
    angles = (k * pi / (sides // 2) for k in range(sides))
    return Polygon([(round(cos(angle), 15), round(sin(angle), 15)) for angle in angles])


DOMAINS = MappingProxyType(
    {
        "interval": Interval(0, 1),
        "square": Box((0, 0), (1, 1)),
        "triangle": Polygon([(0, 0), (1, 0), (0.5, sin(pi / 3))]),
        "hexagon": _regular_polygon(6),
        "disc": _regular_polygon(32),  # meshes that followed the circle would not nest
        "l-shape": Polygon([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)]),
        "cube": Box((0, 0, 0), (1, 1, 1)),
    }
)
