"""Checks that a chosen solution is smooth enough in space for its derived source to be right.

Formulas are differentiated piece by piece, which misses the Dirac delta at a jump. So the identity
∫(G·∇v + v div G) = 0 is tested for each interior hat function v of a mesh, with u along each axis
and then κ∇u as the vector field G. A jump in G leaves a residual at the nodes near it.
"""

from collections.abc import Mapping

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import sentences
from subdiffusion.formula.features.detection import Switch, find_features
from subdiffusion.formula.features.ranges import Ranges
from subdiffusion.formula.field import DataError, Field
from subdiffusion.formula.symbolic.calculus import derivative
from subdiffusion.formula.symbolic.simplification import simplify
from subdiffusion.formula.tree import Node
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import format_point
from subdiffusion.problem.sampling import SAMPLE_TIMES
from subdiffusion.quadrature.cells import space_integrand
from subdiffusion.space.elements import Space
from subdiffusion.space.mesh import Mesh

MESH_NODES = {1: 40, 2: 90, 3: 30}  # the size of the test mesh, by dimension
# The tolerance on the residual, relative to its terms. It is what the quadrature can achieve.
RESIDUAL_TOLERANCE = {1: 1e-7, 2: 1e-4, 3: 1e-3}


def require_smooth(model: Model, u: Node, flux: list[Node], coefficients: list[Node]) -> None:
    """Raise a DataError if u jumps, or if the divergence of its `flux` contains a delta.

    `coefficients` are those in the flux: the entries of κ, and any conservative drift.
    """
    domain = model.domain
    mesh = domain.mesh(domain.resolution(MESH_NODES[domain.dimension]))
    rough_u = _may_be_rough(model, u)
    rough_kappa = any(_may_be_rough(model, coefficient) for coefficient in coefficients)
    if not rough_u and not rough_kappa:
        return
    _field(model, u).finite_values(mesh.points.T, model.T * SAMPLE_TIMES)
    if rough_u:
        for axis in range(domain.dimension):
            if position := _locate_jump(model, mesh, {axis: u}):
                reason = f"jumps near {position}, so it has no derivative there."
                raise DataError("u", reason, "Choose a continuous u.", code="solution-jumps")
    if position := _locate_jump(model, mesh, dict(enumerate(flux))):
        formula, jumping = ("κ∇u − bu", "κ or b") if model.conservative else ("κ∇u", "κ")
        cause = " or ".join([f"{jumping} jumps"] * rough_kappa + ["u has a kink"] * rough_u)
        raise DataError(
            "u",
            f"has a flux {formula} that is not continuous near {position}, where {cause}. The "
            "source would need a delta there.",
            "Choose u and κ so that the flux is continuous.",
            code="flux-jumps",
        )


def _may_be_rough(model: Model, tree: Node) -> bool:
    """False if the formula's structure proves it smooth in space, up to the boundary."""
    ends = {**dict(zip("xyz", model.domain.bounds.T, strict=False)), "t": (0, model.T)}
    grids = np.meshgrid(*ends.values())
    ranges = Ranges({name: grid.reshape(-1, 1) for name, grid in zip(ends, grids, strict=True)})
    switches = (
        feature
        for feature in find_features(tree, ranges)
        if isinstance(feature, Switch) and not feature.is_smooth
    )
    # The space variables in the argument of each function that has a pole or a branch point.
    singular = (
        node.operands[-1].variables - {"t"}
        for node in tree.walk()
        if node.kind in ("tan", "gamma", "gammaln", "digamma", "polygamma", "bessely", "besselk")
        or (node.kind.startswith("arc") and node.kind != "arctan")
        or (node.kind.startswith("bessel") and node.operands[0]({}) % 1)
        or node.kind == "log1p"
    )
    return any(singular) or any(
        switch.argument.variables - {"t"} and _reaches_zero(switch, ranges) for switch in switches
    )


def _reaches_zero(switch: Switch, ranges: Ranges) -> bool:
    """Whether the switch's argument may pass zero or touch it, as that of √x does at x = 0."""
    return bool(switch.may_occur(ranges).any() or (ranges(switch.argument)[0] == 0).any())


def _locate_jump(model: Model, mesh: Mesh, components: Mapping[int, Node]) -> str:
    """The node whose hat function v has the largest residual ∫(G·∇v + v div G), as text.

    G has these `components`, by axis. The text is empty if all residuals are within the tolerance.
    """
    gradient, count = Space(mesh).gradient, len(mesh.cells)
    residuals, sizes = np.zeros((2, len(SAMPLE_TIMES), len(mesh.points)))
    for axis, component in components.items():
        hat_derivatives = gradient[axis * count : (axis + 1) * count]
        cell_integrals = _moments(model, mesh, component).sum(axis=1)
        moments = _moments(model, mesh, simplify(derivative(component, "xyz"[axis])))
        loads = np.array([mesh.assemble_vector(at_one_time) for at_one_time in moments])
        residuals += cell_integrals @ hat_derivatives + loads
        sizes += abs(cell_integrals) @ abs(hat_derivatives) + abs(loads)
    residuals[:, mesh.boundary] = 0
    worst = abs(residuals).max(axis=0)
    if worst.max() <= RESIDUAL_TOLERANCE[mesh.dimension] * sizes.max():
        return ""
    return format_point(mesh.points[worst.argmax()], digits=2)


def _moments(model: Model, mesh: Mesh, tree: Node) -> Array:
    """The formula's integrals against the hat functions of each cell, (times, d + 1, cells)."""
    moments = np.zeros((len(SAMPLE_TIMES), mesh.dimension + 1, len(mesh.cells)))
    integrand = space_integrand(
        _field(model, tree), mesh.corners, mesh.volumes, model.T * SAMPLE_TIMES
    )
    try:
        for rule, values in integrand.rules():
            moments += rule.moments(values, len(mesh.cells))
    except DataError as error:
        reason = f"is too rough for a source to exist: one of its derivatives {error.reason}"
        remedy = sentences(error.remedy, "Choose a smoother u.")
        raise DataError("u", reason, remedy, code="solution-too-rough") from None
    return moments


def _field(model: Model, tree: Node) -> Field:
    return Field("u", (*model.coordinates, "t"), tree)
