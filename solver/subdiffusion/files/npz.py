"""Saves a solution as an NPZ file, and loads it. docs/solving.md describes the format."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any
from zipfile import BadZipFile

import numpy as np

from subdiffusion.accuracy.expansion import Expansion
from subdiffusion.arrays import Array, read_only
from subdiffusion.errors import InputError
from subdiffusion.files.stored_problem import problem_from_dict, problem_to_dict
from subdiffusion.remarks import Remark, warning
from subdiffusion.space.lagrange import LagrangeSpace
from subdiffusion.space.mesh import Mesh
from subdiffusion.time.grids import GeneralGrid

File = str | os.PathLike[str] | IO[bytes]

FORMAT_VERSION = 3
LINEAR_FORMAT = 2  # is enough for P1 elements with the paper's steppers
# The fields of a Solution that are stored as JSON, in the array "settings".
SETTINGS = ("M", "N", "gamma", "projection", "scheme", "seconds")
# Every file has these arrays. Some also have "levels", and format 3 has those of the elements.
REQUIRED_ARRAYS = ("settings", "t", "x", "u", "cells", "boundary_nodes")


def write(
    file: File, solution: Mapping[str, Any], high_order: Mapping[str, Any] | None = None
) -> None:
    """Save a Solution, from mappings of its fields and of those of its `HighOrder` part."""
    mesh, problem = solution["_mesh"], solution["problem"]
    own_remarks = solution["_own_remarks"]
    domain_remarks = problem.domain.remarks if problem else ()
    settings = {
        **{name: solution[name] for name in SETTINGS},
        "radial": mesh.radial,
        "remarks": own_remarks,
        "remark_fields": {remark: vars(remark) for remark in (*own_remarks, *domain_remarks)},
        "problem": problem_to_dict(problem) if problem else None,
    }
    if high_order:
        settings["high_order"] = {name: high_order[name] for name in ("tol", "error", "fitted")}
    arrays: dict[str, Any] = {
        "format_version": FORMAT_VERSION if high_order else LINEAR_FORMAT,
        "settings": json.dumps(settings),
        "t": solution["t"],
        "x": mesh.points[:, 0] if mesh.dimension == 1 else mesh.points,
        "u": solution["u"],
        "cells": mesh.cells,
        "boundary_nodes": mesh.boundary,
    }
    if solution["_levels"]:
        arrays["levels"] = solution["_levels"].levels
    if high_order:
        arrays |= _element_arrays(high_order["expansion"])
        arrays |= {} if high_order["masses"] is None else {"mass": high_order["masses"]}
    if not isinstance(file, str | os.PathLike):
        np.savez(file, **arrays)
        return
    # Write to another file first, so that an interrupted save leaves an existing file intact.
    partial = Path(f"{os.fspath(file)}.partial")
    try:
        with partial.open("wb") as stream:
            np.savez(stream, **arrays)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)


def _element_arrays(expansion: Expansion) -> dict[str, Any]:
    space = expansion.space
    arrays = {
        "degree": space.degree,
        "points": space.mesh.points,
        "cells": space.mesh.cells,
        "boundary_nodes": space.mesh.boundary,
        "nodes": space.nodes,
        "displacement": space.displacement,
        "amplitudes": expansion.amplitudes,
        "rates": expansion.rates,
        "basis": expansion.basis,
    }
    return {f"element_{name}": array for name, array in arrays.items() if array is not None}


def _high_order_fields(stored: Mapping[str, Array]) -> dict[str, Any] | None:
    settings = json.loads(str(stored["settings"]))
    if "high_order" not in settings:
        return None
    own = {name.removeprefix("element_"): stored[name] for name in stored if "element_" in name}
    mesh = Mesh.of(own["points"], own["cells"], own["boundary_nodes"], settings["radial"])
    space = LagrangeSpace(mesh, int(own["degree"]), own.get("displacement"))
    expansion = Expansion(space, own["amplitudes"], own["rates"], own.get("basis"))
    fits = np.array_equal(space.nodes, own["nodes"]) and len(own["rates"]) == len(stored["t"])
    if not fits or expansion.nodal(slice(1)).shape != (1, space.size):
        raise InputError("its elements do not fit its mesh and t", code="not-a-saved-solution")
    return {**settings["high_order"], "expansion": expansion, "masses": stored.get("mass")}


def read(file: File) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """The fields of the Solution that is saved in `file`, and those of any `HighOrder` part."""
    try:
        version, arrays = _load_arrays(file)
        if version <= FORMAT_VERSION:
            return _solution_fields(arrays), _high_order_fields(arrays)
    except (BadZipFile, EOFError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{file} is not a solution saved by subdiffusion: {error}.", code="not-a-saved-solution"
        ) from error
    raise InputError(
        f"{file} has format version {version}, and this release reads up to {FORMAT_VERSION}.",
        "Upgrade subdiffusion.",
        code="newer-format",
    )


def _load_arrays(file: File) -> tuple[int, dict[str, Array]]:
    """The file's format version, and its arrays unless that version is too new."""
    try:
        with np.load(file, allow_pickle=False) as stored:
            version = int(stored["format_version"])
            if version > FORMAT_VERSION:
                return version, {}
            return version, {name: stored[name] for name in (*REQUIRED_ARRAYS, *stored)}
    except (TypeError, ValueError) as error:
        # NumPy takes any unknown file for a pickle, and its message advises to unpickle it.
        raise InputError(
            "it is not an NPZ file of plain arrays", code="not-a-saved-solution"
        ) from error


def _solution_fields(stored: Mapping[str, Array]) -> dict[str, Any]:
    settings = json.loads(str(stored["settings"]))
    t, x, u = (read_only(stored[name]) for name in "txu")
    if u.shape != (len(t), len(x)):
        raise InputError(
            f"u has the shape {u.shape}, which does not fit t and x", code="not-a-saved-solution"
        )
    points, description = x.reshape(len(x), -1), settings["problem"]
    own_remarks = _restore_remarks(settings.get("remarks", ()), settings)
    if description and (domain := description["domain"]).get("notes"):
        domain["notes"] = _restore_remarks(domain["notes"], settings)
    try:
        problem = problem_from_dict(description) if description else None
    except ValueError as error:  # an earlier release may have accepted what this one rejects
        cause = f"The numbers are as saved, but the problem could not be restored. {error}"
        problem, own_remarks = None, (*own_remarks, warning(cause, code="problem-not-restored"))
    return {
        **{name: settings[name] for name in SETTINGS},
        "problem": problem,
        "t": t,
        "u": u,
        "_mesh": Mesh.of(
            points, stored["cells"], stored["boundary_nodes"], settings.get("radial", 0)
        ),
        "_levels": GeneralGrid(stored["levels"]) if "levels" in stored else None,
        "_own_remarks": own_remarks,
    }


def _restore_remarks(texts: Iterable[str], settings: Mapping[str, Any]) -> tuple[Remark, ...]:
    """The Remarks with these texts.

    A file from an earlier release stores only the text. The level is then unknown, so the remark
    becomes a warning.
    """
    known = settings.get("remark_fields", {})
    return tuple(
        Remark(**known[text]) if text in known else warning(text, code="saved-remark")
        for text in texts
    )
