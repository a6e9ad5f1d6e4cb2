"""All colours. The hues follow Okabe and Ito's palette for colour-blind readers, with a violet.

Four have one meaning on every tab and in every export: `SOLUTION`, `ORDINARY`, `GREY` for what is
pinned or only a guide, and `MARK`. The others tell apart the members of a family, such as meshes,
schemes or parts of the boundary, and a legend names them.
"""

from math import log2

BLUE, ORANGE, GREEN, PINK = "#1a7fc1", "#d98f00", "#009e73", "#cc79a7"
SKY, VIOLET, OLIVE, BROWN = "#56b4e9", "#8866cc", "#7ab82e", "#a0785a"
SOLUTION = BLUE  # the user's own result: on the chosen mesh, or with the chosen α
ORDINARY = "#d55e00"  # ordinary diffusion, α = 1
MARK = "#e7298a"  # what the user has placed on a picture: a cut, a point, the present time
GREY = "#8a8a8a"
INK = "ink"  # stands for the colour of text, which depends on the theme
PAPER = ("#ffffff", "#121212")  # the background of the page, in the light and the dark theme
ACCENT = "#0b6aa8"
SERIES = (GREEN, VIOLET, ORANGE, PINK, SKY, OLIVE, BROWN)  # for further curves beside the solution
TIMES = ("#8e5bbf", "#3f74c4", "#1f9e89", "#7ab82e", "#d9a400")  # from early to late times

# By the number of halvings of h from the chosen mesh. The coarser meshes count from the end.
_MESHES = (SOLUTION, PINK, VIOLET, BROWN, SKY, OLIVE, ORANGE, GREEN)


def of_mesh(M: int, chosen: int | None) -> str:
    """The colour of the mesh M in a study. The `chosen` mesh has that of the solution."""
    return _MESHES[round(log2(M / (chosen or 64))) % len(_MESHES)]


def resolve(colour: str, dark: bool) -> str:
    """The colour itself, or for `INK` the colour of text in the dark or the light theme."""
    if colour != INK:
        return colour
    return "#e8e8e8" if dark else "#222222"
