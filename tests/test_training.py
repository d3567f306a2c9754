"""The training command, on the project's own speech."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile

from echocancel.stages.suppression import network
from tools.training.export import Export

from .needs import need, need_modules
from .scenes import RATE, speech


def train(folder, work, steps, *more):
    command = "tools.training", "--speech", folder, "--work", work, "--batch", 2, "--steps", steps
    run = [sys.executable, "-m", *map(str, command), *more]
    said = subprocess.check_output(run, cwd=Path(__file__).parents[1], text=True)
    return said, float(said.split(" all ")[-1].split()[0])


def test_a_short_run_learns_resumes_and_exports_what_the_package_reads(tmp_path):
    need_modules("torch")
    need(shutil.which("ffmpeg"), "ffmpeg")
    (folder := tmp_path / "speech").mkdir()
    for name in ("far", "near"):
        soundfile.write(folder / f"{name}.wav", speech(name), RATE)
    _, untrained = train(folder, work := tmp_path / "work", 1)
    said, trained = train(folder, work, 100)
    assert "Resuming at step 1" in said
    assert trained < 0.96 * untrained  # the rate is still warming up, and the weights are averaged
    made, shipped = network.matrices(work / "weights.npz"), network.matrices()
    assert {n: m.shape for n, m in made.items()} == {n: m.shape for n, m in shipped.items()}


def test_the_twin_in_torch_takes_and_gives_the_shipped_weights():
    need_modules("torch")
    import torch

    from tools.training.model import Network

    from .stages.test_network import equations, features_of_a_call

    (twin := Network()).adopt(shipped := network.matrices())
    for name, matrix in twin.matrices().items():
        np.testing.assert_array_equal(matrix, shipped[name])
    features, states = np.array(list(features_of_a_call()))[150:250], {}
    # Not exactly: in training, the cells are bounded only at the end of each stretch.
    choices, _ = twin(torch.from_numpy(features)[:, None], Network.rest(1))
    gains, overall = map(np.array, zip(*(equations(f, states) for f in features), strict=True))
    keep, clean = (log.exp().detach()[:, 0] for log in (choices.log_keep, choices.log_clean))
    np.testing.assert_allclose(keep, gains[..., :4].reshape(-1, 64), atol=0.02)
    np.testing.assert_allclose(choices.log_gate.exp().detach()[:, 0], overall[:, 1:], atol=0.02)
    np.testing.assert_allclose(clean, gains[..., 4:].reshape(-1, 64), atol=0.02)


def test_the_quick_lstm_has_torchs_outputs_and_gradients():
    need_modules("torch")
    import torch

    from tools.training import lstm

    torch.manual_seed(0)
    layer, (h, c) = torch.nn.LSTM(7, 4), torch.randn(2, 3, 4)
    given, learned = torch.randn(9, 3, 5), torch.randn(9, 3, 2, requires_grad=True)
    theirs = layer(torch.cat([given, learned], 2), (h[None], c[None]))[0]
    ours, weights = lstm.run(layer, given, learned, h, c)[0], torch.randn(9, 3, 4)
    torch.testing.assert_close(ours, theirs, atol=1e-3, rtol=0)
    gradients = (
        torch.autograd.grad(y, [learned, *layer.parameters()], weights) for y in (ours, theirs)
    )
    torch.testing.assert_close(*gradients, atol=2e-3, rtol=0)


def test_export_blends_with_the_shipped_weights_and_shifts_only_two_biases(tmp_path):
    shipped = network.matrices()
    trained = {name: np.zeros_like(matrix) for name, matrix in shipped.items()}
    Export(tmp_path / "weights.npz", blend=0.25, shift=-0.5, gate_shift=1).write(trained)
    expected = {name: 0.25 * matrix.astype(float) for name, matrix in shipped.items()}
    expected["gains"][:4, -1] -= 0.5
    expected["outcome"][1, -1] += 1
    for name, matrix in network.matrices(tmp_path / "weights.npz").items():
        np.testing.assert_allclose(matrix, expected[name], atol=2e-3)
