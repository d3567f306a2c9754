"""Has hatchling compile the kernels whenever pip builds the package."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

sys.path.insert(0, str(Path(__file__).parents[2]))

from echocancel.compiled import library
from tools.compiler import linking
from tools.compiler.platforms import PLATFORMS

FOREIGN = os.environ.get("ECHOCANCEL_WHEEL_PLATFORM")  # `wheels` sets it


class KernelsHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return [] if linking.system_linker() and not FOREIGN else [linking.ZIG]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        name = FOREIGN or library.platform()
        command = [sys.executable, "-m", "tools.compiler", "--platform", name]
        if subprocess.run(command + ["--portable"] * bool(FOREIGN), cwd=self.root).returncode:
            sys.exit("The kernels could not be compiled. The cause is above.")
        tag = PLATFORMS[name].tag
        if not FOREIGN and name.startswith("linux"):  # it may need this machine's C library
            tag = sysconfig.get_platform().replace("-", "_")
        build_data.update(tag=f"py3-none-{tag}", pure_python=False)
        if version != "editable":
            folder = library.BUILT / name
            build_data["force_include"][str(folder)] = folder.relative_to(
                library.PACKAGE.parent
            ).as_posix()
