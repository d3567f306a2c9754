"""Keller Jordan's Muon, in float32. torch's own works in bfloat16, which most CPUs only emulate."""

from collections.abc import Iterable

import torch
from torch import Tensor

MOMENTUM, WEIGHT_DECAY = 0.95, 0.03
A, B, C, ROUNDS = 3.4445, -4.775, 2.0315, 5  # of the Newton-Schulz iteration
ADAM_SIZE = 0.2  # the RMS of Adam's steps, so that one learning rate serves both


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: Iterable[Tensor]) -> None:
        super().__init__(matrices, {"lr": 0.0})

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for matrix in group["params"]:
            mean = self.state[matrix].setdefault("mean", torch.zeros_like(matrix))
            mean.lerp_(matrix.grad, 1 - MOMENTUM)
            change = _orthogonal(matrix.grad.lerp(mean, MOMENTUM))
            matrix.mul_(1 - group["lr"] * WEIGHT_DECAY)
            matrix.sub_(change, alpha=group["lr"] * ADAM_SIZE * max(matrix.shape) ** 0.5)


def _orthogonal(x: Tensor) -> Tensor:
    """The same directions, all about as strong."""
    if len(x) > x.shape[1]:
        return _orthogonal(x.T).T
    x = x / (x.norm() + 1e-7)
    for _ in range(ROUNDS):
        square = x @ x.T
        x = A * x + (B * square + C * square @ square) @ x
    return x
