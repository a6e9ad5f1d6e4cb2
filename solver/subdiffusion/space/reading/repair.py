"""Checks and repairs a user's nodes and cells, and makes a domain of them.

Duplicate nodes are welded, that is, merged into one. Unused nodes and repeated cells are dropped.
A defect that cannot be repaired gives an error, or a remark if the mesh can still be used.
"""

from collections.abc import Mapping

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError, TooLargeError
from subdiffusion.remarks import Remark, note, warning
from subdiffusion.runtime import limits
from subdiffusion.space import facets
from subdiffusion.space.domain import Domain, checked_coordinates, set_frozen_fields
from subdiffusion.space.given import GivenLine, GivenMesh
from subdiffusion.space.interval import Interval
from subdiffusion.space.mesh import Mesh
from subdiffusion.space.reading.seams import Defects, first_duplicates, format_point

JOIN_REMEDY = "Mesh the pieces as one (in Gmsh, with BooleanFragments or Coherence)"
GROUP_REMEDY = (
    "If it is only the boundary of your domain: once a model has physical groups, Gmsh saves "
    "only those, so the domain needs one too."
)


def repaired_domain(
    points: Array, cells: Array, groups: Mapping[str, Array], weld: bool, notes: list[Remark]
) -> Domain:
    """The domain with these `points` and simplices `cells` (cells, d + 1).

    `groups` has the nodes (facets, d) of each named set of facets. `notes` are the remarks so far.
    """
    points = checked_coordinates("The mesh's points", points, "rows of finite numbers", axes=2)
    cells, given_counts = np.array(cells, dtype=np.int64), (len(points), len(cells))
    dimension = cells.shape[1] - 1
    for rows in (cells, *groups.values()):
        if rows.size and (rows.min() < 0 or rows.max() >= len(points)):
            raise InputError(
                f"The mesh has cells that name a node beyond its {len(points)}.",
                "Check that the cells number the nodes from 0.",
                code="mesh-unknown-node",
            )
    points = _drop_unused_coordinates(points, cells)
    _require_volume(points, cells)
    merged_into = first_duplicates(points, cells) if weld else np.arange(len(points))
    welded = np.flatnonzero(merged_into != np.arange(len(points)))
    if len(welded):
        notes = [*notes, _welding_note(points, welded, merged_into)]
    node_origin, renumbered = np.unique(merged_into[cells], return_inverse=True)
    if len(node_origin) > limits.MAX_NODES[dimension]:
        raise TooLargeError(
            f"The mesh has {len(node_origin):,} nodes, and the limit in {dimension}D is "
            f"{limits.MAX_NODES[dimension]:,}.",
            "Use a coarser mesh.",
        )
    new_index = np.full(len(points), -1)
    new_index[node_origin] = np.arange(len(node_origin))
    points, cells = points[node_origin], renumbered.reshape(cells.shape)
    _require_volume(points, cells)  # again, since welding moves nodes
    cell_origin = np.sort(np.unique(facets.row_labels(np.sort(cells)), return_index=True)[1])
    cells = cells[cell_origin]
    groups = {name: new_index[merged_into[rows]] for name, rows in groups.items()}
    groups = _boundary_groups(cells, groups)
    if dimension == 1:
        return _interval(points[:, 0], cells, groups, node_origin, cell_origin, given_counts, notes)
    defects = Defects.of(points, cells)
    _require_usable(defects, points, weld)
    notes = [*notes, *defects.remarks(points), *_group_warnings(defects, groups)]
    mesh = GivenMesh(points, cells, groups, node_origin, cell_origin, given_counts, notes)
    set_frozen_fields(
        mesh, _defects=defects
    )  # fills its cache, so that the mesh is not inspected twice
    return mesh


def _drop_unused_coordinates(points: Array, cells: Array) -> Array:
    """The first d coordinates of the points, for cells of dimension d. The rest must not vary."""
    dimension, used = cells.shape[1] - 1, points[np.unique(cells)]
    if points.shape[1] < dimension:
        raise InputError(
            f"The mesh's cells are {dimension}D, but its points {points.shape[1]}D.",
            f"Give each point {dimension} coordinates.",
            code="mesh-dimension",
        )
    extent = np.ptp(used, axis=0)
    if extent[dimension:].max(initial=0) > 1e-12 * extent.max():
        description = {
            1: "a curve. Lines must lie along the x axis",
            2: "a surface in 3D. Triangles must share one z",
        }.get(dimension, "in more than three dimensions")
        raise InputError(f"The mesh is {description}.", GROUP_REMEDY, code="mesh-dimension")
    return points[:, :dimension]


