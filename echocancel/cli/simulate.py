"""echocancel simulate"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import InputError, check_choice, check_number, check_whole
from . import arguments, console


def simulate(
    speech: Annotated[Path, Argument(metavar="SPEECH", help="What the loudspeaker will play.")],
    output: arguments.Folder,
    room: Annotated[
        Path | None, Option(metavar="IR.wav", help="An impulse response, not the built-in room.")
    ] = None,
    room_ms: Annotated[float, Option(help="The length of the built-in room's response.")] = 120.0,
    delay_ms: Annotated[float, Option(help="The devices' delay.")] = 0.0,
    near: Annotated[Path | None, Option(metavar="FILE", help="A talker in the room.")] = None,
    near_at: Annotated[float, Option(metavar="SECONDS", help="When that talker starts.")] = 0.0,
    near_db: Annotated[float, Option(help="That talker's level, relative to the echo.")] = 0.0,
    noise_db: Annotated[float, Option(help="White noise, relative to the echo.")] = -50.0,
    change_at: Annotated[
        float | None, Option(metavar="SECONDS", help="When the echo path changes.")
    ] = None,
    change: Annotated[
        str,
        Option(
            metavar="KIND",
            help="flip: the paper's change, sign reversed and two samples later. move: to a "
            "second room.",
        ),
    ] = "flip",
    second_room: Annotated[
        Path | None, Option(metavar="IR.wav", help="Move to this room, not to a built-in one.")
    ] = None,
    seed: Annotated[int, Option(help="For the built-in rooms and the noise.")] = 0,
    raw: arguments.Raw = None,
    as_json: arguments.Json = False,
) -> None:
    """Make mic.wav and reference.wav from any speech file.

    near.wav and echo.wav hold the voice and the echo as they lie in mic.wav.
    """
    from .. import simulate as sim
    from ..files.reading.reader import Recording
    from ..files.writing import writer
    from ..files.writing.output import check_outputs, make_folder

    check_choice("--change", change, ("flip", "move"))
    check_number("--room-ms", room_ms, 1, 10_000)
    check_number("--near-db", near_db, -120, 60)
    check_number("--noise-db", noise_db, -200, 60)
    check_whole("--seed", seed, 0, 2**32)
    if change_at is None and (second_room or change == "move"):
        raise InputError("A move needs a time. Add --change-at SECONDS.")
    form = arguments.raw_format(raw)
    files = {path: Recording(path, raw=form) for path in (speech, room, second_room, near) if path}
    rate = files[speech].samplerate
    audio: dict[Path | None, Any] = {path: file.read(rate) for path, file in files.items()}
    first = audio[room] if room else sim.builtin_room(rate, room_ms, seed)
    second = sim.builtin_room(rate, room_ms, seed + 1) if change == "move" else sim.flipped(first)
    call = sim.simulate(
        audio[speech],
        rate,
        first,
        delay_ms=delay_ms,
        change=None if change_at is None else (change_at, audio.get(second_room, second)),
        near=audio.get(near),
        near_at=near_at,
        near_db=near_db,
        noise_db=noise_db,
        seed=seed,
    )
    paths = {name: output / f"{name}.wav" for name in ("mic", "reference", "near", "echo")}
    make_folder(output)
    check_outputs([(path, None) for path in paths.values()], files)
    for name, path in paths.items():
        writer.write(path, getattr(call, name), rate)
    console.remark(notices := [notice for file in files.values() for notice in file.notices])
    seconds = len(call.mic) / rate
    if as_json:
        console.print_json(
            {**paths, "samplerate": rate, "audio_seconds": seconds, "notices": notices}
        )
    else:
        print(f"Wrote {', '.join(map(str, paths.values()))}: {seconds:.2f} s at {rate} Hz")
