"""Pairs a microphone with a reference that arrives apart from it. Needs no PortAudio.

The `queue` writes the reference on a `tape`, and the `timeline` says when each part of that is
played. One `place` in the timeline meets the microphone. The `timing` of the pushes proposes that
place, and the `tracker` keeps it right: it goes through its `states`, and has a `search` look for
where the echo really is. `steering` carries their `link` with the canceller. `pair` joins them.

Those are kernels, which C runs too. `paired`, `tracked` and `locating.finder` are Python's classes.
"""

from .paired import PairedCanceller

__all__ = ["PairedCanceller"]
