"""κ and f, integrated over each cell and each step: the only form in which a march sees them."""

from collections.abc import Callable
from functools import cached_property
from hashlib import sha256
from typing import NamedTuple

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array, batches, read_only
from subdiffusion.formula import Node
from subdiffusion.formula.field import Field
from subdiffusion.formula.structure import Term, separate
from subdiffusion.quadrature.cells import in_space, in_time
from subdiffusion.quadrature.rule import Rule
from subdiffusion.runtime import cache
from subdiffusion.space.mesh import Mesh
from subdiffusion.time.levels import TimeMesh
from subdiffusion.time.schemes import STAGES, plain_weights, test_times_trial

VALUES_AT_ONCE = 2**17


class StepData(NamedTuple):
    """Entry (i, j) of step n is Σ_r weights[n, i, j, r] · profiles[n, r].

    i counts the test functions in time and j the trial functions, of which the first is constant.
    A profile has a value for each cell (κ) or node (f). One set may serve all of the steps.
    """

    weights: Array  # (steps, stages, stages, R)
    profiles: Array  # (steps or 1, R, cells or nodes)

    def __call__(self, step: int) -> Array:
        return self.weights[step] @ self.profiles[step % len(self.profiles)]


class Integrator:
    """Integrates a field over the cells, or against the nodes' hats if `nodal`."""

    def __init__(self, field: Field, mesh: Mesh, clock: TimeMesh, scheme: str, nodal: bool) -> None:
        self.field, self.mesh, self.T = field, mesh, clock.T
        self.scheme, self.nodal = scheme, nodal
        self.terms: list[Term] | None = separate(field.tree) if field.tree else None
        if self.terms:
            self.profiles = np.array([[self._profile(space) for space, _ in self.terms]])
        else:
            self.tolerance = 1e-10 if mesh.dimension == 1 else 1e-7
            self.fixed_rule = self._rule_for_all_times(clock)

    @cached_property
    def probes(self) -> Array:
        return self.mesh.inner_points(7)

    @property
    def steps_at_once(self) -> int:
        """How many steps `over` can take within modest memory."""
        if self.terms:
            return 4096
        return int(np.clip(2 * VALUES_AT_ONCE // len(self.mesh.cells), 1, 1024))

    def over(self, levels: Array) -> StepData:
        """The data of the steps between `levels`."""
        if self.terms:
            weights = [self._time_factor(time, levels) for _, time in self.terms]
            return StepData(np.stack(weights, axis=-1), self.profiles)
        stages, steps = STAGES[self.scheme], len(levels) - 1
        if self.scheme == "l1":
            profiles = self.at(levels[1:])
        else:
            rule, _ = in_time(self.field, levels, self.T, self.probes).lean_rule(self.tolerance)
            profiles = self._sampled(rule.points[0], _time_sums(rule, levels))
        identity = np.tile(np.eye(stages**2).reshape(stages, stages, -1), (steps, 1, 1, 1))
        return StepData(identity, np.ascontiguousarray(profiles).reshape(steps, stages**2, -1))

    def at(self, times: Array) -> Array:
        """The integrals in space alone, at each of `times`."""
        if self.terms:
            factors = [self._along_time(time)(times) for _, time in self.terms]
            return np.array(factors).T @ self.profiles[0]
        return self._sampled(times, sparse.eye_array(len(times), format="csc"))

    # A sum of products g(x)·k(t): each factor is integrated on its own.

    def _profile(self, factor: Node) -> Array:
        mesh, part = self.mesh, self.field.part(factor)

        def integrate() -> Array:
            if part.constant is None:
                return read_only(in_space(part, mesh.corners, mesh.volumes).moments()[0])
            size = mesh.dimension + 1
            return np.tile(part.constant * mesh.volumes / size, (size, 1))

        key = None if part.constant is not None else ("moments", factor, mesh.digest)
        moments = cache.shared.get(key, integrate)
        return mesh.gathered(moments) if self.nodal else moments.sum(axis=0)

    def _along_time(self, factor: Node) -> Callable[[Array], Array]:
        return lambda times: self.field.part(factor).finite(self.probes[:, :1], times)[:, 0]

    def _time_factor(self, factor: Node, levels: Array) -> Array:
        part, steps = self.field.part(factor), len(levels) - 1
        if part.constant is not None:
            return np.tile(part.constant * plain_weights(self.scheme), (steps, 1, 1))
        if self.scheme == "l1":
            return self._along_time(factor)(levels[1:])[:, None, None]

        def integrate() -> Array:
            ((rule, values),) = in_time(part, levels, self.T, self.probes[:, :1]).rules()
            # Test times trial function is hat times 1 or times s.
            sums = rule.moments(values * [np.ones_like(rule.weights), rule.hats[1]], steps)
            return read_only(sums.T / np.diff(levels)[:, None, None])

        key = ("steps", factor, self.T, sha256(levels.tobytes()).digest())
        return cache.shared.get(key, integrate)

    # Any other field is sampled, on rules that are chosen by probing it.

    def _space_rule(self, times: Array) -> tuple[Rule, Array]:
        integrand = in_space(self.field, self.mesh.corners, self.mesh.volumes, times)
        return integrand.lean_rule(self.tolerance)

    def _rule_for_all_times(self, clock: TimeMesh) -> tuple[Array, sparse.csr_array] | None:
        """None if a rough spot moves, so that each time needs a rule of its own."""
        probes = clock.T * np.sqrt([1e-9, 0.003, 0.07, 0.3, 0.6, 0.9999])
        rule, rough = self._space_rule(probes)
        if rough.any():
            others = clock.T * np.sqrt([0.0007, 0.02, 0.17, 0.45, 0.8])
            exact = in_space(self.field, self.mesh.corners, self.mesh.volumes, others).moments()
            found = rule.moments(self.field.finite(rule.points, others), len(rough))
            if abs(found - exact).max() > 100 * self.tolerance * abs(exact).max():
                return None
        return rule.points, self._space_sums(rule)

    def _space_sums(self, rule: Rule) -> sparse.csr_array:
        if not self.nodal:
            return rule.summation(len(self.mesh.cells))
        places = self.mesh.cells[rule.cell].T.ravel(), np.indices(rule.hats.shape)[1].ravel()
        shape = (len(self.mesh.points), len(rule.cell))
        return sparse.csr_array(((rule.hats * rule.weights).ravel(), places), shape=shape)

    def _sampled(self, times: Array, time_sums: sparse.csc_array) -> Array:
        """`time_sums` applied to the integrals in space at `times`."""
        count = len(self.mesh.points if self.nodal else self.mesh.cells)
        in_space_at = np.empty((len(times), count))
        if self.fixed_rule is None:
            for batch in batches(len(times), 8 if self.mesh.dimension == 1 else 1):
                slices = in_space(self.field, self.mesh.corners, self.mesh.volumes, times[batch])
                in_space_at[batch] = [
                    self.mesh.gathered(moments) if self.nodal else moments.sum(axis=0)
                    for moments in slices.moments()
                ]
        else:
            points, space_sums = self.fixed_rule
            for batch in batches(len(times), VALUES_AT_ONCE // points.shape[1]):
                in_space_at[batch] = (space_sums @ self.field.finite(points, times[batch]).T).T
        return time_sums @ in_space_at


def _time_sums(rule: Rule, levels: Array) -> sparse.csc_array:
    """The matrix (steps·2·2, P) from values at the rule's times to means against test × trial."""
    shares = (
        test_times_trial(rule.hats[1]).reshape(4, -1) * rule.weights / np.diff(levels)[rule.cell]
    )
    rows = 4 * rule.cell[:, None] + np.arange(4)
    shape = (4 * (len(levels) - 1), len(rule.cell))
    return sparse.csc_array((shares.T.ravel(), rows.ravel(), np.arange(0, rows.size + 1, 4)), shape)
