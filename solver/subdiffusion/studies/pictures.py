"""What the dashboard needs to draw a solution of any degree, without its slow `x` and `u`."""

from subdiffusion.accuracy.expansion import Expansion
from subdiffusion.accuracy.picture import Picture
from subdiffusion.solution import Solution


def sketch_of(solution: Solution) -> Picture:
    """A piecewise linear picture that is fine enough for a plot."""
    return solution._sketch


def expansion_of(solution: Solution) -> Expansion:
    """The finite element solution itself."""
    return solution._expansion
