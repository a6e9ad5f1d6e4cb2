"""All colours. The hues follow Okabe and Ito's palette for colour-blind readers, with a violet."""

from math import log2

BLUE, ORANGE, GREEN, VERMILION, PINK = "#1a7fc1", "#d98f00", "#009e73", "#d55e00", "#cc79a7"
SKY, VIOLET = "#56b4e9", "#8866cc"
GREY = "#8a8a8a"
INK = "ink"  # stands for the colour of text, which depends on the theme
PAPER = ("#ffffff", "#121212")  # the background of the page, in the light and the dark theme
ACCENT = "#0b6aa8"
TIMES = ("#8e5bbf", "#3f74c4", "#1f9e89", "#7ab82e", "#d9a400")  # from early to late times

SOLUTION = BLUE
SERIES = (GREEN, VIOLET, ORANGE, PINK, SKY)

_MESHES = (SKY, VIOLET, ORANGE, GREEN, BLUE, PINK, VERMILION)


def of_mesh(M: int) -> str:
    """The colour that stands for the mesh M in every chart and table."""
    return _MESHES[(round(log2(M)) - 2) % len(_MESHES)]


def of_heat(M: int) -> str:
    """A colour for the heat equation that contrasts with that of the mesh M."""
    return BLUE if of_mesh(M) in (VERMILION, PINK) else VERMILION


def resolve(colour: str, dark: bool) -> str:
    """The colour itself, or for `INK` the colour of text in the dark or the light theme."""
    if colour != INK:
        return colour
    return "#e8e8e8" if dark else "#222222"
