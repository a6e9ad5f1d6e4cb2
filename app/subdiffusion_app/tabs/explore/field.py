"""Draws a 2D solution as a colour image with its mesh, or a slice of a 3D solution."""

import numpy as np

from subdiffusion import Solution
from subdiffusion.arrays import Array
from subdiffusion.runtime import cache
from subdiffusion.solution import sketch_of
from subdiffusion.space.mesh import Mesh
from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.charts.chart import Axis, Chart, Image, Line, linear_axis
from subdiffusion_app.tabs.explore.profile import elements_of, mesh_of, nodal_values, range_text

PIXELS = 200  # along each side of the image
MAX_DRAWN_CELLS = 5000  # with more triangles, their edges would hide the colours and are not drawn


def field_card(solution: Solution, n: int, *height: float) -> Card:
    """The solution at the time level n. In 3D, `height` is the z of the slice."""
    mesh, t, u = mesh_of(solution), solution.t[n], sketch_of(solution).u[n]
    low, high = mesh.points[:, :2].min(axis=0), mesh.points[:, :2].max(axis=0)
    pixels = cache.shared.get(
        ("pixels", mesh.digest, height), lambda: mesh.locate(_pixel_centres(low, high, height))
    )
    values = elements_of(solution).interpolation_from_cells(*pixels) @ nodal_values(solution, n)
    values = values.reshape(PIXELS, PIXELS).astype(np.float32)
    (left, bottom), (right, top) = low.tolist(), high.tolist()
    margin = 0.025 * max(right - left, top - bottom)
    chart = Chart(
        Axis("x", left - margin, right + margin),
        Axis("y", bottom - margin, top + margin),
        guides=() if height else _edges(mesh),
        # One scale for all slices of a time, so that they can be compared.
        image=Image(values, (left, right, bottom, top), linear_axis("u", [u], margin=0)),
        equal_scales=True,
    )
    caption = (
        f"On {len(mesh.cells):,} {'tetrahedra' if height else 'triangles'}, u now lies "
        f"{range_text(solution, u)}."
    )
    where = "".join(f", in the slice z = {short(z)}" for z in height)
    title = f"Solution at t = {short(t)}{where}"
    return Card("field", title, chart, caption, title_without_time="Solution")


def _pixel_centres(low: Array, high: Array, height: tuple[float, ...]) -> Array:
    """The centres (PIXELS², d) of the pixels that fill the box from `low` to `high`, row by row."""
    x, y = (low + np.outer((np.arange(PIXELS) + 0.5) / PIXELS, high - low)).T
    return np.column_stack([axis.ravel() for axis in np.meshgrid(x, y, *height)])


def _edges(mesh: Mesh) -> tuple[Line, Line]:
    """One line for the edges of all triangles, and one for the domain's boundary."""

    def coordinates() -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        drawn = mesh.cells if len(mesh.cells) <= MAX_DRAWN_CELLS else mesh.cells[:0]
        sides = np.unique(np.sort(drawn[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
        return _segments(mesh.points[sides]), _segments(mesh.points[mesh.facets.nodes])

    inner, outer = cache.shared.get(("edges", mesh.digest), coordinates)
    return Line(*inner, "#ffffff", width=0.6, opacity=0.25), Line(*outer, width=1.5)


def _segments(ends: Array) -> tuple[Array, Array]:
    """Join segments (count, 2, 2) into the x and y of one line, with a NaN after each."""
    path = np.pad(ends, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    return path[:, 0].copy(), path[:, 1].copy()
