"""Builds the C libraries, and on Linux the PipeWire plugin, from the kernels' object files."""

import dataclasses
import functools
from pathlib import Path

from echocancel import __version__, limits
from echocancel.compiled.handle import Handle, describe, symbol
from echocancel.native import built
from echocancel.pairing import pair, queue
from echocancel.stages import pipeline
from echocancel.stats import Stats

from . import images, linking
from .entries import FOR_C, PARTS
from .platforms import PLATFORMS, WASM, Platform, hidden_name

FLAGS = "-O2", "-std=gnu11", "-fPIC", "-fvisibility=hidden", "-fno-stack-protector", "-g0"
SHIM = built.HERE / "state.c", built.HERE / "echocancel.c", built.HERE / "pair.c", built.HANDOVER
# The fields of `struct kernels`, in their order.
ENTRIES = (
    pipeline.process,
    pipeline.report,
    pair.step,
    pair.report,
    queue.push,
    queue.interrupt,
    queue.unheard_frames,
    queue.dropped_frames,
)

states = functools.cache(images.c_source)


def build(name: str, objects: list[Path], folder: Path, native: bool) -> list[Path]:
    """`objects` hold the kernels, for each CPU of the platform `name`. Returns the new files."""
    platform = PLATFORMS[name]
    write_headers(folder, platform)
    objects = list(objects)
    for source in SHIM:
        objects.append(folder / f"{source.stem}.o")
        linking.compile_c(source, objects[-1], platform, native, *FLAGS, f"-I{folder}")
    made = [folder / file for file in built.library_names(name)]
    if name.startswith("windows"):
        naming = f"-Wl,--out-implib,{made[1]}"
    elif name.startswith("macos"):
        naming = f"-Wl,-install_name,@rpath/{made[0].name}"
    else:
        naming = f"-Wl,-soname,{made[0].name}"
    linking.link(objects, made[0], platform, native, naming)
    made.append(folder / built.STATIC)
    linking.archive(objects, made[-1], native)
    if name.startswith("linux"):
        plugin = [built.HERE / "pipewire_plugin.c", made[0]]
        # The process that loads the plugin brings libpipewire's functions.
        flags = *FLAGS, "-Wl,-rpath,$ORIGIN", "-Wl,-z,undefs"
        linking.link(plugin, folder / built.PLUGIN, platform, native, *flags)
        made.append(folder / built.PLUGIN)
    return made


def write_headers(folder: Path, platform: Platform) -> None:
    """Those that the shim includes."""
    (folder / "constants.h").write_text(_constants())
    kernels = _kernels(list(platform.cpus))
    (folder / "generated.h").write_text(kernels + states(swept=platform == WASM))


def _constants() -> str:
    values = {
        "VERSION": f'"{__version__}"',
        "BROKEN": pipeline.BROKEN,
        "KERNEL_STATS": len(dataclasses.fields(Stats)),
        "PAIR_REPORT": len(pair.Report._fields),
    }
    for name in "MIN_SAMPLERATE", "MAX_SAMPLERATE", "MAX_CHANNELS", "MAX_HOLDBACK_MS":
        values[name] = getattr(limits, name)
    for words in images.CANCELLER_WORDS, images.PAIR_WORDS:
        values |= {f"WORD_{name}": index for index, name in enumerate(words)}
    return "".join(f"#define {name} {value}\n" for name, value in values.items())


def _kernels(variants: list[str]) -> str:
    examples = {entry: given for part in FOR_C for entry, given in PARTS[part]()}
    lines = []
    for variant in variants:
        names = []
        for entry in ENTRIES:
            held = [Handle(each) if isinstance(each, tuple) else each for each in examples[entry]]
            names.append(hidden_name(symbol(entry.function, held), variant))
            lines.append(f"kernel{sum(len(describe(each)[1]) for each in held)} {names[-1]};")
        lines.append(f"static const struct kernels {variant} = {{{', '.join(names)}}};")
    return "\n".join(lines) + "\n"
