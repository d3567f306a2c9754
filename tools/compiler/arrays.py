"""A kernel's plain arrays, and reading lanes from them. An index is an offset and nothing more.

numba's general indexing is some fifty instructions, which LLVM takes seconds to whittle down.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model

from echocancel.compiled import lanes, threads
from echocancel.compiled.lanes import LANES

from .lanes import COMPLEX, REAL, VECTOR, LanesType, declare, shuffle

WORD = ir.IntType(64)
_COUNT, _ITEM_SIZE, _DATA, _SHAPE, _STRIDES = range(2, 7)  # numba's layout of an array


class FlatType(types.Array):
    def __init__(self, dtype: types.Type, ndim: int = 1) -> None:
        super().__init__(dtype, ndim, "C", name=f"flat{ndim}_{dtype}")

    def copy(self, *changes: Any, **named: Any) -> types.Array:
        """The type of a slice."""
        plain = super().copy(*changes, **named)
        return self if plain.key == self.key else plain


register_model(FlatType)(models.ArrayModel)


def make(
    context: Any, b: ir.IRBuilder, kind: FlatType, data: ir.Value, shape: Sequence[ir.Value]
) -> ir.Value:
    layout, size = context.get_value_type(kind), WORD(kind.dtype.bitwidth // 8)
    if data.type == WORD:
        data = b.inttoptr(data, layout.elements[_DATA])
    rows = kind.ndim == 2
    array = layout(None)
    for place, part in {
        _COUNT: b.mul(*shape) if rows else shape[0],
        _ITEM_SIZE: size,
        _DATA: data,
        _SHAPE: cgutils.pack_array(b, shape),
        _STRIDES: cgutils.pack_array(b, [b.mul(shape[1], size), size] if rows else [size]),
    }.items():
        array = b.insert_value(array, part, place)
    return array


def pointer(
    b: ir.IRBuilder, array: ir.Value, index: ir.Value, to: ir.Type | None = None
) -> ir.Value:
    element = b.gep(b.extract_value(array, _DATA), [index], inbounds=True)
    return b.bitcast(element, to.as_pointer()) if to else element


def primitive(function: Callable[..., Any], result: types.Type) -> Any:
    """Make the decorated code generator the meaning of `function`. Integers come as words."""

    def register(generate: Callable[..., Any]) -> None:
        def lower(context: Any, b: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            def plain(kind: types.Type, value: ir.Value) -> Any:
                if isinstance(kind, LanesType):
                    return cgutils.unpack_tuple(b, value)
                whole = isinstance(kind, types.Integer)
                return context.cast(b, value, kind, types.int64) if whole else value

            made = generate(b, *map(plain, signature.args, values))
            if made is None:
                return context.get_dummy_value()
            return cgutils.pack_array(b, made) if isinstance(made, list) else made

        count = function.__code__.co_argcount
        declare(function, count, lambda *kinds: result)
        lower_builtin(function, *[types.Any] * count)(lower)

    return register


def indices(context: Any, b: ir.IRBuilder, kind: types.Type, index: ir.Value) -> list[ir.Value]:
    """The words in `[a]` or `[a, b]`."""
    several = isinstance(kind, types.BaseTuple)
    pairs = zip(cgutils.unpack_tuple(b, index), kind, strict=True) if several else [(index, kind)]
    return [context.cast(b, *pair, types.int64) for pair in pairs]


def _element(context: Any, b: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    *row, index = indices(context, b, signature.args[1], values[1])
    if len(row) + 1 != signature.args[0].ndim:
        raise TypeError("In a kernel, an array takes an index for each of its dimensions.")
    if row:
        index = b.add(b.mul(row[0], b.extract_value(values[0], (_SHAPE, 1))), index)
    return pointer(b, values[0], index)


@lower_builtin(len, FlatType)
def _len(context: Any, b: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    return b.extract_value(values[0], (_SHAPE, 0))


@lower_builtin(operator.getitem, FlatType, types.Integer)
@lower_builtin(operator.getitem, FlatType, types.BaseTuple)
def _get(context: Any, b: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    return b.load(_element(context, b, signature, values))


@lower_builtin(operator.setitem, FlatType, types.Integer, types.Any)
@lower_builtin(operator.setitem, FlatType, types.BaseTuple, types.Any)
def _set(context: Any, b: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    value = context.cast(b, values[2], signature.args[2], signature.args[0].dtype)
    b.store(value, _element(context, b, signature, values))
    return context.get_dummy_value()


@lower_builtin(operator.getitem, FlatType, types.SliceType)
def _slice(context: Any, b: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    if signature.args[1].has_step or signature.args[0].ndim != 1:
        raise TypeError("In a kernel, a slice has one dimension and no step.")
    start, stop = (b.extract_value(values[1], n) for n in (0, 1))
    length = b.extract_value(values[0], (_SHAPE, 0))
    stop = b.select(b.icmp_signed("<", stop, length), stop, length)
    return make(context, b, signature.args[0], pointer(b, values[0], start), [b.sub(stop, start)])


@primitive(lanes.read, REAL)
def _read(b: ir.IRBuilder, array: ir.Value, start: ir.Value) -> list[ir.Value]:
    return [b.load(pointer(b, array, start, VECTOR), align=4)]


@primitive(lanes.write, types.none)
def _write(b: ir.IRBuilder, array: ir.Value, start: ir.Value, x: Any) -> None:
    (vector,) = x
    b.store(vector, pointer(b, array, start, VECTOR), align=4)


_WIDE = ir.VectorType(ir.FloatType(), 2 * LANES)


@primitive(lanes.read_pairs, COMPLEX)
def _read_pairs(b: ir.IRBuilder, array: ir.Value, start: ir.Value) -> list[ir.Value]:
    wide = b.load(pointer(b, array, start, _WIDE), align=4)
    return [shuffle(b, wide, wide, [*range(part, 2 * LANES, 2)]) for part in (0, 1)]


@primitive(lanes.write_pairs, types.none)
def _write_pairs(b: ir.IRBuilder, array: ir.Value, start: ir.Value, z: Any) -> None:
    picks = [lane + part for lane in range(LANES) for part in (0, LANES)]
    b.store(shuffle(b, *z, picks), pointer(b, array, start, _WIDE), align=4)


# Each round mixes rows that lie so far apart. Only the last crosses the halves of a vector.
_ROUNDS = (
    (1, [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]),
    (2, [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]),
    (4, [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]),
)


@primitive(lanes.transpose, types.none)
def _transpose(
    b: ir.IRBuilder, source: Any, start: Any, step: Any, target: Any, place: Any, stride: Any
) -> None:
    def at(array: ir.Value, first: ir.Value, apart: ir.Value, row: int) -> ir.Value:
        return pointer(b, array, b.add(first, b.mul(apart, WORD(row))), VECTOR)

    rows = [b.load(at(source, start, step, row), align=4) for row in range(LANES)]
    for apart, *picks in _ROUNDS:
        for n in (n for n in range(LANES) if not n & apart):
            rows[n], rows[n + apart] = [shuffle(b, rows[n], rows[n + apart], p) for p in picks]
    for column, row in enumerate((0, 2, 1, 3, 4, 6, 5, 7)):
        b.store(rows[row], at(target, place, stride, column), align=4)


@primitive(threads.fence, types.none)
def _fence(b: ir.IRBuilder) -> None:
    b.fence("seq_cst")


def _handover(b: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    """A function of native/handover.c."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return b.call(cgutils.get_or_insert_function(b.module, kind, f"echocancel_{name}"), arguments)


@primitive(threads.publish, types.none)
def _publish(b: ir.IRBuilder, words: ir.Value, index: ir.Value, value: ir.Value) -> None:
    _handover(b, "publish", ir.VoidType(), pointer(b, words, index), value)


@primitive(threads.acquire, types.int64)
def _acquire(b: ir.IRBuilder, words: ir.Value, index: ir.Value) -> ir.Value:
    return _handover(b, "acquire", WORD, pointer(b, words, index))


@primitive(threads.call, types.none)
def _call(b: ir.IRBuilder, address: ir.Value, *words: ir.Value) -> None:
    b.call(b.inttoptr(address, ir.FunctionType(ir.VoidType(), [WORD] * 4).as_pointer()), words)


@primitive(threads.float_at, types.float32)
def _float_at(b: ir.IRBuilder, address: ir.Value, index: ir.Value) -> ir.Value:
    return b.load(b.gep(b.inttoptr(address, ir.FloatType().as_pointer()), [index]))
