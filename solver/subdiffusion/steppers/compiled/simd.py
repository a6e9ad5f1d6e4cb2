"""Short SIMD vectors of doubles for compiled code. They extend numba through its LLVM interface.

numba uses vector instructions only along a plain loop. These types serve where there is none: a
`Strip` keeps sums in registers, and a `Pair` runs two eliminations side by side. They take + − ×
and /, with each other or with a float. Their arrays must have two axes and C order, and no index is
checked.
"""

import operator
from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from subdiffusion.arrays import Array

STRIP = 16  # doubles in a Strip
LINE = 8  # doubles in a line of the processor's cache


def aligned_zeros(*shape: int) -> Array:
    """An array that starts on a cache line, so that no vector is split between two."""
    buffer = np.zeros(prod(shape) + LINE)
    skip = -buffer.ctypes.data // buffer.itemsize % LINE
    return buffer[skip : skip + prod(shape)].reshape(shape)


class Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        self.vector = ir.VectorType(ir.DoubleType(), width)
        super().__init__(f"Vector{width}")


@register_model(Vector)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.vector)


Pair, Strip = Vector(2), Vector(STRIP)
_index = ir.IntType(32)


def _filled(builder: Any, kind: Vector, values: list[Any]) -> Any:
    vector = kind.vector(ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _index(lane))
    return vector


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def result(context: Any) -> Callable[..., Any]:
        def typer(left: Any, right: Any) -> Any:
            kinds = {left, right} - {types.float64}
            return kinds.pop() if kinds in ({Pair}, {Strip}) else None

        return typer

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.return_type
        operands = [
            value if given == kind else _filled(builder, kind, [value] * kind.width)
            for value, given in zip(values, signature.args, strict=True)
        ]
        return getattr(builder, instruction)(*operands, flags=["contract"])

    for operands in ((Vector, Vector), (Vector, types.float64), (types.float64, Vector)):
        lower_builtin(operation, *operands)(emit)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any) -> Any:
    assert (kind.ndim, kind.layout, kind.dtype) == (2, "C", types.float64)
    parts = context.make_array(kind)(context, builder, array)
    offset = builder.add(builder.mul(row, builder.extract_value(parts.shape, 1)), column)
    return builder.gep(parts.data, [offset], inbounds=True)


def _loader(kind: Vector) -> Any:
    @intrinsic
    def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            address = _address(context, builder, array, *values)
            return builder.load(builder.bitcast(address, kind.vector.as_pointer()), align=8)

        return kind(array, types.intp, types.intp), emit

    return load


load_pair, load_strip = _loader(Pair), _loader(Strip)
"""(array, row, column) → the entries of that row from that column on."""


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, array, *values[:3])
        builder.store(values[3], builder.bitcast(address, vector.vector.as_pointer()), align=8)

    return types.none(array, types.intp, types.intp, vector), emit


@intrinsic
def gather(typing: Any, array: Any, row: Any, left: Any, right: Any) -> Any:
    """The pair array[row, left], array[row, right]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = [
            _address(context, builder, array, values[0], values[1], column) for column in values[2:]
        ]
        return _filled(builder, Pair, [builder.load(address) for address in addresses])

    return Pair(array, types.intp, types.intp, types.intp), emit


@intrinsic
def scatter(typing: Any, array: Any, row: Any, left: Any, right: Any, pair: Any) -> Any:
    """The reverse of `gather`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for lane, column in enumerate(values[2:4]):
            address = _address(context, builder, array, values[0], values[1], column)
            builder.store(builder.extract_element(values[4], _index(lane)), address)

    return types.none(array, types.intp, types.intp, types.intp, Pair), emit


@intrinsic
def swapped(typing: Any, pair: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.shuffle_vector(*values, *values, ir.VectorType(_index, 2)([1, 0]))

    return Pair(Pair), emit
