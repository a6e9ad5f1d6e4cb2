"""When and where to look at a field of space and time, so that a few slices show all it does."""

from itertools import product

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.locating import Axis
from subdiffusion.formula.features.ranges import Ranges
from subdiffusion.formula.features.signs import Sign, Switch, signs
from subdiffusion.formula.field import Field
from subdiffusion.space.mesh import Mesh

MAX_STRETCHES = 16
USUAL_POINTS, MAX_PIVOTS = 7, 6
MAX_POINTS = USUAL_POINTS + MAX_PIVOTS  # so many telling points mean that there may be more to tell
GRADED = np.array([1, 8, 64, 128, 192, 256, 320, 384, 448, 504, 511]) / 512  # a spot grows as √t
GOLDEN = np.sqrt([2.0, 3.0, 5.0, 7.0]) % 1  # multiples of these fall evenly, in step with nothing


def moving_signs(field: Field, mesh: Mesh, T: float) -> list[Sign]:
    """A formula's switches and features that depend on both place and time."""
    if not field.tree or "t" not in field.tree.variables or field.tree.variables == {"t"}:
        return []
    box = {**_box(mesh), "t": np.array([0, T])}
    whole = Ranges(dict(zip(box, np.array(list(product(*box.values()))).T[..., None], strict=True)))

    def shows(sign: Sign) -> bool:
        if isinstance(sign, Switch) and not sign.periodic:
            low, high = whole(sign.argument)
            return not sign.harmless and bool((low < 0) & (high > 0))
        return bool(sign.may_show(whole))

    return [s for s in signs(field.tree, whole) if s.argument.variables > {"t"} and shows(s)]


def onsets(field: Field, mesh: Mesh, T: float) -> Array:
    """Times around whatever lives only briefly in the domain, such as a flash at one spot."""
    found, axis = [np.empty(0)], Axis("t", 0.0, T)
    for sign in moving_signs(field, mesh, T):
        times = np.unique(axis.onsets(sign, _box(mesh)))
        brief = np.diff(times) < T / 8
        found += [times, (times[:-1] + np.outer(GRADED, np.diff(times)))[:, brief].ravel()]
    times = np.unique(np.concatenate(found))
    return times[(times > 1e-12 * T) & (times < T)]


def telling_times(field: Field, mesh: Mesh, T: float, share: float) -> Array:
    """Times at which the field differs: `share` of the way between a formula's breaks, and for a
    callable those that a scan picks out."""
    if not field.tree:
        times = T * (np.arange(128) + share) / 128
        return times[pivots(field(scattered(mesh, 256), times))[0]]
    edges = np.unique(np.concatenate([[0, T], field.breaks("t", 0.0, T), onsets(field, mesh, T)]))
    times = (edges[:-1] + share * np.diff(edges))[np.diff(edges) > 1e-14 * T]
    if len(times) > MAX_STRETCHES:
        times = times[
            np.unique((np.arange(MAX_STRETCHES) * GOLDEN[0] % 1 * len(times)).astype(int))
        ]
    return times if len(times) > 1 else np.empty(0)


def telling_points(field: Field, mesh: Mesh, candidates: Array, times: Array) -> Array:
    """Points (d, K) all over the mesh, and those of `candidates` whose histories differ most."""
    candidates = candidates[:, :: 1 + candidates.shape[1] // 200_000]
    return np.hstack(
        [scattered(mesh, USUAL_POINTS), candidates[:, pivots(field(candidates, times))[1]]]
    )


def scattered(mesh: Mesh, count: int) -> Array:
    """Points (d, count) spread evenly over the mesh, however few cells it has."""
    rank = np.arange(count) + 0.5
    cells = mesh.volumes.cumsum().searchsorted(rank / count * mesh.volumes.sum())
    cuts = np.sort(np.outer(rank, GOLDEN[: mesh.dimension]) % 1, axis=1)
    hats = np.diff(cuts, axis=1, prepend=0, append=1)
    return np.einsum("pi,pid->dp", hats, mesh.points[mesh.cells[cells]])


def pivots(values: Array) -> tuple[Array, Array]:
    """Rows and columns that span the matrix, by Gaussian elimination with full pivoting."""
    rest = np.nan_to_num(values, posinf=0.0, neginf=0.0)
    least, chosen = 1e-6 * abs(rest).max(), []
    for _ in range(MAX_PIVOTS):
        row, column = np.unravel_index(abs(rest).argmax(), rest.shape)
        if not abs(rest[row, column]) > least:
            break
        chosen.append((row, column))
        rest -= np.outer(rest[:, column] / rest[row, column], rest[row])
    rows, columns = np.array(chosen, dtype=int).reshape(-1, 2).T
    return rows, columns


def _box(mesh: Mesh) -> dict[str, Array]:
    return {n: np.array([x.min(), x.max()]) for n, x in zip("xyz", mesh.points.T, strict=False)}
