"""Remarks on how a problem was read, and on what a mesh or steps cannot follow of it."""

from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass
from itertools import combinations
from math import ceil, log2
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula import notes
from subdiffusion.problem import sampling
from subdiffusion.problem.measured import Measured
from subdiffusion.problem.model import SAMPLE_TIMES, Model
from subdiffusion.problem.parts import ends_within_a_facet
from subdiffusion.space.mesh import Mesh
from subdiffusion.time.levels import TimeMesh

LARGEST_BIOT = 1e10  # hL/κ
FLAT = 1e-6  # of the size of u: a change that may be no more than rounding
SWITCHING_REACTION = (
    "The reaction switches in space or time. One that is not linear in u is only sampled, twice in "
    "each cell and step, so put nodes and levels on its switches, as a solve with `tol` does."
)


def about(model: Model, given: Mapping[str, Any]) -> tuple[str, ...]:
    """`given` holds the arguments of the problem."""
    domain, found = model.domain, list(model.domain.remarks)
    for name in ("kappa", "u0", "source", "boundary", "reaction", "velocity"):
        for datum in _data(given[name]):
            if isinstance(datum, Measured):
                found += datum.remarks(name, domain)
            elif isinstance(datum, str) and "T" in datum:
                found += notes(datum, model.parameters)
    for field in model.fields():
        found += sampling.doubts(field, domain, model.T)
    found += _about_parts(model)
    if model.reaction and not model.reaction.linear:
        spans = {**dict(zip(model.coordinates, domain.bounds.T, strict=True)), "t": (0, model.T)}
        if any(len(model.reaction.field.breaks(name, *span)) for name, span in spans.items()):
            found.append(SWITCHING_REACTION)
    return tuple(dict.fromkeys(found))


def _about_parts(model: Model) -> Iterator[str]:
    domain, times = model.domain, model.T * SAMPLE_TIMES
    for part in model.parts:
        for point, strength in (*model.point_masses, *model.point_sources):
            at_an_end = np.isin(point, domain.bounds).all() and domain.dimension == 1
            on_part = at_an_end or isinstance(part.where, int)
            if part.kind == "dirichlet" and on_part and part.covers(domain, np.array([point]))[0]:
                yield (
                    f"A delta in {strength.name} lies on the boundary part {part.name!r}, where u "
                    "is held, and so has no effect."
                )
        if part.h:
            mesh = domain.mesh(domain.resolution(300))
            h = np.nan_to_num(part.h(mesh.points[mesh.boundary].T, times), posinf=0).max()
            kappa = model.kappa(mesh.inner_points(16), times).max()
            if h * np.ptp(domain.bounds, axis=0).max() > LARGEST_BIOT * kappa:
                yield (
                    f"On {part.name!r}, h is so large that the flux there is lost in rounding, "
                    "though u is right. Use a Dirichlet condition for the flux."
                )


def about_mesh(model: Model, mesh: Mesh, M: int) -> tuple[str, ...]:
    found = [
        f"The boundary part {part.name!r} ends within a side of a cell, and is rounded to whole "
        "sides. That costs an order in h: choose a mesh with nodes where the part ends."
        for part in model.parts
        if ends_within_a_facet(part, model.domain, mesh)
    ]
    if model.velocity and (peclet := cell_peclet(model, mesh)) > 1 + 1e-9:
        found.append(
            f"With M = {M} the mesh is too coarse for the drift, and the solution may oscillate: "
            f"the cell Péclet number |b|h/(2κ) reaches {peclet:.3g}. "
            f"M = {M * 2 ** ceil(log2(min(peclet, 1e30)))} brings it below 1."
        )
    return tuple(found)


def about_layers(model: Model, mesh: Mesh, t: float, u: Array) -> tuple[str, ...]:
    """A remark if u makes half of its change within a cell that diffusion has not crossed by t."""
    half, cells = np.ptp(u) / 2, mesh.cells
    cells = cells[np.ptp(u[cells], axis=1) > half]
    if not (t and len(cells)) or half < FLAT * abs(u).max():
        return ()
    corners, values = mesh.points[cells], u[cells]
    edges = np.linalg.norm(corners[:, None] - corners[:, :, None], axis=3)
    steep = abs(values[:, None] - values[:, :, None]) > half
    widths = np.where(steep, edges, np.inf).min(axis=(1, 2))
    kappa = model.kappa(corners.mean(axis=1).T, t * SAMPLE_TIMES).max(axis=0)
    depths = np.sqrt(kappa * t**model.alpha)
    worst = (depths / widths).argmin()
    if not depths[worst] < widths[worst] / 2:
        return ()
    return (
        f"The mesh is too coarse: by t = {t:.3g} diffusion has reached only about "
        f"{depths[worst]:.2g}, and u jumps within a cell of {widths[worst]:.2g}. Raise M, or "
        "shorten the domain. In the library, tol chooses the mesh.",
    )


def about_steps(model: Model, clock: TimeMesh, scheme: str) -> tuple[str, ...]:
    """DG integrates the data over each step, and the other schemes sample them."""
    sampled = () if scheme == "dg" else model.fields()
    found = (r for field in sampled for r in sampling.between_levels(field, model.domain, clock))
    return tuple(dict.fromkeys(found))


def cell_peclet(model: Model, mesh: Mesh) -> float:
    """The largest |b·e|/(2κ) over the cells' edges e, with κ along b if it is a matrix."""
    corners, times = mesh.corners[:: 1 + len(mesh.cells) // 20_000], model.T * SAMPLE_TIMES
    centres = corners.mean(axis=1).T
    b = np.zeros((mesh.dimension, len(times), len(corners)))
    for axis, component in model.velocity.items():
        b[axis] = component(centres, times)
    with np.errstate(all="ignore"):
        along = [b[i] * b[j] * k(centres, times) for (i, j), k in model.kappa_matrix.items()]
        kappa = sum(along) / (b**2).sum(axis=0) if along else model.kappa(centres, times)
        edges = [corners[:, i] - corners[:, j] for i, j in combinations(range(len(b) + 1), 2)]
        return float(np.nan_to_num(abs(np.einsum("dtc,ecd->etc", b, edges)) / (2 * kappa)).max())


def _data(given: Any) -> Iterator[Any]:
    """The single data within a matrix, a vector or the boundary's conditions."""
    if is_dataclass(given) and not isinstance(given, Measured) and not callable(given):
        given = vars(given)
    if isinstance(given, tuple | Mapping):
        for item in given.values() if isinstance(given, Mapping) else given:
            yield from _data(item)
    else:
        yield given
