"""echocancel compile"""

from ..errors import EchoCancelError
from . import arguments, console


def compile(as_json: arguments.Json = False) -> None:
    """Compile all that full mode, linear mode and `live` need, as when building an image.

    The result holds for this kind of CPU. NUMBA_CACHE_DIR chooses where it is kept.
    """
    from ..canceller import EchoCanceller
    from ..compiled import jit
    from ..live import rings
    from ..stages import pipeline

    console.announce_compilation()
    EchoCanceller(16000)
    rings.callback()
    if not jit.is_cached(pipeline.process):
        raise EchoCancelError(
            "The compiled kernels could not be saved. Set NUMBA_CACHE_DIR to a folder that can be "
            "written, and check that the disk has space."
        )
    folder = jit.cache_folder(pipeline.process).parent
    if as_json:
        console.print_json({"cache": folder})
    else:
        print(f"The kernels are ready in {folder}")
