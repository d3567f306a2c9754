"""Runs the ffmpeg program, and reads what it says of a file's streams."""

import re
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

INSTALL = "ffmpeg, which is not installed. Install it (ffmpeg.org)"
_STREAM = re.compile(r"^ +Stream #0:(\d+)\S*: (\w+): (.*)((?:\n {4,}(?!Stream).*)*)", re.MULTILINE)
# ffmpeg says this of samples with no header.
_GUESS = re.compile(r"detected only with low score of \d,")
_COMPLAINT = re.compile(r"\[(?:error|fatal|panic)\] +(.+)")
_JITTER = "non monotonically increasing dts"  # This is harmless, unless ffmpeg also fails.
_FULL = "No space left", "File too large", "quota exceeded"


@dataclass(frozen=True)
class Stream:
    index: int
    kind: str  # Audio, Video, Subtitle, Data or Attachment
    details: str
    title: str

    @property
    def is_cover(self) -> bool:
        return "(attached pic)" in self.details

    @property
    def is_picture(self) -> bool:
        return self.kind == "Video" and not self.is_cover and not self.details.startswith("ansi")

    @property
    def is_timed(self) -> bool:
        """Whether it is a picture or a sound, and ffmpeg has made out its size or rate."""
        shape = r"\d+ Hz" if self.kind == "Audio" else r" [1-9]\d*x\d+"
        return (self.is_picture or self.kind == "Audio") and bool(re.search(shape, self.details))


@dataclass(frozen=True)
class Outcome:
    succeeded: bool
    complaint: str  # Its first, or else the one about the disk.

    @property
    def disk_full(self) -> bool:
        return any(words in self.complaint for words in _FULL)


def installed() -> bool:
    return shutil.which("ffmpeg") is not None


def source(path: Path) -> list[str]:
    """The prefix keeps a name from being taken for an option or an address."""
    return ["-protocol_whitelist", "file", "-i", f"file:{path}"]


def run(*arguments: str, listen: Callable[[str], object] | None = None) -> Outcome:
    """`listen` gets each line of its log, so that a long one is never held."""
    command = [*_command("repeat+level+" + ("info" if listen else "error")), *arguments]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    complaint, broken = "", False
    with subprocess.Popen(command, encoding="utf-8", errors="replace", **pipes) as running:  # type: ignore[call-overload]
        try:
            for line in running.stderr:
                if (found := _COMPLAINT.search(line)) and _JITTER not in line:
                    full = any(words in line for words in _FULL)
                    complaint = found[1].rstrip(". ") if full or not complaint else complaint
                    broken |= full or "Error writing" in line  # Some versions still exit with 0.
                elif listen:
                    listen(line)
        except BaseException:
            running.kill()
            raise
    if running.returncode and not complaint:
        complaint = f"it ended with status {running.returncode}"
    return Outcome(not (running.returncode or broken), complaint)


def streams(path: Path) -> list[Stream]:
    """Empty for a file that ffmpeg does not know."""
    done = subprocess.run([*_command("info"), *source(path)], capture_output=True, check=False)
    said, found = done.stderr.decode(errors="replace").replace("\r", ""), {}
    for index, kind, details, tags in [] if _GUESS.search(said) else _STREAM.findall(said):
        title = re.search(r"^ +title +: (.*)", tags, re.MULTILINE | re.IGNORECASE)
        # A transport stream may list one several times.
        found[int(index)] = Stream(int(index), kind, details, title[1] if title else "")
    return [found[index] for index in sorted(found)]


def _command(verbosity: str) -> list[str]:
    return [
        shutil.which("ffmpeg") or "ffmpeg",
        "-nostdin",
        "-hide_banner",
        "-nostats",
        "-v",
        verbosity,
    ]
