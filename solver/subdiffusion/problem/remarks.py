"""Remarks on how a problem's inputs were read, and on what a mesh or time grid cannot resolve."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from math import ceil, log2
from typing import Any

import numpy as np

from subdiffusion.formula import ambiguity_warnings
from subdiffusion.problem import kappa_features, sampling
from subdiffusion.problem.boundary import Condition
from subdiffusion.problem.derived.model import Derived
from subdiffusion.problem.measured import Measured, Series
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import ends_within_a_facet, facet_masks
from subdiffusion.problem.sampling import SAMPLE_TIMES
from subdiffusion.remarks import Remark, note, ordered, warning
from subdiffusion.space.mesh import Mesh
from subdiffusion.time.grids import GradedGrid
from subdiffusion.time.schemes import SCHEMES

MAX_BIOT_NUMBER = 1e10  # hL/κ. Above it, the Robin flux h (ambient − u) is lost in rounding.
SWITCHING_REACTION = warning(
    "The reaction switches in space or time. A reaction that is not linear in u is only sampled, "
    "twice in each cell and step, so a switch between two nodes or levels is misplaced.",
    "Put nodes and levels on its switches, as a solve with tol does.",
    code="switching-reaction",
)
CLOSE_THE_WALL = "For a closed wall give conservative=True, and for an outlet give Outflow()."
DRIFT_ENTERS = warning(
    "The drift b·∇u carries substance in through a boundary that has only κ ∂u/∂n = 0, so the mass "
    "is not conserved.",
    CLOSE_THE_WALL,
    code="drift-through-wall",
)
DRIFT_LEAVES = note(
    "The drift b·∇u carries substance out through a boundary that has only κ ∂u/∂n = 0.",
    CLOSE_THE_WALL,
    code="drift-through-wall",
)
OUTFLOW_IS_INFLOW = warning(
    "The drift points inwards at an outflow boundary, and so carries substance in.",
    "Give the inlet a value or a flux.",
    code="outflow-is-inflow",
)
BOUNDED_MEMORY = warning(
    "The memory's symbol is bounded, as Caputo and Fabrizio's is. So u jumps at t = 0 and does not "
    "start from u₀, and it jumps whenever the data do.",
    "Add a term that grows without bound, such as a small multiple of s.",
    code="bounded-memory",
)
DEGENERATE_BOUNDARY = warning(
    "κ is zero on the boundary, where a boundary value may then have no effect on the solution.",
    code="kappa-zero-on-boundary",
)


def about_inputs(model: Model) -> tuple[Remark, ...]:
    """The remarks that hold for every mesh and time grid, and are quick to find."""
    domain, found = model.domain, list(model.domain.remarks)
    for name, value in model.values.items():
        for entry in _entries(value):
            if isinstance(entry, Series):
                found += entry.remarks_until(model.T)
            elif isinstance(entry, Measured):
                found += entry.remarks(name, domain)
            elif isinstance(entry, str):
                laplace = {"s": 1.0} if name == "memory" else {}
                found += ambiguity_warnings(entry, {**model.parameters, **laplace})
    if model.memory and model.memory.is_bounded:
        found.append(BOUNDED_MEMORY)
    for field in model.fields():
        found += sampling.quadrature_warnings(field, domain, model.T)
    found += _about_parts(model)
    found += _about_drift(model)
    has_dirichlet = any(part.kind == "dirichlet" for part in model.parts)
    if has_dirichlet and kappa_features.zeros(model.kappa, domain, model.T).on_boundary:
        found.append(DEGENERATE_BOUNDARY)
    if model.reaction and not model.reaction.linear:
        ranges = {**dict(zip(model.coordinates, domain.bounds.T, strict=True)), "t": (0, model.T)}
        if any(len(model.reaction.field.breakpoints(name, *ends)) for name, ends in ranges.items()):
            found.append(SWITCHING_REACTION)
    return ordered(found)


def about_quadrature(model: Model) -> tuple[Remark, ...]:
    """The remarks on the inputs that take a trial integration."""
    trial = sampling.trial_quadrature_warnings
    return ordered(*(trial(field, model.domain, model.T) for field in model.fields()))


def _about_parts(model: Model) -> Iterator[Remark]:
    """Warnings on a delta that lies on a Dirichlet boundary, and on a huge Robin coefficient."""
    domain, times = model.domain, model.T * SAMPLE_TIMES
    for part in model.parts:
        for point, strength in (*model.point_masses, *model.point_sources):
            # `covers` assumes a point of the boundary, unless the part is one of the sides.
            at_an_end = np.isin(point, domain.bounds).all() and domain.dimension == 1
            can_test = at_an_end or isinstance(part.where, int)
            if part.kind == "dirichlet" and can_test and part.covers(domain, np.array([point]))[0]:
                yield warning(
                    f"A delta in {strength.name} lies on the boundary part {part.name!r}, where u "
                    "is prescribed, and so has no effect.",
                    code="delta-on-dirichlet-boundary",
                )
        if part.h:
            mesh = domain.mesh(domain.resolution(300))
            h = np.nan_to_num(part.h(mesh.points[mesh.boundary].T, times), posinf=0).max()
            kappa = model.kappa(mesh.inner_points(16), times).max()
            if h * np.ptp(domain.bounds, axis=0).max() > MAX_BIOT_NUMBER * kappa:
                yield warning(
                    f"On {part.name!r}, h is so large that the flux there is lost in rounding, "
                    "though u is right.",
                    "Use a Dirichlet condition for the flux.",
                    code="huge-robin-coefficient",
                )


def _about_drift(model: Model) -> Iterator[Remark]:
    """Remarks on a drift that crosses a boundary with no diffusive flux."""
    closed = [part for part in model.parts if part.kind == "neumann" and part.homogeneous]
    if not model.velocity or not (closed or model.has_unassigned_boundary):
        return
    mesh, times = model.domain.mesh(model.domain.resolution(300)), model.T * SAMPLE_TIMES
    facets, masks = mesh.facets, facet_masks(model.parts, model.domain, mesh)
    inwards = mesh.basis_gradients(facets.cell)[:, np.arange(len(facets.cell)), facets.opposite]
    inwards /= np.linalg.norm(inwards, axis=0)
    centres = mesh.points[facets.nodes].mean(axis=1).T
    inflow = sum(b(centres, times) * inwards[axis] for axis, b in model.velocity.items())
    # The sides of a polygon follow a curved streamline only roughly.
    least = 0.02 * max(abs(b(mesh.inner_points(64), times)).max() for b in model.velocity.values())
    is_wall, is_outlet = mesh.radial_weight(centres[0]) > 0, np.zeros(centres.shape[1], dtype=bool)
    for part, mask in zip(model.parts, masks, strict=True):
        is_wall &= ~mask | (part in closed and not part.outflow)
        is_outlet |= mask & part.outflow
    if (np.asarray(inflow)[:, is_outlet] > least).any():
        yield OUTFLOW_IS_INFLOW
    if not model.conservative and (np.asarray(inflow)[:, is_wall] > least).any():
        yield DRIFT_ENTERS
    elif not model.conservative and (np.asarray(inflow)[:, is_wall] < -least).any():
        yield DRIFT_LEAVES


def about_mesh(model: Model, mesh: Mesh, M: int) -> tuple[Remark, ...]:
    """Warnings if the mesh does not fit the boundary's parts, or is too coarse for the drift."""
    found = [
        warning(
            f"The boundary part {part.name!r} ends within a side of a cell, and is rounded to "
            "whole sides. That costs an order in h.",
            "Choose a mesh with nodes where the part ends.",
            code="part-ends-within-facet",
        )
        for part in model.parts
        if ends_within_a_facet(part, model.domain, mesh)
    ]
    if model.velocity and (peclet := cell_peclet(model, mesh)) > 1 + 1e-9:
        factor = 2 ** ceil(log2(min(peclet, 1e30)))
        found.append(
            warning(
                f"With M = {M} the mesh is too coarse for the drift, and the solution may "
                f"oscillate: the cell Péclet number |b|h/(2κ) reaches {peclet:.3g}.",
                f"M = {M * factor} brings it below 1.",
                code="cell-peclet",
                factor=factor,
            )
        )
    return tuple(found)


