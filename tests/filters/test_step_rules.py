"""Each step rule against its equation. A generator reads the moment, and yields μ."""

import numpy as np
import padasip
import pytest

from echocancel.filters import create

from .signals import identification, vectors

N, CAP = 6, 0.05
DELTA = 0.01


def limit(step):
    return np.clip(step, 0, CAP)


def richards(s, beta=0.8, gamma=0.5):
    g = np.zeros(N)
    while True:
        e, x = s.e, s.x
        yield gamma * g**2
        g = beta * g + (1 - beta) * e * x


def mathews(s, rho=1e-4, step=0.01):
    while True:
        step = limit(step + rho * s.e * s.past[1] * s.last_x @ s.x)
        yield step


def ang(s, alpha=0.8, rho=1e-4, step=0.01):
    psi = np.zeros(N)
    while True:
        psi = alpha * psi + s.past[1] * s.last_x
        step = limit(step + rho * s.e * s.x @ psi)
        yield step


def farhang(s, delta=0.01, beta=0.9, step=0.01, min_step=1e-4):
    mean = np.zeros(N)
    while True:
        mean = beta * mean + (1 - beta) * (s.e * s.x) ** 2
        step = step * (1 + delta / (mean + 1e-30) * s.e * s.x * s.past[1] * s.last_x)
        step = np.clip(step, min_step, CAP)
        yield step


def okello(s, alpha=0.9, beta=0.8, sigma=1e-4):
    step, g = 0, np.zeros(N)
    while True:
        g = beta * g + s.e * s.x
        step = limit(alpha * step + sigma * g @ g)
        yield step


def shin(s, alpha=0.9, c=0.01, step=0.8):
    p = np.zeros(N)
    while True:
        p = alpha * p + (1 - alpha) * s.e * s.x / (s.x @ s.x + DELTA)
        yield step * (p @ p) / (p @ p + c) / (s.x @ s.x + DELTA)


def shan(s, alpha=0.3, lambda_=0.8, original=False):
    g = 0
    while True:
        g = lambda_ * g + (1 - lambda_) * s.e * s.x.mean()
        yield alpha * (g if original else abs(g))


def kwong(s, alpha=0.9, gamma=0.01, step=0.02):
    while True:
        step = limit(alpha * step + gamma * s.past[1] ** 2)
        yield step


def nakanishi(s, alpha=5, step=0.04):
    while True:
        yield step * (1 - np.exp(-alpha * s.e**2 / np.max(s.past**2)))


def costa(s, alpha=0.9, gamma=0.01, input_power=0.9, step=0.02):
    while True:
        step = limit(alpha * step + gamma * (s.x @ s.x / (N * input_power) - 1) * s.e**2)
        yield step


def npvss(s, noise_power=0.02, lambda_=0.9):
    power = 0
    while True:
        power = lambda_ * power + (1 - lambda_) * s.e**2
        yield (1 - np.sqrt(noise_power / power)) / (s.x @ s.x + DELTA)


def aboulnasr(s, alpha=0.9, beta=0.8, gamma=0.1):
    step = p = 0
    while True:
        p = beta * p + (1 - beta) * s.e * s.past[1]
        yield step
        step = limit(alpha * step + gamma * p**2)


def ap1(s, alpha=0.9, beta=0.8, gamma=0.01):
    step = p = 0
    while True:
        p = beta * p + (1 - beta) * np.sum((s.e * s.past[1 : N + 1]) ** 2)
        yield step
        step = limit(alpha * step + gamma * p)


def kim(s, alpha=0.9, step=0.02):
    while True:
        wanted = abs(s.past[1] / s.last_d) * CAP if s.last_d else CAP
        step = limit(np.clip(wanted, alpha * step, step / alpha))
        yield step


def gollamudi(s, gamma=0.2):
    while True:
        yield (1 - gamma / abs(s.e) if abs(s.e) > gamma else 0) / (s.x @ s.x + DELTA)


def ramadan(s, alpha=0.3, window=9, step=0.1):
    while True:
        recent, whole = np.sum(s.past[:window] ** 2), np.sum(s.past**2)
        yield step * recent / (alpha * whole + (1 - alpha) * s.x @ s.x + DELTA)


