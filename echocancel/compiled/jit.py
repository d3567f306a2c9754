"""The decorators that compile a function."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler
from numba.core.ccallback import CFunc

from .cache import Cache

Function = TypeVar("Function", bound=Callable[..., Any])


class _Unfinished(codegen.JITCodeLibrary):
    """Code that is only linked into its caller."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCompiler(compiler.Compiler):
    """Leaves optimising and machine code to the entry. numba would do both at every level."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx
        self.state.library = _Unfinished(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        # numba knows a compiled function by its entry point, which must be a builtin of its own.
        result = super().compile_extra(function)._replace(entry_point=object().__dir__)
        context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
# Without reference counts, handing a kernel its arrays costs nothing.
_KERNEL_OPTIONS = {
    **_OPTIONS,
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_rewrites": True,
    "pipeline_class": _KernelCompiler,
}


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code calls. It must allocate nothing."""
    return cast(Function, numba.njit(function, **_KERNEL_OPTIONS))


def inline(function: Function) -> Function:
    """Compile a kernel into the body of each caller."""
    return cast(Function, numba.njit(function, forceinline=True, **_KERNEL_OPTIONS))


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    # With no writable folder, or no source file, each run compiles anew.
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = Cache(function)
    return cast(Function, dispatcher)


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether an `entry` would be loaded rather than compiled."""
    cache = cast(Any, function)._cache
    return isinstance(cache, Cache) and cache.has_code()


def cache_folder(function: Callable[..., Any]) -> Path:
    return Path(cast(Any, function)._cache.cache_path)


def bound(function: Function, *examples: Any) -> Function:
    """An `entry` for exactly these argument types, without numba's microseconds of dispatch."""
    return cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, examples))))


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that C code calls, at the result's `address`. It is cached on disk."""
    compiled = CFunc(function, (signature.args, signature.return_type), {}, {})
    with contextlib.suppress(RuntimeError, OSError):
        compiled._cache = Cache(function)
    compiled.compile()
    return compiled
