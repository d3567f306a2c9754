"""The instructions for `echocancel.compiled.integers`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from echocancel.compiled import integers
from echocancel.compiled.lanes import LANES

from .arrays import pointer, primitive
from .lanes import INTEGERS, REAL, VECTOR, shuffle

_SHORTS, _PAIRS = (ir.VectorType(ir.IntType(16), count) for count in (LANES, 2 * LANES))
_ROUNDER = 1.5 * 2**23  # a float of this size is whole, and its low bits are what was added


class _SumsType(types.Type):
    pass


@register_model(_SumsType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _SumsType) -> None:
        super().__init__(manager, kind, INTEGERS)


_SUMS = _SumsType("sums")


@primitive(integers.write_rounded, types.none)
def _write_rounded(b: ir.IRBuilder, array: ir.Value, start: ir.Value, x: Any) -> None:
    bits = b.bitcast(b.fadd(x[0], VECTOR(_ROUNDER)), INTEGERS)
    b.store(b.trunc(bits, _SHORTS), pointer(b, array, start, _SHORTS), align=2)


@primitive(integers.no_sums, _SUMS)
def _no_sums(b: ir.IRBuilder) -> ir.Value:
    return INTEGERS(None)


@primitive(integers.add_products, _SUMS)
def _add_products(
    b: ir.IRBuilder, sums: Any, weights: Any, at: Any, inputs: Any, place: Any
) -> Any:
    pair = b.load(pointer(b, inputs, place, ir.IntType(32)), align=2)
    first = b.insert_element(INTEGERS(ir.Undefined), pair, ir.IntType(32)(0))
    everywhere = b.bitcast(shuffle(b, first, first, [0] * LANES), _PAIRS)
    kind = ir.FunctionType(INTEGERS, [INTEGERS, _PAIRS, _PAIRS])
    add = cgutils.get_or_insert_function(b.module, kind, "add_products")  # `targets` has its body
    return b.call(add, [sums, b.load(pointer(b, weights, at, _PAIRS), align=2), everywhere])


@primitive(integers.as_lanes, REAL)
def _as_lanes(b: ir.IRBuilder, sums: ir.Value) -> list[ir.Value]:
    return [b.sitofp(sums, VECTOR)]
