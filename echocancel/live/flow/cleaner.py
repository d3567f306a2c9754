"""Turns what a rig's inputs have recorded into cleaned blocks."""

import numpy as np

from ...engine import Engine
from ...errors import DeviceError
from ...pairing.tracked import Block
from ...samples import Audio
from ..backends.protocols import Input
from ..rig import Rig
from .choice import Choice
from .intake import Intake
from .sources import Loopback, clean_duplex

MOST_LAG_SECONDS = 0.5  # A reference device that claims more is not believed.
NOTE_SECONDS = 0.25  # The time between looks at how the chosen reference does.
NOTHING: Audio = np.zeros(0, np.float32)


class Cleaner:
    """Owns the pairing, which outlives any device. For the audio thread."""

    def __init__(self, engine: Engine, holdback_ms: float) -> None:
        self.intake = Intake(engine.samplerate)
        self.choice = Choice(engine.samplerate)
        self.loopback = Loopback(engine)
        self.unheard_seconds = 0.0  # Silence that stood in for a microphone that had gone.
        self._engine = engine
        self._holdback_seconds = holdback_ms / 1000
        self._paired: tuple[object, ...] = ()  # If any of it changes, the streams have jumped.
        self._unnoted_frames = 0
        self._mic_was_open = False  # Since the last rest. The time that opening takes is no loss.

    def step(self, rig: Rig, elapsed: float) -> Block | None:
        """Clean whatever has come in the `elapsed` seconds since the last step."""
        mic = rig.microphone
        if mic is None:
            return self._silence(rig, elapsed)
        self._mic_was_open = True
        if rig.references == (mic,):
            arrived = self.intake.drain([mic])
            return clean_duplex(self._engine, arrived[0]) if arrived else None
        # The mic is drained first, so that the reference is never the staler of the two.
        if not (arrived := self.intake.drain([mic, *rig.references])):
            return None
        heard = arrived[0][:, 0]
        played = {each.name: audio for each, audio in zip(rig.references, arrived[1:], strict=True)}
        self._choose(heard, played)
        reference = next((each for each in rig.references if each.name == self.choice.chosen), None)
        self._pair(mic, reference)
        block = self.loopback.clean(heard, _sound(played[reference.name]) if reference else NOTHING)
        # Our own sound may well come straight back, as on a loopback that is being measured.
        if self.loopback.hears_a_copy and not rig.loudspeaker and not self.choice.reject():
            raise DeviceError(
                "The reference is the microphone itself, so your voice was being removed as echo. "
                "Use the reference device 'system', or one that carries what is played."
            )
        return block

    def _choose(self, heard: Audio, played: dict[str, Audio]) -> None:
        self._unnoted_frames += len(heard)
        if self._unnoted_frames > NOTE_SECONDS * self._engine.samplerate:
            self._unnoted_frames = 0
            self.choice.note(self._engine.stats())
        self.choice.update(heard, played)

    def _pair(self, mic: Input, reference: Input | None) -> None:
        restarts = mic.restarts + (reference.restarts if reference else 0)
        paired = mic, reference, restarts, self.intake.skipped_seconds
        if paired != self._paired:
            self._paired = paired
            lag = reference.latency - mic.latency if reference else 0.0
            self.loopback.start_anew(self._holdback_seconds + min(max(lag, 0), MOST_LAG_SECONDS))

    def _silence(self, rig: Rig, elapsed: float) -> Block:
        if self._paired:
            self._paired = ()
            self.loopback.rest()
        for reference in rig.references:
            reference.read(reference.ring.unread)
        self._mic_was_open &= not rig.resting
        if self._mic_was_open:
            self.unheard_seconds += elapsed
        zeros = np.zeros(round(elapsed * self._engine.samplerate), np.float32)
        return Block(zeros, zeros, zeros)


def _sound(frames: Audio) -> Audio:
    """Mono as (frames,), or stereo."""
    return frames[:, 0] if frames.shape[1] == 1 else frames
