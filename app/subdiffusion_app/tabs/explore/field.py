"""A 2D solution as colours on its mesh."""

import numpy as np

from subdiffusion import Solution
from subdiffusion.arrays import Array
from subdiffusion.runtime import cache
from subdiffusion.space.mesh import Mesh
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.charts.chart import Axis, Chart, Image, Line, linear_axis
from subdiffusion_app.tabs.explore.profile import mesh_of

PIXELS = 200


class Field:
    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        mesh = mesh_of(solution)
        (left, bottom), (right, top) = mesh.points.min(axis=0), mesh.points.max(axis=0)
        self.box = (float(left), float(right), float(bottom), float(top))
        cell, hats, inner, outer = cache.shared.get(
            ("raster", mesh.digest), lambda: _geometry(mesh)
        )
        self.reading = mesh.interpolation_in(cell, hats)
        self.scale = linear_axis("u", [solution.u], margin=0)
        self.mesh = (Line(*inner, "#ffffff", width=0.6, opacity=0.35), Line(*outer, width=1.5))

    def card(self, n: int, rescale: bool, cut: Array) -> Card:
        t, u = self.solution.t[n], self.solution.u[n]
        scale = linear_axis("u", [u], margin=0) if rescale else self.scale
        left, right, bottom, top = self.box
        margin = 0.03 * max(right - left, top - bottom)
        chart = Chart(
            Axis("x", left - margin, right + margin),
            Axis("y", bottom - margin, top + margin),
            [Line(cut[:, 0], cut[:, 1], colours.VERMILION, width=2.5, dash="dashed")],
            guides=self.mesh,
            image=Image(
                (self.reading @ u).reshape(PIXELS, PIXELS).astype(np.float32), self.box, scale
            ),
            equal_scales=True,
        )
        caption = (
            f"On these {len(self.solution.cells):,} triangles the solution lies between "
            f"{short(u.min())} and {short(u.max())}. The dashed line is the cut."
        )
        return Card("field", f"Solution at t = {short(t)}", chart, caption)


def _geometry(mesh: Mesh) -> tuple[Array, Array, tuple[Array, Array], tuple[Array, Array]]:
    """The cell and the hat values of each pixel, the inner edges and the boundary."""
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    centres = low + np.outer((np.arange(PIXELS) + 0.5) / PIXELS, high - low)
    cell, hats = mesh.locate(np.column_stack([axis.ravel() for axis in np.meshgrid(*centres.T)]))
    sides = np.sort(mesh.cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    sides, shared_by = np.unique(sides, axis=0, return_counts=True)
    inner, outer = (_segments(mesh.points[sides[shared_by == count]]) for count in (2, 1))
    return cell, hats, inner, outer


def _segments(ends: Array) -> tuple[Array, Array]:
    """Segments (count, 2, 2) as one line with gaps."""
    path = np.pad(ends, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    return path[:, 0].copy(), path[:, 1].copy()
