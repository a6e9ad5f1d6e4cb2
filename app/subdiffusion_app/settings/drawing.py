"""Stores initial data that the user has drawn as text, such as `drawn:(0,0),(0.3,1),(1,0)`.

The points define a piecewise linear function. The first number of each is its position as a
fraction of the interval, so the drawing stretches when the interval changes.
"""

from math import floor, log10

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.space.domain import Domain
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.parameters import format_number
from subdiffusion_app.settings.typed import SettingError

PREFIX = "drawn:"
# The regularity δ that is assumed. It is valid for any piecewise linear function, even one that is
# steep or does not match the boundary values.
DELTA = 0.5
FRACTIONS = np.arange(1001) / 1000  # the positions at which a drawing is sampled
MAX_POINTS = 60  # the most points that are stored, which keeps a link short
TOLERANCE = 0.004  # the error allowed when points are dropped, relative to max |u₀|; about a pixel


def is_drawing(u0: str) -> bool:
    return u0.lstrip().startswith(PREFIX)


def read(u0: str, domain: Domain) -> tuple[Array, Array]:
    """The drawing as the pair (x, values) that a `Problem` accepts for u₀."""
    if domain.dimension > 1:
        raise SettingError(
            "u0", "A drawing needs the interval as its domain.", code="drawing-needs-interval"
        )
    fractions, values = np.transpose(typed.points("u0", u0.partition(":")[2]))
    if fractions[0] != 0 or fractions[-1] != 1 or (np.diff(fractions) <= 0).any():
        raise SettingError(
            "u0",
            "The first numbers of a drawing's points must rise from 0 to 1.",
            code="invalid-drawing",
        )
    low, high = domain.bounds[:, 0]
    return low + fractions * (high - low), values


def apply_stroke(before: Array, stroke: Array) -> str:
    """The text of the drawing that results when a stroke overwrites part of the old data.

    `before` holds the old values at `FRACTIONS`, and `stroke` (P, 2) the points (fraction, value).
    Where the stroke passes a position twice, the later pass counts.
    """
    values = np.array(before)
    indices = np.rint(stroke[:, 0].clip(0, 1) * (len(FRACTIONS) - 1)).astype(int)
    for i, j, u, v in zip(indices, indices[1:], stroke[:, 1], stroke[1:, 1], strict=False):
        values[np.linspace(i, j, abs(j - i) + 1).round().astype(int)] = np.linspace(
            v if i == j else u, v, abs(j - i) + 1
        )
    # Simplify the curve: start from its ends, and keep adding the sample with the largest error.
    size, kept = abs(values).max() or 1.0, [0, len(FRACTIONS) - 1]
    while len(kept) < MAX_POINTS:
        errors = abs(values - np.interp(FRACTIONS, FRACTIONS[kept], values[kept]))
        if errors.max() <= TOLERANCE * size:
            break
        kept = sorted([*kept, int(errors.argmax())])
    digits = 2 - floor(log10(size / 2))
    points = (
        f"({FRACTIONS[i]:g},{format_number(round(float(values[i]), digits) + 0.0)})" for i in kept
    )
    return PREFIX + ",".join(points)
