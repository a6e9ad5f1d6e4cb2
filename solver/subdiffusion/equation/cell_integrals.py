"""Integrates a coefficient, such as κ or f, over each cell, and averages it over each step.

A sum of products g(x)·k(t) is cheap: each g is integrated once over the cells, and each k over the
steps. Any other coefficient is sampled on a product of rules in space and in time. Both rules are
adapted to it by probing, which means looking at it at a few well-chosen times or points.
"""

from collections.abc import Callable
from dataclasses import replace
from hashlib import sha256
from typing import NamedTuple

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array, batches, read_only
from subdiffusion.formula import Node
from subdiffusion.formula.features.detection import NarrowFeature, Switch
from subdiffusion.formula.features.structure import Term, separate
from subdiffusion.formula.field import Field
from subdiffusion.problem import probing
from subdiffusion.quadrature.cells import (
    Integrand,
    moving_breakpoints,
    space_integrand,
    time_integrand,
)
from subdiffusion.quadrature.rule import Rule
from subdiffusion.runtime import cache
from subdiffusion.space.mesh import Mesh
from subdiffusion.time.schemes import DG1, Scheme

VALUES_AT_ONCE = 2**17  # samples in one evaluation, which bounds the memory
# Two sets of (t/T)². A rule in space is made for the first, and checked with the second.
PROBE_TIMES = ([1e-9, 0.003, 0.07, 0.3, 0.6, 0.9999], [0.0007, 0.02, 0.17, 0.45, 0.8])
MAX_PROBED_NODES = 300
# The relative error allowed in the polynomial fit on each interval of an adaptive rule, if the
# coefficient's jumps and peaks are fixed in space or move. The Gauss rule itself is far better.
FIXED_TOLERANCE, MOVING_TOLERANCE = 1e-11, 1e-8


class StepMeans(NamedTuple):
    """The means (1/τ) ∫ ψ_i φ_j (∫ κ dx) dt over each step, for a coefficient such as κ.

    ψ_i and φ_j are the scheme's test and trial functions. L1 and L2-1σ take the value at s = σ.

    They are stored in factored form. For step n, the entry (i, j) is

        Σ_r weights[n, i, j, r] · space_factors[n, r],

    where a space factor has a value for each cell or node. For a sum of R products g(x)·k(t), the
    space factors are the integrals of the g, and one set of them serves all steps. Otherwise each
    step has its own, one for each (i, j), and the weights only pick among them.

    The trial function j = 0 is the constant 1, so [:, 0] is the entry that a load needs.
    """

    weights: Array  # (steps, stages, stages, R)
    space_factors: Array  # (steps or 1, R, cells or nodes)

    def __call__(self, step: int) -> Array:
        """All entries of one step, (stages, stages, cells or nodes)."""
        return self.weights[step] @ self.space_factors[step % len(self.space_factors)]


