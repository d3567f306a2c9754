"""The half that removes what the filter leaves. Linear mode runs it too, for `near_active`."""

from typing import NamedTuple

from ...compiled.kernels import inline
from ...compiled.tiles import Tiles
from ..bands.filterbank import FilterBank, incoherence
from ..linear.model import EchoModel
from ..units import STRIDE
from ..verdict.verdict import Conduct
from . import background, features, gains, network, voice


class Suppressor(NamedTuple):
    """The state of every stage in `suppression`."""

    background: background.Background
    features: features.Features
    network: network.Network
    gains: gains.Gains
    voice: voice.Voice


def create(bank: FilterBank, denoise: bool, room_tone: bool) -> Suppressor:
    return Suppressor(
        background=background.create(bank.tiles, incoherence(bank), room_tone),
        features=features.create(),
        network=network.create(),
        gains=gains.create(denoise),
        voice=voice.create(),
    )


@inline
def listen(
    s: Suppressor,
    model: EchoModel,
    conduct: Conduct,
    mic: Tiles,
    error: Tiles,
    hearing: bool,
    frame: int,
) -> None:
    """Take a frame, and choose the gains."""
    background.update(s.background, error, model.filter.echo, hearing, conduct.echo_feared[0] > 0)
    features.gather(s.features, model, mic, error, s.background.noise)
    if frame % STRIDE:
        return
    features.finish(s.features, model)
    network.update(s.network, s.features.values)
    chance = 0.0 if conduct.ignore_voice[0] else float(s.network.outcome.out[network.VOICE])
    levels = s.features.summary.levels
    voice.update(s.voice, chance, levels.error[0], levels.echo[0])
    gains.choose(s.gains, s.network, s.voice.probability[0])


@inline
def apply(s: Suppressor, model: EchoModel, conduct: Conduct, bands: Tiles) -> None:
    gate = s.network.outcome.out[network.GATE]
    strength = conduct.suppressing[0]
    if conduct.mute[0]:
        gate = 0.0
        strength = 1.0
    gains.apply(s.gains, bands, model.filter, s.background, gate, strength)
