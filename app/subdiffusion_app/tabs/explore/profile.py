"""Plots the solution along a line: the interval in 1D, or a cut through the domain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from subdiffusion import Solution
from subdiffusion.arrays import Array
from subdiffusion.high_order_solution import estimated_error
from subdiffusion.solution import expansion_of, sketch_of
from subdiffusion.space.lagrange import LagrangeSpace
from subdiffusion.space.mesh import Mesh
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.charts.chart import Chart, Line, keys_of, linear_axis

# The labels of the solutions that can be drawn for comparison.
HEAT, PINNED, REFERENCE = "heat, α = 1", "pinned", "reference"

Curve = Callable[[int], Line]
"""A function that takes the index of a time level, and returns the line at that time."""


def mesh_of(solution: Solution) -> Mesh:
    assert solution.problem is not None
    if solution.gamma is None:  # the mesh was chosen for a tolerance
        return expansion_of(solution).space.mesh
    return solution.problem.domain.mesh(solution.M)


def elements_of(solution: Solution) -> Mesh | LagrangeSpace:
    """What interpolates the solution's `nodal_values`. For the degree 1, the mesh is faster."""
    return mesh_of(solution) if solution.degree == 1 else expansion_of(solution).space


def nodal_values(solution: Solution, n: int) -> Array:
    return expansion_of(solution).nodal(slice(n, n + 1))[0]


def solution_curve(solution: Solution, label: str, colour: str, **style: float | str) -> Curve:
    """The curve of a 1D solution through the nodes of its picture, or through 513 of them."""
    mesh, u = sketch_of(solution)
    cells = len(mesh.cells)
    shown = np.unique(np.linspace(0, cells, min(cells, 512) + 1).round().astype(int))
    line = replace(Line(mesh.points[shown, 0], np.empty(0), colour, label), **style)  # type: ignore[arg-type]
    return lambda n: replace(line, y=u[n, shown])


def mesh_dots(solution: Solution, colour: str, size: float) -> Curve:
    """A dot at each end of a cell, for a 1D solution that is curved between them."""
    x = mesh_of(solution).points[:, 0]
    values = solution.at(x).repeat(2, axis=1)
    values[:, 1::2] = np.nan  # so that no line joins the dots
    return lambda n: Line(x.repeat(2), values[n], colour, marker=size)


def cut_curve(
    solution: Solution, points: Array, label: str, colour: str, **style: float | str
) -> Curve:
    """The curve of a 2D or 3D solution at `points` (P, d), against the distance from the first."""
    interpolation_matrix = elements_of(solution).interpolation(points)
    along = np.linalg.norm(points - points[0], axis=1)
    line = replace(Line(along, np.empty(0), colour, label), **style)  # type: ignore[arg-type]
    return lambda n: replace(line, y=interpolation_matrix @ nodal_values(solution, n))


@dataclass(frozen=True)
class Profile:
    """The curves to draw along one line through the domain, at any time level."""

    solution: Solution
    initial: Line  # u₀
    curves: Sequence[Curve]  # the last is uₕ
    extent: tuple[float, float]  # the smallest and the largest value over all times
    # Whether the problem has no extra terms. Boundary data, a reaction, a drift or a point mass
    # could take u outside the range of u₀.
    basic_equation: bool
    unforced: bool  # whether the source is zero
    dots: Sequence[Curve] = ()  # the nodes of the mesh, if the curve of uₕ does not mark them

    @property
    def x_label(self) -> str:
        problem = self.solution.problem
        return "radius x" if problem and getattr(problem.domain, "geometry", "") != "slab" else "x"

    def chart(self, lines: Sequence[Line], rescale: bool, label: str) -> Chart:
        """A chart of u₀ and these lines. Its u axis fits them if `rescale`, and else all times."""
        values = (
            [np.zeros(1), *(line.y for line in lines)] if rescale else [np.array([0, *self.extent])]
        )
        y = linear_axis("u", values)
        # Clip a singular u₀, so that the renderer gets no coordinates far outside the frame.
        initial = replace(
            self.initial, y=self.initial.y.clip(2 * y.low - y.high, 2 * y.high - y.low)
        )
        x = linear_axis(label, [self.initial.x, lines[-1].x], margin=0)
        return Chart(x, y, [initial, *lines], keys_of([*reversed(lines), initial]))

    def card(self, n: int, rescale: bool) -> Card:
        """The profile at the level n. Its caption explains overshoots and negative values."""
        levels = sketch_of(self.solution).u
        t, u = self.solution.t[n], levels[n]
        caption = f"At t = {short(t)} the solution lies {range_text(self.solution, u)}."
        problem = self.solution.problem
        low, high = np.nanmin(self.initial.y), np.nanmax(self.initial.y)
        slack = 0.02 * (max(high, 0) - min(low, 0))
        overshoots = u.max() > high + slack or u.min() < min(low, 0) - slack
        early = n == 0 or (self.unforced and abs(u - levels[0]).max() < 0.5 * abs(u).max())
        is_given = self.solution.gamma is not None  # whether the user chose the mesh and the steps
        if is_given and self.basic_equation and overshoots and early:
            kind = ("linear", "quadratic", "cubic")[self.solution.degree - 1]
            caption += (
                f" The overshoot is correct: beside a jump, the best piecewise {kind} fit "
                "P<sub>h</sub>u₀ swings past the data."
            )
        elif (
            is_given
            and self.basic_equation
            and self.unforced
            and low >= 0
            and u.min() < -0.02 * abs(u).max() - 1e-9 * high
        ):
            caption += " The true solution is never negative: the steps or the mesh are too coarse."
        elif is_given and problem and problem.boundary == "neumann":
            caption += (
                f" Its mass is {self.solution.mass[n]:.8g}, and was {self.solution.mass[0]:.8g} "
                "at the start."
            )
        elif is_given and n == 0:
            caption += " This is the projection of u₀ on the mesh."
        chart = self.chart(
            [curve(n) for curve in (*self.curves, *self.dots)], rescale, self.x_label
        )
        title = f"Solution at t = {short(t)}"
        return Card("profile", title, chart, caption, title_without_time="Solution")

    def cut_card(self, n: int, rescale: bool, ends: Array) -> Card:
        """The profile at the level n along the cut between `ends` (2, 2)."""
        chart = self.chart([curve(n) for curve in self.curves], rescale, "distance along the cut")
        first, last = (f"({short(x)}, {short(y)})" for x, y in ends)
        values = chart.lines[-1].y
        outcome = "misses the domain"
        if np.isfinite(values).any():
            outcome = f"meets values up to {short(np.nanmax(values))}"
        caption = f"The line from {first} to {last} {outcome}."
        return Card("cut", "Along the cut", chart, caption, compact=True)


def range_text(solution: Solution, u: Array) -> str:
    """The range of `u` in words. After a solve to a tolerance, an end within its error is 0."""
    ends = np.array([u.min(), u.max()])
    if error := estimated_error(solution):
        ends[abs(ends) < error * abs(sketch_of(solution).u).max()] = 0
        if not ends.any():
            return "within its error of 0"
    return f"between {short(ends[0])} and {short(ends[1])}"


def initial_line(x: Array, values: Array) -> Line:
    return Line(x, np.where(np.isfinite(values), values, np.nan), colours.GREY, "u₀", 1.5, "dotted")
