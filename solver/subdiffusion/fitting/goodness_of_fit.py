"""How closely a model follows the data, and whether its residuals look like independent noise.

Three tests look for a pattern: a runs test with a test of serial correlation, the lack-of-fit
F test, and a t test for α > 1. Real data nearly always show one, so the model is rejected only if
the pattern is large too, or if it asks for α > 1. Further tests look at the noise itself.
Throughout, r holds the n weighted residuals, S = Σ rᵢ², and ν is the number of degrees of freedom.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.fitting.jacobian import orthogonal_part, orthonormal_basis
from subdiffusion.fitting.linearisation import Linearisation
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.fitting.noise import Noise
from subdiffusion.remarks import Remark, warning

# The significance level of each test. Together they find a pattern in one right model in 100.
SIGNIFICANCE = 0.002
LARGE_PATTERN = 0.05  # of the data's range, from which on the model misses their shape
PRECISE = 10.0  # half of that is enough if it is so many times the scatter between neighbours
MONTE_CARLO_SAMPLES = 4000  # the number of simulated sets of residuals in the runs test
MAX_SIMULATED_POINTS = 300  # with more points, the runs test uses the normal approximation


class Judgement(NamedTuple):
    """`misfit` is the rms residual over the data's range. `evidence` has a clause for each test
    that finds a pattern in the residuals.
    """

    adequate: bool
    misfit: float
    evidence: list[str]


def judge(profile: Linearisation) -> Judgement:
    data, best, noise = profile.objective.data, profile.best, profile.noise
    at_bound = {p.name for p in profile.free if p.is_at_bound(best.values[p.name])}
    if best.values["alpha"] == 1:
        at_bound.add("alpha")
    # A parameter at a bound has absorbed none of the noise, so its column does not count.
    columns = [column for name, column in profile.jacobian.items() if name not in at_bound]
    judged = _judge_residuals(data, best.residuals, noise, columns)
    if "alpha" in profile.jacobian and best.values["alpha"] == 1 and noise.above_floor:
        effect, inflation = orthogonal_part(profile.jacobian, "alpha"), profile.inflation["alpha"]
        if clause := _alpha_above_one_test(best.residuals, effect, noise, 1.0):
            is_sure = _alpha_above_one_test(best.residuals, effect, noise, inflation)
            adequate = judged.adequate and not is_sure
            return Judgement(adequate, judged.misfit, [*judged.evidence, clause])
    return judged


def _judge_residuals(
    data: Measurements, residuals: Array, noise: Noise, columns: Sequence[Array]
) -> Judgement:
    """`columns` are those of the Jacobian. Each test returns its clause, or "" if r passes."""
    relative = data.relative_to_range(residuals)
    misfit = float(np.sqrt(np.mean(relative**2)))
    if not noise.above_floor:
        return Judgement(True, misfit, [])
    waves = _runs_test(data, residuals, orthonormal_basis(columns, len(data.t)))
    lack_of_fit = _lack_of_fit_test(data, residuals, noise)
    # The pattern is what neighbours or replicates have in common.
    group = data.design_points[1]
    means = np.bincount(group, relative) / np.bincount(group)
    left, right = _neighbour_pairs(data.design_points[0])
    squares = [
        np.mean(means[left] * means[right]) if waves else 0,
        np.mean(means**2) * bool(lack_of_fit),
    ]
    pattern = math.sqrt(max(*squares, 0))
    scatter = np.median(abs(means[left] - means[right])) if len(left) else math.inf
    adequate = pattern < (LARGE_PATTERN / 2 if pattern > PRECISE * scatter else LARGE_PATTERN)
    return Judgement(bool(adequate), misfit, [clause for clause in (waves, lack_of_fit) if clause])


def _neighbour_pairs(design_points: Array) -> Array:
    """The indices (2, m) of points that are adjacent along one axis and agree in all others."""
    pairs = [np.empty((2, 0), dtype=int)]
    for axis in range(design_points.shape[1]):
        others = np.delete(design_points, axis, axis=1)
        order = np.lexsort([design_points[:, axis], *others.T])
        same_line = (others[order[1:]] == others[order[:-1]]).all(axis=1)
        pairs.append(np.array([order[:-1], order[1:]])[:, same_line])
    return np.hstack(pairs)


def _runs_test(data: Measurements, residuals: Array, jacobian_basis: Array) -> str:
    """Test whether neighbours in t or in space tend to lie on the same side of the curve.

    Replicates are merged first. Two statistics are then summed over the m pairs of neighbours:

        serial correlation   Σ rᵢrⱼ / (mean(r²) √m)
        runs of signs        Σ sign(rᵢrⱼ) / √m, over the pairs in which neither residual is tiny

    For independent noise, both are about standard normal. But fitting makes residuals alternate a
    little. So with few points, the one-sided p-values come from a Monte Carlo simulation, with
    noise from which the span of `jacobian_basis` (n, rank) has been projected out.
    """
    from scipy.special import ndtr

    averaging = data.replicate_averaging
    left, right = _neighbour_pairs(data.design_points[0])
    if len(left) < 4:
        return ""

    def statistics(r: Array) -> Array:
        products = r[left] * r[right]
        variance = (r**2).mean(axis=0) + 1e-300
        correlation = products.sum(axis=0) / variance / math.sqrt(len(left))
        # The sign of a tiny residual says nothing. Where u is 0, for example, an instrument may be
        # unable to show a negative value.
        sizeable = abs(r) > 0.2 * np.sqrt(variance)
        signs = np.sign(products) * (sizeable[left] & sizeable[right])
        return np.array([correlation, signs.sum(axis=0) / np.sqrt(abs(signs).sum(axis=0).clip(1))])

    merged = averaging @ residuals
    if len(merged) <= MAX_SIMULATED_POINTS:
        basis = averaging @ jacobian_basis  # still orthonormal, as replicates have equal gradients
        samples = np.random.default_rng(0).standard_normal((len(merged), MONTE_CARLO_SAMPLES))
        simulated = statistics(samples - basis @ (basis.T @ samples))
        p_values = (simulated >= statistics(merged)[:, None] - 1e-9).mean(axis=1)
    else:
        p_values = ndtr(-statistics(merged))
    if p_values.min() >= SIGNIFICANCE:
        return ""
    same = int((merged[left] * merged[right] > 0).sum())
    return f"they run in waves, with {same} of {len(left)} neighbours on the same side of the curve"


def _lack_of_fit_test(data: Measurements, residuals: Array, noise: Noise) -> str:
    """The lack-of-fit F test, which needs replicates.

    S splits into the pure error S_pe, from the scatter of replicates about their means, and the
    lack of fit S_lof = S − S_pe. If k measurements repeat earlier ones and the model is right, then

        (S_lof/(ν − k)) / (S_pe/k) ~ F(ν − k, k).
    """
    from scipy.special import fdtrc

    merged = data.replicate_averaging @ residuals
    repeats, lack_of_fit = len(residuals) - len(merged), float(merged @ merged)
    pure_error = float(residuals @ residuals) - lack_of_fit
    degrees_of_freedom = noise.degrees_of_freedom - repeats
    # Rows that are exact copies have no pure error, and are not true replicates.
    if not repeats or degrees_of_freedom < 1 or pure_error <= 1e-12 * lack_of_fit:
        return ""
    ratio = (lack_of_fit / degrees_of_freedom) / (pure_error / repeats)
    if fdtrc(degrees_of_freedom, repeats, ratio) >= SIGNIFICANCE:
        return ""
    return f"they are {math.sqrt(ratio):.2g} times what the scatter of the replicates explains"


def _alpha_above_one_test(
    residuals: Array, alpha_effect: Array, noise: Noise, inflation: float
) -> str:
    """The one-sided t test of whether, in the model linearised at α = 1, a larger α fits better.

    `alpha_effect` is the part of α's column of the Jacobian that is orthogonal to the others. With
    c the component of r along it, the statistic is c / √((S − c²)/ν) ~ t(ν). Correlated residuals
    raise the variance by the `inflation`.
    """
    from scipy.special import stdtr

    component = residuals @ alpha_effect / (np.linalg.norm(alpha_effect) or 1)
    variance = (residuals @ residuals - component**2) / noise.degrees_of_freedom
    variance = max(variance, 1.0 if noise.sigma_given else 1e-300)
    if (
        stdtr(noise.degrees_of_freedom, -component / math.sqrt(inflation * variance))
        >= SIGNIFICANCE
    ):
        return ""
    return "they point to an α above 1, as for a process that speeds up or starts late"


def _large_scatter_warning(noise: Noise) -> Remark | None:
    """The χ² test of whether the residuals exceed the stated uncertainties. If not, S ~ χ²(ν)."""
    from scipy.special import chdtrc

    sum_of_squares = noise.variance * noise.degrees_of_freedom
    if noise.sigma_given and chdtrc(noise.degrees_of_freedom, sum_of_squares) < SIGNIFICANCE:
        return warning(
            f"The residuals are {math.sqrt(noise.variance):.3g} times the stated uncertainties. "
            "The intervals follow the residuals.",
            code="scatter-above-sigma",
        )
    return None


def noise_warnings(data: Measurements, residuals: Array, noise: Noise) -> list[Remark]:
    """Warnings about the noise, for a model that has passed the tests above."""
    remarks = [
        _large_scatter_warning(noise),
        _small_scatter_warning(noise),
        _uneven_scatter_warning(data, residuals, noise),
        _outlier_warning(data, residuals, noise),
    ]
    return [remark for remark in remarks if remark is not None]


def _small_scatter_warning(noise: Noise) -> Remark | None:
    """The lower tail of the χ² test: S is too small for the stated uncertainties."""
    from scipy.special import chdtr

    sum_of_squares = noise.variance * noise.degrees_of_freedom
    if noise.sigma_given and chdtr(noise.degrees_of_freedom, sum_of_squares) < SIGNIFICANCE:
        return warning(
            "The data scatter much less than their stated uncertainties, which the intervals "
            "follow. If those are too large, so are the intervals.",
            code="scatter-below-sigma",
        )
    return None


def _uneven_scatter_warning(data: Measurements, residuals: Array, noise: Noise) -> Remark | None:
    """A test for heteroscedasticity in the manner of Glejser's.

    Let ρ be the correlation of |r| with the size of the fitted values. If the variance of the noise
    is constant, then nρ² ~ χ²(1).
    """
    from scipy.special import chdtrc

    fitted = abs(data.u - residuals / data.weigh(data.u)[1])
    if not (noise.above_floor and np.ptp(fitted) and np.ptp(abs(residuals))):
        return None
    correlation = np.corrcoef(abs(residuals), fitted)[0, 1]
    if chdtrc(1, len(residuals) * correlation**2) < SIGNIFICANCE:
        return warning(
            f"The scatter {'grows' if correlation > 0 else 'falls'} with the value, so the "
            "intervals may be too narrow.",
            "Give uncertainties that follow it, or change log, which weighs by the value.",
            code="uneven-scatter",
        )
    return None


def _outlier_warning(data: Measurements, residuals: Array, noise: Noise) -> Remark | None:
    """Warn if the largest residual exceeds 6 standard deviations, as estimated from the others."""
    if not noise.above_floor or noise.degrees_of_freedom <= 5:
        return None
    i = abs(residuals).argmax()
    others = np.delete(residuals, i)
    deviation = math.sqrt(others @ others / (noise.degrees_of_freedom - 1))
    if abs(residuals[i]) > 6 * deviation > 0:
        return warning(
            f"{data.row_label(i)} lies {abs(residuals[i]) / deviation:.0f} times as far from the "
            "curve as the others typically do.",
            "Check it, or give robust=True: one point can decide a fit.",
            code="outlier",
        )
    return None
