"""The meshes of a search for a tolerance.

Each object stands for three nested meshes. The argument `parts` picks one: each edge of the
coarsest is cut into 1, 2 or 4.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from subdiffusion.accuracy.partition import Partition, parts_for
from subdiffusion.arrays import Array, subdivided
from subdiffusion.formula.field import Field
from subdiffusion.problem.model import Model
from subdiffusion.problem.sampling import SAMPLE_TIMES
from subdiffusion.space.domain import Domain
from subdiffusion.space.elements import Space
from subdiffusion.space.interval import Interval, line_mesh
from subdiffusion.space.mesh import Mesh

FEWEST_CELLS = 12
FIRST_NODES = {2: 150, 3: 130}
MOST_PROBED_NODES = 70_000
MOST_GROWTH = 4  # the factor on M in one round, so that a low rate shows before a long solve


@dataclass(frozen=True)
class AdaptedLine:
    """An adaptive mesh in 1D. The breakpoints of the coefficients are among its nodes."""

    cells: Partition
    radial: int

    @classmethod
    def first(cls, model: Model, end: float, tol: float) -> "AdaptedLine":
        domain = model.domain
        assert isinstance(domain, Interval)
        data, ends = _space_dependent_inputs(model), domain.bounds[:, 0]
        fields = [*data, model.reaction.field] if model.reaction else data
        breaks = [field.breakpoints("x", *ends) for field in fields]
        points = [mass.point for mass in (*model.point_masses, *model.point_sources)]
        fixed = np.concatenate([domain.nodes or (), *breaks, *points])
        anchors = Partition.of(ends, fixed).edges
        cells = Partition(anchors, anchors)
        cells = cells.refined(np.diff(anchors) * FEWEST_CELLS / np.ptp(ends))
        if data:
            times = end * SAMPLE_TIMES[1:]
            cells = cells.resolving_data(
                lambda x: np.vstack([f(x[None], times[: 1 if f.steady else 3]) for f in data]),
                lambda edges: np.diff(edges) / np.ptp(ends),
                0.1 * tol,
            )
        return cls(cells, domain.mesh(domain.coarsest).radial)

    def M(self, parts: int) -> int:
        return parts * (len(self.cells.edges) - 1)

    def nodes(self, parts: int) -> float:
        return self.M(parts) + 1

    def mesh(self, parts: int) -> Mesh:
        return line_mesh(subdivided(self.cells.edges, parts), self.radial)

    def refined(self, factor: float, rows: Array | None, coarse_change: float) -> "AdaptedLine":
        """A mesh whose error is smaller by `factor`.

        `rows` holds U on the halved mesh at the times that matter, each scaled by its importance.
        Their second differences indicate each cell's interpolation error. `coarse_change` is the
        distance of U on the halved mesh from U on this one. What the indicators do not explain of
        it is pollution from other cells, and is put on the longest cells.
        """
        widths = np.diff(self.cells.edges)
        indicators = np.ones(len(widths))
        if rows is not None:
            second_differences = (rows[:, 1::2] - (rows[:, :-1:2] + rows[:, 2::2]) / 2) ** 2
            indicators = second_differences.max(axis=0) * Space(self.mesh(1)).measures / 3
            longest = (widths / widths.max()) ** 5
            indicators += (
                0.3
                * max(coarse_change**2 - indicators.sum(), 0.01 * coarse_change**2)
                * longest
                / longest.sum()
            )
        return replace(self, cells=self.cells.refined(parts_for(indicators, 4, factor**2)))


@dataclass(frozen=True)
class DomainMeshes:
    """The domain's own meshes."""

    domain: Domain
    coarsest: int

    @classmethod
    def first(cls, model: Model, end: float, tol: float) -> "DomainMeshes":
        """The first meshes on which each coefficient's interpolation error is small, or falls with
        h.
        """
        domain, data = model.domain, _space_dependent_inputs(model)
        M = domain.resolution(FIRST_NODES[domain.dimension])
        while data and domain.node_estimate(4 * M) <= MOST_PROBED_NODES:
            coarse, fine = (_unresolved(data, domain.mesh(k * M), end) for k in (2, 4))
            if (fine <= np.maximum(0.75 * coarse, 0.1 * tol)).all():
                break
            M *= 2
        return cls(domain, M)

    def M(self, parts: int) -> int:
        return parts * self.coarsest

    def nodes(self, parts: int) -> float:
        return self.domain.node_estimate(self.M(parts))

    def mesh(self, parts: int) -> Mesh:
        return self.domain.mesh(self.M(parts))

    def refined(self, factor: float, rows: Array | None, coarse_change: float) -> "DomainMeshes":
        M = ceil(self.coarsest * min(np.sqrt(factor), MOST_GROWTH))
        try:
            return replace(self, coarsest=self.domain.checked(M))
        except ValueError:  # this domain has powers of two only
            return replace(self, coarsest=2 ** (M - 1).bit_length())


def _space_dependent_inputs(model: Model) -> list[Field]:
    """The coefficients inside the domain that depend on a coordinate."""
    reaction = (model.reaction and model.reaction.linear) or ()
    kappa = model.kappa_matrix.values() or [model.kappa]
    inner = [*kappa, model.u0, model.source, *model.velocity.values(), *reaction]
    return [field for field in inner if not field.tree or field.tree.variables - {"t"}]


def _unresolved(data: list[Field], mesh: Mesh, end: float) -> Array:
    """For each field, its relative interpolation error in L¹, sampled at one point of each cell."""
    hats = np.random.default_rng(0).dirichlet(np.ones(mesh.dimension + 1), len(mesh.cells))
    points, time = np.einsum("ck,ckd->dc", hats, mesh.corners), np.array([0.55 * end])
    gaps = []
    for field in data:
        nodal, inner = (np.nan_to_num(field(p, time)[0], posinf=0) for p in (mesh.points.T, points))
        coarse_change = abs(inner - (nodal[mesh.cells] * hats).sum(axis=1))
        gaps.append(coarse_change @ mesh.volumes / (abs(inner) @ mesh.volumes + 1e-300))
    return np.array(gaps)
