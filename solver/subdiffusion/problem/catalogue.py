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
    """u₀ lies in Ḣ^s for every s below its δ, which depends on the boundary condition."""

    label: str
    dirichlet_delta: float
    neumann_delta: float
    _write: Callable[[Domain], str | None]

    def formula(self, domain: Domain) -> str | None:
        """The formula fitted to `domain`, or None where these data have no counterpart."""
        return self._write(domain)

    def delta(self, boundary: str = "dirichlet") -> float:
        return self.dirichlet_delta if boundary == "dirichlet" else self.neumann_delta


def _shifted(name: str, origin: float) -> str:
    return f"({name} {'-' if origin > 0 else '+'} {abs(origin)!r})" if origin else name


def _product(factor: str, *domains: type) -> Callable[[Domain], str | None]:
    """One factor for each axis, in a coordinate that runs from 0 to 1 across the domain."""

    def write(domain: Domain) -> str | None:
        if not isinstance(domain, domains):
            return None
        factors = []
        for name, (low, high) in zip("xyz", domain.bounds.T.tolist(), strict=False):
            unit = _shifted(name, low)
            factors.append(factor.format(x=unit if high - low == 1 else f"({unit}/{high - low!r})"))
        return factors[0] if len(factors) == 1 else "*".join(f"({text})" for text in factors)

    return write


def _radial(profile: str, on_line: str | None = None) -> Callable[[Domain], str | None]:
    """A function of the squared distance from a point well inside the domain."""

    def write(domain: Domain) -> str | None:
        if domain.dimension == 1:
            return on_line and _product(on_line, Interval)(domain)
        centre, radius = inner_ball(domain)
        square = " + ".join(f"{_shifted(n, c)}^2" for n, c in zip("xyz", centre, strict=False))
        return profile.format(square=square, radius=radius)

    return write


def inner_ball(domain: Domain) -> tuple[list[float], float]:
    """Round figures for a ball of 0.6 times the size of about the largest that fits."""
    if isinstance(domain, Box):
        centre, room = domain.bounds.mean(axis=0), np.ptp(domain.bounds, axis=0).min() / 2
    else:
        from scipy.spatial import KDTree

        plain = Polygon(domain.vertices) if isinstance(domain, Polygon) else domain
        mesh = plain.mesh(plain.resolution(4000))
        clearance = KDTree(mesh.points[mesh.boundary]).query(mesh.points)[0]
        centre, room = mesh.points[clearance.argmax()], clearance.max()
    digits = 1 - int(np.floor(np.log10(0.6 * room)))
    return [round(float(value), digits) + 0.0 for value in centre], round(0.6 * float(room), digits)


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


def _regular(sides: int) -> Polygon:
    """The regular polygon in the unit circle."""
    angles = (k * pi / (sides // 2) for k in range(sides))
    return Polygon([(round(cos(angle), 15), round(sin(angle), 15)) for angle in angles])


DOMAINS = MappingProxyType(
    {
        "interval": Interval(0, 1),
        "square": Box((0, 0), (1, 1)),
        "triangle": Polygon([(0, 0), (1, 0), (0.5, sin(pi / 3))]),
        "hexagon": _regular(6),
        "disc": _regular(32),  # meshes that followed the circle would not nest
        "l-shape": Polygon([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)]),
        "cube": Box((0, 0, 0), (1, 1, 1)),
    }
)
