"""One bridge for each user who hears the agent, since each has a room and an echo of their own."""

from typing import Any

from ..samples import Audio
from ..stats import Stats, combined
from .bridge import Bridge

# A user has gone who sends nothing while the others' microphones send this much.
GONE_SECONDS = 30.0


class Listeners:
    """A user is any name. None stands for the only one, where nobody says whose the audio is."""

    def __init__(self, buffered_seconds: float, options: dict[str, Any]) -> None:
        self._settings = buffered_seconds, options
        self._waiting: Bridge | None = Bridge(*self._settings)  # It is for whoever is heard first.
        self._bridges: dict[str | None, Bridge] = {}
        self._missed: dict[str | None, float] = {}

    @property
    def stats(self) -> Stats:
        return combined([bridge.stats for bridge in self._all()])

    def play(self, audio: Audio, samplerate: int) -> None:
        for bridge in self._all():
            bridge.play(audio, samplerate)

    def interrupt(self) -> None:
        for bridge in self._all():
            bridge.interrupt()

    def clean(self, user: str | None, mic: Audio, samplerate: int) -> Audio:
        if user not in self._bridges:
            self._bridges[user] = self._waiting or self._all()[0].branch()
            self._waiting = None
        self._missed[user] = 0.0
        for other in [other for other in self._bridges if other != user]:
            self._missed[other] += len(mic) / samplerate
            if self._missed[other] > GONE_SECONDS:
                del self._bridges[other], self._missed[other]
        return self._bridges[user].clean(mic, samplerate)

    def _all(self) -> list[Bridge]:
        return [self._waiting] if self._waiting else list(self._bridges.values())
