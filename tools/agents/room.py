"""A loudspeaker with a queue, a room, a user, and the script of their call."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import correlate, fftconvolve

from echocancel import simulate
from echocancel.measuring.running import erle_between
from echocancel.resampler import Resampler

RATE = 24000  # of both frameworks' output
DELAY_SECONDS, LATE_SECONDS = 0.07, 0.06  # of the devices; and at most, of each start
SILENT = 1e-3  # a codec's silence is not quite zero
REPLY_SECONDS, CUT_IN_SECONDS, USER_SECONDS = 3.0, 1.5, 1.2


@dataclass
class Report:
    erles_db: list[float] = field(default_factory=list)  # of each stretch of the agent alone
    false_starts: int = 0  # of the framework's voice detector
    interruptions: int = 0
    noticed: int = 0


def pcm(audio: np.ndarray) -> bytes:
    return np.rint(audio.clip(-1, 1) * 32767).astype("<i2").tobytes()


def floats(data: bytes | memoryview) -> np.ndarray:
    return np.frombuffer(data, "<i2") / 32768


class Room:
    """Its clock is the microphone, which may run faster than real time."""

    def __init__(
        self,
        mic_rate: int,
        speed: float,
        seed: int = 0,
        delay_seconds: float = DELAY_SECONDS,
        buffer_seconds: float = 0.0,
    ) -> None:
        self._buffer, self._due = round(buffer_seconds * RATE), 0.0
        self._mic_rate, self._speed, self._rng = mic_rate, speed, np.random.default_rng(seed)
        self._path = np.pad(simulate.builtin_room(RATE, 300, seed), (int(delay_seconds * RATE), 0))
        self._ringing, self._resampler = np.zeros(len(self._path) - 1), Resampler(RATE, mic_rate)
        self._queue = self._voice = np.zeros(0)
        self._ticked = asyncio.Event()
        self._paused, self.now = False, 0.0
        self._mic: list[np.ndarray] = []
        self._alone: list[list[float]] = []  # spans in which only the agent is heard
        self._user: list[float] = []  # when the user started
        self.cleaned: list[np.ndarray] = []
        self.voice_starts: list[float] = []

    @property
    def queued_seconds(self) -> float:
        return len(self._queue) / RATE

    def play(self, audio: np.ndarray) -> None:
        self._queue = np.concatenate([self._queue if len(self._queue) else self._late(), audio])

    def clear(self) -> None:
        self._queue = np.zeros(0)

    def pause(self, paused: bool) -> None:
        if self._paused and not paused and len(self._queue):
            self._queue = np.concatenate([self._late(), self._queue])
        self._paused = paused

    async def until(self, condition: Callable[[], object]) -> None:
        while not condition():
            await self._ticked.wait()

    async def wait(self, seconds: float) -> None:
        end = self.now + seconds
        await self.until(lambda: self.now >= end)

    async def hear(self, seconds: float) -> bytes:
        # Across a line, the agent has a clock of its own, so this one must not fall behind.
        clock = asyncio.get_running_loop().time()
        self._due = (self._due if self._buffer and self._due else clock) + seconds / self._speed
        await asyncio.sleep(max(self._due - clock, 0.002))
        size = round(seconds * RATE)
        played = np.zeros(0) if self._paused else self._queue[:size]
        self._queue = self._queue[len(played) :]
        sound = fftconvolve(np.pad(played, (0, size - len(played))), self._path)
        sound[: len(self._ringing)] += self._ringing
        block, self._ringing = sound[:size] + 2e-4 * self._rng.standard_normal(size), sound[size:]
        block[: len(self._voice)] += self._voice[:size]
        self._note(np.abs(played).max(initial=0) > SILENT, len(self._voice) > 0, seconds)
        self._voice, self.now = self._voice[size:], self.now + seconds
        self._mic.append(self._resampler.process(block.astype(np.float32)))
        self._ticked.set()
        self._ticked.clear()
        return pcm(self._mic[-1])

    async def converse(self, replies: int, say: Callable[[np.ndarray], Awaitable[None]]) -> None:
        """The user cuts into every second reply."""
        agent, user = (
            simulate.at_level(simulate.builtin_speech(n, RATE), -22) for n in ("far", "near")
        )
        await self.wait(0.5)
        for number in range(replies):
            await say(self._excerpt(agent, REPLY_SECONDS * (1 + number % 2)))
            await self.wait(CUT_IN_SECONDS)
            if number % 2:
                self._voice = self._excerpt(user, USER_SECONDS)
                self._user.append(self.now)
            await self.wait(USER_SECONDS + 0.5)
            await self.until(lambda: np.abs(self._queue).max(initial=0) < SILENT)
            await self.wait(self._rng.uniform(1, 1.5))

    def report(self, received: np.ndarray | None = None, rate: int = 0) -> Report:
        """Across a line, the agent has `received` the mic at its own rate, and late."""
        mic, out, late = np.concatenate(self._mic), np.concatenate(self.cleaned), 0.0
        if received is not None:
            sent = Resampler(self._mic_rate, rate).process(mic)
            mic, late = received, (correlate(received, sent).argmax() - len(sent) + 1) / rate
        rate = rate or self._mic_rate
        out = out[rate // 50 :][: len(mic)]  # the canceller's latency
        heard = [
            [0 <= t - start < USER_SECONDS + 0.5 for t in self.voice_starts] for start in self._user
        ]
        return Report(
            [
                erle_between(mic, out, rate, max(start + late, 0), end + late - 0.04)
                for start, end in self._alone
                if end - start > 0.7
            ],
            len(self.voice_starts) - int(np.sum(heard)),
            len(self._user),
            sum(map(any, heard)),
        )

    def _late(self) -> np.ndarray:
        return np.zeros(self._buffer + self._rng.integers(int(LATE_SECONDS * RATE)))

    def _note(self, playing: bool, talking: bool, seconds: float) -> None:
        if playing and not talking:
            if not self._alone or self.now - self._alone[-1][1] > 0.5:
                self._alone.append([self.now, self.now])
            self._alone[-1][1] = self.now + seconds

    def _excerpt(self, speech: np.ndarray, seconds: float) -> np.ndarray:
        """The loudest of a few, so that it is not a pause."""
        size = int(seconds * RATE)
        starts = self._rng.integers(len(speech) - size, size=3)
        ramp = np.minimum(np.arange(size) / 120, 1)
        return max((speech[n : n + size] for n in starts), key=np.std) * ramp * ramp[::-1]
