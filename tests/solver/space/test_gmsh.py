"""A square of four triangles, as Gmsh saves it with each of its usual settings."""

import struct

import meshio
import numpy as np
import pytest

from subdiffusion.space.reading.mesh_files import read_mesh
from tests.remarks import raises

POINTS = {10: (0, 0), 20: (1, 0), 30: (1, 1), 40: (0, 1), 5: (0.5, 0.5)}
TRIANGLES = [(10, 20, 5), (20, 30, 5), (30, 40, 5), (40, 10, 5)]
NAMES = '$PhysicalNames\n2\n1 1 "wänd one"\n2 1 "plate"\n$EndPhysicalNames\n'.encode()


def msh(version="4.1", binary=False, *, save_all=False, parts=False, uv=False, surface=True):
    """The bottom is in the groups 1 and 7, the right side in 7, and the top in none."""
    is_4_0 = version == "4"

    def numbers(codes, *values):
        if binary:
            return struct.pack("<" + codes, *values)
        return " ".join(map(str, values)).encode() + b"\n"

    def counted(*values):
        return numbers("Q" + "i" * len(values), len(values), *values)

    def section(name, *rows):
        return b"$%b\n%b\n$End%b\n" % (name, b"".join(rows), name)

    def entity(tag, groups, parent=None):
        within = numbers("ii", *parent) + counted(1) if parent else b""
        box = numbers("6d", 0, 0, 0, 1, 1, 0)
        return numbers("i", tag) + within + box + counted(*groups) + counted()

    def header(blocks, count):
        return numbers("QQ", blocks, count) + (b"" if is_4_0 else numbers("QQ", 1, 40))

    def block(dimension, tag, code, count):
        return numbers("iiiQ", *((tag, dimension) if is_4_0 else (dimension, tag)), code, count)

    groups = [(1, 7), (7,), (), (1,) if surface else ()]
    model = [numbers("4Q", 0, 3, 1, 0), *map(entity, (1, 2, 3, 1), groups)]
    text = f"$MeshFormat\n{version} {int(binary)} 8\n".encode() + b"\1\0\0\0\n" * binary
    text += b"$EndMeshFormat\n" + NAMES + section(b"Entities", *model)
    if parts:
        rows = map(entity, (11, 12, 13, 11), groups, [(1, 1), (1, 2), (1, 3), (2, 1)])
        text += section(b"PartitionedEntities", numbers("QQ", 1, 0), model[0], *rows)
    tags = [numbers("i" if is_4_0 else "Q", tag) for tag in POINTS]
    coordinates = [numbers("3d", *p, 0) + numbers("2d", *p) * uv for p in POINTS.values()]
    nodes = map(bytes.__add__, tags, coordinates) if is_4_0 else tags + coordinates
    text += section(b"Nodes", header(1, 5), block(2, 1, int(uv), 5), *nodes)
    blocks = [(1, 1, [(10, 20)]), (1, 2, [(20, 30)]), *[(1, 3, [(30, 40)])] * save_all]
    blocks += [(2, 1, TRIANGLES)] * surface
    rows = [header(len(blocks), 7)]
    for dimension, tag, cells in blocks:
        rows.append(block(dimension, tag + 10 * parts, dimension, len(cells)))
        rows += [numbers(("i" if is_4_0 else "Q") * (dimension + 2), 1, *cell) for cell in cells]
    return text + section(b"Elements", *rows)


def assert_the_square(domain):
    assert domain.points.tolist() == [list(point) for point in POINTS.values()]
    assert domain.mesh(1).volumes.tolist() == [0.25] * 4
    assert (domain.groups, domain.remarks) == (("wänd one", "7"), ())
    sides = np.array([[0.5, 0], [1, 0.5], [0.5, 1], [0, 0.5]])
    assert domain.in_group("wänd one", sides).tolist() == [True, False, False, False]
    assert domain.in_group("7", sides).tolist() == [True, True, False, False]


@pytest.mark.parametrize("version", ["4", "4.1"])
@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("setting", [{}, {"save_all": True}, {"parts": True}, {"uv": True}])
def test_the_usual_settings(version, binary, setting):
    assert_the_square(read_mesh(msh(version, binary, **setting), name="square.MSH"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_names_survive_a_windows_editor(encoding):
    data = msh().decode().replace("\n", "\r\n").encode(encoding)
    assert_the_square(read_mesh(data, name="square.msh"))


def test_version_2_repeats_an_element_for_each_of_its_groups():
    nodes = "".join(f"{tag} {x} {y} 0\n" for tag, (x, y) in POINTS.items())
    elements = ["1 2 1 1 10 20", "1 2 7 1 10 20", "1 2 7 2 20 30"]
    elements += [f"2 2 {group} 1 {a} {b} {c}" for a, b, c in TRIANGLES for group in (1, 2)]
    rows = "".join(f"{number} {row}\n" for number, row in enumerate(elements, 1))
    body = f"$Nodes\n5\n{nodes}$EndNodes\n$Elements\n11\n{rows}$EndElements\n"
    data = b"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + NAMES + body.encode()
    assert_the_square(read_mesh(data, name="square.msh"))
    with raises("mesh-unreadable", match=r"Mesh.MshFileVersion = 4\.1"):
        read_mesh(data.replace(b"Nodes", b"ParametricNodes"), name="square.msh")


def test_a_domain_with_no_physical_group_is_explained():
    loop = meshio.Mesh(list(POINTS.values()), [("line", [[0, 1], [1, 2], [2, 3], [3, 0]])])
    shell = meshio.Mesh(np.eye(4)[:, :3], [("triangle", [[0, 1, 2], [0, 1, 3]])])
    for source, code in [
        (msh(surface=False), "mesh-only-boundary"),
        (loop, "mesh-dimension"),
        (shell, "mesh-dimension"),
    ]:
        with raises(code, match="physical groups"):
            read_mesh(source, name="square.msh")


@pytest.mark.parametrize("binary", [False, True])
def test_a_damaged_file_is_read_or_refused(binary):
    data, random, refused = msh(binary=binary, parts=True), np.random.default_rng(0), 0
    for end in range(1, len(data) - 2, 13):
        with pytest.raises(ValueError, match=r"square\.msh"):
            read_mesh(data[: max(end, 25)], name="square.msh")
    for at in random.integers(40, len(data), 150):
        junk = random.bytes(1) if binary else random.choice([b"9" * 14, b"-", b" nan ", b"1e999"])
        try:
            read_mesh(data[:at] + junk + data[at + 1 :], name="square.msh")
        except ValueError:
            refused += 1
    assert refused > 40
