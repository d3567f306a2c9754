"""A state's plain arrays. An index is an offset and nothing more, so it cannot be negative.

numba's general indexing is some fifty instructions, which LLVM takes seconds to whittle down.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model

DATA = 4  # the place of the address in numba's layout of an array


class FlatType(types.Array):
    def __init__(self, dtype: types.Type) -> None:
        super().__init__(dtype, 1, "C", name=f"flat_{dtype}")

    def copy(self, *changes: Any, **named: Any) -> types.Array:
        """The type of a slice."""
        plain = super().copy(*changes, **named)
        return self if plain.key == self.key else plain


register_model(FlatType)(models.ArrayModel)


def _element(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.extract_value(values[0], DATA), [index], inbounds=True)


@lower_builtin(len, FlatType)
def _len(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    return builder.extract_value(values[0], (DATA + 1, 0))


@lower_builtin(operator.getitem, FlatType, types.Integer)
def _get(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    return builder.load(_element(context, builder, signature, values))


@lower_builtin(operator.setitem, FlatType, types.Integer, types.Any)
def _set(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    value = context.cast(builder, values[2], signature.args[2], signature.args[0].dtype)
    builder.store(value, _element(context, builder, signature, values))
    return context.get_dummy_value()
