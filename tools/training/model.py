"""The twin of `echocancel.stages.suppression.network`, and what it is taught."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, logsigmoid

from echocancel.stages.suppression.background import COMFORT
from echocancel.stages.suppression.features import WIDTHS
from echocancel.stages.suppression.gains import LINGER, NOISE_LINGER
from echocancel.stages.suppression.layers import MAX_CELL
from echocancel.stages.suppression.network import GATE, GROUPS, REGIONS, VOICE, WIDTH, windows
from echocancel.stages.units import BAND_HZ

from . import lstm
from .examples import COLUMNS, COMPRESSION, FEATURES

WHOLE, HINTS, GROUP, JUDGE = 64, 8, 32, 32  # units; the kernels take their sizes from the weights
OUTPUT_SCALE = 2.0  # lets the last layers reach a firm 0 or 1 sooner
# Squared errors would have an unsure network give a gain halfway, which is right on average and
# sounds wrong: half of an echo is still heard, and half of a word is missed. So they count as they
# are, and only large ones for more.
LARGE = 0.8
# What each fault costs, against a trace of echo behind a voice:
BARE_ECHO = 4.0
LOST_WORD = 8.0  # for what a moment of voice loses beyond a DENT, in all bands together
DENT = 0.3
DENOISING = 0.35
WRONG_FLAG = 0.7
# Each for the bass, the middle and the treble. Echo behind a voice is heard in the middle,
# and a voice without its bass sounds thin.
EDGES_HZ = 400, 4000
LOST_VOICE = 6.0, 2.5, 2.0
SHARPNESS = 0.3, 2.2, 1.5  # a band with echo in it is wanted lower than its voice alone would be
HIDDEN = 0.01**COMPRESSION  # 40 dB under the voice's mean band
NOISE_IN_TURN = 0.2**COMPRESSION  # deeper holes between words are heard as damage

NOISE_IN_ECHO = 0.3  # Noise costs this share of echo, or the background would come and go.

State = list[Tensor]  # h and c of each LSTM, as [call, unit]


class Choices(NamedTuple):
    """Each as [step, call, ...]"""

    log_keep: Tensor
    log_gate: Tensor
    log_clean: Tensor
    voice_logit: Tensor


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.windows = torch.from_numpy(windows())
        inputs = self.windows.shape[1] + HINTS
        self.summary, self.whole = nn.Linear(FEATURES, WHOLE), nn.LSTM(WHOLE, WHOLE)
        self.hints, self.groups = nn.Linear(WHOLE, GROUPS * HINTS), nn.LSTM(inputs, GROUP)
        self.gains = nn.Linear(inputs + GROUP, 2 * WIDTH)
        self.judge, self.outcome = nn.LSTM(WHOLE + REGIONS * GROUP, JUDGE), nn.Linear(JUDGE, 2)
        with torch.no_grad():
            for layer in (self.whole, self.groups, self.judge):  # start by remembering,
                layer.bias_ih_l0[layer.hidden_size : 2 * layer.hidden_size] += 1
            self.outcome.bias[GATE] = 1  # and with the gate open

    @staticmethod
    def rest(calls: int) -> State:
        return [torch.zeros(calls, n) for n in (WHOLE, GROUPS * GROUP, JUDGE) for _ in "hc"]

    def forward(self, features: Tensor, state: State) -> tuple[Choices, State]:
        steps, calls, _ = features.shape
        after: State = []

        def recur(layer: nn.LSTM, learned: Tensor, given: Tensor | None = None) -> Tensor:
            before = [s.view(-1, layer.hidden_size) for s in state[len(after) :][:2]]
            y, c = lstm.run(
                layer, learned[..., :0].detach() if given is None else given, learned, *before
            )
            after.extend(s.detach().view(calls, -1).clamp(-MAX_CELL, MAX_CELL) for s in (y[-1], c))
            return y

        whole = recur(self.whole, torch.tanh(self.summary(features)))
        seen = features.view(steps * calls, -1).index_select(1, self.windows.ravel())
        seen, hints = (part.view(steps, calls * GROUPS, -1) for part in (seen, self.hints(whole)))
        groups = recur(self.groups, hints, seen)
        parts = zip(
            (seen, hints, groups),
            self.gains.weight.split([seen.shape[2], HINTS, GROUP], 1),
            strict=True,
        )
        gains = OUTPUT_SCALE * sum((x @ weights.T for x, weights in parts), self.gains.bias)
        keep, clean = logsigmoid(gains).view(steps, calls, GROUPS, 2, WIDTH).unbind(3)
        regions = groups.view(steps, calls, REGIONS, -1, GROUP).mean(3).flatten(2)
        outcome = OUTPUT_SCALE * self.outcome(recur(self.judge, torch.cat([whole, regions], 2)))
        gate = logsigmoid(outcome[..., GATE, None])
        return Choices(keep.flatten(2), gate, clean.flatten(2), outcome[..., VOICE, None]), after

    def matrices(self) -> dict[str, np.ndarray]:
        """As the package stores them."""
        made = {}
        for name, layer in self.named_children():
            if isinstance(layer, nn.LSTM):
                parts = [
                    layer.weight_ih_l0,
                    layer.weight_hh_l0,
                    layer.bias_ih_l0 + layer.bias_hh_l0,
                ]
            else:
                parts = [layer.weight, layer.bias]
            made[name] = (_scale(name) * torch.column_stack(parts)).detach().half().numpy()
        return made

    @torch.no_grad()
    def adopt(self, matrices: dict[str, np.ndarray]) -> None:
        """The inverse of `matrices`."""
        for name, layer in self.named_children():
            parts = list(layer.parameters())
            if isinstance(layer, nn.LSTM):
                parts.pop().zero_()  # the second of its two biases
            columns = [part.view(len(part), -1) for part in parts]
            stored = torch.from_numpy(matrices[name]).float() / _scale(name)
            sizes = [column.shape[1] for column in columns]
            for column, values in zip(columns, stored.split(sizes, 1), strict=True):
                column.copy_(values)


def _scale(layer: str) -> float:
    return OUTPUT_SCALE if layer in ("gains", "outcome") else 1


_IMPORTANCE = torch.tensor(WIDTHS**0.3 / np.mean(WIDTHS**0.3), dtype=torch.float32)
_RANGE = torch.from_numpy(np.searchsorted(EDGES_HZ, BAND_HZ * np.cumsum(WIDTHS)))


def _lingering(log_gain: Tensor, share: float) -> Tensor:
    """No gain falls under this share of the last."""
    fallen = math.log(share) * torch.arange(len(log_gain))[:, None, None]
    return (log_gain - fallen).cummax(0).values + fallen


def losses(network: Network, batch: Tensor, state: State) -> tuple[dict[str, Tensor], State]:
    """`batch` is [step, call, column]."""
    features, error, echo, kept, person, talking, shut, turn, stakes = batch.split(
        list(COLUMNS.values()), 2
    )
    choices, state = network(features.contiguous(), state)
    keep = torch.exp(COMPRESSION * (_lingering(choices.log_keep, LINGER) + choices.log_gate))
    clean = torch.exp(COMPRESSION * _lingering(choices.log_clean, NOISE_LINGER))

    lost, sharpness = (torch.tensor(values)[_RANGE] for values in (LOST_VOICE, SHARPNESS))

    def distance(heard: Tensor, wanted: Tensor | float) -> Tensor:
        excess = heard - wanted
        size = excess.abs()
        return size * (1 + size / LARGE) * torch.where(excess < 0, 1 + (lost - 1) * talking, 1.0)

    # A turn hides echo that lies far under its voice, and is the worse for holes.
    hidden = torch.maximum(kept, HIDDEN * turn)
    purity = 1 / (1 + ((echo + 1e-6) / (hidden + 1e-6)) ** (2 / COMPRESSION))
    wanted = purity ** (sharpness * COMPRESSION) * torch.minimum(hidden, error)
    idle = shut * (1 - turn)
    left = keep * torch.maximum(torch.minimum(echo, error), NOISE_IN_ECHO * error)
    # What `denoise` has left to work on: the comfort noise, at least.
    comfort = COMFORT ** (COMPRESSION / 2) * torch.minimum(kept, error) * (1 - talking)
    noisy = torch.maximum(keep.detach() * error, comfort)
    spoken = torch.maximum(torch.minimum(person, noisy), NOISE_IN_TURN * turn * noisy)
    by_band = {
        "voice": (1 - idle) * distance(keep * error, wanted),
        "echo": BARE_ECHO * idle * distance(left, 0),
        "noise": DENOISING * distance(clean * noisy, spoken),
    }
    parts = {name: (loss * _IMPORTANCE).mean() for name, loss in by_band.items()}
    missing = ((wanted - keep * error).relu() * _IMPORTANCE).mean(2, keepdim=True)
    whole = (wanted * _IMPORTANCE).mean(2, keepdim=True)
    parts["words"] = LOST_WORD * (talking * (missing - DENT * whole).relu()).mean()
    flag = WRONG_FLAG * binary_cross_entropy_with_logits(choices.voice_logit, talking, stakes)
    return parts | {"flag": flag}, state
