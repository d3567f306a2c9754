"""Build the page of samples/web, into dist/web, and serve it: python -m tools.web

The folder is a whole site, which any static host with https can serve.
"""

import argparse
import contextlib
import functools
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import ClassVar

import soundfile

from echocancel import simulate

from .compiler import npm

SPEECH_RATE = 16000
SPEECH_DBFS = -22  # This is about as loud as a call, and its peaks stay under full scale.


class Handler(SimpleHTTPRequestHandler):
    """Serves a folder in silence."""

    # Python takes the others from the system, and Windows often calls scripts plain text.
    extensions_map: ClassVar = {".js": "text/javascript", ".wasm": "application/wasm"}

    def log_message(self, *arguments: object) -> None:
        pass


def build(folder: Path) -> Path:
    for name, content in npm.contents().items():
        file = folder / "package" / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
    shutil.copytree(npm.ROOT / "samples" / "web", folder, dirs_exist_ok=True)
    speech = simulate.at_level(simulate.builtin_speech("far", SPEECH_RATE), SPEECH_DBFS)
    soundfile.write(folder / "speech.wav", speech, SPEECH_RATE)
    return folder


@contextlib.contextmanager
def served(folder: Path, port: int = 0) -> Iterator[str]:
    """Gives its address, which only this machine can reach. Port 0 is any that is free."""
    handler = functools.partial(Handler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", port), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.web", description=__doc__)
    parser.add_argument("--port", type=int, default=8000)
    port = parser.parse_args().port
    print("Building. The first time takes about a minute.", flush=True)
    folder = build(npm.ROOT / "dist" / "web")
    try:
        with served(folder, port) as address, contextlib.suppress(KeyboardInterrupt):
            print(f"Open {address} in a browser. Ctrl-C stops serving {folder}.", flush=True)
            while True:
                time.sleep(1)
    except (OSError, OverflowError) as error:
        sys.exit(f"Error: Port {port} cannot be used ({error}). Give another with --port.")


if __name__ == "__main__":
    main()
