"""Finds the regularity δ of u₀, and whether the paper's theorem applies to a problem.

The paper is K. Mustapha, "FEM for time-fractional diffusion equations, novel optimal error
analyses". For a convex domain, a smooth κ and u₀ in Ḣ^δ with 0 ≤ δ ≤ 2, it proves for P1 elements

    ‖u − uₕ‖ + h‖∇(u − uₕ)‖ ≤ C h² t^(−α(2−δ)/2).
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from subdiffusion.formula import parse
from subdiffusion.formula.features.structure import fold_constants
from subdiffusion.formula.field import Field
from subdiffusion.problem import kappa_features
from subdiffusion.problem.catalogue import INITIAL_DATA, InitialData
from subdiffusion.problem.measured import Interpolant
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import facet_masks
from subdiffusion.remarks import Remark, note
from subdiffusion.runtime import cache
from subdiffusion.space.domain import Domain

DELTA_OF_JUMP, DELTA_OF_KINK = 0.5, 1.5  # the regularity of a u₀ with a jump or with a kink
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
    """The regularity δ of the initial value, or None if it is not known. `u0` is the user's input.

    It is known for a Dirac delta, for an entry of the catalogue, and for a callable that has the
    attribute `delta`.
    """
    if model.point_masses:
        return -model.domain.dimension / 2
    if model.u0.tree is None:
        return getattr(u0, "delta", None)
    if (entry := _catalogue_entry(model, u0)) is None:
        return None
    if model.homogeneous_boundary and not model.conservative:
        return 2.0 if model.u0.constant == 0 else entry.delta(model.homogeneous_boundary)
    return min(
        max(entry.delta("dirichlet"), entry.delta("neumann")), _delta_allowed_by_boundary(model)
    )


def unmet_assumptions(model: Model) -> tuple[Remark, ...]:
    """A note for each reason why the theorem does not apply. They matter only for rates."""
    kappa, domain, T = model.kappa, model.domain, model.T
    key = kappa.tree and ("unmet assumptions", kappa.tree, domain, T)
    found = cache.shared.get(key, lambda: tuple(_notes_on_kappa_and_domain(kappa, domain, T)))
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


def _notes_on_kappa_and_domain(kappa: Field, domain: Domain, T: float) -> Iterator[Remark]:
    if not domain.convex:
        yield NOT_CONVEX
    if kappa_features.jumps(kappa, domain, T):
        yield KAPPA_JUMPS
    zeros = kappa_features.zeros(kappa, domain, T)
    where = []
    if zeros.on_boundary:
        where.append("on the boundary")
    if zeros.at_start:
        where.append("at t = 0")
    if where:
        yield note(
            f"κ vanishes {' and '.join(where)}, so the equation degenerates there. It is solved, "
            "but the theorem assumes a κ that stays above a positive bound and does not cover it: "
            "the rates can fall.",
            code="theorem-kappa-vanishes",
        )


def _catalogue_entry(model: Model, u0: Any) -> InitialData | None:
    """The entry of the catalogue that u₀ names or whose formula it has, if any."""
    tree = model.u0.tree
    if model.u0.constant is not None:
        return INITIAL_DATA["constant"]
    if isinstance(u0, str) and (entry := INITIAL_DATA.get(u0.strip().lower())):
        return entry
    if tree is None or isinstance(tree, Interpolant):
        return None
    for data in INITIAL_DATA.values():
        text = data.formula(model.domain)
        if text and fold_constants(parse(text, model.u0.variables)) == fold_constants(tree):
            return data
    return None


def _delta_allowed_by_boundary(model: Model) -> float:
    """The largest δ that the compatibility of u₀ with the boundary conditions at t = 0 allows.

    A Dirichlet value that differs from u₀ acts like a jump, and a flux that differs from that of u₀
    acts like a kink. Only a constant u₀ has a known flux, so any other gets at most a kink's δ.
    """
    domain = model.domain
    mesh = domain.mesh(domain.resolution(300))
    size = abs(model.u0(mesh.inner_points(64))).max()
    delta = 2.0 if model.u0.constant is not None else DELTA_OF_KINK
    for part, mask in zip(model.parts, facet_masks(model.parts, domain, mesh), strict=True):
        points = mesh.points[np.unique(mesh.facets.nodes[mask])].T
        compatible = 0.0 if part.kind == "neumann" else model.u0(points)
        value = part.value(points)
        if part.nonlinear:
            value = value + part.nonlinear(points, np.zeros(1), model.u0(points))
        differs = not (abs(value - compatible) <= 1e-12 * size).all()
        if model.conservative and part.kind in ("neumann", "robin") and not part.outflow:
            differs |= bool(model.u0(points).any())  # the drift adds to the flux of u₀
        if differs and part.kind != "periodic":
            delta = min(delta, DELTA_OF_JUMP if part.kind == "dirichlet" else DELTA_OF_KINK)
    return delta
