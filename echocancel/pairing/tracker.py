"""Keeps the microphone paired with the right place in the reference. Only the audio moves it."""

from ..engine import Engine
from ..samples import Audio
from ..stages.verdict.states import Doubt
from ..stats import Fit
from .place import HEADROOM, PAST, Block, Place
from .searches import LONGEST_BLIND, NEAR, RANGE, Searches
from .states import CONDUCT, TABLE, Event, State

# All times are in seconds.
TICK = 0.04  # The time between looks. It may be up to twice that, so that no short block is cut.
CERTAIN = 0.35  # A shorter stretch may be one vowel, which fits as well a pitch period away.
OFTEN = 0.4  # The time between wide searches at first.
RARELY = 2.0  # The time between them once they have long been in vain.
IN_VAIN = 2 * RANGE  # With a known path, that is after so much sound.
IN_VAIN_BLIND = 5.0  # With none it is sooner, since there may be no echo at all.
KEPT = 5.0  # So much of the reference stays behind a place that was sure. None is played twice.

FITS = 4.0  # A path that removes this ratio of power is at the right place.
HELPS = 1.1  # A path that removes less explains nothing of the mic.
HARMS = 0.8  # A path that makes the mic this much louder is at the wrong place.


class Tracker:
    """Owns the place and its state. Append to `place.reference`, and `process` the microphone.

    One thread at a time may call it. Unless told to `follow` the audio, it keeps the place that it
    is given.
    """

    def __init__(self, engine: Engine, follow: bool = True, start: State = State.UNKNOWN) -> None:
        self.place = Place(engine)
        self.searches = Searches(self.place)
        self.state = start
        self._follow = follow
        self._tick_frames = self.place.frames(TICK)
        self._heard = 0.0  # The seconds of the mic's sound in this state.
        self._stretch = 0.0  # The seconds of the mic that a search may use.
        self._since_wide = 0.0  # The seconds of its sound since the last wide search.
        self._sure_position: int | None = None
        self._ticked_at = 0
        self._report_doubt(self.place.channel.fit())

    def process(self, mic: Audio, wait: bool = False) -> Block:
        """Takes floats. Told to `wait`, it stops where the reference ends."""
        place = self.place
        blocks = []
        while (count := min(len(mic), place.ahead) if wait else len(mic)) > 0:
            count = min(count, self._tick_frames)
            blocks.append(place.process(mic[:count]))
            mic = mic[count:]
            elapsed = place.heard.end - self._ticked_at
            if elapsed >= self._tick_frames:
                self._ticked_at += elapsed
                self._forget()
                if self._follow:
                    self._tick(elapsed / place.samplerate)
        return Block.joined(blocks)

    def tell(self, event: Event) -> None:
        """The one place in which the state changes."""
        state = TABLE[self.state].get(event)
        if state is None:
            return
        self.state = state
        self._heard = 0.0
        self._stretch = 0.0
        if state is State.LOST:  # Music and prompts repeat, so the search starts nearby.
            self._since_wide = 0.0
        self._report_doubt(self.place.channel.fit()._replace(gain=0))

    def cut(self, unsure: int) -> None:
        """Drop the reference that waits. So many frames of it stay, until a push replaces them."""
        place = self.place
        place.reference.cut(place.position + unsure)
        place.reference.end = min(place.reference.end, place.position)
        self.searches.locator.forget()

    def _tick(self, seconds: float) -> None:
        if not self.place.reference.pieces and not CONDUCT[self.state].urgent:
            return  # Nothing has been played of late, so there is no place to keep or to find.
        fit = self.place.channel.fit()
        if fit.audible:
            self._heard += seconds
            self._since_wide += seconds
        if fit.audible or self.state is not State.PROPOSED:
            self._stretch += seconds
        else:  # The proposed sound has yet to be heard.
            self._stretch = TICK
        event = self._watch(fit) if self.state is State.SURE else self._seek(fit)
        if event in TABLE[self.state]:
            self.tell(event)
        elif self.state is not State.SURE:
            self._report_doubt(fit)

    def _watch(self, fit: Fit) -> Event | None:
        place = self.place
        self._sure_position = place.position
        if fit.gain > FITS and fit.delay is not None:
            place.keep_in_reach(fit.delay)
            return None
        if not fit.audible:
            return None
        if fit.gain < HARMS:
            return Event.HARM
        if fit.gain < HELPS and not fit.recognised and place.ahead > place.frames(NEAR):
            return Event.UNEXPLAINED
        return None

    def _seek(self, fit: Fit) -> Event | None:
        conduct = CONDUCT[self.state]
        known = fit.delay is not None
        if (known and fit.gain > FITS) or (self.state is State.GUESSED and fit.recognised):
            too_soon = self.state is State.PROPOSED and self._stretch < CERTAIN
            return None if too_soon else Event.FIT
        if self._heard > conduct.timeout:
            return Event.TIMEOUT
        in_vain = self._heard > (IN_VAIN if known else IN_VAIN_BLIND)
        wide = self._since_wide >= (RARELY if in_vain else OFTEN)
        if fit.audible and (wide or conduct.urgent) and self.place.reference.pieces:
            return self._search(fit, wide)
        return None

    def _search(self, fit: Fit, wide: bool) -> Event | None:
        if wide:
            self._since_wide = 0.0
        if self.state is State.GUESSED:
            return Event.FIT if self.searches.blind(self._stretch) else None
        reach = RANGE if wide else NEAR
        if self.searches.with_path(self._stretch, reach, proposed=self.state is State.PROPOSED):
            return Event.FIT if self._stretch >= CERTAIN else None
        has_the_echo = fit.recognised or (fit.delay is not None and fit.detected)
        if wide and not has_the_echo:
            self.searches.blind(LONGEST_BLIND)
        return None

    def _report_doubt(self, fit: Fit) -> None:
        stands = self.state is State.GREETING or self._fears_echo(fit)
        doubt = CONDUCT[self.state].doubt if stands else Doubt.NONE
        for channel in self.place.engine.channels:
            channel.report_doubt(doubt)

    def _fears_echo(self, fit: Fit) -> bool:
        """Whether echo may be coming that the canceller is not ready for."""
        place = self.place
        if self._heard >= CONDUCT[self.state].doubt_seconds or fit.gain >= FITS:
            return False
        if not fit.detected and self.state is not State.GUESSED:
            return False
        start = place.position - place.frames(HEADROOM) - round(fit.delay or 0)
        return not place.reference.is_silent(start, place.position + place.frames(HEADROOM))

    def _forget(self) -> None:
        place = self.place
        place.heard.forget(place.heard.end - place.frames(LONGEST_BLIND))
        oldest = place.position - place.frames(RANGE)
        if self._sure_position is not None:
            oldest = max(oldest, min(self._sure_position, place.position) - place.frames(KEPT))
        place.reference.forget(oldest - place.frames(PAST))
