"""Chooses a few times and points at which samples of a field f(x, t) show how it behaves.

A quadrature rule in space is adapted to the field at these times, and one in time is adapted to
the field at these points. That is far cheaper than adapting a rule in space and time together.
"""

from itertools import product

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.detection import Feature, Switch, find_features
from subdiffusion.formula.features.locating import Axis
from subdiffusion.formula.features.ranges import Ranges
from subdiffusion.formula.field import Field
from subdiffusion.space.mesh import Mesh

MAX_TIMES = 16  # the most representative times that a formula gets
SCATTERED_POINTS = 7  # the representative points that are spread evenly, whatever the field
MAX_PIVOTS = 6  # the most times or points that pivoting picks
# A field that gets this many representative points may need even more.
MAX_POINTS = SCATTERED_POINTS + MAX_PIVOTS
# Fractions of a short time interval. They cluster at both ends, since a spot's width goes as √t.
GRADED_FRACTIONS = np.array([1, 8, 64, 128, 192, 256, 320, 384, 448, 504, 511]) / 512
# The multiples of each, modulo 1, fill [0, 1) evenly and do not line up with any regular grid.
IRRATIONALS = np.sqrt([2.0, 3.0, 5.0, 7.0]) % 1


def moving_features(field: Field, mesh: Mesh, T: float) -> list[Feature]:
    """The features of a formula (jumps, kinks, peaks, layers, waves) that move.

    Only those are listed that may occur within the mesh's bounding box and before the time T.
    """
    if not field.tree or "t" not in field.tree.variables or field.tree.variables == {"t"}:
        return []
    box = {**_bounding_box(mesh), "t": np.array([0, T])}
    corners = np.array(list(product(*box.values()))).T[..., None]
    ranges = Ranges(dict(zip(box, corners, strict=True)))

    def is_in_range(feature: Feature) -> bool:
        if isinstance(feature, Switch) and not feature.periodic:
            low, high = ranges(feature.argument)
            return not feature.is_smooth and bool((low < 0) & (high > 0))
        return bool(feature.may_occur(ranges))

    features = find_features(field.tree, ranges)
    return [f for f in features if f.argument.variables > {"t"} and is_in_range(f)]


def transient_times(field: Field, mesh: Mesh, T: float) -> Array:
    """The sorted times in (0, T) at which a moving feature enters or leaves the domain.

    More times are added between two that are close. A rule in time that is split at all these
    times does not miss a short event, such as a flash at one spot.
    """
    found, axis = [np.empty(0)], Axis("t", 0.0, T)
    for feature in moving_features(field, mesh, T):
        times = np.unique(axis.onsets(feature, _bounding_box(mesh)))
        brief = np.diff(times) < T / 8
        between = times[:-1] + np.outer(GRADED_FRACTIONS, np.diff(times))
        found += [times, between[:, brief].ravel()]
    times = np.unique(np.concatenate(found))
    return times[(times > 1e-12 * T) & (times < T)]


def representative_times(field: Field, mesh: Mesh, T: float, fraction: float) -> Array:
    """A few times at which the field takes its different shapes in space.

    A formula gets one time in each interval between its breakpoints, at this `fraction` of the
    interval, and none if there is only one interval. A callable is sampled at that fraction of 128
    equal intervals, and pivoting picks the times whose samples are the most independent.
    """
    if not field.tree:
        times = T * (np.arange(128) + fraction) / 128
        rows, _ = _pivots(field(scattered_points(mesh, 256), times))
        return times[rows]
    edges = np.unique(
        np.concatenate([[0, T], field.breakpoints("t", 0.0, T), transient_times(field, mesh, T)])
    )
    times = (edges[:-1] + fraction * np.diff(edges))[np.diff(edges) > 1e-14 * T]
    if len(times) > MAX_TIMES:
        chosen = (np.arange(MAX_TIMES) * IRRATIONALS[0] % 1 * len(times)).astype(int)
        times = times[np.unique(chosen)]
    return times if len(times) > 1 else np.empty(0)


def representative_points(field: Field, mesh: Mesh, candidates: Array, times: Array) -> Array:
    """A few points (d, K) at which the field shows the different ways in which it varies in time.

    The first are spread evenly over the mesh. The others are those `candidates` (d, P) whose values
    at the `times` are the most independent.
    """
    candidates = candidates[:, :: 1 + candidates.shape[1] // 200_000]
    _, columns = _pivots(field(candidates, times))
    return np.hstack([scattered_points(mesh, SCATTERED_POINTS), candidates[:, columns]])


def scattered_points(mesh: Mesh, count: int) -> Array:
    """Points (d, count) spread evenly over the mesh, however few cells it has."""
    index = np.arange(count) + 0.5
    cells = mesh.volumes.cumsum().searchsorted(index / count * mesh.volumes.sum())
    # Cutting [0, 1] at d places gives d + 1 lengths, which serve as barycentric coordinates.
    cuts = np.sort(np.outer(index, IRRATIONALS[: mesh.dimension]) % 1, axis=1)
    barycentric = np.diff(cuts, axis=1, prepend=0, append=1)
    return np.einsum("pi,pid->dp", barycentric, mesh.points[mesh.cells[cells]])


def _pivots(values: Array) -> tuple[Array, Array]:
    """The rows and the columns of the first pivots of Gaussian elimination with full pivoting.

    It stops after MAX_PIVOTS, or once those rows span the matrix to 1e-6 of its largest entry.
    """
    residual = np.nan_to_num(values, posinf=0.0, neginf=0.0)
    tolerance, chosen = 1e-6 * abs(residual).max(), []
    for _ in range(MAX_PIVOTS):
        row, column = np.unravel_index(abs(residual).argmax(), residual.shape)
        if not abs(residual[row, column]) > tolerance:
            break
        chosen.append((row, column))
        residual -= np.outer(residual[:, column] / residual[row, column], residual[row])
    rows, columns = np.array(chosen, dtype=int).reshape(-1, 2).T
    return rows, columns


def _bounding_box(mesh: Mesh) -> dict[str, Array]:
    """The least and the greatest value of each coordinate, by its name."""
    return {n: np.array([x.min(), x.max()]) for n, x in zip("xyz", mesh.points.T, strict=False)}
