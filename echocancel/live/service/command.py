"""The service that runs `echocancel live`, where the plugin cannot or is not wanted."""

import sys

from ...errors import DeviceError, EchoCancelError
from .. import routing
from ..backends.pulse.names import NAME_VARIABLE, OUTPUT_VARIABLE, SOURCE
from ..channels import Picks
from . import trial
from .trial import Host

_LIVE = "-m", "echocancel", "live", "--reference-device", routing.SYSTEM, "--virtual-mic"


def host(flags: list[str]) -> Host:
    return Host([sys.executable, *_LIVE, *flags], {})


def check_microphone(wish: str, picks: Picks) -> None:
    """Raises unless the command would find it."""
    try:
        mic = routing.plan(routing.Wishes(wish, None, routing.SYSTEM, None, True, picks)).mic
    except EchoCancelError as error:
        raise DeviceError(f"--input-device {wish!r} cannot be used. {error}") from None
    if mic and mic.name.startswith(SOURCE):
        raise DeviceError(f"--input-device {wish!r} is our own microphone. Name the real one.")


def try_out(low_latency: bool) -> None:
    """Raises with the reason if the command cannot work here."""
    flags = ["--mode=linear", *(["--low-latency"] if low_latency else [])]
    environment = {
        NAME_VARIABLE: trial.NAME,
        OUTPUT_VARIABLE: trial.LOUDSPEAKER,
        "PULSE_SOURCE": trial.MICROPHONE,
    }
    trial.run(host(flags)._replace(environment=environment))
