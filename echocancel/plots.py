"""Draws results. Imported only when a plot is asked for, since matplotlib is slow to load."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .files.writing.output import replacing
from .samples import Audio

MAX_POINTS = 1500  # A long recording is averaged down to this.
MIC, OUT = "#9aa5b1", "#0b6bcb"


@contextmanager
def figure(path: Path, title: str, rows: int, columns: int = 1, **options: Any) -> Iterator[Any]:
    """Gives a grid of axes, and saves it. The title is shown as it is, whatever its characters."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # It would remark on caches and fonts.
    from matplotlib.figure import Figure

    size = (max(9.0, 4.8 * columns), 0.8 + (2.4 if columns == 1 else 3.1) * rows)
    canvas = Figure(figsize=size, layout="constrained")
    axes = canvas.subplots(rows, columns, squeeze=False, **options)
    title = title.encode(errors="replace").decode()
    canvas.suptitle(title, parse_math=False, fontfamily=_fonts_for(title))
    for panel in axes.flat:
        panel.grid(alpha=0.25)
        panel.spines[["top", "right"]].set_visible(False)
    yield axes
    with replacing(path) as partial, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        canvas.savefig(partial, format=path.suffix[1:].lower(), dpi=100)


def legend(panel: Any, handles: list[Any], names: list[str], **options: Any) -> None:
    """For names of files, which are shown as they are, like a title."""
    texts = panel.legend(handles, ["x"] * len(names), **options).get_texts()
    for text, name in zip(texts, names, strict=True):
        name = name.encode(errors="replace").decode()
        text.set(text=name, parse_math=False, fontfamily=_fonts_for(name))


def row_names(panel: Any, names: list[str]) -> None:
    """Likewise, as the labels of the rows from 0 upwards."""
    shown = [name.encode(errors="replace").decode() for name in names]
    panel.set_yticks(
        range(len(names)), shown, parse_math=False, fontfamily=_fonts_for("".join(shown))
    )


def _fonts_for(text: str) -> list[str]:
    """matplotlib's own font, then installed ones for the scripts that it lacks."""
    from matplotlib import font_manager

    def known(file: str) -> set[int]:
        try:
            return set(font_manager.get_font(file).get_charmap())
        except (OSError, RuntimeError):
            return set()

    families = ["DejaVu Sans"]
    missing = set(map(ord, text)) - known(font_manager.findfont(families[0]))
    for font in font_manager.fontManager.ttflist:
        if missing and "Last Resort" not in font.name and (found := missing & known(font.fname)):
            families.append(font.name)
            missing -= found
    return families


def mark(panel: Any, events: Mapping[str, float], labelled: bool = True) -> None:
    for label, seconds in events.items():
        panel.axvline(seconds, color="black", linestyle=":", linewidth=1)
        if labelled:
            panel.text(seconds, 1.01, f" {label}", transform=panel.get_xaxis_transform(), size=9)


def waveforms(
    path: Path, title: str, signals: Mapping[str, Audio], rate: int, events: Mapping[str, float]
) -> None:
    with figure(path, title, len(signals), sharex=True, sharey=True) as axes:
        axes[0, 0].figure.set_figheight(0.9 + 1.3 * len(signals))
        for row, (name, signal) in enumerate(signals.items()):
            step = max(1, len(signal) // MAX_POINTS)
            parts = signal[: len(signal) // step * step].reshape(-1, step)
            times, colour = np.arange(len(parts)) * step / rate, OUT if name == "cleaned" else MIC
            axes[row, 0].fill_between(times, parts.min(axis=1), parts.max(axis=1), color=colour)
            axes[row, 0].set(ylabel=name, yticks=[])
            mark(axes[row, 0], events, labelled=row == 0)
        axes[-1, 0].set_xlabel("time (s)")
