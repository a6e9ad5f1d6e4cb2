"""Writes a problem in LaTeX, to show how its inputs were understood.

The LaTeX is generated from the parsed formulas, so a user's text cannot inject commands into it.
"""

import re
from collections.abc import Iterator

from subdiffusion.formula import Node
from subdiffusion.formula.parameters import typeset
from subdiffusion.formula.symbolic.algebra import plus
from subdiffusion.formula.symbolic.latex import latex
from subdiffusion.formula.tree import constant
from subdiffusion.problem.derived.model import derivation_of
from subdiffusion.problem.memory_latex import operator_latex
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import Part
from subdiffusion.space.box import Box
from subdiffusion.space.interval import Interval
from subdiffusion.space.polygon import Polygon

NO_FLUX = r"\partial_n u = 0"
FLUX = r"\kappa\,\partial_n u"
TOTAL_FLUX = rf"{FLUX} - b\cdot n\,u"
RADIAL_WEIGHTS = {"cylinder": "x", "sphere": "x^2"}  # in the divergence, where x is the radius


def lines(model: Model) -> dict[str, str]:
    """The lines of LaTeX in order, by name. The line of an input has that input's name."""
    found = {"equation": _equation(model)}
    for name, kind in model.kinds.items():
        if kind.symbol and kind.is_present(model.parsed[name]):
            found[name] = f"{kind.symbol} = {kind.latex(model.parsed[name], model)}"
    for index, line in enumerate(_domain_and_boundary(model)):
        found[f"domain and boundary {index}"] = line
    for name, value in model.parameters.items():
        found[f"parameter {name}"] = f"{typeset(name)} = {latex(constant(value))}"
    if exact := derivation_of(model):
        found["exact solution"] = f"u = {exact.typed.latex}"
    return found


def _equation(model: Model) -> str:
    weight = RADIAL_WEIGHTS.get(getattr(model.domain, "geometry", ""))
    flux = r"\kappa\,\partial_x u" if weight else r"\kappa\nabla u"
    if model.conservative:
        operator, flux = " + ", f"(bu - {flux})" if weight else f"bu - {flux}"
    else:
        operator = r" + b\cdot\nabla u - " if model.velocity else " - "
    if weight:
        operator += rf"\frac{{1}}{{{weight}}}\partial_x({weight}{flux})"
    else:
        operator += rf"\operatorname{{div}}({flux})"
    in_time = operator_latex(model.memory.tree) if model.memory else r"\partial_t^\alpha u"
    if model.capacity:
        in_time = rf"c\left[{in_time}\right]" if model.memory else rf"c\,{in_time}"
    right = {"f": model.parsed["source"].whole.constant != 0, "r": model.reaction}
    total = " + ".join(symbol for symbol, present in right.items() if present) or "0"
    return f"{in_time}{operator} = {total}"


def _domain_and_boundary(model: Model) -> Iterator[str]:
    """One line if the whole boundary has the same condition, and else one more for each part."""
    domain, parts = model.domain, model.parts
    if isinstance(domain, Interval | Box):
        ends = [[latex(constant(float(f"{end:g}"))) for end in axis] for axis in domain.bounds.T]
        region = r"\times".join(f"({low}, {high})" for low, high in ends)
    elif isinstance(domain, Polygon):
        region = rf"\text{{a polygon of {len(domain.vertices)} vertices}}"
    else:
        region = rf"\text{{a given mesh in {domain.dimension}D}}"
    T = latex(constant(float(f"{model.T:g}")))
    conditions = {_condition(part, model) for part in parts}
    no_flux = f"{TOTAL_FLUX} = 0" if model.conservative else NO_FLUX
    if model.has_unassigned_boundary:
        conditions.add(no_flux)
    if len(conditions) == 1:
        yield rf"\Omega = {region},\ {conditions.pop()}\text{{ on }}\partial\Omega,\ T = {T}"
        return
    yield rf"\Omega = {region},\ T = {T}"
    yield from (f"{_condition(part, model)}{_location(part, model)}" for part in parts)
    if model.has_unassigned_boundary:
        yield rf"{no_flux}\text{{ elsewhere}}"


def _condition(part: Part, model: Model) -> str:
    if part.kind == "periodic":
        return r"u\text{ periodic}"
    if part.kind == "dirichlet":
        return f"u = {part.value.latex}"
    if part.outflow or (part.h is None and part.homogeneous and not model.conservative):
        return NO_FLUX
    flux = TOTAL_FLUX if model.conservative else FLUX
    if part.nonlinear:
        own, added = part.nonlinear.field.tree, part.value.tree
        return f"{flux} = {latex(plus(own, added)) if own and added else part.nonlinear.latex}"
    if part.h is None:
        return f"{flux} = {part.value.latex}"
    tree = part.h.tree
    h = rf"\left({part.h.latex}\right)" if tree and tree.kind in ("+", "-") else part.h.latex
    return rf"{flux} = {h}\left({part.value.latex} - u\right)"


def _location(part: Part, model: Model) -> str:
    """The words after a condition that say where it holds, such as "at x = 0"."""
    if isinstance(part.where, int):
        axis, end = divmod(part.where, 2)
        value = constant(float(f"{model.domain.bounds[end, axis]:g}"))
        return rf"\text{{ at }}{'xyz'[axis]} = {latex(value)}"
    if isinstance(part.where, Node):
        condition = latex(part.where).removeprefix(r"\mathbf{1}\left[").removesuffix(r"\right]")
        return rf"\text{{ where }}{condition}"
    return rf"\text{{ on {re.sub('[^A-Za-z0-9]+', ' ', part.name)}}}"
