"""What a user gives as `domain` → a Domain."""

import os
import tempfile
from math import comb
from pathlib import Path
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.errors import TooLargeError
from subdiffusion.remarks import note, raises_warnings
from subdiffusion.runtime.isolation import isolated
from subdiffusion.space.domain import Domain
from subdiffusion.space.reading import gmsh, meshio_reader
from subdiffusion.space.reading.mending import mended
from subdiffusion.space.reading.meshio_reader import Block

MAX_BYTES = 500_000_000
SIMPLICES = ("vertex", "line", "triangle", "tetra")  # by dimension
# These formats may point to any other file, which an upload must not.
NOT_FROM_BYTES = ("tetgen", "xdmf", "cgns", "h5m", "hmf", "med", "exodus")
WANTED = (
    "an Interval, a Polygon, a Box, a name from DOMAINS, a mesh of scikit-fem or meshio, or a mesh "
    "file's path"
)


def as_domain(given: Any) -> Domain:
    return given if isinstance(given, Domain) else read_mesh(given)


@raises_warnings()
def read_mesh(
    source: Any, *, weld: bool = True, name: str | None = None, max_bytes: int = MAX_BYTES
) -> Domain:
    """The domain of a mesh of lines, triangles or tetrahedra, with its `groups` and `remarks`.

    `source` is a mesh of scikit-fem or meshio, a file's path, or a file's bytes together with its
    `name`. Nodes at one place are welded, unless `weld` is False, which keeps a crack open. A file
    of more than `max_bytes` is refused.

    >>> import skfem
    >>> read_mesh(skfem.MeshTri().with_boundaries({"inlet": lambda x: x[0] == 0})).groups
    ('inlet',)
    """
    if not isinstance(weld, bool | np.bool_):
        raise checks.refusal("weld", weld, "True or False")
    max_bytes = checks.whole("max_bytes", max_bytes, 1)
    if isinstance(source, bytes) and name:
        endings = "".join(Path(name).suffixes[-2:])
        _formats(name)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(
                folder, "mesh" + "".join(c for c in endings[-20:] if c.isalnum() or c == ".")
            )
            path.write_bytes(source[: max_bytes + 1])
            points, blocks = _read(path, name, max_bytes, alone=True)
    elif isinstance(source, str | os.PathLike):
        points, blocks = _read(Path(source), Path(source).name, max_bytes, alone=False)
    elif hasattr(source, "cells_dict"):
        points, blocks = source.points, meshio_reader.blocks_of(source)
    elif hasattr(source, "doflocs"):
        points, blocks = source.p.T, _blocks_of_skfem(source)
    else:
        raise checks.refusal("domain", source, WANTED)
    return _assembled(points, blocks, weld)


def _blocks_of_skfem(mesh: Any) -> list[Block]:
    d, kind = mesh.dim(), type(mesh).__name__
    if len(mesh.t) != d + 1 or kind.endswith("DG"):  # the latter are periodic
        raise checks.refusal("domain", kind, "a plain mesh of lines, triangles or tetrahedra")
    groups = (mesh.boundaries or {}).items()
    return [
        Block(SIMPLICES[d], d, mesh.t.T),
        *(Block(SIMPLICES[d - 1], d - 1, mesh.facets.T[rows], str(name)) for name, rows in groups),
    ]


def _assembled(points: Array, blocks: list[Block], weld: bool) -> Domain:
    """The cells of the highest dimension are the domain; those of the next mark its boundary."""
    d = max((block.dimension for block in blocks), default=0)
    own = [block for block in blocks if block.dimension == d > 0 and block.group is None]
    kinds = {block.kind.rstrip("0123456789") for block in own}
    if kinds != {SIMPLICES[d]} or any(b.cells.ndim != 2 or b.cells.shape[1] <= d for b in own):
        found = " and ".join(sorted(kinds)) or "no"
        raise ValueError(
            f"domain must be a mesh of lines, triangles or tetrahedra, but has {found} cells."
        )
    marked: dict[str, list[Array]] = {}
    for block in blocks:
        if block.group is not None and block.kind.startswith(SIMPLICES[d - 1]):
            marked.setdefault(block.group, []).append(block.cells[:, :d].astype(np.int64))
    groups = {name: np.vstack(parts) for name, parts in marked.items()}
    # Cells of higher order list their corners first.
    cells = np.vstack([block.cells[:, : d + 1] for block in own])
    curved = d > 1 and any(_is_curved(np.asarray(points), block) for block in own)
    notes = [
        note(
            "The mesh's curved cells were made straight, between their corners.",
            code="mesh-straightened",
        )
    ] * curved
    return mended(points, cells, groups, weld, notes)


def _is_curved(points: Array, block: Block) -> bool:
    """Whether a cell's further nodes are off the even lattice between its corners."""
    d, count = block.dimension, block.cells.shape[1]
    if count == d + 1 or block.cells.max() >= len(points) or block.cells.min() < 0:
        return False
    order = next(p for p in range(2, count) if comb(p + d, d) >= count)
    with np.errstate(all="ignore"):
        offsets = points[block.cells[:, 1:]] - points[block.cells[:, :1]]
        steps = order * offsets[:, d:] @ np.linalg.pinv(np.nan_to_num(offsets[:, :d]))
        return bool((abs(steps - steps.round()) > 1e-3).any())


def _formats(name: str) -> list[str]:
    import meshio

    endings = ("".join(Path(name).suffixes[-2:]).lower(), Path(name).suffix.lower())
    known = {kind for end in endings for kind in meshio.extension_to_filetypes.get(end, [])}
    if not known:
        raise ValueError(f"domain: meshio knows no format with the ending of {name!r}.")
    if not known & meshio._helpers.reader_map.keys():
        raise ValueError(
            f"domain: {name!r} is in a format that meshio writes but cannot read. Give a mesh "
            "file such as .msh or .vtu, or a Polygon."
        )
    return sorted(known)


def _read(path: Path, name: str, max_bytes: int, alone: bool) -> tuple[Array, list[Block]]:
    if not os.path.isfile(path):
        raise ValueError(f"domain must be {WANTED}, but there is no file {str(path)!r}.")
    kind = _formats(name)[0]
    if alone and kind in NOT_FROM_BYTES:
        raise ValueError(
            f"domain: {name!r} may need a second file, so it can be read only from a path. "
            "Save the mesh as .msh or .vtu."
        )
    if path.stat().st_size > max_bytes:
        raise TooLargeError(f"domain: {name!r} is larger than the limit of {max_bytes:,} bytes.")
    data = meshio_reader.plain_text(path.read_bytes())
    if not data.strip():
        raise ValueError(f"domain: {name!r} is empty.")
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
        labels, (points, *cells) = isolated(meshio_reader.read, str(path), kind, max_bytes, alone)
        pairs = zip(labels, cells, strict=True)
        return points, [Block(shape, d, rows, group) for (shape, d, group), rows in pairs]
    except gmsh.OnlyBoundaryError as error:
        raise ValueError(f"domain: {name!r} {error}.") from None
    except (ValueError, IndexError, TypeError, OverflowError) as error:
        reason = str(error).rstrip(".")
        if kind == "gmsh" and not gmsh.is_version_4(data):
            reason += ". In Gmsh, save it with Mesh.MshFileVersion = 4.1"
        raise ValueError(f"domain: {name!r} could not be read as {kind}: {reason}.") from None
