"""Makes one signal of a microphone's channels."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ..errors import DeviceError, InputError, check_whole
from ..samples import Audio

MOST_CHANNELS = 64
Picks: TypeAlias = tuple[int, ...] | None  # Counted from 1. None leaves it to the system.


def picks_of(mic_channels: int | Sequence[int] | None) -> Picks:
    if mic_channels is None:
        return None
    listed = mic_channels if isinstance(mic_channels, Sequence) else [mic_channels]
    if not listed:
        raise InputError("`mic_channels` is empty. Name a channel, counted from 1, or give None.")
    return tuple(check_whole("mic_channels", number, 1, MOST_CHANNELS) for number in listed)


def check_present(picks: Picks, name: str, channels: int) -> None:
    if picks and max(picks) > channels:
        raise DeviceError(
            f"The microphone {name!r} has no channel {max(picks)}, since it has only {channels}. "
            "Choose other channels, or another microphone."
        )


def picked(frames: Audio, picks: Picks, channels: int) -> Audio:
    """The mean of the picks takes the place of the first `channels` columns."""
    if not picks:
        return frames
    mean = frames[:, [number - 1 for number in picks]].mean(axis=1)
    return np.column_stack([mean, frames[:, channels:]])


def default_notice(name: str, channels: int, averaged: bool) -> str:
    done = "They are averaged" if averaged else "The system gives us the first, or their mix"
    return (
        f"The microphone {name!r} has {channels} channels. {done}. To leave one out, such as "
        "a board's loopback, name the others with --mic-channels."
    )
