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
from echocancel.stages import pipeline

Call = tuple[Entry, tuple[Any, ...]]


def _stages() -> Iterator[Call]:
    block = np.zeros(1, np.float32)
    state = pipeline.create(16000, Options())
    yield pipeline.process, (state, block, block, block)
    yield pipeline.report, (state, np.zeros(1))


def _others() -> Iterator[Call]:
    for name in catalogue.names():
        for kind in (float, complex) if name == "lms" else (float,):
            signal, numbers = np.zeros(1, kind), np.zeros(1)
            block = base.Block(signal, signal, numbers, signal, numbers)
            loop, arguments = base.loop_of(catalogue.create(name, 1), block)
            yield loop, (*arguments, block, 0)
    yield resampler.convolve, (resampler.Resampler(1, 1).filter, *np.zeros((2, 1), np.float32))
    yield combination.average, (np.zeros((1, 2)), np.zeros(2), 0.5)
    yield portaudio.on_buffer, portaudio.Buffers(1, 1, 1, 1).callback_arguments
    yield pulse.on_fragments, (0, 0, pulse.handle_for(Ring(1, 1), 0, 0))


PARTS = {"stages": _stages, "others": _others}  # each takes about as long, on a core of its own
