"""What the paper's theorem says of a problem: the regularity δ, and whether it applies at all."""

from typing import Any

import numpy as np

from subdiffusion.formula import parse
from subdiffusion.formula.features.structure import folded
from subdiffusion.problem import diagnosis
from subdiffusion.problem.catalogue import INITIAL_DATA, InitialData
from subdiffusion.problem.measured import Lookup
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import facet_masks
from subdiffusion.runtime import cache

AT_A_JUMP, AT_A_KINK = 0.5, 1.5


def regularity(model: Model, u0: Any) -> float | None:
    """δ, from the catalogue or from the `delta` attribute of the datum `u0`, if either tells it."""
    if model.point_masses:
        return -model.domain.dimension / 2
    if model.u0.tree is None:
        return getattr(u0, "delta", None)
    if (named := _in_catalogue(model, u0)) is None:
        return None
    if model.plain_boundary:
        return 2.0 if model.u0.constant == 0 else named.delta(model.plain_boundary)
    return min(max(named.delta("dirichlet"), named.delta("neumann")), _at_the_boundary(model))


def exceptions(model: Model) -> tuple[str, ...]:
    """Why the theorem does not apply; nothing if it does."""
    tree = model.kappa.tree
    found = cache.shared.get(
        tree and ("remarks", tree, model.domain, model.T),
        lambda: diagnosis.remarks(model.kappa, model.domain, model.T),
    )
    if not model.extras:
        return found
    *others, last = model.extras
    listed = f"{', '.join(others)} or {last}" if others else last
    hope = "The rates 2 and 1 still hold where the solution is smooth enough."
    return (*found, f"The theorem does not cover {listed}. {hope}")


def _in_catalogue(model: Model, u0: Any) -> InitialData | None:
    tree = model.u0.tree
    if model.u0.constant is not None:
        return INITIAL_DATA["constant"]
    if isinstance(u0, str) and (named := INITIAL_DATA.get(u0.strip().lower())):
        return named
    if tree is None or isinstance(tree, Lookup):
        return None
    for data in INITIAL_DATA.values():
        text = data.formula(model.domain)
        if text and folded(parse(text, model.u0.variables)) == folded(tree):
            return data
    return None


def _at_the_boundary(model: Model) -> float:
    """A held value that differs from u₀ is a jump, and a flux that differs from its is a kink."""
    domain = model.domain
    mesh = domain.mesh(domain.resolution(300))
    size = abs(model.u0(mesh.inner_points(64))).max()
    delta = 2.0 if model.u0.constant is not None else AT_A_KINK
    for part, mask in zip(model.parts, facet_masks(model.parts, domain, mesh), strict=True):
        points = mesh.points[np.unique(mesh.facets.nodes[mask])].T
        wanted = 0.0 if part.kind == "neumann" else model.u0(points)
        differs = not (abs(part.value(points) - wanted) <= 1e-12 * size).all()
        if differs and part.kind != "periodic":
            delta = min(delta, AT_A_JUMP if part.kind == "dirichlet" else AT_A_KINK)
    return delta
