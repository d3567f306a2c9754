"""Decodes a track with ffmpeg, and puts it on its file's clock."""

import dataclasses
import re
from array import array
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...errors import EchoCancelError, InputError, counted
from ...limits import MAX_GAP_SECONDS
from ...samples import Audio
from .. import clock, ffmpeg
from . import pcm
from .pcm import Decoder

_PACKET = re.compile(r" pts:(\S+) .*?channels:(\d+) .*?rate:(\d+) nb_samples:(\d+)")
WORTH_TELLING = 0.01  # In seconds. Codecs start and join less exactly than this.
LEAST_DROPPED = 0.5  # In seconds. A stream stamps only every few packets.
SYNC = b"\x47"  # It starts each packet of a transport stream.
PROGRAM_STREAM = b"\0\0\1\xba"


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
    # ffmpeg says that at the tag between two joined MP3s.
    if complaint and not (is_mpeg and complaint == "Header missing"):
        notify(f"is cut off or damaged, and some of it may be missing ({complaint})")

    alone = sum(stream.is_timed for stream in streams) < 2
    counts = packets[:, 1].astype(int)
    # A bare MP3 has no timestamps, and those that ffmpeg makes up count its tags as sound.
    firsts = np.cumsum(counts) - counts if alone and is_mpeg else packets[:, 0]
    placement = clock.place(firsts / rate, counts, rate, alone)
    steps = np.array(placement.steps()) / rate
    _check_gaps(placement, rate)
    if len(gaps := steps[steps > WORTH_TELLING]):
        notify(
            f"has {counted(len(gaps), 'gap')} of {gaps.sum():.2f} s in all. The missing sound was "
            "replaced by silence"
        )
    if (dropped := _stamped_gaps(path, track) - gaps.sum()) > LEAST_DROPPED:
        notify(f"has {dropped:.1f} s of gaps in its timestamps. They were left out")
    if len(overlaps := -steps[steps < -WORTH_TELLING]):
        notify(
            f"has timestamps that go back in {counted(len(overlaps), 'place')}, "
            f"so {overlaps.sum():.2f} s of sound was left out"
        )
    plain = pcm.decoder(scratch, pcm.Format("FLOAT", rate, channels), 0, scratch.stat().st_size)
    return dataclasses.replace(
        plain,
        frames=placement.frames,
        subtype="PCM_16" if is_mpeg else "FLOAT",
        blocks=lambda: clock.placed(plain.blocks(), placement, rate, channels),
    )


def _check_gaps(placement: clock.Placement, rate: int) -> None:
    """A few wrong timestamps would otherwise be filled with gigabytes of silence."""
    missing = (placement.frames - sum(run.frames for run in placement.runs)) / rate
    if missing > MAX_GAP_SECONDS:
        raise InputError(
            f"its timestamps leave a gap of {missing / 3600:.1f} hours in all, and the limit is "
            f"{MAX_GAP_SECONDS // 3600}. If they are wrong, drop them: ffmpeg -i FILE sound.wav"
        )


def _stamped_gaps(path: Path, track: ffmpeg.Stream) -> float:
    """In an MPEG stream, ffmpeg takes a long gap for a restart of the clock, and hides it."""
    with path.open("rb") as file:
        head = file.read(200)
    is_transport_stream = SYNC in (head[0:1], head[4:5]) and SYNC in (head[188:189], head[196:197])
    if not (is_transport_stream or head.startswith(PROGRAM_STREAM)):
        return 0.0
    seconds, end = 0.0, None

    def listen(line: str) -> None:
        nonlocal seconds, end
        if (found := _PACKET.search(line)) and found[1] != "NOPTS":
            rate = int(found[3])
            start = int(found[1]) / rate
            if end is not None and start - end > LEAST_DROPPED:
                seconds += start - end
            end = start + int(found[4]) / rate

    source = ["-copyts", *ffmpeg.source(path), "-map", f"0:{track.index}"]
    ffmpeg.run(*source, "-af", "asettb=1/sr,ashowinfo", "-f", "null", "-", listen=listen)
    return seconds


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
