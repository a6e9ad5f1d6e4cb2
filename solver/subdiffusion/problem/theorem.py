"""What the paper's theorem says of a problem: the regularity δ, and whether it applies at all."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from subdiffusion.formula import parse
from subdiffusion.formula.features.structure import folded
from subdiffusion.formula.field import Field
from subdiffusion.problem import kappa_features
from subdiffusion.problem.catalogue import INITIAL_DATA, InitialData
from subdiffusion.problem.measured import Lookup
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import facet_masks
from subdiffusion.remarks import Remark, note
from subdiffusion.runtime import cache
from subdiffusion.space.domain import Domain

AT_A_JUMP, AT_A_KINK = 0.5, 1.5  # the δ of initial data that have one
NOT_CONVEX = note(
    "The domain is not convex, so the theorem does not apply: the solution is singular at a "
    "re-entrant corner, and the rates fall below 2 and 1 unless the mesh is graded towards it.",
    code="theorem-not-convex",
)
KAPPA_JUMPS = note(
    "κ jumps. The theorem assumes a smooth κ and does not cover it: the rates can fall unless the "
    "jumps lie on the mesh.",
    code="theorem-kappa-jumps",
)


def regularity(model: Model, u0: Any) -> float | None:
    """δ, from the catalogue or from the `delta` attribute of the datum `u0`, if either tells it."""
    if model.point_masses:
        return -model.domain.dimension / 2
    if model.u0.tree is None:
        return getattr(u0, "delta", None)
    if (named := _in_catalogue(model, u0)) is None:
        return None
    if model.homogeneous_boundary:
        return 2.0 if model.u0.constant == 0 else named.delta(model.homogeneous_boundary)
    return min(max(named.delta("dirichlet"), named.delta("neumann")), _at_the_boundary(model))


def unmet_assumptions(model: Model) -> tuple[Remark, ...]:
    """A note for each reason why the theorem does not apply. They matter only for rates."""
    kappa, domain, T = model.kappa, model.domain, model.T
    key = kappa.tree and ("unmet assumptions", kappa.tree, domain, T)
    found = cache.shared.get(key, lambda: tuple(_on_kappa_and_domain(kappa, domain, T)))
    if not model.extra_terms:
        return found
    *others, last = model.extra_terms
    listed = f"{', '.join(others)} or {last}" if others else last
    uncovered = note(
        f"The theorem does not cover {listed}. The rates 2 and 1 still hold where the solution is "
        "smooth enough.",
        code="theorem-extra-terms",
    )
    return (*found, uncovered)


def _on_kappa_and_domain(kappa: Field, domain: Domain, T: float) -> Iterator[Remark]:
    if not domain.convex:
        yield NOT_CONVEX
    if kappa_features.jumps(kappa, domain, T):
        yield KAPPA_JUMPS
    zeros = kappa_features.zeros(kappa, domain, T)
    places = ["on the boundary"] * zeros.on_boundary + ["at t = 0"] * zeros.at_start
    if places:
        yield note(
            f"κ vanishes {' and '.join(places)}, so the equation degenerates there. It is solved, "
            "but the theorem assumes a κ that stays above a positive bound and does not cover it: "
            "the rates can fall.",
            code="theorem-kappa-vanishes",
        )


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
