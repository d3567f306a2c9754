"""Goes once through a call and the outputs that were made of it, and keeps their powers."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..aligning import vetting
from ..aligning.follower import Follower
from ..aligning.relation import Kind
from ..aligning.search import Search
from ..aligning.sketch import Sketch
from ..errors import InputError
from ..files.blocks import Cursor, resampled
from ..files.reading.reader import Recording
from ..options import Options
from ..parallel import Progress, meanwhile, read_ahead
from ..samples import Audio, joined, mixed
from . import spectra, talk
from .columns import Columns
from .energies import Energies
from .stretches import Stretches
from .talk import Talk

PLAIN = 10.0  # A band is plainly the voice's where the mic has this many times the echo's power.
PLAIN_ECHO = 60.0  # It is plainly the echo's where that has this many times the power of the rest.
STEPS_AT_ONCE = 5  # The canceller hands over a second at a time, from its own thread.
LISTENING = Options(mode="linear")  # It tells who talks, and leaves the voice whole.
# The powers of an output, for each row, and all in the band that it shares with the mic:
#   mic, out          of the mic and the output
#   voice, given      of the two in the bands that are plainly the voice's, for each octave
#   echo, echo_left   of the two in the bands that are plainly the echo's
#   beside_echo       of all that is not echo in those bands


class Split(NamedTuple):
    """Powers of the mic, as [hop, band]."""

    mic: Audio
    voice: Audio  # It is 0 where the voice is not plain.
    is_echo: Audio
    beside_echo: Audio


class Output:
    """Reads one output in step with the mic, and keeps its powers."""

    def __init__(self, recording: Recording, mic: Recording, delay_seconds: float | None) -> None:
        self.recording = recording
        self.delay_seconds = delay_seconds  # It is None if it could not be found.
        self.top_hz = min(recording.samplerate, mic.samplerate) / 2
        self.rows = Columns()
        self.energies = Energies(mic.samplerate)
        self._cursor = _cursor(recording, mic.samplerate, self.delay_seconds or 0)
        self._analyser = spectra.Analyser(mic.samplerate)

    def add(self, mic: Audio, split: Split) -> None:
        audio = self._cursor.take(len(mic))
        self.energies.add(mic, audio)
        out = spectra.below(self._analyser.add(audio), self.top_hz)
        heard, voice, is_echo, beside = (spectra.below(bands, self.top_hz) for bands in split)
        whole = {"mic": heard, "out": out, "echo": heard * is_echo, "echo_left": out * is_echo}
        whole["beside_echo"] = beside * is_echo
        self.rows.extend(**{name: spectra.row_powers(bands) for name, bands in whole.items()})
        for name, bands in ("voice", voice), ("given", out * (voice > 0)):
            for number, powers in enumerate(spectra.octave_powers(bands)):
                self.rows.extend(**{f"{name} {number}": powers})

    def octaves(self, name: str) -> Audio:
        """[octave, row]"""
        return np.array([self.rows[f"{name} {n}"] for n in range(len(spectra.OCTAVES_HZ))])


@dataclass(frozen=True)
class Call:
    """All that is known of a call without looking at an output."""

    mic: Recording
    talk: Talk
    noise_power: float
    octave_noise: Audio
    reference_powers: Audio | None  # For each row, as the reference meets the mic.
    notices: list[str]
    doubts: list[str]  # Warnings of the stretches in which the states may be wrong.
    fault: str | None  # Why echo cannot be told from a voice.


def walk(
    mic: Recording,
    outs: list[Recording],
    reference: Recording | None,
    near: Recording | None,
    offset_seconds: float | None = None,
    progress: Progress = lambda share: None,
    in_step: bool = False,
) -> tuple[Call, list[Output]]:
    """The states come from the true `near` voice if it is given, and else from our canceller.

    Outputs that are not known to be `in_step` with the mic have their delay found.
    """

    sketch = Sketch(mic)

    def find_delays(check: Callable[[], None]) -> list[float | None]:
        if in_step:
            return [0.0] * len(outs)
        return [Search(Sketch(out, check), sketch, check).steady_offset() for out in outs]

    with meanwhile(find_delays) as delays:
        follower = None
        if reference:
            vetted = vetting.vet(sketch, reference, offset_seconds)
            follower = Follower(mic, vetted, LISTENING, offset_seconds)
        outputs = [Output(out, mic, late) for out, late in zip(outs, delays.result(), strict=True)]
    rate = mic.samplerate
    listener = talk.Listener(rate, follower.vetted.relation.sighted if follower else ())
    splitter = _Splitter(mic, near)
    frames = 0
    for heard, error in _blocks(mic, follower, listener):
        split = splitter.add(heard, error)
        for output in outputs:
            output.add(heard, split)
        frames += len(heard)
        progress(frames / mic.frames)

    rows = splitter.rows
    if near:
        _check_true_voice(near, mic, rows)
        states = talk.from_true_voice(rows["near"], rows["rest"], spectra.row_frames(rate) / rate)
    else:
        states = listener.talk()
    played = listener.reference_powers() if reference else None
    notices = [notice for file in (mic, reference, near) if file for notice in file.notices]
    fault, doubts = None, []
    if follower:
        notices += follower.vetted.repairs
        # A mic that is the reference itself is all echo, which can be measured.
        if not near and follower.vetted.relation.kind != Kind.IDENTICAL:
            fault = follower.vetted.fault
        if not near and not fault and states.has_echo and played is not None:
            stretches = Stretches(rows["mic"], rows["rest"], mic.seconds)
            doubts = stretches.doubts(states, follower.map, played)
    noise = talk.noise_power(rows["rest"])
    octave_noise = [talk.noise_power(rows[f"rest {n}"]) for n in range(len(spectra.OCTAVES_HZ))]
    return Call(mic, states, noise, np.array(octave_noise), played, notices, doubts, fault), outputs


def talk_of(mic: Recording, vetted: vetting.Vetted, offset_seconds: float | None) -> Talk:
    """Only the states, for a run whose own canceller cannot tell them."""
    listener = talk.Listener(mic.samplerate, vetted.relation.sighted)
    for step in Follower(mic, vetted, LISTENING, offset_seconds).steps(mic.blocks()):
        listener.add(step)
    return listener.talk()


def _blocks(
    mic: Recording, follower: Follower | None, listener: talk.Listener
) -> Iterator[tuple[Audio, Audio]]:
    """The mic, and what our linear mode leaves of it."""
    if not follower:
        yield from ((block, block) for block in mic.blocks())
        return
    steps = follower.steps(mic.blocks())
    batches = iter(lambda: list(itertools.islice(steps, STEPS_AT_ONCE)), [])
    for batch in read_ahead(batches):
        for step in batch:
            listener.add(step)
        yield joined([step.mic for step in batch]), joined([step.out for step in batch])


class _Splitter:
    """Finds the bands of the mic that are plainly the voice's, and those that are the echo's.

    Its column `rest` is the mic less the true voice, or else less the echo estimate. The quietest
    moments of either are the room's noise.
    """

    def __init__(self, mic: Recording, near: Recording | None) -> None:
        self._near = _cursor(near, mic.samplerate, 0) if near else None
        self._mic = spectra.Analyser(mic.samplerate)
        self._voice = spectra.Analyser(mic.samplerate)
        self.rows = Columns()

    def add(self, mic: Audio, error: Audio) -> Split:
        kept = error
        if self._near:
            near = self._near.take(len(mic))
            kept = near if near.shape == mic.shape else mixed(near)[:, None]
        mic_spectra = self._mic.transform(mic)
        kept_spectra = self._voice.transform(kept)
        heard = spectra.powers(mic_spectra)
        voice = spectra.powers(kept_spectra)
        other = spectra.powers(mic_spectra - kept_spectra)
        rest = other if self._near else voice
        self.rows.extend(mic=spectra.row_powers(heard), rest=spectra.row_powers(rest))
        self.rows.extend(**{f"rest {n}": p for n, p in enumerate(spectra.octave_powers(rest))})
        if self._near:
            self.rows.extend(near=spectra.row_powers(voice))
            plain = voice * (voice > PLAIN * other)
        else:
            plain = heard * (heard > PLAIN * _blurred(other))
        return Split(heard, plain, other > PLAIN_ECHO * _blurred(voice), voice)


def _blurred(bands: Audio) -> Audio:
    """The mean of each band and its neighbours. An estimate's own dips are mere chance."""
    blurred = bands.copy()
    blurred[:, 1:] += bands[:, :-1]
    blurred[:, :-1] += bands[:, 1:]
    return blurred / 3


def _check_true_voice(near: Recording, mic: Recording, rows: Columns) -> None:
    """Taking the true voice out of the mic must take away about its whole power."""
    voice = float(rows["near"].sum())
    taken = float(rows["mic"].sum() - rows["rest"].sum())
    if not math.isclose(taken, voice, rel_tol=0.3, abs_tol=0.01 * float(rows["mic"].sum())):
        raise InputError(
            f"{near.name} is not the voice as it lies in {mic.name}: its time, level or room "
            "differs. Give the near.wav that `simulate` writes, or leave --near out."
        )


def _cursor(recording: Recording, samplerate: int, start_seconds: float) -> Cursor:
    blocks = resampled(recording.blocks(), recording.samplerate, samplerate)
    return Cursor(blocks, round(start_seconds * samplerate), recording.channels)
