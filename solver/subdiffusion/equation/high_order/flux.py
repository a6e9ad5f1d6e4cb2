"""The flux through each part of the boundary, on elements of any degree.

As in `equation/flux.py`, the flux through a Dirichlet or periodic part is the residual of the weak
form at that part's nodes.
"""

from collections.abc import Callable

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.boundary import JUST_BEFORE
from subdiffusion.equation.flux import named_facets
from subdiffusion.equation.high_order.integration import GRADIENT, Quadrature
from subdiffusion.equation.high_order.rules import Rules
from subdiffusion.equation.high_order.system import System
from subdiffusion.formula.field import Field
from subdiffusion.problem.model import Model
from subdiffusion.problem.restriction import restricted


class Fluxes:
    """The inflow through the parts with the `names`, for solutions of this system."""

    def __init__(self, model: Model, system: System) -> None:
        self.model, self.system, space = model, system, system.space
        rules, facets = Rules(space, model.T, fitted=True), named_facets(model, space.mesh)
        self.names = list(facets)
        self.rules = {name: rules.on_facets(own) for name, own in facets.items()}
        self.essential = {
            part.name: np.bincount(space.facet_nodes(facets[part.name]).ravel(), None, space.size)
            > 0
            for part in model.parts
            if part.kind in ("dirichlet", "periodic")
        }
        self.shared_by = sum(self.essential.values(), np.zeros(space.size))

    def __call__(
        self, t: Array, u: Array, rates: Array, corrected: Callable[[Array], Array]
    ) -> Array:
        """The fluxes (times, parts), from U and ∂ₜᵅU at the times `t`.

        `corrected` takes residuals, and returns those after a Newton step. These vanish at the free
        nodes, which they otherwise do only at the stages, and not in a reduced basis.
        """
        system = self.system
        found = {name: system.right_side(t, name)(u).sum(axis=1) for name in self.names}
        if self.essential:
            residuals = corrected(system.apply_mass(rates) - system.right_side(t)(u))
            # A node between two parts gives each the flux of the gradient on its own facets, and
            # an equal share of what remains.
            own = {name: np.zeros((1, 1)) for name in self.essential}
            if self.shared_by.max() > 1:
                own = {name: self._of_gradient(self.rules[name], t, u) for name in self.essential}
            rest = (residuals - sum(own.values())) / self.shared_by.clip(1)
            for name, nodes in self.essential.items():
                found[name] += (own[name] + rest) @ nodes
        if self.model.velocity and not self.model.conservative:
            for name, rule in self.rules.items():
                found[name] -= self._carried(rule, t, u).sum(axis=(0, 1))
        return np.column_stack(list(found.values()))

    def _carried(self, rule: Quadrature, t: Array, u: Array) -> Array:
        """b·n U times the weights, (facets, points, times)."""
        normal_drift = sum(
            _normals(rule)[:, axis, None, None] * rule.weighted(component, t * JUST_BEFORE)
            for axis, component in self.model.velocity.items()
        )
        return normal_drift * rule.evaluate(u)[:, :, 0]

    def _of_gradient(self, rule: Quadrature, t: Array, u: Array) -> Array:
        """The natural flux of U times each basis function, over the facets, (times, nodes)."""
        gradients, model = rule.evaluate(u, GRADIENT), self.model
        total = -self._carried(rule, t, u) if model.conservative else np.zeros(1)
        for (i, j), kappa in model.kappa_entries.items():
            if isinstance(kappa, Field):
                weighted = rule.weighted(kappa, t)
            else:
                values = restricted(model, kappa)(
                    rule.points, t, rule.evaluate(u).reshape(-1, len(t)).T
                )
                weighted = values.T.reshape(*rule.weights.shape, -1) * rule.weights[..., None]
            for row, column in [(i, j)] if i is not None else enumerate(range(gradients.shape[2])):
                total = (
                    total + _normals(rule)[:, row, None, None] * weighted * gradients[:, :, column]
                )
        return rule.test(total[:, :, None])


def _normals(rule: Quadrature) -> Array:
    assert rule.normals is not None
    return rule.normals
