"""Gmsh's formats 4.0 and 4.1, as the section "MSH file format" of its manual gives them.

meshio fails on what Gmsh's usual settings write: SaveAll, partitions, parametric nodes and 4.0.
It also keeps only one unnamed group for each entity.
"""

import re
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.space.reading.meshio_reader import Block

HEADER = re.compile(rb"\$MeshFormat\s+(\S+)\s+([01])\s+(\d+)[ \r]*\n")
SHAPES = ("point", "curve", "surface", "volume")
Physicals = dict[tuple[int, int], list[int]]  # an entity's dimension and tag → its groups


class OnlyBoundaryError(ValueError):
    """The file is sound, but lacks the domain's own cells."""


class _Section:
    """The numbers of one section. Each call consumes some or raises, so no loop can run on."""

    def __init__(self, data: bytes, name: str, binary: bool, size: str) -> None:
        start = re.search(rb"\$%b[ \t]*\n" % name.encode(), data)
        end = data.find(b"$End" + name.encode(), start.end()) if start else -1
        if not start or end < 0:
            raise ValueError(f"its section ${name} is missing or cut short")
        self.name, self.binary, self.at = name, binary, 0
        self.types = {"int": "<i4", "size": size, "float": "<f8"}
        body = data[start.end() : end]
        self.body: Any = body if binary else np.fromstring(body, sep=" ")

    def take(self, kind: str, count: int) -> Array:
        dtype = np.dtype(self.types.get(kind, kind))
        start, self.at = self.at, self.at + count * (dtype.itemsize if self.binary else 1)
        if count < 0 or self.at > len(self.body):
            raise ValueError(f"its section ${self.name} holds fewer numbers than it announces")
        if self.binary:
            values = np.frombuffer(self.body, dtype, count, start)
        else:
            values = self.body[start : self.at]
        return values if dtype.kind in "fV" else values.astype(np.int64)

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def counted(self) -> list[int]:
        return self.take("int", self.one("size")).tolist()


def is_version_4(data: bytes) -> bool:
    header = HEADER.search(data)
    return bool(header and header[1].startswith(b"4"))


def read(data: bytes) -> tuple[Array, list[Block]]:
    header = HEADER.search(data)
    assert header
    old, binary = header[1] in (b"4", b"4.0"), header[2] == b"1"
    if binary and data[header.end() : header.end() + 4] != b"\1\0\0\0":
        raise ValueError("its bytes are in an unusual order; save it with Mesh.Binary = 0")

    def section(name: str) -> _Section:
        return _Section(data, name, binary, "<u4" if header[3] == b"4" else "<u8")

    physicals: Physicals = {}
    for name in ("Entities", "PartitionedEntities"):
        if b"$" + name.encode() in data:
            physicals |= _entities(section(name), old)
    listed = data.partition(b"$PhysicalNames")[2].partition(b"$EndPhysicalNames")[0]
    names = {
        (int(dimension), int(tag)): name.decode(errors="replace")
        for dimension, tag, name in re.findall(rb'^(\d) +(\d+) +"(.+)"', listed, re.MULTILINE)
    }
    tags, points = _nodes(section("Nodes"), old)
    blocks = []
    for entity, block in _elements(section("Elements"), old, tags):
        blocks.append(block)
        for tag in map(abs, physicals.get((block.dimension, entity), [])):
            blocks.append(block._replace(group=names.get((block.dimension, tag), str(tag))))
    meshed = max((block.dimension for block in blocks), default=0)
    modelled = max((dimension for dimension, _ in physicals), default=0)
    if meshed < modelled and any(physicals.values()):
        shape = SHAPES[modelled]
        raise OnlyBoundaryError(
            f"has no cells in the model's {shape}. Once a model has physical groups, Gmsh saves "
            f"only those, so the domain needs one too: add a Physical {shape.title()}, or set "
            f"Mesh.SaveAll = 1, and mesh in {modelled}D"
        )
    return points, blocks


def _entities(section: _Section, old: bool) -> Physicals:
    partitioned = section.name == "PartitionedEntities"
    if partitioned:
        section.one("size")
        section.take("int", 2 * section.one("size"))  # ghosts
    found = {}
    for dimension, count in enumerate(section.take("size", 4).tolist()):
        for _ in range(count):
            tag, parent = section.one("int"), dimension
            if partitioned:
                parent = int(section.take("int", 2)[0])
                section.counted()
            section.take("float", 6 if dimension or old else 3)
            groups = section.counted()
            # A cut between two partitions inherits the groups of what it cuts.
            found[dimension, tag] = groups if parent == dimension else []
            if dimension:
                section.counted()
    return found


def _nodes(section: _Section, old: bool) -> tuple[Array, Array]:
    tags, points = [], []
    for _ in range(section.take("size", 2 if old else 4)[0]):
        first, second, parametric = section.take("int", 3).tolist()
        count, width = section.one("size"), 3 + bool(parametric) * (second if old else first)
        if not old:
            tags.append(section.take("size", count))
            points.append(section.take("float", count * width).reshape(count, width)[:, :3])
        elif section.binary:
            rows = section.take(f"<i4,({width},)<f8", count)
            tags.append(rows["f0"])
            points.append(rows["f1"][:, :3])
        else:
            rows = section.take("float", count * (1 + width)).reshape(count, 1 + width)
            tags.append(rows[:, 0])
            points.append(rows[:, 1:4])
    return np.concatenate(tags), np.vstack(points)


def _elements(section: _Section, old: bool, tags: Array) -> list[tuple[int, Block]]:
    from meshio._common import num_nodes_per_cell
    from meshio.gmsh import gmsh_to_meshio_type

    order, found = np.argsort(tags), []
    ascending = tags[order]
    for _ in range(section.take("size", 2 if old else 4)[0]):
        first, second, code = section.take("int", 3).tolist()
        entity, dimension = (first, second) if old else (second, first)
        if code not in gmsh_to_meshio_type or not 0 <= dimension <= 3:
            raise ValueError(f"it has elements of type {code}; save it with Mesh.ElementOrder = 1")
        kind, count = gmsh_to_meshio_type[code], section.one("size")
        width = 1 + num_nodes_per_cell[kind]
        named = section.take("int" if old else "size", count * width).reshape(count, width)[:, 1:]
        places = np.searchsorted(ascending, named).clip(max=len(tags) - 1)
        if (ascending[places] != named).any():
            raise ValueError("its elements name a node that it does not list")
        if count:
            found.append((entity, Block(kind, dimension, order[places])))
    return found
