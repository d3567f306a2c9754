"""The instructions for `echocancel.compiled.lanes`."""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model

from echocancel.compiled import lanes
from echocancel.compiled.lanes import LANES

VECTOR = ir.VectorType(ir.FloatType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(32), LANES)
Parts: TypeAlias = list[ir.Value]  # [real] or [real, imaginary]

# No "reassoc": LLVM would chain a complex sum's products, so that each waits for the one before.
_FLAGS = ("contract", "nsz")


class LanesType(types.Type):
    def __init__(self, parts: int) -> None:
        self.parts = parts
        super().__init__(f"lanes{parts}")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, ir.ArrayType(VECTOR, lanes.parts))


REAL, COMPLEX = LanesType(1), LanesType(2)


def shuffle(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, picks: list[int]) -> ir.Value:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(picks)), picks)
    return builder.shuffle_vector(a, b, mask)


def parts_of(context: Any, builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> Parts:
    """The vectors of a value. A number is repeated in every lane."""
    if isinstance(kind, LanesType):
        return list(cgutils.unpack_tuple(builder, value, kind.parts))
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return [shuffle(builder, first, first, [0] * LANES)]


def declare(function: Any, arguments: int, result: Callable[..., types.Type | None]) -> None:
    """As numba's `type_callable`, which would inspect `result` at every use of an operator."""

    @templates.infer_global(function)
    class _Typing(templates.AbstractTemplate):
        def generic(self, kinds: tuple[types.Type, ...], keywords: Any) -> Any:
            kind = result(*kinds) if len(kinds) == arguments else None
            return None if kind is None else kind(*kinds)


def _defines(*functions: Any, result: types.Type | None = None, numbers: bool = False) -> Any:
    """Make the decorated code generator the meaning of `functions` on lanes.

    The result is complex if an argument is, unless `result` says otherwise.
    """

    def register(generate: Callable[..., Any]) -> None:
        def type_of(*kinds: types.Type) -> types.Type | None:
            if not all(isinstance(k, (LanesType, types.Number, types.Boolean)) for k in kinds):
                return None
            if numbers or REAL in kinds or COMPLEX in kinds:
                return result or (COMPLEX if COMPLEX in kinds else REAL)
            return None

        def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            pairs = zip(signature.args, values, strict=True)
            made = generate(builder, *(parts_of(context, builder, *pair) for pair in pairs))
            return cgutils.pack_array(builder, made) if isinstance(made, list) else made

        unary = generate.__code__.co_argcount == 2
        kinds = (LanesType, types.Number, types.Boolean)
        shapes = [(a,) for a in kinds] if unary else [(a, b) for a in kinds for b in kinds]
        for function in functions:
            declare(function, 2 - unary, type_of)
            for shape in shapes:
                if numbers or LanesType in shape:
                    lower_builtin(function, *shape)(lower)

    return register


@_defines(lanes.lanes, numbers=True)
def _lanes(b: ir.IRBuilder, x: Parts) -> Parts:
    return x


@_defines(lanes.complex_lanes, result=COMPLEX, numbers=True)
def _complex(b: ir.IRBuilder, x: Parts, y: Parts) -> Parts:
    return x + y


@_defines(lanes.real, result=REAL)
def _real(b: ir.IRBuilder, z: Parts) -> Parts:
    return z[:1]


@_defines(lanes.imag, result=REAL)
def _imag(b: ir.IRBuilder, z: Parts) -> Parts:
    return z[1:]


@_defines(lanes.conj)
def _conj(b: ir.IRBuilder, z: Parts) -> Parts:
    return [z[0], *(b.fneg(part, flags=_FLAGS) for part in z[1:])]


@_defines(lanes.flipped)
def _flipped(b: ir.IRBuilder, z: Parts) -> Parts:
    return [shuffle(b, part, part, [*reversed(range(LANES))]) for part in z]


@_defines(operator.neg)
def _negative(b: ir.IRBuilder, z: Parts) -> Parts:
    return [b.fneg(part, flags=_FLAGS) for part in z]


@_defines(operator.add, operator.iadd)
def _add(b: ir.IRBuilder, x: Parts, y: Parts) -> Parts:
    return [b.fadd(p, q, flags=_FLAGS) for p, q in zip(x, y, strict=True)]


@_defines(operator.sub, operator.isub)
def _subtract(b: ir.IRBuilder, x: Parts, y: Parts) -> Parts:
    return [b.fsub(p, q, flags=_FLAGS) for p, q in zip(x, y, strict=True)]


@_defines(operator.mul, operator.imul)
def _multiply(b: ir.IRBuilder, x: Parts, y: Parts) -> Parts:
    terms = [b.fmul(p, q, flags=_FLAGS) for p in x for q in y]
    if len(terms) < 4:
        return terms
    return [b.fsub(terms[0], terms[3], flags=_FLAGS), b.fadd(terms[1], terms[2], flags=_FLAGS)]


@_defines(operator.truediv)
def _divide(b: ir.IRBuilder, x: Parts, y: Parts) -> Parts:
    (divisor,) = y
    return [b.fdiv(p, divisor, flags=(*_FLAGS, "arcp")) for p in x]


@_defines(operator.gt, result=REAL)
def _greater(b: ir.IRBuilder, x: Parts, y: Parts) -> Parts:
    return [b.uitofp(b.fcmp_ordered(">", x[0], y[0]), VECTOR)]


@_defines(lanes.power, result=REAL)
def _power(b: ir.IRBuilder, z: Parts) -> Parts:
    squares = [b.fmul(part, part, flags=_FLAGS) for part in z]
    return [b.fadd(*squares, flags=_FLAGS)] if len(z) == 2 else squares


@_defines(lanes.sqrt)
def _sqrt(b: ir.IRBuilder, x: Parts) -> Parts:
    kind = ir.FunctionType(VECTOR, [VECTOR])
    return [b.call(cgutils.get_or_insert_function(b.module, kind, f"llvm.sqrt.v{LANES}f32"), x)]


@_defines(lanes.log2)
def _log2(b: ir.IRBuilder, x: Parts) -> Parts:
    """x = m 2ⁿ with m from 1 to 2, and ln m = 2 (z + z³/3 + z⁵/5) with z = (m - 1) / (m + 1)."""
    bits, one = b.bitcast(x[0], INTEGERS), VECTOR(1.0)
    n = b.sitofp(b.sub(b.lshr(bits, INTEGERS(23)), INTEGERS(127)), VECTOR)
    m = b.bitcast(b.or_(b.and_(bits, INTEGERS(2**23 - 1)), b.bitcast(one, INTEGERS)), VECTOR)
    z = b.fdiv(b.fsub(m, one), b.fadd(m, one))
    series = VECTOR(0.0)
    for exponent in (5, 3, 1):
        series = b.fadd(b.fmul(series, b.fmul(z, z)), VECTOR(2 / exponent / math.log(2)))
    return [b.fadd(n, b.fmul(z, series))]


@_defines(lanes.folded)
def _folded(b: ir.IRBuilder, x: Parts, y: Parts) -> Parts:
    even, odd = (shuffle(b, x[0], y[0], [*range(first, 2 * LANES, 2)]) for first in (0, 1))
    return [b.fadd(even, odd)]


@_defines(lanes.maximum)
def _maximum(b: ir.IRBuilder, x: Parts, y: Parts) -> Parts:
    return [b.select(b.fcmp_ordered(">", x[0], y[0]), x[0], y[0])]


@_defines(lanes.minimum)
def _minimum(b: ir.IRBuilder, x: Parts, y: Parts) -> Parts:
    return [b.select(b.fcmp_ordered("<", x[0], y[0]), x[0], y[0])]


@_defines(lanes.total, result=types.float32)
def _total(b: ir.IRBuilder, x: Parts) -> ir.Value:
    (vector,) = x
    while (half := vector.type.count // 2) > 0:
        low, high = (shuffle(b, vector, vector, [*range(s, s + half)]) for s in (0, half))
        vector = b.fadd(low, high)
    return b.extract_element(vector, ir.IntType(32)(0))
