"""A problem in LaTeX, as it was understood."""

from subdiffusion.formula.field import Field
from subdiffusion.space.box import Box
from subdiffusion.space.domain import Domain
from subdiffusion.space.interval import Interval
from subdiffusion.space.polygon import Polygon


def equation(
    kappa: Field, u0: Field, source: Field, domain: Domain, T: float, boundary: str
) -> list[str]:
    forced = source.constant != 0
    if isinstance(domain, Interval | Box):
        region = r"\times".join(f"({low:g}, {high:g})" for low, high in domain.bounds.T)
    elif isinstance(domain, Polygon):
        region = rf"\text{{a polygon of {len(domain.vertices)} vertices}}"
    else:
        region = r"\text{a polygon}" if domain.dimension == 2 else r"\text{a polyhedron}"
    condition = "u = 0" if boundary == "dirichlet" else r"\partial_n u = 0"
    return [
        rf"\partial_t^\alpha u - \operatorname{{div}}(\kappa\nabla u) = {'f' if forced else 0}",
        rf"\kappa = {kappa.latex}",
        rf"u_0 = {u0.latex}",
        *([f"f = {source.latex}"] if forced else []),
        rf"\Omega = {region},\ {condition}\text{{ on }}\partial\Omega,\ T = {T:g}",
    ]
