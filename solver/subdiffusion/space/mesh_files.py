"""What a user gives as `domain` → a Domain."""

import codecs
import os
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.space.domain import Domain
from subdiffusion.space.given import GivenMesh
from subdiffusion.space.interval import Interval

SIMPLICES = {"triangle": 3, "tetra": 4}
WANTED = (
    "an Interval, a Polygon, a Box, a name from DOMAINS, a mesh of scikit-fem or meshio, or a mesh "
    "file's path"
)


def as_domain(given: Any) -> Domain:
    if isinstance(given, Domain):
        return given
    if isinstance(given, str | os.PathLike):
        return _from_meshio(_read(Path(given)))
    if hasattr(given, "cells_dict"):
        return _from_meshio(given)
    if not hasattr(given, "doflocs"):
        raise checks.refusal("domain", given, WANTED)
    if given.dim() == 1:
        return Interval(nodes=np.sort(given.p[0]).tolist())
    if len(given.t) != given.dim() + 1:
        raise checks.refusal("domain", type(given).__name__, "a mesh of triangles or tetrahedra")
    return GivenMesh(given.p.T, given.t.T)


def _from_meshio(mesh: Any) -> GivenMesh:
    """The cells of the highest dimension; the others only mark boundaries."""
    dimension = max((block.dim for block in mesh.cells if len(block)), default=0)
    blocks = [block for block in mesh.cells if block.dim == dimension and len(block)]
    kinds = {block.type.rstrip("0123456789") for block in blocks}
    if len(kinds) != 1 or not kinds <= SIMPLICES.keys():
        found = " and ".join(sorted(kinds)) or "no"
        raise ValueError(
            f"domain must be a mesh of triangles or tetrahedra, but has {found} cells."
        )
    corners = SIMPLICES[kinds.pop()]  # higher-order cells list their corners first
    return GivenMesh(mesh.points, np.vstack([block.data[:, :corners] for block in blocks]))


def _read(path: Path) -> Any:
    import meshio

    if not path.is_file():
        raise ValueError(f"domain must be {WANTED}, but there is no file {str(path)!r}.")
    suffixes = ("".join(path.suffixes[-2:]).lower(), path.suffix.lower())
    formats = [f for suffix in suffixes for f in meshio.extension_to_filetypes.get(suffix, [])]
    if not formats:
        raise ValueError(f"domain: meshio knows no format with the ending of {path.name!r}.")
    reasons = []
    with tempfile.TemporaryDirectory() as folder:
        source = _as_plain_text(path, Path(folder))
        for name in sorted(set(formats), key=lambda name: name != "gmsh"):
            # meshio.read would end the process on a bad file; the readers themselves raise.
            reader = meshio._helpers.reader_map[name]
            try:
                return reader(str(source))
            except Exception as error:  # each reader fails in its own way
                reasons.append(f"as {name}: {str(error)[:200] or 'not in that format'}")
    raise ValueError(f"domain: {path.name!r} could not be read ({'; '.join(reasons)}).")


def _as_plain_text(path: Path, folder: Path) -> Path:
    """A text file as ASCII with Unix line ends, which is all that meshio's readers expect.

    Other characters can only stand in comments and names, so their code page does not matter.
    """
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        plain = data.decode("utf-16", errors="replace").encode()
    elif b"\0" in data or path.suffix.lower() in (".gz", ".vtu"):  # binary, at least in part
        return path
    else:
        plain = data.removeprefix(codecs.BOM_UTF8)
    plain = re.sub(rb"[\x80-\xff]", b"?", re.sub(rb"\r\n?", b"\n", plain))
    if not plain.strip():
        raise ValueError(f"domain: {path.name!r} is empty.")
    if plain == data:
        return path
    (folder / path.name).write_bytes(plain)
    return folder / path.name
