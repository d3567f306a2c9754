"""ERLE with no reference: the energy of one whole file over that of another."""

from ..errors import InputError, check_number, counted
from ..files.blocks import Cursor
from ..files.reading.pcm import BLOCK
from ..files.reading.reader import Recording
from ..parallel import Progress
from .energies import Energies
from .figures import SILENT_DBFS


def measure(
    mic: Recording,
    out: Recording,
    start: float = 0.0,
    end: float | None = None,
    progress: Progress = lambda share: None,
) -> Energies:
    """Over the time that both files cover, between `start` and `end` seconds."""
    if (mic.samplerate, mic.channels) != (out.samplerate, out.channels):
        raise InputError(
            f"{mic.name} has {counted(mic.channels, 'channel')} at {mic.samplerate} Hz, but "
            f"{out.name} has {out.channels} at {out.samplerate} Hz. Give a recording and its "
            "cleaned version, or add --reference, with which they may differ."
        )
    rate, seconds = mic.samplerate, min(mic.seconds, out.seconds)
    first = round(min(check_number("--start", start, 0), seconds) * rate)
    last = round(min(seconds if end is None else check_number("--end", end, 0), seconds) * rate)
    if last <= first:
        raise InputError(
            f"Nothing lies between --start and --end. The audio lasts {seconds:.2f} s."
        )
    if abs(mic.seconds - out.seconds) > 0.1:
        out.notices.append(f"The files differ in length. Only their first {seconds:.2f} s count.")
    cursors = [Cursor(file.blocks(), first, file.channels) for file in (mic, out)]
    energies = Energies(rate, first / rate)
    for position in range(first, last, BLOCK):
        energies.add(*(cursor.take(min(BLOCK, last - position)) for cursor in cursors))
        progress((position - first) / (last - first))
    return energies


def warnings(energies: Energies) -> list[str]:
    if energies.is_flat or energies.levels()[2].max() < SILENT_DBFS:
        return ["The output is silent or constant, so the figure means nothing."]
    return []
