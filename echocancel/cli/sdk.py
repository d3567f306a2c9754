"""echocancel sdk"""

from typing import Annotated

import typer

from . import arguments, console


def sdk(
    output: arguments.Folder,
    rust: Annotated[bool, typer.Option("--rust", help="Also write a crate, in rust/.")] = False,
    as_json: arguments.Json = False,
) -> None:
    """Write the C header, the libraries and their pkg-config file. They need no Python."""
    from ..native.sdk import write

    files = write(output, rust)
    if as_json:
        console.print_json({"files": files})
    else:
        print("\n".join(map(str, files)))
