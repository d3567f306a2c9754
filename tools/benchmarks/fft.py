"""Times our FFT beside numpy's. It compiles a kernel of its own, since no entry is so small."""

import timeit

import numpy as np

from echocancel.compiled.handle import Handle
from echocancel.compiled.tiles import Tiles
from echocancel.stages.bands import fourier

from ..compiler.scratch import compiled

FRAMES = 200  # in one call, so that Python's own time does not count


def _repeated(f: fourier.Fourier, bands: Tiles) -> None:
    for _ in range(FRAMES):
        fourier.forward(f, bands)


def seconds(size: int) -> tuple[float, float]:
    """For one frame: ours, and numpy's."""
    frames, f = (
        np.random.default_rng(0).standard_normal((FRAMES, size), np.float32),
        fourier.create(size),
    )
    f.frame[:size], arguments = frames[0], (Handle(f), Tiles(len(f.a), 1, complex))
    run = compiled(_repeated, arguments)
    jobs = lambda: run(*arguments), lambda: np.fft.rfft(frames)
    ours, theirs = (min(timeit.repeat(job, number=5, repeat=20)) / 5 / FRAMES for job in jobs)
    return ours, theirs
