"""The Levenberg–Marquardt method within bounds, for residuals that are expensive.

SciPy's methods take a new Jacobian at every step, and one more to find that they have converged.
Here Broyden's update stands in for it while the steps succeed, which halves the number of solves.
"""

from collections.abc import Callable

import numpy as np

from subdiffusion.arrays import Array

LONGEST_STEP = 3.0  # in any coordinate, in its units


def minimum(
    residuals: Callable[[Array], Array],
    jacobian: Callable[[Array], Array],
    z: Array,
    bounds: tuple[Array, Array],
    units: Array,
    tolerance: float,
) -> Array:
    """The point from which no step would lower the sum of squares S by `tolerance` · S."""
    r, matrix, is_fresh, radius = residuals(z), jacobian(z), True, 1.0
    for _ in range(30 + 10 * len(z)):
        scaled, squares = matrix * units, r @ r
        step = _step(scaled, r, (bounds[0] - z) / units, (bounds[1] - z) / units, radius)
        expected = squares - np.sum((r + scaled @ step) ** 2)
        if expected <= tolerance * squares or abs(step).max() < 1e-8:
            if is_fresh:
                break
            matrix, is_fresh = jacobian(z), True
            continue
        moved = np.clip(z + step * units, *bounds)
        new = residuals(moved)
        ratio = np.nan_to_num((squares - new @ new) / expected, nan=-1)
        if is_fresh and ratio < 0.25:
            radius = np.linalg.norm(step) / 3
        elif ratio > 0.7:
            radius = min(max(radius, 2 * np.linalg.norm(step)), LONGEST_STEP)
        if ratio > 0:
            matrix = matrix + np.outer(new - r - scaled @ step, step / units) / (step @ step)
            z, r, is_fresh = moved, new, False
        if ratio < 0.5 and not is_fresh:
            matrix, is_fresh = jacobian(z), True
    return z


def _step(matrix: Array, r: Array, low: Array, high: Array, radius: float) -> Array:
    """The damped Gauss–Newton step of at most this length. A variable stays at a bound it meets."""
    step, gradient = np.zeros(len(low)), matrix.T @ r
    is_free = ~(((low >= 0) & (gradient > 0)) | ((high <= 0) & (gradient < 0)))
    while is_free.any():
        left, singular, right = np.linalg.svd(matrix[:, is_free], full_matrices=False)
        step[is_free] = 0
        damping = (singular[0] * np.geomspace(1e-9, 1e4, 80)[:, None]) ** 2 + 1e-300
        options = -(left.T @ (r + matrix @ step)) * singular / (singular**2 + damping)
        is_short = np.linalg.norm(options, axis=1) <= radius
        step[is_free] = options[is_short.argmax() if is_short.any() else -1] @ right
        is_beyond = (step < low) | (step > high)
        step, is_free = step.clip(low, high), is_free & ~is_beyond
        if not is_beyond.any():
            break
    return step
