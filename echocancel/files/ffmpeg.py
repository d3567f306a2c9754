"""Lists and decodes a file's tracks with the ffmpeg program."""

import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError

INSTALL = "ffmpeg, which is not installed. Install it (ffmpeg.org)"
_STREAM = re.compile(r"^ +Stream #0:(\d+)\S*: (\w+): (.*)((?:\n {4,}(?!Stream).*)*)", re.MULTILINE)
_GUESS = re.compile(r"detected only with low score of \d,")  # as it says of headerless samples


@dataclass(frozen=True)
class Stream:
    index: int
    kind: str  # Audio, Video, Subtitle, Data or Attachment
    details: str
    title: str

    @property
    def is_cover(self) -> bool:
        return "(attached pic)" in self.details


def installed() -> bool:
    return shutil.which("ffmpeg") is not None


def source(path: Path) -> list[str]:
    """The prefix keeps a name from being taken for an option or an address."""
    return ["-protocol_whitelist", "file", "-i", f"file:{path}"]


def run(*arguments: str, verbosity: str = "error") -> tuple[bool, str]:
    """Whether it succeeded, and what it said."""
    command = [shutil.which("ffmpeg") or "ffmpeg", "-nostdin", "-hide_banner", "-v", verbosity]
    result = subprocess.run([*command, *arguments], capture_output=True, check=False)
    return not result.returncode, result.stderr.decode(errors="replace").replace("\r", "")


def reason(said: str) -> str:
    return re.sub(r"^(\[.*?\] *)+", "", said.strip().partition("\n")[0]).rstrip(". ")


def streams(path: Path) -> list[Stream]:
    """Empty for a file that ffmpeg does not know."""
    said = run(*source(path), verbosity="info")[1]
    found = {}  # a transport stream may list one several times
    for index, kind, details, tags in [] if _GUESS.search(said) else _STREAM.findall(said):
        title = re.search(r"^ +title +: (.*)", tags, re.MULTILINE | re.IGNORECASE)
        found[int(index)] = Stream(int(index), kind, details, title[1] if title else "")
    return [found[index] for index in sorted(found)]


def decode(path: Path, stream: Stream, on_timeline: bool, target: Path) -> str:
    """Write a WAV, and return any complaint. `on_timeline`, a late start becomes silence."""
    wav = ["-map", f"0:{stream.index}", "-c:a", "pcm_f32le", "-rf64", "auto", f"file:{target}"]
    if on_timeline:
        # In a transport stream, time starts with the earliest stream in use. So use them all.
        others = ["-map", "0:v?", "-map", "0:a", "-c", "copy", "-t", "0.1", "-f", "null", "-"]
        wav = [*others, "-af", "aresample=async=1:min_hard_comp=0.02:first_pts=0", *wav]
    succeeded, said = run(*source(path), *wav)
    if not succeeded:
        raise InputError(
            f"ffmpeg could not decode it ({reason(said)}). Check that it plays, and that there is "
            f"space in {target.parent.parent}"
        )
    return reason(said)