def rohani(s, beta=0.03, step=0.01):
    while True:
        yield beta * abs(s.w) + step


def ipnlms(s, alpha=0.2, step=0.1, regularization=0.001):
    while True:
        k = (1 - alpha) * np.sum(abs(s.w)) / N + (1 + alpha) * abs(s.w) if s.w.any() else np.ones(N)
        k = k / k.sum()
        yield step * k / (s.x @ (k * s.x) + regularization)


def yan_bin(s, alpha=0.01, beta=0.05):
    a = b = 0
    while True:
        a = (1 - alpha) * a + alpha * s.past[1] ** 2
        b = (1 - beta) * b + beta * s.e**2 * (s.x @ s.x)
        yield a / b


def wei(s, alpha=0.01, beta=0.05, gamma=3, noise_power=0.02):
    multiplier = 0
    while True:
        following = multiplier + beta * ((s.e**2 - noise_power) / 2 - multiplier)
        yield alpha * (1 + gamma * multiplier)
        multiplier = following


RULES = [richards, mathews, ang, farhang, okello, shin, shan, kwong, nakanishi, costa, npvss]
RULES += [aboulnasr, ap1, kim, gollamudi, ramadan, rohani, ipnlms, yan_bin, wei]


class Now:
    def __init__(self):
        self.w, self.x, self.past, self.last_d = np.zeros(N), np.zeros(N), np.zeros(20), 0


@pytest.mark.parametrize(
    ("rule", "changes"), [*((rule, {}) for rule in RULES), (shan, {"original": True})]
)
def test_follows_its_equation(rule, changes):
    names = rule.__code__.co_varnames[1 : rule.__code__.co_argcount]
    parameters = dict(zip(names, rule.__defaults__, strict=True)) | changes
    d, x, *_ = identification(N, 300)
    s, steps = Now(), []
    generator = rule(s, **parameters)
    for desired, vector in zip(d, vectors(x, N), strict=True):
        s.last_x, s.x, s.e = s.x, vector, desired - s.w @ vector
        s.past = np.append(s.e, s.past)
        step = limit(next(generator))
        s.w, s.last_d = s.w + step * s.e * s.x, desired
        steps.append(np.mean(step))

    f = create(rule.__name__.replace("_", "-"), N, max_step=CAP, **parameters)
    np.testing.assert_allclose(f.process(d, x), s.past[:300][::-1], atol=1e-9)
    np.testing.assert_allclose(f.steps, steps, atol=1e-9)
    assert np.ptp(steps) > 1e-3  # the rule was at work, not just its limits


@pytest.mark.parametrize("name", [rule.__name__.replace("_", "-") for rule in RULES] + ["ap2"])
@pytest.mark.parametrize(("taps", "colour"), [(5, 0.6), (16, 0.9), (32, -0.5)])
def test_defaults_converge(name, taps, colour):
    d, x, _, noise = identification(taps, 30_000, colour=colour)
    excess = (create(name, taps).process(d, x) - noise)[-3000:]
    assert 10 * np.log10(np.mean(excess**2)) < -15


def test_mathews_agrees_with_padasip():
    d, x, *_ = identification(N, 500)
    peer = padasip.filters.FilterVSLMS_Mathews(N, mu=0.01, ro=1e-5, w="zeros")
    error = create("mathews", N, step=0.01, rho=1e-5, max_step=1).process(d, x)
    np.testing.assert_allclose(error, peer.run(d, vectors(x, N))[1], atol=1e-9)


def test_ang_agrees_with_padasip_where_its_use_of_the_older_input_makes_no_difference():
    """padasip has x(n-1) where eq. (3.15) has x(n), so the input vector is held constant."""
    d, f = (
        identification(1, 500)[0] + 1,
        create("ang", 1, step=0.01, rho=1e-5, alpha=0.8, max_step=1),
    )
    peer = padasip.filters.FilterVSLMS_Ang(1, mu=0.01, ro=1e-5, a=0.8, w="zeros")
    np.testing.assert_allclose(
        f.process(d, np.ones(500)), peer.run(d, np.ones((500, 1)))[1], atol=1e-9
    )
    assert np.ptp(f.steps) > 1e-3
