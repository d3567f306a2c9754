"""Tiles that kernels only read, kept as float16 so that they fill less of the CPU's cache."""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, register_model
from numpy.typing import NDArray

from .lanes import LANES, REAL, VECTOR
from .tiles import Tiles, TilesModel, TilesType, locate


def compact(values: NDArray[np.float16]) -> Tiles:
    """As `Tiles.of`. Old and emulated CPUs get float32: widening in software would be slower."""
    triple, _, features = cpu_target.target_context.codegen().magic_tuple()
    widens = triple.startswith(("aarch64", "arm64")) or {"+avx", "+f16c"} <= {*features.split(",")}
    return _HalfTiles(values) if widens else Tiles.of(values)


class _HalfTiles(Tiles):
    def __init__(self, values: NDArray[np.float16]) -> None:
        self.data = Tiles.of(values).data.astype(np.float16)

    @property
    def kind(self) -> TilesType:
        return _HalfTilesType(REAL)


class _HalfTilesType(TilesType):
    writable = False


register_model(_HalfTilesType)(TilesModel)


@lower_builtin(operator.getitem, _HalfTilesType, types.Any)
def _get(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    (pointer,) = locate(context, builder, signature, values, ir.VectorType(ir.HalfType(), LANES))
    return cgutils.pack_array(builder, [builder.fpext(builder.load(pointer, align=2), VECTOR)])
