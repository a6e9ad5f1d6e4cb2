"""The NPZ format of a saved solution. docs/library.md describes it."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any
from zipfile import BadZipFile

import numpy as np

from subdiffusion.arrays import read_only
from subdiffusion.errors import InputError
from subdiffusion.files.stored_problem import described, rebuilt
from subdiffusion.remarks import Remark, warning
from subdiffusion.space.mesh import Mesh
from subdiffusion.time.grids import GeneralGrid

File = str | os.PathLike[str] | IO[bytes]

FORMAT_VERSION = 2
SETTINGS = ("M", "N", "gamma", "projection", "scheme", "seconds")


def write(file: File, solution: Mapping[str, Any]) -> None:
    """`solution` holds the fields of a Solution."""
    mesh, problem = solution["_mesh"], solution["problem"]
    own_remarks = solution["_own_remarks"]
    settings = {
        **{name: solution[name] for name in SETTINGS},
        "radial": mesh.radial,
        "remarks": own_remarks,
        "remark_fields": {
            remark: vars(remark)
            for remark in (*own_remarks, *(problem.domain.remarks if problem else ()))
        },
        "problem": problem and described(problem),
    }
    arrays: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "settings": json.dumps(settings),
        "t": solution["t"],
        "x": mesh.points[:, 0] if mesh.dimension == 1 else mesh.points,
        "u": solution["u"],
        "cells": mesh.cells,
        "boundary_nodes": mesh.boundary,
    }
    if solution["_levels"]:
        arrays["levels"] = solution["_levels"].levels
    if not isinstance(file, str | os.PathLike):
        np.savez(file, **arrays)
        return
    # An interrupted save must not cost the user the file that was there.
    partial = Path(f"{os.fspath(file)}.partial")
    try:
        with partial.open("wb") as stream:
            np.savez(stream, **arrays)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)


def read(file: File) -> dict[str, Any]:
    """The fields of a Solution."""
    try:
        with np.load(file, allow_pickle=False) as stored:
            version = int(stored["format_version"])
            if version <= FORMAT_VERSION:
                return _fields(stored)
    except (BadZipFile, EOFError, LookupError, TypeError, ValueError) as error:
        cause = "it is no NPZ file of plain arrays" if "pickle" in str(error) else error
        raise InputError(
            f"{file} is not a solution saved by subdiffusion: {cause}.", code="not-a-saved-solution"
        ) from error
    raise InputError(
        f"{file} has format version {version}, and this release reads up to {FORMAT_VERSION}.",
        "Upgrade subdiffusion.",
        code="newer-format",
    )


def _fields(stored: Any) -> dict[str, Any]:
    settings = json.loads(str(stored["settings"]))
    t, x, u = (read_only(stored[name]) for name in "txu")
    if u.shape != (len(t), len(x)):
        raise InputError(
            f"u has the shape {u.shape}, which does not fit t and x", code="not-a-saved-solution"
        )
    points, description = x.reshape(len(x), -1), settings["problem"]
    own_remarks = _remarks(settings.get("remarks", ()), settings)
    if description and (domain := description["domain"]).get("notes"):
        domain["notes"] = _remarks(domain["notes"], settings)
    try:
        problem = description and rebuilt(description)
    except ValueError as error:  # an earlier release took an input that is now known to be unsound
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


def _remarks(texts: Iterable[str], settings: Mapping[str, Any]) -> tuple[Remark, ...]:
    """An older file has only the text of a remark. Its level is unknown, so it is a warning."""
    known = settings.get("remark_fields", {})
    return tuple(
        Remark(**known[text]) if text in known else warning(text, code="saved-remark")
        for text in texts
    )
