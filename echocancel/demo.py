"""The built-in call: synthetic speech in a simulated room, with a path change and double talk."""

from typing import Any

from . import simulate
from .canceller import EchoCanceller
from .measuring.energies import Energies
from .measuring.measure import measure
from .samples import Audio, padded

SAMPLERATE = 16000
CHANGE_AT, NEAR_AT = 5.0, 9.0
EVENTS = {"echo only": 0.0, "the laptop is moved": CHANGE_AT, "both talk": NEAR_AT}


def run() -> tuple[simulate.Call, Audio, dict[str, Any]]:
    """The call, its cleaned version as streaming gives it, and the figures."""
    rate = SAMPLERATE
    call = simulate.simulate(
        simulate.builtin_speech("far", rate),
        rate,
        simulate.builtin_room(rate, 250),
        delay_ms=60,
        change=(CHANGE_AT, simulate.builtin_room(rate, 250, seed=1)),
        near=simulate.builtin_speech("near", rate),
        near_at=NEAR_AT,
    )
    canceller = EchoCanceller(rate)
    latency = canceller.latency_samples
    signals = (padded(signal, len(signal) + latency) for signal in (call.mic, call.reference))
    out = canceller.process(*signals)[latency:]

    def voice_db(signal: Audio) -> float:
        return Energies.of(call.near, signal - call.near, rate).erle_between(
            NEAR_AT, len(signal) / rate
        )

    energies = Energies.of(call.mic, out, rate)
    measured = measure(call.mic, out, call.reference, rate, near=call.near)
    figures = {
        "far_end_erle_db": measured.far_end_erle_db,
        "double_talk_loss_db": measured.double_talk_loss_db,
        "erle_db": energies.erle_between(0, CHANGE_AT),
        "erle_after_change_db": energies.erle_between(CHANGE_AT, CHANGE_AT + 2),
        "voice_before_db": voice_db(call.mic),
        "voice_after_db": voice_db(out),
        "delay_ms": canceller.stats.delay_ms,
    }
    return call, out, figures
