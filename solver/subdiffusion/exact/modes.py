"""Sums of sines or cosines on the unit box: their coefficients, values and gradients."""

from functools import reduce
from math import factorial

import numpy as np
from scipy import fft
from scipy.special import roots_legendre

from subdiffusion.arrays import Array, batches
from subdiffusion.formula.field import Field
from subdiffusion.quadrature.cells import in_space
from subdiffusion.space.box import Box
from subdiffusion.space.interval import Interval

DIRECT_MODES = 64  # in 1D, more than these are summed by FFT


def waves(share: Array, count: int, sines: bool, slopes: bool = False) -> Array:
    """The orthonormal modes k = 0 … count − 1 on (0, 1), or their derivatives, (P, count)."""
    k = np.pi * np.arange(count)
    phase = np.outer(share, k)
    if slopes:
        return _heights(count) * k * (np.cos(phase) if sines else -np.sin(phase))
    return _heights(count) * (np.sin(phase) if sines else np.cos(phase))


def _heights(count: int) -> Array:
    return np.where(np.arange(count) == 0, 1.0, np.sqrt(2))


def coefficients(u0: Field, domain: Interval | Box, count: int, sines: bool) -> Array:
    """u₀'s coefficients, one axis of `count` for each dimension, in the unit box's coordinates."""
    if isinstance(domain, Interval):
        return _on_line(u0, domain, count, sines)
    coarse, fine = (_tensor_gauss(u0, domain, count, sines, 2 * count + n) for n in (20, 37))
    if abs(fine - coarse).max() <= 1e-11 * abs(fine).max():
        return fine
    mesh = Box(domain.lower, domain.upper).mesh(count)
    total = np.zeros((count,) * domain.dimension)
    for rule, values in in_space(u0, mesh.corners, mesh.volumes).rules():
        rule = rule._replace(weights=rule.weights * values[0] / mesh.volumes.sum())
        rule = rule.select(rule.weights != 0)
        shares = (rule.points.T - domain.bounds[0]) / np.ptp(domain.bounds, axis=0)
        for batch in batches(len(shares), 2**21 // count ** (domain.dimension - 1)):
            first, *others = (_waves_by_axis(axis, count, sines) for axis in shares[batch].T)
            rest = reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), others)
            total += ((first.T * rule.weights[batch]) @ rest).reshape(total.shape)
    return total


def _waves_by_axis(share: Array, count: int, sines: bool) -> Array:
    distinct, which = np.unique(share.round(14), return_inverse=True)
    return waves(distinct, count, sines)[which]


def _tensor_gauss(u0: Field, domain: Box, count: int, sines: bool, order: int) -> Array:
    nodes, weights = roots_legendre(order)
    share = (1 + nodes) / 2
    axes = np.meshgrid(
        *(low + share * (high - low) for low, high in domain.bounds.T), indexing="ij"
    )
    values = u0(np.array(axes).reshape(domain.dimension, -1)).reshape(axes[0].shape)
    for _ in axes:
        values = np.tensordot(values, waves(share, count, sines) * weights[:, None] / 2, (0, 0))
    return values


def _on_line(u0: Field, domain: Interval, count: int, sines: bool) -> Array:
    """Expand e^(ikπx) about each cell's centre: then each power costs one FFT."""
    mesh = Interval(domain.a, domain.b).mesh(count)
    powers = np.zeros((22, count))
    for rule, values in in_space(u0, mesh.corners, mesh.volumes).rules():
        term = rule.weights * values[0] / (domain.b - domain.a)
        for row in powers:
            row += np.bincount(rule.cell, term, count)
            term = term * (rule.hats[1] - 0.5)
    angle = 1j * np.pi * np.arange(count) / count
    sums = fft.ifft(powers, 2 * count, norm="forward")[:, :count]
    total = np.exp(angle / 2) * sum(angle**p / factorial(p) * row for p, row in enumerate(sums))
    return _heights(count) * (total.imag if sines else total.real)


class Synthesis:
    """Sums modes at fixed points (P, d) of the unit box."""

    def __init__(self, shares: Array, counts: tuple[int, ...], sines: bool) -> None:
        self.shares, self.sines = shares, sines
        self.by_fft = len(counts) == 1 and counts[0] > DIRECT_MODES
        # Points of a mesh share coordinates, so sum one axis at a time over the distinct ones.
        self.stages = []
        group = np.zeros(len(shares), dtype=np.int64)
        for axis, count in enumerate([] if self.by_fft else counts):
            distinct, which = np.unique(shares[:, axis].round(14), return_inverse=True)
            pairs, group = np.unique(group * len(distinct) + which, return_inverse=True)
            parent, own = np.divmod(pairs, len(distinct))
            tables = [waves(distinct, count, sines, slopes)[own] for slopes in (False, True)]
            self.stages.append((parent, tables))
        self.group = group

    def __call__(self, amplitudes: Array) -> Array:
        """Amplitudes (times, *counts) → the value and each derivative, (1 + d, times, P)."""
        if self.by_fft:
            return self._interpolated(amplitudes)
        (_, (values, slopes)), *later = self.stages
        modes_first = np.moveaxis(amplitudes, 0, -1)
        sums = [np.tensordot(table, modes_first, 1) for table in (values, slopes)]
        for parent, (values, slopes) in later:
            gathered = [part[parent] for part in sums]
            pairs = [*((values, part) for part in gathered), (slopes, gathered[0])]
            sums = [np.einsum("pk,pk...->p...", table, part) for table, part in pairs]
        return np.array([part[self.group].T for part in sums])

    def _interpolated(self, amplitudes: Array) -> Array:
        """Values and slopes on a grid finer than any mode, and Hermite cubics in between."""
        count = amplitudes.shape[1]
        cells = fft.next_fast_len(max(2 * count, 4096))
        spectrum = amplitudes * (-1j if self.sines else 1) * np.where(np.arange(count), 0.5**0.5, 1)
        value = fft.irfft(spectrum, 2 * cells, norm="forward")
        rise = fft.irfft(
            spectrum * (1j * np.pi / cells * np.arange(count)), 2 * cells, norm="forward"
        )
        cell = (self.shares[:, 0] * cells).astype(int).clip(0, cells - 1)
        s = self.shares[:, 0] * cells - cell
        start, first, last = value[:, cell], rise[:, cell], rise[:, cell + 1]
        change = value[:, cell + 1] - start
        cubic = first + last - 2 * change
        square = change - first - cubic
        slope = cells * (first + s * (2 * square + 3 * s * cubic))
        return np.array([start + s * (first + s * (square + s * cubic)), slope])
