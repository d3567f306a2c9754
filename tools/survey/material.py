"""The speech, music and rooms that the survey's calls are made from."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from echocancel import InputError, simulate
from echocancel.files.reading.reader import Recording
from echocancel.samples import Audio

RATE = 16000
Random = np.random.Generator


@dataclass(frozen=True)
class Material:
    """Audio files of each kind. Where there are none, built-in or made-up sound stands in."""

    speech_files: tuple[Path, ...] = ()
    music_files: tuple[Path, ...] = ()
    room_files: tuple[Path, ...] = ()

    @classmethod
    def of(cls, speech: list[Path], music: list[Path], rooms: list[Path]) -> "Material":
        """From folders."""
        return cls(_files(speech), _files(music), _files(rooms))

    def talkers(self, random: Random) -> tuple[Audio, Audio]:
        """Two different ones."""
        if len(self.speech_files) < 2:
            voices = [_builtin(name) for name in random.permutation(["far", "near"])]
        else:
            chosen = random.choice(len(self.speech_files), 2, replace=False)
            voices = [_read(self.speech_files[n]) for n in chosen]
        return voices[0], voices[1]

    def music(self, random: Random) -> Audio:
        if self.music_files:
            return _read(self.music_files[random.integers(len(self.music_files))])
        return _made_up_music(random)

    def room(self, random: Random) -> Audio:
        """An impulse response that starts with its direct sound."""
        if not self.room_files:
            return simulate.builtin_room(RATE, random.uniform(100, 700), random.integers(2**31))
        response = _read(self.room_files[random.integers(len(self.room_files))])
        start = max(int(np.abs(response).argmax()) - RATE // 1000, 0)
        return response[start : start + RATE]


def _files(folders: list[Path]) -> tuple[Path, ...]:
    found: list[Path] = []
    for folder in folders:
        files = sorted(path for path in folder.rglob("[!.]*") if path.is_file())
        if not files:
            raise InputError(f"{folder} holds no files. Name a folder of recordings.")
        found += files
    return tuple(found)


@functools.lru_cache(200)
def _read(path: Path) -> Audio:
    return Recording(path).read(RATE)[: 60 * RATE]


@functools.cache
def _builtin(name: str) -> Audio:
    return simulate.builtin_speech(name, RATE)


def _made_up_music(random: Random) -> Audio:
    """Plucked chords over a drum."""
    beat = np.arange(round(random.uniform(0.25, 0.6) * RATE)) / RATE
    bars = []
    for _ in range(48):
        pitches = 110 * 2 ** (random.choice([0, 3, 5, 7, 10, 12, 15, 19, 24], 3) / 12)
        partials = np.outer(pitches, np.arange(1, 9))
        strings = np.sin(2 * np.pi * partials[..., None] * beat) / np.arange(1, 9)[:, None]
        drum = random.standard_normal(len(beat)) * np.exp(-beat / 0.03)
        bars.append((strings.sum(axis=(0, 1)) + drum) * np.exp(-beat / 0.2))
    return np.concatenate(bars)
