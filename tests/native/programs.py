"""Builds and runs programs against what `echocancel sdk` has written."""

import os
import shutil
import subprocess
import sys

from ..needs import need

STRICT = "-Wall", "-Wextra", "-Werror", "-pedantic"


def printed(*command, **more):
    need(shutil.which(command[0]), str(command[0]))
    return subprocess.check_output(list(map(str, command)), text=True, **more)


def compiled(sdk, source, *compiler):
    """Against the shared library."""
    need(sys.platform != "win32", "a Unix compiler")
    environment = os.environ | {"PKG_CONFIG_PATH": str(sdk / "lib" / "pkgconfig")}
    flags = printed("pkg-config", "--cflags", "--libs", "echocancel", env=environment).split()
    program = sdk / f"{source.stem}-{compiler[0]}"
    printed(*compiler, *STRICT, source, *flags, "-o", program)
    return program


def linked_statically(sdk, source, program, *flags):
    need(sys.platform != "win32", "a Unix compiler")
    library = sdk / "lib" / "libechocancel.a"
    include = f"-I{sdk / 'include'}"
    printed("cc", *STRICT, *flags, include, source, library, "-lm", "-pthread", "-o", program)
    return program
