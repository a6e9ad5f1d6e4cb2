"""Integrals of a field over the cells of a mesh, in any dimension."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from subdiffusion.arrays import Array, batches
from subdiffusion.formula.field import AT_START, DataError, Field
from subdiffusion.quadrature import line, simplex
from subdiffusion.quadrature.rule import Rule, Sampler, Unintegrable, gauss_rule, join

# However coarse the mesh, a function is sampled on this many pieces of the domain.
SPACE_PIECES = 2048
TIME_PIECES = 128
BATCH = 32_768


@dataclass(frozen=True)
class Integrand:
    """K slices of a field, to be integrated over the same cells."""

    sample: Sampler
    refusal: Callable[[Unintegrable], DataError]
    corners: Array  # (cells, d + 1, d)
    volumes: Array
    resolution: float  # the volume of the largest piece that is sampled as a whole
    breaks: Array

    def rules(self) -> Iterator[tuple[Rule, Array]]:
        """Adapted rules with the values at their points, a batch of cells at a time."""
        for batch in batches(len(self.volumes), BATCH):
            corners, volumes = self.corners[batch], self.volumes[batch]
            try:
                if corners.shape[2] == 1:
                    rule, values = line.adapt(self.sample, corners, self.resolution, self.breaks)
                else:
                    rule, values = simplex.adapt(self.sample, corners, volumes, self.resolution)
            except Unintegrable as fault:
                raise self.refusal(fault) from None
            yield rule._replace(cell=rule.cell + batch.start), values

    def moments(self) -> Array:
        """The integrals (K, d + 1, cells) against each cell's hat functions."""
        return np.sum([r.moments(values, len(self.volumes)) for r, values in self.rules()], axis=0)

    def totals(self) -> Array:
        """The integrals (K, cells)."""
        return self.moments().sum(axis=1)

    def lean_rule(self, tolerance: float) -> tuple[Rule, Array]:
        """For each cell the cheapest Gauss rule that agrees with the adapted one, else that one.

        Also returns which cells are rough, that is, left with the adapted rule.
        """
        count = len(self.volumes)
        exact = self.moments()
        density = abs(exact).sum() / self.volumes.sum() / len(exact)
        allowed = tolerance * (abs(exact).sum(axis=1) + density * self.volumes)
        rough, rules = np.ones(count, dtype=bool), []
        for order in (3, 8) if self.corners.shape[2] == 1 else (2, 4):
            cells = np.flatnonzero(rough)
            rule = gauss_rule(self.corners[cells], self.volumes[cells], order)
            with np.errstate(invalid="ignore"):
                found = rule.moments(self.sample(rule.points), len(cells))
                agrees = (abs(found - exact[..., cells]).max(axis=1) <= allowed[:, cells]).all(0)
            rules.append(rule._replace(cell=cells[rule.cell]).select(agrees[rule.cell]))
            rough[cells[agrees]] = False
            if not rough.any():
                return join(rules), rough
        return join(rules + [rule.select(rough[rule.cell]) for rule, _ in self.rules()]), rough


def in_space(field: Field, corners: Array, volumes: Array, times: Array = AT_START) -> Integrand:
    """The field at each of `times`, over the simplices `corners`."""
    on_line = corners.shape[2] == 1
    return Integrand(
        lambda points: field(points, times),
        lambda fault: _refusal(field, fault, fault.point, times[fault.function]),
        corners,
        volumes,
        volumes.sum() / SPACE_PIECES,
        field.breaks("x", corners.min(), corners.max()) if on_line else np.empty(0),
    )


def in_time(field: Field, levels: Array, T: float, points: Array) -> Integrand:
    """The field at each of `points` (d, K), over the steps between `levels`."""
    return Integrand(
        lambda times: field(points, times[0]).T,
        lambda fault: _refusal(field, fault, points[:, fault.function], fault.point[0]),
        np.column_stack([levels[:-1], levels[1:]])[..., None],
        np.diff(levels),
        T / TIME_PIECES,
        field.breaks("t", levels[0], levels[-1]),
    )


def _refusal(field: Field, fault: Unintegrable, point: Array, time: float) -> DataError:
    if fault.value is not None:
        return field.refusal(fault.value, point, time)
    reason = f"is not finite near {field.place(point, time)}, and too singular to integrate there."
    return DataError(field.name, reason)
