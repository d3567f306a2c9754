"""Arrays of lanes. A tile is eight neighbouring bands; kernels index `[tile]` or `[tile, row]`."""

import operator
from typing import TYPE_CHECKING, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    models,
    register_model,
    typeof_impl,
    unbox,
)
from numpy.typing import ArrayLike, NDArray

from .lanes import COMPLEX, LANES, REAL, VECTOR, Lanes, LanesType, declare, parts_of, shuffle

_CACHE_LINE = 64
_WORD = cgutils.intp_t


class Tiles:
    """Zeros for `count` tiles. A tile's rows (its taps, say) lie together in memory."""

    def __init__(self, count: int, rows: int = 1, kind: type = float) -> None:
        shape = (count, rows, 2 if kind is complex else 1, LANES)
        size = int(np.prod(shape))
        memory = np.zeros(size + _CACHE_LINE, np.float32)
        start = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
        self.data = memory[start : start + size].reshape(shape)

    @classmethod
    def of(cls, values: ArrayLike) -> "Tiles":
        """From an array of shape (bands,) or (bands, rows), with a whole number of tiles."""
        array = np.asarray(values)
        by_tile = array.reshape(len(array) // LANES, LANES, -1).transpose(0, 2, 1)
        tiles = cls(*by_tile.shape[:2], complex if np.iscomplexobj(array) else float)
        for index, part in enumerate((by_tile.real, by_tile.imag)[: tiles.data.shape[2]]):
            tiles.data[:, :, index] = part
        return tiles

    def to_array(self) -> NDArray[Any]:
        """A copy of shape (bands, rows)."""
        values = self.data[:, :, 0]
        if self.data.shape[2] == 2:
            values = values + 1j * self.data[:, :, 1]
        return np.array(values.transpose(0, 2, 1).reshape(-1, self.data.shape[1]))

    @property
    def flat(self) -> NDArray[np.float32]:
        """The same memory as plain numbers."""
        return self.data.reshape(-1)

    @property
    def kind(self) -> "TilesType":
        return TilesType(COMPLEX if self.data.shape[2] == 2 else REAL)

    def words(self) -> tuple[int, int, int]:
        return self.data.ctypes.data, self.data.shape[0], self.data.shape[1]

    if TYPE_CHECKING:

        def __len__(self) -> int: ...
        def __getitem__(self, index: int | tuple[int, int]) -> Lanes: ...
        def __setitem__(self, index: int | tuple[int, int], value: Lanes) -> None: ...


class TilesType(types.Type):
    writable = True

    def __init__(self, element: LanesType) -> None:
        self.element = element
        super().__init__(f"{type(self).__name__}{element.parts}")


@register_model(TilesType)
class TilesModel(models.PrimitiveModel):
    """Address, tiles and rows. The Python object owns the memory, and must outlive the call."""

    def __init__(self, manager: Any, tiles: TilesType) -> None:
        super().__init__(manager, tiles, ir.ArrayType(_WORD, 3))


@typeof_impl.register(Tiles)
def _typeof(tiles: Tiles, context: Any) -> TilesType:
    return tiles.kind


@unbox(TilesType)
def _unbox(kind: TilesType, tiles: ir.Value, c: Any) -> NativeValue:
    words = c.pyapi.call_method(tiles, "words")
    native = c.unbox(types.UniTuple(types.intp, 3), words)
    c.pyapi.decref(words)
    return NativeValue(native.value, is_error=native.is_error)


def locate(
    context: Any, builder: ir.IRBuilder, signature: Any, values: Any, part: ir.Type = VECTOR
) -> list[ir.Value]:
    """Where the parts of `tiles[index]` lie."""
    kind, index_kind = signature.args[:2]
    address, _, rows = cgutils.unpack_tuple(builder, values[0], 3)
    if isinstance(index_kind, types.BaseTuple):
        pairs = zip(cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True)
        tile, row = (context.cast(builder, *pair, types.intp) for pair in pairs)
    else:
        tile, row = context.cast(builder, values[1], index_kind, types.intp), _WORD(0)
    start = builder.inttoptr(address, part.as_pointer())
    first = builder.mul(builder.add(builder.mul(tile, rows), row), _WORD(kind.element.parts))
    return [builder.gep(start, [builder.add(first, _WORD(p))]) for p in range(kind.element.parts)]


def _element(tiles: types.Type, index: types.Type) -> LanesType | None:
    return tiles.element if isinstance(tiles, TilesType) else None


def _assignment(tiles: types.Type, index: types.Type, value: types.Type) -> types.Type | None:
    return types.none if _element(tiles, index) == value and tiles.writable else None


declare(len, 1, lambda tiles: types.intp if isinstance(tiles, TilesType) else None)
declare(operator.getitem, 2, _element)
declare(operator.setitem, 3, _assignment)


@lower_builtin(len, TilesType)
def _len(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    return builder.extract_value(values[0], 1)


@lower_builtin(operator.getitem, TilesType, types.Any)
def _get(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    pointers = locate(context, builder, signature, values)
    return cgutils.pack_array(builder, [builder.load(p, align=4) for p in pointers])


@lower_builtin(operator.setitem, TilesType, types.Any, LanesType)
def _set(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    parts = parts_of(context, builder, signature.args[2], values[2])
    for part, pointer in zip(parts, locate(context, builder, signature, values), strict=True):
        builder.store(part, pointer, align=4)
    return context.get_dummy_value()


def _interleaved(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    wide = ir.VectorType(ir.FloatType(), 2 * LANES)
    return builder.bitcast(builder.gep(data, [values[1]]), wide.as_pointer())


@intrinsic
def read_lanes(typing: Any, array: Any, start: Any) -> Any:
    """`array[start : start + LANES]` of an ordinary complex64 array."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        wide = builder.load(_interleaved(context, builder, signature, values), align=4)
        parts = [shuffle(builder, wide, wide, [*range(p, 2 * LANES, 2)]) for p in (0, 1)]
        return cgutils.pack_array(builder, parts)

    return COMPLEX(array, types.intp), generate


@intrinsic
def write_lanes(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """Set `array[start : start + LANES]` of an ordinary complex64 array."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        real, imaginary = parts_of(context, builder, COMPLEX, values[2])
        picks = [lane + part for lane in range(LANES) for part in (0, LANES)]
        pointer = _interleaved(context, builder, signature, values)
        builder.store(shuffle(builder, real, imaginary, picks), pointer, align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, COMPLEX), generate
