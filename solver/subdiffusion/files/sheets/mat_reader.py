"""MATLAB's MAT files, up to version 7.3.

SciPy and HDF5 can crash on a damaged one. So runtime/isolation.py runs `read` in a process of its
own, and this module imports nothing of ours.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

NUMERIC = ("double", "single", "int", "uint")


def read(
    allow: Callable[[int], None], folder: Path, file: str, max_values: int
) -> tuple[list[str], list[Any]]:
    """The names of the numeric arrays, and the arrays. A struct's field is named as "s.x"."""
    import h5py
    from scipy.io import loadmat, whosmat

    allow(Path(file).stat().st_size)

    def require_room(shapes: list[Any]) -> None:
        if sum(np.prod(shape, dtype=float) for shape in shapes) > max_values:
            raise ValueError(f"it holds more than the limit of {max_values:,} values")

    if not h5py.is_hdf5(file):
        require_room([shape for _, shape, _ in whosmat(file)])
        found = dict(_fields(loadmat(file), ""))
        require_room([array.shape for array in found.values()])
        return list(found), list(found.values())
    with h5py.File(file, "r") as stored:
        sets = {}

        def visit(name: str, item: Any) -> None:
            # A data set that is stored elsewhere could show any file on this machine.
            inside = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
            kind = np.bytes_(item.attrs.get("MATLAB_class", b"double")).decode()
            plain = kind.startswith(NUMERIC) and "MATLAB_empty" not in item.attrs
            if inside and plain and item.dtype.kind in "fiu" and not name.startswith("#"):
                sets[name.replace("/", ".")] = item

        stored.visititems(visit)
        require_room([item.shape for item in sets.values()])
        turned = stored.userblock_size > 0  # MATLAB's, which lists the axes backwards
        return list(sets), [
            np.array(item).T if turned else np.array(item) for item in sets.values()
        ]


def _fields(variables: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if type(value) is not np.ndarray or name.startswith("__"):
            continue
        if value.dtype.names and value.size == 1:
            fields = {field: value[field].item() for field in value.dtype.names}
            yield from _fields(fields, f"{prefix}{name}.")
        elif value.dtype.kind in "fiuc":
            yield prefix + name, value
