"""The solution along a line: the interval itself, or a cut through a polygon."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from subdiffusion import Solution
from subdiffusion.arrays import Array
from subdiffusion.space.mesh import Mesh
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.charts.chart import Chart, Line, keys_of, linear_axis

Curve = Callable[[int], Line]
"""The index of a time level → the line at that time."""


def mesh_of(solution: Solution) -> Mesh:
    assert solution.problem is not None
    return solution.problem.domain.mesh(solution.M)


def solution_curve(solution: Solution, label: str, colour: str, **style: float | str) -> Curve:
    """A 1D solution, through its own nodes as far as a screen can tell them apart."""
    shown = np.unique(np.linspace(0, solution.M, min(solution.M, 512) + 1).round().astype(int))
    line = replace(Line(solution.x[shown], np.empty(0), colour, label), **style)  # type: ignore[arg-type]
    return lambda n: replace(line, y=solution.u[n, shown])


def cut_curve(
    solution: Solution, points: Array, label: str, colour: str, **style: float | str
) -> Curve:
    mesh = mesh_of(solution)
    reading = mesh.interpolation(points)
    along = np.linalg.norm(points - points[0], axis=1)
    line = replace(Line(along, np.empty(0), colour, label), **style)  # type: ignore[arg-type]
    return lambda n: replace(line, y=reading @ solution.u[n])


@dataclass(frozen=True)
class Profile:
    solution: Solution
    start: Line  # u₀
    curves: Sequence[Curve]  # the last is uₕ
    extent: tuple[float, float]  # of the values at all times
    plain: bool  # no boundary data, reaction, drift or point mass, which all move u beyond u₀
    unforced: bool

    @property
    def x_label(self) -> str:
        problem = self.solution.problem
        return "radius x" if problem and getattr(problem.domain, "geometry", "") != "slab" else "x"

    def chart(self, lines: Sequence[Line], rescale: bool, label: str) -> Chart:
        values = (
            [np.zeros(1), *(line.y for line in lines)] if rescale else [np.array([0, *self.extent])]
        )
        y = linear_axis("u", values)
        # A singular u₀ must not send the renderer far beyond the frame.
        start = replace(self.start, y=self.start.y.clip(2 * y.low - y.high, 2 * y.high - y.low))
        x = linear_axis(label, [self.start.x, lines[-1].x], margin=0)
        return Chart(x, y, [start, *lines], keys_of([*reversed(lines), start]))

    def card(self, n: int, rescale: bool) -> Card:
        t, u = self.solution.t[n], self.solution.u[n]
        caption = (
            f"At t = {short(t)} the solution lies between {short(u.min())} and {short(u.max())}."
        )
        problem = self.solution.problem
        low, high = np.nanmin(self.start.y), np.nanmax(self.start.y)
        slack = 0.02 * (max(high, 0) - min(low, 0))
        beyond = u.max() > high + slack or u.min() < min(low, 0) - slack
        early = n == 0 or (self.unforced and abs(u - self.solution.u[0]).max() < 0.5 * abs(u).max())
        if self.plain and beyond and early:
            caption += (
                " The overshoot is correct: beside a jump, the best piecewise linear fit "
                "P<sub>h</sub>u₀ swings past the data."
            )
        elif (
            self.plain
            and self.unforced
            and low >= 0
            and u.min() < -0.02 * abs(u).max() - 1e-9 * high
        ):
            caption += " The true solution is never negative: the steps or the mesh are too coarse."
        elif problem and problem.boundary == "neumann":
            caption += (
                f" Its mass is {self.solution.mass[n]:.8g}, and was {self.solution.mass[0]:.8g} "
                "at the start."
            )
        elif n == 0:
            caption += " This is the projection of u₀ on the mesh."
        chart = self.chart([curve(n) for curve in self.curves], rescale, self.x_label)
        return Card("profile", f"Solution at t = {short(t)}", chart, caption)

    def cut_card(self, n: int, rescale: bool, ends: Array) -> Card:
        chart = self.chart([curve(n) for curve in self.curves], rescale, "distance along the cut")
        first, last = (f"({short(x)}, {short(y)})" for x, y in ends)
        values = chart.lines[-1].y
        found = "misses the domain"
        if np.isfinite(values).any():
            found = f"meets values up to {short(np.nanmax(values))}"
        caption = f"The line from {first} to {last} {found}."
        return Card("cut", "Along the cut", chart, caption, low=True)


def start_line(x: Array, values: Array) -> Line:
    return Line(x, np.where(np.isfinite(values), values, np.nan), colours.GREY, "u₀", 1.5, "dotted")
