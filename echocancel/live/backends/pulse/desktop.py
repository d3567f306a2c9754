"""Says which of the sound server's devices are ours to use, through all that happens in a day."""

import os

from ....errors import DeviceError
from ...remedies import remedy
from . import names
from .names import FEED, SOURCE
from .server import Server
from .world import MONITOR, World


class Desktop:
    """Remembers the last microphone. For the control thread.

    Args:
        named: The microphone that the user has chosen, or None to follow the default.
        cable: An output that gets our cleaned audio.
    """

    def __init__(self, server: Server, named: str | None = None, cable: str | None = None) -> None:
        self.server = server
        self._named = named
        self._own_outputs = FEED, cable
        self._last_microphone = ""

    def microphone(self) -> str:
        """The default, unless that is ours, or the loudspeaker's own sound."""
        if self._named:
            return self._named
        world = self.server.world
        unfit = SOURCE, FEED + MONITOR, world.default_sink + MONITOR
        likeliest = (
            os.environ.get("PULSE_SOURCE") or world.default_source,
            self._last_microphone,
            names.last_microphone(world),
            *(name for name in world.sources if not name.endswith(MONITOR)),
        )
        for name in likeliest:
            if name in world.sources and name not in unfit:
                self._last_microphone = name
                return name
        raise DeviceError(
            "The sound server has no microphone to clean. Plug one in, or name one from "
            "`echocancel devices` as the input device."
        )

    def loudspeakers(self) -> list[str]:
        """The default output, and then every other that a program plays into."""
        if only := os.environ.get(names.OUTPUT_VARIABLE):
            return [only]
        world = self.server.world
        playing = [name for name in world.sinks if world.playing_into(name)]
        found = dict.fromkeys([world.default_sink, *playing])
        usable = [name for name in found if self.may_sound(world, name)]
        if not usable:
            raise DeviceError(f"Cannot record what this computer plays. {remedy('system')}")
        return usable

    def may_sound(self, world: World, sink: str) -> bool:
        """It cannot be a loudspeaker if it takes our own audio, or feeds the microphone."""
        if sink not in world.sinks or sink in self._own_outputs:
            return False
        microphone = self._named or self._last_microphone or world.default_source
        return sink == world.default_sink or sink + MONITOR not in world.origins(microphone)
