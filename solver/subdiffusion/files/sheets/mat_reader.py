"""Reads the numeric arrays of a MATLAB MAT file, up to version 7.3.

SciPy and HDF5 can crash on a damaged file, so runtime/isolation.py runs `read` in a separate
process. To keep that quick to start, this module imports nothing from subdiffusion. Only the
message of an error reaches the parent process, where `read_book` gives it a code.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

NUMERIC_CLASSES = ("double", "single", "int", "uint")  # how MATLAB's names for them begin


def read(
    start_limits: Callable[[int], None], folder: Path, file: str, max_values: int
) -> tuple[list[str], list[Any]]:
    """The names of the numeric arrays, and the arrays. The field x of a struct s is named "s.x".

    `start_limits(file size)` starts the limits on this process's time and memory. `folder` is a
    scratch folder that every isolated reader is given.
    """
    import h5py
    from scipy.io import loadmat

    start_limits(Path(file).stat().st_size)

    def check_size(shapes: list[Any]) -> None:
        if sum(np.prod(shape, dtype=float) for shape in shapes) > max_values:
            raise ValueError(f"it holds more than the limit of {max_values:,} values")

    if not h5py.is_hdf5(file):  # versions before 7.3
        arrays = dict(_numeric_arrays(loadmat(file), ""))
        check_size([array.shape for array in arrays.values()])
        return list(arrays), list(arrays.values())
    with h5py.File(file, "r") as stored:
        datasets = {}

        def visit(name: str, item: Any) -> None:
            # A data set that is stored elsewhere could show any file on this machine.
            internal = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
            kind = np.bytes_(item.attrs.get("MATLAB_class", b"double")).decode()
            numeric = kind.startswith(NUMERIC_CLASSES) and "MATLAB_empty" not in item.attrs
            numeric = numeric and "MATLAB_sparse" not in item.parent.attrs
            if internal and numeric and item.dtype.kind in "fiu" and not name.startswith("#"):
                datasets[name.replace("/", ".")] = item

        stored.visititems(visit)
        check_size([item.shape for item in datasets.values()])
        # A user block shows that MATLAB wrote the file, and MATLAB stores the axes in reverse.
        transposed = stored.userblock_size > 0
        return list(datasets), [
            np.array(item).T if transposed else np.array(item) for item in datasets.values()
        ]


def _numeric_arrays(variables: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """The name and the value of each numeric array, including those in nested structs."""
    for name, value in variables.items():
        if type(value) is not np.ndarray or name.startswith("__"):
            continue
        if value.dtype.names and value.size == 1:
            fields = {field: value[field].item() for field in value.dtype.names}
            yield from _numeric_arrays(fields, f"{prefix}{name}.")
        elif value.dtype.kind in "fiuc":
            yield prefix + name, value
