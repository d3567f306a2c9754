"""The parts of one self-contained HTML page. Each function takes plain text, and gives HTML."""

import base64
import io
from collections.abc import Callable, Iterable
from html import escape
from pathlib import Path

import numpy as np
import soundfile

from ..files import scratch
from ..files.blocks import Cursor
from ..files.reading.reader import Recording
from ..files.writing.output import replacing

PLAYER_SECONDS = 4.0
PLAYER_RATE = 24000  # Enough for speech, and it keeps the page small.
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 74rem; margin: 2rem auto; padding: 0 1rem;
  color: #1f2933; background: white; overflow-wrap: anywhere }
h1 { font-size: clamp(1.2rem, 4vw, 1.6rem); line-height: 1.25; margin-bottom: .25rem }
h2 { margin-top: 2.5rem }
ul { padding-left: 1.25rem }
.wide { overflow-x: auto }
img { width: 100%; max-width: 56rem }
table { border-collapse: collapse; margin: .5rem 0; font-size: .95rem; overflow-wrap: normal }
th, td { padding: .3rem 1rem .3rem 0; border-bottom: 1px solid #d9dee3; text-align: left;
  vertical-align: top }
thead th { vertical-align: bottom; overflow-wrap: break-word; max-width: 11rem }
th:first-child { position: sticky; left: 0; background: white; min-width: 9rem;
  overflow-wrap: anywhere }
tbody th { font-weight: normal }
td { font-variant-numeric: tabular-nums; white-space: nowrap }
small { display: block; color: #52606d; font-weight: normal }
.players { display: grid; grid-template-columns: repeat(auto-fill, minmax(17rem, 1fr));
  gap: .5rem 1rem }
audio { display: block; width: 100% }
.verdict { background: #f1f6fc }
.warning, .failure { background: #fff4e5; border-left: 4px solid #c2410c; padding: .5rem 1rem }
.failure { background: #fdecec; border-color: #b91c1c }
ul.verdict { padding: .75rem 1rem .75rem 2rem }
.hint { display: none }
@media (max-width: 60rem) { .hint { display: block } }
.aside { color: #52606d; font-size: .9rem }
"""

Cell = str | tuple[str, str]  # The second text stands under the first, in small type.


def write(path: Path, title: str, body: Iterable[str]) -> None:
    head = (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{STYLE}</style>"
    )
    text = "\n".join([head, heading(title, 1), *body, "</html>\n"])
    with replacing(path) as partial:
        partial.write_text(text, "utf-8", "backslashreplace")


def heading(text: str, level: int = 2) -> str:
    return f"<h{level}>{escape(text)}</h{level}>"


def paragraphs(texts: Iterable[str], kind: str) -> str:
    return "\n".join(f'<p class="{kind}">{escape(text)}</p>' for text in texts)


def items(texts: Iterable[str], kind: str) -> str:
    listed = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return f'<ul class="{kind}">{listed}</ul>' if listed else ""


def table(header: Iterable[Cell], rows: Iterable[list[Cell]]) -> str:
    """On a narrow screen it scrolls sideways, and its first column stays."""

    def cell(tag: str, content: Cell) -> str:
        main, small = (content, "") if isinstance(content, str) else content
        return f"<{tag}>{escape(main)}{f'<small>{escape(small)}</small>' if small else ''}</{tag}>"

    head = "".join(cell("th", name) for name in header)
    lines = (
        f"<tr>{cell('th', first)}{''.join(cell('td', c) for c in rest)}" for first, *rest in rows
    )
    hint = (
        '<small class="hint">The table scrolls sideways.</small>' if head.count("<th>") > 3 else ""
    )
    return f'{hint}<div class="wide"><table><thead><tr>{head}<tbody>{"".join(lines)}</table></div>'


def picture(draw: Callable[[Path], None], description: str) -> str:
    with scratch.folder() as folder:
        draw(file := folder / "plot.png")
        source = _embedded("image/png", file.read_bytes())
    return f'<img src="{source}" alt="{escape(description)}">'


def players(sounds: Iterable[tuple[str, Recording, float]]) -> str:
    """Each has a name, and the second to start at. All play at their true levels."""
    each = []
    for name, recording, start in sounds:
        cursor = Cursor(recording.mono(PLAYER_RATE), round(start * PLAYER_RATE))
        audio = np.clip(cursor.take(round(PLAYER_SECONDS * PLAYER_RATE)), -1, 1)
        soundfile.write(file := io.BytesIO(), audio, PLAYER_RATE, "PCM_16", format="WAV")
        source = _embedded("audio/wav", file.getvalue())
        each.append(f'<div>{escape(name)}<audio controls src="{source}"></audio></div>')
    return f'<div class="players">{"".join(each)}</div>'


def _embedded(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
