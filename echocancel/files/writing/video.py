"""Puts a new track among a file's other streams, on the same clock, and checks the result."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile

from ...errors import EchoCancelError, InputError
from .. import clock, ffmpeg
from ..ffmpeg import Stream
from ..reading.reader import Recording
from . import spans, writer
from .output import free_name, replacing
from .spans import Span

_AAC = ("aac", "-b:{}", "192k")
VIDEO_TYPES = {  # Each has ffmpeg's name for it, and the new track's codec.
    ".mkv": ("matroska", ("flac",)),
    ".mp4": ("mp4", _AAC),
    ".mov": ("mov", _AAC),
    ".m4a": ("ipod", _AAC),
    ".webm": ("webm", ("libopus", "-b:{}", "128k")),
}
# With the container's own encoder, each of which heeds some of these.
_PICTURE = "-crf:{}", "18", "-preset:{}", "veryfast", "-q:{}", "2"

Plan = list[Stream | None]  # The output's streams. None stands for the new track.


class Video:
    """Making one tries the output on a moment of silence, so that a refusal comes before the work.

    `audio` is a WAV file in a folder for scratch. It starts at the clock's zero.
    """

    def __init__(
        self, target: Path, mic: Recording, mixed_in: Sequence[Recording], audio: Path
    ) -> None:
        if not ffmpeg.installed():
            raise InputError(f"Writing {target} needs {ffmpeg.INSTALL}, or write a .wav file.")
        self._target = target
        self._file = mic.container
        self._audio = audio
        self._mixed = bool(mixed_in)
        self._own = self._file.tracks[mic.track - 1] if self._file.tracks else None
        self._encoded: set[Stream] = set()
        if not mixed_in and not mic.is_whole_track:
            self._file.notify(
                f"has channels beside the mic's, which {target} lacks. --mix keeps their sound"
            )
        writer.write(audio, np.zeros((mic.samplerate // 2, mic.channels)), mic.samplerate)
        self._plan = self._what_fits(self._wanted(mixed_in))

    def finish(self) -> list[str]:
        """Returns a warning for each difference from the input that could not be repaired."""
        try:
            with replacing(self._target) as partial:
                return [
                    f"In {self._target}, {text}. Check it before you share it."
                    for text in self._write(partial)
                ]
        except EchoCancelError as error:
            raise EchoCancelError(f"{error} {self._rescue()}") from None

    def _wanted(self, mixed_in: Sequence[Recording]) -> Plan:
        file = self._file
        plan = [None if stream is self._own else stream for stream in file.streams] or [None]
        for reference in mixed_in:
            if reference.container is file and file.tracks:
                plan = [stream for stream in plan if stream is not file.tracks[reference.track - 1]]
        if mixed_in:  # Some players take the first track, whichever is marked.
            first = next(n for n, s in enumerate(plan) if not s or s.kind == "Audio")
            plan.insert(first, plan.pop(plan.index(None)))
        if self._target.suffix.lower() == ".m4a" and any(s.is_picture for s in file.streams):
            file.notify(f"has a picture, which {self._target} lacks: .m4a is for sound alone")
            plan = [s for s in plan if not s or s.kind == "Audio" or s.is_cover]
        return plan

    def _what_fits(self, plan: Plan) -> Plan:
        usable = [s for s in plan if not s or s.is_timed or s.kind != "Audio"]
        needed = [
            s
            for s in usable
            if not s or s.is_picture or (s.is_timed and s not in self._file.undecodable)
        ]
        for streams in (usable, [s for s in usable if not s or s.kind != "Data"], needed):
            outcome = self._mux(streams, self._audio.with_name("trial"), "-t", "0.5")
            if outcome.disk_full:
                raise EchoCancelError(
                    f"There is no space in {tempfile.gettempdir()}. Free some, "
                    "or set TMPDIR to another folder."
                )
            if outcome.succeeded:
                for lost in (s for s in plan if s and s not in streams):
                    self._file.notify(
                        f"has a stream that {self._target} cannot hold: {lost.kind}, {lost.details}"
                    )
                return streams
        raise InputError(
            f"A {self._target.suffix} file cannot hold the picture and tracks of {self._file.name} "
            f"({outcome.complaint}). Write a file of the input's type, or .mkv, "
            "or .wav for the sound alone."
        )

    def _write(self, result: Path) -> list[str]:
        """Returns the differences from the input."""
        file, listing = self._file, self._audio.with_name("listing")
        timed = {place: s for place, s in enumerate(self._plan) if s and s.is_timed}
        before = spans.measure(file.file, file.streams, listing) if timed else {}
        after = self._written(result, listing)
        self._encoded = {
            s
            for place, s in timed.items()
            if spans.untrimmed(s, before[s.index], after.get(place, Span()))
        }
        if self._encoded:
            names = " and ".join(sorted(map(file.stream_name, self._encoded)))
            file.notify(
                f"was trimmed without encoding, so {names} had to be encoded anew "
                "to leave out what was cut"
            )
            after = self._written(result, listing)
        wanted = {place: (file.stream_name(s), before[s.index]) for place, s in timed.items()}
        wanted[self._plan.index(None)] = (
            "the cleaned track",
            Span(0, soundfile.info(self._audio).duration, 1),
        )
        return list(
            spans.differences(
                {name: (span, after.get(place, Span())) for place, (name, span) in wanted.items()}
            )
        )

    def _written(self, result: Path, listing: Path) -> dict[int, Span]:
        """By place in the plan."""
        if not (outcome := self._mux(self._plan, result)).succeeded:
            remedy = " Free some disk space, or choose another place." * outcome.disk_full
            raise EchoCancelError(
                f"ffmpeg could not write {self._target} ({outcome.complaint}).{remedy}"
            )
        # A container may move covers and the like, but keeps pictures and sounds in order.
        places = [place for place, s in enumerate(self._plan) if not s or s.is_timed]
        return dict(
            zip(
                places,
                spans.measure(result, ffmpeg.streams(result), listing).values(),
                strict=False,
            )
        )

    def _mux(self, plan: Plan, result: Path, *more: str) -> ffmpeg.Outcome:
        (container, codec), file = VIDEO_TYPES[self._target.suffix.lower()], self._file
        command = clock.opened(file.file, file.streams) if self._own else []
        command += ffmpeg.source(self._audio)
        plays = self._mixed or not any(
            s and s.kind == "Audio" and "(default)" in s.details for s in plan
        )
        for place, stream in enumerate(plan):
            command += ["-map", f"0:{stream.index}" if stream else f"{int(bool(self._own))}:0"]
            if original := stream or self._own:
                command += [f"-map_metadata:s:{place}", f"0:s:{original.index}"]
            if stream and stream not in self._encoded:
                command += [f"-c:{place}", "copy"]
            else:
                coding = _PICTURE if stream and stream.is_picture else ("-c:{}", *codec)
                command += [part.format(place) for part in coding]
            if not stream or (plays and stream.kind == "Audio" and "(default)" in stream.details):
                command += [f"-disposition:{place}", "default" if plays and not stream else "0"]
        return ffmpeg.run(*command, *more, "-f", container, "-y", f"file:{result}")

    def _rescue(self) -> str:
        """Keep the cleaned sound, whole or not at all. Says where."""
        beside = free_name(self._target.with_suffix(".wav"))
        try:
            with replacing(beside) as partial:
                shutil.copyfile(self._audio, partial)
        except EchoCancelError:
            # Renaming takes no space.
            beside = self._audio.rename(self._audio.parent.with_suffix(".wav"))
        return f"The cleaned sound is in {beside}."
