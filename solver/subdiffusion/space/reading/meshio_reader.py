"""Reads mesh files with meshio, guarded against damaged files, and converts meshio's meshes.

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

# The keys of meshio's `cell_data` under which formats store the number of each cell's group.
GROUP_TAG_KEYS = ("gmsh:physical", "medit:ref", "su2:tag", "netgen:index")
# The readers of these formats accept only a file name with a lower-case ending.
LOWER_CASE_FORMATS = ("medit", "tetgen", "ugrid", "netgen", "permas")
MAX_FILES = 100  # that are opened for one mesh, which stops a file that includes itself
ABAQUS_INCLUDE = re.compile(rb"^\*INCLUDE\b.*=(.+)$", re.IGNORECASE | re.MULTILINE)
BINARY_SUFFIXES = (".gz", ".vtu", ".meshb")  # such files are never treated as text


class Block(NamedTuple):
    """Cells of one kind. A block with a `group` repeats some cells to say that they are in it."""

    kind: str  # meshio's name, such as "triangle" or "tetra10"
    dimension: int
    cells: Any  # (cells, nodes of each)
    group: str | None = None


def blocks_of(mesh: Any) -> list[Block]:
    """The blocks of a meshio mesh's cells, each followed by the blocks of its groups."""
    names = {
        (int(value[0]), int(value[1])): name
        for name, value in mesh.field_data.items()
        if np.shape(value) == (2,) and np.asarray(value).dtype.kind in "iu"
    }
    found = []
    for i, block in enumerate(mesh.cells):
        if not len(block):
            continue
        # Polyhedra form no array. A dummy is enough, since only their kind is reported.
        cells = np.zeros((1, 1), int) if "polyhedron" in block.type else np.asarray(block.data)
        all_cells = Block(block.type, block.dim, cells)
        found.append(all_cells)
        for name, chosen in mesh.cell_sets.items():
            if not name.startswith("gmsh:") and i < len(chosen) and chosen[i] is not None:
                found.append(
                    all_cells._replace(cells=cells[np.asarray(chosen[i], int)], group=name)
                )
        for tags in (
            np.ravel(mesh.cell_data[key][i]) for key in GROUP_TAG_KEYS if key in mesh.cell_data
        ):
            for tag in np.unique(tags[tags > 0]).astype(int).tolist():
                name = names.get((tag, block.dim), str(tag))
                found.append(all_cells._replace(cells=cells[tags == tag], group=name))
    return found


def normalise_text(data: bytes) -> bytes:
    """Text as UTF-8 with Unix line ends, as the readers expect it. Binary data is unchanged."""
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


class _EndOfFileGuard:
    """A mixin for files. It raises EOFError if a reader keeps asking for lines past the end."""

    reads_past_end = 0

    def readline(self, *size: Any, **_: Any) -> Any:
        line = super().readline(*size)  # type: ignore[misc]
        if not line:
            self.reads_past_end += 1
        if self.reads_past_end > 100:
            raise EOFError("the file ends too early")
        return line


class _GuardedBinaryFile(_EndOfFileGuard, io.BufferedReader):
    pass


class _GuardedTextFile(_EndOfFileGuard, io.TextIOWrapper):
    pass


@dataclass
class _SafeOpen:
    """Replaces `open` while meshio reads.

    It finds a file in any letter case, normalises text, and limits the total that is read.
    """

    main_file: Path
    max_bytes: int  # of all files together
    single_file: bool  # whether to refuse every file but the main one
    folder: Path  # for temporary copies
    start_limits: Callable[[int], None]  # sets the limits on time and memory for so many bytes
    size: int = 0  # bytes read so far
    count: int = 0  # files read so far

    def __call__(self, file: Any, mode: str = "r", *_: Any, **__: Any) -> Any:
        data, copy = self.content(Path(file)), self.folder / str(self.count)
        copy.write_bytes(data)  # a real file, as NumPy reads from no other
        raw = io.FileIO(copy)
        if "b" in mode:
            return _GuardedBinaryFile(raw)
        return _GuardedTextFile(io.BufferedReader(raw), "utf-8", "replace")

    def content(self, path: Path) -> bytes:
        """The file's bytes, with text normalised and Abaqus includes expanded."""
        if self.single_file and str(path).lower() != str(self.main_file).lower():
            raise OSError("it names a second file")
        if not path.is_file():
            other_case = (p for p in path.parent.glob("*") if p.name.lower() == path.name.lower())
            path = next(other_case, path)
        if not path.is_file():
            raise OSError(f"it needs the file {path.name!r} beside it")
        self.size, self.count = self.size + path.stat().st_size, self.count + 1
        if self.size > self.max_bytes:
            raise OSError(f"with the files that it names, it exceeds {self.max_bytes:,} bytes")
        if self.count > MAX_FILES:
            raise OSError(f"it includes itself, or more than {MAX_FILES} files")
        self.start_limits(self.size)
        data = path.read_bytes()
        # An XML file declares its own encoding, so it is not converted.
        if data.startswith(b"<?xml") or path.suffix.lower() in BINARY_SUFFIXES:
            return data

        def included_text(line: re.Match[bytes]) -> bytes:
            name = line[1].decode().strip(' "').replace("\\", "/")
            return self.content(path.parent / name).rstrip()

        # meshio would follow an Abaqus file's includes too, but lose their sets.
        data = normalise_text(data)
        return (
            ABAQUS_INCLUDE.sub(included_text, data)
            if self.main_file.suffix.lower() == ".inp"
            else data
        )


def read(
    start_limits: Callable[[int], None],
    folder: Path,
    file: str,
    kind: str,
    max_bytes: int,
    single_file: bool,
) -> tuple[list[Any], list[Any]]:
    """Read `file` in the format `kind`, and return what `isolated` can pass between processes.

    The first list has each block's kind, dimension and group. The second has the points, followed
    by each block's cells. With `single_file`, the file may not refer to another one.
    """
    import meshio

    path, real_open = Path(file), builtins.open
    start_limits(sum(p.stat().st_size for p in path.parent.iterdir() if p.stem == path.stem))
    builtins.open = _SafeOpen(path, max_bytes, single_file, folder, start_limits)
    if kind in LOWER_CASE_FORMATS and not path.suffix.islower():
        path = path.with_name(path.name.lower())
    try:  # meshio.read would try other formats, and hide the reason
        mesh = meshio._helpers.reader_map[kind](str(path))
    finally:
        builtins.open = real_open
    blocks = blocks_of(mesh)
    labels = [(block.kind, block.dimension, block.group) for block in blocks]
    return labels, [np.asarray(mesh.points, float), *(b.cells.astype(np.int64) for b in blocks)]
