"""The parts of the boundary: which condition each has, and which facets of a mesh it covers."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import sentences
from subdiffusion.formula import FormulaError, Node
from subdiffusion.formula.field import DataError, Field
from subdiffusion.formula.tree import COMPARISONS, CONDITIONS
from subdiffusion.problem.boundary import Boundary, Condition, Dirichlet, Neumann, Robin
from subdiffusion.problem.function_of_u import FunctionOfU
from subdiffusion.problem.reader import FieldReader
from subdiffusion.problem.sampling import SAMPLE_TIMES
from subdiffusion.space.box import Box
from subdiffusion.space.domain import Domain
from subdiffusion.space.interval import Interval
from subdiffusion.space.mesh import Mesh

SIDES = ("left", "right", "bottom", "top", "back", "front")  # the two ends of x, y and z
WHOLE_BOUNDARY = "boundary"  # the name of a part that is the whole boundary
ROUNDING = 1e-10  # the relative difference up to which two coordinates count as equal


@dataclass(frozen=True)
class Part:
    """A part of the boundary, with its condition.

    `where` is an index into SIDES, the name of a mesh's group, the formula of an inequality such
    as "y < 0", or None for the whole boundary.
    """

    name: str
    where: int | str | Node | None
    kind: str  # "dirichlet", "neumann", "robin" or "periodic"
    value: Field  # u, the flux, or the ambient value
    h: Field | None = None  # the transfer coefficient of a Robin condition
    nonlinear: FunctionOfU | None = field(default=None, kw_only=True)  # a flux that adds to `value`
    outflow: bool = field(default=False, kw_only=True)  # a zero flux that leaves out the drift's

    @property
    def homogeneous(self) -> bool:
        return self.value.constant == 0 and self.nonlinear is None

    def covers(self, domain: Domain, points: Array) -> Array:
        """A mask (P,) of those `points` (P, d) that are in this part. All lie on the boundary."""
        width = np.ptp(domain.bounds, axis=0)
        if isinstance(self.where, int):
            axis, end = divmod(self.where, 2)
            tolerance = ROUNDING * width[axis] + 4 * np.spacing(abs(domain.bounds[end, axis]))
            return abs(points[:, axis] - domain.bounds[end, axis]) <= tolerance
        if isinstance(self.where, str):
            return domain.in_group(self.where, points)
        if self.where is None:
            return np.ones(len(points), dtype=bool)
        holds = _inequality_holds(self.where, dict(zip("xyz", points.T, strict=False)), width.max())
        return np.broadcast_to(holds, len(points))


def boundary_parts(boundary: Boundary, read: FieldReader) -> tuple[Part, ...]:
    """The parts that a Problem's `boundary` describes, checked against the domain.

    A single condition for a whole interval or box gives one part for each side.
    """
    domain = read.domain
    if isinstance(boundary, Mapping):
        parts = [
            _make_part(
                name, _parse_where(name, domain, read), condition, f"boundary[{name!r}]", read
            )
            for name, condition in boundary.items()
        ]
        _require_disjoint_and_nonempty(parts, domain)
    elif isinstance(domain, Interval | Box):
        part = _make_part(WHOLE_BOUNDARY, None, boundary, "boundary", read)
        parts = [replace(part, name=SIDES[side], where=side) for side in side_indices(domain)]
    else:
        parts = [_make_part(WHOLE_BOUNDARY, None, boundary, "boundary", read)]
    for part in parts:
        no_flux = part.kind == "neumann" and part.homogeneous
        if _contains_centre(domain) and not no_flux and part.covers(domain, np.zeros((1, 1)))[0]:
            reason = f"sets a condition at the centre, where there is no surface: {part.name!r}."
            raise DataError(
                "boundary", reason, "The surface is 'right'.", code="condition-at-centre"
            )
    _require_periodic_pairs([part for part in parts if part.kind == "periodic"], domain)
    return tuple(parts)


def side_indices(domain: Interval | Box) -> range:
    """The indices into SIDES of the domain's sides. The centre of a radial domain is no side."""
    first = 1 if _contains_centre(domain) else 0
    return range(first, 2 * domain.dimension)


def facet_masks(parts: Sequence[Part], domain: Domain, mesh: Mesh) -> list[Array]:
    """For each part, a mask of the mesh's boundary facets whose centre lies in that part.

    Parts that share a facet raise a DataError.
    """
    corners = mesh.points[mesh.facets.nodes]
    centres = corners[:, 0] + (corners - corners[:, :1]).mean(axis=1)
    masks = [part.covers(domain, centres) for part in parts]
    for (first, in_first), (second, in_second) in combinations(zip(parts, masks, strict=True), 2):
        shared = centres[in_first & in_second]
        if len(shared):
            position = format_point(shared[0])
            reason = f"has parts that overlap: {first.name!r} and {second.name!r}, at {position}."
            remedy = "Give each point of the boundary only one condition."
            raise DataError("boundary", reason, remedy, code="parts-overlap")
    return masks


def format_point(point: Iterable[float], digits: int = 6) -> str:
    """The point as text for a message, such as "x = 0.5, y = 1"."""
    return ", ".join(f"{axis} = {x:.{digits}g}" for axis, x in zip("xyz", point, strict=False))


def require_valid_values(part: Part, domain: Domain, T: float) -> None:
    """The part's value must be finite, and a Robin condition's h at least 0."""
    if part.h or part.value.constant is None:
        mesh = domain.mesh(domain.resolution(1200))
        (mask,) = facet_masks([part], domain, mesh)
        points = mesh.points[mesh.facets.nodes[mask]].mean(axis=1).T
        part.value.finite_values(points, T * SAMPLE_TIMES)
        if part.h:
            part.h.check_nonnegative(points, T * np.linspace(0.003, 1, 65))


