"""An LSTM for training on a CPU. torch's own takes three times as long at these sizes."""

from typing import Any

import numba
import numpy as np
import torch
from torch import Tensor, nn

_compiled = numba.njit(fastmath=True, error_model="numpy")
_F = np.float32


def run(
    lstm: nn.LSTM, given: Tensor, learned: Tensor, h: Tensor, c: Tensor
) -> tuple[Tensor, Tensor]:
    """Each step's h, and the last c. The inputs are [step, row, n]; `given` gets no gradient."""
    weights = torch.cat([lstm.weight_ih_l0, lstm.weight_hh_l0], 1)
    return _Lstm.apply(given, learned, h, c, weights, lstm.bias_ih_l0 + lstm.bias_hh_l0)


class _Lstm(torch.autograd.Function):
    @staticmethod
    def forward(
        kept: Any,
        given: Tensor,
        learned: Tensor,
        h: Tensor,
        c: Tensor,
        weights: Tensor,
        bias: Tensor,
    ) -> tuple[Tensor, Tensor]:
        (steps, rows, _), units = learned.shape, h.shape[1]
        x = torch.cat([given, learned, h.expand(steps, rows, units)], 2)
        gates, cells = torch.empty(steps, rows, 4 * units), torch.empty(steps + 1, rows, units)
        out, turned, cells[0] = torch.empty(steps, rows, units), weights.T.contiguous(), c
        _forward(*(t.detach().numpy() for t in (x, turned, bias, gates, cells, out)))
        kept.tensors, kept.given = (x, weights.detach(), gates, cells), given.shape[2]
        kept.mark_non_differentiable(last := cells[-1].clone())
        return out, last

    @staticmethod
    def backward(kept: Any, of_out: Tensor, of_cell: Tensor) -> tuple[Tensor | None, ...]:
        x, weights, gates, cells = kept.tensors
        wanted = weights[:, kept.given :].contiguous()
        of_x, of_weights = torch.empty(*x.shape[:2], wanted.shape[1]), torch.zeros_like(weights)
        of_bias = torch.zeros(len(weights))
        _backward(
            *(
                t.numpy()
                for t in (x, wanted, gates, cells, of_out.contiguous(), of_x, of_weights, of_bias)
            )
        )
        return None, of_x[..., : -cells.shape[2]], None, None, of_weights, of_bias


@_compiled
def _tanh(x: float) -> float:
    """As in the package's kernels."""
    x = min(max(x, _F(-4.9717)), _F(4.9717))
    s = x * x
    above = _F(135135) + s * (_F(17325) + s * (_F(378) + s))
    return x * above / (_F(135135) + s * (_F(62370) + s * (_F(3150) + s * _F(28))))


@_compiled
def _forward(x, turned, bias, gates, cells, out):
    steps, rows, units = out.shape
    # tanh for g, and for the others σ(z) = 1/2 + tanh(z/2)/2
    half = np.full(4 * units, 0.5, _F)
    half[2 * units : 3 * units] = 1
    for t in range(steps):
        np.dot(x[t], turned, gates[t])
        for row in range(rows):
            z, before, after, h = gates[t, row], cells[t, row], cells[t + 1, row], out[t, row]
            for n in range(4 * units):
                z[n] = half[n] * _tanh(half[n] * (z[n] + bias[n])) + (_F(1) - half[n])
            i, f, g, o = z, z[units:], z[2 * units :], z[3 * units :]
            for n in range(units):
                after[n] = f[n] * before[n] + i[n] * g[n]
            for n in range(units):
                h[n] = o[n] * _tanh(after[n])
            if t + 1 < steps:
                fed = x[t + 1, row, -units:]
                for n in range(units):
                    fed[n] = h[n]


@_compiled
def _backward(x, weights, gates, cells, of_out, of_x, of_weights, of_bias):
    steps, rows, units = of_out.shape
    of_c, of_z, none, one = (
        np.zeros((rows, units), _F),
        np.empty_like(gates[0]),
        np.zeros(units, _F),
        _F(1),
    )
    of_h, squashed = np.empty((2, units), _F)
    for t in range(steps - 1, -1, -1):
        for row in range(rows):
            z, d, dc, before, after = (
                gates[t, row],
                of_z[row],
                of_c[row],
                cells[t, row],
                cells[t + 1, row],
            )
            i, f, g, o = z, z[units:], z[2 * units :], z[3 * units :]
            di, df, dg, do = d, d[units:], d[2 * units :], d[3 * units :]
            later, direct = of_x[t + 1, row, -units:] if t + 1 < steps else none, of_out[t, row]
            # A loop for each result, or they are not vectorised.
            for n in range(units):
                of_h[n] = direct[n] + later[n]
            for n in range(units):
                squashed[n] = _tanh(after[n])
            for n in range(units):
                dc[n] += of_h[n] * o[n] * (one - squashed[n] * squashed[n])
            for n in range(units):
                di[n] = dc[n] * g[n] * i[n] * (one - i[n])
            for n in range(units):
                df[n] = dc[n] * before[n] * f[n] * (one - f[n])
            for n in range(units):
                dg[n] = dc[n] * i[n] * (one - g[n] * g[n])
            for n in range(units):
                do[n] = of_h[n] * squashed[n] * o[n] * (one - o[n])
            for n in range(units):
                dc[n] *= f[n]
            for n in range(4 * units):
                of_bias[n] += d[n]
        np.dot(of_z, weights, of_x[t])
        of_weights += of_z.T @ x[t]
