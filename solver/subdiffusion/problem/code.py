"""A problem's data as text to paste into a paper or another program. It needs nothing of ours."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from subdiffusion.formula.field import DataError, Field
from subdiffusion.formula.symbolic.printing import matlab_source, numpy_source
from subdiffusion.formula.symbolic.tidying import tidied, with_numbers
from subdiffusion.formula.tree import Node
from subdiffusion.problem.derived.caputo_quadrature import EARLIEST, REACHES, Memory
from subdiffusion.problem.derived.model import derivation_of
from subdiffusion.problem.derived.normals import Normal
from subdiffusion.problem.model import Model

LANGUAGES = ("latex", "numpy", "matlab")
MEANINGS = {
    "dirichlet": "u = {name}",
    "neumann": "kappa du/dn = {name}, with the outward normal n",
    "robin": "kappa du/dn = h_{part} ({name} - u), with the outward normal n",
}
ML_NOTE = "The Mittag-Leffler function of real z: a contour integral, less its poles."
CAPUTO_NOTE = "The Caputo derivative of g from its slope dg, by the tanh-sinh rule."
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
    source: Callable[[Node], str]
    comment: str
    constant: str
    function: str
    slope: str
    ml: str
    caputo: str
    gap: str


NUMPY = Language(
    lambda tree: numpy_source(tree).replace("sd.mittag_leffler", "ml"),
    "#", "{} = {!r}", "def {}({}):\n    return {}", "lambda t: {}",
    NUMPY_ML, NUMPY_CAPUTO, "\n\n\n",
)  # fmt: skip
MATLAB = Language(
    matlab_source, "%", "{} = {!r};", "{} = @({}) {};", "@(t) {}", MATLAB_ML, MATLAB_CAPUTO, "\n"
)


def program(model: Model, name: str) -> str:
    """A function for each datum, in the language with that `name`."""
    language = NUMPY if name == "numpy" else MATLAB
    data = list(_data(model))
    nodes = [node for *_, field in data if field.tree for node in field.tree.walk()]
    nodes += [part for node in nodes if isinstance(node, Memory) for part in node.slope.walk()]
    note = f"{language.comment} {{}}\n{{}}".format
    blocks = [note(remark, _function(name, field, language)) for name, remark, field in data]
    if any(node.kind == "mittag_leffler" for node in nodes):
        blocks.append(note(ML_NOTE, language.ml))
    if rules := [node for node in nodes if isinstance(node, Memory)]:
        rule = language.caputo.format(
            alpha=model.alpha, first=-max(rule.reach for rule in rules), last=REACHES[0],
            density=max(rule.density for rule in rules), earliest=EARLIEST,
        )  # fmt: skip
        blocks.append(note(CAPUTO_NOTE, rule))
    if language is MATLAB:  # an anonymous function sees only what stands before it
        blocks = blocks[len(data) :] + blocks[: len(data)]
    constants = map(language.constant.format, ("alpha", "T"), (model.alpha, model.T))
    head = note("The functions below hold for this alpha only.", "\n".join(constants))
    if language is NUMPY:
        special = "import scipy.special\n" * any("scipy." in block for block in blocks)
        head = f"import numpy as np\n{special}\n{head}"
    return language.gap.join([head, *blocks]) + "\n"


def _data(model: Model) -> Iterator[tuple[str, str, Field]]:
    """Each datum's name in the program, and what it means."""
    drift, reaction = " + b.grad u" * bool(model.velocity), " + reaction" * bool(model.reaction)
    yield (
        "source",
        f"D^alpha u{drift} - div(kappa grad u) = source{reaction}",
        model.parsed["source"].whole,
    )
    yield "u0", "u at t = 0", model.parsed["u0"].whole
    taken: set[str] = set()
    for count, part in enumerate(model.parts, 1):
        label = part.name.strip().lower().removeprefix("the ")
        if not re.fullmatch("[a-z0-9_]{1,40}", label) or label in taken:
            label = f"part{count}"
        taken.add(label)
        if part.kind != "periodic":
            name = f"{part.kind}_{label}"
            meaning = MEANINGS[part.kind].format(name=name, part=label)
            yield name, f"On {part.name!a}: {meaning}", part.value
        if part.h:
            yield f"h_{label}", "Its transfer coefficient", part.h
    for (i, j), entry in model.kappa_matrix.items():
        yield f"kappa_{'xyz'[i]}{'xyz'[j]}", "An entry of the diffusivity", entry
    if not model.kappa_matrix:
        yield "kappa", "The diffusivity", model.kappa
    for axis, component in model.velocity.items():
        yield f"b_{'xyz'[axis]}", "A component of the drift", component
    if model.reaction:
        variables = (*model.coordinates, "t", "u")
        yield "reaction", "The reaction", replace(model.reaction.field, variables=variables)
    if derivation := derivation_of(model):
        yield "exact", "The exact solution", derivation.field


def _function(name: str, field: Field, language: Language) -> str:
    """Its result has the shape of its arguments, even if the formula lacks some of them."""
    if field.tree is None or any(node.kind in ("measured", "delta") for node in field.tree.walk()):
        raise DataError(field.name, "must be a formula, with no delta, to be printed as code.")
    turns = any(isinstance(node, Normal) for node in field.tree.walk())
    normal = [f"n{axis}" for axis in field.variables if axis in "xyz"] * turns
    body = language.source(_plain(tidied(with_numbers(field.tree)), language))
    lacking = "".join(f" + 0*{v}" for v in field.variables if not re.search(rf"\b{v}\b", body))
    body = (body + lacking).removeprefix("0.0 + ").removeprefix("0 + ")
    return language.function.format(name, ", ".join([*field.variables, *normal]), body)


def _plain(node: Node, language: Language) -> Node:
    """With names, which a printer leaves as they are, for what is no function of the language."""
    if isinstance(node, Memory):
        slope = language.source(_plain(tidied(with_numbers(node.slope)), language))
        return Node("t", name=f"caputo({language.slope.format(slope)}, t)")
    if isinstance(node, Normal):
        return Node("x", name=node.kind)
    operands = tuple(_plain(operand, language) for operand in node.operands)
    if node.kind == "mittag_leffler" and len(operands) == 2:
        operands += (Node("number", value=1.0),)
    return replace(node, operands=operands)
