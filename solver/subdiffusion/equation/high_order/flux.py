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
from subdiffusion.problem.model import Model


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
        for axis, component in self.model.velocity.items():
            for name, rule in self.rules.items():
                carried = rule.weighted(component, t * JUST_BEFORE) * rule.evaluate(u)[:, :, 0]
                found[name] -= _normals(rule)[:, axis] @ carried.sum(axis=1)
        return np.column_stack(list(found.values()))

    def _of_gradient(self, rule: Quadrature, t: Array, u: Array) -> Array:
        """∫ κ ∂U/∂n v over the facets for each basis function v, (times, nodes)."""
        gradients, model = rule.evaluate(u, GRADIENT), self.model
        entries = model.kappa_matrix or {(i, i): model.kappa for i in range(gradients.shape[2])}
        normal_flux = sum(
            _normals(rule)[:, i, None, None] * rule.weighted(kappa, t) * gradients[:, :, j]
            for (i, j), kappa in entries.items()
        )
        return rule.test(np.asarray(normal_flux)[:, :, None])


def _normals(rule: Quadrature) -> Array:
    assert rule.normals is not None
    return rule.normals