def _require_volume(points: Array, cells: Array) -> None:
    """Raise an InputError if a cell's volume is zero but for rounding."""
    volumes = Mesh.of(points, cells, np.empty(0)).volumes
    size = np.ptp(points[cells], axis=1).max(axis=1)
    flat = np.flatnonzero(volumes <= 1e-12 * size ** points.shape[1])
    if len(flat):
        raise InputError(
            f"The mesh is degenerate: cell {flat[0]} (counted from 0) is flat.",
            "Remove that cell, or mesh the domain again.",
            code="mesh-degenerate",
        )


def _welding_note(points: Array, welded: Array, merged_into: Array) -> Remark:
    moved = np.linalg.norm(points[welded] - points[merged_into[welded]], axis=1).max()
    how_far = f"up to {moved:.1e} apart" if moved else "at the same place"
    return note(
        f"The mesh has doubled nodes, {how_far}. They were welded ({len(welded)} in all, the first "
        f"at {format_point(points[welded[0]])}), which closes a seam or a crack.",
        "To keep a crack open, use read_mesh(..., weld=False).",
        code="mesh-welded",
    )


def _boundary_groups(cells: Array, groups: Mapping[str, Array]) -> dict[str, Array]:
    """The groups' boundary facets. A group with none, such as an interface, is left out."""
    if not groups:
        return {}
    boundary, found = facets.on_boundary(cells), {}
    for name, rows in groups.items():
        labels = facets.row_labels(np.vstack([boundary, np.sort(rows)]))
        found[name] = boundary[np.isin(labels[: len(boundary)], labels[len(boundary) :])]
    return {name: rows for name, rows in found.items() if len(rows)}


def _require_usable(defects: Defects, points: Array, weld: bool) -> None:
    """Raise an InputError for an overlap, or for a seam that welding could not close."""
    if defects.overlap is not None:
        raise InputError(
            f"The mesh overlaps itself near {format_point(defects.overlap)}.",
            f"{JOIN_REMEDY}.",
            code="mesh-overlaps",
        )
    if weld and len(defects.touching):
        raise InputError(
            f"The mesh has a seam near {format_point(defects.first_contact(points))} whose two "
            "sides do not match, as with hanging nodes, so it would act as a wall.",
            f"{JOIN_REMEDY}, or use read_mesh(..., weld=False) if a wall is meant.",
            code="mesh-nonconforming",
        )


def _group_warnings(defects: Defects, groups: Mapping[str, Array]) -> list[Remark]:
    """A warning for each group that has only one of two touching facets.

    Boundary conditions are assigned by position, so such a group's condition holds on both.
    """
    found = []
    for name, rows in groups.items():
        members = set(map(tuple, rows.tolist()))
        pairs = defects.touching.tolist()
        if any((tuple(a) in members) != (tuple(b) in members) for a, b in pairs):
            cause = f"The group {name!r} names one face of a cut, but stands for both."
            found.append(warning(cause, code="group-on-cut"))
    return found


def _interval(
    x: Array,
    cells: Array,
    groups: Mapping[str, Array],
    node_origin: Array,
    cell_origin: Array,
    given_counts: tuple[int, int],
    notes: list[Remark],
) -> Interval:
    """The interval that a mesh of lines fills.

    It is a plain `Interval` unless there are groups, remarks or another numbering to keep.
    """
    node_order, cell_order = np.argsort(x), np.argsort(x[cells].min(axis=1))
    # Each cell's left and right node, with the cells in order from left to right.
    chain = np.take_along_axis(cells, np.argsort(x[cells]), axis=1)[cell_order]
    unlinked = np.flatnonzero(chain[:-1, 1] != chain[1:, 0])
    if len(unlinked):
        i = unlinked[0]
        end, start = x[chain[i, 1]], x[chain[i + 1, 0]]
        if start < end:
            defect, code = "overlaps itself", "mesh-overlaps"
        else:
            defect, code = "is not in one piece", "mesh-disconnected"
        cause = f"The mesh of lines {defect} at x = {start:.6g}."
        raise InputError(cause, "It must fill an interval.", code=code)
    # A single cell has no interior node, so the interval's uniform meshes are used instead.
    extent = {"nodes": x[node_order].tolist()} if len(x) > 2 else {"a": x.min(), "b": x.max()}
    ends = [
        (name, int(node == node_order[-1])) for name, rows in groups.items() for node in rows[:, 0]
    ]
    origins = node_origin[node_order].tolist(), cell_origin[cell_order].tolist()
    same_numbering = origins == tuple(list(range(count)) for count in given_counts)
    if not ends and not notes and same_numbering:
        return Interval(**extent)
    return GivenLine(
        **extent,
        ends=ends,
        node_origin=origins[0],
        cell_origin=origins[1],
        given_counts=given_counts,
        notes=notes,
    )
