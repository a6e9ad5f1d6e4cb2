"""Where the error in space arises, cell by cell.

A corner or a jump of κ pollutes the whole domain, so the error's own distribution is a poor guide.
The indicators are dual weighted residuals, as in Becker and Rannacher, "An optimal control approach
to a posteriori error estimation in finite element methods" (2001). Let r be the residual of the
solution of the lower degree in the space of the higher. At one time, it causes about the error
d = (σM + J)⁻¹r, with σ = t^(−α). With z = (σM + J)⁻¹Md, the square ‖d‖² equals r·z, which is a sum
over the cells.
"""

import numpy as np

from subdiffusion.accuracy.meshes import AdaptedMesh, SimplexMesh, scattered
from subdiffusion.accuracy.solvers import Discretisation
from subdiffusion.arrays import Array, spread_indices
from subdiffusion.equation.high_order.integration import GRADIENT
from subdiffusion.equation.high_order.rules import Rules
from subdiffusion.formula.features.detection import Switch
from subdiffusion.problem.model import Model
from subdiffusion.problem.probing import moving_features
from subdiffusion.problem.sampling import SAMPLE_TIMES
from subdiffusion.space.lagrange import LagrangeSpace
from subdiffusion.steppers.stages.adaptive import Trajectory

MAX_SNAPSHOTS = 16
HIDDEN_CONTRAST = 3.0  # a smaller change of κ within a cell shows in the usual estimate


def residual_indicators(
    low: Discretisation, high: Discretisation, coarse: Trajectory, times: Array, error: float
) -> Array:
    """Each cell's share of the `error`, which `coarse` has at these times."""
    found = _Indicators(low, high, coarse)
    times = _thinned(times)
    indicators = found.at(times, np.ones(len(times)), times)
    # Diffusion lets earlier errors fade, but a drift or a front carries them along.
    if high.model.velocity or not high.system.linear or indicators.sum() < 0.3 * error:
        levels = _thinned(coarse.levels[coarse.levels > 0])
        following = times[times.searchsorted(levels).clip(max=len(times) - 1)]
        weights = np.diff(levels, prepend=0) / np.maximum(following, levels)
        earlier = found.at(levels, weights, following)
        # The residuals of an initial layer mostly cancel, and must not outweigh all others.
        indicators = indicators + earlier * min(error / (earlier.sum() + 1e-300), 1)
    return indicators


def _thinned(times: Array) -> Array:
    """A few of these ascending times, with the first and the last."""
    return times[spread_indices(len(times), MAX_SNAPSHOTS)]


class _Indicators:
    def __init__(self, low: Discretisation, high: Discretisation, coarse: Trajectory) -> None:
        self.low, self.high, self.coarse = low, high, coarse
        self.raised = high.space.interpolation_from(low.space)
        self.lowered = low.space.interpolation_from(high.space)

    def at(self, times: Array, weights: Array, following: Array) -> Array:
        """The weighted sum over these times. `following` is the time that each affects next."""
        high, system, kernel = self.high, self.high.system, self.high.model.kernel
        u, rates = (self.coarse.nodal(times, rates) @ self.raised.T for rates in (False, True))
        u[:, system.dirichlet] = system.dirichlet_values(times)
        missed = system.start - self.raised @ self.low.system.start
        # For α = 1, an error in U⁰ acts at t = 0 only. It is counted at the first of the times.
        jumps = kernel(times)
        jumps[0] += kernel.alpha == 1 and weights[0] < 1 and 1 / times[0]
        residuals = system.right_side(times)(u) - system.apply_mass(rates - np.outer(jumps, missed))
        # That drops the flux through the Dirichlet and periodic parts, which is no error.
        residuals = system.extend(
            system.restrict(residuals) / system.restrict(np.ones(system.size))
        )
        total = np.zeros(len(high.space.nodes))
        for row, (time, weight) in enumerate(zip(following, weights, strict=True)):
            resolvent = high.resolvent_near(kernel.symbol(3 / time), times[row], u[row])
            error = resolvent(residuals[row : row + 1])
            dual = resolvent(system.apply_gram(error))[0]
            smooth = self.lowered @ dual
            # The second part is 0 by Galerkin orthogonality, unless the quadrature is inexact.
            shares = _by_cell(high.space, residuals[row] * (dual - self.raised @ smooth))
            shares += _by_cell(self.low.space, (residuals[row] @ self.raised) * smooth)
            total += weight * shares / (system.norms(error)[0] + 1e-300)
        return total


def _by_cell(space: LagrangeSpace, values: Array) -> Array:
    """The magnitude of each cell's sum, where a shared node counts equally for its cells."""
    return abs((values / np.bincount(space.nodes.ravel()))[space.nodes].sum(axis=1))


def hidden_layers(model: Model, adapted: AdaptedMesh, rules: Rules, u: Array) -> Array:
    """For each cell, the relative error from changes of κ that the mesh does not follow.

    A thin layer of small κ inside a cell has almost no effect on elements of any degree, so that
    their difference does not show it. The estimate is the resistance or conductance that the cell
    lacks, times the cell's share of the energy of the solutions `u`.
    """
    space, kappa, times = rules.space, model.kappa, rules.T * SAMPLE_TIMES
    misfits, times = np.zeros(len(space.nodes)), times[-1:] if kappa.steady else times
    if kappa.constant is not None:
        return misfits
    moving = any(isinstance(f, Switch) for f in moving_features(kappa, space.mesh, rules.T))
    fitted = adapted.fitted if isinstance(adapted, SimplexMesh) else None
    if fitted and fitted.curves:
        misfits += fitted.misplaced(space, kappa, times)
    if moving or (fitted and (kappa.tree is None or not fitted.complete)):
        cell, hats, weights = scattered(space.mesh)
        points = (hats[:, None] @ space.mesh.corners[cell])[:, 0]
        if space.displacement is not None:
            points = space.interpolation_from_cells(cell, hats) @ space.points
        usual = np.median(kappa(rules.gauss.points, times).reshape(len(times), len(misfits), -1), 2)
        with np.errstate(all="ignore"):
            ratios = kappa(points.T, times) / usual[:, cell]
            ratios = np.nan_to_num(np.maximum(ratios, 1 / ratios), nan=1, posinf=1)
        excess = (ratios - HIDDEN_CONTRAST).clip(0).mean(axis=0)
        misfits += np.bincount(cell, excess * weights) / space.mesh.volumes
    if not misfits.any():
        return misfits
    squares = (rules.gauss.evaluate(u, GRADIENT) ** 2).sum(axis=(2, 3))
    energies = (squares * rules.gauss.weighted(kappa, times[-1:])[..., 0]).sum(axis=1)
    return misfits * energies / (energies.sum() + 1e-300)
