"""Goes once through a call and the outputs that were made of it, and keeps their powers."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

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
from .talk import Talk

VOICE_HZ = 8000  # The voice's loss is taken up to here.
PLAIN = 10.0  # A band is plainly the voice's where the mic has this many times the echo's power.
STEPS_AT_ONCE = 5  # The canceller hands over a second at a time, from its own thread.
LISTENING = Options(mode="linear")  # It tells who talks, and leaves the voice whole.
# The powers of an output, for each row:
#   mic, out      of the mic and the output, in the band that both have
#   voice, kept   of the mic's bands that are plainly the voice's, and of what the output kept there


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

    def add(self, mic: Audio, mic_bands: Audio, voice_bands: Audio) -> None:
        audio = self._cursor.take(len(mic))
        self.energies.add(mic, audio)
        bands = spectra.below(self._analyser.add(audio), self.top_hz)
        voice = spectra.below(voice_bands, self.top_hz)
        self.rows.extend(
            mic=spectra.row_powers(spectra.below(mic_bands, self.top_hz)),
            out=spectra.row_powers(bands),
            voice=spectra.row_powers(voice),
            kept=spectra.row_powers(np.minimum(voice, bands[:, : voice.shape[1]])),
        )


@dataclass(frozen=True)
class Call:
    """All that is known of a call without looking at an output."""

    mic: Recording
    talk: Talk
    noise_power: float
    reference_powers: Audio | None  # For each row, as the reference meets the mic.
    notices: list[str]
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
        mic_bands, voice_bands = splitter.add(heard, error)
        for output in outputs:
            output.add(heard, mic_bands, voice_bands)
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
    fault = None
    if follower:
        notices += follower.vetted.repairs
        # A mic that is the reference itself is all echo, which can be measured.
        if not near and follower.vetted.relation.kind != Kind.IDENTICAL:
            fault = follower.vetted.fault
    return Call(mic, states, talk.noise_power(rows["rest"]), played, notices, fault), outputs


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
    """Finds the bands of the mic that are plainly the voice's.

    Its column `rest` is the mic less the true voice, or else less the echo estimate. The quietest
    moments of either are the room's noise.
    """

    def __init__(self, mic: Recording, near: Recording | None) -> None:
        self._near = _cursor(near, mic.samplerate, 0) if near else None
        self._mic = spectra.Analyser(mic.samplerate)
        self._voice = spectra.Analyser(mic.samplerate)
        self.rows = Columns()

    def add(self, mic: Audio, error: Audio) -> tuple[Audio, Audio]:
        """The mic's bands, and the voice's power where it is plain."""
        kept = error
        if self._near:
            near = self._near.take(len(mic))
            kept = near if near.shape == mic.shape else mixed(near)[:, None]
        mic_spectra = self._mic.transform(mic)
        kept_spectra = self._voice.transform(kept)
        heard = spectra.powers(mic_spectra)
        voice = spectra.powers(kept_spectra)
        other = spectra.powers(mic_spectra - kept_spectra)
        if self._near:
            self.rows.extend(mic=spectra.row_powers(heard), near=spectra.row_powers(voice))
            self.rows.extend(rest=spectra.row_powers(other))
            plain = voice * (voice > PLAIN * other)
        else:
            self.rows.extend(rest=spectra.row_powers(voice))
            plain = heard * (heard > PLAIN * _blurred(other))
        return heard, spectra.below(plain, VOICE_HZ)


def _blurred(bands: Audio) -> Audio:
    """The mean of each band and its neighbours. The estimate's own dips are not the echo's."""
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
