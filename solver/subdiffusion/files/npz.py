"""The NPZ format of a saved solution. docs/library.md describes it."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any
from zipfile import BadZipFile

import numpy as np

from subdiffusion.arrays import read_only
from subdiffusion.files.stored_problem import described, rebuilt
from subdiffusion.space.mesh import Mesh
from subdiffusion.time.levels import Levels

File = str | os.PathLike[str] | IO[bytes]

FORMAT_VERSION = 2
SETTINGS = ("M", "N", "gamma", "projection", "scheme", "seconds")


def write(file: File, solution: Mapping[str, Any]) -> None:
    """`solution` holds the fields of a Solution."""
    mesh, problem = solution["_mesh"], solution["problem"]
    settings = {
        **{name: solution[name] for name in SETTINGS},
        "radial": mesh.radial,
        "remarks": solution["_notes"],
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
        raise ValueError(f"{file} is not a solution saved by subdiffusion: {cause}.") from error
    raise ValueError(
        f"{file} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
        "Upgrade subdiffusion."
    )


def _fields(stored: Any) -> dict[str, Any]:
    settings = json.loads(str(stored["settings"]))
    t, x, u = (read_only(stored[name]) for name in "txu")
    if u.shape != (len(t), len(x)):
        raise ValueError(f"u has the shape {u.shape}, which does not fit t and x")
    points, notes = x.reshape(len(x), -1), tuple(settings.get("remarks", ()))
    try:
        problem = settings["problem"] and rebuilt(settings["problem"])
    except ValueError as error:  # an earlier release took an input that we know to be unsound
        problem, notes = None, (*notes, f"The numbers are as saved, but not the problem. {error}")
    return {
        **{name: settings[name] for name in SETTINGS},
        "problem": problem,
        "t": t,
        "u": u,
        "_mesh": Mesh.of(
            points, stored["cells"], stored["boundary_nodes"], settings.get("radial", 0)
        ),
        "_levels": Levels(stored["levels"]) if "levels" in stored else None,
        "_notes": notes,
    }
