"""Reads Gmsh's formats 4.0 and 4.1, as the section "MSH file format" of its manual gives them.

meshio fails on what Gmsh's usual settings write: SaveAll, partitions, parametric nodes and 4.0.
It also keeps only one unnamed group for each entity.

A damaged file raises a ValueError with the reason, which `mesh_files.py` reports to the user.
"""

import re
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.space.reading.meshio_reader import Block

# This captures the version, 1 for a binary file, and the bytes of a size_t.
HEADER = re.compile(rb"\$MeshFormat\s+(\S+)\s+([01])\s+(\d+)[ \r]*\n")
PHYSICAL_NAME = re.compile(rb'^(\d) +(\d+) +"(.+)"', re.MULTILINE)  # dimension, tag and name
ENTITY_KINDS = ("point", "curve", "surface", "volume")  # by dimension
PhysicalGroups = dict[tuple[int, int], list[int]]
"""For the dimension and tag of each entity, the tags of the physical groups that it is in."""


class OnlyBoundaryError(Exception):
    """The file is valid, but has no cells of the model's own `dimension`."""

    def __init__(self, dimension: int) -> None:
        super().__init__(dimension)
        self.dimension = dimension


class _Section:
    """Reads the numbers of one section in order, from text or binary data.

    Reading past the end raises, so a damaged count cannot cause an endless loop.
    """

    def __init__(self, data: bytes, name: str, binary: bool, size_type: str) -> None:
        start = re.search(rb"\$%b[ \t]*\n" % name.encode(), data)
        end = data.find(b"$End" + name.encode(), start.end()) if start else -1
        if not start or end < 0:
            raise ValueError(f"its section ${name} is missing or cut short")
        self.name, self.binary, self.offset = name, binary, 0
        self.types = {"int": "<i4", "size": size_type, "float": "<f8"}
        body = data[start.end() : end]
        self.body: Any = body if binary else np.fromstring(body, sep=" ")

    def take(self, kind: str, count: int) -> Array:
        """The next `count` numbers. `kind` is "int", "size", "float" or a NumPy record type."""
        dtype = np.dtype(self.types.get(kind, kind))
        start = self.offset
        self.offset += count * (dtype.itemsize if self.binary else 1)
        if count < 0 or self.offset > len(self.body):
            raise ValueError(f"its section ${self.name} holds fewer numbers than it announces")
        if self.binary:
            values = np.frombuffer(self.body, dtype, count, start)
        else:
            values = self.body[start : self.offset]
        return values if dtype.kind in "fV" else values.astype(np.int64)

    def take_one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def take_list(self) -> list[int]:
        """The next list of integers, which the file stores after its length."""
        return self.take("int", self.take_one("size")).tolist()


def is_version_4(data: bytes) -> bool:
    header = HEADER.search(data)
    return bool(header and header[1].startswith(b"4"))


def read(data: bytes) -> tuple[Array, list[Block]]:
    """The points (nodes, 3) and the blocks of cells in a file of version 4."""
    header = HEADER.search(data)
    assert header
    is_4_0, binary = header[1] in (b"4", b"4.0"), header[2] == b"1"
    if binary and data[header.end() : header.end() + 4] != b"\1\0\0\0":
        raise ValueError("its bytes are in an unusual order; save it with Mesh.Binary = 0")

    def section(name: str) -> _Section:
        return _Section(data, name, binary, "<u4" if header[3] == b"4" else "<u8")

    groups_of: PhysicalGroups = {}
    for name in ("Entities", "PartitionedEntities"):
        if b"$" + name.encode() in data:
            groups_of |= _read_entities(section(name), is_4_0)
    names_section = data.partition(b"$PhysicalNames")[2].partition(b"$EndPhysicalNames")[0]
    names = {
        (int(dimension), int(tag)): name.decode(errors="replace")
        for dimension, tag, name in PHYSICAL_NAME.findall(names_section)
    }
    tags, points = _read_nodes(section("Nodes"), is_4_0)
    blocks = []
    for entity, block in _read_elements(section("Elements"), is_4_0, tags):
        blocks.append(block)
        for tag in map(abs, groups_of.get((block.dimension, entity), [])):
            blocks.append(block._replace(group=names.get((block.dimension, tag), str(tag))))
    mesh_dimension = max((block.dimension for block in blocks), default=0)
    model_dimension = max((dimension for dimension, _ in groups_of), default=0)
    if mesh_dimension < model_dimension and any(groups_of.values()):
        raise OnlyBoundaryError(model_dimension)
    return points, blocks


def _read_entities(section: _Section, is_4_0: bool) -> PhysicalGroups:
    """The physical groups in the section $Entities or $PartitionedEntities."""
    partitioned = section.name == "PartitionedEntities"
    if partitioned:
        section.take_one("size")  # the number of partitions
        section.take("int", 2 * section.take_one("size"))  # the ghost entities
    found = {}
    for dimension, count in enumerate(section.take("size", 4).tolist()):
        for _ in range(count):
            tag, parent = section.take_one("int"), dimension
            if partitioned:
                parent = int(section.take("int", 2)[0])
                section.take_list()  # its partitions
            section.take("float", 6 if dimension or is_4_0 else 3)  # its bounding box, or its point
            groups = section.take_list()
            # An interface of partitions lists the groups of the entity it cuts, but is not in them.
            found[dimension, tag] = groups if parent == dimension else []
            if dimension:
                section.take_list()  # the entities that bound it
    return found


def _read_nodes(section: _Section, is_4_0: bool) -> tuple[Array, Array]:
    """The nodes' tags, and their coordinates (nodes, 3)."""
    tags, points = [], []
    for _ in range(section.take("size", 2 if is_4_0 else 4)[0]):
        first, second, parametric = section.take("int", 3).tolist()
        dimension = second if is_4_0 else first
        count = section.take_one("size")
        width = 3 + dimension if parametric else 3  # parametric coordinates follow x, y and z
        if not is_4_0:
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


def _read_elements(section: _Section, is_4_0: bool, tags: Array) -> list[tuple[int, Block]]:
    """Each block of cells with its entity's tag. The cells hold indices into the node `tags`."""
    from meshio._common import num_nodes_per_cell
    from meshio.gmsh import gmsh_to_meshio_type

    order, found = np.argsort(tags), []
    ascending = tags[order]
    for _ in range(section.take("size", 2 if is_4_0 else 4)[0]):
        first, second, code = section.take("int", 3).tolist()
        entity, dimension = (first, second) if is_4_0 else (second, first)
        if code not in gmsh_to_meshio_type or not 0 <= dimension <= 3:
            raise ValueError(f"it has elements of type {code}; save it with Mesh.ElementOrder = 1")
        kind, count = gmsh_to_meshio_type[code], section.take_one("size")
        width = 1 + num_nodes_per_cell[kind]
        rows = section.take("int" if is_4_0 else "size", count * width).reshape(count, width)
        node_tags = rows[:, 1:]  # the first column is the element's own tag
        indices = np.searchsorted(ascending, node_tags).clip(max=len(tags) - 1)
        if (ascending[indices] != node_tags).any():
            raise ValueError("its elements name a node that it does not list")
        if count:
            found.append((entity, Block(kind, dimension, order[indices])))
    return found
