"""The half that removes what the filter leaves. Linear mode runs it too, for `near_active`."""

from typing import NamedTuple

from ...compiled.kernels import inline
from ...compiled.tiles import Tiles
from ..bands.filterbank import FilterBank, incoherence
from ..linear.model import EchoModel
from ..units import Cell, cell, frames
from . import background, features, gains, network, voice


class Suppressor(NamedTuple):
    background: background.Background
    features: features.Features
    network: network.Network
    gains: gains.Gains
    voice: voice.Voice
    covering: Cell  # frames left in which the reference may lie in the wrong place


def create(bank: FilterBank, denoise: bool) -> Suppressor:
    parts = features.create(), network.create(), gains.create(denoise), voice.create()
    return Suppressor(background.create(bank.tiles, incoherence(bank)), *parts, cell(0))


@inline
def listen(
    s: Suppressor, model: EchoModel, mic: Tiles, error: Tiles, hearing: bool, frame: int
) -> None:
    background.update(s.background, error, hearing)
    features.gather(s.features, model, mic, error, s.background.noise)
    s.covering[0] = max(s.covering[0] - 1, 0)
    if frame % features.STRIDE == 0:
        features.finish(s.features, model)
        network.update(s.network, s.features.values)
        voice.update(s.voice, s.network.verdict.out[network.VOICE])
        gains.choose(s.gains, s.network)


@inline
def apply(s: Suppressor, model: EchoModel, bands: Tiles) -> None:
    gate, strength = s.network.verdict.out[network.GATE], model.presence.suppressing[0]
    if s.covering[0] and not s.voice.active[0]:
        gate, strength = 0.0, 1.0
    gains.apply(s.gains, bands, model.filter, s.background, gate, strength)


def cover(s: Suppressor, seconds: float) -> None:
    """Let nothing through for this long, unless there is a voice."""
    s.covering[0] = frames(seconds)
