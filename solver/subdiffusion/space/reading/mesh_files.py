"""`read_mesh`: makes a domain from a mesh file, or from a mesh of scikit-fem or meshio."""

import os
import tempfile
from math import comb
from pathlib import Path
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.errors import InputError, TooLargeError
from subdiffusion.remarks import note, raises_warnings
from subdiffusion.runtime.isolation import run_isolated
from subdiffusion.space.domain import Domain
from subdiffusion.space.reading import gmsh, meshio_reader
from subdiffusion.space.reading.meshio_reader import Block
from subdiffusion.space.reading.repair import repaired_domain

MAX_BYTES = 500_000_000  # the default limit on the size of a mesh file
SIMPLICES = ("vertex", "line", "triangle", "tetra")  # meshio's names, by dimension
# These formats may refer to any other file on the machine, which an upload must not do.
MULTI_FILE_FORMATS = ("tetgen", "xdmf", "cgns", "h5m", "hmf", "med", "exodus")
DOMAIN_KINDS = (
    "an Interval, a Polygon, a Box, a name from DOMAINS, a mesh of scikit-fem or meshio, or a mesh "
    "file's path"
)


def as_domain(given: Any) -> Domain:
    """The argument `domain` of a problem: a Domain as it is, and anything else read as a mesh."""
    return given if isinstance(given, Domain) else read_mesh(given)


@raises_warnings()
def read_mesh(
    source: Any, *, weld: bool = True, name: str | None = None, max_bytes: int = MAX_BYTES
) -> Domain:
    """The domain of a mesh of lines, triangles or tetrahedra, with its `groups` and `remarks`.

    `source` is a mesh of scikit-fem or meshio, a file's path, or a file's bytes together with its
    `name`. Nodes at the same position are welded into one, unless `weld` is False, which keeps a
    crack open. A file of more than `max_bytes` raises a TooLargeError.

    >>> import skfem
    >>> read_mesh(skfem.MeshTri().with_boundaries({"inlet": lambda x: x[0] == 0})).groups
    ('inlet',)
    """
    if not isinstance(weld, bool | np.bool_):
        raise checks.refusal("weld", weld, "True or False")
    max_bytes = checks.whole("max_bytes", max_bytes, 1)
    if isinstance(source, bytes) and name:
        _formats(name)  # rejects an unknown ending before anything is written
        endings = "".join(Path(name).suffixes[-2:])
        safe_endings = "".join(c for c in endings[-20:] if c.isalnum() or c == ".")
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "mesh" + safe_endings)
            path.write_bytes(source[: max_bytes + 1])
            points, blocks = _read_file(path, name, max_bytes, single_file=True)
    elif isinstance(source, str | os.PathLike):
        points, blocks = _read_file(Path(source), Path(source).name, max_bytes, single_file=False)
    elif hasattr(source, "cells_dict"):  # a mesh of meshio
        points, blocks = source.points, meshio_reader.blocks_of(source)
    elif hasattr(source, "doflocs"):  # a mesh of scikit-fem
        points, blocks = source.p.T, _blocks_of_skfem(source)
    else:
        raise checks.refusal("domain", source, DOMAIN_KINDS)
    return _domain_from_blocks(points, blocks, weld)


def _blocks_of_skfem(mesh: Any) -> list[Block]:
    d, kind = mesh.dim(), type(mesh).__name__
    if len(mesh.t) != d + 1 or kind.endswith("DG"):  # scikit-fem's DG meshes are periodic
        raise checks.refusal("domain", kind, "a plain mesh of lines, triangles or tetrahedra")
    groups = (mesh.boundaries or {}).items()
    return [
        Block(SIMPLICES[d], d, mesh.t.T),
        *(Block(SIMPLICES[d - 1], d - 1, mesh.facets.T[rows], str(name)) for name, rows in groups),
    ]


def _domain_from_blocks(points: Array, blocks: list[Block], weld: bool) -> Domain:
    """The cells of the highest dimension d are the domain. Those of d − 1 give its groups."""
    d = max((block.dimension for block in blocks), default=0)
    domain_blocks = [block for block in blocks if block.dimension == d > 0 and block.group is None]
    kinds = {block.kind.rstrip("0123456789") for block in domain_blocks}
    if kinds != {SIMPLICES[d]} or any(
        b.cells.ndim != 2 or b.cells.shape[1] <= d for b in domain_blocks
    ):
        found = " and ".join(sorted(kinds)) or "no"
        raise InputError(
            f"domain must be a mesh of lines, triangles or tetrahedra, but has {found} cells.",
            code="mesh-not-simplices",
        )
    group_parts: dict[str, list[Array]] = {}
    for block in blocks:
        if block.group is not None and block.kind.startswith(SIMPLICES[d - 1]):
            group_parts.setdefault(block.group, []).append(block.cells[:, :d].astype(np.int64))
    groups = {name: np.vstack(parts) for name, parts in group_parts.items()}
    # Cells of higher order list their corners first.
    cells = np.vstack([block.cells[:, : d + 1] for block in domain_blocks])
    notes = []
    if d > 1 and any(_is_curved(np.asarray(points), block) for block in domain_blocks):
        cause = "The mesh's curved cells were made straight, between their corners."
        notes.append(note(cause, code="mesh-straightened"))
    return repaired_domain(points, cells, groups, weld, notes)


