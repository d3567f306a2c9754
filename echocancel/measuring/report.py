"""Writes one self-contained page: the table, the plots, and players for the worst moments."""

import base64
import io
import tempfile
from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path

import numpy as np
import soundfile

from ..files.blocks import Cursor
from ..files.reading.reader import Recording
from ..files.writing.output import replacing
from . import pictures, table
from .figures import Measurement
from .walk import Call, Output

LEAD_SECONDS = 1.5  # A player starts this long before the worst second.
PLAYER_SECONDS = 4.0
PLAYER_RATE = 24000  # Enough for speech, and it keeps the page small.
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem;
  color: #1f2933; overflow-wrap: anywhere }
table { border-collapse: collapse; margin: 1rem 0 }
th, td { padding: .25rem 1.5rem .25rem 0; border-bottom: 1px solid #d9dee3; text-align: left }
tbody th { font-weight: normal }
td { font-variant-numeric: tabular-nums }
img { max-width: 100% }
audio { vertical-align: middle }
.warning { background: #fff4e5; border-left: 4px solid #c2410c; padding: .5rem 1rem }
.aside { color: #52606d; font-size: .9rem }
"""
METHOD = (
    "ERLE is the echo that was removed where the far end is alone. The voice's loss is taken in "
    "the bands where the echo lies 10 dB under the mic. All is measured above 200 Hz. This is no "
    "certification to an ITU standard."
)


def write(
    path: Path, call: Call, outputs: dict[str, Output], results: list[Measurement], labelling: str
) -> None:
    title = f"Echo cancellation in {Path(call.mic.name).name}"
    named = dict(zip(outputs, results, strict=True))
    warnings = [f"{name}: {text}" for name, result in named.items() for text in result.warnings]
    notices = dict.fromkeys(text for result in results for text in result.notices)
    body = [
        f"<h1>{escape(title)}</h1>",
        *_paragraphs(warnings, "warning"),
        _table(["", *outputs], ([escape(c) for c in row] for row in table.side_by_side(results))),
        *_paragraphs([*table.reasons(results), *notices, f"{labelling} {METHOD}"], "aside"),
        "<h2>Over time</h2>",
        _picture(call, outputs),
        *_worst_moments(call, outputs, named),
    ]
    _write_page(path, title, body)


def write_summary(
    path: Path, title: str, header: list[str], rows: list[list[str]], remarks: list[str]
) -> None:
    """A page for folders, which has the table alone."""
    body = [
        f"<h1>{escape(title)}</h1>",
        _table(header, ([escape(cell) for cell in row] for row in rows)),
        *_paragraphs([*remarks, f"{table.MODEL_LABELLED} {METHOD}"], "aside"),
    ]
    _write_page(path, title, body)


def _write_page(path: Path, title: str, body: list[str]) -> None:
    head = (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width">\n'
        f"<title>{escape(title)}</title>\n<style>{STYLE}</style>"
    )
    with replacing(path) as partial:
        partial.write_text("\n".join([head, *body, "</html>\n"]), "utf-8", "backslashreplace")


def _paragraphs(texts: Iterable[str], kind: str) -> list[str]:
    return [f'<p class="{kind}">{escape(text)}</p>' for text in texts]


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    """The cells of `rows` are HTML already."""
    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    lines = (
        f"<tr><th>{label}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
        for label, *cells in rows
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(lines)}</tbody></table>"


def _picture(call: Call, outputs: dict[str, Output]) -> str:
    with tempfile.TemporaryDirectory(prefix="echocancel-") as folder:
        pictures.draw(file := Path(folder, "plot.png"), "", call.talk, outputs)
        source = _embedded("image/png", file.read_bytes())
    return f'<img src="{source}" alt="Levels, ERLE and the voice\'s loss, over the four states">'


def _worst_moments(
    call: Call, outputs: dict[str, Output], results: dict[str, Measurement]
) -> Iterator[str]:
    moments: dict[int, list[str]] = {}
    for name, result in results.items():
        for seconds, what in (
            (result.worst_erle_at_seconds, "leaves the most echo"),
            (result.worst_loss_at_seconds, "takes the most from the voice"),
        ):
            if seconds is not None:
                start = max(round(seconds - LEAD_SECONDS), 0)
                moments.setdefault(start, []).append(f"{name} {what}")
    if not moments:
        return
    yield "<h2>The worst moments</h2>"
    for start, causes in sorted(moments.items()):
        yield f"<h3>From {start:g} s</h3>"
        yield from _paragraphs([f"Here {', and '.join(causes)}."], "aside")
        rows = [["microphone", _player(call.mic, start)]]
        for name, output in outputs.items():
            late = output.delay_seconds or 0
            rows.append([escape(name), _player(output.recording, start + late)])
        yield _table([], rows)


def _player(recording: Recording, start: float) -> str:
    """All play at their true levels, so that they can be compared by ear."""
    cursor = Cursor(recording.mono(PLAYER_RATE), round(start * PLAYER_RATE))
    audio = np.clip(cursor.take(round(PLAYER_SECONDS * PLAYER_RATE)), -1, 1)
    soundfile.write(file := io.BytesIO(), audio, PLAYER_RATE, "PCM_16", format="WAV")
    return f'<audio controls src="{_embedded("audio/wav", file.getvalue())}"></audio>'


def _embedded(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
