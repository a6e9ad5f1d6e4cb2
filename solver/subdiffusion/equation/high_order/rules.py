"""The choice of a quadrature rule for each coefficient, on elements of any degree."""

from functools import cached_property

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.equation.high_order.integration import VALUE, Assembler, Displacement, Quadrature
from subdiffusion.formula.features.detection import Switch
from subdiffusion.formula.features.structure import surely_continuous
from subdiffusion.formula.field import Field
from subdiffusion.problem import probing
from subdiffusion.problem.sampling import SAMPLE_TIMES
from subdiffusion.quadrature.cells import space_integrand
from subdiffusion.quadrature.rule import Rule, lobatto_rule, reference_rule
from subdiffusion.space.lagrange import LagrangeSpace
from subdiffusion.space.mesh import Facets

GAUSS_MATCHES = 1e-10  # a cell keeps its Gauss rule if the adaptive rule agrees with it so well


class Rules:
    """The quadrature rules of one space, for times up to T.

    Args:
        fitted: Whether the mesh was made to follow the coefficients' jumps and narrow features.
            Gauss rules are then enough. Otherwise such cells get adaptive rules.
        inset: If this is positive, a coefficient that may jump gets a Lobatto rule, sampled this
            far inside. Unlike a Gauss rule, it sees a jump that runs close to a facet. An error
            estimate compares the two, and so notices jumps that the mesh does not follow.
        exact: The displacement that the space approximates, for the Lobatto rule's samples.
    """

    def __init__(
        self,
        space: LagrangeSpace,
        T: float,
        fitted: bool,
        inset: float = 0.0,
        exact: Displacement | None = None,
    ) -> None:
        self.exact = exact
        self.space, self.mesh, self.T = space, space.mesh, T
        self.fitted, self.inset = fitted, inset * (space.mesh.dimension > 1)
        self.order = space.degree + (2 if self.mesh.dimension == 1 or not fitted else 1)
        if self.mesh.dimension == 1 and not fitted:
            self.order = max(self.order, 8)  # as in the test of `cheapest_rule`

    @cached_property
    def gauss(self) -> Quadrature:
        return self._in_cells(*reference_rule(self.mesh.dimension, self.order))

    @cached_property
    def assembler(self) -> Assembler:
        return Assembler(self.space)

    @cached_property
    def gram(self) -> sparse.csr_array:
        """The matrix of the L² product."""
        return self.assembler(self.gauss.cell_matrices(self.gauss.weights, VALUE, VALUE))

    @cached_property
    def lobatto(self) -> Quadrature:
        dimension = self.mesh.dimension
        hats, weights = lobatto_rule(dimension, self.space.degree + dimension)
        rule = self._in_cells(hats, weights, inset=self._insets(hats, slice(None)))
        rule.exact_displacement = self.exact
        return rule

    def _insets(self, hats: Array, cell: Array | slice) -> Array:
        """For the points on facets, the fraction that moves them by `inset` times the cell's width.

        It is at least enough to outweigh the rounding of coordinates.
        """
        mesh = self.mesh
        widths = np.ptp(mesh.points[mesh.cells[cell]], axis=1).max(axis=1)
        distances = np.maximum(self.inset * widths, 1e4 * np.spacing(abs(mesh.points).max()))
        fractions = distances * abs(mesh.basis_gradients(cell)).max(axis=(0, 2))
        return np.outer(fractions.clip(max=0.1), hats.min(axis=0) == 0)

    def _in_cells(
        self, hats: Array, weights: Array, cell: Array | None = None, inset: Array | None = None
    ) -> Quadrature:
        mesh = self.mesh
        cell = np.arange(len(mesh.cells)) if cell is None else cell
        weights = np.outer(mesh.volumes[cell], weights)
        if mesh.radial:
            weights *= mesh.radial_weight(mesh.points[mesh.cells[cell], 0] @ hats)
        return Quadrature(self.space, cell, hats.T[None], weights, inset=inset)

    def fixed(self, field: Field) -> list[Quadrature] | None:
        """Rules that together cover the cells and suit the field at all times.

        None if a feature of the field moves, so that each step needs its own `adapted` rules.
        """
        if field.constant is not None:
            return [self.gauss]
        moving = probing.moving_features(field, self.mesh, self.T)
        if any(isinstance(feature, Switch) or not self.fitted for feature in moving):
            return None
        times = self.T * SAMPLE_TIMES[: 1 if field.steady else None]
        is_1d = self.mesh.dimension == 1
        if not self.fitted or (is_1d and not np.isfinite(field(self.mesh.points.T, times)).all()):
            return self.adapted(field, times)
        may_jump = not (field.tree and surely_continuous(field.tree))
        return [self.lobatto if self.inset and may_jump else self.gauss]

    def adapted(self, field: Field, times: Array) -> list[Quadrature]:
        """The Gauss rule in the cells where it suits the field, and an adaptive one elsewhere."""
        mesh = self.mesh
        integrand = space_integrand(field, mesh.corners, mesh.volumes, times)
        rule, rough = integrand.cheapest_rule(GAUSS_MATCHES)
        if not rough.any():
            return [self.gauss]
        rule = rule.select(rough[rule.cell])
        found = [
            self.at_points(rule._replace(weights=rule.weights * mesh.radial_weight(rule.points[0])))
        ]
        if not rough.all():
            gauss = reference_rule(mesh.dimension, self.order)
            found.append(self._in_cells(*gauss, cell=np.flatnonzero(~rough)))
        return found

    def at_points(self, rule: Rule) -> Quadrature:
        """A rule with scattered points, each of which becomes a piece."""
        quadrature = Quadrature(self.space, rule.cell, rule.hats.T[:, None], rule.weights[:, None])
        if self.space.displacement is None:
            quadrature.points = rule.points  # which are exact even next to a singularity
        return quadrature

    def on_facets(self, facets: Facets, may_jump: bool = False) -> Quadrature:
        """A rule on these facets of the boundary."""
        mesh, size = self.mesh, self.mesh.dimension + 1
        lobatto = may_jump and self.inset > 0
        hats, weights = (lobatto_rule if lobatto else reference_rule)(size - 2, self.order + 1)
        in_cell = np.array([np.insert(hats, corner, 0, axis=0).T for corner in range(size)])
        # The gradient of the opposite corner's hat function is the inward normal over the height.
        inwards = mesh.basis_gradients(facets.cell)[:, np.arange(len(facets.cell)), facets.opposite]
        slopes = np.linalg.norm(inwards, axis=0)
        areas = (size - 1) * mesh.volumes[facets.cell] * slopes
        areas *= mesh.radial_weight(mesh.points[facets.nodes[:, 0], 0])
        return Quadrature(
            self.space,
            facets.cell,
            in_cell[facets.opposite],
            np.outer(areas, weights),
            -(inwards / slopes).T,
            self._insets(hats, facets.cell) if lobatto else None,
        )