class Integrator:
    """The `Integrable` of a field over the cells, or if `nodal` against the nodes' hat functions.

    `products` are the field's products g(x)·k(t), or None if it is no sum of such.
    """

    def __init__(self, field: Field, mesh: Mesh, T: float, scheme: Scheme, nodal: bool) -> None:
        self.field, self.mesh, self.T = field, mesh, T
        self.scheme, self.nodal = scheme, nodal
        self.products: list[Term] | None = separate(field.tree) if field.tree else None
        if self.products:
            self.probes = mesh.inner_points(1)
            self.space_factors = np.array(
                [[self._space_factor(space) for space, _ in self.products]]
            )
        else:
            self.tolerance = 1e-10 if mesh.dimension == 1 else 1e-7
            self.onsets = probing.transient_times(field, mesh, self.T)
            self.fixed_rule, self.probes = self._probe()

    @property
    def max_batch_size(self) -> int:
        """How many steps `over_steps` can take at once within modest memory."""
        if self.products:
            return 4096
        return int(np.clip(2 * VALUES_AT_ONCE // len(self.mesh.cells), 1, 1024))

    def over_steps(self, levels: Array) -> StepMeans:
        """The weighted means of the integrals over each of the steps between these times."""
        if self.products:
            weights = [self._time_factor(time, levels) for _, time in self.products]
            return StepMeans(np.stack(weights, axis=-1), self.space_factors)
        stages, steps = self.scheme.stages, len(levels) - 1
        if not self.scheme.integrates_data:
            space_factors = self.at(levels[1:])
        else:
            rule = self._time_rule(levels)
            space_factors = self._sampled_integrals(rule.points[0], _time_sums(rule, levels))
        identity = np.tile(np.eye(stages**2).reshape(stages, stages, -1), (steps, 1, 1, 1))
        return StepMeans(
            identity, np.ascontiguousarray(space_factors).reshape(steps, stages**2, -1)
        )

    def at(self, times: Array) -> Array:
        """The integrals in space alone, at each of `times`."""
        if self.products:
            factors = [self._along_time(time)(times) for _, time in self.products]
            return np.array(factors).T @ self.space_factors[0]
        return self._sampled_integrals(times, sparse.eye_array(len(times), format="csc"))

    # A sum of products g(x)·k(t): each factor is integrated on its own.

    def _space_factor(self, factor: Node) -> Array:
        """The integrals of a factor g(x)."""
        mesh, part = self.mesh, self.field.with_formula(factor)

        def integrate() -> Array:
            if part.constant is None:
                return read_only(space_integrand(part, mesh.corners, mesh.volumes).moments()[0])
            size = mesh.dimension + 1
            return np.tile(part.constant * mesh.volumes / size, (size, 1))

        key = None if part.constant is not None else ("moments", factor, mesh.digest)
        moments = cache.shared.get(key, integrate)
        return mesh.assemble_vector(moments) if self.nodal else moments.sum(axis=0)

    def _along_time(self, factor: Node) -> Callable[[Array], Array]:
        return lambda times: self.field.with_formula(factor).finite_values(self.probes, times)[:, 0]

    def _time_factor(self, factor: Node, levels: Array) -> Array:
        """The weighted means of a factor k(t) on each step, (steps, stages, stages)."""
        part, steps = self.field.with_formula(factor), len(levels) - 1
        if part.constant is not None:
            return np.tile(part.constant * self.scheme.mass_weights, (steps, 1, 1))
        if not self.scheme.integrates_data:
            return self._along_time(factor)(levels[1:])[:, None, None]

        def integrate() -> Array:
            # The tests are the step's two hat functions, and the trials are 1 and s.
            sums = sum(
                rule.moments(values * [np.ones_like(rule.weights), rule.hats[1]], steps)
                for rule, values in time_integrand(part, levels, self.T, self.probes).rules()
            )
            return read_only(np.transpose(sums) / np.diff(levels)[:, None, None])

        key = ("steps", factor, self.T, sha256(levels.tobytes()).digest())
        return cache.shared.get(key, integrate)

    # Any other field is sampled, on rules that are chosen by probing it.

    def _in_space(self, times: Array) -> Integrand:
        return space_integrand(self.field, self.mesh.corners, self.mesh.volumes, times)

    def _probe(self) -> tuple[tuple[Array, sparse.csr_array] | None, Array]:
        """One rule in space for all times, and the points at which to probe the field in time.

        The rule is its points and the matrix from values there to the integrals. It is None if a
        jump or a narrow peak moves, since each time then needs its own rule.
        """
        field, mesh, T = self.field, self.mesh, self.T
        times, others = (
            np.append(T * np.sqrt(usual), probing.representative_times(field, mesh, T, offset))
            for usual, offset in zip(PROBE_TIMES, (0.41, 0.73), strict=True)
        )
        moving = probing.moving_features(field, mesh, T)
        if any(isinstance(feature, Switch) for feature in moving):
            return None, probing.scattered_points(mesh, probing.SCATTERED_POINTS)
        rule, rough = self._in_space(times).cheapest_rule(self.tolerance)
        probes = probing.representative_points(field, mesh, rule.points, np.append(times, others))
        # A narrow peak may pass unseen between the probed times. A wave shows at any time.
        peaks = any(
            np.isfinite(feature.low) for feature in moving if isinstance(feature, NarrowFeature)
        )
        moves = peaks and mesh.dimension == 1 and rough.any()
        if not moves and (rough.any() or moving):
            exact = self._in_space(others).moments()
            found = rule.moments(field.finite_values(rule.points, others), len(rough))
            moves = abs(found - exact).max() > 100 * self.tolerance * abs(exact).max()
        return (
            (None, probes[:, : probing.SCATTERED_POINTS + 2])
            if moves
            else ((rule.points, self._space_sums(rule)), probes)
        )

    def _time_rule(self, levels: Array) -> Rule:
        """A rule on these steps that suits the field at the probed points."""
        field, mesh = self.field, self.mesh
        integrand = time_integrand(field, levels, self.T, self.probes)
        integrand = replace(integrand, breakpoints=np.union1d(integrand.breakpoints, self.onsets))
        if self.fixed_rule is not None and self.probes.shape[1] < probing.MAX_POINTS:
            return replace(integrand, tolerance=FIXED_TOLERANCE).cheapest_rule(self.tolerance)[0]
        # A moving jump or peak changes the integrals most abruptly when it passes a node.
        extra_probes = probing.scattered_points(mesh, 64)
        if mesh.dimension == 1:
            extra_probes = mesh.points[:: 1 + len(mesh.points) // MAX_PROBED_NODES].T
            passages = moving_breakpoints(field, "t", levels[0], levels[-1], {"x": extra_probes[0]})
            integrand = replace(integrand, breakpoints=np.union1d(integrand.breakpoints, passages))
        integrand = replace(
            integrand, tolerance=FIXED_TOLERANCE if self.fixed_rule else MOVING_TOLERANCE
        )
        all_probes = np.hstack([self.probes, extra_probes])
        return integrand.cheapest_rule(100 * self.tolerance, lambda t: field(all_probes, t[0]).T)[0]

    def _space_sums(self, rule: Rule) -> sparse.csr_array:
        """The matrix from values at the rule's points to the integrals in space."""
        if not self.nodal:
            return rule.integration_matrix(len(self.mesh.cells))
        entries = self.mesh.cells[rule.cell].T.ravel(), np.indices(rule.hats.shape)[1].ravel()
        shape = (len(self.mesh.points), len(rule.cell))
        return sparse.csr_array(((rule.hats * rule.weights).ravel(), entries), shape=shape)

    def _sampled_integrals(self, times: Array, time_sums: sparse.csc_array) -> Array:
        """`time_sums` applied to the integrals in space at `times`."""
        count = len(self.mesh.points if self.nodal else self.mesh.cells)
        total = np.zeros((time_sums.shape[0], count))
        for batch in batches(len(times), 32 * VALUES_AT_ONCE // count):
            sums = time_sums if batch.stop - batch.start == len(times) else time_sums[:, batch]
            total += sums @ self._in_space_at(times[batch], count)
        return total

    def _in_space_at(self, times: Array, count: int) -> Array:
        """The `count` integrals in space at each of the times."""
        integrals = np.empty((len(times), count))
        if self.fixed_rule is not None:
            points, space_sums = self.fixed_rule
            for batch in batches(len(times), VALUES_AT_ONCE // points.shape[1]):
                integrals[batch] = (space_sums @ self.field.finite_values(points, times[batch]).T).T
            return integrals
        is_located = self.mesh.dimension == 1 and self.field.tree is not None
        order = times.argsort()  # neighbouring times share most of their rule
        for batch in batches(
            len(times), 32 if is_located else 8 if self.mesh.dimension == 1 else 1
        ):
            slices = replace(self._in_space(times[order[batch]]), tolerance=MOVING_TOLERANCE)
            integrals[order[batch]] = [
                self.mesh.assemble_vector(moments) if self.nodal else moments.sum(axis=0)
                for moments in slices.moments()
            ]
        return integrals


def _time_sums(rule: Rule, levels: Array) -> sparse.csc_array:
    """The matrix (steps·2·2, P) from values at the rule's times to means against test × trial."""
    factors = (
        DG1.test_times_trial(rule.hats[1]).reshape(4, -1)
        * rule.weights
        / np.diff(levels)[rule.cell]
    )
    rows = 4 * rule.cell[:, None] + np.arange(4)
    shape = (4 * (len(levels) - 1), len(rule.cell))
    return sparse.csc_array(
        (factors.T.ravel(), rows.ravel(), np.arange(0, rows.size + 1, 4)), shape
    )
