"""Turns lowered code into machine code. All that differs between CPUs is here."""

import functools
from collections.abc import Sequence

import llvmlite.binding as llvm

from .platforms import WASM, Platform, hidden_name

# Every running average decays into denormal numbers during silence, where x86 CPUs take up to a
# hundred times as long. 0x8040 makes them zero. ARM CPUs have no such penalty, and
# WebAssembly has no such setting.
_X86_DENORMALS = """
declare void @llvm.x86.sse.stmxcsr(ptr)
declare void @llvm.x86.sse.ldmxcsr(ptr)
define void @restore_denormals(i32 %mode) {
  %slot = alloca i32
  store i32 %mode, ptr %slot
  call void @llvm.x86.sse.ldmxcsr(ptr %slot)
  ret void
}
define i32 @flush_denormals() {
  %slot = alloca i32
  call void @llvm.x86.sse.stmxcsr(ptr %slot)
  %mode = load i32, ptr %slot
  %flushing = or i32 %mode, u0x8040
  call void @restore_denormals(i32 %flushing)
  ret i32 %mode
}
"""
_KEPT_DENORMALS = """
define void @restore_denormals(i32 %mode) { ret void }
define i32 @flush_denormals() { ret i32 0 }
"""
_PRODUCTS_HEAD = (
    "define <8 x i32> @add_products(<8 x i32> %sums, <16 x i16> %w, <16 x i16> %x) alwaysinline"
)


def _picked(
    name: str, picks: Sequence[int], source: str, kind: str = "<16 x i16>", other: str = "poison"
) -> str:
    mask = f"<{len(picks)} x i32> <{', '.join(f'i32 {n}' for n in picks)}>"
    return f"%{name} = shufflevector {kind} %{source}, {kind} {other}, {mask}"


def _add_products(*lines: str) -> str:
    """The lines make %products from %w and %x."""
    tail = "%out = add <8 x i32> %sums, %products", "ret <8 x i32> %out"
    return "\n".join([f"{_PRODUCTS_HEAD} {{", *lines, *tail, "}\n"])


_AVX2_PRODUCTS = (
    "declare <8 x i32> @llvm.x86.avx2.pmadd.wd(<16 x i16>, <16 x i16>)\n"
    + _add_products(
        "%products = call <8 x i32> @llvm.x86.avx2.pmadd.wd(<16 x i16> %w, <16 x i16> %x)"
    )
)


def _products_by_halves(instruction: str) -> str:
    """For vectors of 128 bits, with an `instruction` that adds the products of neighbours."""
    function = f"<4 x i32> @llvm.{instruction}"
    return f"declare {function}(<8 x i16>, <8 x i16>)\n" + _add_products(
        _picked("w0", range(8), "w"),
        _picked("w1", range(8, 16), "w"),
        _picked("pair", range(8), "x"),
        f"%low = call {function}(<8 x i16> %w0, <8 x i16> %pair)",
        f"%high = call {function}(<8 x i16> %w1, <8 x i16> %pair)",
        _picked("products", range(8), "low", "<4 x i32>", "%high"),
    )


def _arm_half(half: int) -> list[str]:
    """Four of the sums. LLVM fuses each widening multiply with the addition that follows it."""
    lines = [_picked(f"sums{half}_0", range(4 * half, 4 * half + 4), "sums", "<8 x i32>")]
    for n in 0, 1:
        name = f"{half}_{n}"
        lines += [
            _picked(f"w{name}", range(4 * half, 4 * half + 4), f"w{n}", "<8 x i16>"),
            _picked(f"x{name}", [n] * 4, "x"),
            f"%product{name} = call {_SMULL}(<4 x i16> %w{name}, <4 x i16> %x{name})",
            f"%sums{half}_{n + 1} = add <4 x i32> %sums{name}, %product{name}",
        ]
    return lines


