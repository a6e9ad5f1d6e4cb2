"""meshio's meshes as blocks of cells, and its readers made safe to call.

runtime/isolation.py runs `read` in a process of its own, so this module imports nothing of ours.
"""

import builtins
import codecs
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

# The cell data in which formats number their groups.
TAGS = ("gmsh:physical", "medit:ref", "su2:tag", "netgen:index")
NEED_LOWER_CASE = ("medit", "tetgen", "ugrid", "netgen", "permas")
MAX_FILES = 100
INCLUDE = re.compile(rb"^\*INCLUDE\b.*=(.+)$", re.IGNORECASE | re.MULTILINE)
BINARY = (".gz", ".vtu", ".meshb")


class Block(NamedTuple):
    """Cells of one kind. Those with a `group` mark cells that another block lists."""

    kind: str
    dimension: int
    cells: Any
    group: str | None = None


def blocks_of(mesh: Any) -> list[Block]:
    """The cells of a mesh of meshio, and its groups."""
    names = {
        (int(value[0]), int(value[1])): name
        for name, value in mesh.field_data.items()
        if np.shape(value) == (2,) and np.asarray(value).dtype.kind in "iu"
    }
    found = []
    for i, block in enumerate(mesh.cells):
        if not len(block):
            continue
        cells = np.zeros((1, 1), int) if "polyhedron" in block.type else np.asarray(block.data)
        whole = Block(block.type, block.dim, cells)
        found.append(whole)
        for name, chosen in mesh.cell_sets.items():
            if not name.startswith("gmsh:") and i < len(chosen) and chosen[i] is not None:
                found.append(whole._replace(cells=cells[np.asarray(chosen[i], int)], group=name))
        for tags in (np.ravel(mesh.cell_data[key][i]) for key in TAGS if key in mesh.cell_data):
            for tag in np.unique(tags[tags > 0]).astype(int).tolist():
                name = names.get((tag, block.dim), str(tag))
                found.append(whole._replace(cells=cells[tags == tag], group=name))
    return found


def plain_text(data: bytes) -> bytes:
    """Text as UTF-8 with Unix line ends, which is all that the readers expect."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    elif b"\0" in data:  # binary, at least in part
        return data
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:  # which only comments and names can cause
            text = data.decode("cp1252", errors="replace")
    return re.sub(r"\r\n?", "\n", text).encode()


class _Ending:
    """A file that raises when a reader keeps asking for lines past its end."""

    misses = 0

    def readline(self, *size: Any, **_: Any) -> Any:
        line = super().readline(*size)  # type: ignore[misc]
        self.misses += not line
        if self.misses > 100:
            raise EOFError("the file ends too early")
        return line


class _Bytes(_Ending, io.BufferedReader):
    pass


class _Text(_Ending, io.TextIOWrapper):
    pass


@dataclass
class _Opener:
    """Takes the place of `open`: any letter case, plain text, and a limit on all that is read."""

    first: Path
    max_bytes: int
    alone: bool
    folder: Path
    allow: Callable[[int], None]
    size: int = 0
    count: int = 0

    def __call__(self, file: Any, mode: str = "r", *_: Any, **__: Any) -> Any:
        data, copy = self.content(Path(file)), self.folder / str(self.count)
        copy.write_bytes(data)  # a real file, as NumPy reads from no other
        raw = io.FileIO(copy)
        return _Bytes(raw) if "b" in mode else _Text(io.BufferedReader(raw), "utf-8", "replace")

    def content(self, path: Path) -> bytes:
        if self.alone and str(path).lower() != str(self.first).lower():
            raise OSError("it names a second file")
        if not path.is_file():
            alike = (p for p in path.parent.glob("*") if p.name.lower() == path.name.lower())
            path = next(alike, path)
        if not path.is_file():
            raise OSError(f"it needs the file {path.name!r} beside it")
        self.size, self.count = self.size + path.stat().st_size, self.count + 1
        if self.size > self.max_bytes:
            raise OSError(f"with the files that it names, it exceeds {self.max_bytes:,} bytes")
        if self.count > MAX_FILES:
            raise OSError(f"it includes itself, or more than {MAX_FILES} files")
        self.allow(self.size)
        data = path.read_bytes()
        if data.startswith(b"<?xml") or path.suffix.lower() in BINARY:  # XML names its encoding
            return data

        def included(line: re.Match[bytes]) -> bytes:
            name = line[1].decode().strip(' "').replace("\\", "/")
            return self.content(path.parent / name).rstrip()

        # meshio would follow an Abaqus file's includes too, but lose their sets.
        data = plain_text(data)
        return INCLUDE.sub(included, data) if self.first.suffix.lower() == ".inp" else data


def read(
    allow: Callable[[int], None], folder: Path, file: str, kind: str, max_bytes: int, alone: bool
) -> tuple[list[Any], list[Any]]:
    """Each block's kind, dimension and group; and the points, followed by each block's cells.

    With `alone`, the file may not name a second one.
    """
    import meshio

    path, real_open = Path(file), builtins.open
    allow(sum(p.stat().st_size for p in path.parent.iterdir() if p.stem == path.stem))
    builtins.open = _Opener(path, max_bytes, alone, folder, allow)
    if kind in NEED_LOWER_CASE and not path.suffix.islower():
        path = path.with_name(path.name.lower())
    try:  # meshio.read would try other formats, and hide the reason
        mesh = meshio._helpers.reader_map[kind](str(path))
    finally:
        builtins.open = real_open
    blocks = blocks_of(mesh)
    labels = [(block.kind, block.dimension, block.group) for block in blocks]
    return labels, [np.asarray(mesh.points, float), *(b.cells.astype(np.int64) for b in blocks)]
