"""The input `memory`: the Laplace symbol φ(s) of the operator in time, as a formula."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple, NoReturn

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula import Node, parse
from subdiffusion.formula.field import DataError
from subdiffusion.formula.tree import ARITHMETIC
from subdiffusion.time.symbol import SymbolKernel

CAPUTO = "s^α"
ANALYTIC: dict[str, Callable[..., Any]] = {
    **ARITHMETIC,
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "log10", "log2", "expm1")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "log1p": lambda z: np.log(1 + z),
    "arctan": np.arctan,
    "arcsinh": np.arcsinh,
}
RAY = 2.9  # the angle of the two rays between which φ is tested for singularities
RAY_SPACING = 0.08  # in log |s|
SHORTEST = 1e-70  # of the times at which the kernel is tabulated, relative to T
EXAMPLE = "A valid example is 's + 0.5 s^α'."


class Memory(NamedTuple):
    """A memory other than Caputo's. `order` is the largest of d log φ / d log s."""

    tree: Node
    order: float
    is_bounded: bool
    T: float  # the time up to which it was checked

    @property
    def kernel(self) -> SymbolKernel:
        return SymbolKernel(partial(_values, _evaluator(self.tree)), self.order)

    def tabulated(self, t: Array) -> Array:
        """t·k(t) for the kernel k, quickly, from a spline."""
        return _kernel_spline(self)(np.log(t.clip(SHORTEST * self.T) / self.T))


@lru_cache(maxsize=16)
def _kernel_spline(memory: Memory) -> Callable[[Array], Array]:
    from scipy.interpolate import make_interp_spline

    logs = np.arange(np.log(SHORTEST) - 1, 1.5, 0.07)
    t = memory.T * np.exp(logs)
    return make_interp_spline(logs, t * memory.kernel(t), 9)


def symbol_tree(text: str, alpha: float, parameters: Mapping[str, float]) -> Node:
    """Here s is the Laplace variable, even if a parameter has that name."""
    return parse(text, ("s",), alpha, "memory", {**parameters, "s": 1.0})


def parse_memory(
    text: str, alpha: float, T: float, parameters: Mapping[str, float]
) -> Memory | None:
    """None for any way of writing s^α. A formula that is no valid memory raises a DataError."""
    return None if text == CAPUTO else _checked(symbol_tree(text, alpha, parameters), alpha, T)


@lru_cache(maxsize=64)
def _evaluator(node: Node) -> Callable[[Array], Any]:
    """The formula for complex s, in extended precision, since (s + λ)^α − λ^α loses digits."""
    if node.kind == "s":
        return lambda s: s
    if node.kind not in ANALYTIC and node.variables:
        reason = f"has {node.kind!r} of s, which has no analytic continuation here."
        remedy = "Write it with + − * / ^, sqrt, exp, log and tanh."
        raise DataError("memory", reason, remedy, code="memory-singular")
    if node.kind not in ANALYTIC:
        value = np.clongdouble(node({}))
        return lambda s: value
    function, operands = ANALYTIC[node.kind], [_evaluator(each) for each in node.operands]
    if not node.variables:
        with np.errstate(all="ignore"):
            value = function(*(operand(np.ones(())) for operand in operands))
        return lambda s: value
    return lambda s: function(*(operand(s) for operand in operands))


def _values(evaluator: Callable[[Array], Any], s: Array) -> Array:
    """φ(s). At a removable singularity, as (s − 1)/log s has at 1, it is a mean from nearby."""
    with np.errstate(all="ignore"):
        s = s.astype(np.clongdouble)
        values = np.asarray(evaluator(s)).astype(complex)
        if np.isnan(values.sum()):
            nearby = (evaluator(s * (1 + 1e-6)) + evaluator(s * (1 - 1e-6))) / 2
            values = np.where(np.isnan(values), nearby, values).astype(complex)
    return values


def _refuse(reason: str, code: str, remedy: str = EXAMPLE) -> NoReturn:
    raise DataError("memory", reason, remedy, code=code)


@lru_cache(maxsize=64)
def _checked(tree: Node, alpha: float, T: float) -> Memory | None:
    if not tree.variables:
        _refuse("must be a formula in the Laplace variable s.", "memory-not-in-s")
    symbol = partial(_values, _evaluator(tree))
    s = np.geomspace(1.1e-8, 1.1e24, 97) / T
    values, used = symbol(s), s > 0.01 / T
    with np.errstate(all="ignore"):
        if (abs(values / s**alpha - 1) < 1e-14).all():
            return None
        if abs(values[-1]) > 1.5 * abs(values[-2]) * s[-1] / s[-2] or np.isinf(abs(values[-1])):
            _refuse("grows faster than s, which no diffusion does.", "memory-too-steep")
        if (is_complex := ~(abs(values.imag) <= 1e-12 * abs(values)) & used).any():
            _refuse(f"has no real value at s = {s[is_complex][0]:.3g}.", "memory-singular")
        values = values.real
        if (is_negative := values <= -1e-9 * abs(values[used][0]) * ~used).any():
            where = f"{values[is_negative][-1]:.3g} at s = {s[is_negative][-1]:.3g}"
            _refuse(f"must be positive for s > 0, but is {where}.", "memory-negative")
        _require_analytic(symbol, T)
        orders, s = np.diff(np.log(values[used])) / np.diff(np.log(s[used])), s[used]
        far, further = symbol(np.array([1e100, 1e150])).real
    if orders.max() > 1 + 1e-6:
        where = f"like s^{orders.max():.5g} near s = {s[orders.argmax()]:.3g}"
        _refuse(f"grows faster than s, {where}. That is a wave, not diffusion.", "memory-too-steep")
    if orders.min() < -1e-6:
        reason = f"must rise with s, but falls near s = {s[orders.argmin()]:.3g}."
        remedy = "Give s times the kernel's transform, such as s^α for s^(α − 1)."
        _refuse(reason, "memory-falls", remedy)
    return Memory(tree, float(orders.max().clip(0.05, 1)), bool(further < 1.01 * far), T)


def _require_analytic(symbol: Callable[[Array], Array], T: float) -> None:
    """Cauchy's formula must give φ on the positive axis from its values on two rays.

    In the variable log s the rays are parallel lines, and a Gaussian factor makes the integral
    local.
    """
    window = RAY_SPACING * np.arange(-140, 141) + 1j * RAY
    logs = np.log(0.0103 / T) + RAY_SPACING * np.arange(-140, 560)
    weights = -RAY_SPACING / np.pi * np.exp(-(window**2) / 4) / window
    found = np.convolve(symbol(np.exp(logs + 1j * RAY)), weights[::-1], "valid").imag[::10]
    s = np.exp(logs[140:-140:10])
    misfits = np.nan_to_num(abs(found / symbol(s).real - 1), nan=np.inf)
    if misfits.max() > 1e-6:
        _refuse(
            "has a pole or a branch cut off the negative real axis, or grows exponentially there, "
            f"for |s| near {s[misfits.argmax()]:.1g}.",
            "memory-singular",
            "Take the root of each factor apart, as in sqrt(s) sqrt(s + 1), and write a ratio of "
            "sinh and cosh as tanh. A delay or a kernel that oscillates cannot be solved.",
        )
