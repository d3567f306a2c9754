"""Every entry that the library holds, with arguments of the kinds that it is called with."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from echocancel import resampler
from echocancel.compiled.kernels import Entry
from echocancel.filters import base, catalogue, combination
from echocancel.live.backends.portaudio import callback as portaudio
from echocancel.live.backends.pulse import callback as pulse
from echocancel.live.ring import Ring
from echocancel.options import Options
from echocancel.pairing import cancellers, pair, queue, tracked
from echocancel.pairing.locating import finder
from echocancel.stages import pipeline

Call = tuple[Entry, tuple[Any, ...]]


def _stages() -> Iterator[Call]:
    block = np.zeros(1, np.float32)
    state = pipeline.create(16000, Options())
    yield pipeline.process, (state, block, block, block)
    yield pipeline.report, (state, np.zeros(1))


def _pairing() -> Iterator[Call]:
    canceller = pipeline.create(16000, Options())
    state = pair.create(16000, 1.0)
    tracker = state.tracker
    place = tracker.place
    yield pair.report, (state, np.zeros(1))
    yield from _on((state, canceller), pair.step)
    yield from _on((state,), pair.prepare_entry, pair.advance_entry)
    yield from _on((state.queue,), queue.push, queue.interrupt)
    yield from _on((state.queue,), queue.unheard_frames, queue.dropped_frames)
    yield from _on((state.steering, place, canceller), cancellers.observe)
    yield from _on((place, canceller), cancellers.obey)
    yield from _on((tracker,), tracked.look, tracked.tell, tracked.cut)
    yield from _on((place,), tracked.advance, tracked.shift, tracked.slip)
    yield from _on((place.reference,), tracked.append, tracked.pause_until)
    search = finder.create(16000, 1)
    yield from _on((search,), finder.append, finder.keep_from, finder.listen)
    yield from _on((search,), finder.scan_span, finder.check_peak)
    yield from _on((resampler.create(),), resampler.design_entry, resampler.convolve_entry)


def _on(states: tuple[Any, ...], *entries: Entry) -> Iterator[Call]:
    """As `Entry.on` binds them."""
    for each in entries:
        yield each, (*states, *each.examples()[len(states) :])


def _others() -> Iterator[Call]:
    for name in catalogue.names():
        for kind in (float, complex) if name == "lms" else (float,):
            signal, numbers = np.zeros(1, kind), np.zeros(1)
            block = base.Block(signal, signal, numbers, signal, numbers)
            loop, arguments = base.loop_of(catalogue.create(name, 1), block)
            yield loop, (*arguments, block, 0)
    yield combination.average, (np.zeros((1, 2)), np.zeros(2), 0.5)
    yield portaudio.on_buffer, portaudio.Buffers(1, 1, 1, 1).callback_arguments
    yield pulse.on_fragments, (0, 0, pulse.handle_for(Ring(1, 1), 0, 0))


# Each is compiled in a process of its own.
PARTS = {"stages": _stages, "pairing": _pairing, "others": _others}
FOR_C = "stages", "pairing"
