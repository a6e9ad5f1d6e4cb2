"""Boundary conditions on a mesh.

Dirichlet and periodic conditions are essential: they are built into the finite element space.
Neumann and Robin conditions are natural: they add terms to the weak form.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from math import factorial

import numpy as np

from subdiffusion.arrays import Array, finite_or_zero
from subdiffusion.equation.point_values import PointValues
from subdiffusion.equation.terms import AtPoints, Form, Load
from subdiffusion.formula.field import ArrayFunction, DataError, Field
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import Part, facet_masks
from subdiffusion.quadrature.cells import space_integrand
from subdiffusion.quadrature.rule import Rule, gauss_rule
from subdiffusion.space.constraints import periodic_map
from subdiffusion.space.elements import Space
from subdiffusion.space.mesh import Facets, Mesh
from subdiffusion.time.schemes import Scheme

JUST_BEFORE = 1 - 2e-15  # a value that jumps at a level belongs to the next step
MAX_CACHED_NODES = 1200  # on smaller meshes, setting up a space would be much of a solve's time
PROBE_TIMES = np.sqrt([1e-9, 0.003, 0.07, 0.3, 0.6, 0.9999])  # fractions of T


def _homogeneous_space(mesh: Mesh, is_dirichlet: bool) -> Space:
    return Space(mesh, mesh.boundary) if is_dirichlet else Space(mesh)


_cached_homogeneous_space = lru_cache(maxsize=24)(_homogeneous_space)


def parts_with_facets(model: Model, mesh: Mesh) -> list[tuple[Part, Facets]]:
    """Each part of the boundary, with its facets."""
    masks = facet_masks(model.parts, model.domain, mesh)
    for part, mask in zip(model.parts, masks, strict=True):
        if not mask.any():
            reason = f"has the part {part.name!r}, which is too small for this mesh."
            raise DataError("boundary", reason, "Raise M.", code="part-too-small")
    return [(p, mesh.facets.select(mask)) for p, mask in zip(model.parts, masks, strict=True)]


class Boundary:
    """The conditions of a model on one mesh."""

    def __init__(self, model: Model, mesh: Mesh, scheme: Scheme) -> None:
        self.model, self.mesh, self.scheme = model, mesh, scheme

    @cached_property
    def facets(self) -> list[tuple[Part, Facets]]:
        return parts_with_facets(self.model, self.mesh)

    @cached_property
    def space(self) -> Space:
        """The P1 space with the Dirichlet nodes and the periodic map of these conditions."""
        mesh, homogeneous = self.mesh, self.model.homogeneous_boundary
        if homogeneous == "neumann" or (homogeneous and not mesh.radial):
            make = (
                _cached_homogeneous_space
                if len(mesh.points) <= MAX_CACHED_NODES
                else _homogeneous_space
            )
            return make(mesh, homogeneous == "dirichlet")
        nodes = [facets.nodes.ravel() for part, facets in self.facets if part.kind == "dirichlet"]
        dirichlet = np.unique(np.concatenate([np.empty(0, dtype=int), *nodes]))
        periodic = periodic_map(mesh.points, self.model.periodic_axes, dirichlet)
        return Space(mesh, dirichlet, periodic)

    # Dirichlet parts.

    @cached_property
    def _dirichlet_data(self) -> list[tuple[Array, PointValues]]:
        """For each part with a value other than 0, its indices among the Dirichlet nodes, and its
        values there.

        A node where parts meet gets the mean of their values.
        """
        if all(part.homogeneous for part in self.model.parts if part.kind == "dirichlet"):
            return []
        dirichlet = self.space.dirichlet
        rows_by_part = [
            (part, np.searchsorted(dirichlet, np.unique(facets.nodes)))
            for part, facets in self.facets
            if part.kind == "dirichlet"
        ]
        shared_by = np.bincount(np.concatenate([rows for _, rows in rows_by_part]))
        points, T = self.mesh.points[dirichlet].T, self.model.T
        return [
            (rows, PointValues(part.value, points[:, rows], 1 / shared_by[rows], T, self.scheme))
            for part, rows in rows_by_part
            if not part.homogeneous
        ]

    @property
    def has_dirichlet_values(self) -> bool:
        return bool(self._dirichlet_data)

    def dirichlet_values(self, levels: Array) -> Array:
        """U at the Dirichlet nodes, (steps, stages, Dirichlet nodes).

        The last stage is U at the end of the step. With two stages, the first is U just after the
        step begins. It is chosen so that U has the boundary value's mean over the step, which keeps
        the order of DG(1).
        """
        shape = (len(levels) - 1, self.scheme.stages, len(self.space.dirichlet))
        values = np.zeros(shape) if self._dirichlet_data else np.broadcast_to(0.0, shape)
        for rows, data in self._dirichlet_data:
            ends = data.at(levels[1:] * JUST_BEFORE)
            values[:, -1, rows] += ends
            if values.shape[1] == 2:
                weights, space_factors = data.over_steps(levels)
                means = (weights[:, None, :, 0].sum(axis=2) @ space_factors)[:, 0]
                values[:, 0, rows] += 2 * means - ends
        return values

    def initial_dirichlet_values(self) -> Array:
        """U⁰ at the Dirichlet nodes: u₀ itself where the boundary value is not 0, and else 0.

        With DG(1) and L1, the later levels do not depend on this choice. With L2-1σ they do,
        since its first equation holds between t₀ and t₁.
        """
        values = np.zeros(len(self.space.dirichlet))
        for rows, data in self._dirichlet_data:
            values[rows] = finite_or_zero(self.model.u0(data.points)[0])
        return values

    # Neumann and Robin parts.

    def terms(self) -> Iterator[tuple[str, Form | Load]]:
        """The forms and loads of the Neumann and Robin parts, each with the name of its part."""
        if self.model.homogeneous_boundary:
            return
        for part, facets in self.facets:
            inflow = part.h.combined("*", part.value) if part.h else part.value
            if part.kind not in ("neumann", "robin") or (part.homogeneous and not part.h):
                continue
            rule = self.rule(facets, *filter(None, (inflow, part.h)))
            nodes, hats = facets.nodes[rule.cell], rule.hats.T
            where = (rule.points, rule.weights, self.model.T, self.scheme)
            if part.h:
                yield part.name, AtPoints(self.space, PointValues(part.h, *where), nodes, hats)
            if not part.homogeneous:
                to_nodes = self.space.evaluation_matrix(nodes, hats[None])
                yield part.name, Load(PointValues(inflow, *where), to_nodes)

    def areas(self, facets: Facets) -> Array:
        """The measure of each facet. In a cylinder or a sphere, it is that of the surface."""
        corners = self.mesh.points[facets.nodes]
        edges = corners[:, 1:] - corners[:, :1]
        flat = np.sqrt(np.linalg.det(edges @ edges.transpose(0, 2, 1))) / factorial(edges.shape[1])
        return flat * self.mesh.radial_weight(corners[:, 0, 0])

    def rule(self, facets: Facets, *fields: Field) -> Rule:
        """A quadrature rule on these facets that is adapted to the fields."""
        corners, areas = self.mesh.points[facets.nodes], self.areas(facets)
        count, size = facets.nodes.shape
        if size == 1:
            return Rule(np.arange(count), corners[:, 0].T, np.ones((1, count)), areas)
        # Map facet k to the reference simplex shifted by k. The rules for cells then apply.
        flat = np.eye(size, size - 1, -1) + np.arange(count)[:, None, None] * np.eye(1, size - 1)
        varying = [field for field in fields if not field.tree or field.tree.variables - {"t"}]

        def on_reference_facets(points: Array, times: Array) -> Array:
            """A combination of the fields that has the jumps of all of them."""
            facet = np.minimum(points[0].astype(int), count - 1)
            along = points.T - flat[facet, 0]
            hats = np.column_stack([1 - along.sum(axis=1), along])
            where = np.einsum("pk,pkd->dp", hats, corners[facet])
            values = [field.finite_values(where, times) for field in varying]
            return sum(value * np.sqrt(2 + i) for i, value in enumerate(values))  # type: ignore[return-value]

        volumes = np.full(count, 1 / (size - 1))
        rule = gauss_rule(flat, volumes, 2)
        if varying:
            field = Field(
                varying[0].name, tuple("xy"[: size - 1] + "t"), ArrayFunction(on_reference_facets)
            )
            times = self.model.T * (
                PROBE_TIMES[:1] if all(f.steady for f in varying) else PROBE_TIMES
            )
            rule, _ = space_integrand(field, flat, volumes, times).cheapest_rule(1e-10)
        points = np.einsum("kp,pkd->dp", rule.hats, corners[rule.cell])
        return Rule(rule.cell, points, rule.hats, rule.weights * (areas / volumes)[rule.cell])
