"""The NPZ format of a saved solution. docs/library.md describes it."""

import json
import os
from pathlib import Path
from typing import IO, Any
from zipfile import BadZipFile

import numpy as np

from subdiffusion.arrays import Array, read_only
from subdiffusion.problem.problem import Problem
from subdiffusion.space.box import Box
from subdiffusion.space.given import GivenMesh
from subdiffusion.space.interval import Interval
from subdiffusion.space.mesh import Mesh
from subdiffusion.space.polygon import Polygon

File = str | os.PathLike[str] | IO[bytes]

FORMAT_VERSION = 1
SETTINGS = ("M", "N", "gamma", "projection", "scheme", "seconds")
DATA = ("kappa", "u0", "source")
DOMAINS = {"interval": Interval, "box": Box, "polygon": Polygon, "mesh": GivenMesh}


def write(
    file: File, problem: Problem | None, settings: dict[str, Any], t: Array, u: Array, mesh: Mesh
) -> None:
    arrays: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "settings": json.dumps({**settings, "problem": problem and _described(problem)}),
        "t": t,
        "x": mesh.points[:, 0] if mesh.dimension == 1 else mesh.points,
        "u": u,
        "cells": mesh.cells,
        "boundary_nodes": mesh.boundary,
    }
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


def _described(problem: Problem) -> dict[str, Any]:
    kind = next(name for name, known in DOMAINS.items() if isinstance(problem.domain, known))
    data = {name: getattr(problem, name) for name in DATA}
    return {
        "alpha": problem.alpha,
        "T": problem.T,
        "boundary": problem.boundary,
        "domain": {"kind": kind, **problem.domain._arguments()},
        **{
            name: None if callable(datum) else datum if isinstance(datum, str) else float(datum)
            for name, datum in data.items()
        },
    }


def read(file: File) -> tuple[Problem | None, dict[str, Any], Array, Array, Mesh]:
    try:
        with np.load(file, allow_pickle=False) as stored:
            version = int(stored["format_version"])
            if version <= FORMAT_VERSION:
                settings = json.loads(str(stored["settings"]))
                t, x, u = (read_only(stored[name]) for name in "txu")
                if u.shape != (len(t), len(x)):
                    raise ValueError(f"u has the shape {u.shape}, which does not fit t and x")
                mesh = Mesh.of(x.reshape(len(x), -1), stored["cells"], stored["boundary_nodes"])
                chosen = {name: settings[name] for name in SETTINGS}
                return _rebuilt(settings["problem"]), chosen, t, u, mesh
    except (BadZipFile, EOFError, LookupError, TypeError, ValueError) as error:
        cause = "it is no NPZ file of plain arrays" if "pickle" in str(error) else error
        raise ValueError(f"{file} is not a solution saved by subdiffusion: {cause}.") from error
    raise ValueError(
        f"{file} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
        "Upgrade subdiffusion."
    )


def _rebuilt(described: dict[str, Any] | None) -> Problem | None:
    if described is None or any(described[name] is None for name in DATA):
        return None
    domain = dict(described["domain"])
    return Problem(**{**described, "domain": DOMAINS[domain.pop("kind")](**domain)})
