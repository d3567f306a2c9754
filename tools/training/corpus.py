"""The recordings that calls are made from."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from echocancel import InputError
from echocancel.files.reading.reader import Recording
from echocancel.samples import Audio

RATE = 16000
HELD_OUT = 12  # one person in this many is kept for validation
PEOPLE = "speech", "singing", "instruments", "outbursts", "coughs"


@dataclass(frozen=True)
class Corpus:
    speech: list[Audio]  # one person in each
    singing: list[Audio]
    instruments: list[Audio]
    outbursts: list[Audio]  # shouts, laughs and whispers
    coughs: list[Audio]
    keys: list[Audio]  # One keyboard in each, with a press or a release every 0.25 s.
    noise: list[Audio]
    music: list[Audio]
    rooms: list[Audio]
    loudspeakers: list[Audio]

    @classmethod
    def read(cls, paths: dict[str, list[Path]]) -> "Corpus":
        corpus = cls(**{kind: _read(places) for kind, places in paths.items()})
        if len(corpus.speech) < 2:
            raise InputError("Training needs the speech of at least two talkers, a file for each.")
        return corpus

    def part(self, validation: bool) -> "Corpus":
        """Nobody is in both."""
        return replace(
            self,
            **{
                kind: [
                    s
                    for n, s in enumerate(getattr(self, kind))
                    if (n % HELD_OUT == 0) == validation
                ]
                for kind in PEOPLE
            },
        )

    @cached_property
    def talkers(self) -> tuple[list[Audio], Audio]:
        """With the chance of each. A long recording counts for more, but not in proportion."""
        weights = np.array([len(speech) for speech in self.speech]) ** 0.8
        return self.speech, weights / weights.sum()


def _read(places: list[Path]) -> list[Audio]:
    sounds = []
    for place in places:
        if not place.exists():
            raise InputError(f"{place} does not exist. Name an audio file, or a folder of them.")
        for path in sorted(filter(Path.is_file, [place, *place.rglob("[!.]*")])):
            try:
                audio = Recording(path).read(RATE).astype(np.float32)
            except InputError as error:
                print(f"Passed over: {error}")
            else:
                sounds += [audio] * bool(audio.any())
    return sounds
