"""A handle on a kernel's state. Passing a hundred arrays from Python costs more than a frame."""

from typing import Any

from numba import types
from numba.experimental import structref

from .jit import entry


@structref.register
class HandleType(types.StructRef):
    pass


class Handle(structref.StructRefProxy):
    """Kernels read `handle.state`. Keep the state itself alive as long as its handle."""

    state: Any


structref.define_proxy(Handle, HandleType, ["state"])


@entry
def handle_of(state: Any) -> Handle:
    return Handle(state)
