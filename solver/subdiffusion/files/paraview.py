"""Writes a solution as a time series for ParaView."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.space.mesh import Mesh

CELL_TYPES = {1: "line", 2: "triangle", 3: "tetra"}  # meshio's names, by dimension


def write(path: Path, mesh: Mesh, t: Array, u: Array) -> Path:
    """Write a .pvd file, and a .vtu file for each time in a folder beside it.

    `u` has the shape (times, nodes). Returns the path of the .pvd file.
    """
    import meshio

    path = path if path.suffix == ".pvd" else path.with_name(f"{path.name}.pvd")
    folder = path.with_name(f"{path.stem}_steps")
    folder.mkdir(parents=True, exist_ok=True)
    points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.dimension)))
    # VTK takes the sign of a cell's volume from the order of its corners, so inverted cells have
    # their first two corners swapped.
    corners, cells = mesh.corners, np.array(mesh.cells)
    inverted = np.linalg.det(corners[:, 1:] - corners[:, :1]) < 0
    cells[inverted, :2] = cells[inverted, 1::-1]

    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for n, (time, values) in enumerate(zip(t.tolist(), u, strict=True)):
        name = f"{folder.name}/{n:05d}.vtu"
        field = meshio.Mesh(points, [(CELL_TYPES[mesh.dimension], cells)], {"u": np.array(values)})
        field.write(path.parent / name)
        ElementTree.SubElement(collection, "DataSet", timestep=repr(time), part="0", file=name)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    return path
