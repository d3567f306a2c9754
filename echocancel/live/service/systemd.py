"""Writes, enables and removes our systemd user unit."""

import os
import re
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

from ...errors import DeviceError

UNIT = "echocancel.service"
HEADER = "# Written by `echocancel service install`. `echocancel service remove` deletes it.\n"
COMMAND = "echocancel live --reference-device system --virtual-mic"
SYSTEMCTL_SECONDS = 30

_INSTEAD = {
    "darwin": f"On macOS, put `{COMMAND}` in a .command file, and add that under System Settings > "
    "General > Login Items. It then runs in Terminal, which can be allowed the microphone.",
    "win32": f"On Windows, put a shortcut to `{COMMAND}` in the folder shell:startup.",
    "linux": f"Add `{COMMAND}` to your desktop's startup applications instead.",
}
# The start limit is off, since the sound server or a named microphone may be missing for hours.
_TEMPLATE = """\
[Unit]
Description=A microphone without echo
After=pulseaudio.service pipewire-pulse.service
StartLimitIntervalSec=0

[Service]
{environment}ExecStart={command}
Restart=always
RestartSec=2

[Install]
WantedBy=default.target
"""
_WORD = r'"(?:[^"\\\n]|\\.)*"'
_FIRST_FORM = (
    re.escape(_TEMPLATE)
    .replace(re.escape("{environment}"), r'(?:Environment="PIPEWIRE_MODULE_DIR=[^"\n]*"\n)?')
    .replace(re.escape("{command}"), f"{_WORD}(?: {_WORD})*")
)


def config_folder() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")


def unit_file() -> Path:
    return config_folder() / "systemd" / "user" / UNIT


def unit_text(command: list[str], environment: dict[str, str]) -> str:
    if re.search(r"""['"$\\]""", command[0]):  # systemd refuses these in a program's own path.
        command = ["/usr/bin/env", *command]
    # Only in a command does systemd put a variable's value in the place of $NAME.
    words = " ".join(_quoted(word).replace("$", "$$") for word in command)
    settings = (_quoted(f"{name}={value}") for name, value in environment.items())
    lines = "".join(f"Environment={setting}\n" for setting in settings)
    body = _TEMPLATE.format(command=words, environment=lines)
    return HEADER + _checksum_line(body) + body


def _checksum_line(body: str) -> str:
    return f"# Checksum, by which an edit is noticed: {zlib.crc32(body.encode()):08x}\n"


def _is_as_we_wrote_it(text: str) -> bool:
    """The first units had no checksum. They are known by their form, with every word in quotes."""
    if not text.startswith(HEADER):
        return False
    rest = text.removeprefix(HEADER)
    line, _, body = rest.partition("\n")
    return f"{line}\n" == _checksum_line(body) or re.fullmatch(_FIRST_FORM, rest) is not None


def check_manager() -> None:
    """Raises, and says what to do instead, unless systemd runs this user's services."""
    instead = _INSTEAD.get(sys.platform, _INSTEAD["linux"])
    if sys.platform != "linux" or not shutil.which("systemctl"):
        raise DeviceError(f"The service needs systemd, which this system has not. {instead}")
    if _systemctl("show-environment").returncode:
        raise DeviceError(f"No systemd manager runs for this user. {instead}")


def install(command: list[str], environment: dict[str, str]) -> Path | None:
    """Starts it too. Returns where a unit that the user had written or edited is kept."""
    file, kept = unit_file(), _set_aside()
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(unit_text(command, environment), encoding="utf-8", newline="\n")
    _require("daemon-reload")
    _require("enable", UNIT)
    _require("restart", UNIT)
    return kept


def stop() -> None:
    _systemctl("stop", UNIT)


def remove() -> Path | None:
    """Returns where a unit that the user has written or edited was kept, if it was one."""
    _require("disable", "--now", UNIT)
    kept = _set_aside()
    unit_file().unlink(missing_ok=True)
    _require("daemon-reload")
    return kept


def _set_aside() -> Path | None:
    file = unit_file()
    if not file.exists() or _is_as_we_wrote_it(file.read_text("utf-8", "replace")):
        return None
    number = 1
    while (kept := file.with_name(f"{UNIT}.{number}.old")).exists():
        number += 1
    return file.rename(kept)


def _quoted(word: str) -> str:
    """systemd gives a meaning to each of these characters, even within quotes."""
    for special, escaped in ("\\", "\\\\"), ('"', '\\"'), ("\n", "\\n"), ("%", "%%"):
        word = word.replace(special, escaped)
    return f'"{word}"'


def _require(*arguments: str) -> None:
    result = _systemctl(*arguments)
    if result.returncode:
        raise DeviceError(
            f"`systemctl --user {' '.join(arguments)}` failed: {result.stderr.strip()}"
        )


def _systemctl(*arguments: str) -> subprocess.CompletedProcess[str]:
    command = ["systemctl", "--user", *arguments]
    try:
        return subprocess.run(
            command, capture_output=True, text=True, timeout=SYSTEMCTL_SECONDS, check=False
        )
    except subprocess.TimeoutExpired:
        raise DeviceError(f"`{' '.join(command)}` does not answer. Log out and in again.") from None
