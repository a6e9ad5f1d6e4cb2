"""Whether a formula's derivatives, which are taken piece by piece, are its true ones.

They are if integration by parts holds against each hat function of a mesh. A jump or a kink leaves
a remainder there: the delta that the derived source would lack.
"""

from collections.abc import Mapping

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.ranges import Ranges
from subdiffusion.formula.features.signs import Switch, signs
from subdiffusion.formula.field import DataError, Field
from subdiffusion.formula.symbolic.calculus import derivative
from subdiffusion.formula.symbolic.tidying import tidied
from subdiffusion.formula.tree import Node
from subdiffusion.problem.model import Model
from subdiffusion.problem.sampling import SAMPLE_TIMES
from subdiffusion.quadrature.cells import in_space
from subdiffusion.space.elements import Space
from subdiffusion.space.mesh import Mesh

NODES = {1: 40, 2: 90, 3: 30}
REMAINDER = {1: 1e-7, 2: 1e-4, 3: 1e-3}  # of the terms' size; the quadrature is no better


def require_smooth(model: Model, u: Node, flux: list[Node]) -> None:
    """Refuse a u that jumps, and one whose `flux` κ∇u has no divergence that is a function."""
    domain = model.domain
    mesh = domain.mesh(domain.resolution(NODES[domain.dimension]))
    kappas = [field.tree for field in model.kappa_matrix.values() or [model.kappa] if field.tree]
    rough_u, rough_kappa = _may_break(model, u), any(_may_break(model, k) for k in kappas)
    if not rough_u and not rough_kappa:
        return
    _field(model, u).finite(mesh.points.T, model.T * SAMPLE_TIMES)
    for axis in range(domain.dimension) if rough_u else ():
        if place := _remainder(model, mesh, {axis: u}):
            raise DataError("u", f"jumps near {place}, so it has no derivative there.")
    if place := _remainder(model, mesh, dict(enumerate(flux))):
        cause = "κ jumps or u has a kink" if rough_u else "κ jumps"
        raise DataError(
            "u",
            f"has a flux κ∇u that is not continuous near {place}, where "
            f"{cause if rough_kappa else 'u has a kink'}. The source would need a delta there. "
            "Choose u and κ so that the flux is continuous.",
        )


def _may_break(model: Model, tree: Node) -> bool:
    """False if the form shows that the formula is smooth in space, up to the boundary."""
    ends = {**dict(zip("xyz", model.domain.bounds.T, strict=False)), "t": (0, model.T)}
    grids = np.meshgrid(*ends.values())
    whole = Ranges({name: grid.reshape(-1, 1) for name, grid in zip(ends, grids, strict=True)})
    found = (sign for sign in signs(tree, whole) if isinstance(sign, Switch) and not sign.harmless)
    poles = (
        node.operands[-1].variables - {"t"}
        for node in tree.walk()
        if node.kind in ("tan", "gamma", "gammaln", "digamma", "polygamma", "bessely", "besselk")
        or (node.kind.startswith("arc") and node.kind != "arctan")
        or (node.kind.startswith("bessel") and node.operands[0]({}) % 1)
        or node.kind == "log1p"
    )
    return any(poles) or any(
        switch.argument.variables - {"t"} and _reaches_zero(switch, whole) for switch in found
    )


def _reaches_zero(switch: Switch, whole: Ranges) -> bool:
    return bool(switch.may_show(whole).any() or (whole(switch.argument)[0] == 0).any())


def _remainder(model: Model, mesh: Mesh, components: Mapping[int, Node]) -> str:
    """The place where ∫(G·∇v + v div G) is furthest from 0, or nothing if it is 0 for each hat."""
    gradient, count = Space(mesh).gradient, len(mesh.cells)
    remainders, sizes = np.zeros((2, len(SAMPLE_TIMES), len(mesh.points)))
    for axis, component in components.items():
        slopes = gradient[axis * count : (axis + 1) * count]
        totals = _moments(model, mesh, component).sum(axis=1)
        moments = _moments(model, mesh, tidied(derivative(component, "xyz"[axis])))
        loads = np.array([mesh.gathered(at_one_time) for at_one_time in moments])
        remainders += totals @ slopes + loads
        sizes += abs(totals) @ abs(slopes) + abs(loads)
    remainders[:, mesh.boundary] = 0
    worst = abs(remainders).max(axis=0)
    if worst.max() <= REMAINDER[mesh.dimension] * sizes.max():
        return ""
    return ", ".join(
        f"{n} = {v:.2g}" for n, v in zip("xyz", mesh.points[worst.argmax()], strict=False)
    )


def _moments(model: Model, mesh: Mesh, tree: Node) -> Array:
    """The integrals against each cell's hats, (times, d + 1, cells)."""
    moments = np.zeros((len(SAMPLE_TIMES), mesh.dimension + 1, len(mesh.cells)))
    integrand = in_space(_field(model, tree), mesh.corners, mesh.volumes, model.T * SAMPLE_TIMES)
    try:
        for rule, values in integrand.rules():
            moments += rule.moments(values, len(mesh.cells))
    except DataError as error:
        reason = f"is too rough for a source to exist: one of its derivatives {error.reason}"
        raise DataError("u", reason) from None
    return moments


def _field(model: Model, tree: Node) -> Field:
    return Field("u", (*model.coordinates, "t"), tree)
