"""Takes the mic out of a reference that a recorder has mixed it into, sample for sample."""

from collections.abc import Iterator

import numpy as np

from ..files.blocks import Cursor, resampled
from ..files.reading.reader import Recording
from ..samples import Audio, as_columns
from .search import STRETCH, Sighting
from .sketch import RATE

BLOCK_SECONDS = 0.1
BLOCKS_AT_ONCE = 10
LAG_SECONDS = 0.001  # A sighting is good to this.
ROUNDS = 8  # Of the fit, each of which gives more weight to the blocks without a far end.
BARE = 0.03  # A block that keeps under this share of the copy's power held nothing else.
LEAST_BARE_BLOCKS = 5
MISSING = 0.25  # A block with under this share of the copy's power lacks the copy.
MOST_MISSING_SHARE = 0.02


def without_the_mic(mic: Recording, reference: Recording, seen: Sighting) -> Recording | None:
    """None if the likeness that was `seen` runs the other way, as with echo over a wire."""
    lag = _exact_lag(mic, reference, seen)
    sums = np.concatenate([_sums(*pair) for pair in _pairs(mic, reference, lag)], axis=1)
    gains = _gains(*sums)
    mic_powers, products, reference_powers = sums
    copy = (gains**2 * mic_powers).sum(axis=1)
    whole = reference_powers.sum(axis=1)
    rest = whole - 2 * (gains * products).sum(axis=1) + copy
    heard = copy > 0
    # A mixed-in mic is there at all times, and now and then it is all that there is.
    always_there = np.sum(whole[heard] < MISSING * copy[heard]) <= MOST_MISSING_SHARE * heard.sum()
    sometimes_alone = np.sum(rest[heard] < BARE * copy[heard]) >= LEAST_BARE_BLOCKS
    far_end_talks = np.any(rest > copy)
    if not (always_there and sometimes_alone and far_end_talks):
        return None

    def blocks() -> Iterator[Audio]:
        for heard, played in _pairs(mic, reference, lag):
            copy = gains * heard
            rest = played - copy
            # What round-off or a codec leaves of the copy would still be the mic's own voice.
            rest[np.sum(rest**2, axis=(1, 2)) < BARE * np.sum(copy**2, axis=(1, 2))] = 0
            yield rest.reshape(-1, reference.channels)

    return reference.with_blocks(blocks)


def _exact_lag(mic: Recording, reference: Recording, seen: Sighting) -> int:
    """The frames of the reference by which the copy lies later in the mic."""
    rate = reference.samplerate
    rough = round(seen.offset * rate / RATE)
    reach = round(LAG_SECONDS * rate)
    length = STRETCH * rate // RATE
    start = round(seen.time * rate / RATE) - length // 2
    # Differences take out the bass, whose peak would be broad.
    heard = np.diff(Cursor(mic.mono(rate), start).take(length))
    played = np.diff(Cursor(reference.mono(rate), start - rough - reach).take(length + 2 * reach))
    return rough + reach - int(np.abs(np.correlate(played, heard)).argmax())


def _pairs(mic: Recording, reference: Recording, lag: int) -> Iterator[tuple[Audio, Audio]]:
    """Both in step, as [block, frame, channel]. Channels meet one by one if they can."""
    rate = reference.samplerate
    size = round(BLOCK_SECONDS * rate)
    if mic.channels == reference.channels:
        heard = Cursor(resampled(mic.blocks(), mic.samplerate, rate), lag, mic.channels)
    else:
        heard = Cursor(map(as_columns, mic.mono(rate)), lag, 1)
    played = Cursor(reference.blocks(), 0, reference.channels)
    for _ in range(0, reference.frames, BLOCKS_AT_ONCE * size):
        first, second = (c.take(BLOCKS_AT_ONCE * size) for c in (heard, played))
        yield first.reshape(BLOCKS_AT_ONCE, size, -1), second.reshape(BLOCKS_AT_ONCE, size, -1)


def _sums(heard: Audio, played: Audio) -> Audio:
    """[kind, block, channel]: the mic's power, the product, and the reference's power."""
    heard = np.broadcast_to(heard, played.shape)
    return np.array(
        [(a * b).sum(axis=1) for a, b in ((heard, heard), (heard, played), (played, played))]
    )


def _gains(mic_powers: Audio, products: Audio, reference_powers: Audio) -> Audio:
    """Least squares for each channel, with each block weighted by how little the last fit left."""
    rest = reference_powers
    for _ in range(ROUNDS):
        weights = 1 / (np.maximum(rest, 1e-9 * reference_powers) + 1e-30) * (reference_powers > 0)
        gains = (weights * products).sum(axis=0) / ((weights * mic_powers).sum(axis=0) + 1e-30)
        rest = reference_powers - 2 * gains * products + gains**2 * mic_powers
    return np.asarray(gains)
