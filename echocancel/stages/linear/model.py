"""The linear half: finds the echo, models its path, and gathers the evidence for the verdict."""

from typing import NamedTuple

from ...compiled.kernels import inline, kernel
from ...compiled.tiles import Tiles
from ..bands import filterbank, intake
from ..bands.filterbank import FilterBank
from ..timing import alignment, correlogram, delay, drift, onset, playback, precedence
from ..units import HOPS_PER_WINDOW, STRIDE
from . import benefit, leak, memory, mismatch, second, subband_filter


class EchoModel(NamedTuple):
    """The state of every stage in `timing` and `linear`."""

    onset: onset.Onset
    search: delay.DelaySearch
    playback: playback.Playback
    precedence: precedence.Precedence
    aligned: alignment.Alignment
    drift: drift.Drift
    filter: subband_filter.SubbandFilter
    mismatch: mismatch.Mismatch
    leak: leak.Leak
    memory: memory.Memory
    second: second.Second
    benefit: benefit.Benefit


def create(bank: FilterBank, algorithm: str, order: int, tail_seconds: float) -> EchoModel:
    adaptive = subband_filter.create(bank.tiles, tail_seconds, algorithm, order)
    history = max(len(adaptive.shape) + order, mismatch.TAPS + HOPS_PER_WINDOW)
    aligned = alignment.create(bank, history)
    # The first block uses these rows, and would take ten times as long if it had to map them.
    for rows in adaptive.weights, adaptive.uncertainty, aligned.history:
        rows.map_now(bank.tiles)
    return EchoModel(
        onset=onset.create(),
        search=delay.create(),
        playback=playback.create(),
        precedence=precedence.create(),
        aligned=aligned,
        drift=drift.create(),
        filter=adaptive,
        mismatch=mismatch.create(bank.tiles),
        leak=leak.create(bank.tiles),
        memory=memory.create(adaptive),
        second=second.create(bank, aligned),
        benefit=benefit.create(),
    )


@inline
def remembered_delay(m: EchoModel, hop: int) -> float:
    """The delay at which the remembered path was learned, in samples."""
    return alignment.usable_delay(m.aligned, hop) - hop * m.memory.skew[0]


@kernel
def realign(m: EchoModel, hop: int, frames: int, delay_change: float, recall: bool) -> None:
    """The reference's last `frames` were rewritten. `recall` brings back the remembered path."""
    delay.read_again(m.search, frames // hop + 1)
    before = alignment.usable_delay(m.aligned, hop)
    wanted = delay_change + (remembered_delay(m, hop) if recall else before)
    alignment.place(m.aligned, hop, wanted)
    m.second.active[0] = 0  # When it starts again, it reads the past again.
    if recall or abs(wanted - before) > hop:
        delay.restart(m.search)
        second.restart(m.second)
    if recall:
        memory.insist(m.memory)
        drift.loosen(m.drift)


def rewind(m: EchoModel, hop: int, frames: int) -> None:
    alignment.rewind(m.aligned, hop, m.aligned.delay[0] - m.drift.rate[0] * frames)


@inline
def find_echo(m: EchoModel, bank: FilterBank, mic: Tiles, frame: int, detected: bool) -> None:
    """Align the reference, so that the direct sound lies near the start of the filter."""
    m.onset.sudden[0] = 0
    if frame % STRIDE == 0:
        was_found = m.search.found[0] > 0
        _search(m, bank, mic)
        if m.search.found[0]:
            moved = subband_filter.follow_lag(m.filter, m.aligned, bank.hop, m.search.lag[0])
            memory.shift(m.memory, moved)
            if moved or not (was_found or (detected and memory.trusted(m.memory))):
                mismatch.expect_new_echo(m.mismatch)
        second.follow(m.second, m.filter, bank.hop, detected)
    playback.update(m.playback, m.search, memory.fits(m.memory))
    if m.playback.resumed[0]:
        _forget_measurements(m)
        if not detected:
            _forget_delay(m, bank.hop)
    precedence.update(m.precedence, m.search, mic, frame)
    alignment.update(m.aligned, bank)


@kernel
def _forget_measurements(m: EchoModel) -> None:
    """The path and its delay stay, as a first guess."""
    delay.forget_measurements(m.search)
    memory.forget_fit(m.memory)
    precedence.restart(m.precedence)
    mismatch.forget_levels(m.mismatch)
    mismatch.forget_levels(m.second.mismatch)


@kernel
def _forget_delay(m: EchoModel, hop: int) -> None:
    """With no delay, no echo comes before its reference is seen. `memory` keeps the path."""
    m.search.lag[0] = -1
    memory.shift(m.memory, subband_filter.follow_lag(m.filter, m.aligned, hop, 0))


@inline
def _search(m: EchoModel, bank: FilterBank, mic: Tiles) -> None:
    played = m.aligned.mean
    while m.search.stale[0]:
        end = intake.window_end(played, m.search.stale[0] * STRIDE * bank.hop)
        filterbank.analyse(bank, played.samples, end, m.search.reference)
        delay.renew(m.search)
    silent = alignment.silent(m.aligned) and played.silent_for[0] > STRIDE
    if not silent:
        filterbank.analyse(bank, played.samples, played.end[0], m.search.reference)
    onset.update(m.onset, mic)
    if m.onset.sudden[0]:
        correlogram.forget_correlations(m.search.mic)  # What came before is only in the way.
    delay.update(m.search, mic, memory.fits(m.memory), silent)


@inline
def estimate_echo(
    m: EchoModel, bank: FilterBank, mic: Tiles, hearing: bool, learn: bool, frame: int, near: Tiles
) -> None:
    """Leave the echo of both loudspeakers in `filter.echo`.

    A microphone that is not `hearing` gives zeros, which say nothing about the room. `near` is the
    share of each band's error that the network last took for a person's.
    """
    f = m.filter
    learn = learn and hearing
    heard = mic
    if m.second.active[0]:
        second.remove_from(m.second, f, bank, mic)
        heard = m.second.rest
    doubt = m.mismatch.doubt
    subband_filter.update(f, m.aligned, heard, doubt, m.mismatch.evidence[0], learn, frame)
    if hearing:
        mismatch.update(m.mismatch, m.aligned, mic, f.error, f.error_power, near)
        if leak.update(m.leak, f.echo, f.error, near):
            subband_filter.rescale(f, m.aligned, m.leak.change)
        if memory.update(m.memory, f, m.aligned, heard, m.leak.alarm[0]):
            mismatch.settle(m.mismatch)
        memory.follow_trust(m.memory, delay.activity(m.search))
        benefit.update(m.benefit, mic, f.error)
        has_first = m.search.lag[0] >= 0 and not alignment.silent(m.aligned)
        if has_first and frame % STRIDE == 0:
            second.seek(m.second, f, m.search, mic, m.playback.seconds[0])
    if m.second.active[0]:
        second.update(m.second, f, mic, learn, frame, near)


@inline
def follow_drift(m: EchoModel, hop: int, measurable: bool) -> None:
    """The clocks slip all the time, but that is only `measurable` while echo is heard."""
    if m.playback.quiet_seconds[0] > drift.COASTING_SECONDS:
        return
    slip = m.drift.rate[0]
    if measurable:
        slip = drift.update(m.drift, m.filter.echo, m.filter.error, m.filter.error_power)
    alignment.slip(m.aligned, hop, slip)
    alignment.slip(m.second.aligned, hop, slip)
