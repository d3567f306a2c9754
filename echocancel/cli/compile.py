"""echocancel compile"""

from . import arguments, console


def compile(as_json: arguments.Json = False) -> None:
    """Check the kernels. They were compiled when echocancel was installed."""
    from ..compiled import library

    library.load()
    file = library.path()
    if as_json:
        console.print_json({"cache": file.parent, "library": file})
    else:
        print(f"There is nothing to do: the kernels were compiled at installation, into {file}")