_SMULL = "<4 x i32> @llvm.aarch64.neon.smull.v4i32"
_ARM_PRODUCTS = "\n".join(
    [
        f"declare {_SMULL}(<4 x i16>, <4 x i16>)",
        f"{_PRODUCTS_HEAD} {{",
        _picked("w0", range(0, 16, 2), "w"),
        _picked("w1", range(1, 16, 2), "w"),
        *_arm_half(0),
        *_arm_half(1),
        _picked("out", range(8), "sums0_2", "<4 x i32>", "%sums1_2"),
        "ret <8 x i32> %out",
        "}\n",
    ]
)


@functools.cache
def _set_once(option: str) -> None:
    llvm.set_option("echocancel", option)


def machine_code(lowered: dict[str, bytes], platform: Platform, variant: str) -> bytes:
    """An object file with these entries, hidden. It calls nothing but the C library."""
    machine = _machine(platform, variant)
    module = llvm.parse_assembly(_own_functions(platform, variant))
    module.triple, module.data_layout = platform.triple, str(machine.target_data)
    for name, bitcode in lowered.items():
        part = llvm.parse_bitcode(bitcode)
        part.triple, part.data_layout = module.triple, module.data_layout
        _share_all_but(part, name)
        module.link_in(part)
    _keep_only(module, *lowered)
    for name in lowered:
        entry = module.get_function(name)
        entry.name = hidden_name(name, variant)
        entry.visibility = "hidden"

    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    # Unrolled loops would take longer to compile, and run no faster.
    tuning.loop_vectorization, tuning.loop_unrolling = True, False
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    return machine.emit_object(module)


def _own_functions(platform: Platform, variant: str) -> str:
    if platform == WASM:
        return _KEPT_DENORMALS + _products_by_halves("wasm.dot")
    if not platform.triple.startswith("x86_64"):
        return _KEPT_DENORMALS + _ARM_PRODUCTS
    if variant == "avx2":
        return _X86_DENORMALS + _AVX2_PRODUCTS
    return _X86_DENORMALS + _products_by_halves("x86.sse2.pmadd.wd")


def exports(lowered: dict[str, bytes], platform: Platform, variant: str) -> bytes:
    """An object file that exports these entries for Python, each as a jump to the hidden one."""
    storage = "dllexport" if platform.suffix == ".dll" else ""
    lines = []
    for name, bitcode in lowered.items():
        count = len(list(llvm.parse_bitcode(bitcode).get_function(name).arguments))
        words = ", ".join(f"i64 %word{n}" for n in range(count))
        hidden = hidden_name(name, variant)
        lines.append(f"declare hidden i64 @{hidden}({words})")
        lines.append(f"define {storage} i64 @{name}({words}) {{")
        lines.append(f"  %result = tail call i64 @{hidden}({words})\n  ret i64 %result\n}}")
    module = llvm.parse_assembly("\n".join(lines))
    module.triple = platform.triple
    return _machine(platform, variant).emit_object(module)


def _machine(platform: Platform, variant: str) -> llvm.TargetMachine:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    # Hoisted out of a loop that slides backwards, as the full-band filters' does, the checks for
    # overlapping arrays always fail, and the code that runs is the scalar one.
    _set_once("-hoist-runtime-checks=false")
    addresses = "static" if platform == WASM else "pic"
    return llvm.Target.from_triple(platform.triple).create_target_machine(
        *platform.cpus[variant], opt=2, reloc=addresses, codemodel="small"
    )


def _share_all_but(module: llvm.ModuleRef, entry: str) -> None:
    """A kernel that several entries call is then linked only once."""
    for thing in (*module.global_variables, *module.functions):
        if not thing.is_declaration and thing.name != entry and thing.linkage.name == "external":
            thing.linkage = "linkonce_odr"


def _keep_only(module: llvm.ModuleRef, *names: str) -> None:
    """All else becomes internal, so that numba's environments and pickled errors drop out."""
    for thing in (*module.global_variables, *module.functions):
        if not thing.is_declaration and thing.name not in names:
            thing.linkage = "internal"
