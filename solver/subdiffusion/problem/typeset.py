"""A problem in LaTeX, as it was understood. No typed character passes through."""

import re
from collections.abc import Iterator

from subdiffusion.formula import Node
from subdiffusion.formula.parameters import typeset
from subdiffusion.formula.symbolic.latex import latex
from subdiffusion.formula.tree import constant
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import Part
from subdiffusion.space.box import Box
from subdiffusion.space.interval import Interval
from subdiffusion.space.polygon import Polygon

NO_FLUX = r"\partial_n u = 0"
WEIGHTS = {"cylinder": "x", "sphere": "x^2"}


def lines(model: Model) -> list[str]:
    forced = model.whole_source.constant != 0
    weight = WEIGHTS.get(getattr(model.domain, "geometry", ""))
    diffusion = (
        rf"\frac{{1}}{{{weight}}}\partial_x({weight}\kappa\,\partial_x u)"
        if weight
        else r"\operatorname{div}(\kappa\nabla u)"
    )
    drift = r" + b\cdot\nabla u" * bool(model.velocity)
    right = " + ".join("f" * forced + "r" * bool(model.reaction)) or "0"
    return [
        rf"\partial_t^\alpha u{drift} - {diffusion} = {right}",
        rf"\kappa = {_kappa(model)}",
        rf"u_0 = {model.whole_u0.latex}",
        *([f"f = {model.whole_source.latex}"] if forced else []),
        *([f"r = {model.reaction.field.latex}"] if model.reaction else []),
        *([f"b = {_velocity(model)}"] if model.velocity else []),
        *_domain_and_boundary(model),
        *(f"{typeset(name)} = {latex(constant(v))}" for name, v in model.parameters.items()),
    ]


def _kappa(model: Model) -> str:
    if not model.kappa_matrix:
        return model.kappa.latex
    axes = range(model.domain.dimension)
    rows = (" & ".join(model.kappa_matrix[i, j].latex for j in axes) for i in axes)
    return r"\begin{pmatrix}" + r" \\ ".join(rows) + r"\end{pmatrix}"


def _velocity(model: Model) -> str:
    axes = range(model.domain.dimension)
    components = ", ".join(model.velocity[i].latex if i in model.velocity else "0" for i in axes)
    return components if len(axes) == 1 else rf"\left({components}\right)"


def _domain_and_boundary(model: Model) -> Iterator[str]:
    domain, parts = model.domain, model.parts
    if isinstance(domain, Interval | Box):
        ends = [[latex(constant(float(f"{end:g}"))) for end in axis] for axis in domain.bounds.T]
        region = r"\times".join(f"({low}, {high})" for low, high in ends)
    elif isinstance(domain, Polygon):
        region = rf"\text{{a polygon of {len(domain.vertices)} vertices}}"
    else:
        region = rf"\text{{a given mesh in {domain.dimension}D}}"
    T = latex(constant(float(f"{model.T:g}")))
    conditions = {_condition(part) for part in parts} | ({NO_FLUX} if model.has_rest else set())
    if len(conditions) == 1:
        yield rf"\Omega = {region},\ {conditions.pop()}\text{{ on }}\partial\Omega,\ T = {T}"
        return
    yield rf"\Omega = {region},\ T = {T}"
    yield from (f"{_condition(part)}{_place(part, model)}" for part in parts)
    if model.has_rest:
        yield rf"{NO_FLUX}\text{{ elsewhere}}"


def _condition(part: Part) -> str:
    if part.kind == "periodic":
        return r"u\text{ periodic}"
    if part.kind == "dirichlet":
        return f"u = {part.value.latex}"
    if part.h is None:
        return NO_FLUX if part.homogeneous else rf"\kappa\,\partial_n u = {part.value.latex}"
    tree = part.h.tree
    h = rf"\left({part.h.latex}\right)" if tree and tree.kind in ("+", "-") else part.h.latex
    return rf"\kappa\,\partial_n u = {h}\left({part.value.latex} - u\right)"


def _place(part: Part, model: Model) -> str:
    if isinstance(part.where, int):
        axis, end = divmod(part.where, 2)
        value = constant(float(f"{model.domain.bounds[end, axis]:g}"))
        return rf"\text{{ at }}{'xyz'[axis]} = {latex(value)}"
    if isinstance(part.where, Node):
        condition = latex(part.where).removeprefix(r"\mathbf{1}\left[").removesuffix(r"\right]")
        return rf"\text{{ where }}{condition}"
    return rf"\text{{ on {re.sub('[^A-Za-z0-9]+', ' ', part.name)}}}"
