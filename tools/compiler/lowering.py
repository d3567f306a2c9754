"""Makes LLVM code of an entry and all that it calls. The code is the same for every target."""

import functools
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import codegen, compiler
from numba.extending import typeof_impl

from echocancel.compiled.handle import Handle, Pointer, describe, symbol
from echocancel.compiled.kernels import INLINED, KERNELS

from . import integers, states  # noqa: F401 (importing them teaches numba our types)
from .arrays import WORD


class _Unfinished(codegen.JITCodeLibrary):
    """A kernel's code. numba would link, optimise and assemble it at every level of the calls."""

    def add_ir_module(self, module: ir.Module) -> None:
        # Kernels stay apart, so that a profiler can name them. Once a module is parsed, llvmlite
        # before 0.48 would put this attribute on the return value.
        for function in module.functions:
            is_kernel = "echocancel" in function.name and not function.is_declaration
            if is_kernel and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


class _Compiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx
        self.state.library = _Unfinished(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        # numba knows a compiled function by its entry point, which must be a builtin of its own.
        result = super().compile_extra(function)._replace(entry_point=object().__dir__)
        context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


@functools.cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    made = numba.njit(
        function,
        forceinline=function in INLINED,
        # Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
        fastmath={"reassoc", "contract", "nsz", "arcp"},
        error_model="numpy",
        _nrt=False,  # no reference counts, and so no run time
        no_cfunc_wrapper=True,
        no_cpython_wrapper=True,
        no_rewrites=True,
        pipeline_class=_Compiler,
    )
    # numba would compile a kernel once more for each constant that it is called with.
    template_for = made.get_call_template
    made.get_call_template = lambda kinds, named: template_for(
        [types.unliteral(kind) for kind in kinds], named
    )
    return made


@typeof_impl.register(FunctionType)
def _typeof(function: FunctionType, context: Any) -> types.Type | None:
    return types.Dispatcher(_dispatcher(function)) if function in KERNELS else None


def lower(function: Callable[..., Any], examples: Sequence[Any]) -> tuple[str, bytes]:
    """The name and the bitcode of a C function that takes the words of arguments like these."""
    held = [
        Handle(e) if isinstance(e, tuple) and not isinstance(e, Pointer) else e for e in examples
    ]
    kinds, name = tuple(map(states.type_of, held)), symbol(function, held)
    (dispatcher := _dispatcher(function)).compile(kinds)
    result = dispatcher.overloads[kinds]
    words = sum(len(describe(example)[1]) for example in held)
    module = llvm.parse_assembly(str(_c_function(name, words, result)))
    libraries = [result.library]
    for library in libraries:
        if isinstance(library, _Unfinished):
            libraries += [
                c for c in dict.fromkeys(library._linking_libraries) if c not in libraries
            ]
            module.link_in(library._final_module, preserve=True)
        else:
            module.link_in(library._get_module_for_linking(), preserve=True)
    return name, module.as_bitcode()


def _c_function(name: str, words: int, result: Any) -> ir.Module:
    context, signature = result.target_context, result.signature
    module = context.create_module(name)
    function = ir.Function(module, ir.FunctionType(WORD, [WORD] * words), name)
    b, given = ir.IRBuilder(function.append_basic_block()), iter(function.args)
    enter = ir.Function(module, ir.FunctionType(ir.IntType(32), []), "flush_denormals")
    leave = ir.Function(
        module, ir.FunctionType(ir.VoidType(), [ir.IntType(32)]), "restore_denormals"
    )
    arguments = [states.from_words(context, b, kind, given.__next__) for kind in signature.args]
    callee, mode = context.declare_function(module, result.fndesc), b.call(enter, [])
    _, value = context.call_conv.call_function(
        b, callee, signature.return_type, signature.args, arguments
    )
    b.call(leave, [mode])
    nothing = signature.return_type == types.none
    b.ret(WORD(0) if nothing else context.cast(b, value, signature.return_type, types.int64))
    return module