def about_steps(
    model: Model, time_grid: GradedGrid, scheme: str, degree: int = 1
) -> tuple[Remark, ...]:
    """Warnings on short pulses in the data, for a scheme that samples the data at the levels."""
    if scheme in SCHEMES and SCHEMES[scheme].integrates_data and degree == 1:
        return ()
    found: list[Remark] = []
    for field in model.fields():
        found += sampling.short_pulse_warnings(field, model.domain, time_grid)
    return ordered(found)


def cell_peclet(model: Model, mesh: Mesh) -> float:
    """The cell Péclet number: the largest |b·e|/(2κ) over the edges e of the cells.

    For a matrix κ, the diffusivity in the direction of b is used, which is bᵀκb/|b|².
    """
    corners, times = mesh.corners[:: 1 + len(mesh.cells) // 20_000], model.T * SAMPLE_TIMES
    centres = corners.mean(axis=1).T
    b = np.zeros((mesh.dimension, len(times), len(corners)))
    for axis, component in model.velocity.items():
        b[axis] = component(centres, times)
    with np.errstate(all="ignore"):
        terms = [b[i] * b[j] * k(centres, times) for (i, j), k in model.kappa_matrix.items()]
        kappa = sum(terms) / (b**2).sum(axis=0) if terms else model.kappa(centres, times)
        edges = [corners[:, i] - corners[:, j] for i, j in combinations(range(len(b) + 1), 2)]
        return float(np.nan_to_num(abs(np.einsum("dtc,ecd->etc", b, edges)) / (2 * kappa)).max())


def _entries(value: Any) -> Iterator[Any]:
    """The numbers, formulas and callables within a matrix, a vector or the boundary conditions."""
    if isinstance(value, Condition | Derived):
        value = vars(value)
    if isinstance(value, tuple | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _entries(item)
    else:
        yield value