def _is_curved(points: Array, block: Block) -> bool:
    """Whether any cell has higher-order nodes that are off the uniform lattice of its corners."""
    d, count = block.dimension, block.cells.shape[1]
    if count == d + 1 or block.cells.max() >= len(points) or block.cells.min() < 0:
        return False
    order = next(p for p in range(2, count) if comb(p + d, d) >= count)
    with np.errstate(all="ignore"):
        offsets = points[block.cells[:, 1:]] - points[block.cells[:, :1]]
        lattice_coordinates = order * offsets[:, d:] @ np.linalg.pinv(np.nan_to_num(offsets[:, :d]))
        return bool((abs(lattice_coordinates - lattice_coordinates.round()) > 1e-3).any())


def _formats(name: str) -> list[str]:
    """The sorted names of meshio's formats with this file's ending. There is at least one."""
    import meshio

    endings = ("".join(Path(name).suffixes[-2:]).lower(), Path(name).suffix.lower())
    known = {kind for end in endings for kind in meshio.extension_to_filetypes.get(end, [])}
    if not known:
        raise InputError(
            f"domain: meshio knows no format with the ending of {name!r}.",
            "Give a mesh file such as .msh or .vtu.",
            code="mesh-format",
        )
    if not known & meshio._helpers.reader_map.keys():
        raise InputError(
            f"domain: {name!r} is in a format that meshio writes but cannot read.",
            "Give a mesh file such as .msh or .vtu, or a Polygon.",
            code="mesh-format",
        )
    return sorted(known)


def _read_file(
    path: Path, name: str, max_bytes: int, single_file: bool
) -> tuple[Array, list[Block]]:
    """The points and the blocks of cells in the file at `path`, which messages call `name`.

    With `single_file`, as for an upload, the file may not refer to another one.
    """
    if not os.path.isfile(path):
        raise InputError(
            f"domain must be {DOMAIN_KINDS}, but there is no file {str(path)!r}.",
            code="mesh-file-missing",
        )
    kind = _formats(name)[0]
    if single_file and kind in MULTI_FILE_FORMATS:
        raise InputError(
            f"domain: {name!r} may need a second file, so it can be read only from a path.",
            "Save the mesh as .msh or .vtu.",
            code="mesh-format",
        )
    if path.stat().st_size > max_bytes:
        raise TooLargeError(f"domain: {name!r} is larger than the limit of {max_bytes:,} bytes.")
    data = meshio_reader.normalise_text(path.read_bytes())
    if not data.strip():
        raise InputError(f"domain: {name!r} is empty.", code="mesh-unreadable")
    if kind == "ansys" and not data.lstrip().startswith(b"("):  # both end in .msh
        kind = "gmsh"
    try:
        if kind == "gmsh" and gmsh.is_version_4(data):
            with np.errstate(all="ignore"):
                return gmsh.read(data)
        if kind == "gmsh" and not gmsh.HEADER.search(data):
            raise ValueError("it has no section $MeshFormat")
        if kind == "stl" and b"\0" not in data and b"endsolid" not in data[-1000:].lower():
            raise ValueError("it is cut short, with no 'endsolid'")
        labels, (points, *cells) = run_isolated(
            meshio_reader.read, str(path), kind, max_bytes, single_file
        )
        pairs = zip(labels, cells, strict=True)
        return points, [Block(shape, d, rows, group) for (shape, d, group), rows in pairs]
    except gmsh.OnlyBoundaryError as error:
        entity = gmsh.ENTITY_KINDS[error.dimension]
        raise InputError(
            f"domain: {name!r} has no cells in the model's {entity}.",
            "Once a model has physical groups, Gmsh saves only those, so the domain needs one too: "
            f"add a Physical {entity.title()}, or set Mesh.SaveAll = 1, and mesh in "
            f"{error.dimension}D.",
            code="mesh-only-boundary",
        ) from None
    except (ValueError, IndexError, TypeError, OverflowError) as error:
        reason = str(error).rstrip(".")  # other packages' messages may end in a full stop
        is_old_gmsh = kind == "gmsh" and not gmsh.is_version_4(data)
        raise InputError(
            f"domain: {name!r} could not be read as {kind}: {reason}.",
            "In Gmsh, save it with Mesh.MshFileVersion = 4.1." if is_old_gmsh else "",
            code="mesh-unreadable",
        ) from None
