"""Fourier sine and cosine series on the unit box: their coefficients, values and gradients.

A mode is an eigenfunction of the Laplacian: a product of one factor for each axis. The factors are
√2 sin kπx for a Dirichlet boundary (`sines` is true), and 1 and √2 cos kπx for a Neumann boundary.
"""

from functools import reduce
from math import factorial

import numpy as np
from scipy import fft
from scipy.special import roots_legendre

from subdiffusion.arrays import Array, batches
from subdiffusion.formula.field import Field
from subdiffusion.quadrature.cells import space_integrand
from subdiffusion.space.box import Box
from subdiffusion.space.interval import Interval

MAX_DIRECT_MODES = 64  # in 1D, a series with more modes than this is summed by FFT
TAYLOR_TERMS = 22  # enough for e^(iθ) in double precision, for |θ| ≤ π/2


def mode_values(x: Array, count: int, sines: bool, derivatives: bool = False) -> Array:
    """The orthonormal modes k = 0 … count − 1 or their derivatives at x (P,), as (P, count)."""
    k = np.pi * np.arange(count)
    phase = np.outer(x, k)
    if derivatives:
        return _normalisation(count) * k * (np.cos(phase) if sines else -np.sin(phase))
    return _normalisation(count) * (np.sin(phase) if sines else np.cos(phase))


def _normalisation(count: int) -> Array:
    """The factors that give the modes the L² norm 1."""
    return np.where(np.arange(count) == 0, 1.0, np.sqrt(2))


def coefficients(u0: Field, domain: Interval | Box, count: int, sines: bool) -> Array:
    """The Fourier coefficients of u₀, with the domain mapped to the unit box.

    The result has one axis of the length `count` for each dimension.
    """
    if isinstance(domain, Interval):
        return _coefficients_on_interval(u0, domain, count, sines)
    coarse, fine = (
        _coefficients_by_gauss(u0, domain, count, sines, 2 * count + n) for n in (20, 37)
    )
    if abs(fine - coarse).max() <= 1e-11 * abs(fine).max():
        return fine
    # Two Gauss rules disagree, so u₀ is not smooth. The adaptive quadrature resolves its jumps.
    mesh = Box(domain.lower, domain.upper).mesh(count)
    total = np.zeros((count,) * domain.dimension)
    for rule, values in space_integrand(u0, mesh.corners, mesh.volumes).rules():
        rule = rule._replace(weights=rule.weights * values[0] / mesh.volumes.sum())
        rule = rule.select(rule.weights != 0)
        unit_points = (rule.points.T - domain.bounds[0]) / np.ptp(domain.bounds, axis=0)
        for batch in batches(len(unit_points), 2**21 // count ** (domain.dimension - 1)):
            first, *others = (
                _mode_values_at_repeated_points(axis, count, sines) for axis in unit_points[batch].T
            )
            other_axes = reduce(
                lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), others
            )
            total += ((first.T * rule.weights[batch]) @ other_axes).reshape(total.shape)
    return total


def _mode_values_at_repeated_points(x: Array, count: int, sines: bool) -> Array:
    """Like `mode_values`, but computed only once for each distinct x."""
    distinct, index = np.unique(x.round(14), return_inverse=True)
    return mode_values(distinct, count, sines)[index]


def _coefficients_by_gauss(u0: Field, domain: Box, count: int, sines: bool, order: int) -> Array:
    """The coefficients by a tensor-product Gauss rule with `order` nodes along each axis."""
    nodes, weights = roots_legendre(order)
    x = (1 + nodes) / 2
    axes = np.meshgrid(*(low + x * (high - low) for low, high in domain.bounds.T), indexing="ij")
    values = u0(np.array(axes).reshape(domain.dimension, -1)).reshape(axes[0].shape)
    for _ in axes:
        values = np.tensordot(values, mode_values(x, count, sines) * weights[:, None] / 2, (0, 0))
    return values


