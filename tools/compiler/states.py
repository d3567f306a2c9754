"""Reads tiles and states from the words that `echocancel.compiled.handle` makes of them."""

import operator
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
)

from echocancel.compiled.handle import WORDS_PER_FIELD, Handle, Pointer
from echocancel.compiled.tiles import Tiles

from . import arrays
from .arrays import WORD, FlatType
from .lanes import COMPLEX, REAL, VECTOR, LanesType, declare, parts_of


class TilesType(types.Type):
    def __init__(self, element: LanesType) -> None:
        self.element = element
        super().__init__(f"tiles{element.parts}")


class HandleType(types.Type):
    def __init__(self, name: str, fields: dict[str, types.Type]) -> None:
        self.fields = fields
        super().__init__(f"{name}_{zlib.crc32(repr(fields).encode()):08x}")


@register_model(TilesType)
class _TilesModel(models.PrimitiveModel):
    """Address, tiles and rows."""

    def __init__(self, manager: Any, kind: TilesType) -> None:
        super().__init__(manager, kind, ir.ArrayType(WORD, 3))


@register_model(HandleType)
class _HandleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: HandleType) -> None:
        super().__init__(manager, kind, WORD)


def type_of(value: Any) -> types.Type:
    match value:
        case Handle():
            return HandleType(value.name, {n: type_of(v) for n, v in value.fields.items()})
        case Tiles():
            return TilesType(COMPLEX if value.data.shape[2] == 2 else REAL)
        case np.ndarray():
            return FlatType(from_dtype(value.dtype), value.ndim)
        case Pointer():
            return types.CPointer(from_dtype(np.dtype(value.dtype)))
        case int():
            return types.int64
    return typeof(value)


def from_words(
    context: Any, b: ir.IRBuilder, kind: types.Type, word: Callable[[], ir.Value]
) -> ir.Value:
    """The inverse of `describe`. `word` gives the next one."""
    match kind:
        case TilesType():
            return cgutils.pack_array(b, [word(), word(), word()])
        case FlatType():
            return arrays.make(context, b, kind, word(), [word() for _ in range(kind.ndim)])
        case types.CPointer():
            return b.inttoptr(word(), context.get_value_type(kind))
        case types.Float():
            return b.bitcast(word(), ir.DoubleType())
        case types.Integer():
            return context.cast(b, word(), types.int64, kind)
        case types.Dispatcher():
            return context.get_dummy_value()
    return word()


@infer_getattr
class _Fields(AttributeTemplate):
    key = HandleType

    def generic_resolve(self, kind: HandleType, name: str) -> types.Type | None:
        return kind.fields.get(name)


@lower_getattr_generic(HandleType)
def _field(
    context: Any, b: ir.IRBuilder, kind: HandleType, address: ir.Value, name: str
) -> ir.Value:
    first = list(kind.fields).index(name) * WORDS_PER_FIELD
    places = iter(range(first, first + WORDS_PER_FIELD))

    def word() -> ir.Value:
        value = b.load(b.gep(b.inttoptr(address, WORD.as_pointer()), [WORD(next(places))]))
        # The table never changes, so that LLVM may lift these loads out of loops.
        value.set_metadata("invariant.load", b.module.add_metadata([]))
        return value

    return from_words(context, b, kind.fields[name], word)


def _locate(context: Any, b: ir.IRBuilder, signature: Any, values: Any) -> list[ir.Value]:
    """Where the parts of `tiles[index]` lie."""
    address, _, rows = cgutils.unpack_tuple(b, values[0], 3)
    tile, row, *_ = *arrays.indices(context, b, signature.args[1], values[1]), WORD(0)
    start, parts = b.inttoptr(address, VECTOR.as_pointer()), signature.args[0].element.parts
    first = b.mul(b.add(b.mul(tile, rows), row), WORD(parts))
    return [b.gep(start, [b.add(first, WORD(part))]) for part in range(parts)]


def _element(tiles: types.Type, index: types.Type) -> LanesType | None:
    return tiles.element if isinstance(tiles, TilesType) else None


declare(len, 1, lambda tiles: types.intp if isinstance(tiles, TilesType) else None)
declare(operator.getitem, 2, _element)
declare(
    operator.setitem, 3, lambda *kinds: types.none if _element(*kinds[:2]) == kinds[2] else None
)


@lower_builtin(len, TilesType)
def _len(context: Any, b: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    return b.extract_value(values[0], 1)


@lower_builtin(operator.getitem, TilesType, types.Any)
def _get(context: Any, b: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    # Tiles are aligned, so SSE can take them straight from memory.
    pointers = _locate(context, b, signature, values)
    return cgutils.pack_array(b, [b.load(pointer, align=32) for pointer in pointers])


@lower_builtin(operator.setitem, TilesType, types.Any, LanesType)
def _set(context: Any, b: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    parts = parts_of(context, b, signature.args[2], values[2])
    for part, pointer in zip(parts, _locate(context, b, signature, values), strict=True):
        b.store(part, pointer, align=32)
    return context.get_dummy_value()
