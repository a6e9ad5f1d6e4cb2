"""The parts of the boundary: which condition each has, and which facets of a mesh it covers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import combinations

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula import FormulaError, Node
from subdiffusion.formula.field import Coefficient, DataError, Field
from subdiffusion.formula.tree import COMPARISONS, CONDITIONS
from subdiffusion.problem.boundary import Boundary, Condition, Robin, unknown_part
from subdiffusion.problem.sampling import SAMPLE_TIMES
from subdiffusion.space.box import Box
from subdiffusion.space.domain import Domain
from subdiffusion.space.interval import Interval
from subdiffusion.space.mesh import Mesh

SIDES = ("left", "right", "bottom", "top", "back", "front")  # the two ends of x, y and z
WHOLE = "boundary"
ROUNDING = 1e-10

Reader = Callable[[str, Coefficient], Field]


@dataclass(frozen=True)
class Part:
    name: str
    where: int | str | Node | None  # an index of SIDES, a mesh's group, a condition, or everywhere
    kind: str  # "dirichlet", "neumann", "robin" or "periodic"
    value: Field  # u, the flux, or the ambient value
    h: Field | None = None

    @property
    def homogeneous(self) -> bool:
        return self.value.constant == 0

    def covers(self, domain: Domain, points: Array) -> Array:
        """Which of these points (P, d) within facets of the boundary are in this part."""
        width = np.ptp(domain.bounds, axis=0)
        if isinstance(self.where, int):
            axis, end = divmod(self.where, 2)
            slack = ROUNDING * width[axis] + 4 * np.spacing(abs(domain.bounds[end, axis]))
            return abs(points[:, axis] - domain.bounds[end, axis]) <= slack
        if isinstance(self.where, str):
            return domain.in_group(self.where, points)
        if self.where is None:
            return np.ones(len(points), dtype=bool)
        holds = _holds(self.where, dict(zip("xyz", points.T, strict=False)), width.max())
        return np.broadcast_to(holds, len(points))


def parts_of(boundary: Boundary, domain: Domain, read: Reader) -> tuple[Part, ...]:
    """One condition for all of an interval or a box gives a part for each side."""
    sides = SIDES[: 2 * domain.dimension]
    centred = isinstance(domain, Interval) and domain.geometry != "slab" and domain.a == 0
    if isinstance(boundary, Mapping):
        parts = [
            _part(name, _place(name, domain, read), condition, f"boundary[{name!r}]", read)
            for name, condition in boundary.items()
        ]
        _require_apart(parts, domain)
    elif isinstance(domain, Interval | Box):
        part = _part(WHOLE, None, boundary, "boundary", read)
        parts = [Part(s, i, part.kind, part.value, part.h) for i, s in enumerate(sides)][centred:]
    else:
        parts = [_part(WHOLE, None, boundary, "boundary", read)]
    for part in parts:
        passive = part.kind == "neumann" and part.homogeneous
        if centred and not passive and part.covers(domain, np.zeros((1, 1)))[0]:
            reason = f"sets a condition at the centre, where there is no surface: {part.name!r}."
            raise DataError("boundary", f"{reason} The surface is 'right'.")
    _require_paired([part for part in parts if part.kind == "periodic"], domain)
    return tuple(parts)


def facet_masks(parts: Sequence[Part], domain: Domain, mesh: Mesh) -> list[Array]:
    """For each part, which of the mesh's facets have their centre in it."""
    corners = mesh.points[mesh.facets.nodes]
    centres = corners[:, 0] + (corners - corners[:, :1]).mean(axis=1)
    masks = [part.covers(domain, centres) for part in parts]
    for (first, mine), (second, theirs) in combinations(zip(parts, masks, strict=True), 2):
        for centre in centres[mine & theirs][:1]:
            place = ", ".join(f"{n} = {v:.6g}" for n, v in zip("xyz", centre, strict=False))
            reason = f"has parts that overlap: {first.name!r} and {second.name!r}, at {place}."
            raise DataError("boundary", reason)
    return masks


