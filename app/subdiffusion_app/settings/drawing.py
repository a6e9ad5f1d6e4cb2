"""Drawn initial data as one setting: a broken line, as in `drawn:(0,0),(0.3,1),(1,0)`.

The first number of a point is its share of the interval, so a drawing follows the interval's ends.
"""

from math import floor, log10

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.space.domain import Domain
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.parameters import spelled
from subdiffusion_app.settings.typed import SettingError

PREFIX = "drawn:"
DELTA = 0.5  # holds for any broken line, also one that is steep or misses the boundary values
SHARES = np.arange(1001) / 1000
MOST_POINTS = 60
TOLERANCE = 0.004  # of the drawing's height: about a pixel


def holds(u0: str) -> bool:
    return u0.lstrip().startswith(PREFIX)


def read(u0: str, domain: Domain) -> tuple[Array, Array]:
    """The pair (x, values) that a Problem takes."""
    if domain.dimension > 1:
        raise SettingError("u0", "A drawing needs the interval as its domain.")
    shares, values = np.transpose(typed.points("u0", u0.partition(":")[2]))
    if shares[0] != 0 or shares[-1] != 1 or (np.diff(shares) <= 0).any():
        raise SettingError("u0", "The first numbers of a drawing's points must rise from 0 to 1.")
    low, high = domain.bounds[:, 0]
    return low + shares * (high - low), values


def painted(before: Array, stroke: Array) -> str:
    """The data `before`, at `SHARES`, with a stroke of points (share, value) laid over them.

    Where the stroke passes twice, the later pass counts.
    """
    values = np.array(before)
    places = np.rint(stroke[:, 0].clip(0, 1) * (len(SHARES) - 1)).astype(int)
    for i, j, u, v in zip(places, places[1:], stroke[:, 1], stroke[1:, 1], strict=False):
        values[np.linspace(i, j, abs(j - i) + 1).round().astype(int)] = np.linspace(
            v if i == j else u, v, abs(j - i) + 1
        )
    size, kept = abs(values).max() or 1.0, [0, len(SHARES) - 1]
    while len(kept) < MOST_POINTS:
        gaps = abs(values - np.interp(SHARES, SHARES[kept], values[kept]))
        if gaps.max() <= TOLERANCE * size:
            break
        kept = sorted([*kept, int(gaps.argmax())])
    digits = 2 - floor(log10(size / 2))
    points = (f"({SHARES[i]:g},{spelled(round(float(values[i]), digits) + 0.0)})" for i in kept)
    return PREFIX + ",".join(points)
