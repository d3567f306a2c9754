"""The test that `echocancel live` runs with built-in speech, and its verdict."""

import time
from dataclasses import dataclass

from ..live import LiveCanceller
from ..measuring.measure import measure
from ..measuring.measurement import Measurement
from ..measuring.observer import GOOD_DB
from ..pairing.tracked import Block
from . import console

QUIET_SECONDS = 8.0
MOST_SECONDS = 30.0  # A longer run is judged by its start.
LEAST_SECONDS = 3.0
NEAR_NOISE_DB = 6.0  # Echo that ends this near the room's noise is as gone as it can be.
GOOD_LOSS_DB = 6.0
DRAINING_SECONDS = 0.5  # The device still holds this much when the queue is empty.

ONLY_A_TEST = (
    "This is only a test: it plays built-in speech, and ends with it. For calls, run "
    "`echocancel live --reference-device system --virtual-mic`."
)
_TURN_UP = (
    "Turn the loudspeaker up, and check the devices with `echocancel devices`. With headphones "
    "there is no echo, and nothing to test."
)
_RAW_MIC = (
    "Switch off the system's own voice processing and sound effects, and lower the volume if the "
    "loudspeaker distorts."
)
_STAY_QUIET = "Run it again, and keep quiet until it asks you to talk."
_TALK = "To test your voice too, run it again and talk when it asks you to."
_COME_CLOSER = "Lower the loudspeaker's volume, or sit closer to the microphone."


@dataclass(frozen=True)
class Verdict:
    """A figure is None if the test could not show it."""

    loudspeaker_heard: bool
    far_end_erle_db: float | None
    echo_removed: bool | None
    voice_loss_db: float | None
    voice_kept: bool | None
    advice: list[str]

    def lines(self) -> list[str]:
        echo, voice = "not measured", "not heard"
        if self.far_end_erle_db is not None:
            enough = "good" if self.echo_removed else "too little"
            echo = f"{self.far_end_erle_db:.0f} dB removed: {enough}"
        if self.voice_loss_db is not None:
            kept = "kept" if self.voice_kept else "cut"
            voice = f"{kept}: it lost {max(self.voice_loss_db, 0):.1f} dB"
        return [
            f"Loudspeaker  {'heard' if self.loudspeaker_heard else 'not heard'}",
            f"Echo         {echo}",
            f"Your voice   {voice}",
            *(self.advice or ["All is well."]),
        ]


class SelfTest:
    """Owns the test's audio, and tells the user what to do as it goes."""

    def __init__(self, samplerate: int) -> None:
        self._samplerate = samplerate
        self._blocks: list[Block] = []
        self._seconds = 0.0
        self._prompts = {
            0.0: "Please keep quiet while the loudspeaker talks.",
            QUIET_SECONDS: "Now talk over it.",
        }

    def add(self, seconds: float, block: Block) -> None:
        for due in [due for due in self._prompts if due <= seconds]:
            console.note(self._prompts.pop(due))
        if seconds < MOST_SECONDS:
            self._blocks.append(block)
            self._seconds = seconds

    def verdict(self, echo_detected: bool) -> Verdict | None:
        """None if the test was stopped too soon."""
        if self._seconds < LEAST_SECONDS:
            return None
        mic, reference, out = Block.joined(self._blocks)
        return judge(measure(mic, out, reference, self._samplerate), echo_detected)

    def play_back(self, input_device: str | None, output_device: str | None) -> None:
        """What a listener would have heard."""
        with LiveCanceller(
            self._samplerate, input_device=input_device, output_device=output_device
        ) as player:
            player.play(Block.joined(self._blocks).out)
            while player.queued_seconds:
                player.read()
            time.sleep(DRAINING_SECONDS)


def judge(figures: Measurement, echo_detected: bool) -> Verdict:
    heard = echo_detected or figures.far_end_erle_db is not None
    losses = figures.double_talk_loss_db, figures.near_end_loss_db
    loss = max((each for each in losses if each is not None), default=None)
    removed = _removed(figures)
    kept = None if loss is None else loss <= GOOD_LOSS_DB
    advice = []
    if not heard:
        advice.append(_TURN_UP)
    elif removed is None:
        advice.append(_STAY_QUIET)
    elif not removed:
        advice.append(_RAW_MIC)
    if kept is None:
        advice.append(_TALK)
    elif not kept:
        advice.append(_COME_CLOSER)
    return Verdict(heard, figures.far_end_erle_db, removed, loss, kept, advice)


def _removed(figures: Measurement) -> bool | None:
    if figures.far_end_erle_db is None:
        return None
    if figures.residual_dbfs is None or figures.noise_dbfs is None:
        return figures.far_end_erle_db >= GOOD_DB
    at_noise = figures.residual_dbfs <= figures.noise_dbfs + NEAR_NOISE_DB
    return figures.far_end_erle_db >= GOOD_DB or at_noise
