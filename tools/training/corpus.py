"""The recordings that calls are made from."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from echocancel import InputError
from echocancel.files.reader import Recording
from echocancel.samples import Audio

RATE = 16000
HELD_OUT = 12  # one talker in this many is kept for validation


@dataclass(frozen=True)
class Corpus:
    speech: list[Audio]  # one talker in each
    noise: list[Audio]
    music: list[Audio]
    rooms: list[Audio]
    loudspeakers: list[Audio]

    @classmethod
    def read(cls, folders: dict[str, list[Path]]) -> "Corpus":
        corpus = cls(**{kind: _read(paths) for kind, paths in folders.items()})
        if len(corpus.speech) < 2:
            raise InputError("Training needs the speech of at least two talkers, a file for each.")
        return corpus

    def talkers(self, validation: bool) -> tuple[list[Audio], Audio]:
        """With the chance of each. A long recording counts for more, but not in proportion."""
        chosen = [s for n, s in enumerate(self.speech) if (n % HELD_OUT == 0) == validation]
        weights = np.array([len(speech) for speech in chosen]) ** 0.8
        return chosen, weights / weights.sum()


def _read(folders: list[Path]) -> list[Audio]:
    sounds = []
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder. Name one that holds audio files.")
        for path in sorted(filter(Path.is_file, folder.rglob("[!.]*"))):
            try:
                audio = Recording(path).read(RATE).astype(np.float32)
            except InputError as error:
                print(f"Passed over: {error}")
            else:
                sounds += [audio] * bool(audio.any())
    return sounds
