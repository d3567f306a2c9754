"""Options that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..errors import InputError
from ..options import PUBLIC, Options

if TYPE_CHECKING:
    from ..files.reading.pcm import Format

Algorithm = Annotated[
    str, Option(metavar="NAME", help="vss-apl, ap, nlms, ap2 or apl-i; see `algorithms` for more.")
]
Mode = Annotated[
    str,
    Option(
        metavar="NAME",
        help="full: filter and suppress. linear: filter only, for speech recognisers. textbook: "
        "the published full-band algorithm alone.",
    ),
]
TailMs = Annotated[float, Option(help="How long the room rings.")]
Order = Annotated[int | None, Option(help="The projection order: 2, or 4 in textbook mode.")]
Parameters = Annotated[
    list[str] | None,
    Option("--parameter", metavar="NAME=VALUE", help="Textbook mode: a filter's own, as step=0.5."),
]
Denoise = Annotated[bool, Option("--denoise", help="Full mode: also remove the room's noise.")]
LowLatency = Annotated[
    bool, Option("--low-latency", help="Lag by 10 ms instead of 20, for a little less quality.")
]
InputDevice = Annotated[
    str | None, Option(metavar="NAME", help="The microphone: a number or part of a name.")
]
LiveMicChannels = Annotated[
    str | None,
    Option(
        metavar="N[,N]",
        help="Use the mean of these channels of the microphone, counted from 1. By default Linux's "
        "sound server averages all, and other systems give the first or a mix.",
    ),
]
Default = Annotated[
    bool,
    Option("--default", help="Linux: make the virtual microphone the default while it runs."),
]
Raw = Annotated[
    str | None,
    Option(
        metavar="FORMAT:RATE[:CHANNELS]",
        help="Read headerless samples: s16le, s24le, s32le, f32le, u8, mulaw, alaw and others.",
    ),
]
ReferenceRaw = Annotated[
    str | None,
    Option(metavar="FORMAT:RATE[:CHANNELS]", help="REFERENCE's, if it differs from --raw."),
]
MicTrack = Annotated[int | None, Option(metavar="N", help="MIC's audio track, counted from 1.")]
ReferenceTrack = Annotated[
    int | None, Option(metavar="N", help="Likewise of REFERENCE; with one file, of MIC.")
]
Offset = Annotated[
    float | None,
    Option(
        metavar="SECONDS",
        help="How much later a sound is in MIC than in REFERENCE. By default it is found.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on stdout.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw the result: .png, .svg or .pdf.")]
Folder = Annotated[
    Path,
    Option("--output", "-o", metavar="DIR", help="The folder to write to. It is made if need be."),
]


def raw_format(text: str | None, flag: str = "--raw") -> "Format | None":
    from ..files.reading.pcm import Format

    return None if text is None else Format.parse(flag, text)


def numbers(flag: str, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"Cannot read {flag} {text}. Write it as 1 or 1,2.") from None


def parameter_values(parameters: list[str] | None) -> dict[str, float]:
    values = {}
    for text in parameters or []:
        name, _, value = text.partition("=")
        try:
            values[name] = float(value)
        except ValueError:
            raise InputError(f"Cannot read --parameter {text}. Write it as step=0.5.") from None
    return values


def canceller_options(
    algorithm: str,
    mode: str,
    tail_ms: float,
    order: int | None,
    parameters: list[str] | None = None,
    denoise: bool = False,
    low_latency: bool = False,
) -> dict[str, Any]:
    values = parameter_values(parameters)
    options = Options(algorithm, mode, tail_ms, order, values or None, denoise, low_latency)
    return {name: getattr(options, name) for name in PUBLIC}


def canceller_flags(options: dict[str, Any]) -> list[str]:
    """The words that give these options again. Those at their defaults are left out."""
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value == getattr(Options, name):
            continue
        if name == "parameters":
            words += [f"--parameter={key}={number}" for key, number in value.items()]
        else:
            words.append(flag if value is True else f"{flag}={value}")
    return words
