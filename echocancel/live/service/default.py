"""Makes the plugin's microphone the default, and brings the former one back.

The Python service does that itself, at each start and end. The plugin cannot, so it is done once,
and the session manager remembers it.
"""

from contextlib import closing
from pathlib import Path

from ..backends.pulse.names import SOURCE
from ..backends.pulse.server import Server
from . import plugin


def take(former: str) -> None:
    _record().write_text(former, encoding="utf-8")
    with closing(Server()) as server:
        if SOURCE in server.world.sources:
            server.set_default_source(SOURCE)


def give_back() -> None:
    """While ours still runs. A default that the user has chosen since then stays."""
    if not _record().exists():
        return
    former = _record().read_text(encoding="utf-8")
    with closing(Server()) as server:
        world = server.world
        chosen_since = SOURCE in world.sources and world.default_source != SOURCE
        if former in world.sources and not chosen_since:
            server.set_default_source(former)
    _record().unlink()


def _record() -> Path:
    """It holds the source's name, and nothing else."""
    return plugin.folder() / "former-default.txt"