def _coefficients_on_interval(u0: Field, domain: Interval, count: int, sines: bool) -> Array:
    """The coefficients in 1D, from the moments of u₀ on a uniform mesh of `count` cells.

    On each cell, e^(ikπx) is expanded in a Taylor series about the centre. For each power in that
    series, the sum over the cells is then one FFT of the moments of u₀ with that power.
    """
    mesh = Interval(domain.a, domain.b).mesh(count)
    moments = np.zeros((TAYLOR_TERMS, count))
    for rule, values in space_integrand(u0, mesh.corners, mesh.volumes).rules():
        term = rule.weights * values[0] / (domain.b - domain.a)
        for row in moments:
            row += np.bincount(rule.cell, term, count)
            term = term * (rule.hats[1] - 0.5)
    angle = 1j * np.pi * np.arange(count) / count
    sums = fft.ifft(moments, 2 * count, norm="forward")[:, :count]
    total = np.exp(angle / 2) * sum(angle**p / factorial(p) * row for p, row in enumerate(sums))
    return _normalisation(count) * (total.imag if sines else total.real)


class SeriesEvaluator:
    """Sums series with `counts` modes along the axes, at fixed points (P, d) of the unit box."""

    def __init__(self, unit_points: Array, counts: tuple[int, ...], sines: bool) -> None:
        self.unit_points, self.sines = unit_points, sines
        self.by_fft = len(counts) == 1 and counts[0] > MAX_DIRECT_MODES
        # Points of a mesh share coordinates, so the sum is taken one axis at a time. After each
        # axis, points that agree in all coordinates so far form a group with one partial sum. A
        # stage holds each group's parent group, and the modes' values and derivatives.
        self.stages = []
        group = np.zeros(len(unit_points), dtype=np.int64)
        if not self.by_fft:
            for axis, count in enumerate(counts):
                distinct, index = np.unique(unit_points[:, axis].round(14), return_inverse=True)
                pairs, group = np.unique(group * len(distinct) + index, return_inverse=True)
                parent, coordinate = np.divmod(pairs, len(distinct))
                values = mode_values(distinct, count, sines)[coordinate]
                derivatives = mode_values(distinct, count, sines, derivatives=True)[coordinate]
                self.stages.append((parent, (values, derivatives)))
        self.group = group  # of each point, after the last axis

    def __call__(self, amplitudes: Array) -> Array:
        """The sum and its derivatives, (1 + d, times, P), for the `amplitudes` (times, *counts)."""
        if self.by_fft:
            return self._sum_by_fft(amplitudes)
        (_, (values, derivatives)), *later = self.stages
        modes_first = np.moveaxis(amplitudes, 0, -1)
        sums = [np.tensordot(table, modes_first, 1) for table in (values, derivatives)]
        for parent, (values, derivatives) in later:
            gathered = [part[parent] for part in sums]
            pairs = [*((values, part) for part in gathered), (derivatives, gathered[0])]
            sums = [np.einsum("pk,pk...->p...", table, part) for table, part in pairs]
        return np.array([part[self.group].T for part in sums])

    def _sum_by_fft(self, amplitudes: Array) -> Array:
        """Sum by FFT on a grid that resolves all modes, then use cubic Hermite interpolation."""
        count = amplitudes.shape[1]
        cells = fft.next_fast_len(max(2 * count, 4096))
        spectrum = amplitudes * (-1j if self.sines else 1) * np.where(np.arange(count), 0.5**0.5, 1)
        value = fft.irfft(spectrum, 2 * cells, norm="forward")
        # The derivative with respect to s, which runs from 0 to 1 across a cell.
        tangent = fft.irfft(
            spectrum * (1j * np.pi / cells * np.arange(count)), 2 * cells, norm="forward"
        )
        cell = (self.unit_points[:, 0] * cells).astype(int).clip(0, cells - 1)
        s = self.unit_points[:, 0] * cells - cell
        start, first, last = value[:, cell], tangent[:, cell], tangent[:, cell + 1]
        change = value[:, cell + 1] - start
        cubic = first + last - 2 * change
        quadratic = change - first - cubic
        derivative = cells * (first + s * (2 * quadratic + 3 * s * cubic))
        return np.array([start + s * (first + s * (quadratic + s * cubic)), derivative])
