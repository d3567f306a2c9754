"""Keeps the microphone paired with the right place in the reference. Only the audio moves it."""

from ..engine import Engine
from ..samples import Audio
from ..stages.verdict.states import Hold
from ..stats import Fit
from .place import HEADROOM, PAST, Block, Place
from .searches import LONGEST_BLIND, NEAR, RANGE, Searches
from .states import CONDUCT, TABLE, Event, State

# All times are in seconds.
TICK = 0.04  # or up to twice that, so that no short block is cut
CERTAIN = 0.35  # a shorter stretch may be one vowel, which fits as well a pitch period away
OFTEN, RARELY = 0.4, 2.0  # between wide searches,
WEARY, WEARY_BLIND = 2 * RANGE, 5.0  # before and after so long in vain, with a path and without
KEPT = 5.0  # of the reference behind a place that was sure. Sound is not played twice

# A path's gain from which its place is right, from which it helps, and under which it is wrong
FITS, HELPS, HARMS = 4.0, 1.1, 0.8


class Tracker:
    """Not safe across threads. Append to `place.reference`, and `process` the microphone.

    Unless told to `follow` the audio, it keeps the place that it is given.
    """

    def __init__(self, engine: Engine, follow: bool = True, start: State = State.UNKNOWN) -> None:
        self.place, self._follow = Place(engine), follow
        self.searches, self._tick_frames = Searches(self.place), self.place.frames(TICK)
        self.state = start
        self._heard = 0.0  # seconds of sound in this state,
        self._stretch = 0.0  # since its last silence,
        self._since_wide = 0.0  # and since the last wide search
        self._sure_position: int | None = None
        self._ticked_at = 0
        self._hold(self.place.channel.fit())

    def process(self, mic: Audio, wait: bool = False) -> Block:
        """Takes floats. Told to `wait`, it stops where the reference ends."""
        place, tick, blocks = self.place, self._tick_frames, []
        while (count := min(len(mic), place.ahead) if wait else len(mic)) > 0:
            count = min(count, tick)
            blocks.append(place.process(mic[:count]))
            mic = mic[count:]
            if (elapsed := place.heard.end - self._ticked_at) >= tick:
                self._ticked_at += elapsed
                self._forget()
                if self._follow:
                    self._tick(elapsed / place.samplerate)
        return Block.joined(blocks)

    def tell(self, event: Event) -> None:
        """The one place in which the state changes."""
        if (state := TABLE[self.state].get(event)) is None:
            return
        self.state, self._heard, self._stretch = state, 0.0, 0.0
        self._since_wide *= state is not State.LOST  # music and prompts repeat, so nearby first
        self._hold(self.place.channel.fit()._replace(gain=0))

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
        self._heard += seconds * fit.audible
        self._since_wide += seconds * fit.audible
        self._stretch = (
            self._stretch + seconds if fit.audible or self.state is not State.PROPOSED else TICK
        )
        event = self._watch(fit) if self.state is State.SURE else self._seek(fit)
        if event in TABLE[self.state]:
            self.tell(event)
        elif self.state is not State.SURE:
            self._hold(fit)

    def _watch(self, fit: Fit) -> Event | None:
        place = self.place
        self._sure_position = place.position
        if fit.gain > FITS and fit.delay is not None:
            place.keep_in_reach(fit.delay)
        elif fit.audible and fit.gain < HARMS:
            return Event.HARM
        elif (
            fit.audible
            and fit.gain < HELPS
            and not fit.recognised
            and place.ahead > place.frames(NEAR)
        ):
            return Event.UNEXPLAINED
        return None

    def _seek(self, fit: Fit) -> Event | None:
        conduct, known = CONDUCT[self.state], fit.delay is not None
        if (known and fit.gain > FITS) or (self.state is State.GUESSED and fit.recognised):
            return (
                Event.FIT if self.state is not State.PROPOSED or self._stretch >= CERTAIN else None
            )
        if self._heard > conduct.timeout:
            return Event.TIMEOUT
        wide = self._since_wide >= (
            RARELY if self._heard > (WEARY if known else WEARY_BLIND) else OFTEN
        )
        if not (fit.audible and (wide or conduct.urgent) and self.place.reference.pieces):
            return None
        self._since_wide *= not wide
        if self.state is State.GUESSED:
            return Event.FIT if self.searches.blind(self._stretch) else None
        if self.searches.with_path(
            self._stretch, RANGE if wide else NEAR, self.state is State.PROPOSED
        ):
            return Event.FIT if self._stretch >= CERTAIN else None
        if wide and not (fit.recognised or (known and fit.detected)):
            self.searches.blind(LONGEST_BLIND)
        return None

    def _hold(self, fit: Fit) -> None:
        hold = CONDUCT[self.state].hold if self._fears_echo(fit) else Hold.NONE
        for channel in self.place.engine.channels:
            channel.hold(hold, greeting=self.state is State.GREETING)

    def _fears_echo(self, fit: Fit) -> bool:
        """Whether echo may be coming that the canceller is not ready for."""
        place = self.place
        if self._heard >= CONDUCT[self.state].hold_seconds or fit.gain >= FITS:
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
