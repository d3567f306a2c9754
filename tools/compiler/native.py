"""Builds the C library, and on Linux the PipeWire plugin, from the kernels' own object files."""

import dataclasses
import functools
from pathlib import Path

from echocancel import __version__
from echocancel.compiled.handle import Handle, symbol
from echocancel.native import built
from echocancel.stages import pipeline
from echocancel.stats import Stats

from . import images, linking
from .entries import PARTS
from .platforms import PLATFORMS, hidden_name

FLAGS = "-O2", "-std=gnu11", "-fPIC", "-fvisibility=hidden", "-fno-stack-protector"

states = functools.cache(images.c_source)


def build(name: str, objects: list[Path], folder: Path, native: bool) -> list[Path]:
    """`objects` hold the stages, for each CPU of the platform `name`. Returns the new files."""
    platform = PLATFORMS[name]
    (folder / "generated.h").write_text(_kernels(list(platform.cpus)) + states())
    made = [folder / file for file in built.library_names(name)]
    if name.startswith("windows"):
        naming = f"-Wl,--out-implib,{made[1]}"
    elif name.startswith("macos"):
        naming = f"-Wl,-install_name,@rpath/{made[0].name}"
    else:
        naming = f"-Wl,-soname,{made[0].name}"
    shim = [built.HERE / "echocancel.c", *objects]
    linking.link(shim, made[0], platform, native, *FLAGS, f"-I{folder}", naming)
    if name.startswith("linux"):
        plugin = [built.HERE / "pipewire_plugin.c", made[0]]
        # The process that loads the plugin brings libpipewire's functions.
        flags = *FLAGS, "-Wl,-rpath,$ORIGIN", "-Wl,-z,undefs"
        linking.link(plugin, folder / built.PLUGIN, platform, native, *flags)
        made.append(folder / built.PLUGIN)
    return made


def _kernels(variants: list[str]) -> str:
    symbols = {
        entry: symbol(entry.function, [Handle(state), *others])
        for entry, (state, *others) in PARTS["stages"]()
    }
    lines = [
        f'#define VERSION "{__version__}"',
        f"#define BROKEN {pipeline.BROKEN}",
        f"#define KERNEL_STATS {len(dataclasses.fields(Stats))}",
    ]
    for variant in variants:
        process = hidden_name(symbols[pipeline.process], variant)
        report = hidden_name(symbols[pipeline.report], variant)
        lines.append(f"process_kernel {process};")
        lines.append(f"stats_kernel {report};")
        lines.append(f"static const struct kernels {variant} = {{{process}, {report}}};")
    return "\n".join(lines) + "\n"
