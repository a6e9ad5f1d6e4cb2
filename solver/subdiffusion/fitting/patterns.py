"""What the residuals show that noise would not."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.fitting.intervals import Profiles
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.fitting.noise import Noise
from subdiffusion.fitting.slopes import basis, unimitated
from subdiffusion.remarks import Remark, warning

ALARM = 0.002  # for each test, so that a right model is doubted about once in a hundred fits
DRAWS = 4000
MOST_SIMULATED = 300  # points; beyond, the normal law is good enough


def misfits(profiles: Profiles) -> list[str]:
    """The evidence against the model, as clauses."""
    data, best, noise = profiles.objective.data, profiles.best, profiles.noise
    if not noise.resolved:
        return []
    pinned = {u.name for u in profiles.free if u.bound_at(best.values[u.name])}
    pinned |= {"alpha"} if best.values["alpha"] == 1 else set()
    # A parameter that rests on a bound has taken up none of the noise.
    fitted = basis([s for name, s in profiles.slopes.items() if name not in pinned], len(data.t))
    found = [
        _runs(data, best.misfit, fitted),
        _replicates(data, best.misfit, noise),
        _too_large(noise),
    ]
    if "alpha" in profiles.slopes and best.values["alpha"] == 1:
        found.append(_too_fast(best.misfit, unimitated(profiles.slopes, "alpha"), noise))
    return [clause for clause in found if clause]


def _averaging(data: Measurements) -> Any:
    """The matrix that merges replicates, and keeps the variance of a misfit at 1."""
    which, weights = data.settings[1], data.sigma.min() / data.sigma
    weights = weights / np.sqrt(np.bincount(which, weights**2))[which]
    return sparse.csr_array((weights, (which, np.arange(len(which)))))


def _neighbours(settings: Array) -> Array:
    """The pairs (2, P) of settings that follow each other along one axis, with the others fixed."""
    pairs = [np.empty((2, 0), dtype=int)]
    for axis in range(settings.shape[1]):
        others = np.delete(settings, axis, axis=1)
        order = np.lexsort([settings[:, axis], *others.T])
        alike = (others[order[1:]] == others[order[:-1]]).all(axis=1)
        pairs.append(np.array([order[:-1], order[1:]])[:, alike])
    return np.hstack(pairs)


def _runs(data: Measurements, misfit: Array, fitted: Array) -> str:
    """Neighbours that miss on the same side, by their signs and by their correlation.

    A fit itself makes them alternate a little, so the yardstick is noise that was fitted too.
    """
    from scipy.special import ndtr

    averaging, (left, right) = _averaging(data), _neighbours(data.settings[0])
    if len(left) < 4:
        return ""

    def scores(residuals: Array) -> Array:
        products = residuals[left] * residuals[right]
        variance = (residuals**2).mean(axis=0) + 1e-300
        correlation = products.sum(axis=0) / variance / math.sqrt(len(left))
        # The sign of a tiny residual tells nothing: where u is 0, no instrument may show less.
        clear = abs(residuals) > 0.2 * np.sqrt(variance)
        signs = np.sign(products) * (clear[left] & clear[right])
        return np.array([correlation, signs.sum(axis=0) / np.sqrt(abs(signs).sum(axis=0).clip(1))])

    merged = averaging @ misfit
    if len(merged) <= MOST_SIMULATED:
        fitted = averaging @ fitted  # replicates share their slopes, so it stays orthonormal
        draws = np.random.default_rng(0).standard_normal((len(merged), DRAWS))
        by_chance = scores(draws - fitted @ (fitted.T @ draws))
        chances = (by_chance >= scores(merged)[:, None] - 1e-9).mean(axis=1)
    else:
        chances = ndtr(-scores(merged))
    if chances.min() >= ALARM:
        return ""
    same = int((merged[left] * merged[right] > 0).sum())
    return f"they run in waves, with {same} of {len(left)} neighbours on the same side of the curve"


def _replicates(data: Measurements, misfit: Array, noise: Noise) -> str:
    """The F test of the lack of fit against the pure error."""
    from scipy.special import fdtrc

    merged = _averaging(data) @ misfit
    repeats, lack = len(misfit) - len(merged), float(merged @ merged)
    pure, freedom = float(misfit @ misfit) - lack, noise.freedom - repeats
    if not repeats or freedom < 1 or pure <= 1e-12 * lack:  # copies are no replicates
        return ""
    ratio = (lack / freedom) / (pure / repeats)
    if fdtrc(freedom, repeats, ratio) >= ALARM:
        return ""
    return f"they are {math.sqrt(ratio):.2g} times what the scatter of the replicates explains"


def _too_fast(misfit: Array, slope: Array, noise: Noise) -> str:
    """The t test of whether an α above 1 would do better."""
    from scipy.special import stdtr

    pull = misfit @ slope / (np.linalg.norm(slope) or 1)
    rest = max((misfit @ misfit - pull**2) / noise.freedom, noise.stated, 1e-300)
    if stdtr(noise.freedom, -pull / math.sqrt(rest)) >= ALARM:
        return ""
    return "they ask for an α above 1, as of a process that speeds up or starts late"


def _too_large(noise: Noise) -> str:
    from scipy.special import chdtrc

    if not noise.stated or chdtrc(noise.freedom, noise.variance * noise.freedom) >= ALARM:
        return ""
    return f"they are {math.sqrt(noise.variance):.3g} times the stated uncertainties"


def noise_warnings(data: Measurements, misfit: Array, noise: Noise) -> list[Remark]:
    """Remarks on the noise about a model that fits."""
    from scipy.special import chdtr, chdtrc

    found, fitted = [], abs(data.u - misfit * data.sigma)
    if noise.stated and chdtr(noise.freedom, noise.variance * noise.freedom) < ALARM:
        found.append(
            warning(
                "The data scatter much less than their stated uncertainties, which the intervals "
                "follow. If those are too large, so are the intervals.",
                code="scatter-below-sigma",
            )
        )
    if noise.resolved and np.ptp(fitted) and np.ptp(abs(misfit)):
        trend = np.corrcoef(abs(misfit), fitted)[0, 1]
        if chdtrc(1, len(misfit) * trend**2) < ALARM:
            found.append(
                warning(
                    f"The scatter {'grows' if trend > 0 else 'falls'} with the value, so the "
                    "intervals "
                    "may be too narrow.",
                    "Give uncertainties that follow it.",
                    code="uneven-scatter",
                )
            )
    if noise.resolved and noise.freedom > 5:
        i = abs(misfit).argmax()
        others = math.sqrt(np.delete(misfit, i) @ np.delete(misfit, i) / (noise.freedom - 1))
        if abs(misfit[i]) > 6 * others > 0:
            found.append(
                warning(
                    f"{data.row(i)} lies {abs(misfit[i]) / others:.0f} times as far from the "
                    "curve as "
                    "the others typically do.",
                    "Check it: one point can decide a fit.",
                    code="outlier",
                )
            )
    return found
