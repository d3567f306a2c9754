"""The training loop. Calls are heard from start to end, a stretch for each step."""

import time
from pathlib import Path

import numpy as np
import torch
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from echocancel.files.writing.output import replacing
from echocancel.samples import Audio
from echocancel.stages.suppression.network import matrices

from .examples import STEPS
from .export import Export
from .model import Network, losses
from .muon import Muon
from .supply import Supply

STRETCH = 125  # of the network's 10 ms steps, through which the gradient flows back
FRESH_CALLS = 0.6  # For each training step, so that a call is heard about three times.
# So many calls for each step are made first, up to a limit. The network would learn a few by heart.
HEAD_START, LONGEST_HEAD_START = 0.4, 2400
LEARNING_RATE, REFINING_RATE = 4e-3, 6e-4
WARM_UP, COOL_DOWN = 100, 0.6  # the latter as a share of all steps
UNBROKEN = 0.25  # of calls start with the last one's state, as they would after hours
AVERAGED = 300  # steps over which the exported weights are averaged
REPORT_EVERY = 500


class Trainer:
    def __init__(self, supply: Supply, work: Path, seed: int, batch: int, refine: bool) -> None:
        torch.manual_seed(seed)
        self._supply, self._checkpoint, self._seed = supply, work / "checkpoint.pt", seed
        self._network, self._rate = Network(), REFINING_RATE if refine else LEARNING_RATE
        if refine:
            self._network.adopt(matrices())
        self._average = AveragedModel(
            self._network, None, None, get_ema_multi_avg_fn(1 - 1 / AVERAGED)
        )
        inner = [p for p in self._network.parameters() if p.ndim == 2 and len(p) > 8]
        others = [p for p in self._network.parameters() if all(p is not q for q in inner)]
        self._optimisers = [
            Muon(inner),
            torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0),
        ]
        self._parts = [self._network, self._average, *self._optimisers]
        self._step, self._numbers, self._state = 0, list(range(batch)), Network.rest(batch)
        if self._checkpoint.exists():
            self._step, self._numbers, self._state, saved = torch.load(self._checkpoint)
            for part, values in zip(self._parts, saved, strict=True):
                part.load_state_dict(values)
            print(f"Resuming at step {self._step}")

    def run(self, steps: int, export: Export, rate: float | None = None) -> None:
        """Weights are exported at each checkpoint. A run that has ended only exports them again."""
        self._rate = rate or self._rate
        if self._step >= steps:
            export.write(self._average.module.matrices())
            return
        batch = len(self._numbers)
        validation, started, first = (
            self._supply.validation(4 * batch),
            time.monotonic(),
            self._step,
        )
        self._kept_calls(steps)
        calls = [self._supply.load(number) for number in self._numbers]
        while self._step < steps:
            self._learn(self._next_batch(calls, steps), steps)
            self._step += 1
            if self._step % REPORT_EVERY == 0 or self._step == steps:
                self._save()
                export.write(self._average.module.matrices())
                left = (time.monotonic() - started) / (self._step - first) * (steps - self._step)
                figures = self._validate(validation)
                print(f"{self._step}/{steps}  {left / 60:.0f} min left  {figures}", flush=True)

    def _kept_calls(self, steps: int) -> range:
        due = min(HEAD_START * steps, LONGEST_HEAD_START) + FRESH_CALLS * self._step
        return self._supply.advance(4 * len(self._numbers) + int(due))

    def _next_batch(self, calls: list[Audio], steps: int) -> torch.Tensor:
        kept, stretches = self._kept_calls(steps), []
        rng = np.random.default_rng([self._seed, self._step])
        for slot in range(len(calls)):
            start = (self._step + slot) * STRETCH % STEPS
            if start == 0:  # newer calls have been heard less
                self._numbers[slot] = kept[int(len(kept) * rng.random() ** 0.5)]
                calls[slot] = self._supply.load(self._numbers[slot])
                unbroken = rng.random() < UNBROKEN
                for values in self._state:
                    values[slot] *= unbroken
            stretches.append(calls[slot][start : start + STRETCH])
        return torch.from_numpy(np.stack(stretches, axis=1)).float()

    def _learn(self, batch: torch.Tensor, steps: int) -> None:
        parts, self._state = losses(self._network, batch, self._state)
        self._network.zero_grad()
        sum(parts.values()).backward()
        torch.nn.utils.clip_grad_norm_(self._network.parameters(), 0.5, error_if_nonfinite=True)
        pace = min(1, (self._step + 1) / WARM_UP, (1 - self._step / steps) / COOL_DOWN)
        for optimiser in self._optimisers:
            optimiser.param_groups[0]["lr"] = self._rate * pace
            optimiser.step()
        self._average.update_parameters(self._network)

    @torch.no_grad()
    def _validate(self, calls: list[Audio]) -> str:
        batch, state, sums = torch.from_numpy(np.stack(calls, 1)), Network.rest(len(calls)), {}
        for stretch in batch.split(STRETCH):
            parts, state = losses(self._average.module, stretch.float(), state)
            sums = {name: sums.get(name, 0) + float(loss) for name, loss in parts.items()}
        sums["all"] = sum(sums.values())
        return "  ".join(f"{name} {1e3 * v * STRETCH / STEPS:.2f}" for name, v in sums.items())

    def _save(self) -> None:
        saved = [part.state_dict() for part in self._parts]
        with replacing(self._checkpoint) as partial:
            torch.save((self._step, self._numbers, self._state, saved), partial)
