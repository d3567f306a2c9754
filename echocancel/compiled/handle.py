"""Hands a kernel its whole state as one pointer.

The state is a tree of NamedTuples that hold arrays, tiles and numbers. numba would pass each by
value: a hundred arrays cost more than a frame to hand over, and most of the time to compile.
Here each NamedTuple is a table of words, and `state.name` in a kernel reads that table.
"""

import hashlib
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from .flat import DATA, FlatType
from .tiles import Tiles, TilesType

_WORD = ir.IntType(64)
_WORDS_PER_FIELD = 3


class HandleType(types.Type):
    def __init__(self, name: str, fields: dict[str, types.Type]) -> None:
        self.fields = fields
        super().__init__(f"{name}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:8]}")


class Handle:
    """Stands for `state` in a call of a kernel. What its arrays hold may change; nothing else."""

    def __init__(self, state: Any) -> None:
        self._values = [Handle(v) if isinstance(v, tuple) else v for v in state]  # kept alive
        kinds, rows = zip(*map(_describe, self._values), strict=True)
        self._table = np.array([(*row, 0, 0)[:_WORDS_PER_FIELD] for row in rows], np.int64)
        self.address = self._table.ctypes.data
        self.kind = HandleType(type(state).__name__, dict(zip(state._fields, kinds, strict=True)))


def _describe(value: Any) -> tuple[types.Type, tuple[int, ...]]:
    if isinstance(value, Handle):
        return value.kind, (value.address,)
    if isinstance(value, Tiles):
        return value.kind, value.words()
    if isinstance(value, int):
        return types.int64, (value,)
    if isinstance(value, np.ndarray) and value.strides == (value.itemsize,):
        return FlatType(from_dtype(value.dtype)), (value.ctypes.data, len(value))
    raise TypeError(f"A state holds integers, tiles, flat arrays and states, not {value!r}.")


@register_model(HandleType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: HandleType) -> None:
        super().__init__(manager, kind, _WORD)


@typeof_impl.register(Handle)
def _typeof(handle: Handle, context: Any) -> HandleType:
    return handle.kind


@unbox(HandleType)
def _unbox(kind: HandleType, handle: ir.Value, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(handle, "address")
    native = c.unbox(types.int64, address)
    c.pyapi.decref(address)
    return native


@infer_getattr
class _Fields(AttributeTemplate):
    key = HandleType

    def generic_resolve(self, kind: HandleType, name: str) -> types.Type | None:
        return kind.fields.get(name)


@lower_getattr_generic(HandleType)
def _field(
    context: Any, builder: ir.IRBuilder, kind: HandleType, address: ir.Value, name: str
) -> ir.Value:
    def word(index: int) -> ir.Value:
        place = _WORD(list(kind.fields).index(name) * _WORDS_PER_FIELD + index)
        value = builder.load(builder.gep(builder.inttoptr(address, _WORD.as_pointer()), [place]))
        # The table never changes, so that LLVM may lift these loads out of loops.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    field = kind.fields[name]
    if isinstance(field, TilesType):
        return cgutils.pack_array(builder, [word(index) for index in range(_WORDS_PER_FIELD)])
    if not isinstance(field, types.Array):
        return word(0)
    array, length, size = context.get_value_type(field), word(1), _WORD(field.dtype.bitwidth // 8)
    # numba's layout: owner, parent, count, item size, data, shape, strides
    parts = length, size, builder.inttoptr(word(0), array.elements[DATA])
    value = array(None)
    for index, part in zip((2, 3, DATA, (5, 0), (6, 0)), (*parts, length, size), strict=True):
        value = builder.insert_value(value, part, index)
    return value
