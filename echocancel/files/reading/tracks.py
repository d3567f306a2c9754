"""Decodes a track with ffmpeg, and puts it on its file's clock."""

import dataclasses
import re
from array import array
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...errors import EchoCancelError, InputError
from ...samples import Audio
from .. import clock, ffmpeg
from . import pcm
from .pcm import Decoder

_PACKET = re.compile(r" pts:(\S+) .*?channels:(\d+) .*?rate:(\d+) nb_samples:(\d+)")
WORTH_TELLING = 0.01  # seconds; codecs start and join less exactly than this


def decoder(
    path: Path,
    streams: list[ffmpeg.Stream],
    track: ffmpeg.Stream,
    scratch: Path,
    notify: Callable[[str], None],
) -> Decoder:
    """At the highest rate and with the most channels that the track ever has."""
    source = [*clock.opened(path, streams), "-map", f"0:{track.index}"]
    packets, complaint = _decode(source, "", scratch)
    channels, rate = (int(most) for most in packets[:, 2:].max(axis=0))
    if np.ptp(packets[:, 2:], axis=0).any():
        # Mono goes to both sides as it is, where ffmpeg would lower it by 3 dB.
        spread = (
            "pan=stereo|FL=FL+FC|FR=FR+FC"
            if channels == 2
            else f"aformat=channel_layouts={channels}c"
        )
        packets, complaint = _decode(source, f"{spread},aresample={rate},", scratch)
    is_mpeg = track.details.startswith(("mp3", "mp2"))
    if complaint and not (is_mpeg and complaint == "Header missing"):  # as at a join's tag
        notify(f"is cut off or damaged, and some of it may be missing ({complaint})")

    alone = sum(stream.is_timed for stream in streams) < 2
    counts = packets[:, 1].astype(int)
    # A bare MP3 has no timestamps, and those that ffmpeg makes up count its tags as sound.
    firsts = np.cumsum(counts) - counts if alone and is_mpeg else packets[:, 0]
    placement = clock.place(firsts / rate, counts, rate, alone)
    steps = np.array(placement.steps()) / rate
    if len(gaps := steps[steps > WORTH_TELLING]):
        notify(
            f"lacks {gaps.sum():.2f} s of sound in {len(gaps)} place(s), "
            "where silence keeps its time"
        )
    if len(overlaps := -steps[steps < -WORTH_TELLING]):
        notify(
            f"has timestamps that go back in {len(overlaps)} place(s), "
            f"so {overlaps.sum():.2f} s of sound was left out"
        )
    plain = pcm.decoder(scratch, pcm.Format("FLOAT", rate, channels), 0, scratch.stat().st_size)
    return dataclasses.replace(
        plain,
        frames=placement.frames,
        subtype="PCM_16" if is_mpeg else "FLOAT",
        blocks=lambda: clock.placed(plain.blocks(), placement, rate, channels),
    )


def _decode(source: list[str], conversion: str, target: Path) -> tuple[Audio, str]:
    """Write bare samples. Returns each packet's first frame, frames, channels and rate."""
    values = array("d")

    def listen(line: str) -> None:
        if found := _PACKET.search(line):
            first = values[-4] + values[-3] if values else 0
            values.extend(
                [
                    first if found[1] == "NOPTS" else int(found[1]),
                    int(found[4]),
                    int(found[2]),
                    int(found[3]),
                ]
            )

    filters = f"{conversion}asettb=1/sr,ashowinfo"
    outcome = ffmpeg.run(
        *source, "-af", filters, "-f", "f32le", "-y", f"file:{target}", listen=listen
    )
    if outcome.disk_full:
        raise EchoCancelError(
            f"There is no space in {target.parent.parent} for the decoded sound. Free some, or set "
            "TMPDIR to another folder."
        )
    if not (outcome.succeeded and values):
        raise InputError(
            f"ffmpeg could not decode it ({outcome.complaint or 'it holds no samples'}). "
            "Check that it plays"
        )
    return np.asarray(values).reshape(-1, 4), outcome.complaint
