"""Flush denormal numbers to zero while a kernel runs.

Every running average decays into them during silence, where x86 CPUs take up to a hundred times
as long. ARM CPUs have no such penalty, and there these calls do nothing.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_FLUSH_BITS = 0x8040  # "flush to zero" and "denormals are zero" in the MXCSR register
_INT = ir.IntType(32)


def _access(builder: ir.IRBuilder, instruction: str, value: ir.Value) -> ir.Value:
    slot = cgutils.alloca_once_value(builder, value)
    if binding.get_process_triple().startswith("x86_64"):
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
        function = cgutils.get_or_insert_function(builder.module, kind, instruction)
        builder.call(function, [builder.bitcast(slot, cgutils.voidptr_t)])
    return builder.load(slot)


@intrinsic
def flush_denormals(typing: Any) -> Any:
    """Returns the CPU's former mode, for `restore_denormals`."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        mode = _access(builder, "llvm.x86.sse.stmxcsr", _INT(0))
        _access(builder, "llvm.x86.sse.ldmxcsr", builder.or_(mode, _INT(_FLUSH_BITS)))
        return mode

    return types.int32(), generate


@intrinsic
def restore_denormals(typing: Any, mode: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        _access(builder, "llvm.x86.sse.ldmxcsr", values[0])
        return context.get_dummy_value()

    return types.none(types.int32), generate