def require_valid_data(part: Part, domain: Domain, T: float) -> None:
    """The part's value must be finite, and a Robin condition's h at least 0."""
    if part.h or part.value.constant is None:
        mesh = domain.mesh(domain.resolution(1200))
        (mask,) = facet_masks([part], domain, mesh)
        points = mesh.points[mesh.facets.nodes[mask]].mean(axis=1).T
        part.value.finite(points, T * SAMPLE_TIMES)
        if part.h:
            part.h.nonnegative(points, T * np.linspace(0.003, 1, 65))


def ends_within_a_facet(part: Part, domain: Domain, mesh: Mesh) -> bool:
    if not isinstance(part.where, Node) or mesh.dimension == 1:
        return False
    corners = mesh.points[mesh.facets.nodes]
    near = corners + 1e-3 * (corners.mean(axis=1, keepdims=True) - corners)
    inside = part.covers(domain, near.reshape(-1, mesh.dimension)).reshape(len(corners), -1)
    return bool((inside.any(axis=1) != inside.all(axis=1)).any())


def _part(
    name: str, where: int | str | Node | None, condition: str | Condition, label: str, read: Reader
) -> Part:
    if isinstance(condition, str):
        return Part(name, where, condition, read(label, 0))
    *others, value = (
        read(f"{label}.{field.name}", getattr(condition, field.name)) for field in fields(condition)
    )
    h = others[0] if isinstance(condition, Robin) else None
    return Part(name, where, type(condition).__name__.lower(), value, h)


def _place(name: str, domain: Domain, read: Reader) -> int | str | Node:
    sides = SIDES[: 2 * domain.dimension]
    if name in domain.groups:
        return name
    if name.strip().lower() in sides:
        return sides.index(name.strip().lower())
    known = list(dict.fromkeys([*domain.groups, *sides]))
    try:
        tree = read("boundary", name).tree
    except FormulaError as error:
        formula = any(sign in name for sign in "<>=≤≥")
        raise unknown_part(name, known, f" {error.reason}" * formula) from None
    if tree is None or tree.kind not in CONDITIONS or "t" in tree.variables:
        raise unknown_part(name, known, " It must compare coordinates, and not depend on t.")
    return tree


def _holds(node: Node, place: Mapping[str, Array], size: float) -> Array:
    """The condition, with sides that differ only by rounding taken as equal."""
    if node.kind in COMPARISONS:
        left, right = (operand(place) for operand in node.operands)
        equal = abs(left - right) <= ROUNDING * (abs(left) + abs(right) + 0.01 * size)
        return COMPARISONS[node.kind](np.where(equal, right, left), right)
    if node.kind in CONDITIONS:
        return CONDITIONS[node.kind](*(_holds(operand, place, size) for operand in node.operands))
    return node(place) != 0


def _require_apart(parts: Sequence[Part], domain: Domain) -> None:
    """A narrow part may show only on a fine mesh."""
    for nodes in (2,) if domain.dimension == 1 else (1200, 70_000):
        masks = facet_masks(parts, domain, domain.mesh(domain.resolution(nodes)))
        empty = [part.name for part, mask in zip(parts, masks, strict=True) if not mask.any()]
        if not empty:
            return
    raise DataError("boundary", f"has the part {empty[0]!r}, in which none of the boundary lies.")


def _require_paired(periodic: Sequence[Part], domain: Domain) -> None:
    if not periodic:
        return
    slab = isinstance(domain, Interval) and domain.geometry == "slab"
    if not slab and not (isinstance(domain, Box) and domain.grading == 1):
        raise DataError("boundary", "can be periodic only on a slab, or on a Box with no grading.")
    sides = {part.where for part in periodic}
    for part in periodic:
        if not isinstance(part.where, int) or part.where ^ 1 not in sides:
            reason = f"is periodic at {part.name!r}, which needs the opposite side to be so too."
            raise DataError("boundary", reason)
