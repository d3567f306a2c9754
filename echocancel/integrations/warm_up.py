"""Gets the kernels ready without holding up the caller's event loop."""

import logging
import subprocess
import sys
import threading
from concurrent.futures import Future
from pathlib import Path

from ..canceller import EchoCanceller
from ..options import Options

logger = logging.getLogger("echocancel")

_COMPILE = (
    "import sys; sys.path.insert(0, sys.argv[1]); import echocancel as e; e.EchoCanceller(16000)"
)
_started: dict[str, Future[None]] = {}


def warm_up(options: Options) -> Future[None]:
    """Done once a canceller with these options can be made at once."""
    kernels = options.algorithm if options.mode == "textbook" else "stages"
    ready = _started.setdefault(kernels, new := Future[None]())
    if ready is new:
        threading.Thread(target=_load, args=[options, new], name="echocancel", daemon=True).start()
    return ready


def _load(options: Options, ready: Future[None]) -> None:
    try:
        from ..compiled.jit import is_cached
        from ..stages import pipeline

        # In another process, since a compiler on this one's GIL would starve the audio.
        if not is_cached(pipeline.process) and not hasattr(sys, "frozen"):
            command = [sys.executable, "-c", _COMPILE, str(Path(__file__).parents[2])]
            subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        EchoCanceller(16000, **vars(options))
    except Exception as error:
        logger.exception("echocancel cannot start, so the mic stays muted while the agent speaks.")
        ready.set_exception(error)
    else:
        ready.set_result(None)
