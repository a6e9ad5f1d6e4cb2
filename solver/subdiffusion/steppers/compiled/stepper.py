"""The Python side of the compiled stepper. It turns each batch into plain arrays for the loop."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.cell_integrals import StepMeans
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.nonlinear import Linearisation, NonlinearReaction
from subdiffusion.equation.step import Batch
from subdiffusion.equation.terms import to_nodes
from subdiffusion.steppers.compiled.history import BLOCK
from subdiffusion.steppers.compiled.newton import ReactionArrays, begin_step, trial_step
from subdiffusion.steppers.compiled.simd import LINE, STRIP, aligned_zeros
from subdiffusion.steppers.compiled.steps import HistoryArrays, StepArrays, advance
from subdiffusion.steppers.compiled.system import band_matrix, empty_system
from subdiffusion.steppers.newton import newton
from subdiffusion.time.grids import TimeGrid, padded_step_sizes


class CompiledStepper:
    """The `Stepper` for 1D. It has the arguments of `ReferenceStepper`."""

    @staticmethod
    def supports(equation: Equation) -> bool:
        """Whether the equation is in 1D, with at most a reaction as its nonlinear term."""
        nonlinear = [type(term) for term in equation.nonlinear_terms]
        return equation.space.mesh.dimension == 1 and nonlinear in ([], [NonlinearReaction])

    def __init__(self, equation: Equation, u0: Array, time_grid: TimeGrid) -> None:
        self.equation, self.time_grid, self.level = equation, time_grid, 0
        self.scheme, self.sigma = equation.scheme, equation.scheme.sigma
        self.exponentials = self.scheme.exponentials(float(time_grid.shortest_from(np.array(0))))
        self.u = u0.copy()
        others = equation.forms[1:]  # all forms but the diffusion
        self.bands = [band_matrix(form) for form in others]
        self.system = empty_system(
            equation.space,
            self.scheme.local_weights,
            has_skew=any(not form.symmetric for form in others),
        )
        self.local = float(self.system.local[0, 0])
        # The matrix products take rows in pairs, so each matrix has one spare row of zeros.
        modes, size = len(self.exponentials.rates) + 1, len(self.system.local) * BLOCK
        strips = -(-len(u0) // STRIP)
        self.past = HistoryArrays(
            *self.exponentials,
            aligned_zeros(strips, modes, STRIP),
            # An odd number of cache lines in a row, or else the rows would evict each other.
            aligned_zeros(size + 1, strips * STRIP + LINE),
            np.zeros((2, modes, STRIP)),
            np.zeros((2, modes)),
            np.zeros((size, modes)),
            np.zeros((size + 1, STRIP)),
            np.zeros(BLOCK),
            np.zeros((3, modes)),
        )
        periodic = None if equation.space.periodic_map is None else np.zeros((4, len(u0)))
        has_other_terms = bool(others or equation.nonlinear_terms or periodic is not None)
        # numba compiles a version of the loop without the code for each of these that is None.
        self.variant = (has_other_terms or None, periodic)
        self.rows = np.empty((0, len(u0)))  # kept, since touching fresh memory is slow

    def advance(self, batch: Batch) -> Iterator[Array]:
        count = len(batch.scales)
        if len(self.rows) < count:
            self.rows = np.empty((count, len(self.u)))
        rows, steps = self.rows[:count], self._as_arrays(batch)
        if self.equation.nonlinear_terms:
            (reaction,) = self.equation.nonlinear_terms
            assert isinstance(reaction, NonlinearReaction)
            self._iterate(reaction, batch, steps, rows)
        else:
            advance(self.u, rows, self.past, self.system, steps, *self.variant)
        self.level += count
        yield rows

    def _iterate(
        self, reaction: NonlinearReaction, batch: Batch, steps: StepArrays, rows: Array
    ) -> None:
        """Take the steps by Newton's method in Python, with compiled code for each linear solve."""
        u, past = self.u, self.past
        tests, trials, hats = map(_contiguous, (reaction.tests, reaction.trials, reaction.hats))
        unknowns, workspace = np.zeros((len(tests), len(u))), np.zeros((3, len(u)))
        reaction_arrays = ReactionArrays(tests, trials, hats, reaction.weights, unknowns, workspace)
        fixed = (u, past.block, past.corrections, self.system, steps)
        trial = partial(trial_step, *fixed, *self.variant, reaction_arrays)

        def solve(tangents: Sequence[Linearisation]) -> list[Array]:
            return [trial(n, tangents[0].slope, tangents[0].offset)]

        for n, (start, end) in enumerate(itertools.pairwise(batch.levels.tolist())):
            guess = begin_step(u, rows, past, steps, reaction_arrays, n)
            (tangent,) = newton([reaction], self.scheme, start, end, [guess], solve)
            reaction.require_stable(start, end, tangent, unknowns, partial(batch.step, n))
        begin_step(u, rows, past, steps, reaction_arrays, len(rows))

    def _as_arrays(self, batch: Batch) -> StepArrays:
        count, stages, _ = batch.dirichlet.shape
        lengths = padded_step_sizes(self.time_grid, self.level, self.level + count)
        shortest = self.time_grid.shortest_from(self.level + np.arange(0, count, BLOCK))
        dirichlet = np.zeros((count, stages, 2))
        dirichlet[..., np.minimum(self.equation.space.dirichlet, 1)] = batch.dirichlet
        (_, kappa), *others = batch.forms
        bands = [
            StepMeans(data.weights, to_nodes(data.space_factors, to_bands))
            for (_, data), to_bands in zip(others, self.bands, strict=True)
        ]
        terms = (*kappa, *_summed(bands, count, stages), *_summed(batch.loads, count, stages))
        in_use, relative_scales = (
            self.exponentials.modes_in_use(self.sigma * shortest),
            self.scheme.kernel.scale(lengths[1:-1]),
        )
        return StepArrays(
            self.sigma,
            self.local,
            in_use,
            lengths,
            relative_scales,
            batch.scales,
            dirichlet,
            *map(_contiguous, terms),
        )


def _contiguous(array: Array) -> Array:
    """The one array type that the loop is compiled for: writable doubles in C order."""
    return np.require(array, float, ["C", "W"])


def _summed(terms: Sequence[StepMeans], count: int, stages: int) -> StepMeans:
    """The sum of several terms as one."""
    if len(terms) < 2:
        return (
            terms[0]
            if terms
            else StepMeans(np.zeros((count, stages, stages, 0)), np.zeros((1, 0, 0)))
        )
    sets = max(len(term.space_factors) for term in terms)
    space_factors = [
        np.broadcast_to(term.space_factors, (sets, *term.space_factors.shape[1:])) for term in terms
    ]
    return StepMeans(
        np.concatenate([t.weights for t in terms], -1), np.concatenate(space_factors, 1)
    )
