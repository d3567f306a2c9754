"""Checks the caller's arrays, and converts between their sample types and floats."""

import warnings
from collections.abc import Sequence
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .errors import InputError
from .limits import MAX_CHANNELS, MAX_SAMPLE

Audio: TypeAlias = NDArray[Any]  # (frames,) or (frames, channels)
Pcm: TypeAlias = bytes | bytearray  # 16-bit little-endian mono

WRONG_SCALE = (
    f"Float samples beyond ±{MAX_SAMPLE:g} are treated as silence. Full scale is 1.0: divide "
    "16-bit values by 32768, or pass them as int16."
)

FLOAT = np.dtype(np.float32)
_TYPES = {np.dtype(order + kind) for order in "<>" for kind in ("f4", "f8", "i2", "i4")}


def is_pcm(block: object) -> TypeGuard[Pcm]:
    return isinstance(block, Pcm) or (isinstance(block, memoryview) and block.format == "B")


def like(given: object, audio: Audio) -> Any:
    """Bytes for a caller who gave bytes."""
    return audio.tobytes() if is_pcm(given) else audio


class Chunks:
    """Reads the blocks of one sound. Those of bytes may be cut in the middle of a sample."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._half = b""
        self._wrong_scale = False

    def read(self, block: ArrayLike, trusting: bool = False) -> Audio:
        """Float32. It is `sane`, unless a later stage is trusted with that."""
        if trusting and ready(block, block, FLOAT):
            self._half = b""
            return block  # type: ignore[return-value]
        if is_pcm(block):
            joined = self._half + bytes(block)
            whole = len(joined) // 2 * 2
            self._half = joined[whole:]
            return to_float(checked(self._name, joined[:whole]))
        audio = to_float(checked(self._name, block))
        self.end()
        return self._usable(audio)

    def end(self) -> None:
        """The next block starts with a whole sample."""
        self._half = b""

    def _usable(self, audio: Audio) -> Audio:
        """What `sane` leaves of floats on a 16-bit scale is loud noise, so none of it is kept."""
        if not len(audio) or np.abs(audio).max() <= 1:
            return audio.copy()
        if on_integer_scale(audio):
            self._wrong_scale = True
            warnings.warn(WRONG_SCALE, RuntimeWarning, stacklevel=5)
        # Once the scale is known to be wrong, a soft block that is still too loud is wrong too.
        if self._wrong_scale and np.abs(sane(audio)).max() > 2:
            return np.zeros_like(audio)
        return sane(audio)


def checked(name: str, signal: ArrayLike) -> Audio:
    if is_pcm(signal) and len(signal) % 2:
        raise InputError(
            f"{name} has {len(signal)} bytes, which ends in the middle of a 16-bit sample. Pass an "
            "even number of bytes."
        )
    audio = np.frombuffer(signal, "<i2") if is_pcm(signal) else np.asarray(signal)
    if audio.dtype not in _TYPES:
        raise InputError(
            f"{name} holds {audio.dtype.name}. Pass an array of float32 or float64 (full scale is "
            "1.0), int16 or int32, or bytes of 16-bit PCM."
        )
    if audio.ndim not in (1, 2) or audio.shape[1:] == (0,):
        raise InputError(f"{name} has shape {audio.shape}. Pass (frames,) or (frames, channels).")
    if audio.ndim == 2 and audio.shape[1] > MAX_CHANNELS:
        raise InputError(
            f"{name} has shape {audio.shape}, which means {audio.shape[1]} channels; the limit is "
            f"{MAX_CHANNELS}. The layout is (frames, channels): if it is transposed, pass {name}.T."
        )
    return audio


def checked_pair(mic: ArrayLike, reference: ArrayLike) -> tuple[Audio, Audio]:
    heard, played = checked("mic", mic), checked("reference", reference)
    if len(heard) != len(played):
        transposed = len(heard) in played.shape[1:] or len(played) in heard.shape[1:]
        remedy = (
            "One looks transposed: the layout is (frames, channels), so pass its .T"
            if transposed
            else "Pad the shorter one with zeros, or cut the longer one"
        )
        raise InputError(
            f"mic has {len(heard)} frames and reference has {len(played)}, but they must have the "
            f"same length. {remedy}."
        )
    return heard, played


def ready(mic: Any, reference: Any, dtype: np.dtype[Any]) -> bool:
    """Whether both can go to a kernel as they are. Far quicker than checking and converting."""
    return (
        type(mic) is type(reference) is np.ndarray
        and mic.dtype == reference.dtype == dtype
        and mic.strides == (size := dtype.itemsize,)
        and (
            reference.strides == (size,)
            or (reference.strides == (2 * size, size) and reference.shape[1] == 2)
        )
        and len(mic) == len(reference)
    )


def to_float(audio: Audio, dtype: DTypeLike = np.float32) -> Audio:
    """A contiguous array with full scale 1.0. It may be the caller's own."""
    if audio.dtype == dtype:
        return np.ascontiguousarray(audio)
    if audio.dtype.kind == "i":
        scaled = audio.astype(dtype, order="C")
        scaled *= 2.0 ** (1 - 8 * audio.itemsize)
        return scaled
    with np.errstate(over="ignore", invalid="ignore"):
        return np.ascontiguousarray(audio, dtype)


def from_float(audio: Audio, dtype: np.dtype[Any]) -> Audio:
    """Integers are rounded, and saturate."""
    if dtype.kind == "f":
        return audio.astype(dtype, copy=False)
    scale = 2.0 ** (8 * dtype.itemsize - 1)
    scaled: Audio = np.rint(audio.astype(np.float64) * scale)
    return np.minimum(np.maximum(scaled, -scale), scale - 1).astype(dtype)  # clip() is slower.


def sane(audio: Audio) -> Audio:
    """A copy with silence in place of each NaN, infinity and absurd value."""
    return np.where(np.abs(audio) <= MAX_SAMPLE, audio, 0)


def on_integer_scale(audio: Audio) -> bool:
    """Whether floats look like 16-bit values, which `sane` would silence with no hint why."""
    size = np.abs(audio)
    return audio.dtype.kind == "f" and bool(np.mean((size > MAX_SAMPLE) & (size <= 2**15)) > 0.25)


def mixed(audio: Audio) -> Audio:
    """One channel, from floats. Summed in a fixed order, so a block's length cannot change it."""
    if audio.ndim == 1:
        return audio
    channels = sane(audio).T
    return np.asarray(sum(channels[1:], channels[0]) / len(channels))


def at_most_stereo(audio: Audio) -> Audio:
    """Two channels stay two. Any other number becomes one, of shape (frames,)."""
    return audio if audio.shape[1:] == (2,) else mixed(audio)


def as_stereo(audio: Audio) -> Audio:
    return np.column_stack([audio, audio]) if audio.ndim == 1 else audio


def joined(blocks: Sequence[Audio]) -> Audio:
    """Stereo, if any block is."""
    mixed_up = len({block.ndim for block in blocks}) > 1
    return np.concatenate([as_stereo(block) for block in blocks] if mixed_up else blocks)


def as_columns(audio: Audio) -> Audio:
    return audio[:, None] if audio.ndim == 1 else audio


def padded(audio: Audio, frames: int) -> Audio:
    """Cut to this length, or extended with silence."""
    missing = frames - len(audio)
    if missing <= 0:
        return audio[:frames]
    return np.concatenate(
        [audio, np.zeros((missing, *audio.shape[1:]))], dtype=audio.dtype, casting="unsafe"
    )