def ends_within_a_facet(part: Part, domain: Domain, mesh: Mesh) -> bool:
    """Whether some facet of the mesh lies partly inside the part and partly outside it."""
    if not isinstance(part.where, Node) or mesh.dimension == 1:
        return False
    corners = mesh.points[mesh.facets.nodes]
    near_corners = corners + 1e-3 * (corners.mean(axis=1, keepdims=True) - corners)
    inside = part.covers(domain, near_corners.reshape(-1, mesh.dimension)).reshape(len(corners), -1)
    return bool((inside.any(axis=1) != inside.all(axis=1)).any())


def _contains_centre(domain: Domain) -> bool:
    """Whether the domain is a solid cylinder or sphere, whose left end is the radius 0."""
    return isinstance(domain, Interval) and domain.geometry != "slab" and domain.a == 0


def _make_part(
    name: str,
    where: int | str | Node | None,
    condition: str | Condition,
    label: str,
    read: FieldReader,
) -> Part:
    """The part with its condition parsed. `label` names the condition in error messages."""
    given: Any = condition
    zero = read.field(label, 0)
    if isinstance(condition, Dirichlet):
        return Part(name, where, "dirichlet", read.field(f"{label}.value", given.value))
    if isinstance(condition, Robin):
        h, ambient = (
            read.field(f"{label}.h", given.h),
            read.field(f"{label}.ambient", given.ambient),
        )
        return Part(name, where, "robin", ambient, h)
    if isinstance(condition, Neumann):
        flux = read.field_or_function(f"{label}.flux", given.flux)
        if isinstance(flux, Field):
            return Part(name, where, "neumann", flux)
        return Part(name, where, "neumann", zero, nonlinear=flux)
    if isinstance(condition, str):
        return Part(name, where, condition, zero)
    return Part(name, where, "neumann", zero, outflow=True)


def _parse_where(name: str, domain: Domain, read: FieldReader) -> int | str | Node:
    """`Part.where` for a part of this name. A mesh's group takes precedence over a side."""
    sides = SIDES[: 2 * domain.dimension]
    if name in domain.groups:
        return name
    if name.strip().lower() in sides:
        return sides.index(name.strip().lower())
    known = list(dict.fromkeys([*domain.groups, *sides]))
    try:
        tree = read.field("boundary", name).tree
    except FormulaError as error:
        meant_as_formula = any(symbol in name for symbol in "<>=≤≥")
        raise _unknown_part(name, known, error.reason if meant_as_formula else "") from None
    if tree is None or tree.kind not in CONDITIONS or "t" in tree.variables:
        raise _unknown_part(name, known, "It must compare coordinates, and not depend on t.")
    return tree


def _unknown_part(name: str, known: list[str], explanation: str) -> DataError:
    """The error for a `name` that is neither one of the `known` parts nor a valid inequality."""
    similar = difflib.get_close_matches(name.lower(), known, 1)
    remedy = sentences(
        f"Did you mean {similar[0]!r}?" if similar else "",
        f"The parts here are {', '.join(map(repr, known))}, or a condition such as 'x < 0.5'.",
        explanation,
    )
    return DataError("boundary", f"has no part {name!r}.", remedy, code="unknown-part")


def _inequality_holds(node: Node, coordinates: Mapping[str, Array], size: float) -> Array:
    """Evaluate the inequality, taking two sides that differ only by rounding as equal.

    `size` is the width of the domain, which sets the tolerance where both sides are near zero.
    """
    if node.kind in COMPARISONS:
        left, right = (operand(coordinates) for operand in node.operands)
        equal = abs(left - right) <= ROUNDING * (abs(left) + abs(right) + 0.01 * size)
        return COMPARISONS[node.kind](np.where(equal, right, left), right)
    if node.kind in CONDITIONS:
        return CONDITIONS[node.kind](
            *(_inequality_holds(operand, coordinates, size) for operand in node.operands)
        )
    return node(coordinates) != 0


def _require_disjoint_and_nonempty(parts: Sequence[Part], domain: Domain) -> None:
    """Raise a DataError if two parts overlap, or if one contains no facet."""
    # A narrow part may contain a facet only on the finer of the two meshes.
    node_counts = (2,) if domain.dimension == 1 else (1200, 70_000)
    for nodes in node_counts:
        masks = facet_masks(parts, domain, domain.mesh(domain.resolution(nodes)))
        empty = [part.name for part, mask in zip(parts, masks, strict=True) if not mask.any()]
        if not empty:
            return
    reason = f"has the part {empty[0]!r}, in which none of the boundary lies."
    raise DataError("boundary", reason, "Correct that part, or leave it out.", code="empty-part")


def _require_periodic_pairs(periodic: Sequence[Part], domain: Domain) -> None:
    """Raise a DataError unless the `periodic` parts are pairs of opposite sides."""
    if not periodic:
        return
    slab = isinstance(domain, Interval) and domain.geometry == "slab"
    if not slab and not (isinstance(domain, Box) and domain.grading == 1):
        reason = "can be periodic only on a slab, or on a Box with no grading."
        raise DataError("boundary", reason, code="periodic-unsupported")
    sides = {part.where for part in periodic}
    for part in periodic:
        # Opposite sides have the indices 2i and 2i + 1, which differ in the last bit.
        if not isinstance(part.where, int) or part.where ^ 1 not in sides:
            reason = f"is periodic at {part.name!r}, which needs the opposite side to be so too."
            raise DataError("boundary", reason, code="periodic-unpaired")
