"""Prints a problem's coefficients as a NumPy or MATLAB program that runs without this library.

If a formula needs them, the program includes two helper functions. `ml` is the Mittag-Leffler
function. It inverts the Laplace transform by the trapezoid rule on a parabolic contour, as in
Weideman and Trefethen, "Parabolic and hyperbolic contours for computing the Bromwich integral"
(2007), and treats the poles separately. `caputo` is the rule of `derived/caputo_quadrature.py`.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from subdiffusion.formula.field import DataError, Field
from subdiffusion.formula.symbolic.algebra import plus
from subdiffusion.formula.symbolic.printing import matlab_source, numpy_source
from subdiffusion.formula.symbolic.simplification import simplify, substitute_parameters
from subdiffusion.formula.tree import Node
from subdiffusion.problem.derived.caputo_quadrature import CUTOFFS, EARLIEST_TIME, CaputoQuadrature
from subdiffusion.problem.derived.model import derivation_of
from subdiffusion.problem.derived.normals import Normal
from subdiffusion.problem.function_of_u import FunctionOfU
from subdiffusion.problem.measured import Interpolant
from subdiffusion.problem.model import Model

LANGUAGES = ("latex", "numpy", "matlab")
# The comment that is printed above the boundary value of each kind of condition.
CONDITION_COMMENTS = {
    "dirichlet": "u = {name}",
    "neumann": "{flux} = {name}, with the outward normal n",
    "robin": "{flux} = h_{part} ({name} - u), with the outward normal n",
}
ML_COMMENT = "The Mittag-Leffler function of real z: a contour integral, corrected for poles."
CAPUTO_COMMENT = (
    "The Caputo derivative of g, given the function dg for dg/dt, by the tanh-sinh rule."
)
NUMPY_ML = """def ml(z, a, b=1.0):
    z, s = np.asarray(z, float), 4 * (1 + 1j * np.arange(-41.5, 42) / 12) ** 2
    w = np.exp(s) * np.sqrt(s) / (6 * np.pi)
    total = s ** (a - b) / (s**a - z[..., None]) @ w
    for angle in (np.angle(z), np.angle(z) - 2 * np.pi):
        near = (abs(angle) < a * np.pi) & (abs(z) > 0.2**a)
        p = np.where(near, abs(z) ** (1 / a) * np.exp(1j * angle / a), 1)
        total = total + near * p ** (1 - b) / a * (np.exp(p) - 1 / (s - p[..., None]) @ w)
    return total.real"""
MATLAB_ML = """ml_s = 4*(1 + 1i*(-41.5:41.5)/12).^2;
ml_w = (exp(ml_s).*sqrt(ml_s)/(6*pi)).';
ml_pole = @(p, a, b) p.^(1 - b)/a.*(exp(p) - (1./(ml_s - p))*ml_w);
ml_if = @(near, z, a, b, r) near.*ml_pole((near.*abs(z) + ~near).^(1/a).*exp(1i*near.*r/a), a, b);
ml_at = @(z, a, b, r) ml_if(abs(r) < a*pi & abs(z) > 0.2^a, z, a, b, r);
ml = @(z, a, b) reshape(real((ml_s.^(a - b)./(ml_s.^a - z(:)))*ml_w ...
    + ml_at(z(:), a, b, pi*(z(:) < 0)) + ml_at(z(:), a, b, pi*(z(:) < 0) - 2*pi)), size(z));"""
NUMPY_CAPUTO = """def caputo(dg, t, a={alpha!r}):
    v, t = np.arange({first}, {last}, 1 / {density}), np.maximum(t, {earliest})
    s, r = 1 / (1 + np.exp(-np.pi * np.sinh(v))), 1 / (1 + np.exp(np.pi * np.sinh(v)))
    w, now = np.pi * np.cosh(v) * s * r ** (1 - a) / {density}, dg(t)
    past = sum(wk * (np.nan_to_num(dg(t * sk)) - now) for sk, wk in zip(s, w))
    return t ** (1 - a) * (now / (1 - a) + past) / scipy.special.gamma(1 - a)"""
MATLAB_CAPUTO = """cap_a = {alpha!r};
cap_v = {first}:1/{density}:{last};
cap_s = 1./(1 + exp(-pi*sinh(cap_v)));
cap_w = pi*cosh(cap_v).*cap_s./(1 + exp(pi*sinh(cap_v))).^(1 - cap_a)/{density};
cap_past = @(dg, t, now) cell2mat(arrayfun(@(s) reshape(dg(t*s) - now, [], 1), cap_s, ...
    'UniformOutput', false));
