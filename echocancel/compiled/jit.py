"""The decorators that compile a function."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler
from numba.core.ccallback import CFunc

from .cache import Cache

Function = TypeVar("Function", bound=Callable[..., Any])


class _Unfinished(codegen.JITCodeLibrary):
    """A kernel's code. numba would link, optimise and assemble it at every level of the calls."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """With all that it calls."""
        libraries = [self]
        for library in libraries:
            callees = library._linking_libraries if isinstance(library, _Unfinished) else ()
            libraries += [callee for callee in dict.fromkeys(callees) if callee not in libraries]
        module = self._final_module.clone()
        for library in libraries[1:]:
            ours = isinstance(library, _Unfinished)
            code = library._final_module if ours else library._get_module_for_linking()
            module.link_in(code, preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"  # dropped once it is inlined everywhere
        return module


class _KernelCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx
        self.state.library = _Unfinished(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        # numba knows a compiled function by its entry point, which must be a builtin of its own.
        result = super().compile_extra(function)._replace(entry_point=object().__dir__)
        context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


class _Finished(codegen.JITCodeLibrary):
    """An entry's code, optimised once. Unrolled loops would take longer and run no faster."""

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.loop_unrolling = True, False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _EntryCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _Finished(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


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
    dispatcher = numba.njit(function, nogil=True, pipeline_class=_EntryCompiler, **_OPTIONS)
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
