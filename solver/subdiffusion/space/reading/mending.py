"""A user's nodes and cells → a domain: welded, checked, and with a remark on each doubt."""

from collections.abc import Mapping

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import TooLargeError
from subdiffusion.remarks import Remark, note, warning
from subdiffusion.runtime import limits
from subdiffusion.space import facets
from subdiffusion.space.domain import Domain, coordinates
from subdiffusion.space.given import GivenLine, GivenMesh
from subdiffusion.space.interval import Interval
from subdiffusion.space.mesh import Mesh
from subdiffusion.space.reading import seams
from subdiffusion.space.reading.seams import place

AS_ONE = "Mesh the pieces as one (in Gmsh, with BooleanFragments or Coherence)"
NEEDS_GROUP = (
    "If it is only the boundary of your domain: once a model has physical groups, Gmsh saves "
    "only those, so the domain needs one too."
)


def mended(
    points: Array, cells: Array, groups: Mapping[str, Array], weld: bool, notes: list[Remark]
) -> Domain:
    """`cells` are simplices, `groups` hold facets, and `notes` are the remarks so far."""
    points = coordinates("The mesh's points", points, "rows of finite numbers", axes=2)
    cells, counts = np.array(cells, dtype=np.int64), (len(points), len(cells))
    dimension = cells.shape[1] - 1
    for rows in (cells, *groups.values()):
        if rows.size and (rows.min() < 0 or rows.max() >= len(points)):
            raise ValueError(f"The mesh has cells that name a node beyond its {len(points)}.")
    points = _flattened(points, cells)
    _require_volume(points, cells)
    twin = seams.twins(points, cells) if weld else np.arange(len(points))
    welded = np.flatnonzero(twin != np.arange(len(points)))
    if len(welded):
        notes = [*notes, note(_on_welding(points, welded, twin), code="mesh-welded")]
    used, numbers = np.unique(twin[cells], return_inverse=True)
    if len(used) > limits.MAX_NODES[dimension]:
        raise TooLargeError(
            f"The mesh has {len(used):,} nodes, and the limit in {dimension}D is "
            f"{limits.MAX_NODES[dimension]:,}. Use a coarser mesh."
        )
    ours = np.full(len(points), -1)
    ours[used] = np.arange(len(used))
    points, cells = points[used], numbers.reshape(cells.shape)
    _require_volume(points, cells)
    kept = np.sort(np.unique(facets.row_numbers(np.sort(cells)), return_index=True)[1])
    cells = cells[kept]
    groups = _on_the_boundary(cells, {name: ours[twin[rows]] for name, rows in groups.items()})
    if dimension == 1:
        return _line(points[:, 0], cells, groups, used, kept, counts, notes)
    survey = seams.Survey.of(points, cells)
    notes = [*notes, *_judged(survey, points, groups, weld)]
    mesh = GivenMesh(points, cells, groups, used, kept, counts, notes)
    vars(mesh)["_survey"] = survey  # spares a large mesh a second one
    return mesh


def _flattened(points: Array, cells: Array) -> Array:
    """Without the coordinates that a mesh of lines or triangles does not use."""
    dimension, used = cells.shape[1] - 1, points[np.unique(cells)]
    if points.shape[1] < dimension:
        raise ValueError(f"The mesh's cells are {dimension}D, but its points {points.shape[1]}D.")
    spread = np.ptp(used, axis=0)
    if spread[dimension:].max(initial=0) > 1e-12 * spread.max():
        fault = {
            1: "a curve. Lines must lie along the x axis",
            2: "a surface in 3D. Triangles must share one z",
        }.get(dimension, "in more than three dimensions")
        raise ValueError(f"The mesh is {fault}. {NEEDS_GROUP}")
    return points[:, :dimension]


def _require_volume(points: Array, cells: Array) -> None:
    volumes = Mesh.of(points, cells, np.empty(0)).volumes
    size = np.ptp(points[cells], axis=1).max(axis=1)
    for cell in np.flatnonzero(volumes <= 1e-12 * size ** points.shape[1])[:1]:
        raise ValueError(f"The mesh is degenerate: cell {cell} (counted from 0) is flat.")


def _on_welding(points: Array, welded: Array, twin: Array) -> str:
    moved = np.linalg.norm(points[welded] - points[twin[welded]], axis=1).max()
    how_far = f"up to {moved:.1e} apart" if moved else "at the same place"
    return (
        f"The mesh has doubled nodes, {how_far}. They were welded ({len(welded)} in all, the first "
        f"at {place(points[welded[0]])}), which closes a seam or a crack. To keep a crack open, "
        "use read_mesh(..., weld=False)."
    )


def _on_the_boundary(cells: Array, groups: Mapping[str, Array]) -> dict[str, Array]:
    """The groups' boundary facets. A group with none, such as an interface, is left out."""
    if not groups:
        return {}
    sides = facets.sides(cells)[0]
    rim, found = sides[facets.alone(sides)], {}
    for name, rows in groups.items():
        numbers = facets.row_numbers(np.vstack([rim, np.sort(rows)]))
        found[name] = rim[np.isin(numbers[: len(rim)], numbers[len(rim) :])]
    return {name: rows for name, rows in found.items() if len(rows)}


def _judged(
    survey: seams.Survey, points: Array, groups: Mapping[str, Array], weld: bool
) -> list[Remark]:
    if survey.overlap is not None:
        raise ValueError(f"The mesh overlaps itself near {place(survey.overlap)}. {AS_ONE}.")
    if weld and len(survey.touching):
        raise ValueError(
            f"The mesh has a seam near {place(points[survey.touching[0, 0]].mean(axis=0))} whose "
            f"two sides do not match, as with hanging nodes, so it would act as a wall. {AS_ONE}, "
            "or use read_mesh(..., weld=False) if a wall is meant."
        )
    notes = list(survey.remarks(points))
    for name, rows in groups.items():
        members = set(map(tuple, rows.tolist()))
        pairs = survey.touching.tolist()
        if any((tuple(a) in members) != (tuple(b) in members) for a, b in pairs):
            notes.append(
                warning(
                    f"The group {name!r} names one face of a cut, but stands for both.",
                    code="group-on-cut",
                )
            )
    return notes


def _line(
    x: Array,
    cells: Array,
    groups: Mapping[str, Array],
    node_origin: Array,
    cell_origin: Array,
    counts: tuple[int, int],
    notes: list[Remark],
) -> Interval:
    nodes, order = np.argsort(x), np.argsort(x[cells].min(axis=1))
    chain = np.take_along_axis(cells, np.argsort(x[cells]), axis=1)[order]
    for i in np.flatnonzero(chain[:-1, 1] != chain[1:, 0])[:1]:
        end, start = x[chain[i, 1]], x[chain[i + 1, 0]]
        fault = "overlaps itself" if start < end else "is not in one piece"
        raise ValueError(f"The mesh of lines {fault} at x = {start:.6g}. It must fill an interval.")
    # A single cell has no inner node, so the interval's usual meshes take its place.
    shape = {"nodes": x[nodes].tolist()} if len(x) > 2 else {"a": x.min(), "b": x.max()}
    ends = [(name, int(node == nodes[-1])) for name, rows in groups.items() for node in rows[:, 0]]
    origins = node_origin[nodes].tolist(), cell_origin[order].tolist()
    if not ends and not notes and origins == tuple(list(range(count)) for count in counts):
        return Interval(**shape)
    return GivenLine(
        **shape,
        ends=ends,
        node_origin=origins[0],
        cell_origin=origins[1],
        given_counts=counts,
        notes=notes,
    )
