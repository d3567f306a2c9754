"""echocancel sdk"""

from . import arguments, console


def sdk(output: arguments.Folder, as_json: arguments.Json = False) -> None:
    """Write the C header, the library and its pkg-config file. They need no Python."""
    from ..native.sdk import write

    files = write(output)
    if as_json:
        console.print_json({"files": files})
    else:
        print("\n".join(map(str, files)))
