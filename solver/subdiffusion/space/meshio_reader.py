"""meshio's readers, run as a process of their own.

On a damaged file they may loop for ever, ask for all memory, print, or exit. So this file is also
a script, with limits on its time and memory. It imports nothing of ours, in order to start quickly.
"""

import builtins
import codecs
import faulthandler
import io
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

SECONDS, SECONDS_PER_BYTE = 5.0, 2e-6
MEMORY, MEMORY_PER_BYTE = 2**31, 100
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


def read(path: Path, format: str, max_bytes: int, alone: bool) -> tuple[Any, list[Block]]:
    """The points and blocks of a file. With `alone`, it may not name a second file."""
    with tempfile.TemporaryDirectory() as folder:
        job = json.dumps([str(path.absolute()), format, max_bytes, alone, folder])
        done = subprocess.run(
            [sys.executable, "-P", "-X", "utf8", __file__, job],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env={
                **os.environ,
                "PYTHONPATH": os.pathsep.join(os.path.abspath(entry) for entry in sys.path),
                "OPENBLAS_NUM_THREADS": "1",
            },
        )
        if done.returncode:
            late = b"Timeout" in done.stderr
            raise ValueError("the reader did not come to an end" if late else "the reader crashed")
        with np.load(Path(folder, "result.npz")) as result:
            if "reason" in result:
                raise ValueError(str(result["reason"]))
            labels = enumerate(json.loads(str(result["labels"])))
            blocks = [Block(kind, d, result[f"arr_{i}"], group) for i, (kind, d, group) in labels]
            return result["points"], blocks


class _Ending:
    """A file that raises when a reader keeps asking for lines past its end."""

    misses = 0

    def readline(self, *size: int) -> Any:
        line = super().readline(*size)  # type: ignore[misc]
        self.misses += not line
        if self.misses > 100:
            raise EOFError("the file ends too early")
        return line


class _Bytes(_Ending, io.BufferedReader):
    pass


class _Text(_Ending, io.TextIOWrapper):
    pass


class _Opener:
    """Takes the place of `open`: any letter case, plain text, and a limit on all that is read."""

    def __init__(self, first: Path, max_bytes: int, alone: bool, folder: Path) -> None:
        self.first, self.max_bytes, self.alone, self.folder = first, max_bytes, alone, folder
        self.size = self.count = 0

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
        self.limit()
        data = path.read_bytes()
        if data.startswith(b"<?xml") or path.suffix.lower() in BINARY:  # XML names its encoding
            return data

        def included(line: re.Match[bytes]) -> bytes:
            name = line[1].decode().strip(' "').replace("\\", "/")
            return self.content(path.parent / name).rstrip()

        # meshio would follow an Abaqus file's includes too, but lose their sets.
        data = plain_text(data)
        return INCLUDE.sub(included, data) if self.first.suffix.lower() == ".inp" else data

    def limit(self) -> None:
        faulthandler.dump_traceback_later(SECONDS + SECONDS_PER_BYTE * self.size, exit=True)
        if sys.platform == "linux":  # elsewhere the limit is missing, or is not kept
            import resource

            most = resource.getrlimit(resource.RLIMIT_AS)[1]
            wanted = MEMORY + MEMORY_PER_BYTE * self.size
            resource.setrlimit(
                resource.RLIMIT_AS, (wanted if most < 0 else min(wanted, most), most)
            )


def _main(file: str, format: str, max_bytes: int, alone: bool, folder: str) -> None:
    import meshio

    path, real_open = Path(file), builtins.open
    opener = _Opener(path, max_bytes, alone, Path(folder))
    if format in NEED_LOWER_CASE and not path.suffix.islower():
        path = path.with_name(path.name.lower())
    try:
        opener.limit()
        builtins.open = opener
        # meshio.read would try other formats, and hide the reason.
        mesh = meshio._helpers.reader_map[format](str(path))
        builtins.open = real_open
        blocks = blocks_of(mesh)
        labels = json.dumps([(block.kind, block.dimension, block.group) for block in blocks])
        cells = [block.cells.astype(np.int64) for block in blocks]
        points = np.asarray(mesh.points, dtype=float)
        np.savez(Path(folder, "result.npz"), *cells, points=points, labels=labels)
    except (Exception, SystemExit) as error:  # each reader fails in its own way
        builtins.open = real_open
        reason = str(error)[:200] or "it is not in that format"
        if isinstance(error, ModuleNotFoundError):
            reason = f"this format needs the package {error.name}; install it with pip"
        np.savez(Path(folder, "result.npz"), reason=reason)


if __name__ == "__main__":
    _main(*json.loads(sys.argv[1]))
