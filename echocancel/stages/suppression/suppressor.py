"""The half that removes what the filter leaves. Linear mode runs it too, for `near_active`."""

from typing import NamedTuple

from ...compiled.kernels import inline
from ...compiled.tiles import Tiles
from ..bands.filterbank import FilterBank, incoherence
from ..linear.model import EchoModel
from . import background, cover, features, gains, network, voice


class Suppressor(NamedTuple):
    background: background.Background
    features: features.Features
    network: network.Network
    gains: gains.Gains
    voice: voice.Voice
    cover: cover.Cover


def create(bank: FilterBank, denoise: bool) -> Suppressor:
    parts = features.create(), network.create(), gains.create(denoise), voice.create()
    return Suppressor(background.create(bank.tiles, incoherence(bank)), *parts, cover.create())


@inline
def listen(
    s: Suppressor, model: EchoModel, mic: Tiles, error: Tiles, hearing: bool, frame: int
) -> None:
    background.update(
        s.background, error, hearing, model.presence.memory[0] > 0 or cover.shut(s.cover)
    )
    features.gather(s.features, model, mic, error, s.background.noise)
    cover.update(s.cover, model, frame)
    if frame % features.STRIDE == 0:
        features.finish(s.features, model)
        network.update(s.network, s.features.values)
        # One who is already talking goes on being heard.
        deaf = cover.deafens(s.cover) and not s.voice.active[0]
        voice.update(s.voice, 0.0 if deaf else s.network.verdict.out[network.VOICE])
        gains.choose(s.gains, s.network, s.voice.probability[0])


@inline
def apply(s: Suppressor, model: EchoModel, bands: Tiles) -> None:
    gate, strength = s.network.verdict.out[network.GATE], model.presence.suppressing[0]
    if cover.shut(s.cover) and not s.voice.active[0]:
        gate, strength = 0.0, 1.0
    gains.apply(s.gains, bands, model.filter, s.background, gate, strength)