cap_sum = @(past, now) reshape((max(past, 0) + min(past, 0))*cap_w.', size(now));
cap_at = @(dg, t, now) t.^(1 - cap_a).*(now/(1 - cap_a) + cap_sum(cap_past(dg, t, now), now));
caputo = @(dg, t) cap_at(dg, max(t, {earliest}), dg(max(t, {earliest})))/gamma(1 - cap_a);"""


class Language(NamedTuple):
    """The syntax of one programming language. The templates are filled in by `str.format`."""

    expression: Callable[[Node], str]  # prints a formula
    comment_sign: str
    constant_template: str  # takes the name and the value
    function_template: str  # takes the name, the arguments and the body
    function_of_t_template: str  # an anonymous function of t; takes the body
    interpolation_template: str  # takes the variable, the lists of knots and values, and the ends
    mittag_leffler: str  # the definition of `ml`
    caputo_template: str  # the definition of `caputo`; takes the parameters of the rule
    separator: str  # between two definitions

    def commented(self, comment: str, definition: str) -> str:
        return f"{self.comment_sign} {comment}\n{definition}"


NUMPY = Language(
    expression=lambda tree: numpy_source(tree).replace("sd.mittag_leffler", "ml"),
    comment_sign="#",
    constant_template="{} = {!r}",
    function_template="def {}({}):\n    return {}",
    function_of_t_template="lambda t: {}",
    interpolation_template="np.interp({0}, {1}, {2})",
    mittag_leffler=NUMPY_ML,
    caputo_template=NUMPY_CAPUTO,
    separator="\n\n\n",
)
MATLAB = Language(
    expression=matlab_source,
    comment_sign="%",
    constant_template="{} = {!r};",
    function_template="{} = @({}) {};",
    function_of_t_template="@(t) {}",
    interpolation_template="interp1({1}, {2}, min(max({0}, {3}), {4}))",
    mittag_leffler=MATLAB_ML,
    caputo_template=MATLAB_CAPUTO,
    separator="\n",
)


def program(model: Model, language_name: str) -> str:
    """A program in "numpy" or "matlab" that defines a function for each coefficient."""
    language = NUMPY if language_name == "numpy" else MATLAB
    coefficients = list(_coefficients(model))
    functions = [
        language.commented(comment, _definition(name, field, language))
        for name, comment, field in coefficients
    ]
    helpers = _helpers([field for *_, field in coefficients], model.alpha, language)
    constants = map(language.constant_template.format, ("alpha", "T"), (model.alpha, model.T))
    head = language.commented("The functions below hold for this alpha only.", "\n".join(constants))
    if language is MATLAB:
        blocks = helpers + functions  # an anonymous function sees only what is defined before it
    else:
        blocks = functions + helpers
        imports = "import numpy as np\n"
        if any("scipy." in block for block in blocks):
            imports += "import scipy.special\n"
        head = f"{imports}\n{head}"
    return language.separator.join([head, *blocks]) + "\n"


def _helpers(fields: list[Field], alpha: float, language: Language) -> list[str]:
    """The definitions of `ml` and `caputo`, each only if one of the fields uses it."""
    nodes = [node for field in fields if field.tree for node in field.tree.walk()]
    nodes += [
        inner
        for node in nodes
        if isinstance(node, CaputoQuadrature)
        for inner in node.time_derivative.walk()
    ]
    helpers = []
    if any(node.kind == "mittag_leffler" for node in nodes):
        helpers.append(language.commented(ML_COMMENT, language.mittag_leffler))
    if rules := [node for node in nodes if isinstance(node, CaputoQuadrature)]:
        # One rule serves all the derivatives, so it is as fine and as wide as any of theirs.
        definition = language.caputo_template.format(
            alpha=alpha,
            first=-max(rule.cutoff for rule in rules),
            last=CUTOFFS[0],
            density=max(rule.density for rule in rules),
            earliest=EARLIEST_TIME,
        )
        helpers.append(language.commented(CAPUTO_COMMENT, definition))
    return helpers


def _coefficients(model: Model) -> Iterator[tuple[str, str, Field]]:
    """For each function of the program: its name, the comment above it, and its field."""
    operator = " + b.grad u" * bool(model.velocity) + " - div(kappa grad u)"
    if model.conservative:
        operator = " + div(b u - kappa grad u)"
    capacity = "capacity " if model.capacity else ""
    reaction = " + reaction" if model.reaction else ""
    in_time = "memory(d/dt)(u - u0)" if model.memory else "D^alpha u"
    equation = f"{capacity}{in_time}{operator} = source{reaction}"
    yield "source", equation, model.parsed["source"].whole
    yield "u0", "u at t = 0", model.parsed["u0"].whole
    used_labels: set[str] = set()
    for number, part in enumerate(model.parts, 1):
        label = part.name.strip().lower().removeprefix("the ")
        if not re.fullmatch("[a-z0-9_]{1,40}", label) or label in used_labels:
            label = f"part{number}"  # a name such as "x < 0" cannot be part of an identifier
        used_labels.add(label)
        if part.kind != "periodic":
            name = f"{part.kind}_{label}"
            flux = "kappa du/dn" + " - b.n u" * (model.conservative and not part.outflow)
            condition = CONDITION_COMMENTS[part.kind].format(name=name, part=label, flux=flux)
            value = _as_field(part.nonlinear or part.value)
            if part.nonlinear and value.tree and part.value.tree:
                value = value.with_formula(plus(value.tree, part.value.tree))
            yield name, f"On {part.name!a}: {condition}", value
        if part.h:
            yield f"h_{label}", "Its transfer coefficient", part.h
    for (i, j), entry in model.kappa_entries.items():
        if i is None or j is None:
            yield "kappa", "The diffusivity", _as_field(entry)
        else:
            yield f"kappa_{'xyz'[i]}{'xyz'[j]}", "An entry of the diffusivity", _as_field(entry)
    if model.memory:
        yield "memory", "The operator's Laplace symbol", Field("memory", ("s",), model.memory.tree)
    if model.capacity:
        yield "capacity", "The capacity", model.capacity
    for axis, component in model.velocity.items():
        yield f"b_{'xyz'[axis]}", "A component of the drift", component
    if model.reaction:
        yield "reaction", "The reaction", _as_field(model.reaction)
    if derivation := derivation_of(model):
        yield "exact", "The exact solution", derivation.field


def _as_field(coefficient: Field | FunctionOfU) -> Field:
    """The coefficient with its variables in the order of the printed arguments, with u last."""
    if isinstance(coefficient, Field):
        return coefficient
    return replace(coefficient.field, variables=(*coefficient.field.variables[:-2], "t", "u"))


def _definition(name: str, field: Field, language: Language) -> str:
    """The field as the definition of a function with this `name`."""
    if field.tree is None or any(
        node.kind == "delta" or (isinstance(node, Interpolant) and not len(node.knots))
        for node in field.tree.walk()
    ):
        reason = "must be a formula, with no delta, to be printed as code."
        raise DataError(field.name, reason, code="formula-required")
    if any(isinstance(node, CaputoQuadrature) and node.memory for node in field.tree.walk()):
        reason = "has a convolution with the memory's kernel, which cannot be printed as code."
        remedy = "evaluate('source', x, t) gives its values."
        raise DataError(field.name, reason, remedy, code="formula-required")
    arguments = list(field.variables)
    if any(isinstance(node, Normal) for node in field.tree.walk()):
        arguments += [f"n{axis}" for axis in field.variables if axis in "xyz"]
    body = _expression(field.tree, language)
    # Adding 0*x for an unused x gives the result the broadcast shape of all the variables.
    unused = "".join(f" + 0*{v}" for v in field.variables if not re.search(rf"\b{v}\b", body))
    body = (body + unused).removeprefix("0.0 + ").removeprefix("0 + ")
    return language.function_template.format(name, ", ".join(arguments), body)


def _expression(tree: Node, language: Language) -> str:
    return language.expression(_printable(simplify(substitute_parameters(tree)), language))


def _printable(node: Node, language: Language) -> Node:
    """The formula with only such nodes as the printers know.

    A Caputo derivative, measured data or a component of the normal become a variable whose name is
    the code for it, because a printer copies names unchanged. `ml` always gets its third argument.
    """
    if isinstance(node, Interpolant):
        # MATLAB needs distinct knots, so the first of the two at a jump moves by one rounding unit.
        before_jump = np.append(np.diff(node.knots) == 0, False)
        knots = np.where(before_jump, np.nextafter(node.knots, -np.inf), node.knots)
        lists = knots.tolist(), node.function(knots[:, None]).tolist()
        variable = node.operands[0].kind
        code = language.interpolation_template.format(variable, *lists, knots[0], knots[-1])
        return Node(variable, name=code)
    if isinstance(node, CaputoQuadrature):
        dg = language.function_of_t_template.format(_expression(node.time_derivative, language))
        return Node("t", name=f"caputo({dg}, t)")
    if isinstance(node, Normal):
        return Node("x", name=node.kind)
    operands = tuple(_printable(operand, language) for operand in node.operands)
    if node.kind == "mittag_leffler" and len(operands) == 2:
        operands += (Node("number", value=1.0),)
    return replace(node, operands=operands)
